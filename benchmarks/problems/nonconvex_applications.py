"""Problems with an indefinite H and a bounded feasible set, each with about n variables."""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.problems.dense_applications import gaussian_kernel
from benchmarks.problems.problem import Problem, assembled
from benchmarks.problems.sparse_applications import differences, scattered_rows, traffic


def spin_glass(random: Generator, n: int) -> Problem:
    """Relaxed spins with random couplings: bounds only."""
    couplings = scattered_rows(random, n, n, 3)
    return assembled(couplings, random.normal(0, 0.3, n), lb=-1, ub=1)


def phase_separation(random: Generator, n: int) -> Problem:
    """A step of the Allen-Cahn equation with a double obstacle, at a fixed mass."""
    D = differences(math.isqrt(n), 2)
    cells = D.shape[1]
    H, mass = D.T @ D - 0.5 * sp.eye(cells), 0.2 * cells
    return assembled(H, random.normal(0, 0.1, cells), np.ones((1, cells)), mass, mass, -1, 1)


def economies_of_scale(random: Generator, n: int) -> Problem:
    """A network in which a third of the links get cheaper with their load."""
    problem = traffic(random, n)
    signs = np.where(np.arange(problem.c.size) % 3, 1.0, -1.0)
    return replace(problem, H=sp.csc_matrix(problem.H @ sp.diags(signs)))


def dominant_cluster(random: Generator, n: int) -> Problem:
    """The most coherent group of points: their mutual similarity is maximized over the simplex."""
    similarity = gaussian_kernel(random.normal(size=(n, 4)), 1) - np.eye(n)
    problem = assembled(-similarity, random.normal(0, 0.01, n), np.ones((1, n)), 1, 1, lb=0)
    return replace(problem, dense=True)


def trust_region_step(random: Generator, n: int) -> Problem:
    """An early subproblem of SQP: a banded indefinite Hessian, linearised equalities and a box."""
    H = sp.diags([random.normal(1, 1.5, n), random.normal(size=n - 1), random.normal(size=n - 2)], [0, 1, 2])
    A = sp.diags([random.normal(size=n - k) for k in range(4)], range(4), format="csr")[::3]
    b = A @ random.uniform(-0.5, 0.5, n)
    return assembled(H, random.normal(size=n), A, b, b, -1, 1)


SIZES = {
    spin_glass: 3000,
    phase_separation: 2500,
    economies_of_scale: 3000,
    dominant_cluster: 400,
    trust_region_step: 3000,
}
