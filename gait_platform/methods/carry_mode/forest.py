"""A random forest as a few arrays: quick to store, load and ask, in any version of scikit-learn."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.tree import DecisionTreeRegressor

_ROWS_AT_ONCE = 2000


class Forest(ClassifierMixin, BaseEstimator):
    """Each tree grows on a sample with replacement, of `share` times as many rows as there are.
    `balanced` draws from each class equally often."""

    def __init__(
        self, trees: int = 500, predictors: int = 4, share: float = 1.0, balanced: bool = False
    ) -> None:
        self.trees = trees
        self.predictors = predictors
        self.share = share
        self.balanced = balanced

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        self.classes_, codes = np.unique(y, return_inverse=True)
        trees = list(self._grown(np.asarray(x, np.float32), codes))
        sizes = [tree.node_count for tree in trees]
        self.roots_ = np.cumsum([0, *sizes[:-1]])
        children = np.column_stack(
            [
                np.concatenate([getattr(t, f"children_{s}") for t in trees])
                for s in ("left", "right")
            ]
        )
        # A leaf leads to itself, so every row can take the same number of steps.
        nodes, roots = np.arange(len(children))[:, None], np.repeat(self.roots_, sizes)[:, None]
        self.children_ = np.where(children < 0, nodes, children + roots)
        self.columns_ = np.maximum(np.concatenate([tree.feature for tree in trees]), 0)
        self.thresholds_ = np.concatenate([tree.threshold for tree in trees])
        self.shares_ = np.vstack([tree.value[:, :, 0] for tree in trees]).astype(np.float32)
        self.depth_ = max(int(tree.max_depth) for tree in trees)
        self.importances_ = np.mean([t.compute_feature_importances() for t in trees], axis=0)
        return self

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        parts = np.split(x.astype(np.float32), range(_ROWS_AT_ONCE, len(x), _ROWS_AT_ONCE))
        shares = (self.shares_.take(self._leaves(part), axis=0) for part in parts)
        return np.vstack([by_tree.mean(axis=0, dtype=float) for by_tree in shares])

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(x).argmax(axis=1)]

    def _grown(self, x: np.ndarray, codes: np.ndarray) -> Iterator[Any]:
        """On data this small, scikit-learn's classifiers spend longer on checks than on growing.
        Its regression tree does not, and the variance of class indicators is the Gini impurity."""
        indicators = np.eye(len(self.classes_))[codes]
        rng = np.random.RandomState(0)
        chances = 1 / np.bincount(codes)[codes] if self.balanced else np.ones(len(x))
        size = int(np.ceil(self.share * len(x)))
        grower = DecisionTreeRegressor(
            max_features=min(self.predictors, x.shape[1]), random_state=rng
        )
        with config_context(skip_parameter_validation=True, assume_finite=True):
            for sample in rng.choice(len(x), (self.trees, size), p=chances / chances.sum()):
                yield grower.fit(x[sample], indicators[sample], check_input=False).tree_

    def _leaves(self, x: np.ndarray) -> np.ndarray:
        """By tree and row. Flat indices are several times faster than pairs of them."""
        nodes = np.repeat(self.roots_[:, None], len(x), axis=1)
        row_starts, cells = np.arange(len(x)) * x.shape[1], x.ravel()
        for _ in range(self.depth_):
            values = cells.take(row_starts + self.columns_.take(nodes))
            nodes = self.children_.take(2 * nodes + (values > self.thresholds_.take(nodes)))
        return nodes
