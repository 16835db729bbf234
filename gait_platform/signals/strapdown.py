"""Strapdown integration: orientation from the gyroscope, then velocity and position."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gait_platform.signals import filters
from gait_platform.signals.recording import Recording


@dataclass(frozen=True, eq=False)
class Strapdown:
    """A gap-free recording in a fixed frame: the sensor's axes at the first sample.

    The frame drifts slowly, so compare only rows that are a few seconds apart. `speed` and `path`
    are the first and second integrals of `acc`, and still include gravity.
    """

    run: Recording

    @cached_property
    def acc(self) -> np.ndarray:
        assert self.run.acc is not None
        return self.fixed(self.run.acc)

    @cached_property
    def speed(self) -> np.ndarray:
        return filters.integral(self.acc, self.run.rate_hz)

    @cached_property
    def path(self) -> np.ndarray:
        return filters.integral(self.speed, self.run.rate_hz)

    def fixed(self, vectors: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Rotate vectors from the sensor's axes at `rows` into the fixed frame."""
        a, b = self._attitude[:, rows]
        x, across = vectors[..., 0], vectors[..., 1] + 1j * vectors[..., 2]
        rotated = a * a * across + b * b * across.conj() - 2j * a * b * x
        along = (abs(a) ** 2 - abs(b) ** 2) * x + 2 * (a * across * b.conj()).imag
        return np.moveaxis(np.array([along, rotated.real, rotated.imag]), 0, -1)

    @cached_property
    def _attitude(self) -> np.ndarray:
        """Unit quaternions a + bj, as two rows of complex numbers."""
        assert self.run.gyr is not None
        steps = np.radians(self.run.gyr[1:] + self.run.gyr[:-1]) / (2 * self.run.rate_hz)
        angle = filters.norm(steps)
        x, y, z = steps.T * (np.sinc(angle / (2 * np.pi)) / 2)
        return _running_product(np.c_[[1, 0], [np.cos(angle / 2) + 1j * x, y + 1j * z]])


def _product(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    return np.array([p[0] * q[0] - p[1] * q[1].conj(), p[0] * q[1] + p[1] * q[0].conj()])


def _running_product(steps: np.ndarray) -> np.ndarray:
    """Multiply quaternions cumulatively, in pairs, so that NumPy needs only a few passes."""
    if (count := steps.shape[1]) < 2:
        return steps
    result = steps.copy()
    result[:, 1::2] = _running_product(_product(steps[:, : count - 1 : 2], steps[:, 1::2]))
    result[:, 2::2] = _product(result[:, 1 : count - 1 : 2], steps[:, 2::2])
    return result
