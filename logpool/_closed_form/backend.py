"""The back end for opinions that share a family."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeAlias

import numpy as np

from logpool._backend import Array, Distribution, LogLikelihood, Normalizer
from logpool._closed_form.mixture import FamilyMixture
from logpool._opinions import Opinion
from logpool._quadrature import Quadrature

Parameters: TypeAlias = tuple[Array, ...]

# Rows × experts in one step, small enough for the temporaries to stay in cache.
_BLOCK = 2**15


class Family(ABC):
    """Opinions of one family, as distributions of x = (θ − loc) / scale.

    The last axis of each parameter runs over the experts. Every formula broadcasts,
    so the same code serves one panel with a batch of weights, and a batch of panels
    with one weight vector.
    """

    def __init__(self, experts: Parameters, loc: Any = 0.0, scale: Any = 1.0) -> None:
        self.experts, self.loc, self.scale = experts, loc, scale

    @classmethod
    @abstractmethod
    def build(cls, *columns: Array) -> Self | None:
        """From the columns of SciPy's parameters; None if pools leave the family."""

    def pooled(self, weights: Array) -> Parameters:
        """The parameters of the pool: by default, weighted means of the experts'."""
        return tuple(values @ weights.T for values in self.experts)

    @abstractmethod
    def kl(self, p: Parameters, q: Parameters) -> Array:
        """KL(p ‖ q)."""

    @abstractmethod
    def entropy(self, p: Parameters) -> Array:
        """The entropy of θ."""

    @abstractmethod
    def factor(self, p: Parameters) -> Parameters:
        """The columns of F, where F Fᵀ = Cov_p[log fᵢ]."""

    @abstractmethod
    def logpdf(self, p: Parameters, theta: Array) -> Array:
        """The log density or mass on the support: SciPy's is too slow for mixtures."""

    @abstractmethod
    def freeze(self, *p: Any) -> Distribution:
        """The SciPy distribution of θ."""

    def update(self, likelihood: LogLikelihood) -> tuple[Self, Array] | None:
        """Each expert's posterior and log evidence, if the likelihood is conjugate."""
        return None


class FamilyPools:
    """The pools of a family's experts, each scaled by its evidence."""

    def __init__(self, family: Family, log_evidence: Array | None = None) -> None:
        self.family, self._log_evidence = family, log_evidence
        self._count = len(family.experts[0])

    def log_t(self, weights: Array) -> Array:
        # For any r, log t = Σ αᵢ KL(r ‖ fᵢ) − KL(r ‖ π). One r for the whole batch
        # makes the sum a matrix product. Where that loses digits, take r = π.
        family = self.family
        with np.errstate(over="ignore", invalid="ignore"):
            centre = family.pooled(np.full((1, self._count), 1 / self._count))
            total = weights @ family.kl(centre, family.experts)
            log_t = total - family.kl(centre, family.pooled(weights))
        again = ~(total < 200 * np.clip(log_t, 1, 1e300))
        if again.any():
            rows = weights[again]
            log_t[again] = np.sum(rows * self.kl_from_pool(rows), 1, where=rows > 0)
        log_t = np.maximum(log_t, 0)
        if self._log_evidence is None:
            return log_t
        return log_t - weights @ self._log_evidence

    def kl_from_pool(self, weights: Array) -> Array:
        return self._table(weights, lambda p: self.family.kl(p, self.family.experts))

    def distribution(self, weights: Array) -> Distribution:
        return self.family.freeze(*map(float, self.family.pooled(weights)))

    def mixture(self, weights: Array, probabilities: Array) -> Distribution:
        family, used = self.family, probabilities > 0
        pools, shares = family.pooled(weights[used]), probabilities[used]
        return FamilyMixture(family.freeze, family.logpdf, pools, shares / shares.sum())

    def _table(self, weights: Array, kl: Callable[[Parameters], Array]) -> Array:
        table = np.empty(weights.shape)
        step = max(_BLOCK // self._count, 1)
        for start in range(0, len(weights), step):
            pools = self.family.pooled(weights[start : start + step])
            with np.errstate(over="ignore"):
                table[start : start + step] = kl(tuple(p[:, None] for p in pools))
        return np.maximum(table, 0, out=table)


class ClosedForm(FamilyPools):
    """A `Backend` from a family's formulas."""

    def __init__(self, family: Family, opinions: Sequence[Opinion]) -> None:
        super().__init__(family)
        self._opinions = opinions

    def entropy(self, weights: Array) -> Array:
        return self.family.entropy(self.family.pooled(weights))

    def kl_to_pool(self, weights: Array) -> Array:
        return self._table(weights, lambda p: self.family.kl(self.family.experts, p))

    def covariance_factor(self, weights: Array) -> Array:
        return np.stack(self.family.factor(self.family.pooled(weights[None])), axis=-1)

    def given(self, likelihood: LogLikelihood) -> Normalizer:
        # External Bayesianity: the pool's posterior is the pool of the posteriors.
        updated = self.family.update(likelihood)
        if updated is None:
            return Quadrature(self._opinions, likelihood)
        return FamilyPools(*updated)
