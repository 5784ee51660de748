"""Closed-form pools of multivariate normals and of Dirichlets.

Each family supplies its pool's parameters and the divergences KL(π ‖ fᵢ). Their
weighted sum is log t(α), and has no large terms to cancel.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from logpool._backend import Array, Distribution
from logpool._opinions import Opinion, is_multivariate, read_opinion
from logpool._special import deviance, remainder_gap

NORMAL = type(stats.multivariate_normal())
DIRICHLET = type(stats.dirichlet([1, 1]))
_BLOCK = 1_000_000  # numbers held at once while working through a batch of weights


@dataclass(frozen=True, eq=False)
class JointOpinion(Opinion):
    """An opinion about `dimension` quantities at once."""

    dimension: int


def is_singular(covariance: Array) -> bool:
    """Whether some combination of the coordinates is fixed, whatever their units."""
    sd = np.sqrt(np.diag(covariance))
    return not sd.all() or np.linalg.eigvalsh(covariance / sd / sd[:, None])[0] < 1e-12


def read_any(dist: Distribution, name: str) -> Opinion:
    """Like `read_opinion`, but let a multivariate distribution through."""
    if not is_multivariate(dist):
        return read_opinion(dist, name)
    if isinstance(dist, type) or type(dist).__name__.endswith("_gen"):
        raise TypeError(
            f"{name} is a family, not a distribution. Give its parameters, as in "
            "scipy.stats.dirichlet([2, 3, 4])."
        )
    if isinstance(dist, NORMAL | DIRICHLET):
        vector = dist.mean if isinstance(dist, NORMAL) else dist.alpha
        if not np.isfinite(vector).all():
            raise ValueError(f"{name} has invalid parameters. They must be finite.")
        dimension = len(vector)
    else:
        dimension = getattr(dist, "dim", 0)
    if isinstance(dist, NORMAL):
        if dist.cov_object.rank < dimension or is_singular(dist.cov):
            raise ValueError(
                f"{name} has a singular covariance, so it has no density. Leave out a "
                "coordinate that the others fix, or put the coordinates on like scales."
            )
        sd = np.sqrt(np.diag(dist.cov))
        if np.abs((dist.cov - dist.cov.T) / sd / sd[:, None]).max() > 1e-6:
            raise ValueError(
                f"{name} has a covariance that is not symmetric. Fill in both halves."
            )
    return JointOpinion(name, dist, False, (-np.inf, np.inf), dimension)


def require_one_dimension(names: Sequence[str], dimensions: Sequence[int]) -> None:
    for name, dimension in zip(names, dimensions, strict=True):
        if dimension != dimensions[0]:
            raise ValueError(
                f"{names[0]} has dimension {dimensions[0]} but {name} has dimension "
                f"{dimension}. All must describe the same quantities, in one order."
            )


def pooled_normal(
    means: Array, precisions: Array, weights: Array
) -> tuple[Array, Array]:
    """The pool's means (N, d) and covariances (N, d, d), for weights (N, K)."""
    covariance = np.linalg.inv(np.einsum("nk,kij->nij", weights, precisions))
    origin = means[weights.argmax(axis=1)]
    pull = np.einsum("nk,kij,nkj->ni", weights, precisions, means - origin[:, None])
    return origin + np.einsum("nij,nj->ni", covariance, pull), covariance


class JointFamily(ABC):
    """The part of a back end that `pool`, `log_normalizer` and `kl_divergence` use."""

    dimension: int

    @abstractmethod
    def distribution(self, weights: Array) -> Distribution:
        """The pool for one weight vector."""

    @abstractmethod
    def kl_from_pool(self, weights: Array) -> Array:
        """KL(π ‖ fᵢ), shape (N, K)."""

    def log_t(self, weights: Array) -> Array:
        count = min(1 + weights.size * self.dimension**2 // _BLOCK, len(weights))
        blocks = np.array_split(weights, count)
        return np.concatenate([(w * self.kl_from_pool(w)).sum(axis=1) for w in blocks])


class _Normals(JointFamily):
    def __init__(self, dists: Sequence[Distribution]) -> None:
        self.means = np.array([f.mean for f in dists])
        self.dimension = self.means.shape[1]
        roots = np.linalg.cholesky(np.array([f.cov for f in dists], dtype=float))
        self.whiten = np.linalg.inv(roots)
        self.precisions = self.whiten.mT @ self.whiten

    def distribution(self, weights: Array) -> Distribution:
        mean, covariance = pooled_normal(self.means, self.precisions, weights[None])
        # Given the matrix itself, SciPy calls it singular if the scales differ widely.
        root = stats.Covariance.from_cholesky(np.linalg.cholesky(covariance[0]))
        return stats.multivariate_normal(mean[0], root)

    def kl_from_pool(self, weights: Array) -> Array:
        mean, covariance = pooled_normal(self.means, self.precisions, weights)
        shift = np.einsum("kij,nkj->nki", self.whiten, mean[:, None] - self.means)
        ratio = self.whiten @ np.linalg.cholesky(covariance)[:, None]  # triangular
        diagonal = np.diagonal(ratio, axis1=2, axis2=3)
        terms = deviance(1.0, diagonal**2) + (np.tril(ratio, -1) ** 2).sum(axis=3)
        return (terms + shift**2).sum(axis=2) / 2


class _Dirichlets(JointFamily):
    def __init__(self, dists: Sequence[Distribution]) -> None:
        self.shapes = np.array([f.alpha for f in dists], dtype=float)
        self.dimension = self.shapes.shape[1]

    def distribution(self, weights: Array) -> Distribution:
        return stats.dirichlet(weights @ self.shapes)

    def kl_from_pool(self, weights: Array) -> Array:
        a, b = (weights @ self.shapes)[:, None], self.shapes
        sum_a, sum_b = a.sum(axis=-1), b.sum(axis=-1)
        terms = deviance(b, a * (sum_b / sum_a)[..., None]) + remainder_gap(a, b)
        return terms.sum(axis=2) - remainder_gap(sum_a, sum_b)


def joint_family(opinions: Sequence[Opinion]) -> JointFamily | None:
    """The closed form of multivariate opinions, or None if all are one-dimensional."""
    joint = [opinion for opinion in opinions if isinstance(opinion, JointOpinion)]
    if not joint:
        return None
    for opinion in opinions:
        if not isinstance(opinion, JointOpinion):
            raise ValueError(
                f"{joint[0].name} is multivariate but {opinion.name} is "
                "one-dimensional. All must describe the same quantities: to pool one "
                "coordinate, give each expert's marginal distribution of it."
            )
    kind = type(joint[0].dist)
    for opinion in joint:
        if kind not in (NORMAL, DIRICHLET) or type(opinion.dist) is not kind:
            raise TypeError(
                f"{opinion.name} is a {type(opinion.dist).__name__}, but multivariate "
                "opinions have closed forms only if all are normal or all are "
                "Dirichlet. logpool.sample_pool gives log t and draws from other pools."
            )
    require_one_dimension([f.name for f in joint], [f.dimension for f in joint])
    dists = [opinion.dist for opinion in joint]
    return _Normals(dists) if kind is NORMAL else _Dirichlets(dists)
