"""Quadratic programs solved from a cold start."""
