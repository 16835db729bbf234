"""The six real studies in one home, as they stand."""

import pytest

from benchmarks.validate import model_rows
from tests.homes import Site


@pytest.fixture(scope="module")
def real(real_data, tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("real"))
    studies = [path.parent for path in sorted((real_data / "studies").glob("*/study.yaml"))]
    done = site.gait("run", *studies, "--json")
    assert (done.status, done.json["problems"], done.json["models_trained"]) == (0, [], 4)
    return site


def test_the_models_meet_their_targets(real):
    rows = model_rows(real.path)
    assert [row.is_met for row in rows] == [True] * 6, rows


def test_a_second_run_does_nothing(real):
    done = real.gait("run", "--json")
    assert (done.json["partitions_computed"], done.json["models_trained"]) == (0, 0)
    incline, surface = done.json["studies"]["daily_sports"]["analyses"].values()
    assert (incline["evidence"], surface["evidence"]) == ("proven", "unproven")
    assert "may only be reading pace" in surface["notes"][0]


def test_the_tables_that_the_sensors_allow_are_filled(real):
    def studies_in(table):
        return {study for [study] in real.query(f"SELECT DISTINCT study FROM {table}")}

    assert len(studies_in("gait_cycles")) == 6
    assert studies_in("coordination_features") >= {"daily_sports", "stroke_treadmill"}
    assert studies_in("insole_features") == {"force_insoles"}
    headline = "FROM daily_sports.metrics WHERE is_headline AND protocol = 'same_day'"
    assert real.query(f"SELECT analysis, metric, is_simulated {headline}") == [
        ("surface", "accuracy", False)
    ]


def test_every_walk_beyond_the_baseline_is_scored_for_asymmetry(real):
    walks = "SELECT subject, trial FROM stroke_treadmill.{} WHERE baseline IS NOT TRUE ORDER BY ALL"
    assert real.query(walks.format("predictions")) == real.query(walks.format("trials")) != []


def test_abrupt_steps_in_force_ask_for_recalibration(real):
    alerted = real.query("SELECT subject FROM force_insoles.alerts WHERE kind = 'recalibrate'")
    assert sorted(alerted) == [(f"JuPt{n:02}",) for n in (1, 6, 10, 15, 28)]


def test_each_analysis_has_a_report_that_the_index_links(real):
    index = (real.home.reports / "index.html").read_text()
    pages = list(real.home.reports.glob("*/*/index.html"))
    assert len(pages) == 4
    for page in pages:
        assert f'href="{page.relative_to(real.home.reports)}"' in index
        assert "data are simulated" not in page.read_text()
