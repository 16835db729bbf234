"""Finds the steps in the rhythm of a wrist, thigh or phone accelerometer.

Like Straczkiewicz et al. (2023), it looks for a lasting periodicity and counts steps by integrating
its frequency. Like Karas et al. (2019), it matches whole strides, but against the wearer's own
neighbouring stride and not a template.

Here "bounce" is the acceleration magnitude minus its local mean, and "sway" is the horizontal
acceleration. An epoch lasts about a second.
"""

import numpy as np
from scipy import ndimage

from gait_platform.segments.parameters import GaitParameters
from gait_platform.signals import Recording, filters, periods
from gait_platform.signals.rhythm import MIN_BOUNCE_M_S2, Rhythm, moving_mean

_AMPLITUDE_EPOCHS = 3
_BOUNCE_WEIGHT = 0.6  # of the stride correlation; the horizontal acceleration has the rest
_MIN_SWAY_FRACTION = 0.3  # of the bounce, for the horizontal acceleration to count in full
# A vehicle's seat seldom keeps up a bounce of 1 m/s² RMS. From there to 2 m/s², walking needs up to
# this much less correlation, so that it is still found while the arm does something else.
_STRONG_BOUNCE_M_S2, _STRONG_BOUNCE_CREDIT = (1, 2), 0.2
# As cadence rises from 126 to 141 steps/min, the running threshold falls to this fraction.
_JOGGING_STRIDE_S, _JOGGING_FRACTION = (0.85, 0.95), 0.75
_MAX_PACE_CHANGE = 0.1  # from one epoch to the next
# The minimum ratio of the bounce at the stride and step frequencies to the total acceleration
# (both RMS), after subtracting a walker's normal sway from the total.
_MIN_BOUNCE_FRACTION, _SWAY_M_S2 = 0.2, 0.4
_MIN_STEP_CORRELATION = -0.75  # lower means one oscillation per period, and not two steps
_MIN_ALTERNATION, _CHANCE_CORRELATION = 0.05, 0.4  # a walker who hardly sways has 0.08
_MAX_EVIDENCE, _MIN_EVIDENCE = 0.25, 0.8  # per epoch, and in all: at least four epochs
_MAX_BREAK_EPOCHS = 4
_MIN_COHERENCE = 0.3  # the share of the bounce at the step frequency, for its phase to be trusted
_MIN_STEP_SIZE, _NEIGHBOURING_STEPS = 0.3, 21
_STEP_MARGIN_S = np.array([-0.3, 0.3])


def rhythm_steps_s(run: Recording, parameters: GaitParameters) -> np.ndarray:
    """Return the time of each walking step in a gap-free recording, at the peak of its bounce."""
    rhythm = Rhythm.of(run)
    size = rhythm.bounce.shape[1]
    steps_per_epoch = 2 * size / rhythm.rate_hz / rhythm.stride_s
    phase = np.cumsum(steps_per_epoch) - steps_per_epoch / 2  # in steps, at each epoch's middle
    of_stride, of_step = _harmonics(rhythm.bounce, phase, steps_per_epoch)
    variance = moving_mean(rhythm.bounce_variance, 1, _AMPLITUDE_EPOCHS)
    harmonic = moving_mean(np.abs(of_stride) ** 2 + np.abs(of_step) ** 2, 1, _AMPLITUDE_EPOCHS)
    is_walking = _is_walking(rhythm, np.sqrt(variance), np.sqrt(harmonic), parameters)
    if not is_walking.any():
        return np.empty(0)
    phase += _lead(of_step, variance)
    # One more epoch at each end carries the phase to the first and last sample.
    phase = np.r_[phase[0] - steps_per_epoch[0], phase, phase[-1] + steps_per_epoch[-1]]
    middles = np.arange(-1, len(phase) - 1) * size + (size - 1) / 2
    rows = np.interp(np.arange(np.ceil(phase[0]), phase[-1]), np.maximum.accumulate(phase), middles)
    rows = rows[(rows >= 0) & (rows <= rhythm.bounce.size - 1)]
    rows = rows[is_walking[rows.astype(int) // size]]
    return rhythm.start_s + rows[_is_felt(rhythm, rows.round().astype(int))] / rhythm.rate_hz


def periods_of_steps(steps_s: np.ndarray, max_step_s: float) -> np.ndarray:
    """Return the (start, end) of each sequence of steps, with half a usual step at both ends."""
    instants = np.column_stack([steps_s, steps_s])
    return periods.union(instants, max_break_s=max_step_s) + _STEP_MARGIN_S


def _harmonics(bounce: np.ndarray, phase: np.ndarray, steps_per_epoch: np.ndarray) -> np.ndarray:
    """Return each epoch's complex RMS amplitude at the stride frequency and the step frequency."""
    size = bounce.shape[1]
    within = (np.arange(size) - (size - 1) / 2) / size
    angle = (np.pi * (phase % 2 + within[:, None] * steps_per_epoch)).astype(np.float32)
    waves = (wave(harmonic * angle) for harmonic in (1, 2) for wave in (np.cos, np.sin))
    samples = np.ascontiguousarray(bounce.T)
    sums = [np.einsum("ij,ij->j", samples, wave) for wave in waves]
    parts = ndimage.convolve1d(sums, np.array([1, 2, 1]) * np.sqrt(2) / 4 / size)
    return parts[::2] - 1j * parts[1::2]


def _lead(of_step: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return the phase lead of the bounce over the integrated step frequency, in steps.

    Arm swing can cancel the bounce at the step frequency. There the integrated frequency alone is
    used, and the phase is then realigned with the peaks by at most half a step.
    """
    trust = np.minimum(np.abs(of_step) ** 2 / (_MIN_COHERENCE * variance + 1e-3), 1)
    drift = np.angle(of_step[1:] * of_step[:-1].conj()) * np.minimum(trust[1:], trust[:-1])
    lead = np.cumsum(np.append(0, drift)) / (2 * np.pi)
    if len(trusted := np.flatnonzero(trust == 1)):
        lost = np.angle(of_step[trusted]) / (2 * np.pi) - lead[trusted]
        lost -= np.cumsum(np.append(0, np.diff(lost).round()))
        lead += np.interp(np.arange(len(lead)), trusted, lost)
    return lead


def _is_walking(
    rhythm: Rhythm, bounce: np.ndarray, harmonic_bounce: np.ndarray, parameters: GaitParameters
) -> np.ndarray:
    """Flag the walking epochs: periodic stretches that include a few strongly periodic epochs."""
    stride_s, (vertical, horizontal) = rhythm.stride_s, rhythm.at_stride
    min_bounce = np.maximum(parameters.min_bounce_m * (4 * np.pi / stride_s) ** 2, MIN_BOUNCE_M_S2)
    max_bounce = np.interp(stride_s, _JOGGING_STRIDE_S, (_JOGGING_FRACTION, 1))
    max_bounce *= parameters.max_vertical_rms_m_s2
    is_running = moving_mean(1.0 * (bounce > max_bounce), 1, 5) > 0.5  # not one flick of the arm
    is_possible = (bounce > min_bounce) & ~is_running

    # Weak horizontal acceleration is mostly crosstalk from the vertical, so weight it less.
    sway = np.sqrt(moving_mean(rhythm.horizontal_variance, 1, _AMPLITUDE_EPOCHS))
    min_sway = np.maximum(_MIN_SWAY_FRACTION * bounce, MIN_BOUNCE_M_S2)
    weight = (1 - _BOUNCE_WEIGHT) * np.minimum(sway / min_sway, 1) ** 2
    correlation = np.minimum(_BOUNCE_WEIGHT * vertical + weight * horizontal, 1)
    correlation += np.interp(bounce, _STRONG_BOUNCE_M_S2, (0, _STRONG_BOUNCE_CREDIT))
    repeats = is_possible & (correlation > parameters.min_stride_correlation)

    # Wiping and rowing are mostly horizontal. Brushing and tremor are faster than steps.
    min_harmonic = _MIN_BOUNCE_FRACTION * (np.hypot(bounce, sway) - _SWAY_M_S2)
    is_firm = repeats & (harmonic_bounce > np.maximum(min_harmonic, min_bounce / 2))
    # Left and right steps differ horizontally. Strokes of a pedal or a hammer are all alike.
    is_firm &= rhythm.at_step[1] < np.maximum(horizontal - _MIN_ALTERNATION, _CHANCE_CORRELATION)
    is_firm &= rhythm.at_step[0] > _MIN_STEP_CORRELATION
    is_firm[1:] &= np.abs(np.diff(np.log(stride_s))) < _MAX_PACE_CHANGE
    # A CUSUM test, which starts again at each epoch that is not firm.
    evidence = np.minimum(correlation - parameters.firm_stride_correlation, _MAX_EVIDENCE)
    total = np.cumsum(np.append(0, np.where(is_firm, evidence, -len(evidence))))
    is_certain = (total - np.minimum.accumulate(total))[1:] > _MIN_EVIDENCE

    is_linked = np.zeros(len(repeats), bool)
    for first, last in filters.join(filters.spans(repeats), _MAX_BREAK_EPOCHS + 1).tolist():
        is_linked[first:last] = True
    is_walking = np.zeros(len(repeats), bool)
    for first, last in filters.spans(is_linked & is_possible).tolist():
        if is_certain[first:last].any():
            # The first and last stride have no neighbour on one side to correlate with.
            is_walking[max(first - 1, 0) : last + 1] = True
    return is_walking & ~is_running


def _is_felt(rhythm: Rhythm, rows: np.ndarray) -> np.ndarray:
    """Flag the steps with at least 30% of the local median amplitude. The rest lie in a pause."""
    energy = moving_mean(rhythm.bounce.ravel() ** 2, rhythm.rate_hz, 0.5)[rows]
    typical = ndimage.median_filter(energy, _NEIGHBOURING_STEPS, mode="mirror")
    return energy > _MIN_STEP_SIZE**2 * typical
