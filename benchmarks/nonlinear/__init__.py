"""Nonlinear programs, by `minimize`."""
