"""Cuts a trial into overlapping frames of fixed length that never span a gap."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np
import pandas as pd

from gait_platform.segments.bouts import find_walking_bouts, intervals
from gait_platform.segments.checked import Recordings
from gait_platform.signals import Recording, filters
from gait_platform.signals.blocks import blocks
from gait_platform.signals.periodicity import limb_stride_s, rhythm_of, trunk_strides_s, windows
from gait_platform.signals.sensors import by_stored_name

_MIN_WALKING_FRACTION = 0.8
_RATE_HZ = 50
_TYPES = {"kind": object, "start_s": float, "end_s": float, "stride_s": float, "is_walking": bool}


@dataclass(frozen=True)
class FrameKind:
    """A frame's length and hop. `choices` lists the usable sets of accelerometers, best first."""

    name: str
    length_s: float
    hop_s: float
    choices: tuple[tuple[str, ...], ...]

    def sensors_among(self, worn: Collection[str]) -> tuple[str, ...]:
        return next((sensors for sensors in self.choices if set(sensors) <= set(worn)), ())

    def sensors_of(self, recordings: Recordings) -> tuple[str, ...]:
        return self.sensors_among(
            [s for s, recording in recordings.items() if recording.acc is not None]
        )


TORSO = FrameKind("torso", 60, 30, (("chest",), ("pelvis",)))
FEET = FrameKind(
    "feet",
    20,
    10,
    (("left_foot", "right_foot"), ("left_shank", "right_shank"), ("left_insole", "right_insole")),
)


def cut_frames(
    recordings: Recordings,
    bouts: pd.DataFrame | None = None,
    kinds: Collection[FrameKind] = (TORSO, FEET),
) -> pd.DataFrame:
    """Cut a trial into fixed, overlapping frames, and find the stride period of each.

    It needs accelerometers. Frames start afresh after each gap, so none spans one. A kind whose
    sensors are missing gives no rows.

    Parameters
    ----------
    recordings : mapping of str to Recording
        One trial's recordings on a common clock, by sensor name, such as `{"pelvis": recording}`.
    bouts : DataFrame, optional
        The result of `find_walking_bouts`, which is called if this is left out.
    kinds : collection of FrameKind, default (TORSO, FEET)
        From `gait_platform.segments.frames`. `TORSO` is 60 s every 30 s, of the chest or else the
        pelvis. `FEET` is 20 s every 10 s, of both feet, else both shanks, else both insoles.

    Returns
    -------
    DataFrame
        One row per frame, by kind and then time.

        - `kind`: 'torso' or 'feet'.
        - `start_s`, `end_s`: seconds from the start of the trial.
        - `stride_s`: the stride period from the autocorrelation, searched from 0.65 to 2.9 s.
          NaN unless the frame is walking and has a rhythm.
        - `is_walking`: whether bouts cover at least 80% of the frame.
    """
    recordings = by_stored_name(recordings)
    walking = intervals(find_walking_bouts(recordings) if bouts is None else bouts)
    rows: list[tuple[object, ...]] = []
    for kind in kinds:
        worn = [recordings[sensor] for sensor in kind.sensors_of(recordings)]
        start_s = _starts_s(worn, kind)
        end_s = start_s + kind.length_s
        is_walking = (
            filters.covered_s(walking, start_s, end_s) >= _MIN_WALKING_FRACTION * kind.length_s
        )
        stride_s = np.full(len(start_s), np.nan)
        if is_walking.any():
            search = _trunk_strides_s if len(worn) == 1 else _leg_strides_s
            stride_s[is_walking] = search(worn, start_s[is_walking], kind.length_s)
        rows += zip(repeat(kind.name), start_s, end_s, stride_s, is_walking)
    columns = np.array(rows, object).reshape(-1, len(_TYPES)).T
    return pd.DataFrame(
        {name: values.astype(_TYPES[name]) for name, values in zip(_TYPES, columns, strict=True)}
    )


def _starts_s(worn: list[Recording], kind: FrameKind) -> np.ndarray:
    starts_s: list[float] = []
    for start_s, end_s in _shared_runs(worn):
        # Two sensors may end a sample apart.
        count = int((end_s - start_s + 0.5 / worn[0].rate_hz - kind.length_s) // kind.hop_s) + 1
        starts_s += [start_s + kind.hop_s * frame for frame in range(count)]
    return np.array(starts_s)


def _shared_runs(recordings: list[Recording]) -> Iterator[tuple[float, float]]:
    for run in recordings[0].runs() if recordings else ():
        if len(recordings) == 1:
            yield run.start_s, run.end_s
            continue
        for other in recordings[1].between(run.start_s, run.end_s).runs():
            yield other.start_s, min(other.end_s, run.end_s)


def _trunk_strides_s(worn: list[Recording], starts_s: np.ndarray, length_s: float) -> list[float]:
    strides_s: list[float] = []
    for block in blocks(worn[0], ahead_s=length_s):
        run, owned_s = block.run, starts_s[block.owns(starts_s)]
        if len(owned_s) and run.acc is not None:
            size = min(round(length_s * run.rate_hz), len(run))
            firsts = np.round((owned_s - run.start_s) * run.rate_hz).astype(int)
            firsts = np.minimum(firsts, len(run) - size)
            # Cut before filtering, so that a frame's stride depends on nothing around it.
            rhythm = rhythm_of(windows(run.acc, firsts, size), run.rate_hz)
            strides_s += trunk_strides_s(rhythm, run.rate_hz).tolist()
    return strides_s


def _leg_strides_s(worn: list[Recording], starts_s: np.ndarray, length_s: float) -> list[float]:
    return [stride_of_legs_s([leg.between(s, s + length_s) for leg in worn]) for s in starts_s]


def stride_of_legs_s(parts: list[Recording]) -> float:
    """Return the common period of the legs' accelerations, or NaN if they have none."""
    magnitudes = [_magnitudes(part) for part in parts]
    rows = min(map(len, magnitudes))
    return limb_stride_s(np.array([values[:rows] for values in magnitudes]).T, _RATE_HZ)


def _magnitudes(part: Recording) -> np.ndarray:
    """Use vector magnitudes, so that the result does not depend on the sensor's orientation."""
    acc = np.asfortranarray(part.acc)
    return filters.to_rate(filters.norm(acc - acc.mean(axis=0)), part.rate_hz, _RATE_HZ)
