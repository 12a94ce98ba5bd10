"""Solvers for the KKT system of the current basis. Internal."""
