"""Derives load levels, the probability of being loaded, and overload alerts from estimates."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from gait_platform.evaluation.results import Evaluation
from gait_platform.methods.carries import half_widths, steady_stretches
from gait_platform.methods.exposure import DAY_KEY, KG_PER_UNIT, familiar
from gait_platform.methods.masses import as_probabilities
from gait_platform.reports.blocks import names, number, quantity
from gait_platform.study.trial import TEXT, TRIAL_KEY

Range = tuple[float, float]

_ALERT_COLUMNS = [*DAY_KEY, "kind", "value", "threshold", "message"]
_MIN_OVERLOAD_MINUTES = 2
_LEVELS = ("light", "moderate", "heavy")
_TAIL = 0.05  # of a 90% interval
_LOADS = 20  # quantiles that represent the training loads
_MIN_TRIALS = 4
_ERROR_DISTRIBUTION = stats.t(4)  # heavy tails, because some people's errors are large


def trained_range(evaluation: Evaluation) -> Range:
    loads = evaluation.details["trials"]["target"]
    return float(loads.min()), float(loads.max())


def why_not_loaded(trained: Range, loaded_above: float | None, unit: str) -> str | None:
    """Explain why minutes loaded are omitted, if the training loads do not span the limit."""
    if trained[0] <= (loaded_above or 0) < trained[1]:
        return None
    if loaded_above is None and trained[0] > 0:
        cause, fix = "no unloaded walk was trained on", "Add walks with 0, or set `loaded_above`"
    else:
        cause = f"the limit of {quantity(loaded_above or 0, unit)} is outside the trained range"
        fix = "Add walks on both sides of it, or change `loaded_above`"
    return f"Minutes loaded are not given, as {cause} ({_span(trained, unit)}). {fix}."


def pooled(frames: pd.DataFrame, lengths: pd.DataFrame) -> pd.DataFrame:
    """Give each familiar window the estimate of its whole stretch of constant load.

    The interval narrows by the factor that was measured on held-out stretches of that length.
    """
    windows = familiar(frames)
    stretches = windows.assign(half_width=half_widths(windows)).groupby(steady_stretches(windows))
    value, half_width = (stretches[name].transform("median") for name in ("value", "half_width"))
    seconds, is_aided = stretches["duration_s"].transform("sum"), lengths["is_aided"].any()
    for curve_is_aided, curve in lengths.groupby("is_aided"):
        shares = np.minimum(curve["half_width"] / curve["half_width"].iloc[0], 1)
        is_selected = (windows["is_personal"].eq(True) & is_aided) == curve_is_aided
        half_width[is_selected] *= np.interp(
            np.log(seconds[is_selected]), np.log(curve["seconds"]), shares
        )
    low = np.maximum(value - half_width, 0 if windows["low"].min() >= 0 else -np.inf)
    found = pd.DataFrame({"value": value, "low": low, "high": value + half_width})
    return frames.assign(**{name: found[name].reindex(frames.index) for name in found})


def with_levels(frames: pd.DataFrame, levels: Mapping[str, float], trained: Range) -> pd.DataFrame:
    """Label frames by level. `levels` gives lower limits; the default is thirds of the range."""
    starts = pd.Series(levels or dict(zip(_LEVELS, np.linspace(*trained, 4)[:3], strict=True)))
    starts = starts.sort_values()
    places = np.maximum(np.searchsorted(starts, frames["value"].fillna(0), "right") - 1, 0)
    return frames.assign(level=pd.Series(starts.index[places], frames.index, TEXT))


def with_loaded(
    frames: pd.DataFrame,
    evaluation: Evaluation,
    loaded_above: float | None,
    masses: Sequence[float] = (),
) -> pd.DataFrame:
    """Add the columns that `exposure.per_day` needs, and round each estimate to any `masses`.

    Whether a frame is loaded follows from `loaded_above` if it is set, and otherwise from a
    probability that is learned from other people's frames.
    """
    if masses or loaded_above is None:
        known = evaluation.frames.merge(evaluation.details["trials"][[*TRIAL_KEY, "target"]])
        loads = np.array(masses, float) if masses else _typical_loads(known["target"])
        probabilities = _probabilities(frames, known, loads)
    if masses:
        totals, is_known = probabilities.cumsum(axis=1), frames["value"].notna()
        shares = {"value": 0.5, "low": _TAIL, "high": 1 - _TAIL}
        found = {name: loads[(totals < share).sum(axis=1)] for name, share in shares.items()}
        found = pd.DataFrame(
            found | as_probabilities(loads, probabilities, found["value"]), frames.index
        )
        frames = frames.assign(**dict(found.where(is_known, axis=0).items()), bound=None)
    if loaded_above is not None:
        ends = {"loaded": "value", "surely_loaded": "low", "possibly_loaded": "high"}
        return frames.assign(**{name: frames[end] > loaded_above for name, end in ends.items()})
    loaded = probabilities[:, loads > 0].sum(axis=1)
    return frames.assign(
        loaded=loaded, surely_loaded=loaded > 1 - _TAIL, possibly_loaded=loaded > _TAIL
    )


def _typical_loads(targets: pd.Series) -> np.ndarray:
    """Return 0, and evenly spaced quantiles of the loads above it."""
    carried = targets[targets > 0] if targets.max() > 0 else [1.0]
    return np.r_[0, np.quantile(carried, (np.arange(_LOADS) + 0.5) / _LOADS, method="lower")]


def _probabilities(frames: pd.DataFrame, known: pd.DataFrame, loads: np.ndarray) -> np.ndarray:
    """Return each frame's probability of each load, by Bayes' rule.

    If 0 is among the `loads`, it has a prior of 0.5. The other loads share the rest equally.
    """
    values, widths = frames["value"].to_numpy(float), half_widths(frames).to_numpy(float)
    weights = np.tile(np.where(loads > 0, 1, (loads > 0).sum()), (len(frames), 1)).astype(float)
    groups = frames.groupby(["subject", frames["is_personal"].eq(True)]).indices
    for (subject, is_personal), positions in groups.items():
        others = known[known["subject"] != subject]
        alike = others[others["is_personal"] == is_personal]
        if alike["target"].nunique() < 2 or alike.groupby(TRIAL_KEY).ngroups < _MIN_TRIALS:
            alike = others
        if alike["target"].nunique() > 1:
            # Scale the error by the interval's width, relative to that of the reference frames.
            usual = half_widths(alike).median()
            scales = np.nan_to_num(widths[positions] / usual, nan=1) if usual > 0 else 1.0
            ends = others["target"].min(), others["target"].max()
            weights[positions] *= _likelihoods(values[positions], alike, loads, ends, scales)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _likelihoods(
    values: np.ndarray,
    alike: pd.DataFrame,
    loads: np.ndarray,
    ends: Range,
    scales: np.ndarray | float,
) -> np.ndarray:
    """A line fitted to the held-out frames `alike` gives the expected estimate for each load.

    A second line gives the scatter, since errors tend to grow with the load. An estimate at one of
    the `ends` of the training range is treated as censored.
    """
    line = np.polyfit(alike["target"], alike["value"], 1)
    errors = (alike["value"] - np.polyval(line, alike["target"])).to_numpy()
    growth = np.polyval(np.polyfit(alike["target"], np.abs(errors), 1), loads)
    shares = np.clip(growth / max(np.abs(errors).mean(), 1e-12), 0.5, 2)
    scatter = np.maximum(errors.std() * shares * np.reshape(scales, (-1, 1)), np.ptp(ends) / 100)
    z = (values[:, None] - np.polyval(line, loads)) / scatter
    at_ends = [np.isclose(values, end)[:, None] for end in ends]
    tails = [_ERROR_DISTRIBUTION.cdf(z), _ERROR_DISTRIBUTION.sf(z)]
    return np.select(at_ends, tails, _ERROR_DISTRIBUTION.pdf(z) / scatter)


def overload_limits(trials: pd.DataFrame, overload_pct: float, unit: str) -> pd.Series:
    """Return each subject's daily limit in the target's unit (NaN without a mass or mass unit)."""
    masses_kg = trials[trials["day"] != ""].groupby(DAY_KEY)["body_mass_kg"].mean()
    return masses_kg * overload_pct / 100 / KG_PER_UNIT.get(unit, np.nan)


def is_inside(limits: pd.Series, trained: Range) -> pd.Series:
    return limits.between(*trained, inclusive="left")


def why_no_overloads(limits: pd.Series, evaluation: Evaluation, unit: str) -> Iterator[str]:
    trained, frames = trained_range(evaluation), evaluation.frames
    frames = evaluation.trials if "lengths" in evaluation.details else frames
    half_width = half_widths(frames).median()
    close = limits[is_inside(limits, trained) & (limits >= trained[1] - half_width)]
    if len(close):
        yield (
            f"No `overload` alert is to be expected for {names(key[1] for key in close.index)}: "
            f"with intervals of ±{quantity(half_width, unit)}, not even the heaviest trained load "
            "would lie clearly above their limit. Train on heavier loads or more people."
        )
    outside = limits[limits.notna() & ~is_inside(limits, trained)]
    if len(outside):
        yield (
            f"`overload` alerts are off for {names(outside.index.get_level_values('subject'))}: "
            f"their limit of {_span((outside.min(), outside.max()), unit)} is outside the trained "
            f"range of {_span(trained, unit)}. Train on loads on both sides of the limit."
        )
    if unit in KG_PER_UNIT and limits.isna().any():
        people = names(limits.index[limits.isna()].get_level_values("subject"))
        yield f"`overload` alerts are off for {people}: give `body_mass_kg` in subjects.csv."


def overloads(
    frames: pd.DataFrame, limits: pd.Series, overload_pct: float, unit: str, standing: str
) -> pd.DataFrame:
    """Return an alert for each day on which the whole interval was above the limit long enough."""
    alerts = []
    for key, day_frames in familiar(frames).groupby(DAY_KEY):
        over = day_frames[day_frames["low"] > (limit := limits.get(key, np.nan))]
        if (minutes := over["walked_s"].sum() / 60) >= _MIN_OVERLOAD_MINUTES:
            value, low, high = (over[name].median() for name in ("value", "low", "high"))
            is_at_top = (over["bound"] == "at least").mean() >= 0.5
            message = (
                f"The estimated load was above {overload_pct:g}% of body mass "
                f"({quantity(limit, unit)}) for {minutes:.0f} minutes of walking: typically "
                f"{quantity(value, unit)}, with a 90% interval of {number(low, 1)} to "
                f"{'at least ' * int(is_at_top)}{quantity(high, unit)}. The model is {standing}."
            )
            alerts.append((*key, "overload", value, limit, message))
    return pd.DataFrame(alerts, columns=_ALERT_COLUMNS)


def heavy_days(days: pd.DataFrame, limit_kg: float | None, standing: str) -> pd.DataFrame:
    """Return an alert for each day of `daily_exposure` whose cumulative mass is above the limit."""
    is_over = days.reindex(columns=["cumulative_mass_kg"]).iloc[:, 0] > (limit_kg or np.inf)
    alerts = [
        (
            *(day.study, day.subject, day.day, "cumulative_load", day.cumulative_mass_kg, limit_kg),
            f"An estimated {number(day.cumulative_mass_kg, 0)} kg was carried in total, against a "
            f"limit of {limit_kg:,g} kg. The 90% interval is "
            f"{number(day.cumulative_mass_low_kg, 0)} to {number(day.cumulative_mass_high_kg, 0)} "
            f"kg. The model is {standing}.",
        )
        for day in days[is_over].itertuples()
    ]
    return pd.DataFrame(alerts, columns=_ALERT_COLUMNS)


def _span(ends: Range, unit: str) -> str:
    low = "" if number(ends[0], 1) == number(ends[1], 1) else f"{number(ends[0], 1)} to "
    return low + quantity(ends[1], unit)
