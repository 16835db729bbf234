"""The places where a sensor can be worn, and what a sensor can measure at each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

from gait_platform.errors import suggest

Measure = Literal["steps", "stride_timing", "stride_length", "turns", "orientation", "force"]
_Value = TypeVar("_Value")

SIDES = ("left", "right")


@dataclass(frozen=True)
class Placement:
    """A place where a sensor is worn.

    Attributes
    ----------
    part
        The sensor's name without its side, such as 'pelvis' or 'insole'.
    side
        'left', 'right', or None if the name has no side.
    segment
        What moves the sensor: 'trunk', 'shank', 'foot', 'thigh', 'wrist' or 'phone'.
    measures
        What a sensor here can measure. 'steps' covers wear, bouts, step counts and cadence.
        'stride_timing' is the time of single heel strikes, which sides, phases, variability
        and asymmetry need. 'orientation' means that its axes stay fixed relative to the body.
    """

    part: str
    side: str | None
    segment: str
    measures: frozenset[Measure]

    @property
    def name(self) -> str:
        """The sensor's name in a study and in the tables."""
        return f"{self.side}_{self.part}" if self.side else self.part

    @property
    def is_trunk(self) -> bool:
        """Whether it is on the chest or the pelvis."""
        return self.segment == "trunk"

    @property
    def is_lower_leg(self) -> bool:
        """Whether it is below the knee, where it shows one leg's swings."""
        return self.segment in ("shank", "foot")

    @property
    def counts_only(self) -> bool:
        """Whether it can only count steps (wrist, thigh or phone), and cannot time heel strikes."""
        return "stride_timing" not in self.measures


_STEPS = frozenset[Measure]({"steps"})
_GAIT = _STEPS | frozenset[Measure]({"stride_timing", "stride_length", "turns", "orientation"})
PLACEMENTS = {
    placement.name: placement
    for placement in (
        *(Placement(part, None, "trunk", _GAIT) for part in ("chest", "pelvis")),
        *(Placement(part, side, part, _GAIT) for part in ("shank", "foot") for side in SIDES),
        *(Placement("insole", side, "foot", _GAIT | {"force"}) for side in SIDES),
        *(Placement(p, side, p, _STEPS) for p in ("thigh", "wrist") for side in (*SIDES, None)),
        Placement("phone", None, "phone", _STEPS),
    )
}
SENSORS = tuple(PLACEMENTS)
TRUNK = tuple(name for name, placement in PLACEMENTS.items() if placement.is_trunk)
ALIASES = {"lower_back": "pelvis"}


def stored_name(sensor: str) -> str:
    """Return the name under which a sensor is stored. Any name but an alias is left as it is."""
    return ALIASES.get(sensor, sensor)


def placement_of(sensor: str) -> Placement:
    """Look up a sensor's name or alias. An unknown one raises ValueError."""
    if (placement := PLACEMENTS.get(stored_name(sensor))) is None:
        raise ValueError(f"unknown sensor '{sensor}'. {suggest(sensor, [*SENSORS, *ALIASES])}")
    return placement


def by_stored_name(by_sensor: Mapping[str, _Value]) -> dict[str, _Value]:
    """Replace the aliases among the keys. Two names for one place raise ValueError."""
    for alias, name in ALIASES.items():
        if alias in by_sensor and name in by_sensor:
            raise ValueError(f"'{alias}' is another name for '{name}'. Keep one of the two.")
    return {stored_name(sensor): value for sensor, value in by_sensor.items()}


def place_of(sensor: str) -> str:
    """Return the `segment` of a sensor's placement."""
    return placement_of(sensor).segment


def side_of(sensor: str) -> str | None:
    """Return the `side` of a sensor's placement."""
    return placement_of(sensor).side
