"""The rule for a valid day, in study.yaml."""

import datetime as dt
import re
from typing import Any

from pydantic import Field, field_validator

from gait_platform.readers.spec import Settings

Hours = tuple[dt.time, dt.time]
_MOBILISE_D_MINUTES, _MOBILISE_D_HOURS = 720, (dt.time(7), dt.time(22))


class ValidDay(Settings):
    """Minimum criteria for a valid day. Mobilise-D requires 12 h of wear from 07:00 to 22:00."""

    minutes_worn: float = Field(default=_MOBILISE_D_MINUTES, ge=0, le=1440)
    minutes_walked: float = Field(default=0, ge=0, le=1440)
    between: Hours | None = None

    @field_validator("between", mode="before")
    @classmethod
    def _as_times(cls, hours: Any, info: Any) -> Hours | None:
        if hours is None:
            return None
        hours = re.split(r"\s*(?:-|–|to)\s*", hours) if isinstance(hours, str) else hours
        if not isinstance(hours, list | tuple) or len(hours) != 2:
            raise ValueError('give two times of day, such as ["07:00", "22:00"].')
        start, end = map(as_time, hours)
        minutes = (60 * (end.hour - start.hour) + end.minute - start.minute) % 1440 or 1440
        if minutes < (required := info.data.get("minutes_worn", 0)):
            raise ValueError(
                f"these hours have {minutes} minutes, so no day could have {required:g} minutes "
                "of wear in them. Widen them, or lower `minutes_worn`."
            )
        return start, end

    def describe(self) -> str:
        """Put the rule into words that can follow "A valid day has"."""
        wear = f"at least {self.minutes_worn:g} min of wear" if self.minutes_worn else "any wear"
        if self.minutes_worn and (hours := hours_for(self.minutes_worn, self.between)):
            wear += " between {:%H:%M} and {:%H:%M}".format(*hours)
        walking = f", and at least {self.minutes_walked:g} min of walking"
        return wear + walking * bool(self.minutes_walked)


def hours_for(minutes_worn: float, between: Hours | None) -> Hours | None:
    """Return the hours in which wear time counts, or None for the whole day.

    A study that sets its own wear time, as for a night shift, is not held to Mobilise-D's hours.
    """
    return between or (_MOBILISE_D_HOURS if minutes_worn == _MOBILISE_D_MINUTES else None)


def as_time(value: Any) -> dt.time:
    if isinstance(value, dt.time):
        return value
    if isinstance(value, int) and value >= 60:  # YAML reads an unquoted 22:00 as 1320
        value = f"{value // 60}:{value % 60:02}"
    if not re.fullmatch(r"(([01]?\d|2[0-3]):[0-5]\d|24:00)(:00)?", text := str(value).strip()):
        raise ValueError(f"'{value}' is not a time of day. Write it in quotes, like \"07:00\".")
    hour, minute = map(int, text.split(":")[:2])
    return dt.time(hour % 24, minute)
