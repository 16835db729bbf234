"""Infers a streamed sensor's mounting from the first walking, or checks a known mounting."""

from dataclasses import replace
from typing import Any

import numpy as np

from gait_platform.live.scorer import as_stored
from gait_platform.live.timing import warn
from gait_platform.signals import Recording, filters, orientation
from gait_platform.signals.sensors import place_of

_LEARNING_S = 120
_MIN_CHECK_S = 10
# Plausible RMS angular velocity in walking, used to detect rad/s being confused with deg/s.
_GYR_RMS_RANGE_DEG_S = {"trunk": (3, 300), "shank": (10, 600), "foot": (10, 600)}


class RunningAxes:
    def __init__(self, sensor: str, mounting: np.ndarray | None, warnings: list[str]) -> None:
        self._sensor, self._place, self._warnings = sensor, place_of(sensor), warnings
        self._mounting, self._is_given = mounting, mounting is not None
        self._walks: list[Recording] = []
        self._walked_s = self._learned_to_s = 0.0

    def orient(self, recording: Recording) -> Recording:
        """Rotate to body axes. Until the mounting is known, infer it from each recording."""
        mounting = self._inferred(recording) if self._mounting is None else self._mounting
        return as_stored(orientation.to_body_axes(recording, mounting))

    def learn(self, recording: Recording, bouts_s: np.ndarray) -> bool:
        """Learn from walking in the sensor's axes. Return whether the mounting may have changed."""
        if self._walked_s >= _LEARNING_S:
            return False
        parts = [recording.between(max(start, self._learned_to_s), end) for start, end in bouts_s]
        if not (parts := [part for part in parts if len(part)]):
            return False
        walk = _concatenate([*self._walks, *parts])
        self._walks, self._walked_s, self._learned_to_s = [walk], walk.duration_s, walk.end_s
        if not self._is_given:
            self._mounting = self._inferred(walk)
        if walk.duration_s >= _MIN_CHECK_S:
            self._check(walk)
        return not self._is_given

    def _inferred(self, recording: Recording) -> np.ndarray:
        if not orientation.can_infer_mounting(recording, self._sensor):
            return np.eye(3)
        return orientation.infer_mounting(recording, self._place)[0]

    def _check(self, walk: Recording) -> None:
        assert self._mounting is not None
        if self._is_given and orientation.contradiction(walk, self._mounting, self._place):
            warn(
                self._warnings,
                f"{self._sensor}: up should be {orientation.name_direction(self._mounting[0])}, "
                "but gravity shows otherwise in walking. Wear the sensor as in the study.",
            )
        if self._place not in _GYR_RMS_RANGE_DEG_S:  # its gyroscope is not used
            return
        low, high = _GYR_RMS_RANGE_DEG_S[self._place]
        if walk.gyr is not None and not low < np.sqrt(np.mean(filters.norm(walk.gyr) ** 2)) < high:
            warn(
                self._warnings,
                f"{self._sensor}: the gyroscope turns too fast or too slowly for walking. State "
                f"its unit in the header, as in `{self._sensor}.gyr_x [rad/s]`.",
            )


def _concatenate(parts: list[Recording]) -> Recording:
    channels: dict[str, Any] = {
        kind: np.concatenate([part.channels[kind] for part in parts]) for kind in parts[0].channels
    }
    return replace(parts[0], ticks=np.concatenate([part.ticks for part in parts]), **channels)
