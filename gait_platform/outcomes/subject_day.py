"""A person's day, with its outcomes worked out when first needed."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from gait_platform.outcomes.bouts import bout_gait, plausible
from gait_platform.outcomes.days import daily_gait
from gait_platform.outcomes.duplicates import Duplicate, find_duplicates
from gait_platform.outcomes.strides import lacks_height, measure_strides
from gait_platform.outcomes.trials import trial_gait
from gait_platform.segments.trial import SegmentedTrial, is_unsynchronised
from gait_platform.signals import periods
from gait_platform.signals.recording import excluding
from gait_platform.study.body import Body
from gait_platform.study.config import StudyConfig

DUPLICATE = "duplicate"  # a kind of signal fault


@dataclass(frozen=True, eq=False)
class SubjectDay:
    """`trials` are by name. Each table's attribute lists the rows of each trial in turn."""

    trials: dict[str, SegmentedTrial]
    body: Body
    config: StudyConfig

    def tables(self, name: str) -> list[pd.DataFrame]:
        """Each trial's rows of a table of segments or outcomes."""
        if hasattr(type(self), name):
            return getattr(self, name)
        return [getattr(trial, name) for trial in self.trials.values()]

    @cached_property
    def gait_cycles(self) -> list[pd.DataFrame]:
        return [measure_strides(trial, self.body) for trial in self.trials.values()]

    @cached_property
    def bout_gait(self) -> list[pd.DataFrame]:
        return list(map(bout_gait, self.trials.values(), self.gait_cycles))

    @cached_property
    def trial_gait(self) -> list[pd.DataFrame]:
        return list(map(trial_gait, self.trials.values(), self.bout_gait))

    @cached_property
    def signal_faults(self) -> list[pd.DataFrame]:
        """The trial's own faults, and the periods that another trial holds too."""
        tables, names = [], list(self.trials)
        for trial, duplicates in zip(self.trials.values(), self._duplicates, strict=True):
            faults = trial.signal_faults
            rows = [
                (sensor, *span, DUPLICATE, _duplicate_message(names[duplicate.original]))
                for duplicate in duplicates
                for span in duplicate.periods.tolist()
                for sensor in trial.recordings
            ]
            added = [*faults.itertuples(index=False, name=None), *rows]
            tables.append(pd.DataFrame(added, columns=faults.columns) if rows else faults)
        return tables

    @cached_property
    def counted_bouts(self) -> list[pd.DataFrame]:
        """The bouts that make up the day's minutes walked."""
        return [plausible(bouts)[["start_s", "end_s"]] for _, bouts in self._counted_once]

    @property
    def daily_gait(self) -> pd.DataFrame:
        chest, rule = self.config.sensors.get("chest"), self.config.valid_day
        return daily_gait(
            *zip(*self._counted_once, strict=True),
            minutes_worn=rule.minutes_worn,
            minutes_walked=rule.minutes_walked,
            between=rule.between,
            has_declared_axes=bool(chest and chest.axes),
        )

    def notes_on(self, table: str) -> dict[str, object]:
        """What a run's warnings need to know of a table, without reading its rows."""
        match table:
            case "gait_cycles" if not self.body.height_m:
                trials = self.trials.values()
                return {"lacks_height": any(map(lacks_height, trials, self.gait_cycles))}
            case "trial_gait":
                return {"unsynchronised": sum(map(is_unsynchronised, self.trials.values()))}
            case "signal_faults":
                return {"kinds": sorted({k for rows in self.signal_faults for k in rows["kind"]})}
        return {}

    @cached_property
    def _duplicates(self) -> list[list[Duplicate]]:
        return find_duplicates(list(self.trials.values()))

    @cached_property
    def _counted_once(self) -> list[tuple[SegmentedTrial, pd.DataFrame]]:
        """Each trial and its bouts, without the periods that another trial holds too."""
        counted = []
        for trial, bouts, duplicates in zip(
            self.trials.values(), self.bout_gait, self._duplicates, strict=True
        ):
            if duplicates:
                shared = periods.union(*(duplicate.periods for duplicate in duplicates))
                rest = {name: excluding(r, shared) for name, r in trial.recordings.items()}
                trial = replace(trial, recordings={n: r for n, r in rest.items() if len(r) > 1})
                bouts = bout_gait(trial, measure_strides(trial, self.body))
            counted.append((trial, bouts))
        return counted


def _duplicate_message(original: str) -> str:
    return f"The trial '{original}' holds this time too, so the day's figures count it only there."
