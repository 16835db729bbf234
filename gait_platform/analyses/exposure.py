"""How long, how often and how much a person carried each day."""

import numpy as np
import pandas as pd

from gait_platform.study.model import TRIAL_KEY

DAY_KEY = ["study", "subject", "day"]
KG_PER_UNIT = {"kg": 1.0, "lb": 0.45359237}
SHORTEST_BOUT_S = 10
LONGEST_PAUSE_S = 120  # a longer break in loaded walking starts a new bout


def with_own_seconds(frames: pd.DataFrame) -> pd.DataFrame:
    """Adds `own_s`, which shares the time where two frames overlap between them."""
    frames = frames.sort_values([*TRIAL_KEY, "start_s"])
    trials = frames.groupby(TRIAL_KEY)
    before = (trials["end_s"].shift() - frames["start_s"]).clip(lower=0).fillna(0)
    after = (frames["end_s"] - trials["start_s"].shift(-1)).clip(lower=0).fillna(0)
    return frames.assign(
        own_s=(frames["end_s"] - frames["start_s"] - (before + after) / 2).clip(lower=0)
    )


def per_day(
    frames: pd.DataFrame, bouts: pd.DataFrame, trials: pd.DataFrame, unit: str = ""
) -> pd.DataFrame:
    """`frames` may have `is_loaded`, a load as `value`, and a mode as `label`.

    Unfamiliar frames count as walked and as unfamiliar, and as nothing else.
    """
    days = trials[trials["day"] != ""].groupby(DAY_KEY)[["body_mass_kg"]].mean()
    walked_s = (bouts["end_s"] - bouts["start_s"]).groupby([bouts[name] for name in DAY_KEY]).sum()
    frames = with_own_seconds(frames)
    groups = frames.groupby(DAY_KEY).indices
    rows = []
    for key, body_mass_kg in days["body_mass_kg"].items():
        own = frames.iloc[groups.get(key, [])]
        is_unfamiliar = own["is_unfamiliar"].to_numpy(bool)
        row = dict(zip(DAY_KEY, key, strict=True)) | {
            "minutes_walked": walked_s.get(key, 0) / 60,
            "minutes_scored": own["own_s"][~is_unfamiliar].sum() / 60,
            "minutes_unfamiliar": own["own_s"][is_unfamiliar].sum() / 60,
        }
        rows.append(row | _carried(own[~is_unfamiliar], unit, body_mass_kg))
    return pd.DataFrame(rows, columns=None if rows else DAY_KEY)


def _carried(frames: pd.DataFrame, unit: str, body_mass_kg: float) -> dict[str, object]:
    carried: dict[str, object] = {}
    if frames["label"].notna().any():
        minutes = frames.groupby("label")["own_s"].sum() / 60
        carried["minutes_by_mode"] = [
            {"key": mode, "value": value} for mode, value in minutes.items()
        ]
    if "is_loaded" not in frames:
        return carried
    is_loaded = frames["is_loaded"].to_numpy(bool)
    loaded = frames[is_loaded]
    pause_s = frames["start_s"] - frames.groupby("trial")["end_s"].shift()
    starts_bout = ~(pause_s <= LONGEST_PAUSE_S).to_numpy() | ~np.roll(is_loaded, 1)
    bouts_s = loaded["own_s"].groupby(np.cumsum(starts_bout)[is_loaded]).sum()
    carried |= {
        "minutes_loaded": loaded["own_s"].sum() / 60,
        "loaded_bouts": int((bouts_s >= SHORTEST_BOUT_S).sum()),
    }
    if loaded["value"].notna().any():
        mean = np.average(loaded["value"], weights=loaded["own_s"] + 1e-9)
        carried |= {
            "mean_load": mean,
            "peak_load": loaded["value"].max(),
            "load_unit": unit or None,
        }
        carried["mean_load_pct"] = 100 * mean * KG_PER_UNIT.get(unit, np.nan) / body_mass_kg
    return carried
