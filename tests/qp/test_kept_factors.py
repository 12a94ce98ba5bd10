"""Added rows, removed rows and copies keep the factors, as branch and cut needs."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment
from support import generators
from support.judges import check_first_order
from support.problem import make_problem

from sqic_py import QPSolver


def with_heavy_fill(n=2500, m=30):
    """A factorization costs as much as many solves, so that no method would rather make a new one."""
    rng = np.random.default_rng(0)
    links, A = sp.random(n, n, 8 / n, random_state=0), sp.random(m, n, 5 / n, "csr", random_state=1)
    return make_problem(sp.csc_matrix(sp.eye(n) + 0.1 * links.T @ links), rng.normal(size=n), A, -0.5, 0.5, -2, 2)


LIGHT, HEAVY = generators.banded(600), with_heavy_fill()
STARTS = {
    "automatic": {},
    "interior": {"method": "interior"},
    "block_lu": {"kkt": "block_lu"},
    "superlu": {"kkt": "block_lu", "backend": "superlu"},
    "variable_reduction": {"kkt": "variable_reduction"},
}


class Branch:
    """A solver that has solved its problem once, and the problem as it stands."""

    def __init__(self, options, problem=None):
        problem = problem or (LIGHT if "kkt" in options else HEAVY)
        self.problem, self.solver = problem, problem.solver(**options)
        self.result, self.kkt = self.solver.solve(), options.get("kkt")
        assert self.result.info["factorizations"] > 0

    def add(self, row, upper):
        p = self.problem
        self.problem = p.changed(A=sp.vstack([p.A, row[None]], "csr"), l=np.r_[p.l, -np.inf], u=np.r_[p.u, upper])
        self.solver.add_constraints(row, u=upper)

    def cut(self, depth, which=0):
        row = np.zeros(self.problem.n)
        row[np.flatnonzero(self.result.working_set[: len(row)] == 0)[which :: len(row) // 15]] = 1
        self.add(row, row @ self.result.x - depth)

    def remove(self, rows):
        p, kept = self.problem, np.setdiff1d(np.arange(self.problem.m), rows)
        self.problem = p.changed(A=p.A[kept], l=p.l[kept], u=p.u[kept])
        self.solver.remove_constraints(rows)

    def nudge(self):
        self.problem = self.problem.changed(c=self.problem.c * (1 + 1e-9))
        self.solver.update(c=self.problem.c)

    def resolve(self):
        self.result = self.solver.solve(method="auto")
        assert self.result.success
        check_first_order(self.problem, self.result)
        return self.result.info["factorizations"]

    def check_kept(self):
        # Variable reduction keeps its dense factor, and makes the sparse one of B anew.
        assert self.resolve() <= (self.kkt == "variable_reduction")


@pytest.fixture(params=STARTS)
def branch(request):
    return Branch(STARTS[request.param])


@pytest.mark.parametrize("depth", [-1, 1e-3], ids=["slack", "binding"])
def test_an_added_row(branch, depth):
    branch.cut(depth)
    branch.check_kept()
    assert branch.result.working_set[-1] == (depth > 0)


def test_a_slack_row_in_a_large_problem():
    branch = Branch({}, generators.banded(6000))
    branch.cut(-1)
    branch.check_kept()


def test_a_round_of_cuts_that_are_then_dropped(branch):
    x, m = branch.result.x, branch.problem.m
    for which in range(3):
        branch.cut(1e-3, which)
        branch.check_kept()
    branch.remove([m + 1])
    branch.check_kept()
    branch.remove([m, m + 1])
    branch.resolve()
    assert branch.result.x == pytest.approx(x, abs=1e-9)


def test_removed_slack_rows(branch):
    branch.remove(np.flatnonzero(branch.result.working_set[branch.problem.n :] == 0)[::5])
    branch.check_kept()
    assert branch.result.iterations == 0


@pytest.mark.parametrize("start", ["automatic", "interior", "block_lu", "superlu"])
def test_a_removed_active_row(start):
    branch = Branch(STARTS[start])
    pull = np.abs(branch.result.y)
    branch.remove([np.where(pull > 0, pull, np.inf).argmin()])
    branch.check_kept()


def test_a_copy_and_its_original_both_keep_them(branch):
    original, problem, result = branch.solver, branch.problem, branch.result
    branch.solver = original.copy().copy()
    branch.cut(1e-3)
    branch.check_kept()
    branch.solver, branch.problem, branch.result = original, problem, result
    branch.nudge()
    branch.check_kept()


def test_a_copy_outlives_new_factors_of_its_original(branch):
    original, branch.solver = branch.solver, branch.solver.copy()
    original.update(c=-branch.problem.c)
    assert original.solve().info["factorizations"] > 0
    del original
    branch.nudge()
    branch.check_kept()


def test_basic_variables_that_rest_on_their_bounds():
    n = 2000
    c = np.where(np.arange(n) % 10, -1.0, 0)
    solver = QPSolver(sp.eye_array(n), c, lb=0, method="interior")
    solver.solve(x0=np.ones(n), warm_start=np.zeros(n, np.int8))
    solver.update(c=1.5 * c)
    result = solver.solve()
    assert result.info["factorizations"] == 0
    np.testing.assert_allclose(result.x, -1.5 * c, atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("change", ["costs", "bounds", "cut"])
def test_each_step_of_an_lp_sequence_resumes_from_the_basis(change, seed):
    """Assignments with tied costs, whose vertices are very degenerate."""
    rng, side = np.random.default_rng(seed), 50
    A = sp.vstack([sp.kron(sp.eye_array(side), np.ones((1, side))), sp.kron(np.ones((1, side)), sp.eye_array(side))])
    c, is_banned = rng.integers(1, 4, side**2).astype(float), np.zeros(side**2, bool)
    solver = QPSolver(None, c, A, 1, 1, lb=0)
    result = solver.solve()
    for _ in range(10):
        used = rng.choice(np.flatnonzero(result.x))
        if change == "costs":
            c[used] += 1
            solver.update(c={used: c[used]})
        elif change == "bounds":
            solver.update(ub={used: 0})
        else:
            solver.add_constraints(np.arange(c.size) == used, u=0)
        is_banned[used] |= change != "costs"
        result, costs = solver.solve(), np.where(is_banned, np.inf, c).reshape(side, side)
        assert result.objective == costs[linear_sum_assignment(costs)].sum()
        assert result.info["method"] in ("primal", "dual") and result.info["factorizations"] <= 2
