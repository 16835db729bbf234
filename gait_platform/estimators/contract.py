"""Checks that an estimator follows the conventions that the platform relies on."""

import copy
from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator, clone

from gait_platform.estimators.rows import RowEstimator
from gait_platform.study.trial import TRIAL_KEY


def check_estimator(estimator: BaseEstimator, x: Any, y: Any) -> None:
    """Fits and exercises the estimator, and raises AssertionError at the first failed check."""
    from skops import io

    before, parameters = copy.deepcopy((x, y)), repr(estimator.get_params())
    model = clone(estimator).fit(x, y)
    scores, learned = _output(model, x), set(vars(model)) - set(estimator.get_params())
    _require(len(scores) > 0, "it scores none of the rows that it learned from")
    _require(all(map(_is_same, (x, y), before)), "it changes its input")
    _require(repr(model.get_params()) == parameters, "fitting changes its parameters")
    _require({name[-1] for name in learned} == {"_"}, "what it learns must have names ending in _")
    refitted = _output(copy.deepcopy(model).fit(x, y), x)
    _require(_is_same(refitted, scores), "fitting again gives another model. Set its random_state")
    try:
        stored = io.dumps(model)
        reloaded = io.loads(stored, io.get_untrusted_types(data=stored))
    except Exception as error:
        raise AssertionError(f"it cannot be saved and loaded: {error!r}") from error
    _require(_is_same(_output(reloaded, x), scores), "it scores differently once saved and loaded")
    _require(_output(model, x[:0]).empty, "it returns predictions for an empty input")
    if isinstance(model, RowEstimator):
        _check_one_trial(model, x)


def _check_one_trial(model: RowEstimator, rows: pd.DataFrame) -> None:
    among_others = model.predict_frames(rows)
    key = rows.loc[among_others.index[-1], TRIAL_KEY]
    trial = rows[(rows[TRIAL_KEY] == key).all(axis=1)]
    alone = model.predict_frames(trial.drop(columns=["target", "level"], errors="ignore"))
    expected = among_others[among_others.index.isin(trial.index)]
    is_same = _is_same(alone.convert_dtypes(), expected.convert_dtypes())
    _require(is_same, "a trial's scores depend on its label or on the other trials")
    _require(len(model.predict(trial)) == len(trial), "`predict` does not answer for every row")


def _output(model: BaseEstimator, x: Any) -> pd.DataFrame:
    if isinstance(model, RowEstimator):
        return pd.concat([model.predict_frames(x), model.predict_trials(x)])
    return pd.DataFrame((getattr(model, "predict", None) or model.decision_function)(x))


def _is_same(first: Any, second: Any) -> bool:
    try:
        pd.testing.assert_frame_equal(pd.DataFrame(first), pd.DataFrame(second), check_dtype=False)
    except AssertionError:
        return False
    return True


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise AssertionError(f"{fault}.")
