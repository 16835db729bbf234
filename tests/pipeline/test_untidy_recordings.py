"""Files as devices and people deliver them, from the study's folder to the warehouse and pages."""

import datetime as dt
from functools import cache

import numpy as np
import pandas as pd
import pytest

from gait_platform.signals import GRAVITY
from tests.homes import Site, gait
from tests.segments import walks
from tests.segments.faulty import BREAKS, shifted
from tests.segments.test_wear import RATE_HZ, desk, worn

NOON = dt.datetime(2025, 1, 6, 12)


@cache
def walk():
    plan = ("standing", 5), ("walking", 60), ("standing", 10), ("walking", 40), ("standing", 5)
    recordings, events = walks.simulated(["pelvis", *walks.FEET], *plan, rate_hz=50)
    return recordings, events.loc[events["event"] == "heel_strike", "time_s"]


def rows_of(time_s, acc, gyr=None, start=None):
    """With dates if there is a `start`."""
    clock = {"time": start + pd.to_timedelta(time_s, "s")} if start else {"time (s)": time_s}
    rows = pd.DataFrame(clock)
    rows[[f"acc_{axis} (m/s2)" for axis in "xyz"]] = acc.round(4)
    if gyr is not None:
        rows[[f"gyr_{axis} (deg/s)" for axis in "xyz"]] = gyr.round(3)
    return rows


def file_of(recording, start=None):
    return rows_of(recording.time_s, recording.acc, recording.gyr, start)


def write(folder, trials, files, settings=""):
    """Each trial is a row of trials.csv."""
    site = Site(folder)
    site.study.mkdir()
    table = pd.DataFrame([{"subject": "ann", "day": "2025-01-06"} | trial for trial in trials])
    table.to_csv(site.study / "trials.csv", index=False)
    sensors = ", ".join(f"{name}: {{}}" for name in walk()[0] if name in table)
    (site.study / "study.yaml").write_text(f"name: untidy\nsensors: {{{sensors}}}\n{settings}")
    (site.study / "subjects.csv").write_text("subject,height_m\nann,1.7\nAnn,1.7\nbob,1.8\n")
    for name, rows in files.items():
        rows.to_csv(site.study / name, index=False)
    return site


def one_file(folder, rows, day="2025-01-06"):
    site = write(folder, [{"trial": "walk", "day": day, "pelvis": "a.csv"}], {"a.csv": rows})
    site.update()
    return site


def warnings_of(site):
    done = site.run()
    assert done.status == 0, done.err
    return done.json["studies"]["untidy"]["warnings"]


def assert_each_step_counts_once(site):
    assert site.value("SELECT sum(steps) FROM daily_gait") == pytest.approx(len(walk()[1]), 0.04)


@pytest.mark.parametrize("start", [None, NOON], ids=["undated", "dated"])
@pytest.mark.parametrize(
    "spans_s",
    [[(0, 120), (0, 120)], [(0, 50), (30, 120)], [(20, 55), (0, 120)]],
    ids=["a copy", "overlapping downloads", "an excerpt"],
)
def test_nothing_counts_twice_in_a_day(tmp_path, spans_s, start):
    files = {
        f"{name}.csv": file_of(walk()[0]["pelvis"].between(*span_s), start)
        for name, span_s in zip("ab", spans_s, strict=True)
    }
    site = write(tmp_path, [{"trial": name[0], "pelvis": name} for name in files], files)
    site.update()
    assert_each_step_counts_once(site)
    assert site.value("SELECT minutes_worn FROM daily_gait") == pytest.approx(2, abs=0.05)
    assert site.query("SELECT kind FROM signal_faults") == [("duplicate",)]


def test_two_walks_at_the_same_pace_both_count(tmp_path):
    pelvis = walk()[0]["pelvis"]
    files = {f"{n}.csv": file_of(pelvis.between(n, n + 25)) for n in (10, 35)}
    files["35.csv"]["time (s)"] -= 25
    site = write(tmp_path, [{"trial": name[:2], "pelvis": name} for name in files], files)
    site.update()
    assert site.query("FROM signal_faults") == []
    assert site.value("SELECT minutes_worn FROM daily_gait") == pytest.approx(50 / 60, 0.02)


def test_check_warns_of_one_file_for_two_people_and_of_names_that_differ_in_case(tmp_path):
    rows = file_of(walk()[0]["pelvis"])
    people = {"ann": "a.csv", "bob": "copy.csv", "Ann": "other.csv"}
    trials = [{"subject": name, "trial": "walk", "pelvis": file} for name, file in people.items()]
    site = write(tmp_path, trials, {"a.csv": rows, "copy.csv": rows, "other.csv": rows[100:]})
    done = gait("check", site.study)
    said = " ".join((done.out + done.err).split())
    assert (done.status, said.count("this recording is given to")) == (0, 1)
    assert "given to 'ann' and, as its copy copy.csv, to 'bob'" in said
    assert "'Ann' and 'ann' differ only in letter case" in said


@pytest.mark.parametrize(
    ("shift_s", "settings", "is_synchronised", "warned"),
    [(0, "", True, 0), (0.3, "", False, 1), (0, "synchronised: false", False, 0)],
)
def test_the_feets_clocks(tmp_path, shift_s, settings, is_synchronised, warned):
    feet = walk()[0] | {"left_foot": shifted(walk()[0]["left_foot"], shift_s)}
    files = {f"{name}.csv": file_of(feet[name]) for name in walks.FEET}
    site = write(tmp_path, [{"trial": "walk"} | {n[:-4]: n for n in files}], files, settings)
    assert sum("clocks do not agree" in warning for warning in warnings_of(site)) == warned
    assert_each_step_counts_once(site)
    given = "is_synchronised, double_support_pct NOTNULL, step_time_asymmetry_pct NOTNULL"
    assert site.query(f"SELECT {given} FROM trial_gait") == [(is_synchronised,) * 3]


def test_a_fault_is_in_the_table_the_warnings_and_the_pages(tmp_path):
    site = one_file(tmp_path, file_of(BREAKS["upward axis stuck"](walk()[0]["pelvis"], 70, 120)))
    [(kind, message)] = site.query("SELECT kind, message FROM signal_faults")
    assert (kind, sum(kind in warning for warning in warnings_of(site))) == ("stuck_axis", 1)
    pages = [page.read_text() for page in site.home.reports.rglob("*.html")]
    assert sum(message in page for page in pages) == 2  # the overview and the person's page
    checked = gait("check", site.study)
    assert message in " ".join((checked.out + checked.err).split())


@pytest.mark.parametrize(("every", "is_measured"), [(3, True), (10, False)])
def test_a_rate_that_falls(tmp_path, every, is_measured):
    rows = file_of(walk()[0]["pelvis"])
    site = one_file(tmp_path, rows[(rows["time (s)"] < 72) | (rows.index % every == 0)])
    [fault] = site.query("SELECT kind, start_s, end_s FROM signal_faults")
    assert fault == pytest.approx(("low_rate", 72, 120), abs=1)
    steps, unmeasured = site.query("SELECT steps, minutes_unmeasured FROM daily_gait")[0]
    assert steps == pytest.approx((walk()[1] < (120 if is_measured else 72)).sum(), 0.05)
    assert unmeasured == pytest.approx(0 if is_measured else 0.8, abs=0.03)


def test_idle_sleep_is_wear_and_a_device_that_freezes_in_a_walk_is_faulty(tmp_path):
    asleep = np.tile([0, 0, GRAVITY], (20 * 60 * RATE_HZ, 1))
    acc = np.vstack([worn(10), desk(0.5), asleep, worn(10)])
    site = one_file(tmp_path, rows_of(np.arange(len(acc)) / RATE_HZ, acc))
    assert site.value("SELECT minutes_worn FROM daily_gait") == pytest.approx(40.5, abs=0.5)
    assert site.query("FROM signal_faults") == []

    rows = file_of(walk()[0]["pelvis"])
    rows.iloc[1000:2000, 1:] = rows.iloc[1000, 1:]
    rows.to_csv(site.study / "a.csv", index=False)
    site.update()
    [fault] = site.query("SELECT kind, start_s, end_s FROM signal_faults")
    assert fault == pytest.approx(("frozen", 20, 40), abs=1)


def test_non_wear_across_midnight(tmp_path):
    acc = np.vstack([worn(10), desk(80), worn(15)])
    rows = rows_of(np.arange(len(acc)) / RATE_HZ, acc, start=dt.datetime(2025, 1, 6, 23, 10))
    days = one_file(tmp_path, rows, day="").query(
        "SELECT minutes_worn FROM daily_gait ORDER BY day"
    )
    assert np.ravel(days) == pytest.approx([10, 15], abs=0.5)
