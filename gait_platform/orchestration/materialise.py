"""Implements a study's single Dagster op, which runs the selected steps and records the results."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from gait_platform.orchestration import checks
from gait_platform.orchestration.provenance import Recorder
from gait_platform.orchestration.specs import asset_key, partitions_of
from gait_platform.pipeline import runner
from gait_platform.pipeline.scan import Plan
from gait_platform.pipeline.study_run import StudyRun


def materialise(
    context: dg.AssetExecutionContext, run: StudyRun, specs: list[dg.AssetSpec]
) -> Iterator[Any]:
    """Computes the chosen partitions, or every stale one if none is chosen.

    A failure does not stop the other work. Call `raise_failures` afterwards.
    """
    _match_partitions(context.instance, run.plan)
    recorder, by_key = Recorder(context, run.context.progress), {spec.key: spec for spec in specs}
    selected = {*context.selected_asset_keys}
    selected.update(key.asset_key for key in context.selected_asset_check_keys)
    targets = [name for name in runner.graph_of(run) if asset_key(run.name, name) in selected]
    if not recorder.chosen and any(name.endswith("/predictions") for name in targets):
        targets.append("publish")
    for step, result in runner.execute(run, targets, recorder.chosen or None):
        # The definitions may lag behind an edited study.
        if result is None or not (spec := by_key.get(asset_key(run.name, step.name))):
            continue
        for other in (
            run.training_set(step.analysis).plans[1:] if step.extra_training_studies else ()
        ):
            recorder.expect(asset_key(other.study.name, "trials"), other.fingerprint)
        if isinstance(result, dict):
            yield from recorder.partitions(spec, result)
        else:
            yield from recorder.whole(spec, result)
        yield from checks.of_asset(context, run, spec.key)
    for warning in [*run.plan.problems, *run.plan.warnings]:
        context.log.warning(warning)


def raise_failures(run: StudyRun) -> None:
    untrained = [f"{run.name}/{n} could not be trained: {why}" for n, why in run.untrained.items()]
    faults = [f"{run.name}/{name}: {error!r}" for name, error in run.exceptions.items()]
    if problems := [*run.failures.values(), *untrained, *faults]:
        raise dg.Failure("\n".join(problems)) from next(iter(run.exceptions.values()), None)


def _match_partitions(instance: dg.DagsterInstance, plan: Plan) -> None:
    name = str(partitions_of(plan.study.name).name)
    known = set(instance.get_dynamic_partitions(name))
    instance.add_dynamic_partitions(name, [key for key in plan.partitions if key not in known])
    for key in known - plan.partitions.keys():
        instance.delete_dynamic_partition(name, key)
