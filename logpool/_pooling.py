"""The pools, their normalising constant and the Kullback–Leibler divergence."""

from copy import copy
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from logpool._backend import Array, Backend, Distribution
from logpool._closed_form.families import closed_form
from logpool._closed_form.multivariate import JointFamily, joint_family, read_any
from logpool._distributions import LinearPool
from logpool._opinions import (
    Opinion,
    Opinions,
    Panel,
    Weights,
    read_panel,
    require_one_kind,
)
from logpool._quadrature import Quadrature, no_overlap


def backend_for(panel: Panel) -> Backend:
    """A closed form if the opinions share a known family, else quadrature."""
    backend = closed_form(panel.opinions)
    return Quadrature(panel.opinions) if backend is None else backend


def _any_backend(panel: Panel) -> Backend | JointFamily:
    return joint_family(panel.opinions) or backend_for(panel)


def _weighted(panel: Panel, weights: Array) -> tuple[Panel, Array]:
    """Drop the opinions that have no weight in any row."""
    kept = np.flatnonzero(weights.reshape(-1, len(panel)).any(axis=0))
    return panel.subset(kept), weights[..., kept]


def _entropy(dist: Distribution) -> float:
    """The entropy of a frozen SciPy distribution, which no shift changes."""
    if isinstance(dist.dist, stats.rv_discrete):
        shapes = {name: value for name, value in dist.kwds.items() if name != "loc"}
        dist = dist.dist(*dist.args[: dist.dist.numargs], **shapes)
    return float(backend_for(read_panel([dist])).entropy(np.ones((1, 1)))[0])


def _alone(opinion: Opinion) -> Distribution:
    """The pool of one opinion: itself, or a copy where SciPy's entropy can fail.

    SciPy stops a discrete sum after 1,000 terms, and loses digits in a sharp Beta.
    """
    dist = opinion.dist
    family = getattr(dist, "dist", None)
    summed = isinstance(family, stats.rv_discrete) and not hasattr(family, "xk")
    sharp = type(family) is type(stats.beta) and dist.std() < 1e-3 * np.ptp(
        opinion.support
    )
    if not (summed or sharp):
        return dist
    mended = copy(dist)
    mended.entropy = partial(_entropy, dist)
    return mended


def pool(opinions: Opinions, weights: Weights = None) -> Distribution:
    """The logarithmic pool, π(θ) = t(α) ∏ fᵢ(θ)^αᵢ.

    Parameters
    ----------
    opinions : sequence or mapping of distributions
        Frozen `scipy.stats` distributions, SciPy's newer kind such as
        `scipy.stats.Normal`, or earlier pools. All continuous or all discrete.
        They may also be all `multivariate_normal` or all `dirichlet`. For other
        multivariate opinions, and for draws, see `sample_pool`.
    weights : array_like or mapping, optional
        Non-negative numbers, which are scaled to sum to one. A weight of zero drops
        that opinion and its support. The default is equal weights.

    Returns
    -------
    distribution
        A frozen SciPy distribution where there is a closed form, and otherwise an
        object with the same methods. If only one opinion has weight, that opinion,
        or a copy of it with a more accurate `entropy`.

    Raises
    ------
    ValueError
        If the opinions with positive weight have no values in common.

    Warns
    -----
    AccuracyWarning
        If numerical integration cannot reach a relative error of 1e-7.

    Examples
    --------
    >>> import logpool as lp
    >>> from scipy import stats
    >>> pooled = lp.pool([stats.beta(2, 8), stats.beta(6, 4)])
    >>> print(f"{pooled.mean():.3f}")
    0.400
    >>> opinions = {"Ana": stats.t(3), "Bo": stats.norm(4, 2)}
    >>> print(f"{lp.pool(opinions, {'Ana': 3, 'Bo': 7}).mean():.3f}")
    2.773
    """
    panel = read_panel(opinions, read_any)
    panel, alpha = _weighted(panel, panel.read_weights(weights))
    if len(panel) == 1:
        return _alone(panel.opinions[0])
    return _any_backend(panel).distribution(alpha)


def linear_pool(opinions: Opinions, weights: Weights = None) -> Distribution:
    """The linear pool, Σ αᵢ fᵢ(θ): a mixture of the opinions.

    Parameters
    ----------
    opinions, weights
        As for `pool`, but one-dimensional, and the supports need not overlap.

    Returns
    -------
    distribution
        An object with the methods of a frozen SciPy distribution. If only one
        opinion has weight, that opinion.

    Examples
    --------
    >>> import logpool as lp
    >>> from scipy import stats
    >>> mixed = lp.linear_pool([stats.norm(-3, 1), stats.norm(3, 1)])
    >>> print(f"{mixed.mean():.1f} {mixed.var():.1f}")
    0.0 10.0
    """
    panel = read_panel(opinions)
    panel, alpha = _weighted(panel, panel.read_weights(weights))
    if len(panel) == 1:
        return _alone(panel.opinions[0])
    return LinearPool(panel.opinions, alpha)


def log_normalizer(opinions: Opinions, weights: Weights) -> Any:
    """log t(α) = −log ∫ ∏ fᵢ(θ)^αᵢ dθ, for one weight vector or for many.

    It is zero when the experts agree, and grows as they disagree.

    Parameters
    ----------
    opinions : sequence or mapping of distributions
        As for `pool`.
    weights : array_like of shape (..., K), mapping or DataFrame
        Each vector along the last axis is scaled to sum to one. One call with many
        vectors is far quicker than many calls.

    Returns
    -------
    float or ndarray of shape (...)

    Raises
    ------
    ValueError
        If the opinions with positive weight have no values in common.

    Examples
    --------
    >>> import logpool as lp
    >>> from scipy import stats
    >>> opinions = [stats.norm(0, 1), stats.norm(4, 1)]
    >>> lp.log_normalizer(opinions, [[0.5, 0.5], [0.25, 0.75]]).round(6)
    array([2. , 1.5])
    """
    panel = read_panel(opinions, read_any)
    alpha = panel.read_weights(weights, batch=True)
    if alpha.size == 0:
        return np.zeros(alpha.shape[:-1])
    panel, alpha = _weighted(panel, alpha)
    rows = alpha.reshape(-1, len(panel))
    log_t = _any_backend(panel).log_t(rows) if len(panel) > 1 else np.zeros(len(rows))
    if np.isinf(log_t).any():
        raise no_overlap(panel.opinions, rows[np.argmax(log_t)])
    log_t = np.maximum(log_t, 0.0)  # Hölder's inequality, which rounding can break
    return float(log_t[0]) if alpha.ndim == 1 else log_t.reshape(alpha.shape[:-1])


def kl_divergence(p: Distribution, q: Distribution) -> float:
    """The Kullback–Leibler divergence KL(p ‖ q) = E_p[log p − log q], in nats.

    Parameters
    ----------
    p, q : distribution
        Of any kind that `pool` takes; both continuous or both discrete.

    Returns
    -------
    float
        Infinite if `q` rules out values that `p` allows, or if the tails of `q` are
        so much lighter that the integral diverges.

    Examples
    --------
    >>> import logpool as lp
    >>> from scipy import stats
    >>> round(lp.kl_divergence(stats.norm(0, 1), stats.norm(2, 1)), 6)
    2.0
    >>> lp.kl_divergence(stats.cauchy(), stats.norm())
    inf
    """
    pair = (read_any(p, "p"), read_any(q, "q"))
    require_one_kind(pair)
    only_p = np.array([[1.0, 0.0]])
    return max(float(_any_backend(Panel(pair, None)).kl_from_pool(only_p)[0, 1]), 0.0)
