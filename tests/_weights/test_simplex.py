import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from logpool import AccuracyWarning
from logpool._weights.simplex import minimise


@pytest.mark.parametrize("rank", [1, 2, 5, 20])
def test_least_squares_agrees_with_slsqp(rank):
    rng = np.random.default_rng(rank)
    for _ in range(10):
        factor, target = rng.normal(size=(8, rank)), rng.normal(size=rank)

        def loss(w, factor=factor, target=target):
            return np.sum((w @ factor - target) ** 2) / 2

        def gradient(w, factor=factor, target=target):
            return factor @ (w @ factor - target)

        ours = minimise(gradient, lambda _, f=factor: f, np.eye(8)[0], np.ones(8))
        other = minimise(gradient, lambda _, f=factor: f, np.ones(8) / 8, np.ones(8))
        reference = optimize.minimize(
            loss,
            np.ones(8) / 8,
            bounds=optimize.Bounds(0, 1),
            constraints=optimize.LinearConstraint(np.ones(8), 1, 1),
            tol=1e-13,
        )
        assert loss(ours) <= reference.fun + 1e-10
        assert_allclose(ours, other, atol=1e-10)
        assert_array_equal(ours == 0, other == 0)
        assert ours.min() >= 0
        assert_allclose(ours.sum(), 1)


def test_failing_the_optimality_conditions_is_reported():
    def kinked(w):
        return np.array([1.0 if w[0] > 0.3 else -1.0, 0.0])

    with pytest.warns(AccuracyWarning, match="may not be optimal"):
        minimise(kinked, lambda _: np.eye(2), np.eye(2)[0], np.ones(2))
