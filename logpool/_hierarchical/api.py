"""Pooling with a prior on the weights, which data can update."""

import warnings
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from logpool._backend import (
    AccuracyWarning,
    Array,
    Distribution,
    LogLikelihood,
    Normalizer,
)
from logpool._evidence import log_marginals, posteriors
from logpool._hierarchical.priors import Seed, WeightPrior
from logpool._hierarchical.sampling import (
    SMALLEST_ESS,
    WeightSample,
    representatives,
    sample_weights,
)
from logpool._opinions import Opinions, Panel, read_panel, require_at_most
from logpool._pooling import backend_for
from logpool._quadrature import no_overlap

_MOST_EXPERTS = 2000
_WEIGHT_DRAWS = 4000
_MIXTURE_COMPONENTS = 2048


class HierarchicalFit:
    """What `hierarchical_pool` found: the posterior, or without data the prior.

    Attributes
    ----------
    weights : ndarray, or dict if the opinions have names
        The mean weights.
    weights_mcse : ndarray or dict
        Their Monte Carlo standard errors.
    weight_draws : ndarray of shape (4000, K), or DataFrame
        Equally weighted draws of the weights, resampled from all that were made, so
        some may repeat. Their mean is less accurate than `weights`.
    log_evidence : float
        log p(data), with θ and the weights integrated out. It is zero without data.
    log_evidence_mcse : float
        Its Monte Carlo standard error.
    ess : float
        The effective sample size of the importance draws.
    n_draws : int
        How many importance draws were made.
    """

    def __init__(
        self,
        panel: Panel,
        pools: Normalizer,
        sample: WeightSample,
        order: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self._panel, self._pools = panel, pools
        self._draws = sample.equally_weighted(sample.capacity, rng)[:, order]
        draws = sample.equally_weighted(_WEIGHT_DRAWS, rng)[:, order]
        self._mean, self._mcse = sample.mean[order], sample.mcse[order]
        self.weights = panel.label(self._mean.copy())
        self.weights_mcse = panel.label(self._mcse.copy())
        self.weight_draws: Any = (
            pd.DataFrame(draws, columns=list(panel.names)) if panel.names else draws
        )
        self.log_evidence = sample.log_evidence
        self.log_evidence_mcse = sample.log_evidence_mcse
        self.ess = sample.ess
        self.n_draws = sample.draws

    @cached_property
    def distribution(self) -> Distribution:
        """The distribution of θ, averaged over the weights.

        It is a mixture over 2,048 weight vectors that are spread evenly through the
        draws. Its mean has a Monte Carlo error of at most about its standard deviation
        over the square root of `ess`, and its far tails are rougher. For more
        accuracy, lower `target_mcse`.
        """
        weights = representatives(self._draws, _MIXTURE_COMPONENTS)
        return self._pools.mixture(weights, np.full(len(weights), 1 / len(weights)))

    def summary(self) -> pd.DataFrame:
        """Each expert's weight: its mean, the mean's error, sd and central 95%."""
        lower, upper = np.quantile(self._draws, [0.025, 0.975], axis=0)
        columns = {
            "mean": self._mean,
            "mcse": self._mcse,
            "sd": self._draws.std(axis=0),
            "2.5%": lower,
            "97.5%": upper,
        }
        experts = list(self._panel.names or range(len(self._panel)))
        return pd.DataFrame(columns, pd.Index(experts, name="expert"))

    def __repr__(self) -> str:
        table = self.summary().to_string(
            float_format="{:.4f}".format, col_space=8, index_names=False, max_rows=20
        )
        evidence = (
            f", log evidence {self.log_evidence:.4f} ± {self.log_evidence_mcse:.4f}"
            if self.log_evidence
            else ""
        )
        return (
            f"Hierarchical pool: {self.n_draws:,} draws, {self.ess:,.0f} effective"
            f"{evidence}\n{table}"
        )


def _positions(prior: WeightPrior, panel: Panel) -> np.ndarray:
    """Where each of the panel's experts comes among the prior's weights."""
    if not isinstance(prior, WeightPrior):
        raise TypeError(
            "prior must be a logpool Dirichlet or LogisticNormal, such as "
            f"Dirichlet([1] * {len(panel)}), not a {type(prior).__name__}. For fixed "
            "weights, use pool."
        )
    if prior._names is not None:
        ranks = {name: i for i, name in enumerate(prior._names)}
        if panel.names is None or set(panel.names) != set(ranks):
            raise ValueError(
                f"prior names the experts {list(ranks)}, but opinions "
                + (f"names {list(panel.names)}" if panel.names else "has no names")
                + ". Use the same names in both, or give the prior as a sequence."
            )
        return np.array([ranks[name] for name in panel.names])
    if prior._count != len(panel):
        raise ValueError(
            f"prior is for {prior._count} experts but there are {len(panel)} opinions. "
            "For K opinions a Dirichlet takes K concentrations, and a LogisticNormal "
            "takes K − 1 means."
        )
    return np.arange(len(panel))


def _warn_if_short(sample: WeightSample, target: float, max_draws: int) -> None:
    if sample.shortfall(target) <= 1:
        return
    stop = f"stopped at max_draws={max_draws:,}"
    if sample.draws < max_draws:
        stop = (
            f"gave up after {sample.draws:,} draws, since max_draws={max_draws:,} "
            "would not be enough for so many experts"
        )
    message = (
        f"hierarchical_pool {stop}, with an error of "
        f"{sample.mcse.max():.2g} on the weights against target_mcse={target:g}. "
    )
    if sample.trustworthy:
        needed = sample.draws * sample.shortfall(target)
        message += f"About {needed:.1g} draws are needed: raise max_draws."
    else:
        message += (
            f"The true error may be far larger: {sample.ess:,.0f} draws are effective "
            f"where {SMALLEST_ESS:,} are wanted, and a single draw could carry "
            f"{sample.largest_share:.1%} of the total. Raise max_draws, or check "
            "whether the data conflict with the opinions."
        )
    warnings.warn(message, AccuracyWarning, stacklevel=3)


def hierarchical_pool(
    opinions: Opinions,
    prior: WeightPrior,
    likelihood: LogLikelihood | None = None,
    *,
    target_mcse: float = 0.002,
    max_draws: int = 2_000_000,
    rng: Seed = 0,
) -> HierarchicalFit:
    """Pool with a prior on the weights, and learn the weights from any data.

    The posterior of the weights is their prior times κ(α), the marginal likelihood of
    the pool with weights α. It is found by importance sampling: from the prior where
    that serves, and otherwise from a mixture fitted after a search of the simplex.
    Memory does not grow with the number of draws.

    Parameters
    ----------
    opinions : sequence or mapping of distributions
        As for `pool`. Every weight is positive, so the supports must all overlap.
        There may be up to 2,000.
    prior : Dirichlet or LogisticNormal
        The prior on the weights, in the order of `opinions` or by name.
    likelihood : callable, optional
        A vectorised function from θ to log p(data | θ), such as the result of
        `binomial_likelihood`. Without it, the result is the marginal prior.
    target_mcse : float
        Draw until every mean weight has a Monte Carlo standard error this small, and
        at least 2,000 draws are effective.
    max_draws : int
        Stop here even so. The search for a proposal costs up to 100,000 more.
    rng : int or numpy.random.Generator
        The seed, or the source of randomness.

    Returns
    -------
    HierarchicalFit
        With `weights`, `weights_mcse`, `weight_draws`, the `distribution` of θ,
        `log_evidence`, `log_evidence_mcse`, `ess`, `n_draws` and a `summary()`.

    Raises
    ------
    ValueError
        If the supports do not overlap, or the data are impossible where they do.

    Warns
    -----
    AccuracyWarning
        If `max_draws` is reached first. Expect this with dozens of experts and data
        far from all of them, where no good proposal is found. With more than 100
        experts, it gives up early once `max_draws` is plainly too few.

    Examples
    --------
    >>> import logpool as lp
    >>> from scipy import stats
    >>> opinions = {"Ana": stats.beta(2, 8), "Bo": stats.beta(8, 2)}
    >>> data = lp.binomial_likelihood(9, 10)
    >>> fit = lp.hierarchical_pool(opinions, lp.Dirichlet([1, 1]), data)
    >>> print(f"{fit.weights['Bo']:.1f} {fit.distribution.mean():.1f}")
    0.8 0.8
    """
    panel = read_panel(opinions)
    require_at_most(len(panel), _MOST_EXPERTS, "hierarchical_pool")
    order = _positions(prior, panel)
    if not (isinstance(target_mcse, Real) and target_mcse > 0):
        raise ValueError(f"target_mcse must be a positive number, not {target_mcse!r}.")
    if not (isinstance(max_draws, Real) and 100 <= max_draws < np.inf):
        raise ValueError(
            f"max_draws must be finite and 100 or more, not {max_draws!r}."
        )

    equal = np.full((1, len(panel)), 1 / len(panel))
    before = backend_for(panel)
    if np.isposinf(before.log_t(equal)[0]):
        raise no_overlap(panel.opinions, equal[0])
    after = before if likelihood is None else posteriors(panel, likelihood)
    if likelihood is not None and np.isposinf(after.log_t(equal)[0]):
        logs = log_marginals(panel, likelihood)
        deniers = [panel.opinions[i].name for i in np.flatnonzero(np.isneginf(logs))]
        raise ValueError(
            "The data are impossible under every pool: likelihood is zero on the "
            "values that all the experts allow. Widen or leave out "
            f"{' and '.join(deniers) or 'the narrowest opinions'}."
        )

    def log_kappa(weights: Array) -> Array:
        weights = weights[:, order]
        values = before.log_t(weights) - after.log_t(weights)
        if not np.isfinite(values).all():
            raise ValueError(
                "The marginal likelihood is not finite for the weights "
                f"{weights[np.argmin(np.isfinite(values))].round(4).tolist()}. Check "
                "that likelihood is bounded, and gives no NaN where the opinions allow."
            )
        return values

    generator = np.random.default_rng(rng)
    evidence = None if likelihood is None else log_kappa
    sample = sample_weights(prior, evidence, target_mcse, int(max_draws), generator)
    _warn_if_short(sample, target_mcse, int(max_draws))
    return HierarchicalFit(panel, after, sample, order, generator)
