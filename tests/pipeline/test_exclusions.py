"""What a study excludes leaves every result, and costs only its own subject-day."""

import pytest

from tests.homes import gait

pytestmark = pytest.mark.slow

TRIAL = "subject = 's02' AND trial = 'walk1'"


def exclude(site, *entries):
    site.edit("study.yaml", "sensors:", f"exclude: [{', '.join(entries)}]\nsensors:")


def test_a_span_leaves_the_results_is_listed_and_can_be_taken_back(site):
    before, config = site.tables(), (site.study / "study.yaml").read_text()
    exclude(site, "{subject: s02, trial: walk1, start_s: 70, end_s: 100, reason: <b>slipped</b>}")
    done = site.run()
    assert (done.status, done.json["partitions_computed"]) == (0, 1)
    for table in ("gait_cycles", "frames", "load_features", "frame_predictions", "wear_periods"):
        inside = "count(*) FILTER (start_s < 100 AND end_s > 70.1)"
        assert site.query(f"SELECT {inside}, count(*) > 0 FROM {table} WHERE {TRIAL}") == [
            (0, True)
        ]
    assert site.query(f"SELECT start_s, end_s FROM exclusions WHERE {TRIAL}") == [(70, 100)]
    pages = [page.read_text() for page in site.home.reports.rglob("*.html")]
    assert sum("&lt;b&gt;slipped" in page for page in pages) == 3  # overview, subject, analysis
    assert not any("<b>slipped" in page for page in pages)

    site.edit("study.yaml", "slipped", "loose")
    assert site.run().json["partitions_computed"] == 0
    assert "loose" in site.report

    (site.study / "study.yaml").write_text(config)
    assert site.run().json["partitions_computed"] == 1
    assert site.tables()["gait_cycles"] == before["gait_cycles"]


@pytest.mark.parametrize("more", ["", "sensor: chest,"])
def test_an_excluded_file_is_no_problem_though_it_is_refused(site, more):
    (site.study / "s02/2025-01-06_walk1.csv").write_text("nothing")
    exclude(site, f"{{subject: s02, trial: walk1, {more} reason: flat battery}}")
    assert site.run().json["problems"] == []
    assert site.value(f"SELECT count(*) FROM predictions WHERE {TRIAL}") == 0


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ("{subject: s02, start_s: 3, reason: x}", "Add `trial`"),
        ("{subject: s02, trial: walk1, start_s: 3, end_s: 2, reason: x}", "must be later"),
        ("{subject: s02, sensor: chets, reason: x}", "chest"),
        ("{subject: s02}", "reason"),
    ],
)
def test_an_entry_that_would_do_nothing_is_a_mistake(site, entry, said):
    exclude(site, entry)
    done = gait("check", site.study)
    assert done.status
    assert said in done.out + done.err


def test_a_mistyped_name_is_a_problem_since_its_data_stay_in(site):
    exclude(site, "{subject: s02, trial: wlak1, reason: x}")
    [problem] = site.run().json["problems"]
    assert "exclude.1 fits no trial" in problem
    assert problem in gait("check", site.study).err
