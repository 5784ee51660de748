"""The two case studies, against values computed without `meld`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import logpool as lp
from logpool import case_studies
from tests._melding.problems import assert_mean

UNIFORM = stats.beta(1, 1)


@pytest.fixture(scope="module")
def bowhead_by_quadrature():
    """Posterior means on a grid of (MSYR, P1993), found by solving for P0."""
    problem = case_studies.bowhead()
    priors, model = problem["inputs"], problem["model"]
    levels = 5000 * np.sinh(np.linspace(0.005, 3.5, 200))
    rate, final = np.meshgrid(np.linspace(0.001, 0.08, 160), levels)
    width = np.gradient(levels)
    low, high = np.full(rate.shape, 6400.0), np.full(rate.shape, 200_000.0)
    for _ in range(40):
        start = (low + high) / 2
        over = model(start, rate)["P1993"] > final
        low, high = np.where(over, low, start), np.where(over, start, high)
    slope = model(start + 1e-4, rate)["P1993"] - model(start - 1e-4, rate)["P1993"]
    joint = priors["P0"].pdf(start) * priors["MSYR"].pdf(rate) / slope
    induced, natural = joint.sum(axis=1), problem["outputs"]["P1993"].pdf(final[:, 0])
    alpha = (np.arange(100)[:, None] + 0.5) / 100
    pooled = induced**alpha * natural ** (1 - alpha) * width
    pooled /= pooled.sum(axis=1, keepdims=True)
    likelihood = np.exp(problem["log_likelihood"](model(start, rate)))
    posterior = pooled[..., None] * joint / induced[:, None] * likelihood
    values = {"alpha": alpha[..., None], "P0": start, "MSYR": rate, "P1993": final}
    return {k: (posterior * x).sum() / posterior.sum() for k, x in values.items()}


@pytest.mark.parametrize("seed", range(3))
def test_bowhead(seed, bowhead_by_quadrature):
    melded = lp.meld(**case_studies.bowhead(), alpha=UNIFORM, rng=seed)
    assert melded.ess >= 10_000
    assert melded.model_runs <= 200_000
    assert melded.atoms == {"P1993": {0: pytest.approx(0.432, abs=0.002)}}
    for name, mean in bowhead_by_quadrature.items():
        assert_mean(melded, name, mean)
    assert_allclose(melded.summary().loc["alpha", "mean"], 0.376, atol=0.015)
    assert_allclose(melded.summary().loc["P1993", "mean"], 8195, atol=25)


def test_bowhead_by_the_papers_sampler(bowhead_by_quadrature):
    melded = lp.meld(**case_studies.bowhead(), alpha=UNIFORM, method="sir", rng=0)
    assert melded.model_runs == 100_000
    assert 200 < melded.ess < 600
    table = melded.summary()
    for name, mean in bowhead_by_quadrature.items():
        assert abs(table.loc[name, "mean"] - mean) < 4 * table.loc[name, "mcse"]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("published", "alpha", "population"), [(False, 0.406, 8170), (True, 0.409, 8259)]
)
def test_bowhead_with_a_normal_induced_prior(published, alpha, population, seed):
    problem = case_studies.bowhead(published)
    problem["induced"] = case_studies.bowhead(as_published=True)["induced"]
    means = lp.meld(**problem, alpha=UNIFORM, rng=seed).summary()["mean"]
    assert_allclose(means["alpha"], alpha, atol=0.015)
    assert_allclose(means["P1993"], population, atol=25)


@pytest.mark.parametrize(
    ("published", "alpha", "seed", "mean_alpha", "mean_r0"),
    [
        (False, UNIFORM, 0, 0.795, 2.88),
        (False, UNIFORM, 1, 0.795, 2.88),
        (False, 0.5, 2, 0.5, 2.60),
        (False, 1, 3, 1, 3.10),
        (True, UNIFORM, 4, 0.777, 2.80),
        (True, 0.5, 5, 0.5, 2.54),
        (True, 1, 6, 1, 3.03),
    ],
)
def test_influenza(published, alpha, seed, mean_alpha, mean_r0):
    melded = lp.meld(**case_studies.influenza(published), alpha=alpha, rng=seed)
    assert melded.ess >= 10_000
    assert_allclose(melded.summary().loc["alpha", "mean"], mean_alpha, atol=0.015)
    assert_allclose(melded.summary().loc["R0", "mean"], mean_r0, atol=0.03)
