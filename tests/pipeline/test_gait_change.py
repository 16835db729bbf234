"""`gait_change` from files to pages."""

import pandas as pd
import pytest
from mlflow import pyfunc

from gait_platform.errors import GaitError
from gait_platform.live import Champion
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.runner import update
from gait_platform.pipeline.study_run import StudyRun
from gait_platform.simulation.folder import Design, Plan, write_study
from gait_platform.simulation.sensing import Activity
from gait_platform.store import open_warehouse, tracking
from gait_platform.store.registry import Registry
from tests.homes import Site, gait
from tests.pipeline.test_overview import text_of

pytestmark = pytest.mark.slow

PACES = {0: [1, 1, 0.6, 0.6], 1: [1, 1, 1], 2: [1]}


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """s01 slows down, s02 does not, s03 has one day, and s04 only stands."""
    site = Site(tmp_path_factory.mktemp("watched"))
    plans = [
        Plan(
            subject,
            21 * visit,
            "walk",
            [Activity("walking", 25, pace=pace)],
            {"walking_aid": "cane" if pace < 1 else "none"},
        )
        for subject, paces in PACES.items()
        for visit, pace in enumerate(paces)
    ]
    plans += [Plan(3, day, "stand", [Activity("standing", 25)]) for day in range(2)]
    analyses = {"change": {"method": "gait_change"}}
    write_study(Design("visits", "", 50, {"pelvis": ("acc",)}, analyses, plans), site.study, 0)
    assert site.run().status == 0
    return site


def page(site, subject):
    [path] = site.home.reports.glob(f"visits/_subjects/{subject}*")
    return path


def test_only_the_person_who_slowed_is_alerted_and_listed(watched):
    alerts = watched.query("SELECT subject, day::VARCHAR, kind, message FROM alerts ORDER BY day")
    assert [row[:3] for row in alerts] == [
        ("s01", day, "gait_change") for day in ("2025-02-17", "2025-03-10")
    ]
    assert "% slower than usual since 17 February" in alerts[1][3]
    assert "walking aid changed too, from 'none' to 'cane'" in alerts[0][3]
    overview = text_of(watched.home.reports / "visits/index.html")
    assert "2 of 4 subjects monitored" in overview
    assert "last seen s01 " in overview
    report = text_of(watched.home.reports / "visits/change/index.html")
    for words in ("5% false-alarm rate", "detectable change in speed", "s04 No walking was found."):
        assert words in report


def test_a_persons_page_shows_their_range_or_says_that_they_are_not_monitored(watched):
    assert "usual range" in (drawn := page(watched, "s01").read_text())
    assert drawn.count("lower than usual</title>") >= 4
    assert " 0 alerts watching speed" in text_of(page(watched, "s02"))
    for subject in ("s03", "s04"):
        assert "not monitored" in (text := text_of(page(watched, subject)))
        assert "0 alerts" not in text
    unmeasured = "SELECT DISTINCT status, reason IS NULL FROM gait_changes WHERE subject > 's02'"
    assert watched.query(unmeasured) == [("unmeasured", False)]


def test_a_new_recording_rescores_only_that_person_until_the_next_training(watched, tmp_path):
    site = watched.copy(tmp_path / "home")
    with site.trials() as trials:
        trials.loc[len(trials)] = trials.iloc[0].to_dict() | {"day": "2025-04-01"}
    with RunContext(site.home) as context:  # as the sensor's job does
        update(StudyRun.of(context, "visits"), "overview")
    assert (context.drawn, context.trained) == ({("visits", "s01")}, set())
    newest = "SELECT status FROM gait_changes WHERE day = '2025-04-01' AND outcome = 'speed_m_s'"
    assert site.value(newest) == "usual"
    assert site.update().trained == {("visits", "change")}
    assert (
        Registry(site.home, tracking.connect(site.home), "visits", "change").champion().number == 2
    )


def test_mlflow_serves_the_model_and_live_scoring_says_why_it_cannot(watched):
    version = Registry(watched.home, tracking.connect(watched.home), "visits", "change").champion()
    with open_warehouse(watched.path) as connection:
        rows = connection.sql("FROM bout_gait WHERE subject = 's01' ORDER BY day").df()
    rows = rows.assign(day=rows["day"].astype(str))
    labels = pyfunc.load_model(str(version.folder / "model")).predict(rows)
    assert pd.Series(labels).tolist() == ["baseline", "usual", "lower", "lower"]
    with pytest.raises(GaitError, match="compares whole days"):
        Champion.load("visits/change", watched.path)


def test_the_check_counts_the_people_with_two_days(watched):
    assert "two days for each person, and 3 of 4 subjects have" in gait("check", watched.study).out
