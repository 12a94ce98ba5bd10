"""Solvers for the KKT system of a basis that changes by one variable at a time. Internal."""
