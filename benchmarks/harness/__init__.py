"""Runs solvers, judges their answers and reports the figures."""
