"""Computes daily load exposure: how long, how often and how much a person carried."""

import numpy as np
import pandas as pd

from gait_platform.signals import filters
from gait_platform.study.trial import TRIAL_KEY

DAY_KEY = ["study", "subject", "day"]
KG_PER_UNIT = {"kg": 1.0, "lb": 0.45359237}
_SURE = 0.95
_MIN_BOUT_S = 10
_MAX_PAUSE_S = 120  # a longer break in loaded walking starts a new bout


def with_seconds(frames: pd.DataFrame, bouts: pd.DataFrame) -> pd.DataFrame:
    """Add each frame's `duration_s`, `walked_s` and `distance_m`.

    `walked_s` is the part of the frame within walking bouts, and `distance_m` is that time
    multiplied by the bout's mean speed. Where two frames overlap, each gets half of the overlap.
    """
    frames = frames.sort_values([*TRIAL_KEY, "start_s"])
    keys, walked_s = [frames[name] for name in TRIAL_KEY], np.zeros(len(frames))
    speeds_m_s = np.full(len(frames), np.nan)
    starts_s, ends_s = frames["start_s"].astype(float), frames["end_s"].astype(float)
    # One foot's stride may lie wholly within the other's.
    latest_end_s, next_start_s = ends_s.groupby(keys).cummax(), starts_s.groupby(keys).shift(-1)
    midpoints_s = (next_start_s + latest_end_s) / 2
    lasts_s = midpoints_s.where(next_start_s < latest_end_s, latest_end_s)
    firsts_s = np.fmax(starts_s, lasts_s.groupby(keys).shift()).to_numpy()
    spans_s, bouts_by_trial = (
        bouts[["start_s", "end_s"]].to_numpy(float),
        bouts.groupby(TRIAL_KEY).indices,
    )
    for key, positions in frames.groupby(TRIAL_KEY).indices.items():
        walks_s = spans_s[bouts_by_trial.get(key, [])]
        walked_s[positions] = filters.covered_s(
            walks_s, firsts_s[positions], lasts_s.to_numpy()[positions]
        )
        if len(walks_s) and "speed_m_s" in bouts:
            middles_s = (firsts_s + lasts_s.to_numpy())[positions] / 2
            nearest = np.searchsorted(walks_s[:, 1], middles_s).clip(max=len(walks_s) - 1)
            speeds_m_s[positions] = bouts["speed_m_s"].to_numpy(float)[bouts_by_trial[key]][nearest]
    return frames.assign(
        duration_s=lasts_s - firsts_s, walked_s=walked_s, distance_m=walked_s * speeds_m_s
    )


def familiar(frames: pd.DataFrame) -> pd.DataFrame:
    return frames[~frames["is_unfamiliar"].to_numpy(bool)]


def with_carries(
    days: pd.DataFrame, carries: pd.DataFrame | None, trials: pd.DataFrame, unit: str = ""
) -> pd.DataFrame:
    """Add the totals of the carries to each day whose loaded minutes are known.

    One person's errors are correlated, so the interval of the total mass is the sum of the carries'
    interval limits. Its lower limit counts only the carries that are nearly certain.
    """
    if carries is None or "minutes_loaded" not in days:
        return days
    kg, is_sure = KG_PER_UNIT.get(unit, np.nan), carries["probability"] > _SURE
    parts = carries[DAY_KEY].assign(
        carries=1,
        carries_low=is_sure * 1,
        minutes_carried=carries["walked_s"] / 60,
        carried_distance_m=carries["distance_m"],
        cumulative_mass_kg=kg * carries["value"],
        cumulative_mass_low_kg=kg * carries["low"] * is_sure,
        cumulative_mass_high_kg=kg * carries["high"],
    )
    by_day = parts.astype(dict.fromkeys(parts.columns[3:], float)).groupby(DAY_KEY)
    totals = by_day.sum().where(by_day.count().eq(by_day.size(), axis=0))  # null if any is null
    totals = totals.reindex(pd.MultiIndex.from_frame(days[DAY_KEY]), fill_value=0.0)
    totals = totals.set_axis(days.index).where(days["minutes_loaded"].notna(), axis=0)
    if np.isnan(kg):
        totals = totals.drop(columns=totals.filter(like="_kg").columns)
    worn = trials.reindex(columns=[*DAY_KEY, "minutes_worn"]).groupby(DAY_KEY)["minutes_worn"].max()
    hours = days[DAY_KEY].join(worn, DAY_KEY)["minutes_worn"].astype(float) / 60
    return days.join(totals).assign(carries_per_hour=totals["carries"] / hours.where(hours > 0))


def per_day(
    frames: pd.DataFrame,
    bouts: pd.DataFrame,
    trials: pd.DataFrame,
    unit: str = "",
    counts_running: bool = False,
) -> pd.DataFrame:
    """Summarise walking time and load exposure for each subject and day.

    `frames` come from `with_seconds`. They may have a load (`value`), a carrying mode (`label`),
    and a probability (`loaded`) whose interval is given by `surely_loaded` and `possibly_loaded`.

    Unfamiliar frames count only towards the walked and unfamiliar minutes. Unmeasured values are
    null, as are all values of a day on which no trial `is_read`.
    """
    days = trials[trials["day"] != ""].groupby(DAY_KEY)
    walked_s = (bouts["end_s"] - bouts["start_s"]).groupby([bouts[name] for name in DAY_KEY]).sum()
    groups, is_read = frames.groupby(DAY_KEY).indices, days["is_read"].any()
    rows = []
    for key, body_mass_kg in days["body_mass_kg"].mean().items():
        row, day_frames = dict(zip(DAY_KEY, key, strict=True)), frames.iloc[groups.get(key, [])]
        scored = familiar(day_frames)
        if is_read[key]:
            framed_s = day_frames["walked_s"].sum()
            row |= {
                "minutes_walked": walked_s.get(key, 0) / 60,
                "minutes_scored": scored["walked_s"].sum() / 60,
                "minutes_unfamiliar": (framed_s - scored["walked_s"].sum()) / 60,
                "minutes_unscored": max(0, walked_s.get(key, 0) - framed_s) / 60,
            }
        if scored["label"].notna().any():
            column = "duration_s" if counts_running else "walked_s"
            row["minutes_by_mode"] = _minutes_by(scored["label"], scored[column])
        if "loaded" in scored and scored["walked_s"].sum() > 0:
            row |= _load_exposure(scored, unit, body_mass_kg)
        rows.append(row)
    return pd.DataFrame(rows, columns=None if rows else DAY_KEY)


def _minutes_by(names: pd.Series, seconds: pd.Series) -> list[dict[str, object]]:
    return [{"key": k, "value": v / 60} for k, v in seconds.groupby(names).sum().items()]


def _load_exposure(frames: pd.DataFrame, unit: str, body_mass_kg: float) -> dict[str, object]:
    seconds, is_loaded = frames["walked_s"], frames["loaded"].to_numpy(float) > 0.5
    loaded_s = seconds * frames["loaded"]
    pause_s = frames["start_s"] - frames.groupby("trial")["end_s"].shift()
    starts_bout = ~(pause_s <= _MAX_PAUSE_S).to_numpy() | ~np.roll(is_loaded, 1)
    bouts_s = seconds[is_loaded].groupby(np.cumsum(starts_bout)[is_loaded]).sum()
    exposure: dict[str, object] = {
        "minutes_loaded": loaded_s.sum() / 60,
        "loaded_bouts": int((bouts_s >= _MIN_BOUT_S).sum()),
    }
    if "level" in frames and frames["level"].notna().any():
        exposure["minutes_by_level"] = _minutes_by(frames["level"], loaded_s)
        if "is_level_proven" in frames and frames["is_level_proven"].notna().any():
            exposure["is_level_proven"] = bool(frames["is_level_proven"].dropna().all())
    if unit in KG_PER_UNIT and frames["value"].notna().any():
        exposure["load_kg_minutes"] = (frames["value"] * loaded_s).sum() / 60 * KG_PER_UNIT[unit]
    if "surely_loaded" in frames:
        # One person's errors are correlated, so more frames do not narrow the interval.
        surely_s, possibly_s = (
            seconds[frames[f"{n}_loaded"]].sum() for n in ("surely", "possibly")
        )
        exposure["minutes_loaded_low"] = min(surely_s, loaded_s.sum()) / 60
        exposure["minutes_loaded_high"] = max(possibly_s, loaded_s.sum()) / 60
    if frames["value"][is_loaded].notna().any():
        mean = np.average(frames["value"], weights=loaded_s + 1e-12)
        exposure |= {
            "mean_load": mean,
            "peak_load": frames["value"][is_loaded].max(),
            "load_unit": unit or None,
            "mean_load_pct": 100 * mean * KG_PER_UNIT.get(unit, np.nan) / body_mass_kg,
        }
    return exposure
