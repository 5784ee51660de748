"""Log densities that keep their digits where SciPy's cancel.

SciPy's gamma, Beta and Poisson log densities are differences of terms of size
a log a, so a shape of 1e12 leaves two or three decimals.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

from logpool._backend import Array, Distribution
from logpool._special import poisson_logpmf

_LARGE = 1e6


def _gamma(a: float, loc: float, scale: float, x: Array) -> Array:
    z = (x - loc) / scale
    logs = poisson_logpmf(np.float64(a - 1), z) - np.log(scale)
    return np.where((z <= 0) | (z == np.inf), -np.inf, logs)


def _beta(a: float, b: float, loc: float, scale: float, x: Array) -> Array:
    # A binomial is a pair of Poisson counts, conditioned on their sum.
    z, (y, m, n) = (x - loc) / scale, np.array([a - 1, b - 1, a + b - 2], dtype=float)
    logs = poisson_logpmf(y, n * z) + poisson_logpmf(m, n * (1 - z))
    logs = logs - poisson_logpmf(n, n) + np.log((n + 1) / scale)
    return np.where((z < 0) | (z > 1), -np.inf, logs)


def _poisson(mu: float, loc: float, x: Array) -> Array:
    k = x - loc
    return np.where((k >= 0) & (k % 1 == 0), poisson_logpmf(k, np.float64(mu)), -np.inf)


def careful_logpdf(dist: Distribution) -> Callable[[Array], Array] | None:
    """A replacement for the log density or mass of `dist`, if it needs one."""
    family = getattr(dist, "dist", None)
    known = (stats.gamma, stats.erlang, stats.chi2, stats.beta, stats.poisson)
    if family is None or type(family) not in map(type, known):
        return None
    names = [*family.shapes.split(", "), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, dist.args, strict=False))
    values = [(given | dist.kwds)[name] for name in names]
    if any(map(np.ndim, values)):  # one forecaster's many cases
        return None
    *shapes, loc, scale = map(float, values)
    if max(shapes) <= _LARGE or min(shapes) < 1:
        return None
    if isinstance(family, type(stats.poisson)):
        return partial(_poisson, shapes[0], loc)
    if isinstance(family, type(stats.beta)):
        return partial(_beta, shapes[0], shapes[1], loc, scale)
    if isinstance(family, type(stats.chi2)):
        return partial(_gamma, shapes[0] / 2, loc, 2 * scale)
    return partial(_gamma, shapes[0], loc, scale)
