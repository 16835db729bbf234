"""Fixed, overlapping windows. None spans a gap."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gait_platform.segments.bouts import Recordings, find_walking_bouts, intervals
from gait_platform.signals import Recording, filters
from gait_platform.signals.periodicity import limb_stride_s, trunk_stride_s

_WALKING_SHARE = 0.8
_RATE_HZ = 50
_TYPES = {"kind": object, "start_s": float, "end_s": float, "stride_s": float, "is_walking": bool}


@dataclass(frozen=True)
class FrameKind:
    """`choices` lists the sets of accelerometers that can serve, the best first."""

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
    """Columns: `kind`, `start_s`, `end_s`, `is_walking`, and for walking frames `stride_s`."""
    walking = intervals(find_walking_bouts(recordings) if bouts is None else bouts)
    rows = []
    for kind in kinds:
        worn = [recordings[sensor] for sensor in kind.sensors_of(recordings)]
        for start_s, end_s in _shared_runs(worn):
            # Two sensors may end a sample apart.
            count = int((end_s - start_s + 0.5 / worn[0].rate_hz - kind.length_s) // kind.hop_s) + 1
            starts_s = start_s + kind.hop_s * np.arange(max(count, 0))
            covered_s = filters.covered_s(walking, starts_s, starts_s + kind.length_s)
            for first_s, is_walking in zip(
                starts_s, covered_s >= _WALKING_SHARE * kind.length_s, strict=True
            ):
                parts = [recording.between(first_s, first_s + kind.length_s) for recording in worn]
                stride_s = _stride_s(parts, kind) if is_walking else np.nan
                rows.append((kind.name, first_s, first_s + kind.length_s, stride_s, is_walking))
    columns = np.array(rows, object).reshape(-1, len(_TYPES)).T
    return pd.DataFrame(
        {name: values.astype(_TYPES[name]) for name, values in zip(_TYPES, columns, strict=True)}
    )


def _shared_runs(recordings: list[Recording]) -> Iterator[tuple[float, float]]:
    for run in recordings[0].runs() if recordings else ():
        if len(recordings) == 1:
            yield run.start_s, run.end_s
            continue
        for other in recordings[1].between(run.start_s, run.end_s).runs():
            yield other.start_s, min(other.end_s, run.end_s)


def _stride_s(parts: list[Recording], kind: FrameKind) -> float:
    signals = [(np.asfortranarray(part.acc), part.rate_hz) for part in parts]
    if kind is TORSO:
        return trunk_stride_s(*signals[0])
    # Lengths of vectors, so that turning a sensor changes nothing.
    sizes = [
        filters.to_rate(filters.norm(acc - acc.mean(axis=0)), hz, _RATE_HZ) for acc, hz in signals
    ]
    rows = min(map(len, sizes))
    return limb_stride_s(np.array([size[:rows] for size in sizes]).T, _RATE_HZ)
