"""From what an expert says to a distribution."""

import math

from scipy import stats

from logpool._backend import Distribution


def _number(name: str, value: float) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be one number, not {value!r}") from None
    if math.isnan(number):
        raise ValueError(f"{name} must be a number, not NaN")
    return number


def _positive(name: str, value: float) -> float:
    number = _number(name, value)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be finite and above 0, not {number:g}")
    return number


def beta_from_mean_cv(mean: float, cv: float) -> Distribution:
    """The Beta distribution with a given mean and coefficient of variation.

    Parameters
    ----------
    mean : float
        Strictly between 0 and 1.
    cv : float
        The standard deviation divided by the mean. No distribution on (0, 1)
        reaches ``sqrt((1 - mean) / mean)``, so it must be below that.

    Returns
    -------
    distribution
        A frozen `scipy.stats.beta`.

    Examples
    --------
    >>> import logpool as lp
    >>> lp.beta_from_mean_cv(0.5, 0.25).args
    (7.5, 7.5)
    """
    mean, cv = _number("mean", mean), _number("cv", cv)
    if not 0 < mean < 1:
        raise ValueError(f"mean must be strictly between 0 and 1, not {mean:g}")
    size = (1 - mean) / mean / cv / cv - 1 if cv > 0 else 0.0
    if not 0 < size < math.inf:
        raise ValueError(
            f"no Beta distribution has mean {mean:g} and cv {cv:g}: with this mean, "
            f"cv must be strictly between 0 and {math.sqrt((1 - mean) / mean):.6g}"
        )
    return stats.beta(mean * size, (1 - mean) * size)


def lognormal_from_mean_sd(mean: float, sd: float) -> Distribution:
    """The log-normal distribution with a given mean and standard deviation.

    Parameters
    ----------
    mean, sd : float
        Both above 0, and both of the quantity itself, not of its logarithm.

    Returns
    -------
    distribution
        A frozen `scipy.stats.lognorm`.

    Examples
    --------
    >>> import logpool as lp
    >>> opinion = lp.lognormal_from_mean_sd(1.5, 0.25)
    >>> print(f"{opinion.mean():.3f} {opinion.std():.3f}")
    1.500 0.250
    """
    mean, sd = _positive("mean", mean), _positive("sd", sd)
    cv = sd / mean
    if not 1e-150 < cv < 1e150:
        raise ValueError(f"sd / mean must be between 1e-150 and 1e150, not {cv:g}")
    return stats.lognorm(math.sqrt(math.log1p(cv**2)), scale=mean / math.hypot(1, cv))
