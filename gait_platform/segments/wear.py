"""When each sensor is worn."""

import numpy as np
import pandas as pd

from gait_platform.segments.bouts import Recordings
from gait_platform.signals import GRAVITY, Recording, filters
from gait_platform.signals.stillness import EPOCH_S, STILL_ACC, Epochs

_UNWORN_S = 3600  # a sleeper stirs more often
_BUMP_S = 60
# The spread within an epoch and the shift between two, below which a channel is still.
_STILL = {"acc": (STILL_ACC, 0.05 * GRAVITY), "force": (5.0, 20.0), "gyr": (1.0, 2.0)}


def find_wear_periods(recordings: Recordings) -> pd.DataFrame:
    """Find when each sensor is worn.

    A sensor is unworn while two of its three axes stay still for an hour or more: with a standard
    deviation under 0.013 g in every 10 s, and no shift above 0.05 g. Less than a minute of movement
    between two such stretches is a bump, and not wear. An insole with no accelerometer is judged
    by its force. A sensor that is put down for less than an hour counts as worn.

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
    van Hees et al. (2013), PLoS ONE 8:e61691, which judges whole hours every 15 minutes.
    """
    rows = [
        (sensor, *period)
        for sensor, recording in sorted(recordings.items())
        if len(recording)
        for period in _worn(recording).tolist()
    ]
    table = pd.DataFrame(rows, columns=["sensor", "start_s", "end_s"])
    return table.astype({"start_s": float, "end_s": float})


def _worn(recording: Recording) -> np.ndarray:
    recorded = np.array([[run.start_s, run.end_s] for run in recording.runs()])
    if recording.end_s - recording.start_s < _UNWORN_S:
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
    first, last = filters.spans(is_still).T
    still = np.column_stack([epochs.numbers[first], epochs.numbers[last - 1] + 1]) * float(EPOCH_S)
    return filters.join(still[np.diff(still)[:, 0] >= _UNWORN_S], _BUMP_S)
