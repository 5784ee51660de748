"""The recipes of de Carvalho et al. in plain NumPy and SciPy, with no logpool."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, ndimage, optimize, special, stats

Array = NDArray[np.float64]

MIXED = [
    stats.gamma(3, scale=2),
    stats.lognorm(0.5, scale=4),
    stats.weibull_min(2, scale=6),
    stats.norm(5, 2),
]
_HALF_LOG_TAU = math.log(math.tau) / 2
_CONSTANTS = (-math.log(16), math.log(2) - _HALF_LOG_TAU, -math.log(18))
_NORMAL_CONSTANT, _LOG_4 = -math.log(2) - _HALF_LOG_TAU, math.log(4)


def kl_loss(a: Array, b: Array) -> Callable[[Array], float]:
    """Σ KL(Beta(aᵢ, bᵢ) ‖ pool) in closed form, with its constants computed once."""
    log_x = (special.digamma(a) - special.digamma(a + b)).sum()
    log_rest = (special.digamma(b) - special.digamma(a + b)).sum()
    entropy = stats.beta.entropy(a, b).sum()

    def loss(weights: Array) -> float:
        p, q = weights @ a, weights @ b
        cross = a.size * special.betaln(p, q) - (p - 1) * log_x - (q - 1) * log_rest
        return float(cross - entropy)

    return loss


def min_kl_by_restarts(a: Array, b: Array, seed: int, starts: int = 1000) -> Array:
    """The best of many default L-BFGS-B runs, from N(0, 100²) stick-breaking starts."""
    loss, offsets = kl_loss(a, b), np.log(np.arange(a.size - 1, 0, -1))

    def simplex(free: Array) -> Array:
        weights, left = [], 1.0
        for share in special.expit(free - offsets).tolist():
            weights.append(left * share)
            left *= 1 - share
        return np.array([*weights, left])

    fits = [
        optimize.minimize(lambda free: loss(simplex(free)), start, method="L-BFGS-B")
        for start in np.random.default_rng(seed).normal(0, 100, (starts, a.size - 1))
    ]
    return simplex(min(fits, key=lambda fit: fit.fun).x)


def by_hand(x: float, a: float, b: float, c: float, d: float) -> float:
    """The weighted product of the `MIXED` densities, written out."""
    log_x = math.log(x)
    return math.exp(
        a * (_CONSTANTS[0] + 2 * log_x - x / 2)
        + b * (_CONSTANTS[1] - log_x - 2 * (log_x - _LOG_4) ** 2)
        + c * (_CONSTANTS[2] + log_x - x * x / 36)
        + d * (_NORMAL_CONSTANT - (x - 5) ** 2 / 8)
    )


def by_logpdf(x: float, *weights: float) -> float:
    """The same product, from the frozen distributions."""
    return math.exp(sum(w * f.logpdf(x) for w, f in zip(weights, MIXED, strict=True)))


def log_t_by_quad(integrand: Callable[..., float], weights: Array) -> Array:
    """log t(α) to 1e-7, with one adaptive quadrature for each row of weights."""
    integrals = [
        integrate.quad(integrand, 0, np.inf, tuple(each), epsabs=0, epsrel=1e-7)[0]
        for each in weights.tolist()
    ]
    return -np.log(integrals)


def _whales(P0: Array, MSYR: Array, catches: Array) -> tuple[Array, Array]:
    """The populations in 1978 and 1993."""
    growth, crowding = 1 + 1.5 * MSYR, 1.5 * MSYR / P0**2
    now = early = P0
    for year, catch in enumerate(catches.tolist(), start=1849):
        now = np.maximum(now * (growth - crowding * now**2) - catch, 0)
        if year == 1978:
            early = now
    return early, now


def _kernel_estimate(values: Array) -> tuple[Array, Array]:
    """A binned Gaussian estimate with Silverman's bandwidth, reflected at zero."""
    heights, edges = np.histogram(values, 2048, (0, values.max()), density=True)
    spread = min(values.std(), stats.iqr(values) / 1.34)
    width = 0.9 * spread * values.size**-0.2 / edges[1]
    smooth = ndimage.gaussian_filter1d(heights, width, mode="reflect")
    return (edges[:-1] + edges[1:]) / 2, np.log(np.maximum(smooth, 1e-300))


def bowhead_by_resampling(
    catches: Array, seed: int, size: int = 100_000
) -> tuple[dict[str, Array], Array, Array]:
    """Sampling-importance-resampling with α uniform, leaving out extinct runs.

    Returns the runs, their weights and the indices of 10,000 resampled runs.
    """
    rng = np.random.default_rng(seed)
    P0 = 6400 + rng.gamma(2.8085, 1 / 0.0002886, size)
    MSYR = rng.gamma(8.2, 1 / 372.7, size)
    # Batches that fit in the processor's cache run faster than one long array.
    batches = [slice(start, start + 8192) for start in range(0, size, 8192)]
    early, late = np.hstack([_whales(P0[i], MSYR[i], catches) for i in batches])
    P0, MSYR, early, late = (x[late > 0] for x in (P0, MSYR, early, late))
    alpha = rng.uniform(size=late.size)

    grid, log_induced = _kernel_estimate(late)
    log_natural = stats.norm.logpdf(grid, 7800, 1300)
    levels = np.linspace(0, 1, 101)
    pooled = np.exp(log_natural + np.outer(levels, log_induced - log_natural))
    log_t = -np.log(integrate.trapezoid(pooled, grid))

    log_ratio = stats.norm.logpdf(late, 7800, 1300) - np.interp(late, grid, log_induced)
    log_growth = np.log(late / early) / 15
    weights = special.softmax(
        np.interp(alpha, levels, log_t)
        + (1 - alpha) * log_ratio
        + stats.norm.logpdf(late, 8293, 626)
        + stats.t.logpdf(log_growth, 8, 0.0302, 0.0068)
        - log_growth
    )
    runs = {"alpha": alpha, "P0": P0, "MSYR": MSYR, "P1993": late}
    return runs, weights, rng.choice(late.size, 10_000, p=weights)
