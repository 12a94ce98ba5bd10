"""Solves a tiny problem of any inertia by visiting every face of its feasible set."""

from itertools import combinations

import numpy as np

from support.problem import make_problem

SLACK = 1e-9


def stationary_points(problem):
    """The feasible points that are the only stationary point of some face.

    A bounded feasible set has a global minimizer among them: where the objective is flat along a face,
    it takes the same value on a smaller one.
    """
    n, normals, lower, upper = problem.n, problem.normals, problem.lower, problem.upper
    planes = sorted({(j, b) for bounds in (lower, upper) for j, b in enumerate(bounds) if np.isfinite(b)})
    plane_normals, levels = normals[[j for j, _ in planes]], np.array([b for _, b in planes])
    points = []
    for count in range(min(n, len(planes)) + 1):
        faces = np.array(list(combinations(range(len(planes)), count)), int)
        K = np.zeros((len(faces), n + count, n + count))
        K[:, :n, :n], K[:, n:, :n], K[:, :n, n:] = problem.H, plane_normals[faces], plane_normals[faces].swapaxes(1, 2)
        rhs = np.hstack([np.tile(-problem.c, (len(faces), 1)), levels[faces]])
        regular = np.abs(np.linalg.eigvalsh(K)).min(axis=1) > SLACK
        points.append(np.linalg.solve(K[regular], rhs[regular, :, None])[:, :n, 0])
    points = np.vstack(points)
    values = points @ normals.T
    return points[np.all((values >= lower - SLACK) & (values <= upper + SLACK), axis=1)]


def global_minimum(problem):
    """Infinite when the feasible set, which must be bounded, is empty."""
    return min(map(problem.objective, stationary_points(problem)), default=np.inf)


def is_local_minimizer(problem, x, radius=1e-2):
    """Whether no feasible point of a small box around x is lower. The box is magnified to unit size."""
    values = problem.normals @ x
    lower, upper = (
        np.where(np.abs(bounds - values) <= SLACK, 0, absent)
        for bounds, absent in ((problem.lower, -np.inf), (problem.upper, np.inf))
    )
    n, gradient = problem.n, (problem.H @ x + problem.c) / radius
    lb, ub = np.maximum(lower[:n], -1), np.minimum(upper[:n], 1)
    return global_minimum(make_problem(problem.H, gradient, problem.A, lower[n:], upper[n:], lb, ub)) > -1e-6
