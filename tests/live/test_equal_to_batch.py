"""A stream gives the scores of the same samples in a file."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.streaming import SUBJECT, simulated_samples
from gait_platform.simulation.sensing import Activity
from tests.live.walks import as_files, assert_same_scores, doubts, outing, streamed, with_sensors
from tests.methods.running import METHODS

pytestmark = pytest.mark.slow

# A forest's vote flips on a tiny change, and a stride that ends midway between two samples may
# take either.
_TOLERANCE = {"carry_mode": 0.05}


def _compare(champion, samples, tmp_path, **options):
    batch = champion.predict(as_files(champion, samples, tmp_path / "walk.csv"), SUBJECT)
    live, stream = streamed(champion, samples, calibration=batch.calibration, **options)
    tolerance = _TOLERANCE.get(champion.analysis.method, 1e-6)
    assert_same_scores(live, batch.frames, tolerance)
    assert stream.summary() == pytest.approx(batch.summary, abs=tolerance)
    pd.testing.assert_frame_equal(stream.carries(), batch.carries, rtol=0, atol=tolerance)
    assert _flat(stream.exposure()) == pytest.approx(_flat(batch.exposure), abs=0.03)
    return live, stream


def _flat(exposure):
    return pd.json_normalize(exposure or {"none": 0}).iloc[0].to_dict()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_equals_the_batch_in_chunks_of_any_size(method, champion_of, tmp_path):
    champion = champion_of(method)
    samples = outing(champion)
    live, stream = _compare(champion, samples, tmp_path)
    assert not doubts(stream)
    # With no calibration given, so that the running forms are covered too.
    results = [streamed(champion, samples, rows)[0] for rows in (37, len(samples))]
    pd.testing.assert_frame_equal(*results, check_exact=True)
    assert len(results[0]) == len(live)


@pytest.mark.parametrize("method", METHODS)
def test_dropouts_are_bridged_and_nothing_spans_a_gap(method, champion_of, tmp_path):
    champion = champion_of(method)
    samples, last = outing(champion), list(champion.study.sensors)[-1]
    samples.iloc[5::37, 1:] = np.nan
    samples.loc[samples["time_s"].between(81.1, 83.7), samples.columns[1:]] = np.nan
    samples.loc[samples["time_s"].between(14, 15.3), samples.columns.str.startswith(last)] = np.nan
    live, _ = _compare(champion, samples, tmp_path)
    assert not ((live["start_s"] < 83) & (live["end_s"] > 82)).any()


def test_single_rows_tables_and_other_steps_change_nothing(load, tmp_path):
    samples = outing(load)
    live, _ = _compare(load, samples, tmp_path, rows=1)
    for step_s in (7, 200):
        other, _ = streamed(load, samples, step_s=step_s)
        # Where the run turns into a walk, at 123.3 s, the first strides may be in or out.
        away = [t[~t["start_s"].between(121, 124)].reset_index(drop=True) for t in (other, live)]
        assert_same_scores(*away)
    stream = load.stream(samples.columns, SUBJECT)
    shuffled = samples.assign(note="text").iloc[:, ::-1]
    assert_same_scores(pd.concat([stream.push(shuffled), stream.flush()], ignore_index=True), live)


def test_irregular_and_repeated_times_are_resampled_as_in_a_file(load, tmp_path):
    champion, samples = with_sensors(load, time={"column": "time_s"}), outing(load)
    rng = np.random.default_rng(0)
    samples["time_s"] += 1000 + rng.uniform(-0.008, 0.008, len(samples))
    samples = samples.iloc[np.r_[0:900, 899, 901, 900, 902 : len(samples)]]
    samples.rename(columns=lambda name: name.replace(".", "_")).to_csv(tmp_path / "walk.csv")
    batch = champion.predict({"chest": tmp_path / "walk.csv"}, SUBJECT)
    assert_same_scores(streamed(champion, samples)[0], batch.frames, 1e-4)


def test_frames_do_not_drift_at_a_rate_that_fits_no_whole_number_of_seconds(champion_of):
    champion = with_sensors(champion_of("asymmetry"), rate_hz=29.97)
    samples = simulated_samples(champion.study, [Activity("walking", 605)])
    starts_s = streamed(champion, samples)[0]["start_s"].to_numpy()
    assert starts_s[-1] > 580
    assert starts_s == pytest.approx(np.round(starts_s), abs=1 / 29.97)


def test_axes_that_the_study_left_out_are_learned_from_the_walk(load, tmp_path):
    champion, samples = with_sensors(load, axes=None), outing(load)
    upright, _ = streamed(load, samples)
    x, y, z = samples.iloc[:, 1:].to_numpy().T
    samples.iloc[:, 1:] = np.column_stack([-z, -x, y])
    assert_same_scores(streamed(champion, samples)[0], upright)
    assert_same_scores(_compare(champion, samples, tmp_path)[0], upright)


@pytest.mark.parametrize(
    ("method", "mounting"), [("load_placement", "chest_stance"), ("load_estimation", "chest_lean")]
)
def test_a_reference_stance_levels_both_alike(method, mounting, champion_of, tmp_path):
    champion = champion_of(method)
    stance = simulated_samples(champion.study, [Activity("standing", 10)])
    reference = as_files(champion, stance, tmp_path / "stance.csv")
    samples = outing(champion)
    batch = champion.predict(as_files(champion, samples, tmp_path / "walk.csv"), SUBJECT, reference)
    assert mounting in batch.calibration.features
    assert_same_scores(streamed(champion, samples, reference=reference)[0], batch.frames)
