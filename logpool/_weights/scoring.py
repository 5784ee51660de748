"""Weights chosen by how well the pooled forecasts would have scored in the past."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from logpool._backend import Array, Distribution
from logpool._closed_form.backend import Family
from logpool._closed_form.families import Reading, common_family, recognise
from logpool._likelihoods import read_numbers
from logpool._opinions import Opinion, Panel, read_opinion, require_one_kind
from logpool._pooling import backend_for
from logpool._weights.simplex import VETO_WEIGHT, minimise


def log_score_weights(
    forecasts: Iterable[Any] | Mapping[Any, Any],
    outcomes: ArrayLike,
    *,
    method: Literal["log", "linear"] = "log",
) -> Any:
    """The weights that maximise the pool's mean log score over past cases.

    The log score of a forecast is the log of the density, or probability, that it gave
    to what happened. Its mean is concave in the weights for both kinds of pool.

    Parameters
    ----------
    forecasts : sequence or mapping
        For each forecaster, either a list with one distribution for each case, or one
        frozen distribution whose parameters are arrays with one entry for each case.
        Plain numbers as parameters mean the same forecast every time.
    outcomes : array_like
        What happened in each case, in the same order.
    method : {"log", "linear"}, default "log"
        Whether the weights are for `pool` or for `linear_pool` (stacking).

    Returns
    -------
    ndarray or dict
        Weights that sum to one, by name if the forecasters have names. Zeros are
        exact. Of several that give the same pools, the nearest to equal weights.

    Raises
    ------
    ValueError
        If the score is −inf whatever the weights.

    Notes
    -----
    In a log pool, a forecaster who ever ruled out what happened gets no weight. One
    who helps only by ruling out what never happened gets 1e-12, to keep that veto.

    Log pools of one closed-form family are fitted for all cases at once. Other
    families need a quadrature for each case, which is far slower.

    Examples
    --------
    Two forecasters err in opposite directions, the second three times as far.

    >>> import logpool as lp
    >>> import numpy as np
    >>> from scipy import stats
    >>> y = np.array([3.0, 5.0, 4.0])
    >>> lp.log_score_weights([stats.norm(y - 1, 2), stats.norm(y + 3, 2)], y).round(3)
    array([0.75, 0.25])
    """
    if method not in ("log", "linear"):
        raise ValueError(f"method must be 'log' or 'linear', not {method!r}.")
    y = read_numbers(outcomes, "outcomes")
    if isinstance(forecasts, Mapping | pd.Series | pd.DataFrame):
        named, items = True, list(forecasts.items())
    elif isinstance(forecasts, Iterable) and not isinstance(forecasts, str | set):
        named, items = False, list(enumerate(forecasts))
    else:
        raise TypeError(
            "forecasts must be a list with an entry for each forecaster, or a mapping "
            f"from their names, not a {type(forecasts).__name__}."
        )
    if not items:
        raise ValueError("forecasts is empty. Give at least one forecaster.")
    records = [_Record(given, f"forecasts[{key!r}]", y) for key, given in items]
    require_one_kind([case for record in records for case in record.checked])

    scores = np.column_stack([record.scores for record in records])
    best = scores.max(axis=1, keepdims=True)
    if np.isneginf(best).any():
        case = np.argmin(best)
        raise ValueError(
            f"outcomes[{case}] = {y[case]:g} is impossible under every forecast, so "
            "all weights score −inf. Check that outcome, or widen a forecast."
        )
    regret = best - scores
    weights = _log_weights(records, regret) if method == "log" else _stack(regret)
    if named:
        return dict(zip((key for key, _ in items), weights.tolist(), strict=True))
    return weights


class _Record:
    """One forecaster's forecasts for every case, and the score of each."""

    def __init__(self, given: Any, name: str, outcomes: Array) -> None:
        self.name, self.count = name, len(outcomes)
        self.array: Distribution | None = None
        if isinstance(given, Iterable):
            self.checked = [
                read_opinion(d, f"{name}[{i}]") for i, d in enumerate(given)
            ]
            self._require_shape((len(self.checked),))
            pairs = zip(self.checked, outcomes, strict=True)
            self.scores = np.array([forecast.logpdf(y) for forecast, y in pairs])
        else:
            self._read_single(given, outcomes)
        if not (self.scores < np.inf).all():
            case = np.argmin(self.scores < np.inf)
            fault = "invalid parameters"
            if self.scores[case] == np.inf:
                fault = "an infinite density at the outcome"
            raise ValueError(
                f"{name} has {fault} in case {case}. Mend or drop the case."
            )

    def _read_single(self, dist: Distribution, outcomes: Array) -> None:
        """One distribution, with or without arrays for parameters."""
        whole = dist
        if isinstance(dist, stats.Normal):
            whole = dist = stats.norm(dist.mu, dist.sigma)
        if hasattr(dist, "kwds") and hasattr(dist, "dist"):
            for value in (*dist.args, *dist.kwds.values()):
                if np.ndim(value):
                    self._require_shape(np.shape(value))
                    self.array = whole
        if self.array is not None:
            dist = self._case(0).dist
        elif hasattr(dist, "icdf") and np.ndim(dist.support()[0]):
            raise TypeError(
                f"{self.name} cannot be split into cases. Give a list of "
                "distributions, or a frozen one such as stats.logistic(locs, scales)."
            )
        first = read_opinion(dist, self.name)
        self.checked = [first]
        everything = Opinion(self.name, whole, first.discrete, first.support)
        self.scores = everything.logpdf(outcomes)

    def _require_shape(self, shape: tuple[int, ...]) -> None:
        if shape != (self.count,):
            raise ValueError(
                f"{self.name} has shape {shape} but there are {self.count} outcomes. "
                "Give each forecaster one forecast for each outcome."
            )

    def _case(self, i: int) -> Opinion:
        if self.array is None:
            return self.checked[i % len(self.checked)]

        def entry(value: ArrayLike) -> Any:
            return np.broadcast_to(value, self.count)[i]

        keywords = {key: entry(value) for key, value in self.array.kwds.items()}
        dist = self.array.dist(*map(entry, self.array.args), **keywords)
        return read_opinion(dist, f"{self.name}[{i}]")

    def cases(self) -> list[Opinion]:
        return [self._case(i) for i in range(self.count)]

    def reading(self) -> Reading | None:
        """The family of all the forecasts, and its parameters for each case."""
        if self.array is not None:
            return recognise(self.array)
        known = [r for case in self.checked if (r := recognise(case.dist))]
        if len(known) < len(self.checked) or len({kind for kind, _ in known}) > 1:
            return None
        return known[0][0], tuple(np.array([values for _, values in known], float).T)


def _stack(regret: Array) -> Array:
    density, (cases, count) = np.exp(-regret), regret.shape

    def ratios(weights: Array) -> Array:
        return density.T / np.maximum(density @ weights, 1e-100)

    return minimise(
        lambda weights: -ratios(weights).mean(axis=1),
        lambda weights: ratios(weights) / np.sqrt(cases),
        start=np.full(count, 1 / count),
        scale=np.ones(count),
    )


def _log_weights(records: list[_Record], regret: Array) -> Array:
    """Minimise the mean of regret · α − log t(α) over the cases."""
    cost, weights = regret.mean(axis=0), np.zeros(len(records))
    kept = np.flatnonzero(np.isfinite(cost))
    if kept.size == 0:
        raise ValueError(
            "Every forecaster ruled out some outcome, so every log pool scores −inf: "
            f"{records[0].name} did in case {regret[:, 0].argmax()}, for example. "
            "Widen the forecasts, or use method='linear'."
        )
    records = [records[j] for j in kept]
    if len(records) == 1:
        weights[kept] = 1
    elif family := common_family([r.reading() for r in records], (len(regret),)):
        weights[kept] = _fit_family(family, cost[kept])
    else:
        weights[kept] = _fit_each_case(records, cost[kept])
    return weights


def _fit_family(family: Family, cost: Array) -> Array:
    def pools(weights: Array) -> tuple[Array, ...]:
        return tuple(p[:, None] for p in family.pooled(weights))

    cases = len(family.experts[0])
    return minimise(
        lambda weights: cost - family.kl(pools(weights), family.experts).mean(axis=0),
        lambda weights: np.vstack(family.factor(pools(weights))).T / np.sqrt(cases),
        start=np.eye(1, len(cost), int(np.argmin(cost)))[0],
        scale=1 + cost,
    )


def _fit_each_case(records: list[_Record], cost: Array) -> Array:
    cases = list(zip(*(record.cases() for record in records), strict=True))
    backends = [backend_for(Panel(case, None)) for case in cases]

    # The score jumps, or has an infinite slope, where a narrow or light-tailed
    # forecast loses its last weight. It is smooth a hair's breadth inside.
    def inside(weights: Array) -> Array:
        return (weights + VETO_WEIGHT) / (weights + VETO_WEIGHT).sum()

    def gradient(weights: Array) -> Array:
        kl = [backend.kl_from_pool(inside(weights)[None])[0] for backend in backends]
        return cost - np.mean(kl, axis=0)

    def factor(weights: Array) -> Array:
        factors = [backend.covariance_factor(inside(weights)) for backend in backends]
        return np.hstack(factors) / np.sqrt(len(cases))

    weights = minimise(gradient, factor, np.full(len(cost), 1 / len(cost)), 1 + cost)
    lower, upper = np.array([[f.support for f in case] for case in cases]).T
    used = weights > 0
    narrower = (lower > lower[used].max(axis=0)) | (upper < upper[used].min(axis=0))
    weights = np.where(narrower.any(axis=1), VETO_WEIGHT, weights)
    return weights / weights.sum()
