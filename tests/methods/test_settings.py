import pytest
import yaml

from gait_platform.methods import configure
from gait_platform.methods.labels import unit_of
from gait_platform.study import load_study

TRIALS = """subject,day,trial,chest,Load_kg,mode,usual
a,2025-01-06,one,a.csv,0,none,yes
a,2025-01-06,two,a.csv,12.5,Box,no
a,2025-01-07,one,a.csv,,box,maybe
"""


@pytest.fixture
def configured(tmp_path):
    def configured(**settings):
        config = {"name": "lab", "sensors": {"chest": {}}, "analyses": {"it": settings}}
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
        (tmp_path / "trials.csv").write_text(TRIALS)
        study, problems = load_study(tmp_path), []
        return study, configure(study, problems).get("it"), problems

    return configured


@pytest.mark.parametrize(
    ("settings", "place", "fix"),
    [
        ({"method": "asymetry"}, "analyses.it.method", "Did you mean 'asymmetry'?"),
        ({}, "analyses.it.method", "Choose from: asymmetry, carry_mode"),
        ({"method": "asymmetry", "baselin": "x"}, "analyses.it", "mean 'baseline'?"),
        ({"method": "asymmetry", "target": "lod_kg"}, "analyses.it.target", "mean 'load_kg'?"),
        ({"method": "asymmetry", "target": "usual"}, "trials.csv", "Give a number"),
        ({"method": "asymmetry", "baseline": "usual"}, "trials.csv", "'maybe'. Write yes or no."),
        (
            {"method": "carry_mode", "target": "mode"},
            "trials.csv",
            "'box' here and 'Box' elsewhere",
        ),
    ],
)
def test_a_mistake_names_its_place_and_its_fix(configured, settings, place, fix):
    problem = configured(**settings)[2][0]
    assert place in problem
    assert fix in problem


def test_labels_take_their_roles_and_an_empty_target_is_not_trained_on(configured):
    study, analysis, problems = configured(method="load_estimation", target="Load_kg")
    trials = analysis.trial_table(study)
    assert (problems, trials["target"][:2].tolist()) == ([], [0, 12.5])
    assert analysis.is_training(trials).tolist() == [True, True, False]


@pytest.mark.parametrize("method", ["asymmetry", "insole_weight"])
def test_with_no_baseline_label_the_first_days_unloaded_trials_serve(configured, method):
    study, analysis, _ = configured(method=method, target="load_kg")
    assert analysis.trial_table(study)["is_baseline"].tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("target", "stated", "unit"),
    [("load_kg", None, "kg"), ("load (lbs)", None, "lb"), ("load", "N", "N"), ("load", None, "")],
)
def test_the_unit_comes_from_the_name_unless_stated(target, stated, unit):
    assert unit_of(target, stated) == unit
