"""The viewer, in a real browser."""

import contextlib
import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import yaml
from playwright.sync_api import expect

from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import GRAVITY, Recording
from gait_platform.study.config import read_config
from gait_platform.study.exclusions import Exclusion
from gait_platform.viewer import view
from tests.browser import browser_page
from tests.homes import gait
from tests.segments.faulty import BREAKS
from tests.segments.walks import FEET, real_walk, simulated


@contextlib.contextmanager
def opened(path):
    with browser_page() as page:
        errors = []
        page.on("pageerror", errors.append)
        page.on("console", lambda message: errors.append(message.text))
        page.goto(path.as_uri())
        page.wait_for_function("() => document.getElementById('plot').layout")
        yield page
    assert errors == []


def traces(page, name):
    found = page.evaluate("plot.data.map(({name, x, y}) => ({name, x, y}))")
    return [trace for trace in found if trace["name"] == name]


def lanes(page):
    return set(page.evaluate("plot.layout.yaxis.categoryarray"))


def zoom(page, left, right):
    """Drags between those shares of the width, and returns the seconds in view."""
    status, box = page.get_by_role("status"), page.locator(".nsewdrag").nth(1).bounding_box()
    before, y = status.text_content(), box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + left * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + right * box["width"], y, steps=4)
    page.mouse.up()
    expect(status).not_to_have_text(before, timeout=60_000)
    return page.evaluate("plot.layout.xaxis.range")


def test_a_wrist_shows_its_own_axes_and_its_steps(tmp_path):
    trial = SegmentedTrial(simulated(["wrist"], ("standing", 5), ("walking", 20), rate_hz=25)[0])
    view(trial).save(tmp_path / "view.html")
    with opened(tmp_path / "view.html") as page:
        assert traces(page, "x") and not traces(page, "up")
        assert "walking" in lanes(page)
        [strikes] = traces(page, "heel strike")
        assert strikes["x"] == pytest.approx(trial.gait_events["time_s"].tolist(), abs=0.001)


def test_zooming_into_real_feet_shows_every_sample_and_event(real_data, tmp_path):
    trial = SegmentedTrial(real_walk(real_data, "stroke_treadmill", "pp01", sensors=FEET))
    view(trial).save(tmp_path / "view.html")
    with opened(tmp_path / "view.html") as page:
        expect(page.get_by_role("status")).to_contain_text("Thinned")
        start_s, end_s = zoom(page, 0.5, 0.55)
        expect(page.get_by_role("status")).to_contain_text("Every sample in view is drawn")
        lines, strikes = traces(page, "up")[::2], traces(page, "heel strike")
    for foot, line, marks in zip(FEET, lines, strikes, strict=True):
        part = trial.recordings[foot].between(start_s, end_s)
        np.testing.assert_allclose(line["y"][1:-1], part.acc[:, 0], atol=0.005)
        events = trial.gait_events.query("sensor == @foot & event == 'heel_strike'")["time_s"]
        assert marks["x"]
        np.testing.assert_allclose(marks["x"], events[events.between(start_s, end_s)], atol=0.001)


def test_a_whole_day_keeps_its_walk_and_its_peaks_and_says_where_it_is_thinned(tmp_path):
    walk = simulated(["chest"], ("walking", 60))[0]["chest"].acc
    acc = np.tile([GRAVITY, 0, 0], (8_640_000, 1))
    acc[4_320_000 : 4_320_000 + len(walk)], acc[1_234_567, 0] = walk, 77
    view({"chest": Recording(100, acc)}).save(tmp_path / "day.html")
    assert (tmp_path / "day.html").stat().st_size < 20e6
    with opened(tmp_path / "day.html") as page:
        [line] = traces(page, "up")
        assert len(line["y"]) < 3100
        assert max(line["y"]) == pytest.approx(77)
        assert lanes(page) == {"walking", "not worn", "thinned"}
        for start_s, said in ((43_220, "Every sample in view"), (100, "--start and --end")):
            page.evaluate(f"void Plotly.relayout(plot, 'xaxis.range', [{start_s}, {start_s + 5}])")
            expect(page.get_by_role("status")).to_contain_text(said, timeout=60_000)


def test_a_file_needs_no_home_and_its_name_stays_text(tmp_path, monkeypatch):
    chest = simulated(["chest"], ("walking", 40))[0]["chest"]
    table = pd.DataFrame(chest.acc, columns=[f"acc_{axis} (m/s2)" for axis in "xyz"])
    table.index = pd.Index(chest.ticks / 100, name="time (s)")
    file = tmp_path / "<img src=x onerror=alert(1)> & <!--<script>.csv"
    table.drop(table.index[2000:2500]).to_csv(file)
    monkeypatch.chdir(tmp_path)
    assert gait("view", file, "--out", "view.html").status == 0
    assert sorted(tmp_path.iterdir()) == [file, tmp_path / "view.html"]
    with opened(tmp_path / "view.html") as page:
        expect(page.get_by_role("heading")).to_have_text(file.name)
        assert {"walking", "gap"} <= lanes(page)
        assert None in traces(page, "up")[0]["y"]


def test_a_trial_shows_its_estimates_and_offers_an_exclusion(finished, tmp_path):
    path = tmp_path / "view.html"
    assert finished.gait("view", "march", "s02", "2025-01-06", "--out", path).status == 0
    with opened(path) as page:
        page.get_by_role("combobox").select_option(index=2)
        expect(page.get_by_role("heading")).to_contain_text("walk2")
        expect(page.get_by_text("The data are simulated")).to_be_visible()
        drawn = page.evaluate("plot.data.slice(-2).flatMap(trace => trace.y)")
        start_s, end_s = zoom(page, 0.2, 0.22)
        assert page.evaluate("plot.data.slice(-2).flatMap(trace => trace.y)")
        [entry] = yaml.safe_load(page.locator("pre").text_content())["exclude"]
        page.locator(".nsewdrag").nth(1).dblclick(force=True)
        page.wait_for_function("() => plot.layout.xaxis.range[1] > 120")
    own = "SELECT value FROM frame_predictions WHERE subject = 's02' AND trial = 'walk2'"
    assert sorted(drawn) == pytest.approx(sorted(v for [v] in finished.query(own)), abs=0.01)
    exclusion = Exclusion(**entry)
    assert exclusion.applies_to(("s02", "2025-01-06", "walk2"), ["chest"])
    assert (exclusion.start_s, exclusion.end_s) == pytest.approx((start_s, end_s), abs=0.06)


def test_two_pasted_exclusions_both_count_and_are_not_shown_as_unworn(site, tmp_path):
    path, trial = tmp_path / "view.html", ("march", "s02", "2025-01-06", "walk1")
    site.gait("view", *trial, "--out", path)
    with opened(path) as page, (site.study / "study.yaml").open("a") as config:
        for span, reason in (([0, 20], ""), ([60, 70], 'strap: "loose"')):
            page.evaluate(f"Plotly.relayout(plot, 'xaxis.range', {span})")
            page.get_by_label("Reason").fill(reason)
            expect(page.locator("pre")).to_contain_text(f"start_s: {span[0]}.0")
            config.write(page.locator("pre").text_content())
    assert [(one.end_s, one.reason) for one in read_config(site.study).exclude] == [
        (20, "excluded in the viewer"),
        (70, 'strap: "loose"'),
    ]
    (site.study / "s02/2025-01-06_walk2.csv").write_text("nothing")
    site.update()
    site.gait("view", *trial[:3], "--out", path)
    with opened(path) as page:
        expect(page.get_by_role("listitem").filter(has_text="walk2")).to_contain_text("was refused")
        page.get_by_role("combobox").select_option(index=1)
        expect(page.get_by_role("heading")).to_contain_text("walk1")
        assert lanes(page) & {"excluded", "not worn"} == {"excluded"}


def test_hidden_traces_stay_hidden_and_back_keeps_the_selector_true(finished, tmp_path):
    finished.gait("view", "march", "s02", "2025-01-06", "--out", path := tmp_path / "view.html")
    with opened(path) as page:
        assert "load_kg" in page.evaluate("plot.layout.yaxis3.title.text")
        page.locator(".legend .traces", has_text="right").locator(".legendtoggle").click()
        is_hidden = "plot.data.find(trace => trace.name === 'right').visible === 'legendonly'"
        page.wait_for_function(f"() => {is_hidden}")
        zoom(page, 0.2, 0.4)
        assert page.evaluate(is_hidden)
        page.get_by_role("combobox").select_option(index=2)
        page.goto("about:blank")
        page.go_back()
        page.wait_for_function("() => document.getElementById('plot').layout")
        expect(page.get_by_role("heading")).to_have_text(page.get_by_role("combobox").input_value())


def test_the_axis_shows_the_clock_across_a_change_to_summer_time(tmp_path):
    start = dt.datetime(2025, 3, 30, 1, 59, 30, tzinfo=ZoneInfo("Europe/Zurich"))
    standing = simulated(["chest"], ("standing", 60))[0]
    view(SegmentedTrial(standing, started_at=start)).save(tmp_path / "view.html")
    with opened(tmp_path / "view.html") as page:
        axis = page.evaluate("plot.layout.xaxis")
        labels = dict(zip(axis["tickvals"], axis["ticktext"], strict=True))
        assert (labels[0], labels[40]) == ("01:59:30<br>2025-03-30", "03:00:10")
        expect(page.get_by_text("No walking was found")).to_be_visible()


def test_a_file_with_a_clock_shows_it(tmp_path):
    chest = simulated(["chest"], ("walking", 20))[0]["chest"]
    table = pd.DataFrame(chest.acc, columns=[f"acc_{axis} (m/s2)" for axis in "xyz"])
    table.index = pd.date_range("2025-01-06 04:32", periods=len(table), freq="10ms", name="time")
    table.to_csv(tmp_path / "walk.csv")
    view(tmp_path / "walk.csv", start_s=5).save(tmp_path / "view.html")
    with opened(tmp_path / "view.html") as page:
        expect(page.get_by_role("status")).to_contain_text("from 2025-01-06 04:32:05")


def test_a_fault_has_a_lane_and_a_note(tmp_path):
    foot = simulated(["left_foot"], ("walking", 40))[0]["left_foot"]
    view({"left_foot": BREAKS["dead gyroscope"](foot, 10, 30)}).save(tmp_path / "view.html")
    with opened(tmp_path / "view.html") as page:
        assert {"walking", "fault"} <= lanes(page)
        expect(page.get_by_text("left_foot: The gyroscope did not change")).to_be_visible()


def test_a_notebook_shows_the_same_page(tmp_path):
    shown = view(simulated(["chest"], ("walking", 20))[0])
    with browser_page() as page:
        page.set_content(shown._repr_html_())
        status = page.frame_locator("iframe").get_by_role("status")
        expect(status).to_contain_text("20 s in view", timeout=60_000)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["march", "s02"], "STUDY SUBJECT DAY"),
        (["marsh", "s02", "2025-01-06"], "march"),
        (["march", "s2", "2025-01-06"], "no such subject"),
        (["march", "s02", "2025-01-06", "wlak1"], "walk1"),
        (["march", "s02", "2025-01-06", "--start", "999"], "no signal to show"),
        (["absent.csv"], "absent.csv"),
    ],
)
def test_a_mistake_is_named(finished, tmp_path, arguments, said):
    done = finished.gait("view", *arguments, "--out", tmp_path / "view.html")
    assert (done.status, said in done.err) == (2, True), done.err


def test_out_never_replaces_a_recording(site):
    file = site.study / "s02/2025-01-06_walk1.csv"
    before = file.read_bytes()
    assert (gait("view", file, "--out", file).status, file.read_bytes()) == (2, before)
