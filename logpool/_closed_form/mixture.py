"""A mixture of many members of one family."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import stats
from scipy.optimize import elementwise

from logpool._backend import Array, Distribution
from logpool._distributions import Numerical
from logpool._numerics.cumulative import first_float
from logpool._numerics.factors import Outline

_BLOCK = 2**16  # points × components in one step

# Beyond this many points × components, integrating the density once is quicker than
# summing the components' distribution functions.
_EXACT_LIMIT = 2**21


class FamilyMixture(Numerical):
    """A mixture that uses its components' own moments and distribution functions.

    `freeze(*parameters)` is a SciPy distribution, and `logpdf(parameters, x)` its log
    density inside the support. Each parameter has one entry for each component.
    """

    def __init__(
        self,
        freeze: Callable[..., Distribution],
        logpdf: Callable[[tuple[Array, ...], Array], Array],
        parameters: tuple[Array, ...],
        probabilities: Array,
    ) -> None:
        self._freeze, self._component_logpdf = freeze, logpdf
        self._parameters, self._probabilities = parameters, probabilities
        first = self._components(0)
        discrete = isinstance(first.dist, stats.rv_discrete)
        super().__init__(self._logpdf, first.support(), discrete=discrete)

    def _components(self, index: int | slice | np.ndarray) -> Distribution:
        return self._freeze(*(values[index] for values in self._parameters))

    @cached_property
    def _all(self) -> Distribution:
        return self._components(slice(None))

    def _hints(self) -> Outline:
        """Quantiles of the extreme components, and of a spread of the others."""
        marks = []
        for values in (self._all.mean(), self._all.std()):
            order = np.argsort(values)
            below = np.cumsum(self._probabilities[order])
            inner = np.searchsorted(below, np.linspace(0, 1, 12)[1:-1])
            marks.append(order[np.r_[0, inner, -1]])
        levels = np.array([[1e-6], [0.1], [0.5], [0.9], [1 - 1e-6]])
        points = self._components(np.unique(np.concatenate(marks))).ppf(levels)
        return Outline.through(points.ravel())

    def _logpdf(self, x: Array) -> Array:
        total, step = np.full(x.shape, -np.inf), max(_BLOCK // len(x), 16)
        with np.errstate(all="ignore"):
            for start in range(0, len(self._probabilities), step):
                block = slice(start, start + step)
                parameters = tuple(values[block, None] for values in self._parameters)
                logs = self._component_logpdf(parameters, x)
                top = np.nan_to_num(logs.max(axis=0), posinf=0, neginf=0)
                sums = self._probabilities[block] @ np.exp(logs - top)
                total = np.logaddexp(total, top + np.log(sums))
        return total

    def _by_summing(self, points: int) -> bool:
        """Whether to sum over the components, rather than integrate the density."""
        if points <= 64 or points * len(self._probabilities) <= _EXACT_LIMIT:
            return True
        # Floats are too sparse to integrate a pole anywhere but at zero.
        limits = [limit for limit in self._support if limit != 0]
        return bool(np.isposinf(self._log_height(limits)).any())

    def _tail(self, x: Array, upper: bool) -> Array:
        function = self._all.sf if upper else self._all.cdf
        blocks = np.array_split(x, 1 + x.size * len(self._probabilities) // _BLOCK)
        sums = [function(b[:, None]) @ self._probabilities for b in blocks if b.size]
        return np.minimum(np.concatenate([np.empty(0), *sums]), 1)

    def _cdf(self, x: Array) -> Array:
        return self._tail(x, False) if self._by_summing(x.size) else super()._cdf(x)

    def _sf(self, x: Array) -> Array:
        return self._tail(x, True) if self._by_summing(x.size) else super()._sf(x)

    def _quantile(self, q: Array, upper: bool) -> Array:
        # Cantelli's inequality brackets a quantile from the mean and sd alone.
        sign, (mean, variance) = -1 if upper else 1, self._moments
        root_odds = np.sqrt(q / (1 - q)) ** sign
        reach = 2 * np.sqrt(variance) + abs(np.spacing(mean))
        low = np.maximum(mean - reach / root_odds, self._support[0])
        high = np.minimum(mean + reach * root_odds, self._support[1])
        if not (self._by_summing(12 * q.size) and np.isfinite(high - low).all()):
            return super()._quantile(q, upper)

        def excess(x: Array, q: Array) -> Array:
            return sign * (self._tail(x.ravel(), upper).reshape(x.shape) - q)

        if self.discrete:
            return first_float(lambda x: excess(x, q) >= 0, low, high)
        tolerances = {"fatol": 0.0}
        found = elementwise.find_root(
            excess, (low, high), args=(q,), tolerances=tolerances
        )
        # Only rounding can spoil the bracket, when q is within an ulp or two of one.
        return np.where(found.success, found.x, low if upper else high)

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(self._probabilities), count, p=self._probabilities)
        return np.asarray(self._components(chosen).rvs(count, random_state=rng), float)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            means, variances = self._all.mean(), self._all.var()
            if not np.isfinite(means).all():
                return np.inf, np.inf
            mean = means[0] + self._probabilities @ (means - means[0])
            variance = self._probabilities @ (variances + (means - mean) ** 2)
        return float(mean), float(variance)

    def mean(self) -> float:
        """The mean."""
        return self._moments[0]

    def var(self) -> float:
        """The variance."""
        return self._moments[1]
