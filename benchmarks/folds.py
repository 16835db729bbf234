"""Nested leave-one-subject-out, against refitting scikit-learn's PCA and PLS in every fold.

    python -m benchmarks.folds

Both sides run the whole load model, with its five inner folds, and differ only in where PCA and PLS
come from. The features are random numbers in the shape of the paper's study. Times are CPU seconds
on one thread. Ours is measured over all 63 folds; the baseline is extrapolated from the first two.
"""

import time
from typing import Self

import numpy as np
import pandas as pd
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from threadpoolctl import threadpool_limits

from gait_platform.methods.load_estimation.scores import SETS, FrameScorer, Person
from gait_platform.models import GaussianStaircase, LoadEstimator

SUBJECTS, TRIALS, FRAMES = 63, 3, 60
BASELINE_FOLDS = 2
TOLERANCE_KG = 1e-6  # between the two sides' estimates


def fold_times() -> tuple[float, float]:
    """Ours and the baseline, in seconds. Raises if their estimates differ."""
    rows = random_study()
    with threadpool_limits(1):
        ours_s, ours = timed(LoadEstimator(), rows, SUBJECTS)
        baseline_s, baseline = timed(RefittingEstimator(), rows, BASELINE_FOLDS)
    np.testing.assert_allclose(ours[: len(baseline)], baseline, rtol=0, atol=TOLERANCE_KG)
    return ours_s, baseline_s


def timed(estimator: LoadEstimator, rows: pd.DataFrame, folds: int) -> tuple[float, np.ndarray]:
    """The time that all subjects' folds would take, and the estimates from the first `folds`."""
    start = time.process_time()
    people = estimator.people(rows, rows["target"])
    prepared = time.process_time()
    estimates = [
        estimator.fit_people(people[:n] + people[n + 1 :]).predict_trials(own)["value"]
        for n, (_, own) in zip(range(folds), rows.groupby("subject"), strict=False)
    ]
    per_fold_s = (time.process_time() - prepared) / folds
    return prepared - start + per_fold_s * len(people), np.concatenate(estimates)


def random_study(
    subjects: int = SUBJECTS, trials: int = TRIALS, frames: int = FRAMES
) -> pd.DataFrame:
    """Twenty hidden factors that vary by person, trial and frame. The load moves the first."""
    rng = np.random.default_rng(0)
    subject, trial, frame = np.indices((subjects, trials, frames)).reshape(3, -1)
    load_kg = rng.uniform(0, 40, (subjects, trials))[subject, trial]
    hidden = rng.normal(size=(subjects, 20))[subject] + rng.normal(0, 0.5, (len(frame), 20))
    hidden += rng.normal(0, 0.5, (subjects, trials, 20))[subject, trial]
    hidden[:, 0] += load_kg / 8
    x = 0.02 * (hidden @ rng.normal(size=(20, 274)) + rng.normal(size=(len(frame), 274)))
    key = {"study": "random", "subject": subject, "day": "2025-01-06", "trial": trial}
    return (
        pd.DataFrame(key)
        .astype(str)
        .assign(
            start_s=30.0 * frame,
            end_s=30.0 * frame + 60,
            is_walking=True,
            target=load_kg,
            autocorrelation=list(x[:, :147]),
            eigenvalues=list(x[:, 147:247]),
            log_trace=x[:, 247],
            log_determinant=x[:, 248],
            phase_map=list(x[:, 249:]),
        )
    )


class RefittingStaircase(GaussianStaircase):
    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        scale = 1 / x.std(axis=0) if self.standardise else np.ones(x.shape[1])
        pca = PCA(self.components, svd_solver="covariance_eigh").fit(x * scale)
        self.projection_ = scale[:, None] * pca.components_.T / np.sqrt(pca.explained_variance_)
        self.offset_ = x.mean(axis=0) @ self.projection_
        return self.fit_sides([x], y)


class RefittingScorer(FrameScorer):
    def fit(self, people: list[Person]) -> Self:
        every, y = np.vstack([p.x for p in people]), np.concatenate([p.y for p in people])
        for name, ours in self.regressions.items():
            x = every[:, SETS[name]]
            pls = PLSRegression(min(ours.factors, x.shape[1])).fit(x, y)
            # One fit serves every number of factors here too, which is kind to the baseline.
            steps = np.zeros((x.shape[1], ours.factors))
            steps[:, : pls.n_components] = pls.x_rotations_ * pls.y_loadings_
            ours.coefficients_ = steps.cumsum(axis=1) * y.std() / x.std(axis=0)[:, None]
            ours.intercepts_ = y.mean() - x.mean(axis=0) @ ours.coefficients_
            if name in self.staircases:
                settings = self.staircases[name].get_params()
                self.staircases[name] = RefittingStaircase(**settings).fit(x, y)
        return self


class RefittingEstimator(LoadEstimator):
    def _scorer(self) -> FrameScorer:
        return RefittingScorer(self.preset, self.step, self.factors)


if __name__ == "__main__":
    ours_s, baseline_s = fold_times()
    print(
        f"{SUBJECTS} subjects: {ours_s:.1f} s, against {baseline_s:.0f} s extrapolated from "
        f"{BASELINE_FOLDS} folds: {baseline_s / ours_s:.1f} times faster. The estimates agree "
        f"within {TOLERANCE_KG:g} kg."
    )
