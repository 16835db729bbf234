"""Trunk dynamics per 60 s frame, after Williamson et al., "Using gait dynamics to estimate load
from a body-worn accelerometer", section II-B."""

import numpy as np
import pandas as pd
from scipy import fft, linalg

from gait_platform.features.table import Calibration, FeatureTable, Preset, as_table
from gait_platform.segments.frames import TORSO
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import filters, periodicity
from gait_platform.signals.recording import FORWARD, RIGHT, UP

POINTS, DELAYS, EIGENVALUES = 49, 50, 100
_DELAY_RATE_HZ = 50  # delays are 0.02 s apart
_BANDWIDTH_HZ = 10
_PAPER_AXES = [UP, FORWARD, RIGHT]
_PAPER_STRIDE_S = (0.8, 1.4)
_PAPER_GRID_HZ = 2560
# Below the default floor lies only what interpolation and rounding put there.
_EIGENVALUE_FLOOR = {"default": 1e-4, "paper": 1e-12}
_KERNEL_CENTRES, _KERNEL_VARIANCE = np.arange(-2.0, 3.0), 0.25
_COLUMNS = [
    *("start_s", "end_s", "stride_s", "is_walking", "sensor"),
    *("autocorrelation", "eigenvalues", "log_trace", "log_determinant", "phase_map"),
]
_BATCH = 60  # frames resampled at once, which bounds the memory that a whole day takes
_CONTEXT_S = 5  # the filters forget their edges within this


def torso_features(
    trial: SegmentedTrial, preset: Preset = "default", calibration: Calibration | None = None
) -> pd.DataFrame:
    frames = trial.frames_of(TORSO)
    if frames.empty:
        return as_table([], _COLUMNS)
    [sensor] = TORSO.sensors_of(trial.recordings)
    columns = (frames[name].to_numpy() for name in ("start_s", "stride_s", "is_walking"))
    starts_s, strides_s, is_walking = columns
    rows = []
    for run in trial.recordings[sensor].runs():
        inside = np.flatnonzero((starts_s >= run.start_s - 1e-6) & (starts_s < run.end_s))
        for batch in np.split(inside, range(_BATCH, len(inside), _BATCH)) if len(inside) else ():
            part = run.between(
                starts_s[batch[0]] - _CONTEXT_S, starts_s[batch[-1]] + TORSO.length_s + _CONTEXT_S
            )
            assert part.acc is not None
            measured = part.acc[:, _PAPER_AXES]
            even = _on_delay_clock(measured, part.rate_hz, preset)
            for frame in batch:
                start_s, end_s = starts_s[frame], starts_s[frame] + TORSO.length_s
                first = round((start_s - part.start_s) * _DELAY_RATE_HZ)
                delayed = even[first : first + round(TORSO.length_s * _DELAY_RATE_HZ)]
                if preset == "paper":
                    values = frame_features(
                        measured[part.rows(start_s, end_s)], part.rate_hz, delayed, np.nan, preset
                    )
                else:
                    values = frame_features(
                        delayed, _DELAY_RATE_HZ, delayed, strides_s[frame], preset
                    )
                rows.append(
                    {
                        "start_s": start_s,
                        "end_s": end_s,
                        "is_walking": is_walking[frame],
                        "sensor": sensor,
                        **values,
                    }
                )
    return as_table(rows, _COLUMNS)


def frame_features(
    acc: np.ndarray, rate_hz: float, delayed: np.ndarray, stride_s: float, preset: Preset
) -> dict[str, object]:
    """`acc` and its 50 Hz form `delayed` have the columns vertical, forward and lateral.

    Where `stride_s` is NaN, the paper's search supplies it.
    """
    scores = periodicity.standardise(acc)
    lags = round((periodicity.LONGEST_STRIDE_S + 1) * rate_hz)
    correlation = periodicity.autocovariance(scores, lags)  # equation 1
    if np.isnan(stride_s):
        stride_s = _paper_stride_s(correlation, rate_hz)
    eigenvalues, log_trace, log_determinant = correlation_structure(
        delayed, _EIGENVALUE_FLOOR[preset]
    )
    return {
        "stride_s": stride_s,
        "autocorrelation": periodicity.time_scaled(
            correlation, rate_hz, stride_s, POINTS
        ).T.ravel(),
        "eigenvalues": eigenvalues,
        "log_trace": log_trace,
        "log_determinant": log_determinant,
        "phase_map": phase_map(scores[:, 0], scores[:, 1]),
    }


def correlation_structure(acc: np.ndarray, floor: float) -> tuple[np.ndarray, float, float]:
    """The largest eigenvalues of the channel-delay correlation matrix, and the log trace and log
    determinant of the covariance matrix, which follow from the same decomposition."""
    covariance = _delay_covariance(acc - acc.mean(axis=0))
    variances = np.maximum(np.diag(covariance), 1e-12)
    scale = variances**-0.5
    spectrum = linalg.eigvalsh(
        covariance * scale * scale[:, None], overwrite_a=True, check_finite=False, driver="ev"
    )
    spectrum = np.maximum(spectrum[::-1], floor)
    log_determinant = np.log(spectrum).sum() + np.log(variances).sum()
    return spectrum[:EIGENVALUES], float(np.log(variances.sum())), float(log_determinant)


def phase_map(vertical: np.ndarray, forward: np.ndarray) -> np.ndarray:
    """The mean posterior of each of 5 × 5 Gaussian kernels, with the vertical as the rows.

    The kernels are products of one along each axis, and so are their posteriors.
    """

    def posteriors(scores: np.ndarray) -> np.ndarray:
        # Of the exponent, the square of the score is the same for every kernel, and cancels.
        exponent = _KERNEL_CENTRES[:, None] * (
            np.clip(scores, -50, 50) - _KERNEL_CENTRES[:, None] / 2
        )
        weights = np.exp(exponent / _KERNEL_VARIANCE)
        return weights / weights.sum(axis=0)

    return (posteriors(vertical) @ posteriors(forward).T).ravel() / len(vertical)


def _on_delay_clock(acc: np.ndarray, rate_hz: float, preset: Preset) -> np.ndarray:
    if preset == "paper":
        return filters.resample(acc, rate_hz, _DELAY_RATE_HZ)
    # Filtered at one rate, so that every device meets the same filter.
    return filters.low_pass(
        filters.to_rate(acc, rate_hz, _DELAY_RATE_HZ), _DELAY_RATE_HZ, _BANDWIDTH_HZ, 4
    )


def _paper_stride_s(correlation: np.ndarray, rate_hz: float) -> float:
    """The peak of the forward axis, refined on the sum of all three."""
    low_s, high_s = _PAPER_STRIDE_S
    lags = np.arange(np.ceil(low_s * rate_hz - 1e-9), np.floor(high_s * rate_hz + 1e-9) + 1).astype(
        int
    )
    peak_s = lags[correlation[lags, 1].argmax()] / rate_hz
    around = max(low_s, peak_s - 1 / rate_hz), min(high_s, peak_s + 1 / rate_hz)
    return periodicity.highest_peak_s(correlation, rate_hz, *around, _PAPER_GRID_HZ)


def _delay_covariance(acc: np.ndarray) -> np.ndarray:
    """The covariance of each channel at each delay, ordered by delay and then channel.

    Padded with zeros, the delayed copies would give a block Toeplitz matrix of cross-correlations.
    Taking away the rows that touch the padding leaves the exact sums at a fraction of the work.
    """
    samples, edge = len(acc), DELAYS - 1
    size = fft.next_fast_len(samples + edge, real=True)
    spectra = fft.rfft(acc.T, size)
    first, second = np.triu_indices(3)
    products = fft.irfft(spectra[first].conj() * spectra[second], size)
    cross = np.empty((3, 2 * edge + 1, 3))  # channel, lag from -edge, channel
    cross[first, :, second] = np.concatenate([products[:, -edge:], products[:, :DELAYS]], axis=1)
    cross[second, :, first] = cross[first, ::-1, second]
    windows = np.lib.stride_tricks.sliding_window_view
    toeplitz = windows(cross.reshape(3, -1), 3 * DELAYS, axis=1)[:, ::-3].transpose(1, 0, 2)
    padding = np.zeros((edge, 3))
    ends = [np.vstack([padding, acc[:edge]]), np.vstack([acc[-edge:], padding])]
    touching = np.vstack([windows(end.ravel(), 3 * DELAYS)[::3] for end in ends])
    rows = samples - edge
    sums = np.tile(acc.sum(axis=0), DELAYS) - touching.sum(axis=0)
    touching = np.vstack([touching, sums / np.sqrt(rows)])  # the mean comes off in the same product
    return (toeplitz.reshape(3 * DELAYS, -1) - touching.T @ touching) / (rows - 1)


TORSO_FEATURES = FeatureTable(
    name="torso_features",
    version=1,
    description="Autocorrelation, correlation structure and phase map of the trunk, per 60 s frame.",
    segments=("frames",),
    needs="a chest or pelvis accelerometer, and 60 s without a gap",
    is_possible=lambda worn: bool(TORSO.sensors_among(worn)),
    compute=torso_features,
)
