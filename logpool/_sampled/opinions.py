"""Give `sample_pool` a density for each opinion, fitting one where there are draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from logpool._backend import Array
from logpool._closed_form.multivariate import (
    DIRICHLET,
    JointOpinion,
    is_singular,
    read_any,
)
from logpool._melding.proposal import clusters, distances
from logpool._opinions import Opinion
from logpool._special import LOG_2PI

_FEWEST_DRAWS, _MOST_FITTED, _PILOT = 200, 20_000, 2000
_MOST_DIMENSIONS = 100
_BOOKKEEPING = ("chain", "draw", "iteration")


@dataclass(frozen=True)
class Density:
    """An opinion on points of shape (N, d), with a sample from it."""

    logpdf: Callable[[Array], Array]
    rvs: Callable[[int, np.random.Generator], Array]
    sample: Array


@dataclass(frozen=True)
class _NormalMixture:
    shares: Array
    means: Array
    covariances: Array

    def terms(self, points: Array) -> Array:
        squares, log_root = distances(points, self.means, self.covariances)
        constant = np.log(self.shares)[:, None] - points.shape[1] * LOG_2PI / 2
        return constant - log_root - squares / 2

    def logpdf(self, points: Array) -> Array:
        return special.logsumexp(self.terms(points), axis=0)

    def rvs(self, size: int, rng: np.random.Generator) -> Array:
        points = rng.standard_normal((size, self.means.shape[1]))
        component = rng.choice(self.shares.size, size, p=self.shares)
        for k, root in enumerate(np.linalg.cholesky(self.covariances)):
            points[component == k] = self.means[k] + points[component == k] @ root.T
        return points


def _em(points: Array, member: Array) -> _NormalMixture:
    """Fit whitened points, starting from memberships (K, N)."""
    d, previous = points.shape[1], -np.inf
    for _ in range(60):
        member = member[member.sum(axis=1) >= min(d + 1, member.sum(axis=1).max())]
        totals = member.sum(axis=1)
        means = member @ points / totals[:, None]
        offsets = points.T - means[..., None]
        scatter = (offsets * member[:, None]) @ offsets.mT
        # One draw's worth of the typical spread stops collapse on to repeated draws.
        scatter += scatter.sum(axis=0) / len(points) + 1e-8 * np.eye(d)
        covariances = scatter / totals[:, None, None]
        mixture = _NormalMixture(totals / totals.sum(), means, covariances)
        terms = mixture.terms(points)
        member = np.exp(terms - terms.max(axis=0))
        score = np.mean(terms.max(axis=0) + np.log(member.sum(axis=0)))
        member /= member.sum(axis=0)
        if score < previous + 1e-4:
            break
        previous = score
    return mixture


def _fit_mixture(draws: Array, rng: np.random.Generator) -> _NormalMixture:
    """Double the number of components for as long as held-out draws favour it."""
    draws = draws[:: -(-len(draws) // _MOST_FITTED)]
    centre, root = (
        draws.mean(axis=0),
        np.linalg.cholesky(np.atleast_2d(np.cov(draws.T))),
    )
    points = np.linalg.solve(root, (draws - centre).T).T
    # Whole stretches are held out, because neighbours in a chain are alike.
    held = np.arange(len(points)) * 10 // len(points) % 2 == 1
    train, test = points[~held], points[held]
    best = _em(train, np.ones((1, len(train))))
    for count in (2, 4, 8, 16):
        candidate = _em(train, clusters(train, count, rng))
        gain = candidate.logpdf(test) - best.logpdf(test)
        if gain.mean() > gain.std() / np.sqrt(gain.size):
            best = candidate
        elif count > 2:  # two components can miss what four will find
            break
    best = _em(points, special.softmax(best.terms(points), axis=0))
    return _NormalMixture(
        best.shares, centre + best.means @ root.T, root @ best.covariances @ root.T
    )


def core(points: Array) -> Array:
    """The points without their outermost twentieth, so that moments exist."""
    offsets = np.abs(points - np.median(points, axis=0))
    scale = np.median(offsets, axis=0)
    reach = (offsets / np.where(scale > 0, scale, np.inf)).max(axis=1)
    return points[reach <= np.quantile(reach, 0.95)]


def _checked(points: Array, name: str) -> Array:
    if points.shape[1] > _MOST_DIMENSIONS:
        raise ValueError(
            f"{name} is about {points.shape[1]} quantities, but importance sampling in "
            f"more than {_MOST_DIMENSIONS} is beyond sample_pool. Pool fewer at a time."
        )
    if not np.isfinite(points).all():
        raise ValueError(f"{name} has draws that are NaN or infinite. Remove them.")
    if is_singular(np.atleast_2d(np.cov(core(points).T))):
        raise ValueError(
            f"{name} has a coordinate that is constant or that the others fix, so it "
            "has no density. Leave that coordinate out."
        )
    return points


def is_draws(opinion: Any) -> bool:
    return isinstance(opinion, np.ndarray | pd.DataFrame | pd.Series | list | tuple)


def read_source(source: Any, name: str) -> Opinion:
    """Accept draws, anything with `logpdf` and `rvs`, or what `pool` accepts."""
    if isinstance(source, DIRICHLET):
        raise TypeError(
            f"{name} is a Dirichlet, which has no density off the simplex. Use "
            "logpool.pool, or give every expert's draws of the log ratios."
        )
    if is_draws(source):
        return JointOpinion(name, source, False, (-np.inf, np.inf), 0)
    opinion = read_any(source, name)
    if opinion.discrete or not hasattr(source, "logpdf"):
        raise TypeError(f"{name} is discrete, but sample_pool needs densities.")
    return opinion


def shared_columns(opinions: Sequence[Opinion]) -> list[Any] | None:
    """The columns of the first DataFrame, which every other one must also have."""
    frames = [f for f in opinions if isinstance(f.dist, pd.DataFrame)]
    for frame in frames:
        columns, first = frame.dist.columns, frames[0].dist.columns
        if columns.has_duplicates or set(columns) != set(first):
            raise ValueError(
                f"{frame.name} has columns {list(columns)}, but needs each of "
                f"{list(first.unique())} once. Select the same quantities in each."
            )
        for column in map(str, columns):
            if column.endswith("__") or column.lstrip(".") in _BOOKKEEPING:
                raise ValueError(
                    f"{frame.name} has the sampler's own column {column!r}. Select "
                    "only the quantities to pool."
                )
    return list(frames[0].dist.columns) if frames else None


def _read_draws(opinion: Opinion, columns: list[Any] | None) -> Array:
    name, table = opinion.name, opinion.dist
    try:
        table = table[columns] if isinstance(table, pd.DataFrame) else table
        draws = np.asarray(table, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold only numbers ({error}).") from None
    draws = draws[:, None] if draws.ndim == 1 else draws
    if draws.ndim != 2 or not 0 < max(_FEWEST_DRAWS, 10 * draws.shape[1]) <= len(draws):
        raise ValueError(
            f"{name} has shape {np.shape(table)}. Give a row for each draw, with the "
            f"chains end to end: at least {_FEWEST_DRAWS} rows, and 10 for each column."
        )
    _checked(draws, name)
    if min(len(np.unique(column)) for column in draws.T) < 20:
        raise ValueError(
            f"{name} has a column with fewer than 20 distinct values. Leave it out if "
            "it is discrete; if not, the chain has hardly moved."
        )
    return draws


def density_of(
    opinion: Opinion, columns: list[Any] | None, rng: np.random.Generator
) -> Density:
    if is_draws(opinion.dist):
        draws = _read_draws(opinion, columns)
        mixture = _fit_mixture(draws, rng)
        return Density(mixture.logpdf, mixture.rvs, draws)

    pilot = opinion.rvs(_PILOT, rng)
    if pilot.ndim > 2 or pilot.shape[:1] != (_PILOT,):
        raise ValueError(
            f"{opinion.name} must draw vectors: rvs(size=n) gave shape {pilot.shape} "
            f"for n = {_PILOT}, where (n, d) is needed."
        )

    def logpdf(points: Array) -> Array:
        try:
            values = opinion.logpdf(points.reshape(-1, *pilot.shape[1:]))
        except ValueError as error:
            raise ValueError(
                f"The logpdf of {opinion.name} must accept any point, and give -inf "
                f"outside its support, but it raised: {error}"
            ) from error
        if values.shape != (len(points),) or not (values < np.inf).all():
            raise ValueError(
                f"The logpdf of {opinion.name} must give one number for each row, "
                "never NaN or +inf. Return -inf outside its support."
            )
        return values

    def rvs(size: int, rng: np.random.Generator) -> Array:
        return opinion.rvs(size, rng).reshape(size, -1)

    return Density(logpdf, rvs, _checked(pilot.reshape(_PILOT, -1), opinion.name))
