"""Defines the monitored outcomes, and computes their value on each day."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from gait_platform.methods.exposure import DAY_KEY
from gait_platform.monitoring.monitor import Monitor
from gait_platform.signals.sensors import placement_of

RATE_DAYS = 7  # the false-alarm rate is per week
_WORSE_SHARE = 0.8  # of the rate, since missing a decline costs more than missing an improvement


@dataclass(frozen=True)
class Watched:
    """An outcome that is tested for change.

    Attributes
    ----------
    sd
        The assumed day-to-day standard deviation, on the scale of the test. It is also the smallest
        change that counts.
    share
        Its share of the false-alarm rate.
    worse
        The direction of a change for the worse: -1 or 1.
    log_offset
        None for an outcome that is tested as it is. One whose scatter grows with its value is
        tested as ln(value + log_offset).
    """

    sd: float
    share: float
    worse: int
    log_offset: float | None = None

    @property
    def monitor(self) -> Monitor:
        lower_share = _WORSE_SHARE if self.worse < 0 else 1 - _WORSE_SHARE
        return Monitor(min_change=self.sd, rate_days=RATE_DAYS, lower_share=lower_share)

    def scaled(self, values: np.ndarray) -> np.ndarray:
        return values if self.log_offset is None else np.log(values + self.log_offset)

    def unscaled(self, values: np.ndarray) -> np.ndarray:
        return values if self.log_offset is None else np.exp(values) - self.log_offset


# The gait outcomes' SDs are those of supervised two-minute walks on two days, by healthy adults and
# people after a stroke (Felius et al. 2024). That of steps is an assumed 35%.
OUTCOMES = {
    "speed_m_s": Watched(0.05, 0.3, -1),
    "cadence_steps_per_min": Watched(0.03, 0.5, -1, 0),
    "stride_length_m": Watched(0.04, 0.05, -1),
    "steps": Watched(0.35, 0.09, -1, 100),
    "stride_time_cv_pct": Watched(0.2, 0.03, 1, 0.5),
    "step_time_asymmetry_pct": Watched(0.2, 0.03, 1, 5),
}
GAIT_OUTCOMES = [name for name in OUTCOMES if name != "steps"]
BOUT_COLUMNS = ["steps", "is_plausible", *GAIT_OUTCOMES, "source"]
DAY_COLUMNS = ["steps", "is_valid"]
_NOT_MEASURED = "The sensors or the day's walks did not give this outcome."


def daily_values(bouts: pd.DataFrame, days: pd.DataFrame, min_steps: int) -> pd.DataFrame:
    """Returns one row per subject and day in time order, from `bout_gait` and `daily_gait`.

    A gait outcome is the mean of the day's plausible bouts, weighted by their steps. It is NaN if
    they have under `min_steps` together. `why_no_gait` and `why_no_steps` explain missing values.
    """
    bouts = bouts.reindex(columns=[*DAY_KEY, *BOUT_COLUMNS, "walking_aid"])
    bouts = bouts[bouts["is_plausible"].ne(False)]
    keys, steps = [bouts[name] for name in DAY_KEY], bouts["steps"].astype(float)
    # A trunk sensor can confuse the sides from bout to bout, so signed asymmetries could cancel.
    values = bouts[GAIT_OUTCOMES].astype(float).abs()
    weights = values.notna().mul(steps, axis=0).groupby(keys).sum()
    means = values.mul(steps, axis=0).groupby(keys).sum() / weights.where(weights >= min_steps)
    context = pd.DataFrame(
        {
            "sensors": _commonest(bouts, bouts["source"].map(_leading_sensors, "ignore")),
            "walking_aid": _all_given(bouts, bouts["walking_aid"]),
            "walked": steps.groupby(keys).sum(),
        }
    )
    days = days.reindex(columns=[*DAY_KEY, *DAY_COLUMNS, "is_baseline"])
    days = days.sort_values("is_baseline").drop_duplicates(DAY_KEY, keep="last").set_index(DAY_KEY)
    found = (
        pd.concat([means, context, days], axis=1).sort_index().rename_axis(DAY_KEY).reset_index()
    )
    is_undated, is_valid = (found["day"] == "").to_numpy(), found["is_valid"].eq(True)
    walked = found.pop("walked").fillna(found["steps"].astype(float))
    no_date, no_sensor = "The recording has no date.", "No sensor could count steps."
    gait_causes = {
        no_date: is_undated,
        no_sensor: walked.isna(),
        "No walking was found.": walked == 0,
        f"There were fewer than {min_steps} steps.": walked < min_steps,
    }
    step_causes = {
        no_date: is_undated,
        "Steps are compared only on valid days, and the sensor was worn too briefly.": ~is_valid,
    }
    found["steps"] = found["steps"].astype(float).where(is_valid)
    found.loc[is_undated, list(OUTCOMES)] = np.nan
    return found.assign(
        is_baseline=found["is_baseline"].eq(True),
        why_no_gait=np.select([*gait_causes.values()], [*gait_causes], _NOT_MEASURED),
        why_no_steps=np.select([*step_causes.values()], [*step_causes], no_sensor),
    )


@cache
def _leading_sensors(source: str) -> str:
    """Names a bout's preferred sensors: lower leg, then trunk, then any other.

    The less preferred ones are ignored, because they only fill in a few strides.
    """
    placements = [placement_of(name) for name in source.split("+")]
    ranks = [(p.is_lower_leg, p.is_trunk) for p in placements]
    best = (p.name for p, rank in zip(placements, ranks, strict=True) if rank == max(ranks))
    return " and ".join(best)


def _commonest(bouts: pd.DataFrame, values: pd.Series) -> pd.Series:
    """Returns the value that covers most of each day's steps."""
    steps = bouts.assign(value=values).groupby([*DAY_KEY, "value"], as_index=False)["steps"].sum()
    return steps.sort_values("steps").groupby(DAY_KEY)["value"].last()


def _all_given(bouts: pd.DataFrame, values: pd.Series) -> pd.Series:
    """Joins each day's distinct values."""
    given = bouts[DAY_KEY].assign(value=values).dropna().drop_duplicates().astype(str)
    return given.sort_values("value").groupby(DAY_KEY)["value"].agg(" and ".join)
