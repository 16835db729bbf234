"""Computes what sensors on the moving segments measure. Gravity, acceleration and angular
velocity are derived from the same motion, so they are consistent."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gait_platform.signals import GRAVITY, Recording, filters
from gait_platform.signals.recording import UP
from gait_platform.signals.sensors import placement_of
from gait_platform.simulation.body import Pose, Stretch, Turn
from gait_platform.simulation.walker import Change, Walker

_ACC_NOISE, _GYR_NOISE, _FORCE_NOISE = 0.03, 0.15, 1.5
_MIN_MOTION_RATE_HZ = 100


@dataclass(frozen=True)
class Activity:
    """`name` is standing, walking, stairs, running, riding (in a vehicle) or unworn.

    `pace` scales the walker's own speed.
    """

    name: str
    duration_s: float
    change: Change = Change()  # noqa: RUF009 (it is frozen)
    turns: Sequence[Turn] = ()
    pace: float = 1.0


def simulate_trial(
    walker: Walker,
    activities: Sequence[Activity],
    sensors: Sequence[str],
    rate_hz: float,
    rng: np.random.Generator,
) -> tuple[dict[str, Recording], pd.DataFrame]:
    """Return the recordings, each in its sensor's slightly misaligned axes, and the true events."""
    decimation = int(np.ceil(_MIN_MOTION_RATE_HZ / rate_hz))
    fine_hz = decimation * rate_hz
    stretches = [
        Stretch(
            replace(walker, speed=walker.speed * a.pace),
            a.name,
            a.duration_s,
            a.change,
            fine_hz,
            rng,
        )
        for a in activities
    ]
    starts_s = np.cumsum([0, *(len(stretch.time_s) / fine_hz for stretch in stretches)])
    events = [
        (side, e, start_s + t)
        for s, start_s in zip(stretches, starts_s, strict=False)
        for side, e, t in s.events()
    ]

    def sampled(values: np.ndarray, noise: float) -> np.ndarray:
        values = (
            filters.low_pass(values, fine_hz, 0.45 * rate_hz, 4)[::decimation]
            if decimation > 1
            else values
        )
        return values + rng.normal(0, noise, values.shape)

    recordings = {}
    for sensor in sensors:
        pose = _joined(sensor, stretches, activities)
        acc, gyr = measure(pose, fine_hz)
        mounting_deg = walker.mountings_deg.get(sensor, np.zeros(3))
        acc, gyr = (
            _in_turned_axes(values, np.radians(mounting_deg)[None]) for values in (acc, gyr)
        )
        force = None
        if "force" in (placement := placement_of(sensor)).measures:
            force = np.vstack([stretch.force_n(placement.side or "") for stretch in stretches])
            force = np.maximum(sampled(walker.insole_gain * force, _FORCE_NOISE), 0)
        recordings[sensor] = Recording(
            rate_hz, sampled(acc, _ACC_NOISE), sampled(gyr, _GYR_NOISE), force
        )
    truth = pd.DataFrame(events, columns=["side", "event", "time_s"])
    return recordings, truth.sort_values("time_s", ignore_index=True)


def _joined(sensor: str, stretches: list[Stretch], activities: Sequence[Activity]) -> Pose:
    """Concatenate the stretches' poses. Each starts with the previous one's final heading."""
    poses, headings_deg = [stretch.pose(sensor) for stretch in stretches], [np.zeros(1)]
    for stretch, activity in zip(stretches, activities, strict=True):
        headings_deg.append(headings_deg[-1][-1] + stretch.turned_deg(sensor, activity.turns))
    heading_deg = np.concatenate(headings_deg[1:])
    velocity = _about_axis(np.vstack([p.velocity for p in poses]), UP, np.radians(heading_deg))
    return Pose(
        velocity, np.vstack([p.angles_deg for p in poses]) - np.outer(heading_deg, np.eye(3)[UP])
    )


def measure(pose: Pose, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Return specific force (m/s²) and angular velocity (deg/s) in the segment's own axes."""
    angles = np.radians(pose.angles_deg)
    force = np.gradient(pose.velocity, axis=0) * rate_hz + GRAVITY * np.eye(3)[UP]
    rates = np.gradient(angles, axis=0) * rate_hz
    # Convert Euler rates to angular velocity: later rotations move the earlier ones' axes.
    turning = np.zeros_like(rates)
    for axis in range(3):
        turning = _about_axis(turning, axis, angles[:, axis])
        turning[:, axis] += rates[:, axis]
    return _in_turned_axes(force, angles), np.degrees(turning)


def _in_turned_axes(vectors: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Express the vectors in axes rotated about up, then right, then forward."""
    for axis in range(3):
        vectors = _about_axis(vectors, axis, angles[:, axis])
    return vectors


def _about_axis(vectors: np.ndarray, axis: int, angle: np.ndarray) -> np.ndarray:
    first, second = (axis + 1) % 3, (axis + 2) % 3
    cosine, sine, turned = np.cos(angle), np.sin(angle), vectors.copy()
    turned[:, first] = cosine * vectors[:, first] + sine * vectors[:, second]
    turned[:, second] = cosine * vectors[:, second] - sine * vectors[:, first]
    return turned
