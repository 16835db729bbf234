"""A study's partitioned assets, and the list of trials that decides its partitions."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from gait_platform.orchestration.event_log import event_log_kept_open
from gait_platform.pipeline.computing import compute
from gait_platform.pipeline.plan import Plan
from gait_platform.pipeline.stages import STAGES
from gait_platform.pipeline.work import Work
from gait_platform.store.files import fingerprint
from gait_platform.store.lake import Entry
from gait_platform.store.schema import sql_files

DATA_VERSION = "dagster/data_version"


def partitions_of(study: str) -> dg.DynamicPartitionsDefinition:
    return dg.DynamicPartitionsDefinition(name=f"{study}_subject_days")


def trials_asset(study: str, problem: str | None = None) -> dg.AssetsDefinition:
    about = "The trials in the study's folder. Each subject and day among them is a partition."

    @dg.asset(key=[study, "trials"], group_name=study, description=problem or about)
    def trials(
        context: dg.AssetExecutionContext, work: dg.ResourceParam[Work]
    ) -> dg.MaterializeResult:
        plan = work.plan(study)
        _match_partitions(context.instance, plan)
        for doubt in [*plan.problems, *plan.study.warnings]:
            context.log.warning(doubt)
        return dg.MaterializeResult(
            data_version=dg.DataVersion(fingerprint([p.inputs for p in plan.partitions.values()])),
            metadata={
                "dagster/row_count": len(plan.study.trials),
                "subjects": len({trial.subject for trial in plan.study.trials}),
                "subject_days": len(plan.partitions),
                "folder": dg.MetadataValue.path(plan.study.folder),
            },
        )

    return trials


def stage_assets(study: str, stages: list[str]) -> dg.AssetsDefinition:
    """One step serves them all, so that a subject-day's signals are read once."""

    @dg.multi_asset(
        name=f"{study}__subject_days",
        specs=[_spec(study, name) for name in stages],
        partitions_def=partitions_of(study),
        backfill_policy=dg.BackfillPolicy.single_run(),
        can_subset=True,
    )
    def subject_days(
        context: dg.AssetExecutionContext, work: dg.ResourceParam[Work]
    ) -> Iterator[dg.MaterializeResult]:
        """The chosen partitions, or with none chosen, every one that is stale."""
        chosen_assets = {key.path[-1]: key for key in context.selected_asset_keys}
        assets = {name: chosen_assets[name] for name in stages if name in chosen_assets}
        is_chosen = context.has_partition_key or context.has_partition_key_range
        keys = set(context.partition_keys if is_chosen else work.plan(study).partitions)
        recorded = {
            name: {} if is_chosen else _recorded_versions(context.instance, asset)
            for name, asset in assets.items()
        }
        with event_log_kept_open(context.instance, context.run):
            for partition in compute(work, study, assets, keys):
                for name, asset in assets.items():
                    entry = partition.entry(name)
                    if is_chosen and len(keys) == 1:
                        version = dg.DataVersion(entry.fingerprint)
                        yield dg.MaterializeResult(
                            asset_key=asset, metadata=_metadata(entry), data_version=version
                        )
                    elif recorded[name].get(partition.key) != entry.fingerprint:
                        # A result would give every partition of the run the same version.
                        context.log_event(_materialization(asset, partition.key, entry))
        if failures := work.failures_of(study):
            raise dg.Failure("\n".join(failures))

    return subject_days


def _spec(study: str, name: str) -> dg.AssetSpec:
    stage = STAGES[name]
    return dg.AssetSpec(
        [study, name],
        deps=[dg.AssetKey([study, above]) for above in stage.upstream or ["trials"]],
        description=stage.features.description
        if stage.features
        else sql_files("tables")[name].about,
        group_name=study,
        kinds={"parquet"},
        code_version=str(stage.version),
        skippable=True,
    )


def _match_partitions(instance: dg.DagsterInstance, plan: Plan) -> None:
    name = str(partitions_of(plan.study.name).name)
    known = set(instance.get_dynamic_partitions(name))
    instance.add_dynamic_partitions(name, [key for key in plan.partitions if key not in known])
    for key in known - plan.partitions.keys():
        instance.delete_dynamic_partition(name, key)


def _recorded_versions(instance: dg.DagsterInstance, asset: dg.AssetKey) -> dict[str, str]:
    tags = instance.event_log_storage.get_latest_tags_by_partition(
        asset, dg.DagsterEventType.ASSET_MATERIALIZATION, [DATA_VERSION]
    )
    return {key: own[DATA_VERSION] for key, own in tags.items()}


def _materialization(asset: dg.AssetKey, key: str, entry: Entry) -> dg.AssetMaterialization:
    tags = {DATA_VERSION: entry.fingerprint}
    return dg.AssetMaterialization(asset, metadata=_metadata(entry), partition=key, tags=tags)


def _metadata(entry: Entry) -> dict[str, Any]:
    summary = entry.summary()
    counts = {name: value for name, value in summary.items() if isinstance(value, int | float)}
    refused = "\n".join(f"{file}: {why}" for file, why in summary.get("refused", ()))
    return {
        "dagster/partition_row_count": counts.pop("rows"),
        **counts,
        **({"refused": refused} if refused else {}),
        "folder": dg.MetadataValue.path(entry.folder),
    }
