"""Least squares. The folder has another name, since importing it would hide a function `sqic_py.least_squares`."""
