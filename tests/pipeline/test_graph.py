"""A stage reads its stored inputs, and a new one needs nothing but its declaration."""

from dataclasses import replace

import pandas as pd
import pytest

from gait_platform.outcomes.subject_day import StageOutput
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.runner import graph_of, update
from gait_platform.pipeline.stages import STAGES, Stage
from gait_platform.pipeline.study_run import StudyRun


@pytest.fixture
def no_segmenting(monkeypatch):
    def fail(*arguments):
        raise AssertionError("the signals were segmented again")

    for name in (
        "bout_table",
        "events_of",
        "turn_table",
        "wear_table",
        "fault_table",
        "cut_frames",
    ):
        monkeypatch.setattr(f"gait_platform.segments.trial.{name}", fail)
    monkeypatch.setattr("gait_platform.outcomes.subject_day.measure_strides", fail)


@pytest.mark.parametrize("stage", ["daily_gait", "bout_gait", "torso_features"])
def test_a_changed_stage_segments_nothing_and_gives_the_same_rows(
    site, finished, stage, no_segmenting, monkeypatch
):
    monkeypatch.setitem(STAGES, stage, replace(STAGES[stage], version=99))
    context = site.update()
    assert (len(context.computed), context.trained) == (7, set())
    assert StudyRun.of(context, "march").failures == {}
    assert site.tables() == finished.tables()


def test_a_new_daily_stage_is_a_function_and_a_declaration(site, no_segmenting, monkeypatch):
    def longest_bout(day):
        steps = max(bouts["steps"].max() for bouts in day.tables["bout_gait"])
        return StageOutput({}, {"longest_bout": pd.DataFrame({"steps": [steps]})})

    stage = Stage("longest_bout", 1, ("bout_gait",), longest_bout)
    monkeypatch.setitem(STAGES, stage.name, stage)
    with RunContext(site.home) as context:
        (run := StudyRun.of(context, "march")).compute([stage.name])
        found = [entry.read(stage.name)["steps"].item() for entry in run.plan.entries(stage.name)]
    expected = site.query(
        "SELECT max(steps) FROM bout_gait GROUP BY subject, day ORDER BY subject, day"
    )
    assert [(steps,) for steps in found] == expected


def test_a_step_runs_after_its_inputs_and_trains_only_on_request(site):
    site.shorten()
    with RunContext(site.home) as context:
        graph = graph_of(run := StudyRun.of(context, "march"))
        order = list(update(run, "load/findings"))
    assert order[-1] == "load/findings"
    assert {"load/model", "publish", "wear_periods"} & set(order) == {"wear_periods"}
    assert context.trained == set()
    for position, step in enumerate(graph.values()):
        assert {*step.inputs, *step.after} <= set(list(graph)[:position])
