import mpmath
import numpy as np
import pytest
from scipy import stats

from logpool._opinions import read_opinion, read_panel
from logpool._pooling import backend_for
from logpool._quadrature import Quadrature


@pytest.mark.parametrize(
    "pair",
    [
        (stats.gamma(1e12), stats.gamma(1e12 + 1e6)),
        (stats.chi2(df=1e10, scale=3), stats.gamma(5e9 + 1e5, 0, 6)),
        (stats.beta(1e11, 3e11), stats.beta(1e11 + 1e6, 3e11)),
        (stats.beta(1, 1e9, scale=2), stats.beta(3, 2e9, scale=2)),
        (stats.poisson(1e10, 4), stats.poisson(1e10 + 1e5, loc=4)),
    ],
)
def test_quadrature_matches_the_closed_form(pair):
    panel, weights = read_panel(pair), np.array([[0.4, 0.6]])
    exact = backend_for(panel).log_t(weights)
    assert Quadrature(panel.opinions).log_t(weights) == pytest.approx(exact, abs=1e-8)


def test_the_gamma_log_density_matches_mpmath():
    a, x = 10**12, 10**12 + 10**6
    with mpmath.workdps(40):
        exact = float((a - 1) * mpmath.log(x) - x - mpmath.loggamma(a))
    logs = read_opinion(stats.gamma(a), "p").logpdf([x, 0, -1, np.inf])
    assert logs == pytest.approx([exact, -np.inf, -np.inf, -np.inf], abs=1e-8)
