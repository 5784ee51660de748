import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from logpool._opinions import read_opinion, read_panel

NAMED = read_panel({"Ana": stats.norm(), "Bo": stats.t(3)})


@pytest.mark.parametrize(
    ("opinions", "error", "message"),
    [
        ([], ValueError, "opinions is empty"),
        ({}, ValueError, "opinions is empty"),
        (stats.norm(), TypeError, r"write \[opinion\]"),
        ([stats.norm(), stats.norm], TypeError, r"opinions\[1\] is the family norm"),
        ([stats.Normal], TypeError, "Freeze it"),
        ({"Ana": 0.3}, TypeError, r"opinions\['Ana'\] must be a one-dimensional"),
        ({"Bo": stats.beta(-1, 2)}, ValueError, r"\['Bo'\] has invalid parameters"),
        ([stats.norm(0, 0)], ValueError, "invalid parameters"),
        ([stats.norm(np.nan)], ValueError, "invalid parameters"),
        ([stats.norm(0, np.inf)], ValueError, "invalid parameters"),
        ([stats.Normal(mu=0, sigma=-1)], ValueError, "invalid parameters"),
        ([stats.norm([0, 1])], ValueError, "several distributions"),
        ([stats.norm(), stats.poisson(2)], ValueError, r"\[1\] is discrete but"),
        ([stats.Normal(), stats.Binomial(n=3, p=0.5)], ValueError, "is discrete"),
    ],
)
def test_bad_opinions(opinions, error, message):
    with pytest.raises(error, match=message):
        read_panel(opinions)


@pytest.mark.parametrize(
    ("weights", "error", "message"),
    [
        ([1, -1], ValueError, r"weight of opinions\['Bo'\] is -1"),
        ([np.nan, 1], ValueError, r"weight of opinions\['Ana'\] is nan"),
        ([np.inf, 1], ValueError, "must be finite"),
        ([0, 0], ValueError, "all zero"),
        ([1, 1, 1], ValueError, "there are 2 opinions"),
        (0.5, ValueError, "there are 2 opinions"),
        ([[1, 1]], ValueError, "one weight for each"),
        ({"Ana": 1, "Bob": 1}, ValueError, r"Missing: \['Bo'\].*\['Bob'\]"),
        (["a", "b"], TypeError, "must be numbers"),
    ],
)
def test_bad_weights(weights, error, message):
    with pytest.raises(error, match=message):
        NAMED.read_weights(weights)


def test_named_weights_need_named_opinions():
    with pytest.raises(TypeError, match="the opinions have no names"):
        read_panel([stats.norm()]).read_weights({"Ana": 1})


@pytest.mark.parametrize(
    "weights",
    [
        [1, 3],
        [5e307, 1.5e308],
        {"Bo": 3, "Ana": 1},
        pd.Series({"Bo": 3, "Ana": 1}),
        pd.DataFrame({"Bo": [3, 6], "Ana": [1, 2]}),
    ],
)
def test_weights_are_ordered_and_normalised(weights):
    read = NAMED.read_weights(weights, batch=True)
    assert_allclose(read, np.broadcast_to([0.25, 0.75], read.shape))


def test_names_follow_the_experts():
    assert NAMED.label(NAMED.read_weights(None)) == {"Ana": 0.5, "Bo": 0.5}
    assert NAMED.subset([1]).label([1.0]) == {"Bo": 1.0}


@pytest.mark.parametrize(
    ("newer", "classic"),
    [
        (stats.Normal(mu=1, sigma=2), stats.norm(1, 2)),
        (stats.Binomial(n=9, p=0.3), stats.binom(9, 0.3)),
    ],
)
def test_both_kinds_of_scipy_distribution_read_alike(newer, classic):
    a, b = read_opinion(newer, "a"), read_opinion(classic, "b")
    assert (a.discrete, a.support) == (b.discrete, b.support)
    for method in ("logpdf", "cdf", "sf"):
        assert_allclose(getattr(a, method)([2, 2.5]), getattr(b, method)([2, 2.5]))
    assert_allclose(
        [a.ppf(0.2), a.isf(0.2), a.var()], [b.ppf(0.2), b.isf(0.2), b.var()]
    )
