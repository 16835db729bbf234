"""Aggregates wear time and walking bouts into one row for a person's day."""

import datetime as dt
from collections.abc import Sequence
from itertools import chain, repeat

import numpy as np
import pandas as pd

from gait_platform.outcomes.bending import LIMITS_DEG, bending
from gait_platform.outcomes.bouts import plausible, sensors_named_in
from gait_platform.outcomes.figures import cv_pct, of_known, weighted_mean
from gait_platform.outcomes.trials import (
    could_count_steps,
    recorded_s,
    unmeasured_s,
    wears_step_sensor,
)
from gait_platform.segments.bouts import intervals
from gait_platform.segments.parameters import DEFAULT_PARAMETERS
from gait_platform.segments.trial import SegmentedTrial, sensors_of, step_times_of
from gait_platform.signals import periods
from gait_platform.study.valid_day import Hours, ValidDay, hours_for

# The bouts that last longer than the first number of seconds, and no longer than the second.
_DURATIONS_S = {
    "": (0, np.inf),
    "10_to_30s": (10, 30),
    "over_10s": (10, np.inf),
    "over_30s": (30, np.inf),
    "over_60s": (60, np.inf),
}
_OUTCOMES = ("speed_m_s", "stride_length_m", "cadence_steps_per_min", "stride_s")
_WEIGHTED = {  # each column of `bout_gait`, and the one that weights it
    "within_bout_stride_time_cv_pct": "steady_strides",
    "step_time_asymmetry_pct": "steady_strides",
    "double_support_pct": "steps",
}
_BEST_QUANTILE = 0.9


def daily_gait(
    day: Sequence[SegmentedTrial],
    bouts: Sequence[pd.DataFrame],
    *,
    minutes_worn: float = ValidDay().minutes_worn,
    minutes_walked: float = ValidDay().minutes_walked,
    has_declared_axes: bool = False,
    between: Hours | None = None,
) -> pd.DataFrame:
    """Summarise a person's day: how long the sensor was worn, and how much and how they walked.

    Parameters
    ----------
    day : sequence of SegmentedTrial
        The day's trials, which must not overlap in time.
    bouts : sequence of DataFrame
        The result of `bout_gait` for each trial. Bouts that are not plausible are left out.
    minutes_worn, minutes_walked : float, default 720 and 0
        The minimum of each for a valid day.
    has_declared_axes : bool, default False
        Whether the chest's forward axis is known. If not, bending needs a walk to show it.
    between : pair of datetime.time, optional
        The hours in which `minutes_worn` must be reached. By default they are 07:00 to 22:00, and
        the whole day with any other `minutes_worn` than 720. All the wear of a trial with no
        `started_at` counts.

    Returns
    -------
    DataFrame
        One row. What the sensors cannot give is NaN, and so is a mean of no bouts. So are the
        counts, if no steps were found and a fault may have hidden some.

        - `minutes_recorded`, `minutes_worn`: by any sensor. `minutes_worn_in_window` are those
          within `between`, and `minutes_unmeasured` those in which faults left no sensor.
        - `is_valid`: whether the day meets the rule. Its figures are given either way.
        - `minutes_walked`, `steps`, `bouts`: in all bouts.
        - `all_steps`: every step, also in walks too short or too slow to be bouts.
        - `source`, `length_source`: the sensors that timed the strides, and that measured them.
        - `speed_m_s`, `stride_length_m`, `cadence_steps_per_min`, `stride_s`: their means.
        - `best_speed_m_s`: the 90th percentile of their speeds.
        - The same for each length of bout: `10_to_30s`, `over_10s`, `over_30s` and `over_60s`.
          They are named like `bouts_over_30s` and `bouts_over_30s_speed_m_s`.
        - `bout_median_s`, `bout_p90_s`, `bouts_over_30s_best_cadence_steps_per_min`; and variation
          between bouts, as `bout_duration_cv_pct`, `cadence_cv_pct`, `stride_time_cv_pct`,
          `bouts_over_30s_speed_cv_pct` and `bouts_over_30s_stride_length_cv_pct`.
          `between_bout_stride_time_cv_pct` is a clearer name for `stride_time_cv_pct`.
        - `within_bout_stride_time_cv_pct`, `step_time_asymmetry_pct`, `double_support_pct`: means
          over the bouts, weighted as in `trial_gait`.
        - `minutes_bent_over_20_deg`, `minutes_bent_over_60_deg`: with the chest worn, and further
          forward than in the trial that `is_reference`. Lying face down counts too.
        - `bends_over_20_deg`, `bends_over_60_deg`: how often the trunk went past those angles. A
          bend lasts until it is back below 15° or 45°.

    Notes
    -----
    The figures are Mobilise-D's, as mobgap 1.2.0 aggregates them.
    """
    parameters = chain((trial.parameters for trial in day), repeat(DEFAULT_PARAMETERS))
    hours, bouts = hours_for(minutes_worn, between), list(map(plausible, bouts, parameters))
    seconds = [_wear_times_s(trial, hours) for trial in day if sensors_of(trial)]
    recorded, worn, in_window, unmeasured = np.sum(seconds or [[np.nan] * 4], axis=0) / 60
    walking = _walking_outcomes(bouts) | {
        "all_steps": sum(len(step_times_of(trial)) for trial in day)
    }
    walks = [trial for trial in day if not trial.is_reference]
    if not (any(map(wears_step_sensor, walks)) and could_count_steps(walks)):
        walking, bouts = dict.fromkeys(walking, np.nan), []
    all_steps = float(walking.pop("all_steps"))
    has_walked = minutes_walked == 0 or walking["minutes_walked"] >= minutes_walked
    bent, bends = (zip(LIMITS_DEG, row, strict=True) for row in bending(day, has_declared_axes))
    row = {
        "minutes_recorded": recorded,
        "minutes_worn": worn,
        "is_valid": bool(worn > 0 and in_window >= minutes_worn and has_walked),
        **{name: float(value) for name, value in walking.items()},
        **{f"minutes_bent_over_{limit}_deg": value for limit, value in bent},
        "all_steps": all_steps,
        "minutes_worn_in_window": in_window,
        "minutes_unmeasured": unmeasured,
        **{
            name: sensors_named_in(cell for table in bouts for cell in table.get(name, ()))
            for name in ("source", "length_source")
        },
        **{f"bends_over_{limit}_deg": value for limit, value in bends},
        "between_bout_stride_time_cv_pct": walking["stride_time_cv_pct"],
        **{
            name: weighted_mean(_joined(bouts, name), _joined(bouts, weight))
            for name, weight in _WEIGHTED.items()
        },
    }
    return pd.DataFrame([row])


def _joined(tables: Sequence[pd.DataFrame], name: str) -> np.ndarray:
    """Return one column of all the tables. It is NaN for a table that lacks it."""
    columns = (table[name] if name in table else [np.nan] * len(table) for table in tables)
    return np.concatenate([[], *(np.asarray(column, float) for column in columns)])


def _walking_outcomes(tables: Sequence[pd.DataFrame]) -> dict[str, float]:
    bouts = {name: _joined(tables, name) for name in ("start_s", "end_s", "steps", *_OUTCOMES)}
    bout_s = bouts["end_s"] - bouts["start_s"]
    row = {"minutes_walked": bout_s.sum() / 60, "steps": bouts["steps"].sum()}
    for length, (min_s, max_s) in _DURATIONS_S.items():
        is_of_length = (bout_s > min_s) & (bout_s <= max_s)
        prefix = f"bouts_{length}_" if length else ""
        row[prefix.rstrip("_") or "bouts"] = is_of_length.sum()
        row |= {prefix + name: of_known(np.mean, bouts[name][is_of_length]) for name in _OUTCOMES}
        row[f"{prefix}best_speed_m_s"] = of_known(_best, bouts["speed_m_s"][is_of_length])
    long = {name: values[bout_s > 30] for name, values in bouts.items()}
    cv_inputs = {
        "bout_duration": bout_s,
        "cadence": bouts["cadence_steps_per_min"],
        "stride_time": bouts["stride_s"],
        "bouts_over_30s_speed": long["speed_m_s"],
        "bouts_over_30s_stride_length": long["stride_length_m"],
    }
    return row | {
        "bout_median_s": of_known(np.median, bout_s),
        "bout_p90_s": of_known(_best, bout_s),
        "bouts_over_30s_best_cadence_steps_per_min": of_known(_best, long["cadence_steps_per_min"]),
        **{f"{name}_cv_pct": of_known(cv_pct, values, 2) for name, values in cv_inputs.items()},
    }


def _best(values: np.ndarray) -> float:
    return float(np.quantile(values, _BEST_QUANTILE))


def _wear_times_s(trial: SegmentedTrial, hours: Hours | None) -> list[float]:
    """Return the seconds recorded, worn, worn within the hours, and unmeasured."""
    wear, sensors = trial.wear_periods, sensors_of(trial)
    counting = [name for name in sensors if len(sensors[name].step_periods)] or list(sensors)
    worn = periods.union(intervals(wear)[np.isin(wear["sensor"].to_numpy(), counting)])
    in_window = worn
    if hours and trial.started_at and len(worn):
        in_window = periods.intersection(worn, _windows(trial.started_at, worn.max(), hours))
    return [
        recorded_s(trial),
        periods.total_s(worn),
        periods.total_s(in_window),
        unmeasured_s(trial),
    ]


def _windows(started_at: dt.datetime, duration_s: float, hours: Hours) -> np.ndarray:
    """Return the hours on each date that the trial touches, in seconds from its start."""
    start = started_at if started_at.tzinfo else started_at.replace(tzinfo=dt.UTC)
    windows = []
    for days in range(-1, int(duration_s // 86400) + 2):
        date = start.date() + dt.timedelta(days)
        dates = date, date + dt.timedelta(hours[1] <= hours[0])
        bounds = map(dt.datetime.combine, dates, hours, [start.tzinfo] * 2)
        windows.append([bound.timestamp() - start.timestamp() for bound in bounds])
    return periods.union(np.array(windows))
