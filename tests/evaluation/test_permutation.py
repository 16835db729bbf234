from functools import partial
from itertools import permutations, product
from statistics import mode

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from gait_platform.evaluation.baselines import constant_errors
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.permutation import permutation_test, shortfall
from gait_platform.evaluation.refitting import learning_curve, refitted, subject_groups
from gait_platform.evaluation.relabelling import Relabellings


def trials_of(labels):
    """`labels` is indexed by subject, day and trial."""
    labels = np.asarray(labels)
    names = dict(
        zip(("subject", "day", "trial"), np.indices(labels.shape).reshape(3, -1), strict=True)
    )
    return pd.DataFrame(names).astype(str).assign(study="a", target=labels.ravel())


def between(*loads):
    return trials_of(np.array(loads, float)[:, None, None].repeat(3, axis=2))


def ridge(x, split):
    """A stand-in for a method: linear, and refitted in every fold."""
    train, test = split
    z = x - x[train].mean(axis=0)
    hat = z[test] @ np.linalg.solve(z[train].T @ z[train] + np.eye(x.shape[1]), z[train].T)
    return lambda y: np.abs(hat @ y[train] + y[train].mean() - y[test])


def in_order(labels):
    trials = trials_of(labels)
    return trials.assign(order=np.arange(len(trials), dtype=float))


def evidence(trials, x):
    design, folds = Relabellings(trials), subject_groups(trials)
    test = permutation_test(design, refitted(partial(ridge, x), trials, folds))
    errors = np.empty(len(trials))
    for split in folds:
        errors[split[1]] = ridge(x, split)(trials["target"].to_numpy())
    cases = trials.assign(model=errors, simple=np.nan, constant=constant_errors(trials["target"]))
    return Evidence.of("error", cases, test)


def random_study(rng, subjects, days, repeats, axis, effect=0):
    """People, days and trials each have their own gait. The label varies along one of them."""
    shape = (subjects, days, repeats)
    sizes = [(*shape[: n + 1], 1, 1)[:3] for n in range(3)]
    values = (
        rng.choice([0.0, 20.0], sizes[axis])
        if rng.random() < 0.7
        else rng.uniform(0, 40, sizes[axis])
    )
    labels = np.broadcast_to(values, shape)
    x = sum(
        scale * rng.normal(size=(*size, 3)) for scale, size in zip((2, 1, 0.5), sizes, strict=True)
    )
    return trials_of(labels), (x + effect * labels[..., None]).reshape(-1, 3)


@pytest.mark.parametrize(
    ("trials", "unit", "distinct"),
    [
        (between(0, 0, 0, 0, 20, 20, 20, 20), "subject", 35),
        (between(0, 0, 0, 20, 20, 20, 20), "subject", 35),
        (trials_of([[["a", "a"], ["b", "b"]]] * 4), "day", 8),
        (trials_of([[[0.0, 0, 15]]] * 3), "trial", 27),
        (trials_of([[["a", "b", "c"]]] * 2), "trial", 6),
    ],
)
def test_the_labels_are_exchanged_at_the_level_at_which_they_vary(trials, unit, distinct):
    design = Relabellings(trials)
    assert (design.unit, len(design.listed)) == (unit, distinct)
    assert design.min_p == pytest.approx(1 / distinct)


def test_weighed_loads_that_differ_a_little_within_a_day_still_vary_by_day():
    design = Relabellings(trials_of([[[0.0, 0], [15, 15.2]]] * 8))
    assert (design.unit, design.min_p) == ("day", 1 / 128)


def test_a_draw_keeps_each_persons_labels_and_what_is_fixed():
    trials = trials_of([[[0.0, 5, 10, 30]], [[0.0, 7, 7, 9]]] * 3)
    design = Relabellings(trials.assign(is_fixed=trials["trial"] == "0"), is_learned=False)
    drawn = np.array([design.draw(np.random.default_rng(n)) for n in range(20)]).reshape(20, 6, 4)
    assert (drawn[..., 0] == 0).all()
    assert (np.sort(drawn) == design.observed.reshape(6, 4)).all()
    assert len(np.unique(drawn, axis=0)) > 15


def test_consecutive_repeats_move_together_in_the_order_of_recording():
    trials = trials_of([[[0.0, 9, 0, 9, 0]]])  # sorted by name

    def arrangements(order):
        return set(Relabellings(trials.assign(order=order), is_learned=False).listed)

    assert arrangements([0, 3, 1, 4, 2]) == {(0, 9, 0, 9, 0), (9, 0, 9, 0, 0)}
    assert len(arrangements([0, 1, 2, 3, 4])) == len(arrangements(np.nan)) == 10


@pytest.mark.slow
@pytest.mark.parametrize("cuts", [(5, 5), (8, 2)])
def test_labels_given_to_cuts_of_two_walks_pass_only_by_chance(cuts):
    rng, walk, passed = np.random.default_rng(0), np.repeat([0, 1], cuts), np.zeros(2)
    for _ in range(60):
        trials = in_order(20.0 * (walk ^ rng.integers(2, size=(8, 1, 1))))
        x = (rng.normal(size=(8, 2, 3))[:, walk] + rng.normal(0, 0.1, (8, 10, 3))).reshape(-1, 3)
        passed += [evidence(t, x).test.is_passed for t in (trials, trials.drop(columns="order"))]
    assert passed[0] <= stats.binom.ppf(0.99, 60, 0.05) < passed[1]


def test_a_label_that_is_always_the_commoner_does_not_pass_for_that():
    rng, trials = np.random.default_rng(0), in_order([[[0.0, 0, 0, 0, 20]]] * 8)
    passed = sum(evidence(trials, rng.normal(size=(40, 3))).test.is_passed for _ in range(60))
    assert passed <= stats.binom.ppf(0.99, 60, 0.05)


def test_a_randomised_design_loses_little_power_to_its_equal_neighbours():
    rng, passed = np.random.default_rng(0), np.zeros(2)
    for _ in range(60):
        trials = in_order(rng.permuted(np.tile([0.0, 0, 10, 10, 20, 20], (6, 1, 1)), axis=2))
        x = rng.normal(size=(36, 3)) + 0.05 * trials[["target"]].to_numpy()
        passed += [evidence(t, x).test.is_passed for t in (trials, trials.drop(columns="order"))]
    assert passed[0] >= 0.9 * passed[1] > 25


def test_two_studies_never_exchange_their_labels():
    trials = between(0, 0, 0, 0, 20, 20, 20, 20)
    design = Relabellings(trials.assign(study=trials["target"].astype(str)))
    assert "cannot be tested against chance" in shortfall(design)


def test_a_small_design_gives_the_exact_p_of_all_permutations():
    trials, x = (
        trials_of([[[0.0, 5, 20]]] * 2 + [[[0.0, 0, 9]]]),
        np.random.default_rng(3).normal(size=(9, 2)),
    )
    statistic, labels = (
        refitted(partial(ridge, x), trials),
        trials["target"].to_numpy(),
    )
    orders = product(*(permutations(subject_labels) for subject_labels in labels.reshape(3, 3)))
    plain = np.mean([statistic(np.ravel(order)) <= statistic(labels) + 1e-9 for order in orders])
    test = permutation_test(Relabellings(trials), statistic)
    assert (test.is_exact, test.p) == (True, pytest.approx(plain))
    assert 0.05 < plain < 0.95


def test_too_few_arrangements_are_reported_with_a_remedy():
    why = shortfall(Relabellings(between(0, 0, 0, 20, 20, 20)))
    assert "only 10 distinct ways, so p cannot fall below 0.1" in why
    assert "Record 1 more person" in why
    assert shortfall(Relabellings(between(0, 0, 0, 20, 20, 20, 20))) is None


def test_stopping_early_keeps_the_type_1_error_rate_and_saves_most_of_the_work():
    design, rng = Relabellings(between(*range(9))), np.random.default_rng(0)
    with pytest.MonkeyPatch.context() as patch:  # the errors here ignore the labels
        patch.setattr(Relabellings, "draw", lambda *_: None)
        tests = [permutation_test(design, lambda _: rng.random()) for _ in range(4000)]
    assert 0.035 < np.mean([test.is_passed for test in tests]) <= 0.055
    assert np.mean([test.tried for test in tests]) < 40


@settings(max_examples=8)
@given(
    st.integers(5, 9), st.integers(1, 3), st.integers(1, 3), st.integers(0, 2), st.integers(0, 99)
)
def test_random_labels_rarely_pass_on_any_design(subjects, days, repeats, axis, seed):
    rng, studies = np.random.default_rng(seed), 50
    found = [evidence(*random_study(rng, subjects, days, repeats, axis)) for _ in range(studies)]
    passed = sum(result.test.is_passed for result in found)
    assert passed <= stats.binom.ppf(0.999, studies, 0.05)
    assert sum(result.is_proven for result in found) <= 0.05 * studies + 1


@pytest.mark.parametrize("axis", range(3))
def test_a_planted_effect_is_proven_at_each_level(axis):
    rng = np.random.default_rng(axis)
    found = [evidence(*random_study(rng, 12, 2, 2, axis, effect=0.4)) for _ in range(10)]
    assert sum(result.is_proven for result in found) >= 9
    assert mode(result.test.unit for result in found) == ("subject", "day", "trial")[axis]


def test_the_learning_curve_falls_where_more_people_help():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(32, 20))  # weak predictors, so fitting them takes many trials
    trials = trials_of(x.sum(axis=1).reshape(16, 1, 2))
    curve = learning_curve(partial(ridge, x), trials, trials["target"].to_numpy())
    assert curve["subjects"].tolist() == [4, 7, 10, 14]
    assert curve["gain_low"].iloc[0] > 0
    assert curve["error"].iloc[-1] == pytest.approx(evidence(trials, x).error.value)


def test_no_constant_beats_the_best_one():
    loads = pd.Series([0.0, 0, 3, 20, 40])
    assert constant_errors(loads).mean() == min((loads - c).abs().mean() for c in range(41))
    assert constant_errors(pd.Series(list("abbcb"))).mean() == 0.4
