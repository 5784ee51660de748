"""The adaptive sampler's proposal: a mixture of t distributions, fitted to runs.

It lives on the inputs' normal scores, where the prior is standard normal whatever the
inputs' bounds, scales or tails.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from logpool._backend import Array
from logpool._melding.weights import effective_size, resample

_MOST_COMPONENTS, _FITTED_POINTS, _EM_STEPS = 10, 2000, 20


def _offsets(points: Array, means: Array) -> Array:
    """Shape (K, D, N). The copy keeps NumPy's inner loop on the long axis."""
    return np.ascontiguousarray(points.T) - means[..., None]


def distances(points: Array, means: Array, scales: Array) -> tuple[Array, Array]:
    """Squared Mahalanobis distances (K, N), and half of each log determinant (K, 1)."""
    roots = np.linalg.cholesky(scales)
    whitened = np.linalg.inv(roots) @ _offsets(points, means)
    log_root = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
    return np.einsum("kdn,kdn->kn", whitened, whitened), log_root


@dataclass(frozen=True)
class Proposal:
    shares: Array
    means: Array
    scales: Array
    df: float

    def logpdf(self, points: Array) -> Array:
        d, df = points.shape[1], self.df
        constant = special.gammaln((df + d) / 2) - special.gammaln(df / 2)
        constant -= d / 2 * np.log(df * np.pi)
        parts = []
        for start in range(0, len(points), 4096):
            block = points[start : start + 4096]
            squares, log_root = distances(block, self.means, self.scales)
            terms = np.log(self.shares)[:, None] - log_root
            terms = terms - (df + d) / 2 * np.log1p(squares / df)
            parts.append(special.logsumexp(terms, axis=0))
        return np.concatenate(parts) + constant

    def rvs(self, size: int, rng: np.random.Generator) -> Array:
        points = rng.standard_normal((size, self.means.shape[1]))
        points /= np.sqrt(rng.chisquare(self.df, (size, 1)) / self.df)
        component = rng.choice(self.shares.size, size, p=self.shares)
        for k, root in enumerate(np.linalg.cholesky(self.scales)):
            points[component == k] = self.means[k] + points[component == k] @ root.T
        return points


def clusters(points: Array, count: int, rng: np.random.Generator) -> Array:
    """Memberships (K, N) of the nearest of up to `count` spread-out centres."""
    squares = [((points - points[0]) ** 2).sum(axis=1)]
    while len(squares) < count and (nearest := np.min(squares, axis=0)).any():
        centre = points[rng.choice(len(points), p=nearest / nearest.sum())]
        squares.append(((points - centre) ** 2).sum(axis=1))
    return np.eye(len(squares))[:, np.argmin(squares, axis=0)]


def fit_proposal(
    scores: Array, log_weights: Array, rng: np.random.Generator
) -> Proposal:
    """Fit normal components by EM, then give them heavier tails.

    Further components guard against a poor fit: a wider copy of each, one twice as wide
    as all the weighted runs together, and one like the prior.
    """
    d = scores.shape[1]
    size = max(_FITTED_POINTS, 20 * d * d)
    points = scores[resample(log_weights, size, rng)]
    effective = min(effective_size(log_weights), size)
    centre, spread = points.mean(axis=0), np.atleast_2d(np.cov(points.T))
    # So few runs say little about the spread.
    spread += np.eye(d) * (0.1 if effective < d + 2 else 1e-10 * np.trace(spread))
    count = np.clip(effective // (5 * (d + 1) * (d + 2)), 1, _MOST_COMPONENTS)
    whitened = np.linalg.solve(np.linalg.cholesky(spread), points.T).T
    member = clusters(whitened, int(count), rng)
    for _ in range(_EM_STEPS if count > 1 else 1):
        member = member[member.sum(axis=1) > 1]
        totals = member.sum(axis=1)
        shares, means = totals / totals.sum(), member @ points / totals[:, None]
        offsets = _offsets(points, means)
        scatter = (offsets * member[:, None]) @ offsets.swapaxes(1, 2)
        # Shrink each component towards the typical one, by d + 2 runs' worth.
        typical = scatter.sum(axis=0) / size + spread / effective**2
        strength = (d + 2) * size / effective
        scales = (scatter + strength * typical) / (totals + strength)[:, None, None]
        squares, log_root = distances(points, means, scales)
        member = special.softmax(
            np.log(shares)[:, None] - log_root - squares / 2, axis=0
        )
    return Proposal(
        np.r_[0.75 * shares, 0.15 * shares, 0.08, 0.02],
        np.vstack([means, means, centre, np.zeros(d)]),
        np.concatenate([scales, 6 * scales, [4 * spread, np.eye(d)]]),
        df=4 + d,
    )
