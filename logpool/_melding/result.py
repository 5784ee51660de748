"""What `meld` returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from logpool._backend import Array
from logpool._melding.induced import Induced


@dataclass(frozen=True, eq=False)
class Melded:
    """The posterior that `logpool.meld` found.

    Attributes
    ----------
    draws : pandas.DataFrame
        Equally weighted draws of the inputs, the scalar outputs and ``alpha``. They are
        resampled from the weighted runs, so rows can repeat. For an array output, run
        the model on them.
    ess : float
        The effective sample size of the weighted runs.
    pareto_k : float
        The Pareto shape of the largest weights, or −inf if they are equal. Above 0.7 it
        casts doubt on `ess` and the Monte Carlo errors. It ignores the weights' size,
        so `meld` warns only if the largest also holds over 1% of their sum of squares.
    model_runs : int
        How many sets of inputs the model was run on, in all.
    failed_runs : int
        How many of those gave a NaN or infinite output, or a NaN log-likelihood.
    atoms : dict
        For each output with a natural prior, ``{value: prior probability}`` for the
        atoms of its induced prior.
    """

    draws: pd.DataFrame = field(repr=False)
    ess: float
    pareto_k: float
    model_runs: int
    failed_runs: int
    atoms: dict[str, dict[float, float]]
    _runs: pd.DataFrame = field(repr=False)
    _weights: Array = field(repr=False)
    _induced: Induced = field(repr=False)
    #: The weights under estimates of the induced prior from disjoint groups of runs.
    _reweigh: Callable[[], list[Array]] = field(repr=False)

    @property
    def induced(self) -> Any:
        """The induced prior q₁* that was used, atoms and failed runs left out.

        It is the one that was given, or else an estimate with the methods ``pdf`` and
        ``logpdf`` (``pmf`` and ``logpmf`` for a discrete output).
        """
        return self._induced.distribution

    def log_t(self, alpha: ArrayLike) -> Any:
        """log t(α) = −log ∫ q₁*^α q₂^(1−α), with `induced` as q₁*.

        Parameters
        ----------
        alpha : array_like
            Weights of the induced prior, in [0, 1]. At 0 the integral is over the
            model's range alone. At 1 the natural prior is dropped, and log t is 0.
        """
        alpha = np.asarray(alpha, dtype=float)
        if not ((alpha >= 0) & (alpha <= 1)).all():
            raise ValueError("alpha must be between 0 and 1.")
        log_t = self._induced.log_t(alpha.ravel()).reshape(alpha.shape)
        return np.where(alpha == 1, 0.0, log_t)[()]

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each column of `draws`, computed from the weighted runs.

        Parameters
        ----------
        level : float
            The probability of the central interval.

        Returns
        -------
        pandas.DataFrame
            The ``mean``, the ``sd``, the interval's ``lower`` end, the ``median``, the
            ``upper`` end, and ``mcse``, the Monte Carlo standard error of the mean.
            That counts the noise in an estimated induced prior as well as in the
            weights. It does not count the bias from smoothing that estimate.
        """
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, not {level}.")
        values, weights = self._runs.to_numpy(dtype=float), self._weights
        levels = [(1 - level) / 2, 0.5, (1 + level) / 2]
        lower, median, upper = np.quantile(
            values, levels, axis=0, weights=weights, method="inverted_cdf"
        )
        # Centring and scaling keep a constant exact and the squares in range.
        scale = np.maximum(np.abs(values - median).max(axis=0), np.finfo(float).tiny)
        values = (values - median) / scale
        mean = weights @ values
        squares = (values - mean) ** 2
        error = weights**2 @ squares
        if self._replicates:
            means = [replicate @ values for replicate in self._replicates]
            error += np.var(means, axis=0, ddof=1) / len(means)
        table = {
            "mean": median + scale * mean,
            "sd": scale * np.sqrt(weights @ squares),
            "lower": lower,
            "median": median,
            "upper": upper,
            "mcse": scale * np.sqrt(error),
        }
        return pd.DataFrame(table, index=self._runs.columns)

    @cached_property
    def _replicates(self) -> list[Array]:
        return self._reweigh()
