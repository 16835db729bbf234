"""A person's day, with its outcomes worked out when first needed."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from gait_platform.outcomes.bouts import bout_gait
from gait_platform.outcomes.days import daily_gait
from gait_platform.outcomes.strides import lacks_height, measure_strides
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.study.body import Body
from gait_platform.study.config import StudyConfig


@dataclass(frozen=True, eq=False)
class SubjectDay:
    trials: list[SegmentedTrial]
    body: Body
    config: StudyConfig

    def tables(self, name: str) -> list[pd.DataFrame]:
        """Each trial's rows of a table of segments or outcomes."""
        if name in ("gait_cycles", "bout_gait"):
            return getattr(self, name)
        return [getattr(trial, name) for trial in self.trials]

    @cached_property
    def gait_cycles(self) -> list[pd.DataFrame]:
        return [measure_strides(trial, self.body) for trial in self.trials]

    @cached_property
    def bout_gait(self) -> list[pd.DataFrame]:
        return list(map(bout_gait, self.trials, self.gait_cycles))

    @property
    def daily_gait(self) -> pd.DataFrame:
        chest, rule = self.config.sensors.get("chest"), self.config.valid_day.model_dump()
        is_declared = bool(chest and chest.axes)
        return daily_gait(self.trials, self.bout_gait, has_declared_axes=is_declared, **rule)

    @property
    def lacks_height(self) -> bool:
        return not self.body.height_m and any(map(lacks_height, self.trials, self.gait_cycles))
