"""Every method, on problems built around a known answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import generators
from support.generators import CONVEX, samples
from support.judges import check
from support.problem import make_problem


@pytest.mark.parametrize("degenerate", [False, True], ids=["regular", "degenerate"])
@pytest.mark.parametrize("curvature", CONVEX)
def test_known_optimum(curvature, degenerate, convex_route):
    for problem in samples(lambda *shape: generators.known_optimum(*shape, curvature, degenerate), 30, largest=25):
        result = problem.solve(**convex_route)
        check(problem, result)
        assert result.minimizer == "global"
        if curvature == "definite":
            assert_allclose(result.x, problem.optimum, rtol=0, atol=1e-8)


@pytest.mark.parametrize("curvature", CONVEX)
def test_rescaled_over_three_decades(curvature, convex_route):
    def build(rng, n, m):
        problem = generators.known_optimum(rng, n, m, curvature, degenerate=True)
        return generators.blurred(rng, generators.rescaled(rng, problem, 3))

    for problem in samples(build, 30, largest=25):
        check(problem, problem.solve(sparse=True, **convex_route))


@pytest.mark.parametrize("room", [0, 1e-10, -1e-3, -1])
def test_either_side_of_feasibility(room, convex_route):
    def build(rng, n, m):
        problem = generators.known_optimum(rng, n, m, rng.choice(CONVEX), degenerate=True)
        return generators.rescaled(rng, generators.squeezed(rng, problem, problem.optimum, room), 2)

    for problem in samples(build, 25):
        check(problem, problem.solve(**convex_route))


@pytest.mark.parametrize("curvature", ["semidefinite", "zero"])
def test_unbounded(curvature, convex_route):
    def build(rng, n, m):
        return generators.rescaled(rng, generators.unbounded(rng, n, m, curvature, degenerate=True), 2)

    for problem in samples(build, 30):
        check(problem, problem.solve(**convex_route))


@pytest.mark.parametrize("curvature", CONVEX)
def test_a_few_hundred_variables(curvature, convex_route):
    problem = generators.known_optimum(np.random.default_rng(0), 200, 120, curvature, degenerate=True)
    check(problem, problem.solve(sparse=True, **convex_route))


def test_a_degenerate_assignment_problem_ends_at_its_optimum(convex_route):
    size = 12
    A = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    # By the rearrangement inequality the cheapest assignment reverses the order.
    weights = np.arange(size)
    problem = make_problem(None, np.outer(weights, weights).ravel(), A, 1, 1, lb=0)
    result = problem.solve(**convex_route)
    check(problem, result)
    assert_allclose(result.x.reshape(size, size), np.eye(size)[::-1], atol=1e-9)


def test_the_primal_method_stays_feasible_and_descends(mode):
    problem, records = generators.generic(30, 20), []
    check(problem, problem.solve(method="primal", callback=records.append, **mode))
    descent = [record for record in records if record.phase == "primal"]
    assert len(descent) > 5
    assert max(record.infeasibility for record in descent) < 1e-7
    assert np.diff([record.objective for record in descent]).max() < 1e-7
