"""Builds the tables of weight trends, alerts and smallest detectable losses."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gait_platform.evaluation.results import Scored, Tables
from gait_platform.features.table import Preset
from gait_platform.methods.exposure import DAY_KEY
from gait_platform.methods.insole_weight.estimator import STEP_PCT
from gait_platform.methods.insole_weight.limits import alert_limits
from gait_platform.methods.insole_weight.trend import critical_t, follow
from gait_platform.study.trial import TRIAL_KEY

_DEFAULT_MASS_KG = 75  # turns the limit into percent for a person whose mass is not given
_REPEAT_AFTER = np.timedelta64(7, "D")
_ALERT_COLUMNS = [*DAY_KEY, "kind", "value", "threshold", "message"]


def findings(scored: Scored, preset: Preset, loss_kg: float, rate: float) -> Tables:
    """Build the tables. Under `default`, the alert limit is widened if the person's day-to-day
    variation would otherwise exceed the false-alarm `rate`."""
    trials, is_default = scored.trials, preset == "default"
    is_unloaded = (trials["target"].fillna(0) == 0) & (trials["day"] != "")
    measured = scored.predictions.merge(trials.loc[is_unloaded, [*TRIAL_KEY, "body_mass_kg"]])
    trends, alerts, limits = [], [], {}
    for (study, subject), walks in measured.groupby(["study", "subject"]):
        daily, mass_kg = walks.groupby("day")["value"].mean(), walks["body_mass_kg"].mean()
        loss_pct = 100 * loss_kg / (_DEFAULT_MASS_KG if np.isnan(mass_kg) else mass_kg)
        trend, series = follow(daily, rate, is_default)
        trend = trend.assign(
            study=study,
            subject=subject,
            measured_pct=daily.to_numpy(),
            weekly_change_kg=trend["weekly_change_pct"] * mass_kg / 100,
            limit_pct=-np.maximum(trend["noise_limit_pct"] * is_default, loss_pct),
        )
        trends.append(trend)
        alerts += [(study, subject, *alert) for alert in _alerts(trend, mass_kg, rate)]
        found = alert_limits(series, loss_pct, critical_t(series, rate) * is_default)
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


def _alerts(
    trend: pd.DataFrame, mass_kg: float, rate: float
) -> Iterator[tuple[str, str, float, float, str]]:
    last_alert = None
    for day in trend.itertuples():
        if not np.isnan(day.step_pct):
            message = (
                f"The measured force has stepped by {day.step_pct:+.1f}%, and stayed there on a "
                f"second day. Body weight does not change by over {STEP_PCT:g}% so fast: check the "
                "insoles, the shoes and any load. The trend leaves the step out."
            )
            yield day.day, "recalibrate", day.step_pct, STEP_PCT, message
        is_due = last_alert is None or np.datetime64(day.day) - last_alert >= _REPEAT_AFTER
        if day.weekly_change_pct <= day.limit_pct and is_due:
            last_alert = np.datetime64(day.day)
            in_kg = "" if np.isnan(mass_kg) else f", about {-day.weekly_change_kg:.1f} kg"
            message = (
                f"The past week's mean force is {-day.weekly_change_pct:.1f}% below that of the "
                f"week from {day.baseline_day}{in_kg} (standard error {day.uncertainty_pct:.1f}%). "
                f"This person's day-to-day variation alone would give a fall of over "
                f"{day.noise_limit_pct:.1f}% in at most {100 * rate:g}% of weeks."
            )
            yield day.day, "weight_loss", day.weekly_change_pct, day.limit_pct, message
