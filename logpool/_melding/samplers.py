"""Choose where to run the model. Both samplers work on the inputs' normal scores."""

from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.stats import qmc

from logpool._backend import Array
from logpool._melding.induced import GROUPS
from logpool._melding.model import Runs, Simulator
from logpool._melding.proposal import Proposal, fit_proposal
from logpool._melding.weights import dominated, effective_size, normalize, pareto_k


def _log_prior(scores: Array) -> Array:
    return -(scores**2 + np.log(2 * np.pi)).sum(axis=1) / 2


def spread_over_prior(
    simulator: Simulator, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Scores that cover the prior evenly, and the log weights that make them its draws.

    They are scrambled Sobol points. Half are stretched, to reach the tails of the
    induced prior and to find the edges of the model's range.
    """
    d, taken = len(simulator.priors), simulator.model_inputs
    stretch = 1 + 1.5 * min(1, np.sqrt(3 / len(taken)))
    scales = np.array([stretch if name in taken else 1 for name in simulator.priors])
    length = -(-size // (2 * GROUPS))
    halves = []
    for scale in (1, scales):
        sobol = qmc.Sobol(d, bits=52, rng=rng)
        cube = sobol.random_base2((length * GROUPS - 1).bit_length())[: length * GROUPS]
        scores = special.ndtri(np.maximum(cube, 2.0**-53)) * scale
        halves.append(scores.reshape(GROUPS, length, d).swapaxes(0, 1))
    scores = np.stack(halves, axis=1).reshape(-1, d)[:size]
    stretched = _log_prior(scores / scales) - np.log(scales).sum()
    return scores, np.log(2) - np.logaddexp(0, stretched - _log_prior(scores))


def _temper(log_weights: Array, size: float) -> Array:
    """Flatten the weights by a power, just enough to leave `size` effective runs."""
    if effective_size(log_weights) >= size:
        return log_weights
    size = min(size, np.isfinite(log_weights).sum() / 2)
    low, high = -300.0, 0.0
    for _ in range(14):
        middle = (low + high) / 2
        enough = effective_size(np.exp(middle) * log_weights) >= size
        low, high = (middle, high) if enough else (low, middle)
    return np.exp(low) * log_weights


def adaptive(
    simulator: Simulator,
    log_factor: Callable[[Runs], Array],
    start: tuple[Runs, Array],
    target_ess: int,
    max_runs: int,
    rng: np.random.Generator,
) -> tuple[Runs, Array]:
    """Weighted runs of the posterior, from the weighted prior runs in `start`.

    The proposal is refitted to each batch, with tempered weights while few runs hold
    them, until it stops improving. Only later runs are kept. Each is weighted against
    the mixture of all the proposals that gave kept runs, so that refitting goes on to
    mend any region that the first of them covered thinly.
    """
    runs, log_weights = start
    if effective_size(log_weights) >= target_ess and not dominated(
        normalize(log_weights)
    ):
        return start
    d = runs.scores.shape[1]
    batch = int(max(np.clip(target_ess // 2, 500, 4000), 200 * d, 10 * d * d))
    floor = batch / 10

    def refit(runs: Runs, log_weights: Array) -> Proposal:
        return fit_proposal(runs.scores, _temper(log_weights, floor), rng)

    proposal = refit(runs, log_weights)
    stop, efficiency = (simulator.runs + max_runs) // 2, 0.0
    while simulator.runs + batch <= stop:
        runs = simulator(proposal.rvs(batch, rng))
        log_weights = log_factor(runs) + _log_prior(runs.scores)
        log_weights -= proposal.logpdf(runs.scores)
        if not np.isfinite(log_weights).any():
            continue
        proposal = refit(runs, log_weights)
        before, efficiency = efficiency, effective_size(log_weights) / batch
        if efficiency > 0.5 or 0.05 < efficiency < 1.1 * before:
            break

    kept: list[Runs] = []
    proposals: list[tuple[int, Proposal]] = []
    log_target, log_mixture, ess = np.empty(0), np.empty(0), 0.0
    repairs, unfinished = 3, True
    while unfinished and simulator.runs < max_runs:
        needed = 1.05 * (target_ess - ess) / max(efficiency, 0.01)
        most = max(2 * target_ess, log_target.size)
        size = min(int(max(min(needed, most), batch)), max_runs - simulator.runs)
        new = simulator(proposal.rvs(size, rng))
        if kept:
            latest = np.log(size) + proposal.logpdf(runs.scores)
            log_mixture = np.logaddexp(log_mixture, latest)
        kept.append(new)
        proposals.append((size, proposal))
        terms = [np.log(n) + each.logpdf(new.scores) for n, each in proposals]
        log_mixture = np.r_[log_mixture, special.logsumexp(terms, axis=0)]
        log_target = np.r_[log_target, log_factor(new) + _log_prior(new.scores)]
        runs, log_weights = Runs.join(kept), log_target - log_mixture
        ess = effective_size(log_weights)
        efficiency = ess / log_weights.size
        unfinished = ess < target_ess
        if not unfinished and repairs and pareto_k(normalize(log_weights)) > 0.7:
            repairs, unfinished = repairs - 1, True
        if unfinished and ess > 0:
            proposal = refit(runs, log_weights)
    if ess <= effective_size(start[1]) and ess < target_ess:
        return start
    return runs, log_weights
