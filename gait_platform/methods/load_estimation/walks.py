"""Converts the rows of `load_features` to the arrays that the model's parts take as inputs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from gait_platform.estimators.rows import members, trial_numbers
from gait_platform.features.load import ARRAYS, LEANS, PHASES, RMS, TILTS
from gait_platform.signals.sensors import TRUNK
from gait_platform.study.trial import TRIAL_KEY

Blocks = dict[str, np.ndarray]  # by kind of input: a row per window, with NaN for what is unknown

SHAPE = ("acc", "gyr", "timing")
_SIZES = [f"{sensor}_{name}" for sensor in TRUNK for name in RMS.values()]
_SHARES = ["stance_pct", "double_support_pct"]
_OTHER_PACE = ["speed_m_s", *(f"leg_{name}" for name in RMS.values())]


def wearers(trials: pd.DataFrame) -> list[str]:
    return [f"{a}/{b}" for a, b in zip(trials["study"], trials["subject"], strict=True)]


@dataclass(frozen=True, eq=False)
class Walks:
    """Windows by trial. `trials` has each trial's key, `target` and `is_baseline`, and `numbers`
    gives each window's trial."""

    trials: pd.DataFrame
    numbers: np.ndarray
    seconds: np.ndarray
    blocks: Blocks

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Self:
        numbers = trial_numbers(rows)
        firsts = np.unique(numbers, return_index=True)[1]
        trials = {name: rows[name].to_numpy()[firsts] for name in TRIAL_KEY}
        for name, absent in (("target", np.nan), ("is_baseline", False)):
            values = rows[name].to_numpy()[firsts] if name in rows else np.full(len(firsts), absent)
            trials[name] = values.astype(type(absent))
        seconds = rows["strides"].to_numpy(float) * rows["stride_s"].to_numpy(float)
        return cls(pd.DataFrame(trials), numbers, seconds, _blocks(rows))

    @cached_property
    def groups(self) -> list[np.ndarray]:
        """Each trial's windows."""
        return members(self.numbers)

    @cached_property
    def shape(self) -> np.ndarray:
        return np.hstack([self.blocks[kind] for kind in SHAPE])

    @property
    def is_labelled(self) -> np.ndarray:
        return self.trials["target"].notna().to_numpy()

    def only(self, is_wanted: np.ndarray) -> "Walks":
        """Select the wanted trials. They keep their medians, which no other trial affects."""
        if is_wanted.all():
            return self
        rows = is_wanted[self.numbers]
        part = Walks(
            self.trials[is_wanted].reset_index(drop=True),
            (np.cumsum(is_wanted) - 1)[self.numbers[rows]],
            self.seconds[rows],
            {name: x[rows] for name, x in self.blocks.items()},
        )
        vars(part)["trial_blocks"] = {name: x[is_wanted] for name, x in self.trial_blocks.items()}
        return part

    @cached_property
    def trial_blocks(self) -> Blocks:
        """The median of each trial's windows."""
        return {name: medians(x, self.groups) for name, x in self.blocks.items()}

    @cached_property
    def days(self) -> np.ndarray:
        """Each trial's date as a number, or NaN if it has none."""
        dates = pd.to_datetime(self.trials["day"].astype(str).str[:10], "coerce", format="%Y-%m-%d")
        return np.asarray((dates - pd.Timestamp(0)).dt.days, float)


def known_mean(x: np.ndarray) -> np.ndarray:
    """Return each column's mean, ignoring NaN. A column with no values gives NaN."""
    counts = np.sum(~np.isnan(x), axis=0)
    return np.where(counts > 0, np.nansum(x, axis=0) / np.maximum(counts, 1), np.nan)


def medians(x: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """Return each group's column medians, with NaN where most values are missing."""
    found = [median_along(x[group]) for group in groups]
    return np.array(found).reshape(len(groups), x.shape[1])


def median_along(x: np.ndarray) -> np.ndarray:
    """Return medians along the first axis, several times faster than NumPy does for few rows."""
    ordered, counts = np.sort(x, axis=0), np.sum(~np.isnan(x), axis=0)
    middles = np.take_along_axis(ordered, np.stack([(counts - 1) // 2, counts // 2]), axis=0)
    return np.where(2 * counts >= len(x), middles.mean(axis=0), np.nan)


def _blocks(rows: pd.DataFrame) -> Blocks:
    """Group the features by kind. The `SHAPE` blocks are invariant to time scaling and rotation."""
    scalars = ["stride_s", "force_n", *_SHARES, *_OTHER_PACE, *PHASES, *LEANS, *TILTS]
    values = {name: _column(rows, name, ARRAYS.get(name, 0)) for name in [*scalars, *ARRAYS]}
    totals = {name: np.linalg.norm(values[name], axis=1, keepdims=True) for name in _SIZES}

    def joined(names: list[str]) -> np.ndarray:
        return np.hstack([values[name] for name in names])

    def shape(kind: str) -> np.ndarray:
        sizes = [f"{sensor}_{RMS[kind]}" for sensor in TRUNK]
        balance = [_log(values[name]) - _log(totals[name]) for name in sizes]
        return np.hstack([*balance, joined([n for n in ARRAYS if kind in n and n not in sizes])])

    phases = np.radians(joined(PHASES))
    by_kind = {kind: [totals[f"{s}_{name}"] for s in TRUNK] for kind, name in RMS.items()}
    return {
        "acc": shape("acc"),
        "gyr": shape("gyr"),
        "timing": np.hstack([joined(_SHARES), np.cos(phases), np.sin(phases)]),
        "pace": _log(np.hstack([values["stride_s"], *by_kind["acc"]])),
        "other pace": _log(np.hstack([*by_kind["gyr"], joined(_OTHER_PACE)])),
        "force": values["force_n"],
        "lean": joined(LEANS),
        "tilt": joined(TILTS),
    }


def _column(rows: pd.DataFrame, name: str, size: int) -> np.ndarray:
    found = np.full((len(rows), size or 1), np.nan)
    if name in rows:
        cells = rows[name].to_numpy()
        if (is_known := ~pd.isna(cells)).any():
            found[is_known] = np.array(cells[is_known].tolist(), float).reshape(-1, size or 1)
    return found


def _log(x: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(x, 1e-6))
