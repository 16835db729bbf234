"""The settings in study.yaml that describe one sensor's files."""

import math
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from gait_platform.errors import suggest
from gait_platform.signals import GRAVITY

# Factors that convert each unit to seconds, m/s², deg/s or N.
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
UNITS_OF = {
    "acc": {"m/s2": 1.0, "g": GRAVITY, "mg": GRAVITY / 1000},
    "gyr": {"deg/s": 1.0, "rad/s": 180 / math.pi},
    "force": {"N": 1.0},
}
UNITS = UNITS_OF["acc"] | UNITS_OF["gyr"] | UNITS_OF["force"]
FILE_UNITS = {  # also the units that a file's header may state, but study.yaml may not
    "acc": UNITS_OF["acc"] | {"mm/s2": 1e-3, "cm/s2": 1e-2},
    "gyr": UNITS_OF["gyr"] | {"mdeg/s": 1e-3},
    "force": UNITS_OF["force"],
}
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 10, 10_000


class Settings(BaseModel):
    """A section of study.yaml: an unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, section: Any) -> Any:
        if section is None:
            return {}
        if isinstance(section, dict):
            unknown = [key for key in section if key not in cls.model_fields]
            if unknown:
                raise ValueError(
                    " ".join(f"unknown key '{k}'. {suggest(k, cls.model_fields)}" for k in unknown)
                )
        return section


def _column(value: Any) -> Any:
    is_position = isinstance(value, int) and not isinstance(value, bool) and value >= 1
    if not is_position and not (isinstance(value, str) and value.strip()):
        raise ValueError(f"{value!r} is neither a column's name nor its position from 1.")
    return value


def _unit(value: Any) -> Any:
    plain = str(value).replace("²", "2").replace("^", "").replace("°", "deg").replace("µ", "u")
    return {unit.lower(): unit for unit in [*UNITS, *TIME_UNITS]}.get(plain.lower(), value)


def _axis(value: Any) -> Any:
    axis = str(value).strip().lower()
    return f"+{axis}" if axis in ("x", "y", "z") else axis


def zone_name(name: str) -> str:
    try:
        return name and ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in available_timezones()}
        if name.lower() in zones:
            return zones[name.lower()]
        raise ValueError(
            f"'{name}' is not a time zone. Use a name such as Europe/Zurich."
        ) from None


ZoneName = Annotated[str, AfterValidator(zone_name)]
Offset = float | tuple[float, float, float]  # the raw value for zero, shared or per axis
Column = Annotated[int | str, BeforeValidator(_column)]
Axis = Annotated[Literal["+x", "-x", "+y", "-y", "+z", "-z"], BeforeValidator(_axis)]
ThreeColumns = Annotated[tuple[Column, ...], Field(min_length=3, max_length=3)]


DateOrder = Literal["day_first", "month_first"]


class TimeSpec(Settings):
    column: Column | None = None
    date_order: DateOrder | None = None
    timezone: ZoneName | None = None
    unit: Annotated[Literal["s", "ms", "us", "ns"], BeforeValidator(_unit)] | None = None


class ChannelSpec(Settings):
    columns: tuple[Column, ...] | None = None
    unit: str | None = None
    scale: float = Field(default=1.0, gt=0)

    @model_validator(mode="after")
    def _refuse_repeats(self) -> Self:
        if self.columns and len(set(self.columns)) < len(self.columns):
            raise ValueError("a column is listed twice. List each once.")
        return self


class AccSpec(ChannelSpec):
    columns: ThreeColumns | None = None
    unit: Annotated[Literal["m/s2", "g", "mg"], BeforeValidator(_unit)] | None = None
    offset: Offset = 0
    gravity: Literal["included", "removed"] = "included"


class GyrSpec(ChannelSpec):
    columns: ThreeColumns | None = None
    unit: Annotated[Literal["deg/s", "rad/s"], BeforeValidator(_unit)] | None = None
    offset: Offset = 0


class ForceSpec(ChannelSpec):
    columns: Annotated[tuple[Column, ...], Field(min_length=1)] | None = None
    unit: Annotated[Literal["N"], BeforeValidator(_unit)] | None = "N"


class AxesSpec(Settings):
    up: Axis
    forward: Axis

    @model_validator(mode="after")
    def _refuse_one_axis(self) -> Self:
        if self.up[1] == self.forward[1]:
            raise ValueError("up and forward name the same axis. Choose two different ones.")
        return self


class SensorSpec(Settings):
    """One sensor's settings. A key may be omitted if the file provides that information."""

    rate_hz: float | None = Field(default=None, ge=LOWEST_RATE_HZ, le=HIGHEST_RATE_HZ)
    time: TimeSpec | None = None
    acc: AccSpec | None = None
    gyr: GyrSpec | None = None
    force: ForceSpec | None = None
    axes: AxesSpec | None = None
    stream: str | None = Field(default=None, coerce_numbers_to_str=True)

    @property
    def channels(self) -> dict[str, ChannelSpec]:
        named = {"acc": self.acc, "gyr": self.gyr, "force": self.force}
        return {name: channel for name, channel in named.items() if channel}
