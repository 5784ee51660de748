"""Weights chosen by optimisation."""
