"""Tracks the stride period of an accelerometer in any orientation, by short-time autocorrelation.

Wherever a sensor is carried, its acceleration repeats with each stride. The magnitude, which
follows the body's rise and fall, mostly repeats with each step too. The horizontal acceleration
does not, since the body sways and the limbs swing once per stride. That difference tells a stride
from a step and from two strides.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from gait_platform.signals import Recording, filters

MIN_BOUNCE_M_S2 = 0.2  # RMS; that of the slowest walkers
_MIN_RATE_HZ = 9.9  # a faster signal is decimated to about 10 Hz, by a whole factor
_GRAVITY_S = 1.6  # gravity is the mean over a little more than a stride
_GAIN_S = 1.5  # amplitude is normalised over this time, so one gesture cannot dominate a window
_NOISE_VARIANCE = 0.01  # in (m/s²)²; limits the gain for near-still signals
_WINDOW_EPOCHS = 3
_LAG_SMOOTHING_S = 0.05  # halves the weight of 3.7 Hz, since impacts repeat less exactly
_STRIDES_S = np.geomspace(0.58, 2.6, 44)  # the candidates: 207 to 46 steps/min
# A candidate's score is the sum of both correlations at its lag, with these weights for the
# magnitude and the horizontal acceleration at half its lag.
_STEP_WEIGHT, _SWAY_WEIGHT = 0.7, -0.6
_USUAL_STRIDE_S, _OCTAVE_COST = 1.15, 0.4  # decides between a period and its double in a tie
_PATH_EPOCHS, _CHANGE_COST = 2, 0.04


@dataclass(frozen=True, eq=False)
class Rhythm:
    """The best stride period in each epoch of about a second, whether or not the wearer walks.

    `bounce` is the magnitude about its local mean in m/s², with a row per epoch and a column per
    sample. The variances are each epoch's. `at_stride` and `at_step` hold the
    autocorrelation at `stride_s` and at half of it: one row for the bounce, and one for the
    horizontal acceleration. They are zero where the sensor is too still to be searched.
    """

    start_s: float
    rate_hz: float
    bounce: np.ndarray
    bounce_variance: np.ndarray
    horizontal_variance: np.ndarray
    stride_s: np.ndarray
    at_stride: np.ndarray
    at_step: np.ndarray

    @classmethod
    def of(cls, run: Recording) -> Self:
        """Analyse a gap-free recording of at least 2 s, whose acceleration includes gravity."""
        assert run.acc is not None
        factor = max(1, int(run.rate_hz / _MIN_RATE_HZ))
        acc, rate_hz = _decimated(run.acc, factor), run.rate_hz / factor
        size = round(rate_hz)
        acc = _extended(acc, 0, -acc.shape[1] % size)

        magnitude = np.sqrt(_dot(acc, acc))
        bounce = magnitude - moving_mean(magnitude, rate_hz, _GRAVITY_S)
        gravity = moving_mean(acc, rate_hz, _GRAVITY_S)
        motion = acc - gravity
        horizontal = motion - gravity * (_dot(motion, gravity) / (_dot(gravity, gravity) + 1e-9))

        # Most of a day has too little bounce for walking, and is skipped.
        variance = np.einsum("ij,ij->i", *[bounce.reshape(-1, size)] * 2) / size
        active = np.flatnonzero(ndimage.maximum_filter1d(variance, 5) > MIN_BOUNCE_M_S2**2)
        stride_s = np.full(len(variance), _USUAL_STRIDE_S)
        correlations = np.zeros((2, 2, len(variance)))
        if len(active):
            found = (_autocorrelation(axes, rate_hz, active) for axes in (bounce[None], horizontal))
            stride_s[active], correlations[..., active] = _best_strides(*found)
        return cls(
            run.start_s + (factor - 1) / 2 / run.rate_hz,
            rate_hz,
            bounce.reshape(-1, size),
            variance,
            np.einsum("ijk,ijk->j", *[horizontal.reshape(3, -1, size)] * 2) / size,
            stride_s,
            at_stride=correlations[:, 0],
            at_step=correlations[:, 1],
        )


def moving_mean(rows: np.ndarray, rate_hz: float, window_s: float) -> np.ndarray:
    """Average along the last axis, by adding sums of 1, 2, 4 and so on samples.

    In single precision that is several times faster than `filters.moving_mean`.
    """
    length, size = rows.shape[-1], 2 * int(window_s * rate_hz / 2) + 1
    sums = _extended(rows, size // 2, size // 2)
    total, used = sums[..., :length], 1
    for width in (2**bit for bit in range(1, size.bit_length())):
        sums = sums[..., : -width // 2] + sums[..., width // 2 :]
        if size & width:
            total, used = total + sums[..., used : used + length], used + width
    return total * (1 / size)


def _extended(rows: np.ndarray, before: int, after: int) -> np.ndarray:
    """Mirror the ends of the last axis, without the set-up cost of `np.pad`."""
    if max(before, after) > rows.shape[-1]:
        return np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(before, after)], "symmetric")
    ends = rows[..., :before][..., ::-1], rows[..., ::-1][..., :after]
    return np.concatenate([ends[0], rows, ends[1]], axis=-1)


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", first, second)


def _decimated(acc: np.ndarray, factor: int) -> np.ndarray:
    """Return a row per axis at 1/`factor` of the rate, in single precision for speed."""
    if factor == 1:
        return np.ascontiguousarray(acc.T, np.float32)
    groups = acc[: len(acc) // factor * factor].astype(np.float32, "C").reshape(-1, 3 * factor)
    # Each group of samples adds to its own output sample, and to the one on each side.
    before, own, after = (_decimation_weights(factor) @ groups.T).reshape(3, 3, -1)
    own[:, 1:] += before[:, :-1]
    own[:, :-1] += after[:, 1:]
    own[:, 0] += after[:, 0]
    own[:, -1] += before[:, -1]
    return own


@lru_cache
def _decimation_weights(factor: int) -> np.ndarray:
    """A triangular kernel keeps an engine's vibration from aliasing into the step frequencies."""
    offsets = np.arange(-factor, 2 * factor) - (factor - 1) / 2
    kernel = np.maximum(factor - np.abs(offsets), 0).reshape(3, factor)
    return np.kron(kernel / kernel.sum(), np.eye(3)).astype(np.float32)


def _autocorrelation(axes: np.ndarray, rate_hz: float, epochs: np.ndarray) -> np.ndarray:
    """Return the autocorrelation by lag (stride, then step), candidate and chosen epoch.

    Each product pairs samples on either side of the epoch, so every lag has as many products.
    """
    weights, size = _lag_weights(rate_hz), round(rate_hz)
    half, length = weights.shape[1] // 2, axes.shape[1]
    gain = 1 / np.sqrt(moving_mean(_dot(axes, axes), rate_hz, _GAIN_S) + _NOISE_VARIANCE)
    padded = np.zeros((len(axes), length + 2 * half), np.float32)
    np.multiply(axes, gain, out=padded[:, half:-half])
    around = padded.take(np.arange(size + 2 * half)[:, None] + epochs * size, axis=1)
    shifted = sliding_window_view(around, size, axis=1)  # by axis, shift, epoch and sample
    products = np.empty((2 * half, len(epochs)), np.float32)
    for is_odd in (0, 1):
        earlier, later = shifted[:, half:0:-1], shifted[:, half + is_odd :][:, :half]
        products[is_odd::2] = np.einsum("ijkl,ijkl->jk", earlier, later)
    products = moving_mean(products, 1, _WINDOW_EPOCHS)
    products /= weights[0] @ products + 0.1
    return (weights[1:] @ products).reshape(2, len(_STRIDES_S), -1)


@lru_cache
def _lag_weights(rate_hz: float) -> np.ndarray:
    """Return the matrix that interpolates whole lags to zero, each stride and each step."""
    lags = np.eye(2 * int(_STRIDES_S[-1] * rate_hz / 2) + 4)
    smoothed = ndimage.gaussian_filter1d(lags, _LAG_SMOOTHING_S * rate_hz, axis=0, mode="mirror")
    wanted = np.r_[0, _STRIDES_S, _STRIDES_S / 2] * rate_hz
    return filters.interpolate(smoothed, wanted).astype(np.float32)


def _best_strides(bounce: np.ndarray, horizontal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each epoch's stride period, and the two autocorrelations at it and at its half."""
    prior = _OCTAVE_COST * np.log2(_STRIDES_S / _USUAL_STRIDE_S, dtype=np.float32)[:, None] ** 2
    scores = bounce[0] + horizontal[0] + _STEP_WEIGHT * bounce[1] + _SWAY_WEIGHT * horizontal[1]
    scores -= prior
    best, epochs = _best_path(scores), np.arange(scores.shape[1])
    neighbours = scores[(best[:, None] + [-1, 0, 1]).clip(0, len(scores) - 1), epochs[:, None]]
    shift = filters.refine_peaks(neighbours.ravel(), 3 * epochs + 1) - (3 * epochs + 1)
    stride_s = np.interp(best + shift, np.arange(len(_STRIDES_S)), _STRIDES_S)
    return stride_s, np.array([bounce[:, best, epochs], horizontal[:, best, epochs]])


def _best_path(scores: np.ndarray) -> np.ndarray:
    """Choose each epoch's candidate by the best path through the epochs around it.

    A path moves by one candidate per epoch at most. Unlike Viterbi's algorithm, this has a fixed
    horizon, so it is vectorised and gives the same result however a recording is cut into blocks.
    """
    total = -scores
    for direction in (1, -1):
        paths = own = np.ascontiguousarray(scores[:, ::direction])
        for _ in range(_PATH_EPOCHS):
            reached, changed = paths.copy(), paths - _CHANGE_COST
            np.maximum(reached[1:], changed[:-1], out=reached[1:])
            np.maximum(reached[:-1], changed[1:], out=reached[:-1])
            paths = own.copy()
            paths[:, 1:] += reached[:, :-1]
        total += paths[:, ::direction]
    return total.argmax(axis=0)
