"""The six laboratory studies in one home, as they stand."""

import pytest

from benchmarks.validate import model_rows
from tests.homes import LABORATORY_STUDIES, Site

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def real(real_data, tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("real"))
    studies = [real_data / "studies" / name for name in LABORATORY_STUDIES]
    done = site.gait("run", *studies, "--json")
    assert (done.status, done.json["problems"], done.json["models_trained"]) == (0, [], 4)
    return site


@pytest.fixture(scope="module")
def second_run(real):
    return real.gait("run", "--json").json


def test_the_models_meet_their_targets(real):
    rows = model_rows(real.path)
    assert [row.is_met for row in rows] == [True] * 6, rows


def headline_and_figures(real, analysis):
    metrics = f"FROM daily_sports.metrics WHERE analysis = '{analysis}'"
    [headline] = real.query(f"SELECT protocol, metric {metrics} AND is_headline")
    rows = real.query(f"SELECT protocol, variant, metric, value {metrics}")
    return headline, {row[:3]: row[3] for row in rows}


def answer_of(run, study, analysis):
    return run["studies"][study]["analyses"][analysis]["answer"]


def test_incline_of_unseen_people(real):
    headline, figures = headline_and_figures(real, "incline")
    assert headline == ("leave_one_subject_out", "mae")
    assert figures["leave_one_subject_out", "model", "mae"] <= 2.9
    assert figures["leave_one_subject_out", "baseline", "mae"] == pytest.approx(5)
    scored = real.value("SELECT list(trial) FROM predictions WHERE analysis = 'incline'")
    assert not {"sitting", "standing"} & set(scored)


def test_surface_on_the_same_day_has_the_figure_across_subjects_beside_it(real, second_run):
    headline, figures = headline_and_figures(real, "surface")
    assert headline == ("same_day", "accuracy")
    assert figures["same_day", "model", "accuracy"] >= 0.98
    ours, papers = (figures["across_subjects", v, "accuracy"] for v in ("model", "paper preset"))
    assert ours > papers
    answer = answer_of(second_run, "daily_sports", "surface")
    assert answer.startswith(f"For a new person, surface is right for {ours:.1%}")


def test_a_second_run_does_nothing(second_run):
    assert (second_run["partitions_computed"], second_run["models_trained"]) == (0, 0)
    incline, surface = second_run["studies"]["daily_sports"]["analyses"].values()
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


def test_one_baseline_walk_after_a_stroke_scores_but_raises_no_alert(real, second_run):
    scored = real.value(
        "SELECT count(value) FROM stroke_treadmill.predictions WHERE trial = 'walk2'"
    )
    assert scored == real.value("SELECT count(DISTINCT subject) FROM stroke_treadmill.trials")
    assert real.query("FROM stroke_treadmill.alerts") == []
    assert "no alert can be raised" in answer_of(second_run, "stroke_treadmill", "asymmetry")


def test_steps_in_real_insoles_call_for_recalibration_and_are_no_weight_loss(real):
    alerts = real.query("SELECT subject, kind FROM force_insoles.alerts ORDER BY ALL")
    assert alerts == [(f"JuPt{n:02}", "recalibrate") for n in (1, 6, 10, 15, 28)]
    unconfirmed = "SELECT list(is_outlier ORDER BY day) FROM weight_trend WHERE subject = 'JuPt24'"
    assert real.value(unconfirmed) == [False, True]
    later = "FROM force_insoles.predictions WHERE day > '2020-01-01'"
    assert real.value(f"SELECT avg(coalesce(0 BETWEEN low AND high, false)::INT) {later}") >= 0.9
    assert real.value(f"SELECT max(high - low) {later} AND abs(value) < 4") < 7


def test_each_analysis_has_a_report_that_the_index_links(real):
    index = (real.home.reports / "index.html").read_text()
    pages = list(real.home.reports.glob("*/*/index.html"))
    assert len(pages) == 4
    for page in pages:
        assert f'href="{page.relative_to(real.home.reports)}"' in index
        assert "data are simulated" not in page.read_text()
