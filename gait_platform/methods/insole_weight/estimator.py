"""Estimates weight change by comparing insole force with each person's calibration walks."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from gait_platform.estimators.rows import RowEstimator
from gait_platform.features.table import Preset
from gait_platform.study.trial import TEXT, TRIAL_KEY

MIN_STRIDES = 10
REPEATABILITY_PCT = 1.2  # standard deviation between one person's walks, until their own is known
STEP_PCT = 4.0  # body weight cannot change this much overnight
WALKING = ("walking", "walk")
_Z_90 = 1.645
_MARGIN = 0.1


class WeightBaseline(RowEstimator):
    """Measures a person's change of weight, in percent, from the force under their insoles.

    It takes the rows of `insole_features`, one per stride of each foot, and needs no labels: fit it
    on calibration walks. One model holds the baselines of all subjects. An insole also weighs
    clothes and anything carried. The rows need the key columns `study`, `subject`, `day` and
    `trial`, a unique index, and time order within each trial.

    Parameters
    ----------
    preset
        "default", or "paper" for the published method.
    walking
        The activity classes that mean level walking (case-insensitive), if `fit` gets a classifier.

    Attributes
    ----------
    bands_
        By subject, the [low, high] of `var2_g4` and `stride_s` in calibration: from the lowest
        lower quartile of any walk to the highest upper quartile.
    usual_
        By subject, the mean calibration force in N, under "both", "left" and "right" where
        measured. Other subjects are not scored.

    Notes
    -----
    Only walking strides within the subject's band count. The band limits Var2, the moving variance
    of the squared acceleration. Without an accelerometer, it selects steady stride times instead.
    For each stride::

        value = 100 * (force / calibration force - 1)

    `paper` takes the mean of the sensors' maxima as the force, and widens the band by 10%.
    `default` takes the mean force over the stride, which equals the weight however one walks: of
    both feet where both are measured, and otherwise of the one. It widens the band by 30%, and
    always requires a steady stride time within its band too.

    References
    ----------
    E. Campo, D. Brulin, Y. Charlon and E. Bouzbib, "Activity recognition by classification method
    for weight variation measurement with an insole device for monitoring frail people".

    Examples
    --------
    After `gait demo`:

    >>> from gait_platform.store import open_warehouse
    >>> with open_warehouse() as warehouse:
    ...     rows = warehouse.sql("FROM sim_weight.insole_features ORDER BY start_s").df()
    >>> is_calibration = rows["calibration"].fillna(False).astype(bool)
    >>> model = WeightBaseline().fit(rows[is_calibration])
    >>> trials = model.predict_trials(rows[~is_calibration])
    """

    def __init__(self, preset: Preset = "default", walking: Sequence[str] = WALKING) -> None:
        self.preset = preset
        self.walking = walking

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a model of format 1 so that its scores do not change."""
        earlier: dict[str, Any] = {
            "walking": WALKING,
            "activity_": None,
            "screened_": [],
            "step_pct_": np.inf,
        }
        super().__setstate__(earlier | state if "usual_" in state else state)

    def fit(self, rows: pd.DataFrame, y: None = None, activity: RowEstimator | None = None) -> Self:
        """Learns each subject's normal walking band and mean force, and returns the estimator.

        Parameters
        ----------
        rows
            Rows of `insole_features` from calibration walks, with the key columns. A subject needs
            10 walking strides within the band.
        y
            Ignored.
        activity
            A fitted `ActivityClassifier`. Only the strides that it classifies as `walking` are
            used, except for a subject with fewer than 10 such strides in calibration.
        """
        self.activity_, self.step_pct_ = activity, STEP_PCT if self.preset == "default" else np.inf
        found = rows.loc[self._is_level(rows), "subject"].value_counts() if activity else {}
        self.screened_ = [subject for subject, n in found.items() if n >= MIN_STRIDES]
        self.bands_: dict[str, dict[str, list[float]]] = {}
        self.usual_: dict[str, dict[str, float]] = {}
        for subject, strides in self._walked(rows).groupby("subject"):
            self.bands_[subject] = {
                gate: _band(strides, gate)
                for gate in ("var2_g4", "stride_s")
                if strides[gate].notna().any()
            }
            measures = self._measures(strides[self._in_band(strides, subject)])
            if len(measures) >= MIN_STRIDES:
                self.usual_[subject] = {
                    str(k): float(v) for k, v in measures.mean().dropna().items() if v > 0
                }
        return self

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Measures each walking stride within the band, for the subjects who have a baseline.

        Parameters
        ----------
        rows
            Rows of `insole_features`, with the key columns.

        Returns
        -------
        One row per scored stride, under its index in `rows`, with:

        value
            The change in force from calibration, in percent.
        """
        parts = [pd.Series(dtype=float)]
        for subject, strides in self._walked(rows).groupby("subject"):
            if baseline := self.usual_.get(subject):
                measures = self._measures(strides[self._in_band(strides, subject)])
                changes = 100 * (measures[list(baseline)] / pd.Series(baseline) - 1)
                parts.append(changes.bfill(axis=1).iloc[:, 0].dropna())
        return pd.concat(parts).to_frame("value")

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Measures each trial that has at least 10 scored strides.

        Parameters
        ----------
        rows
            Rows of `insole_features`, with the key columns.

        Returns
        -------
        One row per scored trial, with `study`, `subject`, `day`, `trial` and:

        value
            The mean change in force from calibration, in percent.
        strides
            The number of strides in that mean.
        low, high
            A 90% interval, from the mean's standard error and an assumed standard deviation of
            1.2% between walks, for this walk and for the calibration. Under `default` it
            extends to zero for a change of over 4%, which could be a level shift in the sensors.
        """
        values = self.predict_frames(rows).join(rows[TRIAL_KEY]).groupby(TRIAL_KEY)["value"]
        trials = values.agg(value="mean", error="sem", strides="size").reset_index()
        trials = trials[trials["strides"] >= MIN_STRIDES].reset_index(drop=True)
        half_width = _Z_90 * np.sqrt(trials["error"] ** 2 + 2 * REPEATABILITY_PCT**2)
        low, high = trials["value"] - half_width, trials["value"] + half_width
        may_be_step = trials["value"].abs() > self.step_pct_
        return trials.drop(columns="error").assign(
            low=low.mask(may_be_step, low.clip(upper=0)),
            high=high.mask(may_be_step, high.clip(lower=0)),
        )

    def _walked(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows[rows["is_walking"].to_numpy(bool)]
        is_screened = rows["subject"].isin(self.screened_).to_numpy()
        return rows[~is_screened | self._is_level(rows)] if is_screened.any() else rows

    def _is_level(self, rows: pd.DataFrame) -> np.ndarray:
        labels = pd.Series(self.activity_.predict(rows) if self.activity_ else "", dtype=TEXT)
        is_level = labels.str.lower().isin([name.lower() for name in self.walking]).to_numpy()
        return is_level & rows["is_walking"].to_numpy(bool)

    def _in_band(self, rows: pd.DataFrame, subject: str) -> pd.Series:
        bands = self.bands_[subject]
        # Mean force needs only a level, steady walk, so its margin is three times as wide.
        stretch = 1 + (3 if self.preset == "default" else 1) * _MARGIN
        inside = {
            gate: rows[gate].between(low / stretch, high * stretch)
            for gate, (low, high) in bands.items()
        }
        pace = rows.groupby([*TRIAL_KEY, "side"])["stride_s"].transform(
            lambda s: s.rolling(5, 1).median()
        )
        is_steady = inside["stride_s"] & ((rows["stride_s"] / pace - 1).abs() < _MARGIN)
        if "var2_g4" not in inside:
            return is_steady
        by_var2 = inside["var2_g4"] & (is_steady | (self.preset == "paper"))
        return by_var2.where(rows["var2_g4"].notna(), is_steady)

    def _measures(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return one column for each measure of a stride's force, in order of preference."""
        one_foot = (
            rows["sensor_max_n"]
            if self.preset == "paper"
            else rows["force_area_n_s"] / rows["stride_s"]
        )
        sides = {side: one_foot.where(rows["side"] == side) for side in ("left", "right")}
        both = {} if self.preset == "paper" else {"both": rows["both_feet_force_n"]}
        return pd.DataFrame(both | sides).astype(float)


def _band(rows: pd.DataFrame, gate: str) -> list[float]:
    """Return the range from the lowest lower quartile of any walk to the highest upper one."""
    walks = rows.groupby(TRIAL_KEY)[gate]
    return [float(walks.quantile(0.25).min()), float(walks.quantile(0.75).max())]
