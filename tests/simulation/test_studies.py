from dataclasses import replace
from itertools import islice

import pandas as pd
import pytest

from gait_platform.errors import GaitError
from gait_platform.methods import configure
from gait_platform.simulation import simulate_study
from gait_platform.simulation.folder import Options, write_study
from gait_platform.simulation.walker import Change
from gait_platform.study import load_study
from gait_platform.study.recordings import TrialFiles
from tests.methods.running import ALL_METHODS


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


@pytest.mark.parametrize("method", ALL_METHODS)
def test_every_method_has_a_study_that_loads_and_says_it_is_simulated(method, tmp_path):
    design = ALL_METHODS[method].simulated_design(Options(1, 0, 1))
    write_study(replace(design, plans=islice(design.plans, 3)), tmp_path, 0)
    study, problems = load_study(tmp_path), []
    [analysis] = configure(study, problems).values()
    assert (analysis.method, problems, study.config.simulated) == (method, [], True)
    files = TrialFiles(tmp_path, study.config, study.trials[0])
    assert all(files.ingest(name).recording.rate_hz == design.rate_hz for name in design.sensors)
    assert set(pd.read_csv(tmp_path / "reference" / "events.csv")["side"]) == {"left", "right"}


@pytest.mark.parametrize("method", ALL_METHODS)
def test_at_effect_0_nothing_is_planted(method):
    plans = ALL_METHODS[method].simulated_design(Options(0, 0, 2)).plans
    assert {activity.change for plan in plans for activity in plan.activities} == {Change()}


def test_the_seed_decides_every_byte(tmp_path):
    first, again, other = (
        contents(simulate_study("activity", tmp_path / name, seed=seed, subjects=1))
        for name, seed in (("first", 0), ("again", 0), ("other", 1))
    )
    assert first == again != other


def test_mistakes_are_explained_and_nothing_is_overwritten(tmp_path):
    with pytest.raises(GaitError, match="Did you mean 'carry_mode'"):
        simulate_study("cary_mode", tmp_path)
    for wrong in ({"subjects": 0}, {"seed": -1}, {"effect": float("nan")}, {"effect": 9}):
        with pytest.raises(GaitError, match=next(iter(wrong))):
            simulate_study("activity", tmp_path, **wrong)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(GaitError, match="not an empty folder"):
        simulate_study("activity", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
