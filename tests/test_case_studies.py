import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from logpool import case_studies, datasets


def test_bowhead_follows_the_recursion_and_stays_extinct():
    for start, rate in [(15000, 0.02), (9000, 0.01), (30000, 0.05)]:
        path = [start]
        for catch in datasets.bowhead_catches():
            p = path[-1]
            path.append(max(0, p - catch + 1.5 * rate * p * (1 - (p / start) ** 2)))
        assert_allclose(case_studies.bowhead_population(start, rate), path, rtol=1e-10)
    assert case_studies.bowhead()["model"](P0=9000, MSYR=0.01) == {
        "P1993": 0,
        "ROI": -1,
    }


def test_bowhead_likelihood_is_a_density_in_roi():
    log_likelihood = case_studies.bowhead()["log_likelihood"]
    roi = np.linspace(-0.2, 0.3, 5001)
    density = np.exp(log_likelihood({"P1993": 8000.0, "ROI": roi}))
    assert_allclose(np.trapezoid(density, roi), stats.norm.pdf(8000, 8293, 626), 1e-6)
    assert log_likelihood({"P1993": 0.0, "ROI": -1.0}) == -np.inf


def test_sir_agrees_with_solve_ivp_well_beyond_the_prior():
    rng = np.random.default_rng(0)
    beta, gamma = np.exp(rng.normal(0, 2, (2, 60)))
    start = 1 - 10 ** rng.uniform(-9, -0.5, 60)
    ours = case_studies.sir_infected(beta, gamma, start)
    for b, g, s, curve in zip(beta, gamma, start, ours, strict=True):
        reference = integrate.solve_ivp(
            lambda t, y, b=b, g=g: [-b * y[0] * y[1], (b * y[0] - g) * y[1]],
            (0, 15),
            [s, 1 - s],
            "LSODA",
            t_eval=range(2, 16),
            rtol=1e-10,
            atol=1e-40,
        )
        assert_allclose(curve, reference.y[1], rtol=1e-3, atol=1e-30)


def test_sir_edges():
    curves = case_studies.sir_infected([0, 1, -1], 0.5, [0.9, 1, 0.9], days=[0, 2, 2])
    assert_allclose(curves, [0.1 * np.exp([0, -1, -1]), [0] * 3, [np.nan] * 3])


def test_influenza_likelihood_is_log_normal():
    problem = case_studies.influenza()
    run = problem["model"](beta=2.0, gamma=0.6, S0=0.999) | {"sigma": 0.4}
    observed = datasets.influenza()["fraction"]
    expected = stats.lognorm(0.4, scale=run["infected"]).logpdf(observed).sum()
    assert_allclose(problem["log_likelihood"](run), expected)


def test_bad_arguments():
    with pytest.raises(ValueError, match="years"):
        case_studies.bowhead_population(15000, 0.02, [2000])
    with pytest.raises(ValueError, match="P0"):
        case_studies.bowhead_population(0, 0.02)
    with pytest.raises(ValueError, match="days"):
        case_studies.sir_infected(1, 1, 0.9, [3, 2])
