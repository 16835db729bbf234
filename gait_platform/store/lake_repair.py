"""Finds damaged results in the lake, and takes them out of use so that they are computed again."""

from pathlib import Path

from gait_platform.store import lake
from gait_platform.store.checksums import first_damaged, is_well_formed
from gait_platform.store.home import Home
from gait_platform.store.lake import DAMAGED, DamagedError, Stored

# Format 1 results of these stages are recomputed instead of checked.
_REWRITTEN = ("trials", "predictions", "failed_training")


def sweep(home: Home, study: str, reads_all: bool = False) -> list[Path]:
    """Sets damaged results aside and returns the damaged files. Without `reads_all`, only file
    sizes are compared."""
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
    """Takes a damaged result out of use.

    A recordings folder is renamed instead of deleted, because its intact signals may be the only
    remaining copy.
    """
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
        _add_checksums(stored, stage, record)


def _add_checksums(stored: Stored, stage: str, summary: dict) -> None:
    """Adds checksums to a format 1 result, if all its files are present and well formed."""
    paths = list(stored.folder.glob("*.parquet"))
    others = summary["rows"] - len(summary["refused"]) if stage == "recordings" else 0
    if len(paths) != 1 + others + ("dropped_cycles" in summary):
        raise DamagedError(stored.folder / f"{stage}.parquet")
    if broken := [path for path in paths if not is_well_formed(path)]:
        raise DamagedError(broken[0])
    stored.seal(summary)
