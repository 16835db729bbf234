"""Sums from which PCA and PLS follow. They add up, so each subject's serve every fold."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Moments:
    """Of the features, with the target as the last column, about a common `origin`."""

    count: int
    total: np.ndarray
    products: np.ndarray
    origin: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, origin: np.ndarray | None = None) -> Self:
        """Any origin gives the same result; one among the data keeps the most digits."""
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
        """For other labels of the same rows, without the features' products being summed again."""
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
    """What turns each column into z-scores; zero for one that is constant but for rounding."""
    variance = np.diag(covariance)
    return np.where(variance > 1e-12, np.maximum(variance, 1e-12) ** -0.5, 0)
