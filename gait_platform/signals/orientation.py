"""Estimates how a sensor is mounted, and rotates its signal into body axes.

A mounting is a rotation matrix whose rows are up, right and forward in the sensor's own axes.
"""

from dataclasses import replace

import numpy as np

from gait_platform.signals import filters
from gait_platform.signals.limb import swing_axis
from gait_platform.signals.recording import Recording
from gait_platform.signals.sensors import placement_of
from gait_platform.signals.trunk import TrunkMotion, unit

# A sensor this close to a body axis is taken as mounted along it, which keeps the wearer's lean.
_SNAP_DEG = 35
_MAX_DISAGREEMENT_DEG = 60
_RATE_HZ = 25
_WINDOW_S, _MAX_WINDOWS = 30, 30


def declared_mounting(up: str, forward: str) -> np.ndarray:
    """Build a mounting from axis names such as '+x' and '-z', assuming right-handed sensor axes."""
    vectors = [int(f"{name[0]}1") * np.eye(3)["xyz".index(name[1])] for name in (up, forward)]
    return _mounting(*vectors)


def can_infer_mounting(recording: Recording, sensor: str) -> bool:
    """Whether the sensor is fixed to the body, and has the signals to estimate its mounting."""
    placement = placement_of(sensor)
    is_shown = recording.acc is not None and (recording.has_gravity or placement.is_trunk)
    return is_shown and "orientation" in placement.measures


def infer_mounting(recording: Recording, place: str) -> tuple[np.ndarray, bool]:
    """Estimate the mounting: up from gravity, and forward from walking.

    Also returns whether there was enough walking to find forward. `place` is 'trunk', 'shank' or
    'foot'. On a leg, finding forward needs a gyroscope.
    """
    if not recording.has_gravity:
        recording = to_body_axes(recording, _mounting_without_gravity(recording))
    motions = _motions(recording)
    up = _up_direction(recording, motions, place)
    forward = np.zeros(3)
    if place == "trunk":
        for motion in motions:
            forward += (motion.forward_evidence * _stepping_weights(motion)).sum(axis=0)
    elif recording.gyr is not None:
        forward = np.cross(up, swing_axis(recording, place == "foot"))
    up, forward = _snap(up @ recording.mounting), forward @ recording.mounting
    forward = unit(forward - (forward @ up) * up)
    is_known = bool(forward.any()) and _has_steps(motions)
    if not is_known:
        forward = unit(np.cross(up, np.eye(3)[np.abs(up).argmin()]))
    return _mounting(up, _snap(forward) if np.abs(up).max() == 1 else forward), is_known


def contradiction(recording: Recording, mounting: np.ndarray, place: str) -> str | None:
    """Name the up direction measured during walking, if it is far from that of `mounting`."""
    if recording.acc is None or not recording.has_gravity:
        return None
    size, min_cosine = round(2 * recording.rate_hz), np.cos(np.radians(_MAX_DISAGREEMENT_DEG))
    postures = np.add.reduceat(recording.acc, np.arange(0, len(recording), size))
    if np.all(
        unit(postures) @ mounting[0] > min_cosine
    ):  # always near upright, so skip finding steps
        return None
    motions = _motions(recording)
    up = _up_direction(recording, motions, place)
    is_wrong = up @ mounting[0] < min_cosine and _has_steps(motions)
    return name_direction(_snap(up)) if is_wrong else None


def to_body_axes(recording: Recording, mounting: np.ndarray) -> Recording:
    """Rotate the recording from its current mounting to `mounting`."""
    if np.array_equal(recording.mounting, mounting):
        return recording
    rotation = recording.mounting @ mounting.T
    acc, gyr = (None if v is None else v @ rotation for v in (recording.acc, recording.gyr))
    return replace(recording, acc=acc, gyr=gyr, mounting=mounting)


def name_direction(vector: np.ndarray) -> str:
    """Name a direction: '+x' for a sensor axis, or a form such as '+0.71x-0.70y+0.05z'."""
    if np.abs(vector).max() > 1 - 1e-9:
        axis = np.abs(vector).argmax()
        return ("+" if vector[axis] > 0 else "-") + "xyz"[axis]
    return "".join(f"{part:+.2f}{axis}" for part, axis in zip(vector, "xyz", strict=True))


def _mounting(up: np.ndarray, forward: np.ndarray) -> np.ndarray:
    return np.array([up, np.cross(forward, up), forward]) + 0.0


def _snap(direction: np.ndarray) -> np.ndarray:
    axis = np.abs(direction).argmax()
    if abs(direction[axis]) < np.cos(np.radians(_SNAP_DEG)):
        return direction
    return np.sign(direction[axis]) * np.eye(3)[axis]


def _up_direction(recording: Recording, motions: list[TrunkMotion], place: str) -> np.ndarray:
    """Estimate up from gravity while the wearer moves about, so that lying down is ignored."""
    total = np.zeros(3)
    for motion in motions:
        weight = _stepping_weights(motion) + 1e-4
        if place == "foot":  # a foot is level only while it rests between swings
            movement = filters.norm(motion.acc - filters.moving_mean(motion.acc, _RATE_HZ, 0.2))
            weight = weight / (0.05 + filters.moving_rms(movement, _RATE_HZ, 0.2)[:, None]) ** 2
        total += (weight * motion.acc).sum(axis=0)
    if not total.any() and recording.acc is not None:
        total = recording.acc.sum(axis=0)
    return unit(total) if total.any() else np.eye(3)[0]


def _mounting_without_gravity(recording: Recording) -> np.ndarray:
    """Find up without gravity: the trunk accelerates most vertically, and most sharply upward."""
    assert recording.acc is not None
    axis = np.linalg.eigh(recording.acc.T @ recording.acc)[1][:, -1]
    up = (axis if np.sum((recording.acc @ axis) ** 3) >= 0 else -axis) @ recording.mounting
    return _mounting(up, unit(np.cross(up, np.eye(3)[np.abs(up).argmin()])))


def _motions(recording: Recording) -> list[TrunkMotion]:
    """Return all of a short recording, or evenly spread walking-like windows of a long one."""
    runs = list(recording.runs())
    size = round(_WINDOW_S * recording.rate_hz)
    if len(recording) > _MAX_WINDOWS * size and recording.acc is not None:
        windows = recording.acc[: len(recording) // size * size].reshape(-1, size, 3)
        spread = np.linalg.norm(windows[:, :: max(1, size // 97)], axis=2).std(axis=1)
        active = np.flatnonzero((spread > 0.5) & (spread < 6))
        chosen = active if len(active) else np.arange(len(windows))
        starts_s = (
            recording.ticks[size * chosen[:: 1 + len(chosen) // _MAX_WINDOWS]] / recording.rate_hz
        )
        runs = [run for s in starts_s for run in recording.between(s, s + _WINDOW_S).runs()]
    return [TrunkMotion.of(run, _RATE_HZ) for run in runs if run.duration_s >= 1]


def _stepping_weights(motion: TrunkMotion) -> np.ndarray:
    """Return a column of weights that are near one during steps in a steady posture."""
    bounce = np.minimum(filters.moving_rms(motion.vertical, _RATE_HZ, 2), 1) ** 4
    return (bounce / (1 + (motion.turning_deg_s / 10) ** 2))[:, None]


def _has_steps(motions: list[TrunkMotion]) -> bool:
    return sum(int(np.sum(_stepping_weights(motion) > 0.05)) for motion in motions) > 2 * _RATE_HZ
