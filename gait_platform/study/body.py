"""The measurements of a person that stride length from the trunk needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from gait_platform.study.labels import as_number

# The columns of subjects.csv that measure a body: each one's unit, and what it can be.
MEASUREMENTS = {
    "body_mass_kg": ("kilograms", 5, 500),
    "height_m": ("metres", 0.5, 2.6),
    "height_cm": ("centimetres", 50, 260),
    "sensor_height_m": ("metres", 0.25, 2.0),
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
        """From a subject's labels. With any of the `doubts_of_height`, nothing is known."""
        return cls() if doubts_of_height(labels) else cls(*_heights_m(labels))


def doubts_of_height(labels: Mapping[str, str]) -> list[str]:
    """They are no mistakes, since a study may use these columns as mere labels."""
    doubts = [d for name in _HEIGHTS if name in labels and (d := implausible(name, labels[name]))]
    height_m, sensor_m = _heights_m(labels)
    if not doubts and height_m:
        if abs(_number(labels.get("height_cm", str(100 * height_m))) / 100 - height_m) > 0.02:
            doubts.append("`height_m` and `height_cm` disagree. Keep one.")
        if sensor_m and sensor_m >= height_m:
            doubts.append("`sensor_height_m` is not below the person's height. Correct it.")
    return [f"{doubt} Until then the trunk gives no stride length." for doubt in doubts]


def implausible(name: str, text: str) -> str | None:
    """What is wrong with a measurement, if anything."""
    unit, least, most = MEASUREMENTS[name]
    if least <= _number(text) <= most:
        return None
    return f"`{name}` is '{text}'. Give a number of {unit}, from {least} to {most}."


def _heights_m(labels: Mapping[str, str]) -> tuple[float | None, float | None]:
    metres, centimetres, sensor_m = (_number(labels.get(name, "")) for name in _HEIGHTS)
    return metres or centimetres / 100 or None, sensor_m or None


def _number(text: str) -> float:
    return as_number(text.replace(",", ".")) or 0
