"""Bayesian melding for any deterministic model."""

from logpool._melding.api import meld
from logpool._melding.result import Melded

__all__ = ["Melded", "meld"]
