"""Barrier iterations, which bring a large problem near its solution at one factorization a step."""
