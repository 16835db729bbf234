"""Holds the sufficient statistics for PCA and PLS. They are additive, so folds can reuse them."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums and cross-products about a common `origin`. The target is the last column."""

    count: int
    total: np.ndarray
    products: np.ndarray
    origin: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, origin: np.ndarray | None = None) -> Self:
        """Compute the moments. Any origin works, but one within the data minimises rounding."""
        both = np.column_stack([x, y])
        origin = both[0].copy() if origin is None else origin
        both -= origin
        return cls(len(both), both.sum(axis=0), both.T @ both, origin)

    @classmethod
    def pooled(cls, parts: list[Self]) -> Self:
        products = parts[0].products.copy()
        for part in parts[1:]:
            products += part.products
        total = np.sum([part.total for part in parts], axis=0)
        return cls(sum(part.count for part in parts), total, products, parts[0].origin)

    def with_target(self, x: np.ndarray, y: np.ndarray) -> "Moments":
        """Replace the labels, without recomputing the features' cross-products."""
        y = y - self.origin[-1]
        total, products = np.r_[self.total[:-1], y.sum()], self.products.copy()
        products[-1] = products[:, -1] = np.r_[y @ x - y.sum() * self.origin[:-1], y @ y]
        return Moments(self.count, total, products, self.origin)

    def select(self, columns: slice) -> "Moments":
        kept = np.r_[np.arange(len(self.total) - 1)[columns], -1]
        return Moments(
            self.count, self.total[kept], self.products[kept][:, kept], self.origin[kept]
        )

    @property
    def mean(self) -> np.ndarray:
        return self.origin + self.total / self.count

    @property
    def covariance(self) -> np.ndarray:
        return (self.products - np.outer(self.total, self.total / self.count)) / max(
            self.count - 1, 1
        )


def inverse_spread(covariance: np.ndarray) -> np.ndarray:
    """Return 1 / SD for each column, or zero for a column that is numerically constant."""
    variance = np.diag(covariance)
    return np.where(variance > 1e-12, np.maximum(variance, 1e-12) ** -0.5, 0)
