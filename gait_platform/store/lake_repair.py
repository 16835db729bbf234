"""Finds damaged results in the lake, and takes them out of use so that they are computed again."""

from pathlib import Path

from gait_platform.store import lake
from gait_platform.store.checksums import first_damaged, is_well_formed
from gait_platform.store.home import Home
from gait_platform.store.lake import DAMAGED, DamagedError, Stored

_REWRITTEN = ("trials", "predictions", "failed_training")  # from format 1, sooner than checked


def sweep(home: Home, study: str, reads_all: bool = False) -> list[Path]:
    """Returns the damaged files. Without `reads_all`, it goes by their sizes alone."""
    found = []
    for stage in lake.stages_of(home, study):
        for stored in lake.results_of(home, study, stage):
            try:
                if not stored.location.endswith(DAMAGED):
                    _check(home, stored, stage, reads_all)
            except DamagedError as error:
                found.append(error.path)
                set_aside(home, stored.folder)
    return found


def set_aside(home: Home, folder: Path) -> None:
    """A day's sound signals may be all that is left of its recordings, so they are not deleted."""
    if folder.parts[-3] != "recordings":
        lake.discard(home, folder)
    elif folder.name != DAMAGED and folder.exists():
        lake.discard(home, folder.with_name(DAMAGED))
        folder.rename(folder.with_name(DAMAGED))


def _check(home: Home, stored: Stored, stage: str, reads_all: bool) -> None:
    record = stored.record()
    if "_files" in record:
        if damaged := first_damaged(stored.location, record["_files"], reads_all):
            raise DamagedError(damaged)
    elif stage in _REWRITTEN:
        lake.discard(home, stored.folder)
    else:
        _adopt(stored, stage, record)


def _adopt(stored: Stored, stage: str, summary: dict) -> None:
    """Gives a subject-day of format 1 its checksums, if all its files are there and well formed."""
    paths = list(stored.folder.glob("*.parquet"))
    others = summary["rows"] - len(summary["refused"]) if stage == "recordings" else 0
    if len(paths) != 1 + others + ("dropped_cycles" in summary):
        raise DamagedError(stored.folder / f"{stage}.parquet")
    if broken := [path for path in paths if not is_well_formed(path)]:
        raise DamagedError(broken[0])
    stored.seal(summary)
