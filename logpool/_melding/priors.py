"""Read the priors on a model's inputs and outputs."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from logpool._backend import Array, Distribution
from logpool._melding.tables import Tabulated
from logpool._opinions import Opinion, read_opinion

#: One array for each named quantity, with a row for each run.
Columns: TypeAlias = dict[str, Array]


def from_scores(prior: Opinion, scores: Array) -> Array:
    """The quantiles of `prior` at standard normal scores, accurate in both tails."""
    tail, upper = special.ndtr(-np.minimum(np.abs(scores), 37)), scores > 0
    values = np.empty(scores.shape)
    values[upper], values[~upper] = prior.isf(tail[upper]), prior.ppf(tail[~upper])
    # Some families have no quantiles beyond the rounding error of 1 − p.
    if (lost := ~np.isfinite(values)).any():
        values[lost] = prior.ppf(special.ndtr(np.clip(scores[lost], -7, 7)))
    if prior.discrete:
        return values
    low, high = prior.support
    return np.clip(values, np.nextafter(low, high), np.nextafter(high, low))


def score_map(prior: Opinion) -> Callable[[Array], Array]:
    """`from_scores` for many calls. A quantile can cost more than a model run."""
    exact = partial(from_scores, prior)
    return exact if prior.discrete else Tabulated(exact)


def read_inputs(inputs: Mapping[str, Distribution]) -> dict[str, Opinion]:
    if not isinstance(inputs, Mapping) or not all(isinstance(k, str) for k in inputs):
        raise TypeError(
            "inputs must map each input's name to its own prior, such as "
            "{'x': scipy.stats.norm(0, 1)}. For dependent inputs, give independent "
            "ones and transform them in the model."
        )
    if not inputs:
        raise ValueError("inputs is empty. Give a prior for each input of the model.")
    if "alpha" in inputs:
        raise ValueError("inputs uses 'alpha', the pooling weight's name. Rename it.")
    return {k: read_opinion(dist, f"inputs[{k!r}]") for k, dist in inputs.items()}


class OutputPrior:
    """A prior on one output, or on two: independent, or with a joint distribution.

    Points have shape (N, 1) or (N, 2), with columns in the order of `names`.
    """

    def __init__(self, priors: Mapping[Any, Distribution], argument: str) -> None:
        if not isinstance(priors, Mapping):
            raise TypeError(
                f"{argument} must map an output's name to its prior, such as "
                "{'z': scipy.stats.norm(0, 1)}."
            )
        keys = [key if isinstance(key, tuple) else (key,) for key in priors]
        self.names: tuple[str, ...] = sum(keys, ())
        if len(set(self.names)) < len(self.names):
            raise ValueError(f"{argument} names an output twice. Give each one prior.")
        if len(self.names) not in (1, 2):
            raise ValueError(
                f"{argument} has priors on {len(self.names)} outputs, but meld takes "
                "one or two: the induced density cannot be estimated reliably in more "
                "dimensions. Knowledge of further outputs can go in log_likelihood."
            )
        self.joint, self.margins = None, []
        for key, names in zip(priors, keys, strict=True):
            label = f"{argument}[{key!r}]"
            if len(names) == 1:
                self.margins.append(read_opinion(priors[key], label))
            else:
                self.joint = _read_bivariate(priors[key], label)
        self.discrete = any(margin.discrete for margin in self.margins)
        if self.discrete and len(self.names) > 1:
            raise ValueError(
                f"{argument} has a discrete prior on one of two outputs. Priors on two "
                "outputs must be continuous; a discrete prior must be the only one."
            )

    def logpdf(self, points: Array) -> Array:
        if self.joint is None:
            columns = zip(self.margins, points.T, strict=True)
            return np.sum([margin.logpdf(x) for margin, x in columns], axis=0)
        with np.errstate(all="ignore"):
            return np.reshape(self.joint.logpdf(points), len(points))

    def rvs(self, size: int, rng: np.random.Generator) -> Array:
        if self.joint is None:
            return np.column_stack([margin.rvs(size, rng) for margin in self.margins])
        return self.joint.rvs(size=size, random_state=rng)


def _read_bivariate(dist: Distribution, label: str) -> Distribution:
    try:
        points = dist.rvs(size=3, random_state=np.random.default_rng(0))
        if np.shape(points) == (3, 2) and np.shape(dist.logpdf(points)) == (3,):
            return dist
    except (AttributeError, TypeError, ValueError):
        pass
    raise TypeError(
        f"{label} must be a bivariate distribution with logpdf and rvs, such as "
        "scipy.stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])."
    )
