"""What every back end supplies.

A log pool is an exponential family in the weights α, with the log densities log fᵢ
as its sufficient statistics. A back end computes log t(α) and its derivatives for
one fixed panel of K opinions. Code above this layer never asks which family it has.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

#: A frozen SciPy distribution, one of SciPy's newer kind, or a result of ours.
Distribution: TypeAlias = Any

#: A vectorised function from θ to log p(data | θ).
LogLikelihood: TypeAlias = Callable[[Array], Array]


class AccuracyWarning(RuntimeWarning):
    """A result is less accurate than was asked for. The message says by how much."""


class Normalizer(Protocol):
    """The normalised densities t(α) · g(θ) · ∏ fᵢ(θ)^αᵢ, for one fixed factor g.

    `weights` are non-negative and sum to one. A batch has shape (N, K). A weight of
    exactly zero drops that opinion and its support.
    """

    def log_t(self, weights: Array) -> Array:
        """log t(α) for a batch, shape (N,); +inf where the product has no mass."""

    def distribution(self, weights: Array) -> Distribution:
        """The distribution for one weight vector of shape (K,)."""

    def mixture(self, weights: Array, probabilities: Array) -> Distribution:
        """The mixture of a batch's distributions, with `probabilities` (N,)."""


class Backend(Normalizer, Protocol):
    """The log pools π of one panel of opinions, where g = 1."""

    def entropy(self, weights: Array) -> Array:
        """The entropy of π in nats for a batch, shape (N,)."""

    def kl_from_pool(self, weights: Array) -> Array:
        """KL(π ‖ fᵢ), shape (N, K). Add the entropy to get the gradient of log t."""

    def kl_to_pool(self, weights: Array) -> Array:
        """KL(fᵢ ‖ π), shape (N, K); +inf where it diverges."""

    def covariance_factor(self, weights: Array) -> Array:
        """F of shape (K, r), with F Fᵀ = Cov_π[log fᵢ], for one weight vector.

        F Fᵀ is the Hessian of −log t. A closed form has r of at most 2, so a
        thousand experts need no K × K matrix.
        """

    def given(self, likelihood: LogLikelihood) -> Normalizer:
        """The posteriors of these pools, where g is the likelihood.

        The log evidence of the pool with weights α is
        ``self.log_t(α) - self.given(likelihood).log_t(α)``.
        """
