"""The torso features as the load paper prints them, one frame at a time in plain NumPy.

It is the answer that the tests hold `torso_features` to, and the baseline of its speed. `acc` has
the columns vertical, forward and lateral.
"""

import numpy as np
from scipy.interpolate import CubicSpline


def frame_features(acc: np.ndarray, rate_hz: float) -> dict[str, np.ndarray | float]:
    scores = (acc - acc.mean(axis=0)) / acc.std(axis=0)
    return (
        _autocorrelation(scores, rate_hz)
        | _correlation_structure(acc, rate_hz)
        | {"phase_map": _phase_map(scores[:, :2])}
    )


def _autocorrelation(scores: np.ndarray, rate_hz: float) -> dict[str, np.ndarray | float]:
    """Equations 1 and 2."""
    count, lags = len(scores), np.arange(round(2 * rate_hz))
    correlation = np.array(
        [[axis[: count - k] @ axis[k:] / (count - k) for axis in scores.T] for k in lags]
    )
    lags_s = lags / rate_hz
    is_allowed = (lags_s >= 0.8) & (lags_s <= 1.4)
    peak_s = lags_s[is_allowed][correlation[is_allowed, 1].argmax()]
    curve = CubicSpline(lags_s, correlation, bc_type="clamped")  # even, so level at lag 0
    fine_s = np.arange(round(0.8 * 2560), round(1.4 * 2560) + 1) / 2560
    fine_s = fine_s[np.abs(fine_s - peak_s) <= 1 / rate_hz + 1e-9]
    stride_s = fine_s[curve(fine_s).sum(axis=1).argmax()]
    return {"stride_s": stride_s, "autocorrelation": curve(np.linspace(0, stride_s, 49)).T.ravel()}


def _correlation_structure(acc: np.ndarray, rate_hz: float) -> dict[str, np.ndarray | float]:
    """Each axis at 50 delays, 0.02 s apart."""
    time_s = np.arange(len(acc)) / rate_hz
    even = CubicSpline(time_s, acc)(np.arange(round(len(acc) / rate_hz * 50)) / 50)
    delayed = np.array([axis[d : len(even) - 49 + d] for axis in even.T for d in range(50)])
    covariance = np.cov(delayed)
    return {
        "eigenvalues": np.linalg.eigvalsh(np.corrcoef(delayed))[::-1][:100],
        "log_trace": np.log(np.trace(covariance)),
        "log_determinant": np.linalg.slogdet(covariance)[1],
    }


def _phase_map(points: np.ndarray) -> np.ndarray:
    centres = np.array([(up, forward) for up in range(-2, 3) for forward in range(-2, 3)])
    densities = np.exp(-((points[:, None] - centres) ** 2).sum(axis=2) / (2 * 0.25))
    return (densities / densities.sum(axis=1, keepdims=True)).mean(axis=0)
