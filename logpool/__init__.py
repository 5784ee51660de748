"""Logarithmic opinion pooling."""

from importlib import import_module
from typing import Any

_HOMES = {
    "AccuracyWarning": "_backend",
    "pool": "_pooling",
    "linear_pool": "_pooling",
    "log_normalizer": "_pooling",
    "kl_divergence": "_pooling",
    "sample_pool": "_sampled_pool",
    "max_entropy_weights": "_weights",
    "min_kl_weights": "_weights",
    "rufo_weights": "_weights",
    "log_score_weights": "_scoring",
    "binomial_likelihood": "_likelihoods",
    "normal_likelihood": "_likelihoods",
    "poisson_likelihood": "_likelihoods",
    "Dirichlet": "_weight_priors",
    "LogisticNormal": "_weight_priors",
    "hierarchical_pool": "_hierarchical",
    "marginal_likelihood": "_hierarchical",
    "marginal_likelihood_weights": "_hierarchical",
    "posterior": "_hierarchical",
    "meld": "_melding",
    "beta_from_mean_cv": "_elicitation",
    "lognormal_from_mean_sd": "_elicitation",
    "fit_quantiles": "_elicitation",
    "read_opinions": "_reading",
    "read_statements": "_reading",
    "write_table": "_export",
    "explore": "explorers",
    "explore_simplex": "explorers",
    "explore_curves": "explorers",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'logpool' has no attribute {name!r}")
    return getattr(import_module(f"logpool.{_HOMES[name]}"), name)
