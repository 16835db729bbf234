"""A weight analysis that builds on the study's activity model."""

import pytest

from gait_platform.simulation.folder import INSOLES, Design, Plan, write_study
from gait_platform.simulation.sensing import Activity
from gait_platform.store import tracking
from gait_platform.store.registry import Registry
from tests.homes import Site

pytestmark = pytest.mark.slow


def write_insoles(folder, **settings):
    """Only s01 is calibrated. The weight analysis is listed before its helper."""
    plans = [
        Plan(subject, 0, f"{kind}{n}", [Activity(kind, 16)], {"activity": kind})
        for subject in range(3)
        for kind in ("walking", "running")
        for n in range(2)
    ]
    plans.append(Plan(0, 1, "usual", [Activity("walking", 30)], {"calibration": "yes"}))
    analyses = {
        "weight": {"method": "insole_weight", "baseline": "calibration", **settings},
        "kind": {"method": "insole_activity", "target": "activity"},
    }
    write_study(Design("soles", "Insoles", 50, INSOLES, analyses, plans), folder, 0)


def test_one_run_trains_both_and_a_new_activity_champion_renews_the_weight_model(tmp_path):
    site = Site(tmp_path)
    write_insoles(site.study)
    done = site.run()
    assert (done.status, done.json["models_trained"]) == (0, 2), done.err
    champion = Registry(site.home, tracking.connect(site.home), "soles", "weight").champion()
    assert champion.model().estimator.screened_ == ["s01"]
    assert champion.card["subjects"] == ["s01", "s02", "s03"]  # so that erasure finds it
    assert site.query("SELECT DISTINCT kind FROM alert_limits") == [("weight_loss",)]
    assert site.run().json["models_trained"] == 0
    site.keep_trials("subject != 's03' or trial != 'running1'")
    assert len(site.update().trained) == 2


def test_a_helper_that_is_not_there_is_named(tmp_path):
    site = Site(tmp_path)
    write_insoles(site.study, activity="kinds")
    done = site.run()
    assert done.status == 2
    assert "analyses.weight.activity: the study has no insole_activity analysis" in done.err
    assert "Did you mean 'kind'?" in done.err
