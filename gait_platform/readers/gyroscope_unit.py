"""Infers the unit of a gyroscope that states none, by comparing it with the acceleration."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from gait_platform.readers import plausibility
from gait_platform.readers.spec import UNITS, GyrSpec, SensorSpec
from gait_platform.readers.tables.streams import NO_GYROSCOPE_UNIT
from gait_platform.readers.timeline import Timeline
from gait_platform.signals import clock
from gait_platform.signals.units import rotation_ratios, rotation_unit

_ENOUGH_SECONDS = 60


class _Opened(Protocol):
    timeline: Timeline


File = TypeVar("File", bound=_Opened)


def open_inferring_unit(open_file: Callable[[SensorSpec], File], spec: SensorSpec) -> File:
    """Open a file with `spec`, to which the gyroscope's unit is added if only the signal shows it.

    If neither deg/s nor rad/s fits, the gyroscope is left out with a warning, as in a study.
    """
    file = open_file(spec)
    if NO_GYROSCOPE_UNIT not in file.timeline.source.warnings_by_topic:
        return file

    def open_in(unit: str) -> File:
        gyr = (spec.gyr or GyrSpec()).model_copy(update={"unit": unit})
        return open_file(spec.model_copy(update={"gyr": gyr}))

    unit = rotation_unit(_ratios(open_in("deg/s").timeline))
    return open_in(unit) if unit else file


def _ratios(timeline: Timeline) -> np.ndarray:
    ratios = np.empty(0)
    for time_s, channels in timeline:
        if len(ratios) >= _ENOUGH_SECONDS or not channels.keys() >= {"acc", "gyr"}:
            break
        acc, is_known = channels["acc"], timeline.stream.knows_acc_unit
        unit = "m/s2" if is_known else plausibility.infer_unit(acc)
        if unit and np.ptp(time_s) > 1:
            rate_hz = min(clock.measure_rate(np.unique(time_s)), len(time_s))
            found = rotation_ratios(acc * UNITS[unit], channels["gyr"], rate_hz)
            ratios = np.append(ratios, found)
    return ratios
