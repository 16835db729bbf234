"""Spans, sensors and trials that a study leaves out of every result, each with its reason."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Self

import numpy as np
from pydantic import ConfigDict, Field, field_validator, model_validator

from gait_platform.readers.spec import Settings
from gait_platform.signals import Recording
from gait_platform.signals.recording import excluding
from gait_platform.signals.sensors import placement_of


class Exclusion(Settings):
    """One entry of `exclude`. An omitted key matches everything. Times count from trial start."""

    model_config = ConfigDict(coerce_numbers_to_str=True, str_strip_whitespace=True)

    subject: str
    day: dt.date | None = None
    trial: str | None = None
    sensor: str | None = None
    start_s: float | None = Field(None, ge=0)
    end_s: float | None = Field(None, gt=0)
    reason: str = Field(min_length=1)

    @field_validator("sensor")
    @classmethod
    def _as_stored(cls, sensor: str | None) -> str | None:
        return None if sensor is None else placement_of(sensor).name

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_span and self.trial is None:
            raise ValueError("its times count from the start of a trial. Add `trial`.")
        if self.end_s is not None and self.end_s <= (self.start_s or 0):
            raise ValueError("`end_s` must be later than `start_s`.")
        return self

    @property
    def is_span(self) -> bool:
        return bool(self.start_s or self.end_s)

    def applies_to(self, key: tuple[str, str, str], sensors: Iterable[str]) -> bool:
        subject, day, trial = key
        is_named = self.subject == subject and self.trial in (None, trial)
        return is_named and str(self.day or day) == day and self.sensor in (None, *sensors)


def is_excluded(exclusions: Iterable[Exclusion], sensor: str) -> bool:
    """Check whether a trial's exclusions remove all of this sensor's signal."""
    return any(
        not exclusion.is_span and exclusion.sensor in (None, sensor) for exclusion in exclusions
    )


def without_excluded(
    recordings: Mapping[str, Recording], exclusions: Iterable[Exclusion]
) -> dict[str, Recording]:
    """Turn each excluded span into a gap, and drop any sensor that has no signal left."""
    kept = dict(recordings)
    for exclusion in exclusions:
        for sensor in [name for name in kept if exclusion.sensor in (None, name)]:
            span_s = np.array([[exclusion.start_s or 0, exclusion.end_s or np.inf]])
            if len(remaining := excluding(kept.pop(sensor), span_s)) > 1:
                kept[sensor] = remaining
    return {sensor: kept[sensor] for sensor in recordings if sensor in kept}
