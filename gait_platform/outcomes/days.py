"""One row for a person's day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gait_platform.outcomes.bending import LIMITS_DEG, minutes_bent
from gait_platform.outcomes.figures import cv_pct, of_known
from gait_platform.segments.bouts import intervals, walking_sensors
from gait_platform.segments.leg_events import method_for
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals.sensors import TRUNK
from gait_platform.study.config import ValidDay

# The bouts that last longer than the first number of seconds, and no longer than the second.
_LENGTHS_S = {
    "": (0, np.inf),
    "10_to_30s": (10, 30),
    "over_10s": (10, np.inf),
    "over_30s": (30, np.inf),
    "over_60s": (60, np.inf),
}
_FIGURES = ("speed_m_s", "stride_length_m", "cadence_steps_per_min", "stride_s")
_BEST_QUANTILE = 0.9


def daily_gait(
    day: Sequence[SegmentedTrial],
    bouts: Sequence[pd.DataFrame],
    *,
    minutes_worn: float = ValidDay().minutes_worn,
    minutes_walked: float = ValidDay().minutes_walked,
    has_declared_axes: bool = False,
) -> pd.DataFrame:
    """Summarise a person's day: how long the sensor was worn, and how much and how they walked.

    Parameters
    ----------
    day : sequence of SegmentedTrial
        The day's trials, which must not overlap in time.
    bouts : sequence of DataFrame
        The result of `bout_gait` for each trial.
    minutes_worn, minutes_walked : float, default 720 and 0
        The least of each that a valid day has.
    has_declared_axes : bool, default False
        Whether the chest's forward axis is known. If not, bending needs a walk to show it.

    Returns
    -------
    DataFrame
        One row. What the sensors cannot give is NaN, and so is a mean of no bouts.

        - `minutes_recorded`, `minutes_worn`: of the sensor that walking is found by.
        - `is_valid`: whether the day meets the rule. Its figures are given either way.
        - `minutes_walked`, `steps`, `bouts`: in all bouts.
        - `speed_m_s`, `stride_length_m`, `cadence_steps_per_min`, `stride_s`: their means.
        - `best_speed_m_s`: the 90th percentile of their speeds.
        - The same for each length of bout: `10_to_30s`, `over_10s`, `over_30s` and `over_60s`.
          They are named like `bouts_over_30s` and `bouts_over_30s_speed_m_s`.
        - `bout_median_s`, `bout_p90_s`, `bouts_over_30s_best_cadence_steps_per_min`; and variation
          between bouts, as `bout_duration_cv_pct`, `cadence_cv_pct`, `stride_time_cv_pct`,
          `bouts_over_30s_speed_cv_pct` and `bouts_over_30s_stride_length_cv_pct`.
        - `minutes_bent_over_20_deg`, `minutes_bent_over_60_deg`: with the chest worn, and further
          forward than in the trial that `is_reference`. Lying face down counts too.

    Notes
    -----
    The figures are Mobilise-D's, as mobgap 1.2.0 aggregates them.
    """
    minutes = np.array([_minutes(trial) for trial in day if trial.recordings]).reshape(-1, 2)
    recorded, worn = minutes.sum(axis=0) if len(minutes) else (np.nan, np.nan)
    walking = _of_bouts(bouts)
    if not any(map(_shows_steps, [trial for trial in day if not trial.is_reference])):
        walking = dict.fromkeys(walking, np.nan)
    has_walked = minutes_walked == 0 or walking["minutes_walked"] >= minutes_walked
    bent = zip(LIMITS_DEG, minutes_bent(day, has_declared_axes), strict=True)
    row = {
        "minutes_recorded": recorded,
        "minutes_worn": worn,
        "is_valid": bool(worn > 0 and worn >= minutes_worn and has_walked),
        **{name: float(value) for name, value in walking.items()},
        **{f"minutes_bent_over_{limit}_deg": value for limit, value in bent},
    }
    return pd.DataFrame([row])


def _of_bouts(tables: Sequence[pd.DataFrame]) -> dict[str, float]:
    names = ("start_s", "end_s", "steps", *_FIGURES)
    bouts = {
        n: np.concatenate([[], *(table[n].to_numpy(float) for table in tables)]) for n in names
    }
    bout_s = bouts["end_s"] - bouts["start_s"]
    row = {"minutes_walked": bout_s.sum() / 60, "steps": bouts["steps"].sum()}
    for length, (shortest_s, longest_s) in _LENGTHS_S.items():
        is_of_length = (bout_s > shortest_s) & (bout_s <= longest_s)
        prefix = f"bouts_{length}_" if length else ""
        row[prefix.rstrip("_") or "bouts"] = is_of_length.sum()
        row |= {prefix + name: of_known(np.mean, bouts[name][is_of_length]) for name in _FIGURES}
        row[f"{prefix}best_speed_m_s"] = of_known(_best, bouts["speed_m_s"][is_of_length])
    long = {name: values[bout_s > 30] for name, values in bouts.items()}
    varied = {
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
        **{f"{name}_cv_pct": of_known(cv_pct, values, 2) for name, values in varied.items()},
    }


def _best(values: np.ndarray) -> float:
    return float(np.quantile(values, _BEST_QUANTILE))


def _minutes(trial: SegmentedTrial) -> tuple[float, float]:
    """Recorded and worn, by the sensors that decide what is walking."""
    recordings, wear = trial.recordings, trial.wear_periods
    sensors = walking_sensors(recordings) or list(recordings)
    worn_s, wearer = np.diff(intervals(wear))[:, 0], wear["sensor"].to_numpy()
    recorded_s = max(recordings[sensor].duration_s for sensor in sensors)
    return recorded_s / 60, min(max(worn_s[wearer == s].sum() for s in sensors), recorded_s) / 60


def _shows_steps(trial: SegmentedTrial) -> bool:
    worn = set(trial.wear_periods["sensor"])
    return any(
        recording.acc is not None if sensor in TRUNK else method_for(recording, sensor)
        for sensor, recording in trial.recordings.items()
        if sensor in worn
    )
