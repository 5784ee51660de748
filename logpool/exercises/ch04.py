"""Keys for chapter 4, Optimal weights."""

import numpy as np
from scipy import optimize, special, stats

import logpool as lp
from logpool import datasets, plots
from logpool._backend import Array, Distribution
from logpool.exercises._checking import Key

SHAPES, RATES = np.array([3, 25, 8]), np.array([1.5, 5, 1])
DARA, ELI, FAY = (
    stats.gamma(a, scale=1 / b) for a, b in zip(SHAPES, RATES, strict=True)
)


def exercise_2() -> Key:
    # Taking reciprocals keeps every divergence, and takes 2 E[log θ] off the entropy.
    grid = plots.simplex_grid(100)
    a, b = grid @ SHAPES, grid @ RATES
    entropy = stats.gamma.entropy(a, scale=1 / b)
    reciprocal = entropy - 2 * (special.digamma(a) - np.log(b))
    kl = lp.min_kl_weights([DARA, ELI, FAY])[0]
    return Key(
        answer={"entropy": grid[reciprocal.argmax(), 0], "kl": kl},
        atol=0.01,
        hint="Give both functions the three stats.invgamma(a, scale=b) opinions.",
        mistakes={
            "Those are her weights for the rate. One of them changes.": {
                "entropy": grid[entropy.argmax(), 0],
                "kl": kl,
            },
        },
    )


def exercise_3() -> Key:
    gus = stats.gamma(1, scale=1 / 0.2)
    weights = lp.min_kl_weights([DARA, gus, FAY])
    return Key(
        answer=weights,
        atol=0.002,
        hint="Match the new panel's average E[θ] and E[log θ]. Then solve for weights "
        "that give the target's shape and rate, and sum to one.",
        mistakes={
            "Give them in the order Dara, Gus, Fay.": weights[[0, 2, 1]],
            "Those are the weights with Eli on the panel.": (
                lp.min_kl_weights([DARA, ELI, FAY])
            ),
        },
    )


def exercise_4() -> Key:
    panel: list[Distribution] = list(datasets.survival_experts().values())

    def total(weights: Array) -> float:
        pool = lp.pool(panel, weights)
        return sum(lp.kl_divergence(f, pool) for f in panel)

    least = total(lp.min_kl_weights(panel))

    def largest(allowance: float) -> float:
        # Expert 0 offsets expert 3's vagueness with the least weight, so the answer
        # is on their edge, beyond its lowest point.
        def excess(w: float) -> float:
            return total(np.array([1 - w, 0, 0, w])) - least - allowance

        lowest = optimize.minimize_scalar(excess, bounds=(0, 1)).x
        return optimize.brentq(excess, lowest, 1, xtol=1e-5)

    return Key(
        answer=largest(0.01),
        atol=0.005,
        hint="Maximise w[3], with the weights summing to one and L(w) at most 0.01 "
        "above its minimum. All four weights may move.",
        mistakes={
            "L is the sum of the four divergences, not their mean.": largest(0.04),
        },
    )
