import numpy as np
import pytest
from scipy import stats

import logpool as lp

BETA, T = stats.beta(2, 3), stats.t(3)


@pytest.mark.parametrize(
    ("function", "opinion", "limit"),
    [
        (lp.pool, T, 1000),
        (lp.max_entropy_weights, BETA, 2000),
        (lp.max_entropy_weights, T, 500),
        (lp.min_kl_weights, BETA, 10_000),
        (lp.min_kl_weights, T, 500),
        (lambda panel: lp.rufo_weights(panel, 10), BETA, 10_000),
        (lambda p: lp.hierarchical_pool(p, lp.Dirichlet([1] * len(p))), BETA, 2000),
    ],
)
def test_too_many_experts_are_refused(function, opinion, limit):
    with pytest.raises(ValueError, match=f"at most {limit:,}"):
        function([opinion] * (limit + 1))


def test_too_many_different_supports_are_refused():
    with pytest.raises(ValueError, match="51 different supports"):
        lp.min_kl_weights([stats.uniform(0, width) for width in range(1, 52)])


def test_a_hopeless_fit_with_many_experts_gives_up_early():
    shapes = 1 + 20 * np.random.default_rng(0).random((200, 2))
    opinions = [stats.beta(a, b) for a, b in shapes]
    with pytest.warns(lp.AccuracyWarning, match="gave up"):
        fit = lp.hierarchical_pool(
            opinions, lp.Dirichlet([1] * 200), lp.binomial_likelihood(99_990, 100_000)
        )
    assert fit.n_draws < 100_000
