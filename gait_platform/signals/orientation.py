"""Mountings: rotations whose rows are up, right and forward in a sensor's own axes."""

from dataclasses import replace

import numpy as np

from gait_platform.signals import filters
from gait_platform.signals.limb import swing_axis
from gait_platform.signals.recording import Recording
from gait_platform.signals.trunk import TrunkMotion, unit

# A sensor this close to a body axis is taken as mounted along it, which keeps the wearer's lean.
_SNAP_DEG = 35
_CONTRARY_DEG = 60
_RATE_HZ = 25
_WINDOW_S, _MOST_WINDOWS = 30, 30


def declared_mounting(up: str, forward: str) -> np.ndarray:
    """From names such as '+x' and '-z'. The sensor's axes are taken to be right-handed."""
    vectors = [int(f"{name[0]}1") * np.eye(3)["xyz".index(name[1])] for name in (up, forward)]
    return _mounting(*vectors)


def infer_mounting(recording: Recording, place: str) -> tuple[np.ndarray, bool]:
    """Up from gravity and forward from the walk; and whether there was a walk to tell forward by.

    `place` is 'trunk', 'shank' or 'foot'. A leg needs a gyroscope to show its forward.
    """
    if not recording.has_gravity:
        recording = to_body_axes(recording, _along_bounce(recording))
    motions = _motions(recording)
    up = _upright(recording, motions, place)
    forward = np.zeros(3)
    if place == "trunk":
        for motion in motions:
            forward += (motion.forward_evidence * _stepping(motion)).sum(axis=0)
    elif recording.gyr is not None:
        forward = np.cross(up, swing_axis(recording, place == "foot"))
    up, forward = _snap(up @ recording.mounting), forward @ recording.mounting
    forward = unit(forward - (forward @ up) * up)
    is_known = bool(forward.any()) and _has_steps(motions)
    if not is_known:
        forward = unit(np.cross(up, np.eye(3)[np.abs(up).argmin()]))
    return _mounting(up, _snap(forward) if np.abs(up).max() == 1 else forward), is_known


def contradiction(recording: Recording, mounting: np.ndarray, place: str) -> str | None:
    """Where gravity shows up to be while the wearer steps, if that is far from the mounting's."""
    if recording.acc is None or not recording.has_gravity:
        return None
    size, least = round(2 * recording.rate_hz), np.cos(np.radians(_CONTRARY_DEG))
    postures = np.add.reduceat(recording.acc, np.arange(0, len(recording), size))
    if np.all(unit(postures) @ mounting[0] > least):  # never far from it, so no need to find steps
        return None
    motions = _motions(recording)
    up = _upright(recording, motions, place)
    is_wrong = up @ mounting[0] < least and _has_steps(motions)
    return name_direction(_snap(up)) if is_wrong else None


def to_body_axes(recording: Recording, mounting: np.ndarray) -> Recording:
    """The recording with another mounting in place of the one it has."""
    if np.array_equal(recording.mounting, mounting):
        return recording
    turn = recording.mounting @ mounting.T
    acc, gyr = (None if v is None else v @ turn for v in (recording.acc, recording.gyr))
    return replace(recording, acc=acc, gyr=gyr, mounting=mounting)


def name_direction(vector: np.ndarray) -> str:
    """'+x' for a sensor axis, and '+0.71x-0.70y+0.05z' for anything between."""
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


def _upright(recording: Recording, motions: list[TrunkMotion], place: str) -> np.ndarray:
    """Where gravity points while the wearer moves about, and not while lying down."""
    total = np.zeros(3)
    for motion in motions:
        weight = _stepping(motion) + 1e-4
        if place == "foot":  # it is level only while it rests, between its swings
            unrest = filters.norm(motion.acc - filters.moving_mean(motion.acc, _RATE_HZ, 0.2))
            weight = weight / (0.05 + filters.moving_rms(unrest, _RATE_HZ, 0.2)[:, None]) ** 2
        total += (weight * motion.acc).sum(axis=0)
    if not total.any() and recording.acc is not None:
        total = recording.acc.sum(axis=0)
    return unit(total) if total.any() else np.eye(3)[0]


def _along_bounce(recording: Recording) -> np.ndarray:
    """A trunk accelerates most along the vertical, and most sharply upward."""
    assert recording.acc is not None
    axis = np.linalg.eigh(recording.acc.T @ recording.acc)[1][:, -1]
    up = (axis if np.sum((recording.acc @ axis) ** 3) >= 0 else -axis) @ recording.mounting
    return _mounting(up, unit(np.cross(up, np.eye(3)[np.abs(up).argmin()])))


def _motions(recording: Recording) -> list[TrunkMotion]:
    """All of a short recording; of a long one, windows as lively as walking from all over it."""
    runs = list(recording.runs())
    size = round(_WINDOW_S * recording.rate_hz)
    if len(recording) > _MOST_WINDOWS * size and recording.acc is not None:
        windows = recording.acc[: len(recording) // size * size].reshape(-1, size, 3)
        spread = np.linalg.norm(windows[:, :: max(1, size // 97)], axis=2).std(axis=1)
        lively = np.flatnonzero((spread > 0.5) & (spread < 6))
        chosen = lively if len(lively) else np.arange(len(windows))
        starts_s = (
            recording.ticks[size * chosen[:: 1 + len(chosen) // _MOST_WINDOWS]] / recording.rate_hz
        )
        runs = [run for s in starts_s for run in recording.between(s, s + _WINDOW_S).runs()]
    return [TrunkMotion.of(run, _RATE_HZ) for run in runs if run.duration_s >= 1]


def _stepping(motion: TrunkMotion) -> np.ndarray:
    """A column of weights near one while the body bounces in a steady posture."""
    bounce = np.minimum(filters.moving_rms(motion.vertical, _RATE_HZ, 2), 1) ** 4
    return (bounce / (1 + (motion.turning_deg_s / 10) ** 2))[:, None]


def _has_steps(motions: list[TrunkMotion]) -> bool:
    return sum(int(np.sum(_stepping(motion) > 0.05)) for motion in motions) > 2 * _RATE_HZ
