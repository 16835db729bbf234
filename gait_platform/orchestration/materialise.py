"""A study's one step: it brings the selected assets up to date, and those that they rest on."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from gait_platform.orchestration import checks, results
from gait_platform.orchestration.provenance import Recorder
from gait_platform.orchestration.specs import WAREHOUSE, partitions_of
from gait_platform.pipeline.scan import Plan
from gait_platform.pipeline.study_run import StudyRun


def materialise(
    context: dg.AssetExecutionContext, run: StudyRun, specs: list[dg.AssetSpec]
) -> Iterator[Any]:
    """The chosen partitions, or with none chosen, every one that is stale. What fails holds up
    nothing else, and fails the step at its end."""
    _match_partitions(context.instance, run.plan)
    recorder, needed = Recorder(context, run.context.progress), _needed(context, specs)
    needs_all = any(_reads_partitions(spec, needed) for spec in needed if not spec.partitions_def)
    keys = None if needs_all else recorder.chosen or None
    run.compute([s.key.path[1] for s in needed if s.partitions_def and len(s.key.path) == 2], keys)
    for doubt in [*run.plan.problems, *run.plan.warnings]:
        context.log.warning(doubt)
    untrained = []
    for spec in needed:
        *_, analysis, part = spec.key.path
        if len(spec.key.path) == 2 or spec.key.path[0] == WAREHOUSE:
            yield from _record(context, recorder, run, spec, keys)
        elif analysis in run.plan.analyses:  # definitions may lag behind an edited study
            with run.isolated(analysis):
                if part == "training_set":
                    for lender in run.training_set(analysis).plans[1:]:
                        recorder.expect(
                            dg.AssetKey([lender.study.name, "trials"]), lender.fingerprint
                        )
                if part == "model" and (problem := run.train(analysis)):
                    untrained.append(f"{run.name}/{analysis} could not be trained: {problem}")
                else:
                    yield from _record(context, recorder, run, spec, keys)
    if not recorder.chosen and any(spec.key.path[-1] == "predictions" for spec in needed):
        run.publish()
    faults = [f"{run.name}/{name}: {error!r}" for name, error in run.faults.items()]
    if problems := [*run.failures.values(), *untrained, *faults]:
        raise dg.Failure("\n".join(problems)) from next(iter(run.faults.values()), None)


def _record(
    context: dg.AssetExecutionContext,
    recorder: Recorder,
    run: StudyRun,
    spec: dg.AssetSpec,
    keys: set[str] | None,
) -> Iterator[Any]:
    if spec.partitions_def:
        yield from recorder.partitions(spec, results.of_partitions(run, spec, keys))
    else:
        yield from recorder.whole(spec, results.of_whole(run, spec.key))
    if spec.key.path[1:] == ["recordings"]:
        yield from checks.of_subject_days(
            context, run, recorder.recorded[spec.key] | recorder.chosen
        )
    else:
        yield from checks.of_whole(context, run, spec.key)


def _needed(context: dg.AssetExecutionContext, specs: list[dg.AssetSpec]) -> list[dg.AssetSpec]:
    """The selected assets and those above them. A model is trained only if it is selected."""
    checked = {key.asset_key for key in context.selected_asset_check_keys}
    keys = {specs[0].key, *context.selected_asset_keys, *checked}
    for spec in reversed(specs):
        if spec.key in keys:
            keys.update(dep.asset_key for dep in spec.deps if dep.asset_key.path[-1] != "model")
    return [spec for spec in specs if spec.key in keys]


def _reads_partitions(spec: dg.AssetSpec, specs: list[dg.AssetSpec]) -> bool:
    """A table is published with all of the study's others."""
    partitioned = {other.key for other in specs if other.partitions_def}
    return spec.key.path[0] == WAREHOUSE or any(dep.asset_key in partitioned for dep in spec.deps)


def _match_partitions(instance: dg.DagsterInstance, plan: Plan) -> None:
    name = str(partitions_of(plan.study.name).name)
    known = set(instance.get_dynamic_partitions(name))
    instance.add_dynamic_partitions(name, [key for key in plan.partitions if key not in known])
    for key in known - plan.partitions.keys():
        instance.delete_dynamic_partition(name, key)
