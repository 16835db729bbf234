"""Computes the evaluation metrics of held-out trials, for both presets."""

import numpy as np
import pandas as pd

from gait_platform.errors import TrainingError, count
from gait_platform.evaluation.baselines import pace_estimates
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.metrics import accuracy, auc, correlation, mean_over
from gait_platform.evaluation.permutation import Statistic
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset
from gait_platform.methods.load_estimation.fusion import COMBINATIONS, REGRESSORS
from gait_platform.methods.load_estimation.regressions import REGRESSIONS
from gait_platform.methods.load_estimation.scores import Person
from gait_platform.study.trial import TRIAL_KEY

PERSONAL = "personal"  # the protocol
UNAIDED = {"value": "unaided", "low": "unaided_low", "high": "unaided_high"}  # no calibration
FUSED = "fused 1,2,3"
PAPER_VARIANTS = [f"{regressor} {sets}" for sets in COMBINATIONS for regressor in REGRESSORS]
MIN_SUBJECTS = 3


def design(trials: pd.DataFrame) -> Relabellings:
    """Set up the permutation test. Baseline labels stay fixed unless all other loads are equal."""
    is_baseline = trials["is_baseline"].astype(bool)
    is_fixed = is_baseline & (trials.loc[~is_baseline, "target"].nunique() > 1)
    return Relabellings(trials.assign(is_fixed=is_fixed))


def load_groups(target: pd.Series) -> pd.Series:
    """Group loads as 0 (low), 1 (moderate) and 2 (heavy): by value if few, otherwise by tertile."""
    values = np.unique(target)
    if len(values) <= 3:
        return pd.Series(np.searchsorted(values, target), target.index)
    cuts = np.unique(np.quantile(target, [1 / 3, 2 / 3], method="lower"))
    return pd.Series(np.searchsorted(cuts[cuts < values[-1]], target), target.index)


def require_enough(trials: pd.DataFrame, walking: str, target: str, step: float | None) -> None:
    if (people := trials["subject"].nunique()) < MIN_SUBJECTS:
        raise TrainingError(
            f"{count(people, 'subject')} gave {walking} with a value of `{target}`, and "
            f"{MIN_SUBJECTS} are needed to test on people the model has not seen. Add labelled "
            "walks, or name more `studies`."
        )
    values = np.unique(trials["target"])
    if len(values) < 2:
        raise TrainingError(
            f"`{target}` is {values[0]:g} in every usable trial. Add walks with another value."
        )
    if step and np.ptp(values) / step > 200:
        raise TrainingError(
            f"a `step` of {step:g} gives over 200 thresholds in `{target}`. Set a larger `step`."
        )


def mean_features(people: list[Person], trials: pd.DataFrame) -> pd.DataFrame:
    """Return each load group's mean of trial means, raw and as z-scores (Figures 7 to 9)."""
    means = pd.DataFrame(
        [person.x[trial].mean(axis=0) for person in people for trial in person.trials]
    )
    keys = pd.concat([person.rows[TRIAL_KEY] for person in people], ignore_index=True)
    by_group = means.groupby(keys.merge(trials, "left", TRIAL_KEY)["group"]).mean()
    spread = np.vstack([person.x for person in people]).std(axis=0)
    scores = (by_group - means.mean()) / np.where(spread > 1e-9, spread, np.inf)
    return pd.DataFrame(
        {
            "group": by_group.index,
            "mean": list(by_group.to_numpy()),
            "z_score": list(scores.to_numpy()),
        }
    )


def constants(known: pd.DataFrame) -> dict[str, float]:
    """Return the constant guesses: the median load of all walks, and of non-baseline walks."""
    later = known.loc[~known["is_baseline"], "target"]
    return {
        "median": known["target"].median(),
        "later_median": (later if len(later) else known["target"]).median(),
    }


def with_pace_model(trials: pd.DataFrame, rows: pd.DataFrame, pace: list[str]) -> pd.DataFrame:
    """Add a pace-only model's estimates: `simple`, and `later_simple` from the change in pace since
    the baseline walk."""
    x = trials[TRIAL_KEY].join(rows.groupby(TRIAL_KEY)[pace].median(), on=TRIAL_KEY)[pace]
    trials = trials.assign(simple=pace_estimates(trials, x.to_numpy(), trials["target"].to_numpy()))
    later, wearer = later_walks(trials), ["study", "subject"]
    baseline = rows[rows["is_baseline"]].fillna({"target": 0})
    reference = later[wearer].join(baseline.groupby(wearer)[[*pace, "target"]].mean(), on=wearer)
    change, added = x.loc[later.index] - reference[pace], later["target"] - reference["target"]
    estimates = pace_estimates(later, change.to_numpy(), added.to_numpy())
    return trials.assign(later_simple=reference["target"] + estimates)


def evidence_of(
    trials: pd.DataFrame,
    protocol: str,
    statistic: Statistic,
    harness: Harness,
    labelled: pd.DataFrame,
) -> Evidence:
    """Add the metrics of the held-out `trials`, and test the `labelled` trials against chance."""
    metrics, judged, later = harness.metrics, judged_trials(trials), later_walks(trials)
    headline = PERSONAL if is_personal(trials) else protocol

    def compare(protocol: str, tested: pd.DataFrame, others: dict[str, str]) -> pd.DataFrame:
        """`others` maps further variants to the columns with their estimates."""
        errors = harness.compare_numbers(protocol, tested, is_headline=protocol == headline)
        for variant, column in {"model": "value", "simple": "simple"}.items():
            metrics.add(protocol, variant, "r", correlation(tested[column], tested["target"]))
        for variant, column in others.items():
            if column in tested and len(scored := tested[tested[column].notna()]):
                error = mean_over((scored[column] - scored["target"]).abs(), scored["subject"])
                metrics.add(protocol, variant, "mae", error)
                if variant != "baseline":
                    metrics.add(
                        protocol, variant, "r", correlation(scored[column], scored["target"])
                    )
                if len(scored) < len(tested):
                    metrics.add(protocol, variant, "trials", len(scored))
        return errors

    others = {"baseline": "median"} | {name: name for name in (*PAPER_VARIANTS, *REGRESSIONS)}
    errors = {protocol: compare(protocol, trials.assign(value=trials["unaided"]), others)}
    for column in ("unaided", *(name for name in PAPER_VARIANTS if name in trials)):
        for metric, sides in contrasts(trials).items():
            area = auc(*(side[column].dropna().to_numpy() for side in sides))
            metrics.add(protocol, "model" if column == "unaided" else column, metric, area)
    if len(later):
        others = {"baseline": "later_median", "bias kept": "unaided"}
        errors[PERSONAL] = compare(PERSONAL, later.assign(simple=later["later_simple"]), others)
    covered = accuracy(is_covered(judged), judged["subject"])
    metrics.add(headline, "model", "interval_coverage", covered)
    metrics.add(headline, "model", "interval_width", (judged["high"] - judged["low"]).mean())
    measure = "mean absolute error"
    return harness.test(headline, measure, errors[headline], design(labelled), statistic)


def judged_trials(trials: pd.DataFrame) -> pd.DataFrame:
    """Return the trials that the headline metric uses, with their `value` and `simple` estimate.

    If wearers have baseline walks, these are their other walks, with bias removed. If those all
    have the same load, that would test nothing, so all trials are used without bias removal.
    """
    if is_personal(trials):
        return later_walks(trials).assign(simple=lambda later: later["later_simple"])
    return trials.assign(**{end: trials[name] for end, name in UNAIDED.items()})


def is_covered(trials: pd.DataFrame) -> pd.Series:
    return trials["target"].between(trials["low"] - 1e-9, trials["high"] + 1e-9)


def later_walks(trials: pd.DataFrame) -> pd.DataFrame:
    return trials[trials["has_baseline"] & ~trials["is_baseline"]]


def is_personal(trials: pd.DataFrame) -> bool:
    return bool(later_walks(trials)["target"].nunique() > 1)


def contrasts(trials: pd.DataFrame) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """Return the positive and negative trials of each detection task in Table VI."""
    group = trials["group"]
    tasks = {
        "auc_low_against_rest": (group > 0, group == 0),
        "auc_moderate_against_heavy": (group == 2, group == 1),
    }
    return {
        name: (trials[high], trials[low])
        for name, (high, low) in tasks.items()
        if high.any() and low.any()
    }


def baseline_notes(data: Dataset, trials: pd.DataFrame) -> list[str]:
    notes = []
    if data.trials["is_baseline"].any():
        if lacking := sorted(set(trials.loc[~trials["has_baseline"], "subject"])):
            notes.append(
                f"No usable baseline walk, and so no bias removal, for: {', '.join(lacking)}."
            )
        if later_walks(trials)["target"].nunique() == 1:
            notes.append(
                "All walks after a baseline walk have one value, so the figures are without bias "
                "removal, and the estimates that have it are untested. Add walks with another."
            )
    return notes
