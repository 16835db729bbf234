"""Splits trunk acceleration into vertical and horizontal parts, for any sensor orientation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from gait_platform.signals import filters
from gait_platform.signals.recording import GRAVITY, UP, Recording

_POSTURE_HZ = 0.3  # slower than any step
_RUNNING_M_S2 = 4.5  # vertical RMS; real walks reach 3.4, and real runs start at 9
_DRIFT_HZ = 0.5


@dataclass(frozen=True, eq=False)
class TrunkMotion:
    """A gap-free stretch of trunk motion, resampled. Vectors are in the recording's own axes."""

    rate_hz: float
    start_s: float
    acc: np.ndarray
    up: np.ndarray

    @classmethod
    def of(cls, run: Recording, rate_hz: float) -> Self:
        if run.acc is None:
            raise ValueError("a trunk sensor needs an accelerometer")
        acc = filters.to_rate(run.acc, run.rate_hz, rate_hz)
        if not run.has_gravity:
            acc = acc + GRAVITY * np.eye(3)[UP]
        gravity = filters.low_pass(acc, rate_hz, _POSTURE_HZ)
        up = gravity / np.maximum(filters.norm(gravity), 1e-9)[:, None]
        return cls(rate_hz, run.start_s, acc, up)

    @cached_property
    def _along_up(self) -> np.ndarray:
        return np.einsum("ij,ij->i", self.acc, self.up)

    @cached_property
    def vertical(self) -> np.ndarray:
        """The vertical acceleration, with gravity removed."""
        return filters.high_pass(self._along_up, self.rate_hz, 0.4)

    @cached_property
    def horizontal(self) -> np.ndarray:
        return self.acc - self._along_up[:, None] * self.up

    @cached_property
    def swings(self) -> np.ndarray:
        """The horizontal acceleration of the steps, high-pass filtered to remove drift."""
        return filters.high_pass(self.horizontal, self.rate_hz, _DRIFT_HZ)

    @cached_property
    def vertical_speed(self) -> np.ndarray:
        return self._integrate(self.vertical)

    @cached_property
    def height_m(self) -> np.ndarray:
        """The vertical displacement within each step, with drift removed."""
        return self._integrate(self.vertical_speed)

    @cached_property
    def turning_deg_s(self) -> np.ndarray:
        """The rate at which the trunk's tilt changes."""
        return np.degrees(filters.norm(filters.gradient(self.up))) * self.rate_hz

    @cached_property
    def forward_evidence(self) -> np.ndarray:
        """Vectors whose mean over several steps points forward.

        A walking body is an inverted pendulum: it slows as it rises and speeds up as it falls.
        Sideways sway changes sign from step to step, and cancels. Running is a bounce, which gives
        much larger vectors that point backward, so running is left out.
        """
        bounce = filters.moving_rms(self.vertical, self.rate_hz, 2)
        return -self.swings * (self.vertical_speed / (1 + (bounce / _RUNNING_M_S2) ** 16))[:, None]

    def _integrate(self, values: np.ndarray) -> np.ndarray:
        total = (np.cumsum(values) - values / 2) / self.rate_hz
        return filters.high_pass(total, self.rate_hz, _DRIFT_HZ)


def across(vectors: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Remove the component along `direction`, which is one vector or one per row."""
    along = unit(direction)
    return vectors - np.sum(vectors * along, axis=-1, keepdims=True) * along


def cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the cross product of two single vectors, ten times faster than `np.cross`."""
    (a, b, c), (x, y, z) = first.tolist(), second.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])


def unit(vector: np.ndarray) -> np.ndarray:
    """Normalise to unit length along the last axis. A zero vector stays zero."""
    return vector / np.maximum(np.sqrt(np.einsum("...i,...i", vector, vector)), 1e-12)[..., None]
