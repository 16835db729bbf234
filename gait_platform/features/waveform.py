"""Describes a trunk sensor's mean stride by its harmonics, independent of pace and mounting.

Each stride is expanded as a Fourier series of its own period. The strides of a window are rotated
into axes estimated from the walk, aligned in phase, and averaged.
"""

import numpy as np

from gait_platform.segments.strides import Columns, Strides, per_stride
from gait_platform.segments.windows import Windows
from gait_platform.signals import Recording
from gait_platform.signals.recording import FORWARD, RIGHT, UP
from gait_platform.signals.trunk import unit

HARMONICS = 6
_ORDERS = np.arange(1, HARMONICS + 1)
_STEP_HARMONIC = 1  # the index of the second harmonic, which is at step frequency
_IS_EVEN = _ORDERS % 2 == 0
_TINY = 1e-12


class Waveforms:
    """The mean stride of one sensor in each window.

    `mean[kind]` holds complex amplitudes by window, axis and harmonic. `up` is the direction of
    gravity in the recording's axes. Both are NaN for a window that the recording does not cover.
    """

    def __init__(self, recording: Recording, windows: Windows) -> None:
        self.mean: dict[str, np.ndarray] = {}
        self.up, self._windows = np.full((len(windows.firsts), 3), np.nan), windows
        found = per_stride(recording, windows.spans_s, _harmonics)
        if not found:
            return
        if recording.has_gravity:
            self.up = unit(windows.mean(found["gravity"]))
        strides: Columns = {kind: found[kind] @ [1, 1j] for kind in ("acc", "gyr") if kind in found}
        up = np.where(np.isnan(self.up), np.eye(3)[UP], self.up)
        axes = self._axes(up, strides["acc"])[windows.numbers]
        self._strides = {kind: axes @ values for kind, values in strides.items()}
        # Align strides on the vertical step harmonic, which is more precise than heel strikes.
        step = self._strides["acc"][:, UP, _STEP_HARMONIC]
        phase_delay = np.angle(step * windows.mean(step)[windows.numbers].conj()) / 2
        self._shifts = np.exp(-1j * np.outer(phase_delay, _ORDERS))[:, None]
        self.mean = {k: windows.mean(values * self._shifts) for k, values in self._strides.items()}

    def as_recorded(self, kind: str) -> np.ndarray:
        """Return `mean` with phases relative to the heel strikes, which all sensors share."""
        return self._windows.mean(self._strides[kind])

    def columns(self, rms_names: dict[str, str]) -> Columns:
        columns: Columns = {}
        counts = self._windows.counts[:, None]
        for kind, mean in self.mean.items():
            strides = self._strides[kind] * self._shifts
            power = np.maximum(self._windows.mean(_power(strides)), _TINY)
            scatter = self._windows.mean(_power(strides - mean[self._windows.numbers]))
            scatter = np.where(counts > 1, scatter * counts / np.maximum(counts - 1, 1), np.nan)
            shares = mean * (2 * power[..., None]) ** -0.5
            columns |= {
                rms_names[kind]: np.sqrt(power),
                f"{kind}_harmonics": np.abs(shares).reshape(len(shares), -1),
                f"{kind}_timing": self._timing(kind, shares),
                f"{kind}_irregularity": np.sqrt(scatter / power),
            }
        return columns

    def _timing(self, kind: str, values: np.ndarray) -> np.ndarray:
        """Return the harmonics with relative phases: the real parts, then the imaginary parts.

        Even (step) harmonics are relative to the vertical bounce. Odd (stride) harmonics are
        relative to the lateral sway, so that it does not matter which foot starts a stride.
        """
        bounce = _unit_phasor(self.mean["acc"][:, UP, _STEP_HARMONIC])[:, None]
        sway = _unit_phasor(self.mean["acc"][:, RIGHT, 0])[:, None]
        by_step = bounce.conj() ** (_ORDERS[_IS_EVEN] // 2)
        if kind == "acc":
            parts = [
                (values[:, UP, _IS_EVEN] * by_step)[:, 1:],
                values[:, FORWARD, _IS_EVEN] * by_step,
                values[:, RIGHT, ~_IS_EVEN] * sway * by_step,
            ]
        else:
            by_stride = sway.conj() * by_step * bounce
            parts = [
                (values[:, RIGHT, _IS_EVEN] * by_step)[:, :2],
                *((values[:, axis, ~_IS_EVEN] * by_stride)[:, :2] for axis in (UP, FORWARD)),
            ]
        return np.hstack([np.hstack(parts).real, np.hstack(parts).imag])

    def _axes(self, up: np.ndarray, acc: np.ndarray) -> np.ndarray:
        """Estimate the up, right and forward axes of each window, as rows.

        The trunk accelerates forward at step frequency and sideways at stride frequency, which
        gives the line of travel. The recording's own axes only decide which end of it is the front.
        """
        forward = unit(np.eye(3)[FORWARD] - up * up[:, [FORWARD]])
        right = np.cross(forward, up)
        windows = self._windows
        along, across = (np.einsum("si,sih->sh", a[windows.numbers], acc) for a in (forward, right))
        signs = np.where(_IS_EVEN, 1, -1)
        cosine = windows.mean((np.abs(along) ** 2 - np.abs(across) ** 2) @ signs)
        sine = windows.mean(2 * (along * across.conj()).real @ signs)
        heading = np.nan_to_num(np.arctan2(sine, cosine) / 2)[:, None]
        forward = forward * np.cos(heading) + right * np.sin(heading)
        return np.stack([up, np.cross(forward, up), forward], axis=1)


def _harmonics(run: Recording, strides: Strides) -> Columns:
    """Return Fourier coefficients by stride, axis and harmonic, then real and imaginary part."""
    if run.acc is None:
        return {}
    first = np.exp(-2j * np.pi * strides.progress)
    waves = np.cumprod(np.broadcast_to(first, (HARMONICS, len(first))), axis=0)
    columns = {"gravity": strides.mean(strides.gather(run.acc))}
    for kind, values in (("acc", run.acc), ("gyr", run.gyr)):
        if values is not None:
            gathered = strides.gather(values)
            found = 2 * np.stack([strides.mean(gathered * w[:, None]) for w in waves], axis=-1)
            columns[kind] = np.stack([found.real, found.imag], axis=-1)
    return columns


def _power(amplitudes: np.ndarray) -> np.ndarray:
    return np.sum(np.abs(amplitudes) ** 2, axis=-1) / 2


def _unit_phasor(amplitudes: np.ndarray) -> np.ndarray:
    return np.exp(1j * np.angle(amplitudes))
