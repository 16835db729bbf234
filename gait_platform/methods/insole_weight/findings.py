"""Builds the tables of weight trends, alerts and smallest detectable losses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gait_platform.evaluation.results import Scored, Tables
from gait_platform.features.table import Preset
from gait_platform.methods.exposure import DAY_KEY
from gait_platform.methods.insole_weight.estimator import REPEATABILITY_PCT, STEP_PCT
from gait_platform.methods.insole_weight.level_shifts import (
    STEP_WINDOW_DAYS,
    WEEK,
    without_level_shifts,
)
from gait_platform.monitoring.baseline import day_numbers, variance_of_median
from gait_platform.monitoring.episodes import alert_days
from gait_platform.monitoring.monitor import Monitor
from gait_platform.monitoring.power import MONTH_DAYS, smallest_lasting_change
from gait_platform.monitoring.scatter import Scatter, running_scatter, successive_differences
from gait_platform.study.trial import TRIAL_KEY

MIN_SPAN_DAYS, LOSS_DAYS, _DETECTION_DAYS = 14, 28, 56
_MIN_BASELINE_DAYS, _OUTLIER_SDS = 2, 3
DEFAULT_MASS_KG = 75  # turns the limit into percent for a person whose mass is not given
_ASSUMED_SCATTER = Scatter(REPEATABILITY_PCT, 2)
_WEEKLY_MEAN = Monitor((WEEK,), is_by_calendar=True, tests_single_days=False, tests_trend=False)
_ALERT_COLUMNS = [*DAY_KEY, "kind", "value", "threshold", "message"]


def findings(scored: Scored, preset: Preset, loss_kg: float, rate: float) -> Tables:
    """Build the tables. Under `default`, the alert limit is widened if the person's day-to-day
    variation would otherwise exceed the weekly false-alarm `rate`."""
    trials, is_default = scored.trials, preset == "default"
    is_unloaded = (trials["target"].fillna(0) == 0) & (trials["day"] != "")
    measured = scored.predictions.merge(trials.loc[is_unloaded, [*TRIAL_KEY, "body_mass_kg"]])
    trends, alerts, limits = [], [], {}
    for (study, subject), walks in measured.groupby(["study", "subject"]):
        daily, mass_kg = walks.groupby("day")["value"].mean(), walks["body_mass_kg"].mean()
        loss_pct = 100 * loss_kg / (DEFAULT_MASS_KG if np.isnan(mass_kg) else mass_kg)
        trend, found = weight_trend(daily, rate, loss_pct, is_default)
        weekly_kg = trend["weekly_change_pct"] * mass_kg / 100
        trends.append(trend.assign(study=study, subject=subject, weekly_change_kg=weekly_kg))
        alerts += [(study, subject, *alert) for alert in _alerts(trends[-1], mass_kg, rate)]
        smallest_kg = found.get("smallest_change_pct", np.nan) * mass_kg / 100
        limits[study, subject] = found | {"smallest_change_kg": smallest_kg}
    people = trials[["study", "subject"]].drop_duplicates().itertuples(index=False)
    limit_rows = [
        {"study": study, "subject": subject, "kind": "weight_loss"}
        | limits.get((study, subject), {})
        for study, subject in (people if scored.evaluation else ())
    ]
    return {
        "weight_trend": pd.concat(trends or [pd.DataFrame(columns=DAY_KEY)], ignore_index=True),
        "alerts": pd.DataFrame(alerts, columns=_ALERT_COLUMNS),
        "alert_limits": pd.DataFrame(limit_rows),
    }


def weight_trend(
    daily: pd.Series, rate: float, loss_pct: float, is_default: bool = True
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return one person's rows of `weight_trend`, and their figures for `alert_limits`.

    `daily` is the change from calibration in percent, by date. The past week's mean is compared
    with the first week's median, from the 14th day on.
    """
    days, levels = day_numbers(daily.index), 100 + daily.to_numpy(float)
    differences = successive_differences(days, 100 * np.log(levels))
    sds_pct = running_scatter(differences, _ASSUMED_SCATTER, np.zeros(len(days)))[0]
    # A level shift would inflate the SD, so use the SD from before the days that could confirm one.
    earlier = np.maximum(np.arange(len(days)) + 1 - STEP_WINDOW_DAYS, 0)
    jumps_pct = np.maximum(STEP_PCT if is_default else np.inf, _OUTLIER_SDS * sds_pct[earlier])
    corrected = without_level_shifts(days, levels, jumps_pct)
    counted = corrected[is_counted := corrected["is_counted"].to_numpy()]
    # With few walks, the first week is extended to two days with a walk.
    is_baseline = (days < days[0] + WEEK) | (is_counted.cumsum() <= _MIN_BASELINE_DAYS)
    one_sided_rate = 2 * rate / WEEK  # only a loss alerts, and it can do so on any day
    series = days[is_counted], counted["level"].to_numpy(), is_baseline[is_counted]
    course = _WEEKLY_MEAN.follow(*series, _ASSUMED_SCATTER, one_sided_rate)
    widening = np.sqrt(1 + counted["shift_variance"] * (course.sd / course.error) ** 2)
    is_ready = (series[0] - days[0] + 1 >= MIN_SPAN_DAYS) & np.isfinite(course.change)
    to_pct = pd.Series(np.where(is_ready, 100 / course.baseline, np.nan), counted.index)
    first_week = counted["level"][series[2]].expanding().median().reindex(corrected.index).ffill()
    trend = corrected[["step_pct"]].assign(
        day=daily.index,
        baseline_day=daily.index[0],
        measured_pct=daily.to_numpy(),
        is_outlier=corrected["level"].isna(),
        change_pct=100 * (corrected["level"] / first_week - 1),
        weekly_change_pct=to_pct * course.change,
        uncertainty_pct=to_pct * course.error * widening,
        noise_limit_pct=to_pct * course.limit * widening,
    )
    trend["limit_pct"] = -np.maximum(trend["noise_limit_pct"] * is_default, loss_pct)
    if len(days) < 2:
        return trend, {}
    smallest = smallest_lasting_change(
        replace(_WEEKLY_MEAN, min_change=loss_pct),
        np.diff(days),
        Scatter(course.sd[-1], course.freedom[-1]),
        float(variance_of_median(series[2].sum())) + corrected["shift_variance"].iloc[-1],
        one_sided_rate if is_default else 1,
        _DETECTION_DAYS,
        LOSS_DAYS,
    )
    return trend, {
        "threshold": -smallest.limit,
        "smallest_change_pct": smallest.change,
        "delay_days": smallest.delay_days,
        "false_alarms_per_month": MONTH_DAYS * min(smallest.daily_rate / 2, 1 / WEEK),
    }


def _alerts(
    trend: pd.DataFrame, mass_kg: float, rate: float
) -> Iterator[tuple[str, str, float, float, str]]:
    is_loss = (trend["weekly_change_pct"] <= trend["limit_pct"]).to_numpy()
    is_due = alert_days(day_numbers(trend["day"]), is_loss)
    for day in trend.assign(is_due=is_due).itertuples():
        if not np.isnan(day.step_pct):
            message = (
                f"The measured force has stepped by {day.step_pct:+.1f}%, and stayed there on a "
                f"second day. Body weight does not change by over {STEP_PCT:g}% so fast: check the "
                "insoles, the shoes and any load. The trend leaves the step out."
            )
            yield day.day, "recalibrate", day.step_pct, STEP_PCT, message
        if day.is_due:
            in_kg = "" if np.isnan(mass_kg) else f", about {-day.weekly_change_kg:.1f} kg"
            message = (
                f"The past week's mean force is {-day.weekly_change_pct:.1f}% below that of the "
                f"week from {day.baseline_day}{in_kg} (standard error {day.uncertainty_pct:.1f}%). "
                f"This person's day-to-day variation alone would give a fall of over "
                f"{day.noise_limit_pct:.1f}% in at most {100 * rate:g}% of weeks."
            )
            yield day.day, "weight_loss", day.weekly_change_pct, day.limit_pct, message
