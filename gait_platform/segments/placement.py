"""Detects a sensor whose movement does not match its declared position on the body."""

from collections.abc import Iterator

import numpy as np

from gait_platform.segments.checked import CheckedSensor
from gait_platform.segments.trunk_walking import trunk_bouts
from gait_platform.signals import GRAVITY, Recording, filters, periods
from gait_platform.signals.blocks import blocks
from gait_platform.signals.faults import Fault, is_moving
from gait_platform.signals.trunk import unit

_MIN_SAMPLE_S, _MAX_SAMPLE_S = 15, 300
_VIGOROUS_M_S2 = 1.0
# Medians over the seconds of vigorous movement. The trunks of the public studies stay below them
# in walking and rowing, and in running their acceleration is mostly vertical.
_LEG_HORIZONTAL_M_S2, _LEG_ROTATION_DEG_S, _MIN_HORIZONTAL_SHARE = 6.0, 110.0, 0.7
_MAX_TRUNK_ROTATION_DEG_S = 45
# The 25th percentile of angular speed during walking (stance) over the 90th (swing).
_MAX_FOOT_RATIO, _MIN_SHANK_RATIO = 0.21, 0.1
_MAX_TRUNK_MEAN = 1.1  # times gravity; the trunks of the public studies stay below 1.04
_REMOUNTED_DEG = 75


def placement_faults(sensor: CheckedSensor, walking: np.ndarray) -> Iterator[Fault]:
    """Yield warnings, which exclude no data. `walking` holds the bouts of all sensors."""
    recording = sensor.fault_free(*sensor.recording.channels.keys() - {"force"})
    if recording is None or not recording.shows_gravity or recording.force is not None:
        return
    if sensor.placement.counts_only:  # its steps are counted in the same way wherever it is
        return
    place, walking = sensor.placement.segment, periods.difference(walking, sensor.motionless)
    if place == "trunk":
        actual = "a leg" if _swings_like_a_leg(sensor) else None
        actual = actual or ("a wrist or another limb" if _swings_on_an_arc(sensor) else None)
        yield from _remounted(sensor, walking)
    elif _bounces_like_the_trunk(sensor, recording, walking):
        actual = "the trunk"
    elif place == "foot":
        actual = "a shank" if _stance_rotation_ratio(recording, walking) > _MAX_FOOT_RATIO else None
    else:
        actual = "a foot" if _stance_rotation_ratio(recording, walking) < _MIN_SHANK_RATIO else None
    if actual:
        message = (
            f"It moves like a sensor on {actual}, so its figures may be wrong, stride length and "
            "speed above all. Check its place in study.yaml and its file in trials.csv."
        )
        yield Fault("wrong_place", np.array([[recording.start_s, recording.end_s]]), message)


def _swings_like_a_leg(sensor: CheckedSensor) -> bool:
    acc = sensor.seconds["acc"]
    is_active = _is_vigorous(sensor)
    if is_active.sum() < _MIN_SAMPLE_S:
        return False
    is_across = 1 - unit(acc.mean[is_active]) ** 2  # for each axis, how horizontal it is

    def horizontal(channel: str) -> np.ndarray:
        return np.sqrt(np.sum(is_across * sensor.seconds[channel].spread[is_active] ** 2, axis=1))

    share = np.median(horizontal("acc") / filters.norm(acc.spread[is_active]))
    is_fast = "gyr" in sensor.seconds and np.median(horizontal("gyr")) > _LEG_ROTATION_DEG_S
    is_hard = np.median(horizontal("acc")) > _LEG_HORIZONTAL_M_S2
    return bool(share > _MIN_HORIZONTAL_SHARE and (is_fast or is_hard))


def _swings_on_an_arc(sensor: CheckedSensor) -> bool:
    """Detect a swinging limb, whose centripetal acceleration raises the mean well above 1 g."""
    acc, is_active = sensor.seconds["acc"], _is_vigorous(sensor)
    if is_active.sum() < _MIN_SAMPLE_S:
        return False
    mean, is_still = filters.norm(acc.mean), ~is_moving(acc, "acc")
    at_rest = max(GRAVITY, np.median(mean[is_still])) if is_still.any() else GRAVITY
    return bool(np.median(mean[is_active]) > _MAX_TRUNK_MEAN * at_rest)


def _bounces_like_the_trunk(
    sensor: CheckedSensor, recording: Recording, walking: np.ndarray
) -> bool:
    """Whether the trunk's detector finds walking in it, while it hardly swings."""
    is_active = _is_vigorous(sensor)
    if is_active.sum() < _MIN_SAMPLE_S:
        return False
    acc = sensor.seconds["acc"]
    if "gyr" in sensor.seconds:
        rotation = np.median(filters.norm(sensor.seconds["gyr"].spread[is_active]))
        is_trunk_like = rotation < _MAX_TRUNK_ROTATION_DEG_S
    else:  # without a gyroscope, require that under half of its movement was detected as walking
        is_trunk_like = filters.is_within(walking, acc.numbers[is_active] + 0.5).mean() < 0.5
        is_trunk_like &= not _swings_like_a_leg(sensor)
    if not is_trunk_like:
        return False
    moving = periods.union(acc.periods(is_moving(acc, "acc")), max_break_s=2)
    found = [
        bout for run in _sample(recording, moving) for bout in trunk_bouts(run, sensor.parameters)
    ]
    return periods.total_s(np.reshape(found, (-1, 2))) >= _MIN_SAMPLE_S


def _stance_rotation_ratio(recording: Recording, walking: np.ndarray) -> float:
    """Return angular speed in stance over that in swing. It is near zero only for a foot."""
    rates = [
        filters.moving_mean(filters.norm(run.gyr), run.rate_hz, 0.1)
        for run in _sample(recording, walking)
        if run.gyr is not None
    ]
    if sum(map(len, rates)) < _MIN_SAMPLE_S * recording.rate_hz:
        return np.nan
    in_stance, in_swing = np.percentile(np.concatenate(rates), [25, 90])
    return in_stance / max(in_swing, 1e-9)


def _remounted(sensor: CheckedSensor, walking: np.ndarray) -> Iterator[Fault]:
    """Flag the walks in which the direction of gravity is far from its median over all walks."""
    acc = sensor.seconds["acc"]
    is_walking = filters.is_within(walking, acc.numbers + 0.5)
    if is_walking.any():
        up = unit(acc.mean[is_walking])
        is_turned = up @ unit(np.median(up, axis=0)) < np.cos(np.radians(_REMOUNTED_DEG))
        seconds = acc.numbers[is_walking]
        first, last = filters.spans(is_turned).T
        found = np.column_stack([seconds[first], seconds[last - 1] + 1.0])
        message = (
            "Its orientation differs from the rest of the trial. Steps and speed are still valid, "
            "but features that use its axes are not. Make two trials of it, with `start_s` and "
            "`end_s` in trials.csv."
        )
        yield Fault("remounted", found[last - first >= _MIN_SAMPLE_S], message)


def _is_vigorous(sensor: CheckedSensor) -> np.ndarray:
    acc = sensor.seconds["acc"]
    is_faulty = filters.is_within(sensor.unusable("acc", "gyr"), acc.numbers + 0.5)
    return (filters.norm(acc.spread) > _VIGOROUS_M_S2) & ~is_faulty


def _sample(recording: Recording, spans: np.ndarray) -> list[Recording]:
    """Select gap-free stretches from the longest spans, about five minutes in all."""
    runs, remaining_s = [], float(_MAX_SAMPLE_S)
    for start_s, end_s in spans[np.argsort(-periods.durations_s(spans))].tolist():
        part = recording.between(start_s, min(end_s, start_s + remaining_s))
        runs += [block.run for block in blocks(part, shortest_s=4)]
        if (remaining_s := remaining_s - part.duration_s) < 1:
            break
    return runs
