"""Nonlinear programs by sequential quadratic programming. Internal."""
