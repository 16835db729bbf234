"""Builds the tables of asymmetry alerts, daily trends and smallest detectable changes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gait_platform.errors import count
from gait_platform.evaluation.results import Scored, Tables, is_among
from gait_platform.methods.asymmetry import limits
from gait_platform.methods.exposure import DAY_KEY
from gait_platform.monitoring.baseline import Baseline, day_numbers
from gait_platform.monitoring.episodes import REPEAT_AFTER_DAYS
from gait_platform.monitoring.monitor import Monitor
from gait_platform.monitoring.power import MONTH_DAYS, smallest_lasting_change
from gait_platform.monitoring.scatter import Scatter

KIND = "asymmetry"
_MONITOR = Monitor(tests_trend=False)
_INDEX_WORDS = {  # what changed on the side that is named
    "si_std": "that foot's acceleration varied about {:.0f}% more",
    "si_mean": "that foot's acceleration was about {:.0f}% larger",
    "si_step_time": "that foot's step took about {:.0f}% longer",
    "si_stance_time": "that foot stayed on the ground about {:.0f}% longer",
}
_ALERT_COLUMNS = [*DAY_KEY, "kind", "side", "value", "threshold", "message"]
_UNFAMILIAR_NOTE = (
    " The walk is unlike the baseline in other ways too (its pace, or the rhythm of both legs), so "
    "the ground or the activity may be the cause."
)
Alert = tuple[str, str, float, float, str]  # its day, side, value, threshold and message


def findings(scored: Scored, rate: float, daily_rate: float | None) -> Tables:
    """Build the tables. `rate` is the false-alarm rate per walk, used only if the model's threshold
    does not imply one."""
    walks, trials = scored.predictions, scored.trials
    walks = walks[~is_among(walks, trials[trials["is_baseline"]])]
    baselines = scored.evaluation.details["baselines"] if scored.evaluation else trials[:0]
    alerts, trends, limit_rows = [], [], []
    for (study, subject), _ in trials.groupby(["study", "subject"]):
        person = {"study": study, "subject": subject}
        found: list[Alert] = []
        smallest: dict[str, Any] = {}
        for baseline, baseline_walks in _by_baseline(baselines, walks, subject):
            smallest = _single_walk_limits(baseline, rate)
            if "variance" not in baseline:
                found += _walk_alerts(baseline_walks, rate)
            elif np.isfinite(baseline["threshold"]):
                day_alerts, trend, smallest = _monitor_days(baseline, baseline_walks, daily_rate)
                found += day_alerts
                trends += [trend.assign(**person)] * bool(len(trend))
        alerts += [(study, subject, day, KIND, *evidence) for day, *evidence in sorted(found)]
        limit_rows += [person | {"kind": KIND} | smallest] * bool(scored.evaluation)
    return {
        "alerts": pd.DataFrame(alerts, columns=_ALERT_COLUMNS),
        "asymmetry_trend": pd.concat(trends or [pd.DataFrame(columns=DAY_KEY)], ignore_index=True),
        "alert_limits": pd.DataFrame(limit_rows),
    }


def _by_baseline(
    known: pd.DataFrame, walks: pd.DataFrame, subject: str
) -> Iterator[tuple[pd.Series, pd.DataFrame]]:
    """Yield each baseline in time order with its walks. Undated walks belong to the latest."""
    baselines, walks = known[known["subject"] == subject], walks[walks["subject"] == subject]
    renewed = baselines["first_day"][1:] if len(baselines) > 1 else []
    days = walks["day"].replace("", "9999").to_numpy(str)
    places = np.searchsorted(np.array(renewed, str), days, "right")
    for place, (_, baseline) in enumerate(baselines.iterrows()):
        yield baseline, walks[places == place]


def _single_walk_limits(baseline: pd.Series, daily_rate: float) -> dict[str, Any]:
    if np.isnan(baseline["threshold"]):
        return {}
    found = baseline.reindex(["threshold", "smallest_change_pct", "smallest_si_std_change"])
    delay_days = 0.0 if pd.notna(found["smallest_si_std_change"]) else np.nan
    return {**found, "delay_days": delay_days, "false_alarms_per_month": MONTH_DAYS * daily_rate}


def _monitor_days(
    baseline: pd.Series, walks: pd.DataFrame, daily_rate: float | None
) -> tuple[list[Alert], pd.DataFrame, dict[str, Any]]:
    """Test each day's walks and the moving means, each at half the daily false-alarm rate."""
    rate = float(np.exp(-baseline["threshold"]))
    half = daily_rate / 2 if daily_rate else rate
    alerts = list(_walk_alerts(walks, rate, half))
    scatter = Scatter(np.sqrt(baseline["variance"]), baseline["freedom"])
    trend = pd.DataFrame()
    if len(dated := walks[walks["day"] != ""]):
        trend, scatter = _trend(_daily_means(dated, baseline["error"]), baseline, scatter, half)
        alerts += _lasting_alerts(trend, dated, {alert[0] for alert in alerts}, 2 * half)
    lasting = smallest_lasting_change(
        _MONITOR, np.ones(1), scatter, 1 / baseline["days"], half, max(_MONITOR.windows)
    )
    lasting_pct = limits.motion_pct(lasting.change, baseline["planted"])
    smallest = _single_walk_limits(baseline, min(half, rate) + half) | {
        "smallest_lasting_change_pct": lasting_pct,
        "lasting_delay_days": np.nan if np.isnan(lasting_pct) else lasting.delay_days,
    }
    return alerts, trend.assign(baseline_day=baseline["first_day"]), smallest


def _daily_means(walks: pd.DataFrame, baseline_error: float) -> pd.DataFrame:
    """Average the walks by day, weighted by inverse variance.

    A day's walks are correlated, so together they count as one walk as long as a baseline walk.
    Shorter walks add `extra_variance`.
    """
    weights = 1 / walks["si_std_error"] ** 2
    shares = weights / weights.groupby(walks["day"]).transform("sum")
    parts = {
        "walks": 1,
        "si_std_change": shares * walks["si_std_change"],
        "extra_variance": shares**2 * (1 / weights - baseline_error**2).clip(lower=0),
    }
    return pd.DataFrame(parts).groupby(walks["day"]).sum()


def _trend(
    daily: pd.DataFrame, baseline: pd.Series, scatter: Scatter, rate: float
) -> tuple[pd.DataFrame, Scatter]:
    """Return the rows of `asymmetry_trend`, and the latest day-to-day scatter."""
    changes, extra = (daily[name].to_numpy(float) for name in ("si_std_change", "extra_variance"))
    zero = Baseline.at_zero(len(daily), baseline["days"])
    course = _MONITOR.follow(day_numbers(daily.index), changes, zero, scatter, rate, extra)
    trend = daily.drop(columns="extra_variance").assign(
        lasting_days=course.window.astype(int),
        lasting_change=course.change,
        lasting_limit=course.limit,
        state=course.episodes.state,
        recovery_pct=100 * course.episodes.recovery,
    )
    return trend.reset_index(), Scatter(course.sd[-1], course.freedom[-1])


def _walk_alerts(walks: pd.DataFrame, rate: float, shared: float | None = None) -> Iterator[Alert]:
    """Yield at most one alert a day. `shared` is a false-alarm rate split among a day's walks.

    Messages say 'shifted', not 'more uneven', because a person who limps at baseline may improve.
    """
    for day, of_day in walks.groupby("day"):
        day_rate, thresholds = rate, of_day["threshold"]
        if shared:
            day_rate = min(rate, shared / len(of_day))
            thresholds = thresholds + np.log(rate / day_rate)
        if len(over := of_day[of_day["value"] > thresholds]):
            # Prefer a walk that otherwise resembles the baseline: it is stronger evidence.
            familiar = over[~over["is_unfamiliar"]] if shared else over
            place = (familiar if len(familiar) else over)["value"].idxmax()
            walk, threshold = over.loc[place], thresholds[place]
            message = (
                f"{_change(walk)} The walk scored {walk['value']:.1f}; {100 * day_rate:.2g}% of "
                f"this person's usual walks are expected above {threshold:.1f}, and {len(over)} of "
                f"the day's {count(len(of_day), 'walk')} scored above that."
            )
            yield (
                day,
                walk["label"],
                walk["value"],
                threshold,
                message + _UNFAMILIAR_NOTE * familiar.empty,
            )


def _change(walk: pd.Series) -> str:
    if walk["measure"] in _INDEX_WORDS:
        shift = _shift(walk["label"], walk["measure_change"], walk["measure"])
    elif abs(walk["si_std_change"]) < 2 * walk["si_std_error"]:
        shift = (
            "the difference between the feet's patterns of motion changed from baseline. Their "
            "relative amplitude hardly changed, so the side is uncertain."
        )
    else:
        shift = _shift("left" if walk["si_std_change"] > 0 else "right", walk["si_std_change"])
    return f"In the walk '{walk['trial']}' {shift}"


def _shift(side: str, change: float, index: str = "si_std") -> str:
    return (
        f"the balance between the feet shifted towards the {side}: relative to the other foot, "
        f"{_INDEX_WORDS[index].format(100 * abs(change))} than at baseline."
    )


def _lasting_alerts(
    trend: pd.DataFrame, walks: pd.DataFrame, alerted: set[str], daily_rate: float
) -> Iterator[Alert]:
    """Alert when a change begins and weekly while it lasts, on days when no walk alerted."""
    unfamiliar, last = walks.groupby("day")["is_unfamiliar"].mean(), None
    for day in trend.itertuples():
        is_due = last is None or np.datetime64(day.day) - last >= np.timedelta64(
            REPEAT_AFTER_DAYS, "D"
        )
        if day.day not in alerted and day.state == "changed" and is_due:
            last = np.datetime64(day.day)
            side = "left" if day.lasting_change > 0 else "right"
            message = (
                f"Over the latest {count(day.lasting_days, 'day')} with a walk, "
                f"{_shift(side, day.lasting_change)} The limit is {100 * day.lasting_limit:.0f}%. "
                f"With no change, at most {100 * daily_rate:.2g}% of days are expected to alert."
            )
            is_unlike = bool(unfamiliar[: day.day].tail(day.lasting_days).mean() > 0.5)
            evidence = abs(day.lasting_change), day.lasting_limit
            yield day.day, side, *evidence, message + _UNFAMILIAR_NOTE * is_unlike
        last = None if day.state == "recovered" else last
