"""When each sensor is worn."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import ndimage

from gait_platform.signals import GRAVITY, Recording, filters
from gait_platform.signals.stillness import ENOUGH_HZ, EPOCH_S, STILL_ACC, Epochs

_UNWORN_S = 3600  # a sleeper stirs more often
_BUMP_S = 60
_BREATH, _BREATH_EPOCHS = 0.001 * GRAVITY, 31
# The spread within an epoch and the shift between two, below which a channel is still.
_STILL = {"acc": (STILL_ACC, 0.05 * GRAVITY), "force": (5.0, 20.0), "gyr": (1.0, 2.0)}


def find_wear_periods(recordings: Mapping[str, Recording]) -> pd.DataFrame:
    """Find when each sensor is worn.

    A sensor is unworn while two of its three axes stay still for an hour or more: with a standard
    deviation under 0.013 g in every 10 s, and no shift above 0.05 g. Breathing, a slow swell of
    0.001 g, shows it to be worn. Less than a minute of movement between two such stretches is a
    bump. An insole with no accelerometer is judged by its force. A sensor that is put down for less
    than an hour counts as worn.

    Parameters
    ----------
    recordings : mapping of str to Recording
        One trial's recordings on a common clock, by sensor name, such as `{"pelvis": recording}`.

    Returns
    -------
    DataFrame
        One row per sensor and stretch of wear, to the nearest 10 s. No stretch spans a gap.

        - `sensor`: the sensor's name.
        - `start_s`, `end_s`: seconds from the start of the trial.

    References
    ----------
    van Hees et al. (2013), as GGIR has it, which judges whole hours every 15 minutes.
    """
    rows = [
        (sensor, *period)
        for sensor, recording in sorted(recordings.items())
        for period in worn(recording).tolist()
    ]
    table = pd.DataFrame(rows, columns=["sensor", "start_s", "end_s"])
    return table.astype({"start_s": float, "end_s": float})


def worn_s(recording: Recording) -> float:
    return float(np.diff(worn(recording)).sum())


def first_worn(recordings: Mapping[str, Recording], sensors: Sequence[str]) -> str | None:
    """The first of the sensors, unless a later one was worn for much longer."""
    if len(sensors) < 2:
        return next(iter(sensors), None)
    seconds = np.array([worn_s(recordings[sensor]) for sensor in sensors])
    return sensors[int(np.argmax(seconds >= 0.8 * seconds.max()))]


def worn(recording: Recording) -> np.ndarray:
    recorded = np.array([[run.start_s, run.end_s] for run in recording.runs()]).reshape(-1, 2)
    if not len(recording) or recording.end_s - recording.start_s < _UNWORN_S:
        return recorded
    unworn = _unworn(recording)
    edges = np.unique(np.r_[recorded.ravel(), unworn.ravel()])
    pieces = np.column_stack([edges[:-1], edges[1:]])
    middles = pieces.mean(axis=1)
    return pieces[filters.is_within(recorded, middles) & ~filters.is_within(unworn, middles)]


def _unworn(recording: Recording) -> np.ndarray:
    """A gap between still epochs counts as still, since some devices sleep while they lie."""
    name = next(name for name in _STILL if name in recording.channels)
    epochs, (most_spread, most_shift) = Epochs.of(recording, recording.channels[name]), _STILL[name]
    shift = np.abs(np.diff(epochs.mean, axis=0, prepend=epochs.mean[:1]))
    is_still = ((epochs.spread < most_spread) & (shift < most_shift)).mean(axis=1) > 0.6
    if name == "acc":
        is_still &= ~_breathes(recording, epochs)
    first, last = filters.spans(is_still).T
    still = np.column_stack([epochs.numbers[first], epochs.numbers[last - 1] + 1]) * float(EPOCH_S)
    return filters.join(still[np.diff(still)[:, 0] >= _UNWORN_S], _BUMP_S)


def _breathes(recording: Recording, epochs: Epochs) -> np.ndarray:
    """For some minutes, an axis changes from second to second by more than its noise explains."""
    assert recording.acc is not None
    seconds = Epochs.of(recording, recording.acc, epoch_s=1)
    change = np.diff(seconds.mean, axis=0, prepend=seconds.mean[:1]) ** 2 / 2
    excess = change - 3 * seconds.spread**2 / min(recording.rate_hz, ENOUGH_HZ)
    firsts = np.searchsorted(seconds.numbers, epochs.numbers * EPOCH_S).clip(max=len(excess) - 1)
    swell = np.add.reduceat(excess, firsts).max(axis=1) / EPOCH_S
    return ndimage.median_filter(swell, _BREATH_EPOCHS) > _BREATH**2
