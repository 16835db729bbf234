"""`analyse` reads samples in memory as the pipeline reads files, and measures them alike."""

import ast
import json
import re
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gait_platform import analyse
from gait_platform.errors import RecordingError
from gait_platform.readers import read_recording
from gait_platform.signals import GRAVITY, Recording
from gait_platform.store import open_warehouse
from tests.homes import Site
from tests.readers.exports import acc_at, gyr_at, save

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROOT = Path(__file__).parents[2]
TIME_S = np.arange(2000) / 50
NOISE = np.random.default_rng(0).normal(0, 0.02, (len(TIME_S), 6))
TURN = np.outer((TIME_S > 30) & (TIME_S < 32), [45, 0, 0])
VALUES = np.hstack([acc_at(TIME_S), gyr_at(TIME_S) / 2 + TURN]) + NOISE
NAMES = [f"{kind}_{axis}" for kind in ("acc", "gyr") for axis in "xyz"]
WALK = pd.DataFrame(VALUES, columns=NAMES)
CALL = {"rate_hz": 50, "sensor": "lower_back", "height_m": 1.7}


@pytest.fixture(scope="module")
def result():
    return analyse(WALK, **CALL)


def test_it_finds_the_walk_and_its_turn(result):
    assert result.summary["cadence_steps_per_min"] == pytest.approx(120 / 1.1, abs=0.5)
    assert result.bouts["steps"].tolist() == [pytest.approx(80 / 1.1, abs=3)]
    assert result.turns["angle_deg"].abs().tolist() == [pytest.approx(90, abs=8)]
    assert result.strides["speed_m_s"].notna().all()


FORMS = {
    "array": VALUES,
    "g and rad/s": np.hstack([VALUES[:, :3] / GRAVITY, np.radians(VALUES[:, 3:])]),
    "another orientation": VALUES[:, [1, 2, 0, 4, 5, 3]],
    "times first": np.column_stack([TIME_S, VALUES]),
    "labels and text": WALK.astype(str).assign(subject="s1"),
    "index of seconds": WALK.set_index(TIME_S),
    "index of durations": WALK.set_index(pd.to_timedelta(TIME_S, "s")),
    "index of dates": WALK.set_index(
        pd.date_range("2024-03-20", periods=2000, freq="20ms", tz="CET")
    ),
    "two levels": pd.concat({"wrist": WALK[::-1].reset_index(drop=True), "lumbar": WALK}, axis=1),
    "recording": Recording(50, VALUES[:, :3], VALUES[:, 3:]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_the_samples_gives_the_same_figures(result, form):
    has_times = form.startswith(("index", "times"))
    other = analyse(FORMS[form], **CALL | {"rate_hz": None if has_times else 50})
    pd.testing.assert_frame_equal(other.bouts, result.bouts, rtol=1e-4, atol=1e-4)
    pd.testing.assert_frame_equal(other.turns, result.turns, rtol=1e-4)


def test_a_path_in_a_mapping_gives_the_same_figures(result, tmp_path):
    WALK.to_csv(tmp_path / "a.csv", index=False)
    other = analyse({"lower_back": tmp_path / "a.csv"}, rate_hz=50, height_m=1.7)
    pd.testing.assert_series_equal(other.summary, result.summary)


def test_the_samples_are_not_changed():
    analyse(in_g := VALUES[:, :3] / GRAVITY, **CALL)
    np.testing.assert_array_equal(in_g, VALUES[:, :3] / GRAVITY)


@pytest.mark.parametrize("is_dropped", [False, True])
def test_missing_rows_are_a_gap_that_keeps_the_later_times(result, is_dropped):
    broken = WALK.copy()
    broken.iloc[500:1000] = np.nan
    with pytest.warns(UserWarning, match="pelvis, from 10 s: It has no samples"):
        other = analyse(broken.dropna() if is_dropped else broken, **CALL)
    np.testing.assert_allclose(other.bouts[["start_s", "end_s"]], [[0, 10], [20, 40]], atol=1.2)
    assert other.turns["start_s"][0] == pytest.approx(result.turns["start_s"][0], abs=0.1)


@pytest.mark.parametrize(
    ("data", "changes", "error", "message"),
    [
        (VALUES.T, {}, RecordingError, "Transpose it"),
        (VALUES[:, 0], {}, RecordingError, "a column for each of the three axes"),
        (VALUES[:, :4], {}, RecordingError, "4 columns have no names"),
        (VALUES[:, :3] * 26, {}, RecordingError, "uncalibrated counts.*in the call"),
        (WALK * np.nan, {}, RecordingError, "no samples"),
        (WALK.sample(frac=1, random_state=0), {}, RecordingError, "sort_index"),
        (WALK, {"rate_hz": None}, RecordingError, "Set `rate_hz`"),
        ("absent.csv", {}, RecordingError, "absent.csv: the file is missing"),
        (object(), {}, RecordingError, "not a table of numbers"),
        (WALK, {"height_m": 170}, ValueError, "number of metres"),
        (WALK, {"rate_hz": 5}, ValueError, "`rate_hz`.*10"),
        (WALK, {"sensor": "lower back"}, ValueError, "Did you mean 'lower_back'"),
        (WALK, {"rate": 50}, ValueError, "Did you mean 'rate_hz'"),
        ({"pelvis": WALK}, {}, ValueError, "leave out `sensor`"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(data, changes, error, message):
    with pytest.raises(error, match=message) as refusal:
        analyse(data, **CALL | changes)
    assert "study.yaml" not in str(refusal.value)


def test_the_advice_on_unknown_columns_is_python_that_works(result):
    unnamed = WALK[NAMES[:3]].div(GRAVITY).set_axis([*"abc"], axis=1)
    unnamed.insert(0, "label", 1)
    with pytest.raises(RecordingError) as refusal:
        analyse(unnamed, **CALL)
    advice = ast.literal_eval(re.search("`acc=(.*)`", str(refusal.value))[1])
    assert analyse(unnamed, **CALL, acc=advice).summary["steps"] == result.summary["steps"]


@pytest.mark.parametrize(
    ("data", "changes", "message"),
    [
        (WALK, {"height_m": None}, "need `height_m`"),
        (WALK, {"sensor": None}, "lower back was assumed"),
        (VALUES * [1, 1, 1, 131, 131, 131], {}, "gyroscope states no unit, and was left out"),
    ],
    ids=["height", "sensor", "gyroscope in counts"],
)
def test_what_is_missing_or_assumed_gives_a_warning(data, changes, message):
    with pytest.warns(UserWarning, match=message) as caught:
        assert analyse(data, **CALL | changes).warnings == (str(caught[0].message),)


def test_the_display_has_the_figures_and_escapes_text(result):
    shown = replace(result, warnings=("<script>.csv",))
    cadence = f"{result.summary['cadence_steps_per_min']:.1f} steps/min"
    assert cadence in repr(shown)
    assert cadence in (html := shown._repr_html_())
    assert "&lt;script&gt;.csv" in html


def test_the_plot_shows_the_period_that_is_asked_for(result):
    signal, cadence, speed = result.plot(10, 20).axes
    assert signal.get_xlim() == (10, 20)
    np.testing.assert_allclose(cadence.lines[0].get_ydata(), [120 / 1.1] * 9, atol=3)
    assert speed.get_ylabel() == "Speed\n(m/s)"
    with pytest.raises(ValueError, match="run to 40 s"):
        result.plot(50, 60)


def test_standing_has_no_steps_and_no_speed():
    still = analyse(NOISE[:, :3] + np.array([GRAVITY, 0, 0]), **CALL)
    assert (still.summary["steps"], len(still.plot().axes)) == (0, 1)
    assert "not measured" in still._repr_html_()


def test_read_recording_takes_a_data_frame():
    axes = {"up": "+x", "forward": "+z"}
    recording = read_recording(FORMS["g and rad/s"], "pelvis", rate_hz=50, axes=axes)
    np.testing.assert_allclose(np.hstack([recording.acc, recording.gyr]), VALUES)


def test_a_recording_built_in_other_units_warns():
    acc, gyr = VALUES[:, :3], VALUES[:, 3:]
    with pytest.warns(UserWarning, match="If it is in g"):
        in_g = Recording(50, acc / GRAVITY)
    with pytest.warns(UserWarning, match="looks like rad/s"):
        Recording(50, acc, np.radians(gyr))
    replace(in_g, rate_hz=100)  # a copy does not warn again
    Recording(50, acc - [GRAVITY, 0, 0], gyr, has_gravity=False)


@pytest.mark.slow
def test_it_is_loaded_on_first_use_and_without_the_services():
    program = (
        "import sys, gait_platform; assert 'numpy' not in sys.modules; import numpy as np\n"
        "still = np.random.default_rng(0).normal([1, 0, 0], 0.01, (500, 3))\n"
        "result = gait_platform.analyse(still, 50, 'chest'); result.plot(), result._repr_html_()\n"
        "assert not {'dagster', 'mlflow', 'duckdb'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "rate_hz"),
    [
        ({"pelvis": "lower_back_lab/MS001/test11_trial1.csv.gz"}, 100),
        (
            {s: f"retest/H1/test_walk_{s}.csv.gz" for s in ("pelvis", "left_foot", "right_foot")},
            None,
        ),
    ],
    ids=["lower back", "three sensors with their own clocks"],
)
def test_a_run_gives_the_same_tables_for_a_real_signal(real_data, tmp_path, files, rate_hz):
    site, settings = Site(tmp_path), {"rate_hz": rate_hz, "gyr": {"unit": "deg/s"}}
    config = {"name": "a", "sensors": dict.fromkeys(files, settings)}
    save(site.study / "study.yaml", json.dumps(config))
    names = ",".join(files)
    save(site.study / "trials.csv", f"subject,day,trial,{names}\ns,2024-03-20,w,{names}\n")
    save(site.study / "subjects.csv", "subject,height_m\ns,1.7\n")
    for sensor, file in files.items():
        shutil.copy(real_data / "studies" / file, site.study / sensor)
    with warnings.catch_warnings(action="ignore"):
        assert site.run().status == 0
        frames = {sensor: pd.read_csv(real_data / "studies" / f) for sensor, f in files.items()}
        result = analyse(frames, rate_hz=rate_hz, height_m=1.7)
    tables = {"bout_gait": result.bouts, "gait_cycles": result.strides, "turns": result.turns}
    with open_warehouse(site.path) as warehouse:
        for name, own in (tables | {"trial_gait": pd.DataFrame([result.summary])}).items():
            order = "ORDER BY start_s" * (name in tables)
            stored = warehouse.sql(
                f"SELECT * EXCLUDE (study, subject, day, trial) FROM {name} {order}"
            ).df()
            assert set(stored) == set(own), name
            numbers = own.select_dtypes("number")
            assert len(numbers) > 0
            # The pipeline stores its signals in single precision.
            np.testing.assert_allclose(stored[[*numbers]].astype(float), numbers, 1e-4, 1e-4)


def test_the_example_notebook_runs_and_displays_its_results():
    notebook, names, shown = json.loads((ROOT / "examples/first_walk.ipynb").read_text()), {}, []
    with pytest.warns(UserWarning, match="from 20 s: It has no samples"):
        for cell in (cell for cell in notebook["cells"] if cell["cell_type"] == "code"):
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), "cell", "exec"), names)
            shown.append(eval(ast.unparse(last), names))  # a notebook displays the last value
    _, result, figure, *_ = shown
    assert "Gait from pelvis: 1 walking bout" in result._repr_html_()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert 10 < result.summary["steps"] - names["interrupted"].summary["steps"] < 30


@pytest.mark.parametrize("page", ["README.md", "docs/measuring-gait.md"])
def test_the_lines_in_the_manual(page, result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(acc_at(np.arange(4000) / 100), columns=NAMES[:3]).to_csv("walk.csv", index=False)
    exec(re.search(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)[1], names := {})
    assert names["result"].summary["steps"] == pytest.approx(result.summary["steps"], abs=2)
