"""Reports to Dagster the data version of each asset in the lake, and the versions of its inputs.

Dagster gives all partitions of one output the same data version, and judges the staleness of an
event with no input versions by its time. So each subject-day is logged as a separate event, with
the tags that Dagster would have given it. A test checks these tags against the staleness that
Dagster's GraphQL API reports.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import dagster as dg

from gait_platform.orchestration import internals
from gait_platform.orchestration.specs import name_of
from gait_platform.pipeline.steps import Result, Url
from gait_platform.pipeline.workers import Progress
from gait_platform.store.files import fingerprint

DATA_VERSION = "dagster/data_version"
_POINTER = "dagster/input_event_pointer/"
_LINK = "gait/link"
_UNKNOWN = "INITIAL"  # Dagster's version of an input that it has not seen
_PROGRESS_THRESHOLD = 50  # show progress above this many events (about two seconds' worth)


class Recorder:
    """Records the materialisations of one Dagster step. Pass it the assets in dependency order."""

    def __init__(self, context: dg.AssetExecutionContext, progress: Progress) -> None:
        self._context, self._instance, self._progress = context, context.instance, progress
        is_chosen = context.has_partition_key or context.has_partition_key_range
        self.chosen = set(context.partition_keys) if is_chosen else set()
        self.recorded: dict[dg.AssetKey, set[str]] = {}  # the partitions recorded in this step
        self._versions: dict[dg.AssetKey, str] = {}
        self._latest: dict[dg.AssetKey, tuple[str, Mapping[str, str]]] = {}
        self._has_other_steps = internals.has_other_steps(context)

    def expect(self, key: dg.AssetKey, version: str) -> None:
        """Notes the version of another study's asset, which that study's next run will record."""
        self._versions[key] = version

    def whole(self, spec: dg.AssetSpec, result: Result) -> Iterator[dg.MaterializeResult]:
        """Records an unpartitioned asset if it was selected or has changed."""
        tags = self._provenance(spec) | {DATA_VERSION: result.version}
        if result.link:  # so that the asset is recorded again when MLflow's port changes
            tags[_LINK] = fingerprint(result.link)
        if spec.key in self._context.selected_asset_keys:
            yield _output(spec, result, tags)
        elif self._is_new(spec, tags):
            self._log(spec, result, tags)
        else:
            return
        self._latest.pop(spec.key, None)

    def partitions(
        self, spec: dg.AssetSpec, results: Mapping[str, Result]
    ) -> Iterator[dg.MaterializeResult]:
        """Records each partition that was chosen or has changed, or whose inputs were recorded."""
        results = {
            key: replace(result, version=f"{result.version}-{spec.code_version}")
            for key, result in results.items()
        }
        known = internals.latest_tag_by_partition(self._instance, spec.key, DATA_VERSION)
        provenance = self._provenance(spec)
        is_selected = spec.key in self._context.selected_asset_keys
        chosen = self.chosen & results.keys() if is_selected else set()
        due = chosen.union(*(self.recorded.get(dep.asset_key, ()) for dep in spec.deps))
        due |= {key for key, result in results.items() if known.get(key) != result.version}
        self.recorded[spec.key] = due = due & results.keys()
        if chosen and chosen == self.chosen and (len(chosen) == 1 or self._has_other_steps):
            # A user's downstream step starts only once this asset has yielded an output.
            first = results[min(chosen)]
            yield _output(spec, first, provenance | {DATA_VERSION: first.version})
            due = due - {min(chosen)}
        for done, key in enumerate(sorted(due), 1):
            self._log(spec, results[key], provenance | {DATA_VERSION: results[key].version}, key)
            if len(due) > _PROGRESS_THRESHOLD:
                self._progress(f"{name_of(spec.key)}: to Dagster", done, len(due))

    def _is_new(self, spec: dg.AssetSpec, tags: dict[str, str]) -> bool:
        """Whether the tags have changed. For an unpartitioned input, only the version is compared,
        and not the event pointer."""
        whole = {
            f"{_POINTER}{name_of(d.asset_key)}"
            for d in spec.deps
            if d.asset_key not in self.recorded
        }
        last = self._last(spec.key)[1]
        return any(last.get(name) != value for name, value in tags.items() if name not in whole)

    def _log(
        self, spec: dg.AssetSpec, result: Result, tags: dict[str, str], partition: str | None = None
    ) -> None:
        metadata = _metadata(result)
        self._context.log_event(
            dg.AssetMaterialization(spec.key, metadata=metadata, partition=partition, tags=tags)
        )

    def _provenance(self, spec: dg.AssetSpec) -> dict[str, str]:
        """Returns the tags that identify the asset's code and inputs. For a partitioned input,
        Dagster considers only the events after the event pointer."""
        tags = {"dagster/code_version": str(spec.code_version)}
        for key in (dep.asset_key for dep in spec.deps):
            pointer, last = self._last(key)
            version = self._versions.get(key) or last.get(DATA_VERSION, _UNKNOWN)
            tags[f"dagster/input_data_version/{name_of(key)}"] = version
            tags[f"{_POINTER}{name_of(key)}"] = pointer
        return tags | {"dagster/data_version_is_user_provided": "true"}

    def _last(self, key: dg.AssetKey) -> tuple[str, Mapping[str, str]]:
        """Returns the storage id and the tags of the asset's latest event."""
        if key not in self._latest:
            self._latest[key] = "NULL", {}
            for record in self._instance.fetch_materializations(key, limit=1).records:
                event = record.asset_materialization
                self._latest[key] = str(record.storage_id), (event.tags if event else None) or {}
        return self._latest[key]


def _metadata(result: Result) -> dict[str, Any]:
    """Wraps URLs and tables. Dagster recognises numbers, text and paths by itself."""
    metadata = dict(result.metadata())
    for name, value in metadata.items():
        if isinstance(value, Url):
            metadata[name] = dg.MetadataValue.url(str(value))
        elif isinstance(value, list):
            metadata[name] = dg.MetadataValue.table([*map(dg.TableRecord, value)])
    return metadata


def _output(spec: dg.AssetSpec, result: Result, tags: dict[str, str]) -> dg.MaterializeResult:
    version = dg.DataVersion(result.version)
    return dg.MaterializeResult(
        asset_key=spec.key, metadata=_metadata(result), data_version=version, tags=tags
    )
