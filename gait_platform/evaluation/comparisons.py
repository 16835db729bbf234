"""Differences between conditions within people, allowing for how many are looked at."""

import numpy as np
import pandas as pd
from scipy import special, stats

FEWEST_SUBJECTS, MOST_CONDITIONS = 3, 6
_USUAL = ("0", "none", "no", "unloaded", "baseline", "control", "normal", "lower half")
_COLUMNS = ["label", "condition", "reference", "outcome", "subjects", "usual", "difference", "sd"]


def compare(means: pd.DataFrame) -> pd.DataFrame:
    """`means` has a row per `label`, `condition` and `subject`, and a column per outcome.

    Each condition is set against the label's reference, by paired t tests over the people who have
    both. `low` and `high` are the 95% interval of `difference`, and `effect` is that over its
    standard deviation, with its own interval. `p` is Holm's, over all rows.
    """
    rows = []
    for label, of_label in means.groupby("label", sort=False):
        conditions = {
            str(name): part.set_index("subject").drop(columns=["label", "condition"])
            for name, part in of_label.groupby("condition")
        }
        order = sorted(conditions, key=lambda c: (c.lower() not in _USUAL, -len(conditions[c])))
        reference, *others = order[: 1 + MOST_CONDITIONS]
        for condition in others:
            for outcome, changes in (conditions[condition] - conditions[reference]).items():
                if len(changes := changes.dropna()) >= FEWEST_SUBJECTS:
                    usual = conditions[reference].loc[changes.index, outcome].mean()
                    figures = len(changes), usual, changes.mean(), changes.std()
                    rows.append((label, condition, reference, outcome, *figures))
    found = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[4:], float))
    people, sd = found["subjects"], found.pop("sd").where(lambda sd: sd > 1e-12)
    reach, effect = stats.t.isf(0.025, people - 1) * sd / np.sqrt(people), found["difference"] / sd
    t = effect * np.sqrt(people)
    ends = np.reshape(
        [_noncentralities(*pair) for pair in zip(t, people - 1, strict=True)], (-1, 2)
    )
    return found.assign(
        low=found["difference"] - reach,
        high=found["difference"] + reach,
        effect=effect,
        effect_low=ends[:, 0] / np.sqrt(people),
        effect_high=ends[:, 1] / np.sqrt(people),
        p=holm(pd.Series(2 * stats.t.sf(t.abs(), people - 1), found.index)),
    )


def holm(p: pd.Series) -> pd.Series:
    rising = p.dropna().sort_values()
    return (rising * np.arange(len(rising), 0, -1)).cummax().clip(upper=1).reindex(p.index)


def _noncentralities(t: float, freedom: float) -> np.ndarray:
    """The 95% interval of what that t statistic estimates."""
    return np.asarray(special.nctdtrinc(freedom, [0.975, 0.025], t))
