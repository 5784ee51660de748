"""Distributions with no closed form, behind the methods of a frozen SciPy one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from logpool._backend import Array
from logpool._numerics.adapt import Integrator, report, warn
from logpool._numerics.cumulative import Cumulative, first_float, resolve_tails
from logpool._numerics.factors import Factor, Outline, mixture_outline
from logpool._numerics.grid import Grid, first_grid
from logpool._numerics.measure import Statistics, log_factors, measure
from logpool._opinions import Opinion

_WHOLE = np.ones((1, 1))
_RAREST = 1e-25  # tails are resolved down to about this probability


def _elementwise(function: Callable[[Array], Array], x: ArrayLike) -> Any:
    """Apply a function of flat arrays to any shape. NaN stays NaN, as in SciPy."""
    points = np.asarray(x, dtype=float)
    result = np.full(points.shape, np.nan)
    known = ~np.isnan(points)
    if known.any():
        with np.errstate(all="ignore"):
            result[known] = function(points[known])
    return result[()]


def occupied(grid: Grid, rows: Array) -> Outline:
    """The outline of these rows' distributions, from a grid that suits them."""
    with np.errstate(all="ignore"):
        used = measure(grid, rows).mass.max(axis=1) > 1e-10
    edges = Outline.through(np.r_[grid.cells.left[used], grid.cells.right[used]])
    return replace(grid.integrand.outline, landmarks=edges.landmarks)


def require_lattice(name: str, shift: float) -> float:
    """Refuse a discrete distribution whose values cannot be listed exactly."""
    if shift * 1024 % 1 != 0:
        raise ValueError(
            f"{name} takes values that are not whole numbers, and does not list them. "
            "Rounding makes SciPy's own pmf miss some of them. Pool without the shift "
            "and add it afterwards, or use scipy.stats.rv_discrete(values=...)."
        )
    return shift


class Numerical:
    """A one-dimensional distribution, given by its log density up to a constant.

    It has the methods of a frozen SciPy distribution, and can be pooled. Nothing is
    integrated until a method needs it.

    Parameters
    ----------
    log_density : callable
        From a flat array of points in the support to the log density, or log mass.
    support : pair of float
        The least and greatest values, which may be infinite.
    landmarks : array_like, optional
        A few points spread over each region that holds mass, such as quantiles.
    discrete : bool
        Whether the distribution is on the integers.
    """

    def __init__(
        self,
        log_density: Callable[[Array], Array],
        support: tuple[float, float],
        landmarks: ArrayLike | Outline = (),
        discrete: bool = False,
    ) -> None:
        self._log_density = log_density
        self._support = (float(support[0]), float(support[1]))
        self._landmarks = landmarks
        self.discrete = discrete

    def __repr__(self) -> str:
        kind = "discrete" if self.discrete else "continuous"
        return f"<{kind} distribution on [{self._support[0]:g}, {self._support[1]:g}]>"

    def _hints(self) -> Outline:
        given = self._landmarks
        return given if isinstance(given, Outline) else Outline.through(given)

    @cached_property
    def _integrator(self) -> Integrator:
        name, hints = "The distribution", self._hints()
        factor = Factor(name, self._log_density, self._support, hints)
        on_lattice = self.discrete and hints.atoms is None
        shift = require_lattice(name, hints.shift) if on_lattice else None
        return Integrator(first_grid([factor], self._support, shift, hints.atoms))

    @property
    def _row(self) -> Array:
        """The power of each of the integrator's factors, shape (1, K)."""
        return _WHOLE

    @cached_property
    def _settled(self) -> tuple[Grid, float]:
        grid, found = self._integrator.settle(self._row)
        if found.log_mass[0] == -np.inf:
            raise ValueError("The density is zero everywhere that it was evaluated.")
        report(found.error, "The distribution")
        return grid, float(found.log_mass[0])

    @cached_property
    def _tails(self) -> tuple[Cumulative, Cumulative]:
        with np.errstate(all="ignore"):
            grid, found = resolve_tails(self._settled[0], self._row[0])
            return Cumulative(grid, found, False), Cumulative(grid, found, True)

    @cached_property
    def outline(self) -> Outline:
        """Where the density needs attention when it is pooled again."""
        return occupied(self._settled[0], self._row)

    def _logpdf(self, x: Array) -> Array:
        return self._log_density(x) - self._settled[1]

    def _cdf(self, x: Array) -> Array:
        return self._tails[0](x)

    def _sf(self, x: Array) -> Array:
        return self._tails[1](np.nextafter(-x, -np.inf) if self.discrete else -x)

    def _quantile(self, q: Array, upper: bool) -> Array:
        """The point with probability q below it, or above it if `upper`."""
        x, small = np.empty(q.shape), np.minimum(q, 1 - q)
        if (small < _RAREST).any():
            warn(f"Quantiles for tail probabilities below {_RAREST:g} may be far out.")
        slack = 1e-14 * small  # so that rounding cannot step over an exact tie
        if self.discrete and upper:
            ends = (np.full(q.shape, end) for end in self._support)
            return first_float(lambda x: self._sf(x) <= q + slack, *ends)
        if self.discrete:
            return self._tails[0].inverse(q - slack)
        high = (q > 0.5) != upper
        for chosen, tail, sign in ((~high, 0, 1), (high, 1, -1)):
            if chosen.any():
                x[chosen] = sign * self._tails[tail].inverse(small[chosen])
        return x + 0.0

    def _checked_quantile(self, q: ArrayLike, upper: bool) -> Any:
        levels = np.asarray(q, dtype=float)
        if not ((levels >= 0) & (levels <= 1)).all():
            raise ValueError("q must be probabilities, between 0 and 1.")

        def quantile(q: Array) -> Array:
            x = np.where((q == 0) != upper, *self._support)
            inner = (q > 0) & (q < 1)
            x[inner] = self._quantile(q[inner], upper)
            return x

        return _elementwise(quantile, levels)

    def _require(self, discrete: bool) -> None:
        """As with SciPy, only a discrete distribution has the attribute `pmf`."""
        if discrete != self.discrete:
            kind, use = ("discrete", "pmf") if self.discrete else ("continuous", "pdf")
            raise AttributeError(f"The distribution is {kind}: use {use} or log{use}.")

    def _height(self, x: ArrayLike) -> Any:
        return _elementwise(np.exp, self._log_height(x))

    def _log_height(self, x: ArrayLike) -> Any:
        def height(x: Array) -> Array:
            inside = (x >= self._support[0]) & (x <= self._support[1]) & np.isfinite(x)
            values = np.full(x.shape, -np.inf)
            if inside.any():
                values[inside] = self._logpdf(x[inside])
            return values

        return _elementwise(height, x)

    def support(self) -> tuple[float, float]:
        """The least and greatest possible values."""
        return self._support

    @property
    def logpdf(self) -> Callable[[ArrayLike], Any]:
        """The log of the density."""
        self._require(discrete=False)
        return self._log_height

    @property
    def logpmf(self) -> Callable[[ArrayLike], Any]:
        """The log of the probability of each value."""
        self._require(discrete=True)
        return self._log_height

    @property
    def pdf(self) -> Callable[[ArrayLike], Any]:
        """The density."""
        self._require(discrete=False)
        return self._height

    @property
    def pmf(self) -> Callable[[ArrayLike], Any]:
        """The probability of each value."""
        self._require(discrete=True)
        return self._height

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x)."""
        return _elementwise(self._cdf, x)

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x), which unlike 1 − cdf keeps its digits down to about 1e-20."""
        return _elementwise(self._sf, x)

    def ppf(self, q: ArrayLike) -> Any:
        """The quantile function, the inverse of `cdf`."""
        return self._checked_quantile(q, upper=False)

    def isf(self, q: ArrayLike) -> Any:
        """The inverse of `sf`."""
        return self._checked_quantile(q, upper=True)

    def median(self) -> float:
        """The median."""
        return float(self.ppf(0.5))

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The central interval with this probability."""
        level = np.asarray(confidence, dtype=float)
        if not ((level >= 0) & (level <= 1)).all():
            raise ValueError("confidence must be between 0 and 1, such as 0.95.")
        return self.ppf((1 - level) / 2), self.isf((1 - level) / 2)

    def rvs(
        self, size: Any = None, random_state: Any = None, *, rng: Any = None
    ) -> Any:
        """Random draws, seeded by `rng` or by SciPy's `random_state`."""
        generator = np.random.default_rng(random_state if rng is None else rng)
        shape = () if size is None else size
        draws = self._draw(int(np.prod(shape)), generator).reshape(shape)
        if self.discrete and ((draws % 1 == 0) & (np.abs(draws) < 2**62)).all():
            draws = draws.astype(np.int64)
        return draws[()]

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        return self.ppf(np.maximum(rng.random(count), 2.0**-54))

    def _expect(self, statistics: Statistics, what: str) -> tuple[float, Array]:
        _, found = self._integrator.settle(self._row, statistics)
        report(found.error, what)
        return float(found.log_mass[0]), found.means[0]

    @cached_property
    def _frame(self) -> tuple[float, float]:
        """A centre and a unit, in which moments neither cancel nor overflow."""
        grid = self._settled[0]
        with np.errstate(all="ignore"):
            found = measure(grid, self._row, wary=True)
        x = (grid.table.base + grid.table.offset).ravel()
        order = np.argsort(x)
        below = np.cumsum(
            (grid.table.rule[:, 0] * found.density[..., 0]).ravel()[order]
        )
        levels = below[-1] * np.array([0.1, 0.5, 0.9])
        low, centre, high = x[order][np.searchsorted(below, levels)]
        return centre, max((high - low) or 1.0, 1e-150 * np.abs(x).max())

    def _moment(self, power: int, about: float, what: str) -> float:
        """E[((X − centre) / unit − about)^power]."""
        centre, unit = self._frame

        def statistic(grid: Grid) -> Array:
            z = ((grid.table.base - centre) + grid.table.offset) / unit
            return (z[..., None] - about) ** power

        return float(self._expect(statistic, what)[1][0])

    @cached_property
    def _first_moment(self) -> float:
        return self._moment(1, 0.0, "The mean")

    def mean(self) -> float:
        """The mean: infinite if one tail is too heavy; NaN, with a warning, if two."""
        if np.isnan(self._first_moment):
            warn("There is no mean, because both tails are too heavy. Use median().")
        centre, unit = self._frame
        return float(centre + unit * self._first_moment)

    def var(self) -> float:
        """The variance, which is infinite if a tail is too heavy."""
        if not np.isfinite(self._first_moment):
            return np.inf
        unit = float(self._frame[1])
        return self._moment(2, self._first_moment, "The variance") * unit * unit

    def std(self) -> float:
        """The standard deviation."""
        return float(np.sqrt(self.var()))

    def entropy(self) -> float:
        """The entropy in nats."""
        log_mass, means = self._expect(log_factors, "The entropy")
        row = self._row[0]
        return float(log_mass - row[row > 0] @ means[row > 0])


class Product(Numerical):
    """The distribution ∝ ∏ factorᵢ^rowᵢ, on the grid that its back end already has."""

    def __init__(self, integrator: Integrator, row: Array, discrete: bool) -> None:
        self._integrator, self._powers = integrator, row[None].copy()
        support = integrator.integrand.support
        super().__init__(self._log_product, support, discrete=discrete)

    @property
    def _row(self) -> Array:
        return self._powers

    def _log_product(self, x: Array) -> Array:
        return self._integrator.integrand.log_product(x, self._powers)[:, 0]


class LinearPool(Numerical):
    """A mixture of opinions, using their own distribution functions and moments."""

    def __init__(self, opinions: Sequence[Opinion], probabilities: Array) -> None:
        self._opinions, self._probabilities = tuple(opinions), probabilities
        lowers, uppers = zip(*(opinion.support for opinion in opinions), strict=True)
        support = min(lowers), max(uppers)
        super().__init__(self._logpdf, support, discrete=opinions[0].discrete)

    def _hints(self) -> Outline:
        return self.outline

    @cached_property
    def outline(self) -> Outline:
        """Where the density needs attention when it is pooled again."""
        return mixture_outline(self._opinions)

    def _each(self, method: Callable[..., Any], *args: Any) -> Array:
        return np.array([method(opinion, *args) for opinion in self._opinions])

    def _logpdf(self, x: Array) -> Array:
        logs = self._each(Opinion.logpdf, x) + np.log(self._probabilities)[:, None]
        return np.logaddexp.reduce(logs, axis=0)

    def _cdf(self, x: Array) -> Array:
        return np.minimum(self._probabilities @ self._each(Opinion.cdf, x), 1)

    def _sf(self, x: Array) -> Array:
        return np.minimum(self._probabilities @ self._each(Opinion.sf, x), 1)

    def _quantile(self, q: Array, upper: bool) -> Array:
        # A mixture's quantile lies between its components' quantiles.
        own = self._each(Opinion.isf if upper else Opinion.ppf, q)
        lower = np.nan_to_num(own.min(axis=0), nan=self._support[0], neginf=-np.inf)
        higher = np.nan_to_num(own.max(axis=0), nan=self._support[1], posinf=np.inf)
        if upper:
            return first_float(lambda x: self._sf(x) <= q, lower, higher)
        return first_float(lambda x: self._cdf(x) >= q, lower, higher)

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        counts = rng.multinomial(count, self._probabilities)
        draws = [
            o.rvs(n, rng) for o, n in zip(self._opinions, counts, strict=True) if n
        ]
        return rng.permutation(np.concatenate([np.empty(0), *draws]))

    def mean(self) -> float:
        """The mean: infinite if one tail is too heavy; NaN, with a warning, if two."""
        means = self._each(Opinion.mean)
        if not np.isfinite(means).all():
            return super().mean()
        return float(self._probabilities @ means)

    def var(self) -> float:
        """The variance, which is infinite if a tail is too heavy."""
        means, variances = self._each(Opinion.mean), self._each(Opinion.var)
        if not np.isfinite([means, variances]).all():
            return np.inf
        spread = (means - self._probabilities @ means) ** 2
        return float(self._probabilities @ (variances + spread))
