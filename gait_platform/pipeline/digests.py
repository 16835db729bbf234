"""Hashes a study's files. A hash is cached while its file is unchanged or missing."""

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

_TIMESTAMP_RESOLUTION_S = 2  # within this time, a file can change and keep its timestamps
# Placeholders for the digest of a file that was never read, or whose results were dropped.
MISSING, PRUNED, _NO_FILE, _UNREADABLE = "missing", "pruned", "not a file", "unreadable"


@dataclass(frozen=True)
class FileState:
    """A file's content hash (`digest`) and its size, times and inode (`stamp`) when last read.

    `is_missing` is true if the file cannot be found or read now. `is_retried` changes `version`, so
    that a file listed in `Catalog.retried` is read again.
    """

    stamp: list[int] | None
    digest: str
    is_missing: bool = False
    is_retried: bool = False

    @property
    def was_read(self) -> bool:
        return self.digest not in (MISSING, PRUNED, _NO_FILE, _UNREADABLE)

    @property
    def version(self) -> str:
        """The value that represents this file in fingerprints."""
        return self.digest + " again" * self.is_retried


def files_signature(study: Study, settle_s: float = 0) -> str:
    """Returns a hash of the study's description and its recordings' stamps, without opening them.

    Recordings that were modified in the last `settle_s` seconds are left out.
    """
    names = sorted({name for trial in study.trials for name in trial.files.values()})
    stamps = {name: _stamp(study.folder, name) for name in names}
    settled = {name: seen for name, (seen, age_s) in stamps.items() if age_s >= settle_s}
    trials = [repr(t) for t in study.trials if settled.keys() >= {*t.files.values()}]
    return fingerprint(study.config.model_dump_json(), study.subjects, trials, settled)


def description_fingerprint(study: Study) -> str:
    """Returns a hash of the study's settings, trials and labels, but not of its recordings."""
    trials = [(t.key, t.files, t.labels, t.start_s, t.end_s, t.is_reference) for t in study.trials]
    return fingerprint(study.config.model_dump_json(), study.subjects, trials)


def digest_files(
    folder: Path, names: Collection[str], catalog: Catalog, settle_s: float = 0
) -> dict[str, FileState]:
    """Returns the state of each file, hashing those that are new or changed.

    An unreadable file keeps its previous digest. So does a file modified in the last `settle_s`
    seconds, since a copy may be in progress; if such a file is new, it is left out.
    """
    states, retried = {}, set(catalog.retried or ())
    for name in sorted(names):
        current, age_s = _stamp(folder, name)
        known_stamp, known = catalog.files.get(name, (None, MISSING))
        before = FileState(known_stamp, known, is_retried=name in retried)
        if before.was_read and current and (age_s < settle_s or known_stamp == current):
            states[name] = before
        elif age_s >= settle_s:
            lasting = current if age_s > _TIMESTAMP_RESOLUTION_S else None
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
    """Raises ReadError unless the files match their digests for the whole `with` block."""
    before = {name: _stamp(folder, name)[0] for name in states}
    require_digests(folder, {n: s for n, s in states.items() if s.stamp != before[n]})
    yield
    for name in states:
        if _stamp(folder, name)[0] != before[name]:
            raise ReadError(f"{folder / name}: it changed or disappeared while it was read.")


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
    """Hashes the files that a trials.csv cell names. If one is missing, all count as missing."""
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
