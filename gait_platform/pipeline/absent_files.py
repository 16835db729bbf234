"""Keeps the results of missing recordings, such as those on an offline drive or in an archive."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from gait_platform.errors import GaitError, count
from gait_platform.pipeline.digests import PRUNED, FileState
from gait_platform.pipeline.partition import CachedSignals, Partition, source_of
from gait_platform.readers import paths
from gait_platform.store.catalog import Catalog, path_of
from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home
from gait_platform.store.lake import DamagedError, Stored
from gait_platform.study import Study
from gait_platform.study.trial import Trial

# The messages that homes of format version 1 stored for I/O errors.
_IO_ERROR_MESSAGES = ("the file is missing.", "the file cannot be read (", "this is not a file.")
_MAX_NAMES = 3


def vanished(study: Study, catalog: Catalog, states: Mapping[str, FileState]) -> list[str]:
    """Returns the previously discovered files that are missing but whose results should be kept.

    These files are archived, or their folder is gone or empty. They stay on the list when other
    files arrive. A file is not listed if it was deleted from among other files, or if its content
    is present under a new name.
    """
    folders = {PurePosixPath(name).parent for name, state in states.items() if not state.is_missing}
    known = set(catalog.vanished)
    arrived = {state.digest for name, state in states.items() if name not in catalog.files}
    return [
        name
        for name in sorted(catalog.files.keys() - states.keys() - set(catalog.listed))
        if (state := FileState(*catalog.files[name])).was_read
        and state.digest not in arrived
        and not paths.is_there(study.folder, name)
        and (
            name in known
            or study.config.is_archived(name)
            or PurePosixPath(name).parent not in folders
        )
    ]


def pruned(study: Study, states: Mapping[str, FileState]) -> dict[str, FileState]:
    """Marks each missing file that is not archived as pruned, so that its results are dropped."""
    return {
        name: FileState(None, PRUNED, True)
        if state.is_missing
        and not study.config.is_archived(name)
        and not paths.is_there(study.folder, name)
        else state
        for name, state in states.items()
    }


def require_listings(home: Home, study: Study, catalog: Catalog) -> None:
    """Raises GaitError if trials.csv or the catalog is lost, which would otherwise look like the
    removal of many trials."""
    fix = "Restore it, or drop those results with `gait run --prune`."
    if catalog.has_table and not any(study.folder.glob("trials.*")):
        raise GaitError(
            f"{study.folder / 'trials.csv'} is gone, and its trials' results are kept. {fix}"
        )
    if not (path := path_of(home, study.name)).exists():
        sources = (
            source
            for stored in _recordings(home, study.name)
            for source in _summary(stored).get("sources", ())
        )
        if not all(paths.is_there(study.folder, file) for s in sources for file in s["files"]):
            raise GaitError(
                f"{path} is gone, and the results of missing recordings depend on it. {fix}"
            )


def refusals_to_retry(home: Home, study: str, catalog: Catalog) -> list[str]:
    """Returns the files that a format 1 home marked as refused after what may be an I/O error."""
    refused = (
        file
        for stored in _recordings(home, study)
        for file, why in _summary(stored).get("refused", ())
        if why.startswith(_IO_ERROR_MESSAGES) or "Fill in `day`" in why
    )
    known = (file for file in refused if file in catalog.files)
    return sorted({file for file in known if FileState(*catalog.files[file]).was_read})


@dataclass
class StoredSignals:
    """Finds the stored signals that stand in for a study's absent files."""

    home: Home
    study: str
    may_be_format_1: bool

    def with_cached_signals(self, partition: Partition) -> Partition:
        """Attaches stored signals for the partition's missing files.

        An outdated signal changes the fingerprint, so that its file is read again when it returns.
        """
        entry = partition.entry("recordings")
        if self.may_be_format_1:
            _record_sources(partition)
        if not any(state.is_missing for state in partition.files.values()):
            return partition
        last = entry.or_last()
        earlier = [(last, source) for source in _summary(last).get("sources", ())] if last else []
        kept = {}
        for number, trial in enumerate(partition.trials):
            if found := self._find(partition, trial, now := source_of(partition, number), earlier):
                kept[trial.name] = _cached_signals(*found, now)
        outdated = sorted(name for name, signals in kept.items() if signals.is_outdated)
        inputs = fingerprint(partition.inputs, outdated) if outdated else partition.inputs
        return replace(partition, inputs=inputs, kept=kept)

    def _find(
        self,
        partition: Partition,
        trial: Trial,
        now: dict[str, Any],
        earlier: list[tuple[Any, dict[str, Any]]],
    ) -> tuple[Stored, dict[str, Any]] | None:
        """Finds a trial's stored signals by file content, since the trial may have a new name or
        date, or else by the trial's name."""
        missing = {
            sensor: state
            for sensor, file in trial.files.items()
            if (state := partition.files[file]).is_missing and state.digest != PRUNED
        }
        if not missing:
            return None

        def matches(source: dict[str, Any]) -> bool:
            """A mistyped path has no digest, so it matches whatever is stored for the sensor."""
            stored = {
                sensor: FileState(None, source["digests"].get(sensor, PRUNED)) for sensor in missing
            }
            is_same = all(
                stored[s].digest == state.digest for s, state in missing.items() if state.was_read
            )
            return is_same and any(state.was_read for state in stored.values())

        named, exact = (
            next((pair for pair in earlier if pair[1]["trial"] == trial.name), None),
            None,
        )
        if any(state.was_read for state in missing.values()):
            exact = next(
                (p for p in earlier if p[1]["cut"] == now["cut"]), None
            ) or self._by_cut.get(now["cut"])
        return next((pair for pair in (exact, named) if pair and matches(pair[1])), None)

    @cached_property
    def _by_cut(self) -> dict[str, tuple[Stored, dict[str, Any]]]:
        return {
            source["cut"]: (stored, source)
            for stored in _recordings(self.home, self.study)
            for source in _summary(stored).get("sources", ())
        }


def absence_problem(study: Study, names: Collection[str]) -> Iterator[str]:
    if names:
        yield (
            f"{study.folder}: {count(len(names), 'recording')} cannot be found or read: "
            f"{', '.join(sorted(names)[:_MAX_NAMES])}{', ...' * (len(names) > _MAX_NAMES)}. The "
            "last results are kept. Restore the files, list them under `archived` in study.yaml, "
            "or drop their results with `gait run --prune`."
        )


def _record_sources(partition: Partition) -> None:
    """Adds `sources` to a format 1 entry, if its fingerprint shows that its inputs are the same."""
    content = fingerprint("recordings", 1, partition.inputs)
    entry = replace(partition.entry("recordings"), fingerprint=content)
    if entry.exists() and "sources" not in (summary := entry.summary()):
        sources = [source_of(partition, n) | {"version": 1} for n in range(len(partition.trials))]
        entry.seal(summary | {"sources": sources})


def _cached_signals(stored: Stored, source: dict[str, Any], now: dict[str, Any]) -> CachedSignals:
    is_same = all(
        digest == source["digests"].get(sensor) or not FileState(None, digest).was_read
        for sensor, digest in now["digests"].items()
    )
    is_compatible = is_same and source["settings"] == now["settings"]
    is_outdated = not is_compatible or source["version"] != now["version"]
    return CachedSignals(stored, source, is_outdated, is_compatible)


def _recordings(home: Home, study: str) -> Iterator[Stored]:
    folders: list[Path] = sorted((home.lake / study).glob("recordings/*/*"))
    return map(Stored, folders)


def _summary(stored: Stored) -> dict[str, Any]:
    with suppress(DamagedError):
        return stored.summary()
    return {}
