"""A random forest stored as plain arrays.

The arrays are fast to save, load and evaluate, and work with any version of scikit-learn.
"""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.tree import DecisionTreeRegressor

_BATCH_ROWS = 2000


class Forest(ClassifierMixin, BaseEstimator):
    """A random forest classifier.

    Each tree is grown on a bootstrap sample of `share` times the number of rows. With `balanced`,
    each class is drawn equally often.
    """

    def __init__(
        self, trees: int = 500, predictors: int = 4, share: float = 1.0, balanced: bool = False
    ) -> None:
        self.trees = trees
        self.predictors = predictors
        self.share = share
        self.balanced = balanced

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        self.classes_, codes = np.unique(y, return_inverse=True)
        trees = list(self._grow_trees(np.asarray(x, np.float32), codes))
        sizes = [tree.node_count for tree in trees]
        self.roots_ = np.cumsum([0, *sizes[:-1]])
        children = np.column_stack(
            [
                np.concatenate([getattr(t, f"children_{s}") for t in trees])
                for s in ("left", "right")
            ]
        )
        # A leaf is its own child, so every row can descend the same number of steps.
        nodes, roots = np.arange(len(children))[:, None], np.repeat(self.roots_, sizes)[:, None]
        self.children_ = np.where(children < 0, nodes, children + roots)
        self.columns_ = np.maximum(np.concatenate([tree.feature for tree in trees]), 0)
        self.thresholds_ = np.concatenate([tree.threshold for tree in trees])
        self.shares_ = np.vstack([tree.value[:, :, 0] for tree in trees]).astype(np.float32)
        self.depth_ = max(int(tree.max_depth) for tree in trees)
        self.importances_ = np.mean([t.compute_feature_importances() for t in trees], axis=0)
        return self

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        parts = np.split(x.astype(np.float32), range(_BATCH_ROWS, len(x), _BATCH_ROWS))
        shares = (self.shares_.take(self._leaves(part), axis=0) for part in parts)
        return np.vstack([by_tree.mean(axis=0, dtype=float) for by_tree in shares])

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(x).argmax(axis=1)]

    def _grow_trees(self, x: np.ndarray, codes: np.ndarray) -> Iterator[Any]:
        """Yields regression trees fitted to the class indicators, whose variance is Gini impurity.

        On data this small, scikit-learn's classification tree spends more time on input checks than
        on fitting. Its regression tree does not.
        """
        indicators = np.eye(len(self.classes_))[codes]
        rng = np.random.RandomState(0)
        weights = 1 / np.bincount(codes)[codes] if self.balanced else np.ones(len(x))
        size = int(np.ceil(self.share * len(x)))
        regressor = DecisionTreeRegressor(
            max_features=min(self.predictors, x.shape[1]), random_state=rng
        )
        with config_context(skip_parameter_validation=True, assume_finite=True):
            for sample in rng.choice(len(x), (self.trees, size), p=weights / weights.sum()):
                yield regressor.fit(x[sample], indicators[sample], check_input=False).tree_

    def _leaves(self, x: np.ndarray) -> np.ndarray:
        """Returns the leaf for each tree and row. Flat indexing is much faster than 2-D."""
        nodes = np.repeat(self.roots_[:, None], len(x), axis=1)
        row_starts, cells = np.arange(len(x)) * x.shape[1], x.ravel()
        for _ in range(self.depth_):
            values = cells.take(row_starts + self.columns_.take(nodes))
            nodes = self.children_.take(2 * nodes + (values > self.thresholds_.take(nodes)))
        return nodes
