"""Large sparse convex problems, each with about n variables."""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.problems import families
from benchmarks.problems.problem import Problem, assembled


def differences(side: int, dimensions: int) -> sp.csr_matrix:
    """A row for each edge of a square or cubic mesh."""
    step = sp.diags([-1.0, 1.0], [0, 1], shape=(side - 1, side))
    axes = [sp.kron(sp.kron(sp.eye(side**k), step), sp.eye(side ** (dimensions - k - 1))) for k in range(dimensions)]
    return sp.vstack(axes, format="csr")


def scattered_rows(random: Generator, rows: int, columns: int, entries: int) -> sp.csr_matrix:
    places = np.repeat(np.arange(rows), entries), random.integers(columns, size=rows * entries)
    return sp.csr_matrix((random.normal(size=rows * entries), places), shape=(rows, columns))


def with_noisy_cost(random: Generator, problem: Problem) -> Problem:
    return replace(problem, c=problem.c + 0.05 * problem.H.diagonal() * random.normal(size=problem.c.size))


def grid_control(random: Generator, n: int) -> Problem:
    """Optimal control on a square grid with box constraints: 100×100 for 20,000 variables."""
    return with_noisy_cost(random, families.grid(n))


def staged_control(random: Generator, n: int) -> Problem:
    return with_noisy_cost(random, families.mpc(max(n, 20)))


def signal_smoothing(random: Generator, n: int) -> Problem:
    return with_noisy_cost(random, families.banded(n))


def obstacle(random: Generator, n: int, dimensions: int) -> Problem:
    side = max(round(n ** (1 / dimensions)), 2)
    D, axes = differences(side, dimensions), np.indices([side] * dimensions).reshape(dimensions, -1) / side
    floor = np.prod(np.sin(random.uniform(6, 9, (dimensions, 1)) * axes + 1), axis=0)
    return assembled(side**2 * D.T @ D + sp.eye(floor.size), random.uniform(20, 30, floor.size), lb=floor)


def membrane(random: Generator, n: int) -> Problem:
    """A loaded membrane rests on bumps: bounds only."""
    return obstacle(random, n, 2)


def solid(random: Generator, n: int) -> Problem:
    """The same in three dimensions, where the fill is heavy."""
    return obstacle(random, n, 3)


def traffic(random: Generator, n: int) -> Problem:
    """Flows through a grid of streets, with capacities and with costs that rise with the load."""
    A = differences(max(math.isqrt(n // 2), 2), 2).T[1:]
    streets = A.shape[1]
    demand = A @ random.uniform(0.1, 0.9, streets)
    return assembled(sp.diags(random.uniform(0.1, 1, streets)), random.random(streets), A, demand, demand, 0, 1)


def table_balancing(random: Generator, n: int) -> Problem:
    """The nonnegative table nearest to an old one, with new sums of rows and columns."""
    side = math.isqrt(n)
    old, ones = random.lognormal(size=side**2), np.ones((1, side))
    A = sp.vstack([sp.kron(sp.eye(side), ones), sp.kron(ones, sp.eye(side))])
    sums = A @ (old * random.uniform(0.2, 1.6, side**2))
    return assembled(sp.eye(side**2), -old, A, sums, sums, lb=0)


def index_tracking(random: Generator, n: int) -> Problem:
    """Follows an index under a factor model. The last variables are the exposures, each with a dense row."""
    factors, index = max(n // 150, 2), random.dirichlet(np.ones(n))
    loadings = random.normal(size=(factors, n)) * (random.random((factors, n)) < 0.4)
    A, b = sp.bmat([[loadings, -sp.eye(factors)], [np.ones((1, n)), None]]), np.r_[loadings @ index, 1]
    risk = n * np.r_[random.uniform(0.5, 2, n), np.ones(factors)]
    c = np.r_[random.normal(0, 2, n) - risk[:n] * index, np.zeros(factors)]
    return assembled(sp.diags(risk), c, A, b, b, np.repeat([0, -np.inf], [n, factors]))


def quantile_regression(random: Generator, n: int) -> Problem:
    """With a ridge penalty. The variables are the weights, then the residuals above and those below."""
    samples, features = n // 2, max(n // 25, 2)
    X = scattered_rows(random, samples, features, 5)
    targets = X @ random.normal(size=features) + random.standard_t(3, samples)
    counts, A = [features, samples, samples], sp.hstack([X, sp.eye(samples), -sp.eye(samples)])
    H, c, lb = (np.repeat(values, counts) for values in ([1.0, 0, 0], [0, 0.8, 0.2], [-np.inf, 0, 0]))
    return assembled(sp.diags(H), c, A, targets, targets, lb)


def monotone_surface(random: Generator, n: int) -> Problem:
    """Fits a surface that rises along both axes. Its active rows are highly dependent."""
    side = math.isqrt(n)
    trend = np.add.outer(np.arange(side), np.arange(side)).ravel() / side
    return assembled(sp.eye(side**2), -random.normal(trend, 0.3), differences(side, 2), l=0)


SIZES = {
    grid_control: 20_000,
    staged_control: 5000,
    signal_smoothing: 20_000,
    membrane: 22_500,
    solid: 8000,
    traffic: 10_000,
    table_balancing: 22_500,
    index_tracking: 4500,
    quantile_regression: 8000,
    monotone_surface: 4900,
}
