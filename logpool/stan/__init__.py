"""The book's Stan programs, and a runner for them or for your own.

The runner uses CmdStan (2.37 or newer, through cmdstanpy) where it is installed, and
PyStan otherwise. Both need a C++ compiler. ``python -m logpool.stan`` compiles the
book's programs ahead of their first use. Two environment variables change the defaults:

``LOGPOOL_STAN``
    ``cmdstan`` or ``pystan`` to insist on that engine, or ``none`` to use neither.
``LOGPOOL_CACHE``
    The folder for compiled programs, in place of ``logpool`` in the user's cache
    folder. Deleting it costs only the time to compile again.
"""

from logpool.stan._fit import Fit
from logpool.stan._programs import bowhead_data, influenza_data, survival_data
from logpool.stan._runner import cross_check, sample, source

__all__ = [
    "Fit",
    "bowhead_data",
    "cross_check",
    "influenza_data",
    "sample",
    "source",
    "survival_data",
]
