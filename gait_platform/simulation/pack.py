"""Models a backpack's mechanical effects on a walk. Axes are up, right and forward."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_UPPER_BODY = 0.68  # of body mass
_HIP_TO_TRUNK_M, _HIP_TO_PACK_M = 0.30, 0.35  # heights of their centres of mass above the hips
_PACK_RADIUS_M, _TRUNK_RADIUS_M = 0.15, 0.16  # radii of gyration
_DAMPING = 0.4


@dataclass(frozen=True)
class Carrier:
    """How one person wears a pack, and how they respond to it.

    `balance` is the share of the pack's moment that they offset by leaning forward. `quickening`
    and `stiffening` scale the published changes in stride time and in thorax-pelvis phase, and are
    negative in some people.
    """

    behind_m: float = 0.2
    strap_n_m: float = 20_000
    balance: float = 0.5
    quickening: float = 1.0
    stiffening: float = 1.0

    @classmethod
    def draw(cls, rng: np.random.Generator) -> Self:
        z = rng.normal(size=5).clip(-2.5, 2.5).tolist()
        return cls(
            0.2 + 0.02 * z[0],
            20_000 * 1.25 ** z[1],
            0.5 + 0.1 * z[2],
            1 + 0.8 * z[3],
            1 + 0.5 * z[4],
        )

    def lean_deg(self, pack_kg: float, body_kg: float) -> float:
        """Return `balance` times the lean that puts the combined centre of mass over the hips."""
        above = _UPPER_BODY * body_kg * _HIP_TO_TRUNK_M + pack_kg * _HIP_TO_PACK_M
        return self.balance * float(np.degrees(np.arctan2(pack_kg * self.behind_m, above)))

    def twist(self, pack_kg: float, body_kg: float) -> float:
        """Return the trunk's axial rotation relative to unloaded walking, for the same torque."""
        inertia = _UPPER_BODY * body_kg * _TRUNK_RADIUS_M**2
        return inertia / (inertia + pack_kg * (self.behind_m**2 + _PACK_RADIUS_M**2))

    def shaken(
        self, cycle: np.ndarray, stride_s: float, pack_kg: float, body_kg: float
    ) -> np.ndarray:
        """Return the trunk's velocity over a stride, with the pack as a damped mass on its straps.

        Leg force scales with the total mass, but the pack follows only low-frequency motion.
        """
        if not pack_kg:
            return cycle
        rates = 2 * np.pi * np.fft.rfftfreq(len(cycle), stride_s / len(cycle))
        ratio = rates / np.sqrt(self.strap_n_m / pack_kg)
        follows = (1 + 2j * _DAMPING * ratio) / (1 - ratio**2 + 2j * _DAMPING * ratio)
        gain = (body_kg + pack_kg) / (body_kg + pack_kg * follows)
        return np.fft.irfft(np.fft.rfft(cycle, axis=0) * gain[:, None], len(cycle), axis=0)
