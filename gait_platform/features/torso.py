"""Trunk dynamics per 60 s frame, after Williamson et al., "Using gait dynamics to estimate load
from a body-worn accelerometer", section II-B."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import fft
from scipy.linalg import blas, lapack

from gait_platform.features.table import Calibration, FeatureTable, Preset, as_table
from gait_platform.segments.frames import TORSO
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import filters, periodicity
from gait_platform.signals.blocks import blocks
from gait_platform.signals.recording import FORWARD, RIGHT, UP

POINTS, DELAYS, EIGENVALUES = 49, 50, 100
_DELAY_RATE_HZ = 50  # delays are 0.02 s apart
_BANDWIDTH_HZ = 10
_PAPER_AXES = [UP, FORWARD, RIGHT]
_CHANNEL_PAIRS = np.triu_indices(3)
# Flat indices. `_TOEPLITZ` builds the channel-delay matrix from the cross-correlations.
# `_EDGE_ROWS` builds the delayed rows that extend beyond a frame from its two zero-padded ends.
_DELAY, _CHANNEL = np.divmod(np.arange(3 * DELAYS), 3)
_TOEPLITZ = np.ravel_multi_index(
    (_CHANNEL[:, None], DELAYS - 1 + _DELAY - _DELAY[:, None], _CHANNEL), (3, 2 * DELAYS - 1, 3)
)
_EDGE_ROWS = 3 * np.r_[: DELAYS - 1, 2 * DELAYS - 2 : 3 * DELAYS - 3][:, None] + np.arange(
    3 * DELAYS
)
_PAPER_STRIDE_S = (0.8, 1.4)
_PAPER_GRID_HZ = 2560
# Eigenvalues below the default floor come only from interpolation and rounding.
_EIGENVALUE_FLOOR = {"default": 1e-4, "paper": 1e-12}
_KERNEL_VARIANCE = 0.25
_KERNEL_HEIGHTS = np.exp(-(np.arange(-2, 3) ** 2) / (2 * _KERNEL_VARIANCE))  # at a score of zero
_MAX_Z_SCORE = 15  # beyond this, the outer kernel has all the weight and powers could overflow
_COLUMNS = [
    *("start_s", "end_s", "stride_s", "is_walking", "sensor"),
    *("autocorrelation", "eigenvalues", "log_trace", "log_determinant", "phase_map"),
]


def torso_features(
    trial: SegmentedTrial, preset: Preset = "default", calibration: Calibration | None = None
) -> pd.DataFrame:
    """Describe the trunk's dynamics in each 60 s frame, for load estimation.

    It needs an accelerometer on the chest, or else the pelvis, and 60 s without a gap. A frame
    starts every 30 s. Frames without walking are included, so filter on `is_walking`.

    Parameters
    ----------
    trial : SegmentedTrial
        The recordings. The features depend on their body axes being right.
    preset : {'default', 'paper'}, default 'default'
        'paper' uses the published settings. See Notes.
    calibration : dict, optional
        Not used. Every feature function takes the same arguments.

    Returns
    -------
    DataFrame
        One row per frame, and none if the data do not suffice.

        - `start_s`, `end_s`: seconds from the start of the trial.
        - `stride_s`: the stride period, in seconds.
        - `is_walking`: whether walking bouts cover at least 80% of the frame.
        - `sensor`: 'chest' or 'pelvis'.
        - `autocorrelation`: an array of 147: 49 lags from 0 to one stride, for the vertical,
          forward and lateral axes in turn.
        - `eigenvalues`: an array of the 100 largest, in falling order, of the correlation matrix
          of the 3 axes at 50 delays, 0.02 s apart.
        - `log_trace`, `log_determinant`: natural logs, of the matching covariance in (m/s²)².
        - `phase_map`: an array of 25 that sums to 1: the share of samples near each of 5 × 5
          kernels, with vertical z-scores as rows and forward ones as columns.

    Notes
    -----
    'default' departs from the paper in three ways:

    - It takes the frame's stride period, from 0.65 to 2.9 s. The paper's search, from 0.8 to
      1.4 s, is used only for frames that have none.
    - It resamples to 50 Hz and low-passes at 10 Hz, so that devices agree. 'paper' applies no
      such filter, and resamples only for the delay matrix.
    - It raises eigenvalues to at least 1e-4, which keeps rounding out of the determinant.

    Both presets divide the phase map by the number of samples, unlike the paper.

    References
    ----------
    Williamson et al., "Using gait dynamics to estimate load from a body-worn accelerometer",
    section II-B.
    """
    frames = trial.frames_of(TORSO)
    if frames.empty:
        return as_table([], _COLUMNS)
    [sensor] = TORSO.sensors_of(trial.usable_recordings)
    starts_s, records, rows = frames["start_s"].to_numpy(), frames.to_dict("records"), []
    for block in blocks(trial.usable_recordings[sensor], ahead_s=TORSO.length_s):
        owned = np.flatnonzero(block.owns(starts_s))
        if not len(owned):
            continue
        run = block.run
        assert run.acc is not None
        measured = run.acc.T[_PAPER_AXES].T
        resampled = _to_delay_rate(measured, run.rate_hz, preset)
        for frame in (records[index] for index in owned):
            first = round((frame["start_s"] - run.start_s) * _DELAY_RATE_HZ)
            delayed = resampled[first : first + round(TORSO.length_s * _DELAY_RATE_HZ)]
            lagged = _LaggedProducts(delayed, _DELAY_RATE_HZ)
            if preset == "paper":
                acc = measured[run.rows(frame["start_s"], frame["end_s"])]
                patterns = _patterns(_LaggedProducts(acc, run.rate_hz), np.nan)
            else:
                patterns = _patterns(lagged, frame["stride_s"])
            structure = _correlation_structure(lagged, _EIGENVALUE_FLOOR[preset])
            rows.append(frame | {"sensor": sensor} | patterns | structure)
    return as_table(rows, _COLUMNS)


class _LaggedProducts:
    """A frame's centred channels, and the sums of products of each pair at each lag up to `lags`.

    Negative lags are at the end. The autocorrelation and the channel-delay correlation both use
    these sums.
    """

    def __init__(self, acc: np.ndarray, rate_hz: float) -> None:
        self.acc, self.rate_hz = acc - acc.mean(axis=0), rate_hz
        self.lags = round((periodicity.MAX_STRIDE_S + 1) * rate_hz)
        size = fft.next_fast_len(len(acc) + self.lags, real=True)
        spectra = fft.rfft(self.acc.T, size)
        first, second = _CHANNEL_PAIRS
        self.sums = fft.irfft(spectra.conj()[first] * spectra[second], size)


def _patterns(frame: _LaggedProducts, stride_s: float) -> dict[str, object]:
    """Compute the autocorrelation and phase map from vertical, forward and lateral columns.

    If `stride_s` is NaN, it is estimated with the paper's search.
    """
    lagged_products = frame.sums[np.equal(*_CHANNEL_PAIRS), : frame.lags]
    covariance = lagged_products / (len(frame.acc) - np.arange(frame.lags))
    variance = np.where(covariance[:, :1] > 1e-18, covariance[:, :1], np.inf)
    correlation, rate_hz = (covariance / variance).T, frame.rate_hz  # equation 1
    if np.isnan(stride_s):
        stride_s = _paper_stride_s(correlation, rate_hz)
    scaled = periodicity.time_scaled(correlation, rate_hz, stride_s, POINTS)  # equation 2
    return {
        "stride_s": stride_s,
        "autocorrelation": scaled.T.ravel(),
        "phase_map": phase_map(frame.acc.T[:2] * variance[:2] ** -0.5),
    }


def _correlation_structure(frame: _LaggedProducts, floor: float) -> dict[str, object]:
    """Compute the largest eigenvalues of the channel-delay correlation matrix.

    The log trace and log determinant of the covariance matrix come from the same decomposition.
    """
    covariance = _delay_covariance(frame.acc, frame.sums)
    variances = np.maximum(np.diag(covariance), 1e-12)
    scale = variances**-0.5
    covariance *= scale
    covariance *= scale[:, None]
    spectrum = np.maximum(_eigenvalues(covariance)[::-1], floor)
    return {
        "eigenvalues": spectrum[:EIGENVALUES],
        "log_trace": np.log(variances.sum()),
        "log_determinant": np.log(spectrum).sum() + np.log(variances).sum(),
    }


def _eigenvalues(lower: np.ndarray) -> np.ndarray:
    """Run the LAPACK steps of `eigvalsh` in place, with a block size of 8 for a small matrix."""
    _, diagonal, off_diagonal, *_ = lapack.dsytrd(
        lower, lower=True, lwork=8 * len(lower), overwrite_a=True
    )
    values, unconverged = lapack.dsterf(diagonal, off_diagonal)
    if unconverged:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return values


def phase_map(scores: np.ndarray) -> np.ndarray:
    """Return the mean posterior of 5 × 5 Gaussian kernels, given vertical and forward z-scores.

    `scores` has a row per axis. The kernels are separable, and so are their posteriors. Along one
    axis, the squared score cancels, so the kernels differ only by a constant and a power of one
    ratio.
    """
    ratio = np.exp(scores.clip(-_MAX_Z_SCORE, _MAX_Z_SCORE) / _KERNEL_VARIANCE)
    powers = np.ones((len(_KERNEL_HEIGHTS), *ratio.shape))
    for lower, higher in pairwise(powers):
        np.multiply(lower, ratio, out=higher)
    vertical, forward = powers.swapaxes(0, 1)
    vertical *= 1 / ((_KERNEL_HEIGHTS @ vertical) * (_KERNEL_HEIGHTS @ forward))
    sums = _KERNEL_HEIGHTS[:, None] * (vertical @ forward.T) * _KERNEL_HEIGHTS
    return sums.ravel() / scores.shape[1]


def _to_delay_rate(acc: np.ndarray, rate_hz: float, preset: Preset) -> np.ndarray:
    if preset == "paper":
        return filters.resample(acc, rate_hz, _DELAY_RATE_HZ)
    # Filter after resampling, so that every device gets the same filter.
    return filters.low_pass(
        filters.to_rate(acc, rate_hz, _DELAY_RATE_HZ), _DELAY_RATE_HZ, _BANDWIDTH_HZ, 4
    )


def _paper_stride_s(correlation: np.ndarray, rate_hz: float) -> float:
    """Find the stride period from the forward axis's peak, refined on the sum of all three axes."""
    low_s, high_s = _PAPER_STRIDE_S
    lags = np.arange(np.ceil(low_s * rate_hz - 1e-9), np.floor(high_s * rate_hz + 1e-9) + 1).astype(
        int
    )
    peak_s = lags[correlation[lags, 1].argmax()] / rate_hz
    around = max(low_s, peak_s - 1 / rate_hz), min(high_s, peak_s + 1 / rate_hz)
    return periodicity.highest_peak_s(correlation, rate_hz, *around, _PAPER_GRID_HZ)


def _delay_covariance(acc: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Return the lower triangle of the channel-delay covariance, ordered by delay, then channel.

    With zero padding, the delayed copies give a block Toeplitz matrix of cross-correlations.
    Subtracting the rows that include padding leaves the exact sums, with much less computation.
    """
    samples, edge = len(acc), DELAYS - 1
    first, second = _CHANNEL_PAIRS
    cross = np.empty((3, 2 * edge + 1, 3))  # channel, lag from -edge, channel
    cross[first, :, second] = np.concatenate([products[:, -edge:], products[:, :DELAYS]], axis=1)
    cross[second, :, first] = cross[first, ::-1, second]
    padding = np.zeros((edge, 3))
    edge_rows = np.vstack([padding, acc[:edge], acc[-edge:], padding]).take(_EDGE_ROWS)
    rows = samples - edge
    sums = edge_rows.sum(axis=0)  # the other rows sum to minus this, as channels are centred
    edge_rows = np.vstack([edge_rows, sums / np.sqrt(rows)])  # the same product removes the mean
    share = 1 / (rows - 1)
    return blas.dsyrk(-share, edge_rows.T, share, cross.take(_TOEPLITZ).T, lower=1, overwrite_c=1)


TORSO_FEATURES = FeatureTable(
    name="torso_features",
    version=2,
    description="The trunk's autocorrelation, correlation structure and phase map per 60 s frame.",
    segments=("frames",),
    needs="a chest or pelvis accelerometer, and 60 s without a gap",
    is_possible=lambda worn: bool(TORSO.sensors_among(worn)),
    compute=torso_features,
)
