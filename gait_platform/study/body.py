"""The body measurements that are needed to estimate stride length from a trunk sensor."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from gait_platform.study.extra_rows import unit_named
from gait_platform.study.labels import as_number, joined_words

# The body measurements in subjects.csv, each with its unit and plausible range.
MEASUREMENTS = {
    "body_mass_kg": ("kilograms", 5, 500),
    "height_m": ("metres", 0.5, 2.6),
    "height_cm": ("centimetres", 50, 260),
    "sensor_height_m": ("metres", 0.25, 2.0),
}
# Other names for them, with the factor that converts each unit.
_QUANTITIES = {
    r"(body_?)?height|stature": ("height_m", {"m": 1, "cm": 0.01, "mm": 0.001, "in": 0.0254}),
    r"(body_?)?(weight|mass)": ("body_mass_kg", {"kg": 1, "lb": 0.45359237}),
}
_HEIGHTS = ("height_m", "height_cm", "sensor_height_m")


@dataclass(frozen=True)
class Body:
    height_m: float | None = None
    sensor_height_m: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and (problem := implausible(name, str(value))):
                raise ValueError(problem)

    @classmethod
    def of(cls, labels: Mapping[str, str]) -> Self:
        """Read the heights from a subject's labels. Any `height_warnings` make both unknown."""
        return cls() if height_warnings(labels) else cls(*_heights_m(labels))


def measurement_named(column: str) -> tuple[str, float] | None:
    """Return the measurement in a column such as `Height (meters)`, and its conversion factor."""
    if column in MEASUREMENTS:
        return column, 1
    quantity, _, unit = joined_words(column).rpartition("_")
    for pattern, (name, factors) in _QUANTITIES.items():
        if re.fullmatch(f"({pattern})(_in)?", quantity) and unit_named(unit) in factors:
            return name, factors[unit_named(unit) or ""]
    return None


def height_warnings(labels: Mapping[str, str]) -> list[str]:
    """Warn of implausible heights. A study may use them as plain labels, so they are not errors."""
    warnings = [d for name in _HEIGHTS if name in labels and (d := implausible(name, labels[name]))]
    height_m, sensor_m = _heights_m(labels)
    if not warnings and height_m:
        if abs(_number(labels.get("height_cm", str(100 * height_m))) / 100 - height_m) > 0.02:
            warnings.append("`height_m` and `height_cm` disagree. Keep one.")
        if sensor_m and sensor_m >= height_m:
            warnings.append("`sensor_height_m` is not below the person's height. Correct it.")
    return [
        f"{warning} Until then, a trunk sensor cannot measure stride length."
        for warning in warnings
    ]


def implausible(name: str, text: str) -> str | None:
    """Return a message if the measurement is outside its plausible range."""
    unit, minimum, maximum = MEASUREMENTS[name]
    if minimum <= _number(text) <= maximum:
        return None
    return f"`{name}` is '{text}'. Give a number of {unit}, from {minimum} to {maximum}."


def _heights_m(labels: Mapping[str, str]) -> tuple[float | None, float | None]:
    metres, centimetres, sensor_m = (_number(labels.get(name, "")) for name in _HEIGHTS)
    return metres or centimetres / 100 or None, sensor_m or None


def _number(text: str) -> float:
    return as_number(text.replace(",", ".")) or 0
