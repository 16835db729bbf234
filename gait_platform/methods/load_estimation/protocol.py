"""Leave one subject out, with everything that is learned learned inside each fold."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.errors import TrainingError, count
from gait_platform.evaluation import splits
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.metrics import Metrics, accuracy, auc, correlation, mean_over
from gait_platform.evaluation.permutation import PermutationTest, permutation_test
from gait_platform.evaluation.refitting import learning_curve, refitted, subject_groups
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset, Evaluation, Tables
from gait_platform.evaluation.rivals import constant_errors, pace_estimates
from gait_platform.methods.load_estimation import scores as scoring
from gait_platform.methods.load_estimation.estimator import LoadEstimator
from gait_platform.methods.load_estimation.fusion import COMBINATIONS, REGRESSORS
from gait_platform.methods.load_estimation.refitting import QuickLoadModel
from gait_platform.methods.load_estimation.scores import Person
from gait_platform.study.model import TRIAL_KEY

MODEL, PERSONAL = "fused 1,2,3", "personal"
_FEWEST_SUBJECTS = 3
_MINUTES = (1, 1.5, 2, 3, 5, 8, 12, 20)
_SEGMENTS = 50  # per trial and duration
_ESTIMATE = ["value", "low", "high", "bound", "is_personal"]
_PACE = ["stride_s", "log_trace"]


def evaluate(
    estimator: LoadEstimator, data: Dataset, target: str, map_folds: splits.FoldMap
) -> tuple[LoadEstimator, Evaluation]:
    labelled = data.rows[data.rows["target"].notna()]
    people = estimator.people(labelled, labelled["target"])
    _require_enough(people, target, estimator.step)
    # A baseline walk with no target is unloaded. It calibrates its wearer and trains nothing.
    baseline = data.rows[data.rows["is_baseline"]]
    calibrations = estimator.people(baseline, baseline["target"].fillna(0))
    subjects = [_subject(person) for person in people]
    folds = [*splits.subject_folds(subjects), []]  # the last leaves nobody out: it is the model
    *held_out, (model, _) = map_folds(
        partial(_fold, estimator, people, calibrations, _pack(labelled)), folds
    )
    trials, frames, durations = (
        pd.concat([tables[name] for _, tables in held_out], ignore_index=True)
        for name in ("trials", "frames", "durations")
    )
    trials["group"] = load_groups(trials["target"])
    trials = _with_simple_rival(trials, data.rows)
    exchanged = design(pd.concat([person.rows for person in people], ignore_index=True))
    quick = QuickLoadModel(people, exchanged.trials)
    test = permutation_test(exchanged, refitted(quick, subject_groups(exchanged.trials)), map_folds)
    metrics, evidence = _metrics(trials, splits.subject_protocol(subjects), test)
    details = {
        "learning_curve": learning_curve(
            quick, exchanged.trials, exchanged.trials["target"].to_numpy(), map_folds
        ),
        "trials": trials,
        "durations": _by_duration(durations),
        "features": _mean_features(people, trials),
    }
    notes = _notes(data, trials, model)
    return model, Evaluation(
        metrics, evidence, trials[[*TRIAL_KEY, *_ESTIMATE]], frames, details, notes
    )


def design(trials: pd.DataFrame) -> Relabellings:
    """Baseline walks keep their labels, unless they are all that differs from the other walks."""
    is_baseline = trials["is_baseline"].astype(bool)
    is_fixed = is_baseline & (trials.loc[~is_baseline, "target"].nunique() > 1)
    return Relabellings(trials.assign(is_fixed=is_fixed))


def load_groups(target: pd.Series) -> pd.Series:
    """0, 1 and 2 for low, moderate and heavy: the values themselves if few, else thirds."""
    values = np.unique(target)
    if len(values) <= 3:
        return pd.Series(np.searchsorted(values, target), target.index)
    cuts = np.unique(np.quantile(target, [1 / 3, 2 / 3], method="lower"))
    return pd.Series(np.searchsorted(cuts[cuts < values[-1]], target), target.index)


def _require_enough(people: list[Person], target: str, step: float | None) -> None:
    if len(people) < _FEWEST_SUBJECTS:
        raise TrainingError(
            f"{count(len(people), 'subject')} gave 60 s of unbroken walking with a value of "
            f"`{target}`, and {_FEWEST_SUBJECTS} are needed to test on people the model has not "
            "seen. Add labelled walks, or name more `studies`."
        )
    values = np.unique(np.concatenate([person.y for person in people]))
    if len(values) < 2:
        raise TrainingError(
            f"`{target}` is {values[0]:g} in every usable trial. Add walks with another value."
        )
    if step and np.ptp(values) / step > 200:
        raise TrainingError(
            f"steps of {step:g} would cut `{target}` over 200 times. Set a larger `step`."
        )


def _subject(person: Person) -> str:
    return str(person.rows["subject"].iloc[0])


def _pack(rows: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The walking frames, with their features as one array, which travels to a worker quickly."""
    walking = rows[rows["is_walking"]]
    return walking[[*TRIAL_KEY, "start_s", "end_s", "is_baseline"]], scoring.feature_matrix(walking)


def _fold(
    estimator: LoadEstimator,
    people: list[Person],
    calibrations: list[Person],
    walking: tuple[pd.DataFrame, np.ndarray],
    left_out: list[str],
) -> tuple[LoadEstimator | None, Tables]:
    others = [person for person in people if _subject(person) not in left_out]
    model = clone(estimator).fit_people(others)
    for person in calibrations:
        if not left_out or _subject(person) in left_out:
            model.calibrate(person)
    if not left_out:
        return model, {}
    known = pd.concat([person.rows for person in others])
    later = known.loc[~known["is_baseline"], "target"]
    trials, durations = [], []
    for person in (person for person in people if _subject(person) in left_out):
        frames = model.scorer_.score(person.x)
        scores = scoring.pool(frames, person.trials)
        variants = {
            f"{regressor} {sets}": column
            for sets, fusion in model.fusions_.items()
            for regressor, column in zip(REGRESSORS, fusion.predict_each(scores).T, strict=True)
        }
        trivial = {
            "median": known["target"].median(),
            "later_median": (later if len(later) else known["target"]).median(),
        }
        has_baseline = [
            f"{study}/{_subject(person)}" in model.anchors_ for study in person.rows["study"]
        ]
        sizes = {
            "frames": [len(positions) for positions in person.trials],
            "has_baseline": has_baseline,
        }
        extra = pd.DataFrame(variants | trivial | sizes)
        trials.append(
            pd.concat([person.rows, model.estimates(person.rows, scores, "trial"), extra], axis=1)
        )
        durations += _segment_errors(model, person, frames)
    rows, x = walking
    is_left_out = rows["subject"].isin(left_out).to_numpy()
    rows, scores = rows[is_left_out], model.scorer_.score(x[is_left_out])
    return None, {
        "trials": pd.concat(trials),
        "frames": rows.drop(columns="is_baseline").join(model.estimates(rows, scores, "frame")),
        "durations": pd.DataFrame(durations, columns=["frames", "minutes", *REGRESSORS]),
    }


def _segment_errors(
    model: LoadEstimator, person: Person, frames: scoring.Scores
) -> list[tuple[float, ...]]:
    """Figure 12: the mean error over stretches of each duration, spread evenly over each trial."""
    fusion, rows = model.fusions_["1,2,3"], []
    for trial in person.trials:
        for minutes in _MINUTES:
            size = round(2 * minutes - 1)
            if size <= len(trial):
                firsts = np.unique(np.linspace(0, len(trial) - size, _SEGMENTS).round().astype(int))
                estimates = fusion.predict_stretches(
                    frames, trial[firsts[:, None] + np.arange(size)]
                )
                rows.append(
                    (len(trial), minutes, *np.abs(estimates - person.y[trial[0]]).mean(axis=0))
                )
    return rows


def _by_duration(errors: pd.DataFrame) -> pd.DataFrame:
    """Over the same trials at every duration: the longer half."""
    sizes = errors.loc[errors["minutes"] == 1, "frames"]
    longest = errors.loc[2 * errors["minutes"] - 1 <= sizes.median(), "minutes"].max()
    kept = errors[(errors["minutes"] <= longest) & (errors["frames"] >= 2 * longest - 1)]
    return kept.groupby("minutes", as_index=False)[list(REGRESSORS)].mean()


def _mean_features(people: list[Person], trials: pd.DataFrame) -> pd.DataFrame:
    """Figures 7 to 9: each group's mean of its trials' means, as it is and as z-scores."""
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


def _with_simple_rival(trials: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Adds its estimates: `simple`, and `later_simple` from the change since the baseline walk."""
    rows = rows[rows["is_walking"] | ~rows.groupby(TRIAL_KEY)["is_walking"].transform("any")]
    x = trials[TRIAL_KEY].join(rows.groupby(TRIAL_KEY)[_PACE].median(), on=TRIAL_KEY)[_PACE]
    trials = trials.assign(simple=pace_estimates(trials, x.to_numpy(), trials["target"].to_numpy()))
    later, wearer = _later(trials), ["study", "subject"]
    baseline = rows[rows["is_baseline"]].fillna({"target": 0})
    usual = later[wearer].join(baseline.groupby(wearer)[[*_PACE, "target"]].mean(), on=wearer)
    change, added = x.loc[later.index] - usual[_PACE], later["target"] - usual["target"]
    estimates = pace_estimates(later, change.to_numpy(), added.to_numpy())
    return trials.assign(later_simple=usual["target"] + estimates)


def _metrics(
    trials: pd.DataFrame, protocol: str, test: PermutationTest
) -> tuple[pd.DataFrame, Evidence]:
    metrics, judged, tasks = Metrics(), judged_trials(trials), contrasts(trials)
    headline = PERSONAL if _is_personal(trials) else protocol

    def add(protocol: str, variant: str, tested: pd.DataFrame, estimates: pd.Series) -> None:
        error = mean_over((estimates - tested["target"]).abs(), tested["subject"])
        metrics.add(protocol, variant, "mae", error, (protocol, variant) == (headline, "model"))
        if variant != "baseline":
            metrics.add(protocol, variant, "r", correlation(estimates, tested["target"]))

    def add_rivals(protocol: str, tested: pd.DataFrame, prefix: str) -> None:
        add(protocol, "baseline", tested, tested[f"{prefix}median"])
        add(protocol, "simple", tested, tested[f"{prefix}simple"])
        error = mean_over(constant_errors(tested["target"]), tested["subject"])
        metrics.add(protocol, "constant", "mae", error)
        metrics.add_counts(protocol, tested)

    add_rivals(protocol, trials, "")
    for column in (f"{regressor} {sets}" for sets in COMBINATIONS for regressor in REGRESSORS):
        variant = "model" if column == MODEL else column
        add(protocol, variant, trials, trials[column])
        for metric, sides in tasks.items():
            metrics.add(
                protocol, variant, metric, auc(*(side[column].to_numpy() for side in sides))
            )
    if len(later := _later(trials)):
        add(PERSONAL, "model", later, later["value"])
        add(PERSONAL, "bias kept", later, later[MODEL])
        add_rivals(PERSONAL, later, "later_")
    covered = accuracy(is_covered(judged), judged["subject"])
    metrics.add(headline, "model", "interval_coverage", covered)
    metrics.add(headline, "model", "interval_width", (judged["high"] - judged["low"]).mean())
    errors = judged[TRIAL_KEY].assign(
        model=(judged["value"] - judged["target"]).abs(),
        simple=(judged["simple"] - judged["target"]).abs(),
        constant=constant_errors(judged["target"]),
    )
    evidence = Evidence.of("mean absolute error", errors, test)
    evidence.add_p(metrics, headline)
    return metrics.table(), evidence


def judged_trials(trials: pd.DataFrame) -> pd.DataFrame:
    """Those behind the headline, with the `value` and the `simple` estimate that it goes by.

    Where wearers have a baseline walk, the estimates in use have their bias removed, so it is their
    other walks. If those all have one load, that would test nothing, so the bias is left in.
    """
    if _is_personal(trials):
        return _later(trials).assign(simple=lambda later: later["later_simple"])
    shift = trials[MODEL] - trials["value"]
    return trials.assign(**{end: trials[end] + shift for end in ("value", "low", "high")})


def is_covered(trials: pd.DataFrame) -> pd.Series:
    return trials["target"].between(trials["low"] - 1e-9, trials["high"] + 1e-9)


def _later(trials: pd.DataFrame) -> pd.DataFrame:
    return trials[trials["has_baseline"] & ~trials["is_baseline"]]


def _is_personal(trials: pd.DataFrame) -> bool:
    return bool(_later(trials)["target"].nunique() > 1)


def contrasts(trials: pd.DataFrame) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """Table VI's detection tasks, as their positive and negative trials."""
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


def _notes(data: Dataset, trials: pd.DataFrame, model: LoadEstimator) -> list[str]:
    notes = []
    if data.rows["sensor"].nunique() > 1:
        notes.append(
            "Some trials have a chest sensor and others only a pelvis one; the model mixes them."
        )
    if data.trials["is_baseline"].any():
        if lacking := sorted(set(trials.loc[~trials["has_baseline"], "subject"])):
            notes.append(
                f"No usable baseline walk, and so no bias removal, for: {', '.join(lacking)}."
            )
        if _later(trials)["target"].nunique() == 1:
            notes.append(
                "All walks after a baseline walk have one value, so the figures are without bias "
                "removal, and the estimates that have it are untested. Add walks with another."
            )
        if not model.removes_bias_:
            notes.append(
                "Removing the personal bias made the training estimates worse, so it is left in."
            )
    return notes
