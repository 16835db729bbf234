"""Derives load levels, the probability of being loaded, and overload alerts from estimates."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import stats

from gait_platform.evaluation.results import Evaluation
from gait_platform.methods.carries import steady_stretches
from gait_platform.methods.exposure import DAY_KEY, KG_PER_UNIT, familiar
from gait_platform.reports.blocks import names, number, quantity
from gait_platform.study.trial import TRIAL_KEY

Range = tuple[float, float]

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
    stretches = windows.assign(half_width=windows["high"] - windows["value"]).groupby(
        steady_stretches(windows)
    )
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
    return frames.assign(level=pd.Series(starts.index[places], frames.index, "str"))


def with_loaded(
    frames: pd.DataFrame, evaluation: Evaluation, loaded_above: float | None
) -> pd.DataFrame:
    """Add the columns that `exposure.per_day` needs, from `loaded_above` if it is set, and
    otherwise from a probability learned from other people's frames."""
    if loaded_above is not None:
        ends = {"loaded": "value", "surely_loaded": "low", "possibly_loaded": "high"}
        return frames.assign(**{name: frames[end] > loaded_above for name, end in ends.items()})
    known = evaluation.frames.merge(evaluation.details["trials"][[*TRIAL_KEY, "target"]])
    values, loaded = frames["value"].to_numpy(float), np.full(len(frames), 0.5)
    half_widths = frames["high"].to_numpy(float) - values
    groups = frames.groupby(["subject", frames["is_personal"].eq(True)]).indices
    for (subject, is_personal), positions in groups.items():
        others = known[known["subject"] != subject]
        alike = others[others["is_personal"] == is_personal]
        is_enough = (
            alike["target"].nunique() > 1 and alike.groupby(TRIAL_KEY).ngroups >= _MIN_TRIALS
        )
        alike = alike if is_enough else others
        # Scale the error by the interval's width, relative to that of the reference frames.
        median_width = (alike["high"] - alike["value"]).median()
        scales = (
            np.nan_to_num(half_widths[positions] / median_width, nan=1) if median_width > 0 else 1.0
        )
        loaded[positions] = loaded_probability(values[positions], alike, others, scales)
    return frames.assign(
        loaded=loaded, surely_loaded=loaded > 1 - _TAIL, possibly_loaded=loaded > _TAIL
    )


def loaded_probability(
    values: np.ndarray, alike: pd.DataFrame, known: pd.DataFrame, scales: np.ndarray | float = 1.0
) -> np.ndarray:
    """Return the probability of a load by Bayes' rule, with a prior of 0.5 on no load and the rest
    spread over the `known` frames' loads.

    A line fitted to the held-out frames `alike` gives the expected estimate for each load. An
    estimate at an end of the training range is treated as censored.
    """
    if alike["target"].nunique() < 2 or known["target"].max() <= 0:
        return np.full(len(values), 0.5)
    low, high = known["target"].min(), known["target"].max()
    slope, intercept = np.polyfit(alike["target"], alike["value"], 1)
    scatter = max((alike["value"] - slope * alike["target"]).std(), (high - low) / 100)
    carried = known.loc[known["target"] > 0, "target"]
    loads = np.r_[0, np.quantile(carried, (np.arange(_LOADS) + 0.5) / _LOADS, method="lower")]
    z = (values[:, None] - intercept - slope * loads) / (scatter * np.reshape(scales, (-1, 1)))
    at_ends = [np.isclose(values, end)[:, None] for end in (low, high)]
    likelihoods = np.select(
        at_ends, [_ERROR_DISTRIBUTION.cdf(z), _ERROR_DISTRIBUTION.sf(z)], _ERROR_DISTRIBUTION.pdf(z)
    )
    loaded = likelihoods[:, 1:].mean(axis=1)
    return np.asarray(loaded / (loaded + likelihoods[:, 0]))


def overload_limits(trials: pd.DataFrame, overload_pct: float, unit: str) -> pd.Series:
    """Return each subject's daily limit in the target's unit (NaN without a mass or mass unit)."""
    masses_kg = trials[trials["day"] != ""].groupby(DAY_KEY)["body_mass_kg"].mean()
    return masses_kg * overload_pct / 100 / KG_PER_UNIT.get(unit, np.nan)


def is_inside(limits: pd.Series, trained: Range) -> pd.Series:
    return limits.between(*trained, inclusive="left")


def why_no_overloads(limits: pd.Series, evaluation: Evaluation, unit: str) -> Iterator[str]:
    trained, frames = trained_range(evaluation), evaluation.frames
    frames = evaluation.trials if "lengths" in evaluation.details else frames
    half_width = (frames["high"] - frames["value"]).median()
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
    return pd.DataFrame(alerts, columns=[*DAY_KEY, "kind", "value", "threshold", "message"])


def _span(ends: Range, unit: str) -> str:
    low = "" if number(ends[0], 1) == number(ends[1], 1) else f"{number(ends[0], 1)} to "
    return low + quantity(ends[1], unit)
