"""Importance weights, kept as logs until the largest has been taken out."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from logpool._backend import Array


def normalize(log_weights: Array) -> Array:
    if not np.isfinite(log_weights).any():
        raise ValueError(
            "Every log weight is −inf: no draw is possible under the target."
        )
    return special.softmax(log_weights)


def effective_size(log_weights: Array) -> float:
    """Kish's effective sample size, 1 / Σ wᵢ²."""
    if not np.isfinite(log_weights).any():
        return 0.0
    return float(1 / (normalize(log_weights) ** 2).sum())


def resample(
    log_weights: Array, size: int, rng: np.random.Generator
) -> NDArray[np.intp]:
    """Indices by systematic resampling, in random order."""
    below = np.cumsum(normalize(log_weights))
    levels = (np.arange(1, size + 1) - rng.random()) / size * below[-1]
    return rng.permutation(np.searchsorted(below, levels))


def dominated(weights: Array) -> bool:
    """Whether a heavy tail makes these normalised weights unreliable.

    Pareto k ignores scale, and can be high when even the largest weight is slight. So
    that weight must also account for a hundredth of the variance.
    """
    return (
        bool(weights.max() ** 2 > 0.01 * (weights @ weights))
        and pareto_k(weights) > 0.7
    )


def pareto_k(weights: Array) -> float:
    """The shape of the weights' tail: +inf if too few to tell, −inf if it is flat."""
    from arviz_stats.base import array_stats

    weights = np.sort(weights[weights > 0]) / weights.max()
    if weights.size < 25:
        return np.inf
    if weights[-5] > 1 - 1e-9:
        return -np.inf
    with np.errstate(all="ignore"):
        k = array_stats.pareto_khat(weights[None], r_eff=1, tail="right")
    return float(np.nan_to_num(k, nan=np.inf, posinf=np.inf))
