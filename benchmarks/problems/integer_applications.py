"""Small generated problems with integer variables. Each family takes a generator and a size."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.problems.problem import Problem, assembled

LEAST_SIZE = 6


class Mixed(NamedTuple):
    relaxed: Problem
    is_integer: np.ndarray


def mixed(is_integer: Any, H: Any, c: Any, *constraints: Any, **bounds: Any) -> Mixed:
    problem = assembled(sp.csc_matrix((len(c), len(c))) if H is None else H, c, *constraints, **bounds)
    return Mixed(problem, np.full(len(c), is_integer, bool))


def fit(is_integer: Any, M: np.ndarray, target: np.ndarray, *constraints: Any, **bounds: Any) -> Mixed:
    """Minimizes ½‖Mx − target‖², less its constant."""
    return mixed(is_integer, M.T @ M, -M.T @ target, *constraints, **bounds)


def filter_taps(random: Generator, n: int) -> Mixed:
    """The fixed-point coefficients of a low-pass filter, with more weight on its stop band."""
    edge = random.uniform(0.8, 1.2)
    frequencies = np.r_[np.linspace(0, edge, 4 * n), np.linspace(edge + 5 / n, np.pi + 5 / n, 4 * n)]
    M = np.repeat([1, 4], 4 * n)[:, None] * np.cos(np.outer(frequencies, np.arange(n)))
    return fit(True, M, np.repeat([128.0, 0], 4 * n), lb=-128, ub=127)


def halftone(random: Generator, n: int) -> Mixed:
    """Dots that look like a strip of grey once they are blurred."""
    blur = np.exp(-0.5 * np.subtract.outer(np.arange(n), np.arange(n)) ** 2 / 0.9**2)
    grey = 0.5 + 0.35 * np.sin(np.arange(n) / 5 + random.uniform(0, 6)) + random.normal(0, 0.05, n)
    return fit(True, blur, blur @ grey, lb=0, ub=1)


def trial_arms(random: Generator, n: int) -> Mixed:
    """Half of the patients are treated, so that both halves are alike in many measurements."""
    traits = random.normal(size=(n, n))
    return fit(True, traits, traits.sum(axis=1) / 2, np.ones((1, n)), n // 2, n // 2, lb=0, ub=1)


def spectrum(random: Generator, n: int) -> Mixed:
    """A measured spectrum as a mixture of at most five of n known ones."""
    library = random.random((3 * n, n)) ** 4
    measured = library @ random.dirichlet(np.full(n, 0.3)) + random.normal(0, 0.02, 3 * n)
    A = np.block([[np.eye(n), -np.eye(n)], [np.zeros(n), np.ones(n)]])
    M = np.c_[library, np.zeros_like(library)]
    return fit(np.arange(2 * n) >= n, M, measured, A, u=np.r_[np.zeros(n), 5], lb=0, ub=1)


def pumps(random: Generator, n: int) -> Mixed:
    """Pumps with a running cost, a least flow and quadratic losses meet the demands of three districts."""
    most, unit = random.uniform(2, 6, n), np.eye(n)
    shares = random.dirichlet(np.ones(3), n).T
    A = np.block([[unit, -np.diag(most)], [-unit, 0.3 * np.diag(most)], [-shares, 0 * shares]])
    H = np.diag(np.r_[random.uniform(0.5, 2, n), np.zeros(n)])
    c = np.r_[random.uniform(1, 2, n), random.uniform(3, 8, n)]
    u = np.r_[np.zeros(2 * n), -0.3 * shares @ most]
    return mixed(np.arange(2 * n) >= n, H, c, A, u=u, lb=0, ub=np.r_[most, np.ones(n)])


def spin_glass(random: Generator, n: int) -> Mixed:
    """The state of least energy, with couplings of either sign. H is indefinite."""
    couplings = np.triu(random.normal(size=(n, n)) * (random.random((n, n)) < 0.3), 1)
    H = couplings + couplings.T
    return mixed(True, H, random.normal(0, 0.1, n) - H.sum(axis=1) / 2, lb=0, ub=1)


def auction(random: Generator, n: int) -> Mixed:
    """Bids on bundles of goods, each of which can be sold once."""
    bundles = np.zeros((n // 3 + 3, n))
    for bid in range(n):
        bundles[random.choice(len(bundles), random.integers(2, 6), replace=False), bid] = 1
    return mixed(True, None, -bundles.sum(axis=0) * random.uniform(1, 1.5, n), bundles, u=1, lb=0, ub=1)


def roster(random: Generator, n: int) -> Mixed:
    """How many start each of three kinds of shift, with a break, in each of a cycle's n hours."""
    since = np.subtract.outer(np.arange(n), np.arange(n)) % n
    A = np.hstack([(since < length) & (since != length // 2) for length in (5, 7, 9)]).astype(float)
    demand = np.round(8 + 5 * np.sin(2 * np.pi * np.arange(n) / n) + random.uniform(0, 4, n))
    return mixed(True, None, A.sum(axis=0) * random.uniform(1, 1.2, 3 * n), A, l=demand, lb=0, ub=20)


def freight(random: Generator, n: int) -> Mixed:
    """Whole trucks on the routes from four depots to n shops."""
    routes, demand = 4 * n, random.uniform(3, 15, n)
    shops, depots = sp.kron(np.ones((1, 4)), sp.eye(n)), sp.kron(sp.eye(4), np.ones((1, n)))
    A = sp.bmat([[-shops, None], [depots, None], [sp.eye(routes), -10 * sp.eye(routes)]])
    u = np.r_[-demand, np.full(4, 0.28 * demand.sum()), np.zeros(routes)]
    distance = random.uniform(1, 5, routes)
    ub = np.repeat([np.inf, 2], routes)
    return mixed(np.arange(2 * routes) >= routes, None, np.r_[0.1 * distance, 3 * distance], A, u=u, lb=0, ub=ub)


def projects(random: Generator, n: int) -> Mixed:
    """Projects within the budgets of four years. Some can only be done together with an earlier one."""
    spending, later = random.uniform(1, 10, (4, n)), np.arange(3, n, 3)
    A = np.vstack([spending, np.eye(n)[later] - np.eye(n)[random.integers(0, later)]])
    u = np.r_[0.4 * spending.sum(axis=1), np.zeros(later.size)]
    return mixed(True, None, -spending.mean(axis=0) - random.uniform(0, 3, n), A, u=u, lb=0, ub=1)


SIZES = {filter_taps: 12, halftone: 36, trial_arms: 20, spectrum: 24, pumps: 40, spin_glass: 36}
SIZES |= {auction: 120, roster: 24, freight: 10, projects: 50}
FAMILIES = {family.__name__: family for family in SIZES}


def generate(name: str, scale: float = 1, seed: int = 0) -> Mixed:
    family = FAMILIES[name]
    problem, is_integer = family(np.random.default_rng(seed), max(round(scale * SIZES[family]), LEAST_SIZE))
    return Mixed(replace(problem, name=name), is_integer)
