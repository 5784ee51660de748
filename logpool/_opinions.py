"""Read opinions and weights into one checked form, whatever kind they came as."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from logpool._backend import Array, Distribution
from logpool._large_shapes import careful_logpdf

Opinions: TypeAlias = Sequence[Distribution] | Mapping[Any, Distribution]
Weights: TypeAlias = ArrayLike | Mapping[Any, ArrayLike] | None


@dataclass(frozen=True, eq=False)
class Opinion:
    """One expert's distribution behind one set of method names.

    `name` is for messages, such as ``opinions['Ana']``. `logpdf` is the log of the
    density, or of the mass function if the opinion is discrete.
    """

    name: str
    dist: Distribution
    discrete: bool
    support: tuple[float, float]

    def _call(self, classic: str, newer: str, *args: Any) -> Array:
        method = newer if hasattr(self.dist, "icdf") else classic
        with np.errstate(all="ignore"):
            return np.asarray(getattr(self.dist, method)(*args), dtype=float)

    def _stepped(self, x: ArrayLike) -> ArrayLike:
        """SciPy's newer discrete kind interpolates its cdf between the integers."""
        return np.floor(x) if self.discrete and hasattr(self.dist, "icdf") else x

    @cached_property
    def _careful(self) -> Callable[[Array], Array] | None:
        return careful_logpdf(self.dist)

    def logpdf(self, x: ArrayLike) -> Array:
        if self._careful is not None:
            with np.errstate(all="ignore"):
                return self._careful(np.asarray(x, dtype=float))
        method = "logpmf" if self.discrete else "logpdf"
        return self._call(method, method, x)

    def cdf(self, x: ArrayLike) -> Array:
        return self._call("cdf", "cdf", self._stepped(x))

    def sf(self, x: ArrayLike) -> Array:
        return self._call("sf", "ccdf", self._stepped(x))

    def ppf(self, q: ArrayLike) -> Array:
        return self._call("ppf", "icdf", q)

    def isf(self, q: ArrayLike) -> Array:
        return self._call("isf", "iccdf", q)

    def mean(self) -> float:
        return float(self._call("mean", "mean"))

    def var(self) -> float:
        return float(self._call("var", "variance"))

    def rvs(self, size: int, rng: np.random.Generator) -> Array:
        if hasattr(self.dist, "icdf"):
            return np.asarray(self.dist.sample(size, rng=rng), dtype=float)
        return np.asarray(self.dist.rvs(size=size, random_state=rng), dtype=float)


def is_multivariate(dist: Distribution) -> bool:
    """Whether `dist` has a density and draws but no quantiles, as joint ones do."""
    has_density = hasattr(dist, "logpdf") or hasattr(dist, "logpmf")
    has_quantiles = hasattr(dist, "ppf") or hasattr(dist, "icdf")
    return has_density and hasattr(dist, "rvs") and not has_quantiles


def read_opinion(dist: Distribution, name: str) -> Opinion:
    """Check one distribution. Errors call it `name`."""
    if isinstance(dist, Opinion):
        return dist
    generator = isinstance(dist, stats.rv_continuous | stats.rv_discrete)
    tabulated = isinstance(dist, stats.rv_histogram) or hasattr(dist, "xk")
    if isinstance(dist, type) or (generator and not tabulated):
        family = getattr(dist, "name", None) or getattr(dist, "__name__", "family")
        raise TypeError(
            f"{name} is the family {family}, not a distribution. "
            f"Freeze it by giving its parameters: {family}(...)."
        )
    has_density = hasattr(dist, "logpdf") or hasattr(dist, "logpmf")
    has_quantiles = hasattr(dist, "ppf") or hasattr(dist, "icdf")
    if not (has_density and has_quantiles and hasattr(dist, "support")):
        remedy = ""
        if is_multivariate(dist):
            remedy = (
                " Only pool, log_normalizer, kl_divergence and sample_pool take "
                "multivariate opinions."
            )
        elif isinstance(dist, np.ndarray | pd.DataFrame | pd.Series):
            remedy = " To pool draws, use logpool.sample_pool."
        raise TypeError(
            f"{name} must be a one-dimensional distribution, such as "
            f"scipy.stats.beta(2, 3), not a {type(dist).__name__}.{remedy}"
        )
    with np.errstate(all="ignore"):
        lower, upper = dist.support()
    if np.ndim(lower) or np.ndim(upper):
        raise ValueError(
            f"{name} has arrays for parameters, so it is several distributions. "
            "Give each expert a distribution of their own."
        )
    if not lower <= upper or _has_infinite_parameter(dist):
        raise ValueError(
            f"{name} has invalid parameters. Check that they are finite, and that "
            "shapes and scales are positive."
        )
    periodic = isinstance(getattr(dist, "dist", None), type(stats.vonmises))
    if periodic and upper == np.inf:
        raise ValueError(
            f"{name} is periodic, so it is not a density on the line. Use "
            "scipy.stats.vonmises_line, which covers one turn."
        )
    return Opinion(name, dist, _is_discrete(dist), (float(lower), float(upper)))


def _has_infinite_parameter(dist: Distribution) -> bool:
    family = getattr(getattr(dist, "dist", None), "name", None)
    if family is None or family in ("t", "truncnorm"):  # these allow infinite shapes
        return False
    values = (*dist.args, *dist.kwds.values())
    return any(isinstance(value, float) and abs(value) == np.inf for value in values)


def _is_discrete(dist: Distribution) -> bool:
    if hasattr(dist, "icdf"):  # SciPy's newer kind has both a pdf and a pmf
        return any(c.__name__ == "DiscreteDistribution" for c in type(dist).__mro__)
    if hasattr(dist, "discrete"):
        return bool(dist.discrete)
    return isinstance(getattr(dist, "dist", dist), stats.rv_discrete)


def require_at_most(count: int, limit: int, job: str) -> None:
    """Refuse a panel whose size would exhaust time or memory."""
    if count > limit:
        raise ValueError(
            f"opinions has {count:,} experts, but {job} takes at most {limit:,}. "
            "Pool the experts in groups first, and pass those pools."
        )


def require_one_kind(opinions: Sequence[Opinion]) -> None:
    """Refuse a mix of discrete and continuous opinions."""
    kinds = {opinion.discrete: opinion for opinion in reversed(opinions)}
    if len(kinds) > 1:
        raise ValueError(
            f"{kinds[True].name} is discrete but {kinds[False].name} is continuous. "
            "A probability and a density cannot be combined: make them all one kind."
        )


@dataclass(frozen=True, eq=False)
class Panel:
    """The experts' opinions, with their names if they came as a mapping."""

    opinions: tuple[Opinion, ...]
    names: tuple[Hashable, ...] | None

    def __len__(self) -> int:
        return len(self.opinions)

    def subset(self, indices: Iterable[int]) -> "Panel":
        """The panel of the experts at these positions."""
        kept = list(indices)
        names = None if self.names is None else tuple(self.names[i] for i in kept)
        return Panel(tuple(self.opinions[i] for i in kept), names)

    def label(self, vector: ArrayLike) -> Any:
        """One number for each expert: a dict by name, or else an array."""
        values = np.asarray(vector, dtype=float)
        if self.names is None:
            return values
        return dict(zip(self.names, values.tolist(), strict=True))

    def read_weights(
        self, weights: Weights, batch: bool = False, argument: str = "weights"
    ) -> Array:
        """Checked weights that sum to one: shape (K,), or (..., K) if `batch`."""
        count = len(self)
        if weights is None:
            return np.full(count, 1 / count)
        values = self._in_order(weights, argument)
        if values.shape[-1:] != (count,) or (values.ndim > 1 and not batch):
            raise ValueError(
                f"{argument} has shape {values.shape} but there are {count} opinions. "
                "Give one weight for each opinion"
                + (", along the last axis." if batch else ".")
            )
        bad = ~((values >= 0) & (values < np.inf))
        if bad.any():
            where = tuple(np.argwhere(bad)[0])
            raise ValueError(
                f"{argument} must be finite and non-negative, but the weight of "
                f"{self.opinions[where[-1]].name} is {values[where]}. "
                "Use 0 to leave an opinion out."
            )
        largest = values.max(axis=-1, keepdims=True)
        if (largest == 0).any():
            raise ValueError(
                f"{argument} are all zero. Give at least one opinion a positive weight."
            )
        values = values / largest
        return values / values.sum(axis=-1, keepdims=True)

    def _in_order(self, weights: Any, argument: str) -> Array:
        labelled = isinstance(weights, pd.Series | pd.DataFrame)
        by_name = isinstance(weights, Mapping) or (labelled and self.names is not None)
        if by_name:
            if self.names is None:
                raise TypeError(
                    f"{argument} are given by name but the opinions have no names. "
                    f"Pass the opinions as a mapping, or {argument} as a sequence."
                )
            given, known = list(weights.keys()), set(self.names)
            absent = [name for name in self.names if name not in weights]
            unknown = [name for name in given if name not in known]
            if absent or unknown or len(given) != len(known):
                raise ValueError(
                    f"{argument} must name each expert once. Missing: {absent}. "
                    f"Not among the opinions: {unknown}. Use 0 to leave an opinion out."
                )
        try:
            if by_name:
                columns = [np.asarray(weights[n], float) for n in self.names or ()]
                return np.stack(np.broadcast_arrays(*columns), axis=-1)
            return np.asarray(weights, dtype=float)
        except (TypeError, ValueError) as error:
            raise TypeError(
                f"{argument} must be numbers, one for each opinion ({error})."
            ) from None


def read_panel(
    opinions: Opinions | Panel, reader: Callable[[Any, str], Opinion] = read_opinion
) -> Panel:
    """Check a sequence of distributions, or a mapping from names to them."""
    if isinstance(opinions, Panel):
        return opinions
    names = None
    if isinstance(opinions, Mapping | pd.Series):
        items = list(opinions.items())
        names = tuple(name for name, _ in items)
        if len(set(names)) < len(names):
            raise ValueError("opinions repeats a name. Give each expert their own.")
    elif isinstance(opinions, Iterable) and not isinstance(opinions, str | set):
        items = list(enumerate(opinions))
    else:
        raise TypeError(
            "opinions must be a list of distributions or a mapping from names to them, "
            f"not a {type(opinions).__name__}. For one opinion, write [opinion]."
        )
    if not items:
        raise ValueError("opinions is empty. Give at least one distribution.")
    read = tuple(reader(dist, f"opinions[{key!r}]") for key, dist in items)
    require_one_kind(read)
    return Panel(read, names)
