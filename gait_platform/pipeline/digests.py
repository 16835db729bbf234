"""Hashes of a study's files, remembered for as long as a file stays untouched or is away."""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from gait_platform.errors import ReadError
from gait_platform.readers import paths
from gait_platform.store.catalog import Catalog
from gait_platform.store.files import fingerprint, stamp
from gait_platform.study import Study

_CLOCK_STEP_S = 2  # within it, a file can change again and keep its times
# In place of a digest, for a file that was never read or whose results were dropped.
MISSING, PRUNED, _NO_FILE, _UNREADABLE = "missing", "pruned", "not a file", "unreadable"


@dataclass(frozen=True)
class FileState:
    """`digest` is of the bytes when they were last read, and `stamp` is from then."""

    stamp: list[int] | None
    digest: str
    is_away: bool = False
    is_retried: bool = False

    @property
    def was_read(self) -> bool:
        return self.digest not in (MISSING, PRUNED, _NO_FILE, _UNREADABLE)

    @property
    def version(self) -> str:
        """What fingerprints go by."""
        return self.digest + " again" * self.is_retried


def files_signature(study: Study, settle_s: float = 0) -> str:
    """Changes with the study's description and with any settled recording, and opens none."""
    names = sorted({name for trial in study.trials for name in trial.files.values()})
    stamps = {name: _stamp(study.folder, name) for name in names}
    settled = {name: seen for name, (seen, age_s) in stamps.items() if age_s >= settle_s}
    trials = [repr(t) for t in study.trials if settled.keys() >= {*t.files.values()}]
    return fingerprint(study.config.model_dump_json(), study.subjects, trials, settled)


def digest_files(
    folder: Path, names: Collection[str], catalog: Catalog, settle_s: float = 0
) -> dict[str, FileState]:
    """A file that cannot be read keeps the digest that it had. So does one touched in the last
    `settle_s`, which may still be being copied; that one is left out if it is new."""
    states, retried = {}, set(catalog.retried or ())
    for name in sorted(names):
        current, age_s = _stamp(folder, name)
        known_stamp, known = catalog.files.get(name, (None, MISSING))
        before = FileState(known_stamp, known, is_retried=name in retried)
        if before.was_read and current and (age_s < settle_s or known_stamp == current):
            states[name] = before
        elif age_s >= settle_s:
            lasting = current if age_s > _CLOCK_STEP_S else None
            now = FileState(lasting, _digest(folder, name), is_retried=before.is_retried)
            if not now.was_read:
                last = before if before.was_read or known == PRUNED else now
                now = FileState(last.stamp, last.digest, True, before.is_retried)
            states[name] = now
        elif name in catalog.files:
            states[name] = FileState(None, known, True, before.is_retried)
    return states


@contextmanager
def unchanged(folder: Path, states: Mapping[str, FileState]) -> Iterator[None]:
    """Raises ReadError unless the files hold the hashed bytes, from before to after."""
    before = {name: _stamp(folder, name)[0] for name in states}
    require_digests(folder, {n: s for n, s in states.items() if s.stamp != before[n]})
    yield
    for name in states:
        if _stamp(folder, name)[0] != before[name]:
            raise ReadError(f"{folder / name}: it changed or went away while it was read.")


def require_digests(folder: Path, states: Mapping[str, FileState]) -> None:
    for name, state in states.items():
        digest = _digest(folder, name)
        if digest == _UNREADABLE:
            raise ReadError(f"{folder / name}: it cannot be read. Check its permissions and drive.")
        if digest != (MISSING if state.digest == PRUNED else state.digest):
            cause = "is not there" if digest == MISSING else "changed since the run began"
            raise ReadError(f"{folder / name}: it {cause}.")


def _stamp(folder: Path, cell: str) -> tuple[list[int], float]:
    stamps, ages_s = zip(*map(stamp, paths.files_of(folder, cell)), strict=True)
    return [number for one in stamps for number in one] * all(stamps), min(ages_s)


def _digest(folder: Path, cell: str) -> str:
    """Several files count as away while any of them is."""
    files = paths.files_of(folder, cell)
    digests = [_file_digest(file) for file in files]
    faults = [digest for digest in digests if not FileState(None, digest).was_read]
    if faults or files == [folder / cell]:
        return (faults or digests)[0]
    return fingerprint([file.name for file in files], digests)


def _file_digest(path: Path) -> str:
    try:
        if not path.is_file():  # reading a pipe would never end
            return _NO_FILE if path.exists() else MISSING
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except FileNotFoundError:
        return MISSING
    except (OSError, ValueError):
        return _UNREADABLE
