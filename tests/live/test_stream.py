"""What a stream does with time, memory and bad input."""

import cloudpickle
import numpy as np
import pandas as pd
import pytest

from benchmarks.streaming import SUBJECT, real_time_factor, simulated_samples
from gait_platform.errors import GaitError
from gait_platform.signals import GRAVITY
from gait_platform.simulation.sensing import Activity
from tests.live.walks import as_files, assert_same_scores, doubts, outing, streamed, with_sensors

ACC = ["chest.acc_x", "chest.acc_y", "chest.acc_z"]


def test_a_window_is_scored_ten_seconds_after_it_ends(load):
    samples = outing(load)
    stream = load.stream(samples.columns)
    assert stream.push(samples[samples["time_s"] < 39.9]).empty
    assert stream.push([]).empty
    frames = stream.push(samples[samples["time_s"].between(39.9, 40.1)])
    assert 24 < frames["end_s"].max() <= 30


def test_a_load_that_is_picked_up_is_a_carry(load, tmp_path):
    stance = simulated_samples(load.study, [Activity("standing", 10)])
    reference = as_files(load, stance, tmp_path / "stance.csv")
    _, stream = streamed(load, outing(load), reference=reference)
    [carry] = stream.carries().itertuples()
    assert (carry.start_s, carry.end_s) == pytest.approx((123.3, 233.3), abs=5)
    assert carry.low <= 25 <= carry.high
    assert not stream.warnings
    assert "`--reference` stance" in load.stream(stance.columns).warnings[0]


@pytest.mark.parametrize("activity", ["walking", "standing"])
def test_memory_does_not_grow_with_the_samples(load, activity):
    samples = simulated_samples(load.study, [Activity(activity, 300)])
    stream, held = load.stream(samples.columns), []
    for number in range(3):
        stream.push(samples.to_numpy() + np.array([300 * number, 0, 0, 0]))
        held.append(len(cloudpickle.dumps(stream)))
    # Only the features for the summary are added, and the next test bounds those.
    assert held[2] - held[1] < 0.4 * samples.to_numpy().nbytes


def test_the_summary_covers_the_latest_strides_only(champion_of):
    champion = champion_of("insole_weight")
    samples = simulated_samples(champion.study, [Activity("walking", 1400)])
    frames, stream = streamed(champion, samples, 10_000, step_s=300)
    assert stream.summary()["strides"] <= 2000 < len(frames)


def test_a_day_of_silence_a_reset_and_a_stray_time_are_gaps_or_dropouts(load):
    samples = outing(load)
    clean, _ = streamed(load, samples)
    samples.loc[1000, "time_s"], samples.loc[2000, "time_s"] = 5e8, np.nan
    later = samples.assign(time_s=samples["time_s"] + 86_400)
    (frames, stream), (again, _) = (
        streamed(load, pd.concat([samples, later, samples]), rows) for rows in (1001, 13)
    )
    pd.testing.assert_frame_equal(frames, again)
    assert len(frames) == pytest.approx(3 * len(clean), abs=2)
    assert (frames["value"][: len(clean)] - clean["value"]).abs().quantile(0.9) < 1
    assert frames["start_s"].iloc[len(clean)] == pytest.approx(
        86_400 + clean["start_s"][0], abs=0.1
    )
    assert frames["start_s"].is_monotonic_increasing
    assert [warning[:15] for warning in doubts(stream)] == ["rows with a str", "the clock jumps"]


def test_windows_are_flagged_once_the_trained_sensor_falls_silent(load):
    champion = with_sensors(load)
    champion.study.sensors["pelvis"] = champion.study.sensors["chest"]
    samples = simulated_samples(champion.study, [Activity("walking", 300)])
    samples.loc[samples["time_s"] > 100, ACC] = 0
    frames = streamed(champion, samples)[0]
    assert frames.query("start_s > 100")["is_unfamiliar"].all()
    assert not frames.query("end_s < 100")["is_unfamiliar"].any()


@pytest.mark.parametrize("method", ["load_placement", "carry_mode", "insole_weight"])
@pytest.mark.slow
def test_sensors_may_start_late_and_stop_early(champion_of, method):
    champion = champion_of(method)
    samples = outing(champion)
    for number, sensor in enumerate(champion.study.sensors):
        is_off = ~samples["time_s"].between(39.9 + 10 * number, 100 + 20 * number)
        samples.loc[is_off, samples.columns.str.startswith(sensor)] = np.nan
    frames, _ = streamed(champion, samples)
    assert 39.9 < frames["start_s"].min() < frames["end_s"].max() < 161


def test_units_are_the_studys_unless_the_header_or_gravity_says(load):
    samples = outing(load)
    expected, _ = streamed(load, samples)
    samples[ACC] /= GRAVITY
    with pytest.raises(GaitError, match=r"read in m/s2, and gravity then measures 0\.1"):
        streamed(load, samples)
    stated = samples.rename(columns={name: f"{name} [g]" for name in ACC})
    assert_same_scores(streamed(load, stated)[0], expected, 1e-3)
    assert_same_scores(streamed(with_sensors(load, acc=None), samples)[0], expected, 1e-3)
    samples[ACC] *= 250
    counts = with_sensors(load, acc={"unit": "mg", "scale": 4})
    assert_same_scores(streamed(counts, samples)[0], expected, 1e-3)
    with pytest.raises(GaitError, match="gravity fits none"):
        streamed(with_sensors(load, acc=None), samples)


def test_a_unit_that_changes_midway_is_not_scored(load):
    samples = outing(load)
    samples.loc[samples["time_s"] >= 100, ACC] *= GRAVITY
    frames, stream = streamed(load, samples)
    assert frames["end_s"].max() <= 100
    assert "far from 1 g" in doubts(stream)[0]


def test_a_sensor_upside_down_and_a_gyroscope_in_radians_are_told(champion_of):
    champion = champion_of("carry_mode")
    samples = outing(champion).query("time_s < 45")
    samples[ACC[:2]] *= -1
    samples.loc[:, samples.columns.str.startswith("pelvis.gyr")] *= np.pi / 180
    chest, pelvis = streamed(champion, samples)[1].warnings
    assert chest.startswith("chest: up should be +x")
    assert pelvis.startswith("pelvis: the gyroscope turns too")


@pytest.mark.parametrize(("factor", "message"), [(1000, "0.0256 samples a second"), (0, "hardly")])
def test_a_clock_that_is_not_in_seconds_is_refused(load, factor, message):
    samples = pd.concat([outing(load)] * (1 if factor else 70))
    with pytest.raises(GaitError, match=message):
        streamed(load, samples.assign(time_s=samples["time_s"] * factor), 50_000)


def test_another_rate_is_followed_with_a_warning(load):
    frames, stream = streamed(load, outing(with_sensors(load, rate_hz=50)))
    assert doubts(stream) == ["chest: `time_s` shows 50 Hz, not 25.6. Its rate is used."]
    assert len(frames) > 2


@pytest.mark.parametrize(
    ("method", "columns", "message"),
    [
        ("load_estimation", ACC, "one column `time_s`"),
        ("load_estimation", ["time_s", "x", "y", "z"], "like time_s, chest.acc_x"),
        ("load_estimation", ["time_s", *ACC[:2]], "each of chest.acc_x, _y and _z once"),
        ("load_estimation", ["time_s", *ACC, ACC[0]], "once"),
        ("load_estimation", ["time_s", *ACC[:2], "chest.acc_z [g]"], "different units"),
        ("load_estimation", ["time_s", *(f"{name} [N]" for name in ACC)], "unknown unit 'N'"),
        ("insole_weight", ["time_s", "left_insole.force_1"], "needs 2 forces"),
        ("insole_weight", ["time_s", *(f"left_insole.acc_{a}" for a in "xyz")], "has no force"),
        ("asymmetry", ["time_s", *(f"left_foot.acc_{a}" for a in "xyz")], "on each foot"),
    ],
)
def test_a_bad_header_says_what_to_send(champion_of, method, columns, message):
    with pytest.raises(GaitError, match=message):
        champion_of(method).stream(columns, SUBJECT)


def test_columns_that_go_unused_are_named(load):
    gyroscope = [name.replace("acc", "gyr") for name in ACC]
    ignored, unitless = doubts(load.stream(["time_s", *ACC, *gyroscope, "battery"]))
    assert "ignored: battery" in ignored
    assert "chest.gyr has no unit" in unitless


def test_bad_chunks_and_steps_are_refused(load):
    stream = load.stream(["time_s", *ACC])
    for chunk in (np.zeros((5, 3)), [[0, "a", 0, 0]], pd.DataFrame({"time_s": [0]})):
        with pytest.raises(GaitError, match="the chunk cannot be read"):
            stream.push(chunk)
    assert stream.flush().empty
    assert stream.summary() is None
    with pytest.raises(GaitError, match="has been flushed"):
        stream.push([0, 9.8, 0, 0])
    with pytest.raises(GaitError, match="Choose 5 to 600 s"):
        load.stream(["time_s", *ACC], step_s=0)


def test_the_benchmark_refuses_to_time_a_stream_that_scores_nothing(load):
    with pytest.raises(RuntimeError, match="scored nothing"):
        real_time_factor(load, 3)
