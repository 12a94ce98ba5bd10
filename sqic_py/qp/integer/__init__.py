"""Quadratic programs with integer variables: from the user's problem to a tree, and back to a verified answer."""
