"""`meld`: check the arguments, then estimate, sample and diagnose in turn."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from logpool._backend import AccuracyWarning, Array, Distribution
from logpool._melding import samplers
from logpool._melding.induced import (
    Estimated,
    Given,
    PriorRuns,
    possible_atoms,
    weights_by_group,
)
from logpool._melding.model import Likelihood, Model, Simulator
from logpool._melding.priors import OutputPrior, read_inputs
from logpool._melding.result import Melded
from logpool._melding.shipping import check_shipping
from logpool._melding.target import Target, read_alpha
from logpool._melding.weights import (
    dominated,
    effective_size,
    normalize,
    pareto_k,
    resample,
)

#: Limits that keep the runs in memory. The last is on runs × inputs.
_MOST_INPUTS, _MOST_RUNS, _MOST_VALUES = 100, 10**7, 10**8
#: The root-mean-square error in the log weights that an estimate of q₁* may cause.
_ROUGHEST = 0.15


def meld(
    model: Model,
    inputs: Mapping[str, Distribution],
    outputs: Mapping[Any, Distribution],
    log_likelihood: Likelihood | None = None,
    alpha: float | Distribution = 0.5,
    rng: Any = None,
    executor: Executor | None = None,
    *,
    induced: Any = None,
    method: Literal["adaptive", "sir"] = "adaptive",
    target_ess: int = 10_000,
    max_runs: int = 500_000,
    prior_runs: int | None = None,
    size: int = 10_000,
    vectorized: bool = True,
    batch_size: int | None = None,
    progress: bool = False,
) -> Melded:
    """Bayesian melding of the priors on a deterministic model's inputs and outputs.

    The prior q₁ on the inputs θ induces a prior q₁* on the outputs φ = M(θ). Melding
    (Poole and Raftery, 2000) pools that with the natural prior q₂ and carries the pool
    back to the inputs. With a prior π on the weight α, the posterior is proportional to

        π(α) · q₁(θ) · t(α) · (q₂(φ) / q₁*(φ))^(1−α) · L(θ, φ).

    Parameters
    ----------
    model : callable
        ``model(**inputs)`` returns a mapping from output names to arrays, with a row
        for each run. It is given only the inputs that its signature names. An output
        with no natural prior may be an array for each run, such as a trajectory.
    inputs : mapping
        An independent prior, continuous or discrete, for each input. An input may be
        for the likelihood alone. At most 100 are allowed.
    outputs : mapping
        The natural prior: ``{"z": dist}`` on one output, which may be discrete, or on
        two continuous ones, as ``{"a": dist, "b": dist}`` or ``{("a", "b"): joint}``.
    log_likelihood : callable, optional
        Takes a mapping that holds every input and output, each with a row for each run
        that did not fail, and returns a number for each run. This is so even if the
        model is not vectorised. Without it the result is the melded prior.
    alpha : float or distribution
        The weight of the induced prior, or a continuous prior for it on [0, 1].
    rng : int or numpy.random.Generator, optional
        The source of randomness. A seed gives the same draws with any `executor`.
    executor : concurrent.futures.Executor, optional
        Runs batches of the model. For a process pool, define the model at the top level
        of a module. For Dask, pass ``client.get_executor()``.
    induced : distribution or mapping like `outputs`, optional
        The induced prior, if it is known. By default it is estimated from the runs.
        Only its support is checked against them, so an approximation is accepted.
    method : {"adaptive", "sir"}
        "adaptive" is importance sampling from a mixture of t distributions that is
        fitted to the posterior. "sir" is the sampling-importance-resampling of de
        Carvalho et al.: it weights `prior_runs` independent draws from q₁ and π.
    target_ess : int
        The adaptive sampler stops at this effective sample size.
    max_runs : int
        A cap on all runs of the model. Lower it, and `target_ess`, for a slow model.
        Neither it nor `size` may pass 10⁷, or 10⁸ divided by the number of inputs.
    prior_runs : int, optional
        The runs that estimate the induced prior and start the sampler. The default is
        65,536 (8,192 if `induced` is given) or half of `max_runs` if that is fewer, and
        for "sir" 100,000 or `max_runs`. The adaptive sampler places half of them far
        into the tails of q₁, so the model should accept anything that q₁ allows.
    size : int
        The number of equally weighted draws to return.
    vectorized : bool
        Pass False for a model that takes one number for each input.
    batch_size : int, optional
        The runs in one call of a vectorised model (default 8,192), or in one task of
        the executor for any other (default 16).
    progress : bool
        Show a count of the runs as they finish.

    Returns
    -------
    Melded
        With ``draws``, ``summary()``, ``ess``, ``pareto_k``, ``model_runs``,
        ``failed_runs``, ``atoms``, ``induced`` and ``log_t(alpha)``.

    Warns
    -----
    AccuracyWarning
        If a few runs hold the weight, if `max_runs` comes before `target_ess`, if the
        posterior lies where too few prior runs support the estimate of q₁*, if q₁* is
        too rough to estimate, if the output is coarsely rounded or may have a row of
        atoms, or if the log-likelihood is often NaN.

    Notes
    -----
    A run with any NaN, masked or infinite output has failed, and has no weight at any
    α. An exception in the model is raised again, with a note of the inputs that caused
    it. The model is trusted to be deterministic: make any random numbers inputs.

    An atom is a value that a continuous output takes with positive probability, such
    as an extinct population. A natural prior with a density gives it no probability, so
    it has no weight for any α < 1. Here q₁* is the density of the other runs that did
    not fail, scaled to integrate to one, and both the ratio and
    t(α) = 1 / ∫ q₁*^α q₂^(1−α) use that same q₁*. The melded prior then integrates to
    one at every α. Scaling q₁* by the share of those runs, in both places, would give
    the same posterior. An atom is recognised as a value that the runs repeat far more
    often than they repeat its neighbours. So more than about twenty repeated values
    side by side are taken for the rounding of a continuous output, with a warning if
    the output is much finer elsewhere.

    A fixed α = 1 drops the natural prior, and is ordinary Bayesian inference under q₁,
    atoms included. So it need not be the limit as α → 1. A fixed α = 0 gives the output
    the natural prior, cut to the range that the model can reach.

    Like any sampler, the adaptive one can miss a narrow mode that no early run is near.

    Examples
    --------
    >>> from scipy import stats
    >>> melded = meld(
    ...     lambda x, y: {"z": y / x},
    ...     inputs={"x": stats.uniform(2, 2), "y": stats.uniform(6, 3)},
    ...     outputs={"z": stats.uniform(0, 5)},
    ...     rng=0,
    ... )
    >>> melded.summary()["mean"].round(1).to_dict()
    {'x': 2.9, 'y': 7.6, 'z': 2.7, 'alpha': 0.5}
    """
    priors, natural = read_inputs(inputs), OutputPrior(outputs, "outputs")
    weight, rng = read_alpha(alpha), np.random.default_rng(rng)
    _check_options(log_likelihood, executor, method)
    check_shipping(model, executor)
    if len(priors) > _MOST_INPUTS:
        raise ValueError(
            f"inputs has {len(priors)} priors, but importance sampling in more than "
            f"{_MOST_INPUTS} dimensions is beyond meld. Fix some inputs, or use MCMC."
        )
    most = min(_MOST_RUNS, _MOST_VALUES // len(priors))
    target_ess = _count(target_ess, "target_ess", 1)
    size = _count(size, "size", 1, most)
    max_runs = _count(max_runs, "max_runs", 1000, most)
    if prior_runs is None:
        usual = min(2**16 if induced is None else 2**13, max_runs // 2)
        prior_runs = min(100_000, max_runs) if method == "sir" else usual
    prior_runs = _count(prior_runs, "prior_runs", 500)
    if prior_runs > max_runs:
        raise ValueError(f"prior_runs exceeds max_runs, {max_runs}. Raise max_runs.")
    if batch_size is None:
        batch_size = 8192 if vectorized else 16
    batch_size = _count(batch_size, "batch_size", 1)
    given = None if induced is None else Given(natural, induced, rng)

    with _counter(progress, prior_runs if method == "sir" else None) as on_progress:
        simulator = Simulator(
            model,
            priors,
            natural.names,
            log_likelihood,
            vectorized,
            batch_size,
            executor,
            on_progress,
            discrete=natural.discrete,
        )
        if (
            sum(not priors[k].discrete for k in simulator.model_inputs)
            < 2
            == len(natural.names)
        ):
            raise ValueError(
                "outputs has priors on two outputs, which have no joint density unless "
                "the model has two continuous inputs. Keep the prior on one of them."
            )
        if method == "sir":
            scores = rng.standard_normal((prior_runs, len(priors)))
            log_base = np.zeros(prior_runs)
        else:
            scores, log_base = samplers.spread_over_prior(simulator, prior_runs, rng)
        runs = simulator(scores)
        prior = PriorRuns(runs, normalize(log_base), natural)
        if given is not None:
            given.check(prior.points, prior.weights)
        target = Target(given or prior.estimate(rng), prior.atoms, weight)
        if method == "sir":
            alphas, log_weights = target.with_prior_alpha(runs, rng)
        else:
            log_weights = log_base + target.log_factor(runs)
        if not np.isfinite(log_weights).any():
            raise ValueError(
                f"Every run has zero weight: {target.why_impossible(runs)}."
            )
        undefined = normalize(log_base)[runs.undefined].sum()
        if method == "adaptive":
            runs, log_weights = samplers.adaptive(
                simulator,
                target.log_factor,
                (runs, log_weights),
                target_ess,
                max_runs,
                rng,
            )
            alphas = target.draw_alpha(runs, rng)

    weights = normalize(log_weights)
    live = weights > 0
    table = pd.DataFrame(runs.columns | {"alpha": alphas})
    points = runs.points(natural.names)[live]
    reweigh: Callable[[], list[Array]] = list
    if isinstance(target.induced, Estimated) and weight != 1:
        reweigh = partial(
            weights_by_group,
            prior,
            target.induced,
            points,
            alphas[live],
            log_weights[live],
            int(rng.integers(2**63)),
        )
    melded = Melded(
        draws=table.iloc[resample(log_weights, size, rng)].reset_index(drop=True),
        ess=effective_size(log_weights),
        pareto_k=pareto_k(weights),
        model_runs=simulator.runs,
        failed_runs=simulator.failures,
        atoms=dict(zip(natural.names, prior.atoms, strict=True)),
        _runs=table[live],
        _weights=weights[live],
        _induced=target.induced,
        _reweigh=reweigh,
    )
    unsupported = (
        weights[live] @ ~target.induced.supported(points) if weight != 1 else 0
    )
    wanted = target_ess if method == "adaptive" else 0
    doubts = [*_doubts(melded, weights, wanted, float(unsupported), undefined)]
    if isinstance(target.induced, Estimated) and weight != 1 and not natural.discrete:
        doubts += _estimate_doubts(
            target.induced, prior, points, weights[live], alphas[live]
        )
    for doubt in doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    return melded


def _doubts(
    melded: Melded, weights: Array, wanted: int, unsupported: float, undefined: float
) -> Iterator[str]:
    remedy = (
        "Raise max_runs." if wanted else "Use method='adaptive', or more prior_runs."
    )
    if melded.ess < 100 or dominated(weights):
        if melded.ess >= wanted > 0:
            remedy = "Raise target_ess, and compare several seeds."
        yield (
            f"A few runs hold the weight: the largest has {weights.max():.2%}, the "
            f"effective sample size is {melded.ess:.0f} and Pareto k is "
            f"{melded.pareto_k:.2f}. The draws and their Monte Carlo errors are "
            f"unreliable. {remedy}"
        )
    elif melded.ess < wanted:
        yield (
            f"The effective sample size is {melded.ess:.0f} after {melded.model_runs} "
            f"runs, short of target_ess={wanted}. Raise max_runs or lower target_ess."
        )
    if unsupported > 0.05:
        yield (
            f"{unsupported:.0%} of the posterior lies where too few prior runs support "
            "the estimate of the induced prior, so it may be biased. Raise prior_runs, "
            "pass induced=, or widen the priors on the inputs."
        )
    if undefined > 0.001:
        yield (
            f"log_likelihood is NaN for {undefined:.1%} of the prior, which was given "
            "zero weight. If the data are impossible there, return −inf."
        )


def _estimate_doubts(
    induced: Estimated, prior: PriorRuns, points: Array, weights: Array, alpha: Array
) -> Iterator[str]:
    """Signs that q₁* is not the smooth density that its estimate takes it for."""
    for name, x, runs in zip(
        prior.natural.names, points.T, prior.points.T, strict=True
    ):
        suspects = possible_atoms(runs, prior.weights)
        if (share := weights @ np.isin(x, suspects)) > 0.01:
            yield (
                f"{share:.0%} of the posterior is on {suspects.size} values of "
                f"{name!r} that the model repeats, from {suspects[0]:g} to "
                f"{suspects[-1]:g}. They were taken for rounding. If they are atoms, "
                "which get no weight, return NaN for those runs."
            )
        values, index, counts = np.unique(x, return_inverse=True, return_counts=True)
        shares = np.bincount(index, weights) * (counts > 1)
        if shares.max() > 0.2:
            yield (
                f"{shares.max():.0%} of the posterior is on the one value {name} = "
                f"{values[shares.argmax()]:g}, so that output is too coarse for a "
                "density. Return it unrounded, or give it a discrete prior."
            )
    squares = induced.misfit(points, weights * (1 - alpha) ** 2)
    if squares > _ROUGHEST**2:
        yield (
            "The induced prior has peaks or ridges finer than its estimate can follow, "
            f"so the log weights are out by about {np.sqrt(squares):.1f} and the "
            "posterior may be biased. Pass induced=, or put the natural prior on "
            "outputs that vary more smoothly and are less closely related."
        )


def _check_options(log_likelihood: Any, executor: Any, method: str) -> None:
    if method not in ("adaptive", "sir"):
        raise ValueError(f"method must be 'adaptive' or 'sir', not {method!r}.")
    if log_likelihood is not None and not callable(log_likelihood):
        raise TypeError(
            "log_likelihood must be a function of a mapping that holds the inputs and "
            f"outputs, not a {type(log_likelihood).__name__}."
        )
    if executor is not None and (
        isinstance(executor, type) or not hasattr(executor, "submit")
    ):
        raise TypeError(
            "executor must be a concurrent.futures executor, such as "
            f"ProcessPoolExecutor(), not {executor!r}."
        )


def _count(value: Any, argument: str, least: int, most: int | None = None) -> int:
    if not (
        isinstance(value, Real) and float(value).is_integer() and float(value) >= least
    ):
        raise ValueError(
            f"{argument} must be a whole number from {least} up, not {value!r}."
        )
    if most is not None and float(value) > most:
        raise ValueError(
            f"{argument} must be at most {most:,} for this many inputs, to fit in "
            f"memory, not {value!r}."
        )
    return int(float(value))


@contextmanager
def _counter(shown: bool, total: int | None) -> Iterator[Callable[[int], Any]]:
    if not shown:
        yield lambda count: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, desc="meld", unit=" runs") as bar:
        yield bar.update
