"""Defines simulated people, and the changes that loads and injuries make to their gait."""

from dataclasses import astuple, dataclass, field, replace
from typing import Self

import numpy as np

from gait_platform.signals.sensors import PLACEMENTS
from gait_platform.simulation.pack import Carrier

HARMONICS = 6  # of the stride frequency


@dataclass(frozen=True)
class Change:
    """What a load or an injury does to a walk. Unitless fields are fractional changes."""

    lean_deg: float = 0  # forward
    bend_deg: float = 0  # to the right
    quicker: float = 0  # the fraction by which stride time falls
    longer_stance: float = 0
    simpler: float = 0  # less irregular motion of the trunk
    less_twist: float = 0
    more_roll: float = 0
    twist_phase_deg: float = 0  # of the thorax against the pelvis
    roll_phase_deg: float = 0
    step_imbalance: float = 0  # a harder right step, as seen at the trunk
    left_foot: float = 0  # more forceful swing and landing
    right_foot: float = 0
    added_mass: float = 0
    pack_kg: float = 0  # on the back

    def mirrored(self) -> "Change":
        """Return the change for the same load on the other side."""
        return replace(
            self,
            bend_deg=-self.bend_deg,
            roll_phase_deg=-self.roll_phase_deg,
            step_imbalance=-self.step_imbalance,
        )

    def scaled(self, factor: float) -> "Change":
        return Change(*(factor * value for value in astuple(self)))

    def __add__(self, other: "Change") -> "Change":
        return Change(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


# The standard deviations of Change's fields, in their order, between people, days and trials.
_BETWEEN_PEOPLE = (3, 1.5, 0.06, 0.012, 0.15, 0.2, 0.2, 18, 18, 0.04, 0.04, 0.04, 0)
_BETWEEN_DAYS = (0.8, 0.5, 0.02, 0.003, 0.04, 0.05, 0.05, 4, 4, 0.01, 0.008, 0.008, 0)
_BETWEEN_TRIALS = (0.5, 0.4, 0.015, 0.003, 0.04, 0.05, 0.05, 4, 4, 0.01, 0.01, 0.01, 0)


@dataclass(frozen=True, eq=False)
class Walker:
    """`habit` is the unloaded walk; `style` shapes the trunk's path, by axis and harmonic.

    `mountings_deg` holds each sensor's rotation relative to the body's axes.
    """

    mass_kg: float
    habit: Change
    style: np.ndarray
    response: float = 1.0  # how strongly this person reacts to a load
    speed: float = 1.0
    insole_gain: float = 1.0
    mountings_deg: dict[str, np.ndarray] = field(default_factory=dict)
    carrier: Carrier = field(default_factory=Carrier)
    arm_swing: float = 1.0  # 0 is an arm that is held still

    @classmethod
    def draw(cls, rng: np.random.Generator) -> Self:
        return cls(
            mass_kg=round(float(np.clip(rng.normal(72, 10), 52, 100)), 1),
            habit=_vary(_BETWEEN_PEOPLE, rng),
            style=_style(rng),
            response=float(np.clip(rng.normal(1, 0.15), 0.6, 1.4)),
            speed=float(np.clip(rng.normal(1, 0.08), 0.8, 1.2)),
            carrier=Carrier.draw(rng),
        )

    def on_a_day(self, rng: np.random.Generator) -> Self:
        """Add day-to-day variation, including a new mounting of each sensor."""
        mounted = [name for name, place in PLACEMENTS.items() if "orientation" in place.measures]
        return replace(
            self._varied(_BETWEEN_DAYS, rng),
            insole_gain=float(rng.normal(1, 0.008)),
            mountings_deg={sensor: rng.normal(0, 2.5, 3) for sensor in mounted},
        )

    def in_a_trial(self, rng: np.random.Generator) -> Self:
        return self._varied(_BETWEEN_TRIALS, rng)

    def under(self, change: Change) -> Change:
        """Return this person's gait under the change.

        With a pack, the shorter stride time follows Pascoe, as cited by Benocci et al., and the
        change in thorax-pelvis phase follows Lim and D'Souza.
        """
        carrier, pack_kg, share = self.carrier, change.pack_kg, change.pack_kg / self.mass_kg
        of_pack = Change(
            lean_deg=carrier.lean_deg(pack_kg, self.mass_kg),
            less_twist=1 - carrier.twist(pack_kg, self.mass_kg),
            quicker=0.09 * share * carrier.quickening,
            twist_phase_deg=-90 * share * carrier.stiffening,
        )
        return replace(self.habit + change.scaled(self.response) + of_pack, pack_kg=pack_kg)

    def _varied(self, spread: tuple[float, ...], rng: np.random.Generator) -> Self:
        return replace(
            self,
            habit=self.habit + _vary(spread, rng),
            style=self.style + 0.15 * _style(rng),
            speed=self.speed * float(rng.normal(1, 0.025)),
        )


def backpack(mass_kg: float) -> Change:
    return Change(pack_kg=mass_kg)


def _vary(spread: tuple[float, ...], rng: np.random.Generator) -> Change:
    return Change(*(float(np.clip(rng.normal(), -2.5, 2.5)) * size for size in spread))


def _style(rng: np.random.Generator) -> np.ndarray:
    return rng.normal(size=(3, HARMONICS)) + 1j * rng.normal(size=(3, HARMONICS))
