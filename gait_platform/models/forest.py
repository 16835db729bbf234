"""A random forest as a few arrays: quick to store, load and ask, in any version of scikit-learn."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.ensemble import RandomForestClassifier

_ROWS_AT_ONCE = 2000


class Forest(BaseEstimator):
    """scikit-learn grows the trees. `balanced` weighs the classes equally."""

    def __init__(
        self, trees: int = 500, predictors: int = 4, leaf: int = 1, balanced: bool = False
    ) -> None:
        self.trees = trees
        self.predictors = predictors
        self.leaf = leaf
        self.balanced = balanced

    def grown(self, x: np.ndarray, y: np.ndarray) -> RandomForestClassifier:
        return RandomForestClassifier(
            self.trees,
            max_features=min(self.predictors, x.shape[1]),
            min_samples_leaf=self.leaf,
            class_weight="balanced" if self.balanced else None,
            random_state=0,
        ).fit(x, y)

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        self.classes_, codes = np.unique(np.asarray(y, str), return_inverse=True)
        forest = self.grown(x, codes)
        trees = [estimator.tree_ for estimator in forest.estimators_]
        sizes = [tree.node_count for tree in trees]
        self.roots_ = np.cumsum([0, *sizes[:-1]])
        children = np.vstack([np.column_stack([t.children_left, t.children_right]) for t in trees])
        # A leaf leads to itself, so every row can take the same number of steps.
        own = np.arange(len(children))[:, None]
        self.children_ = np.where(
            children < 0, own, children + np.repeat(self.roots_, sizes)[:, None]
        )
        self.columns_ = np.maximum(np.concatenate([tree.feature for tree in trees]), 0)
        self.thresholds_ = np.concatenate([tree.threshold for tree in trees])
        self.shares_ = np.vstack([tree.value[:, 0] for tree in trees]).astype(np.float32)
        self.depth_ = max(int(tree.max_depth) for tree in trees)
        self.importances_ = forest.feature_importances_
        return self

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        parts = np.split(x.astype(np.float32), range(_ROWS_AT_ONCE, len(x), _ROWS_AT_ONCE))
        return np.vstack(
            [self.shares_[self._leaves(part)].mean(axis=1, dtype=float) for part in parts]
        )

    def _leaves(self, x: np.ndarray) -> np.ndarray:
        nodes = np.tile(self.roots_, (len(x), 1))
        for _ in range(self.depth_):
            goes_right = (
                np.take_along_axis(x, self.columns_[nodes], axis=1) > self.thresholds_[nodes]
            )
            nodes = self.children_[nodes, goes_right.view(np.int8)]
        return nodes
