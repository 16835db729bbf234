"""Compares conditions within subjects by paired t tests, with Holm's correction."""

import numpy as np
import pandas as pd
from scipy import special, stats

MIN_SUBJECTS, MAX_CONDITIONS = 3, 6
REFERENCE_NAMES = (
    *("0", "none", "no", "unloaded", "baseline", "normal", "lower half"),
    *("control", "controls", "healthy", "hc", "placebo"),
)
_COLUMNS = ["label", "condition", "reference", "outcome", "subjects", "usual", "difference", "sd"]


def compare(means: pd.DataFrame) -> pd.DataFrame:
    """Compares each condition with its label's reference condition.

    `means` has a row per `label`, `condition` and `subject`, and a column per outcome. Each paired
    t test uses the subjects who have both conditions. In the result, `usual` is the mean in the
    reference condition, and `low` and `high` are the 95% interval of `difference`. `effect` is the
    difference divided by its standard deviation (Cohen's dz), with its own interval. `p` is
    Holm-adjusted over all rows.
    """
    rows = []
    for label, of_label in means.groupby("label", sort=False):
        conditions = {
            str(name): part.set_index("subject").drop(columns=["label", "condition"])
            for name, part in of_label.groupby("condition")
        }
        order = sorted(
            conditions, key=lambda c: (c.lower() not in REFERENCE_NAMES, -len(conditions[c]))
        )
        reference, *others = order[: 1 + MAX_CONDITIONS]
        for condition in others:
            for outcome, changes in (conditions[condition] - conditions[reference]).items():
                if len(changes := changes.dropna()) >= MIN_SUBJECTS:
                    reference_mean = conditions[reference].loc[changes.index, outcome].mean()
                    figures = len(changes), reference_mean, changes.mean(), changes.std()
                    rows.append((label, condition, reference, outcome, *figures))
    results = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[4:], float))
    people, sd = results["subjects"], results.pop("sd").where(lambda sd: sd > 1e-12)
    margin, effect = (
        stats.t.isf(0.025, people - 1) * sd / np.sqrt(people),
        results["difference"] / sd,
    )
    t = effect * np.sqrt(people)
    limits = np.reshape(
        [noncentralities(*pair) for pair in zip(t, people - 1, strict=True)], (-1, 2)
    )
    return results.assign(
        low=results["difference"] - margin,
        high=results["difference"] + margin,
        effect=effect,
        effect_low=limits[:, 0] / np.sqrt(people),
        effect_high=limits[:, 1] / np.sqrt(people),
        p=holm(pd.Series(2 * stats.t.sf(t.abs(), people - 1), results.index)),
    )


def holm(p: pd.Series) -> pd.Series:
    ascending = p.dropna().sort_values()
    return (ascending * np.arange(len(ascending), 0, -1)).cummax().clip(upper=1).reindex(p.index)


def noncentralities(t: float, degrees_of_freedom: float) -> np.ndarray:
    """Returns the 95% confidence interval of the noncentrality parameter of a t statistic."""
    return np.asarray(special.nctdtrinc(degrees_of_freedom, [0.975, 0.025], t))
