"""Small melding problems with known answers."""

import numpy as np
from scipy import stats

NORMALS = {"x": stats.norm(), "y": stats.norm()}
QUICK = {"target_ess": 2000, "prior_runs": 2**14, "size": 2000, "rng": 0}


def ratio(x, y):
    return {"z": y / x}


RATIO = {
    "model": ratio,
    "inputs": {"x": stats.uniform(2, 2), "y": stats.uniform(6, 3)},
    "outputs": {"z": stats.uniform(0, 5)},
}


def ratio_density(z):
    return (np.minimum(4, 9 / z) ** 2 - np.maximum(2, 6 / z) ** 2) / 12


def total(x, y):
    return {"z": x + y}


def assert_mean(melded, name, expected):
    """The mean is within four of its own standard errors, and those are small."""
    row = melded.summary().loc[name]
    assert abs(row["mean"] - expected) <= 4 * row["mcse"], (row, expected)
    assert row["mcse"] < 0.06 * row["sd"]


def fragile(x, y):
    if np.any(y / x > 4.4):
        raise ArithmeticError("too large")
    return ratio(x, y)
