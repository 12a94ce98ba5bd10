"""QPSolver: updates, warm starts, and what a re-solve may keep."""

import contextlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import generators
from support.judges import check, objective_size

from sqic_py import QPSolver

PROBLEM = generators.generic(30, 20)
OTHER = generators.generic(30, 20, seed=1)


def check_solved(problem, result):
    assert result.status == "solved"
    check(problem, result)


def test_an_unchanged_problem_needs_no_work(convex_route):
    solver = PROBLEM.solver(**convex_route)
    first = solver.solve()
    for same in ({}, {"c": PROBLEM.c, "l": PROBLEM.l}):
        solver.update(**same)
        again = solver.solve()
        assert (again.status, again.iterations, again.info["factorizations"]) == ("solved", 0, 0)
        assert_array_equal(again.x, first.x)


@pytest.mark.parametrize("name", ["c", "l", "u", "lb", "ub"])
@pytest.mark.parametrize("kkt", ["auto", "variable_reduction", "block_lu"])
def test_a_small_change_of_a_vector_keeps_the_working_set_and_factors(name, kkt):
    solver, change = PROBLEM.solver(kkt=kkt), {name: getattr(PROBLEM, name) + 1e-5}
    first = solver.solve()
    solver.update(**change)
    result = solver.solve()
    check_solved(PROBLEM.changed(**change), result)
    assert_array_equal(result.working_set, first.working_set)
    assert result.iterations <= 1
    assert result.info["factorizations"] == 0


@pytest.mark.parametrize("name", ["H", "A"])
@pytest.mark.parametrize("new_pattern", [False, True])
def test_a_small_change_of_a_matrix_keeps_the_working_set(name, new_pattern, route):
    problem = generators.banded(40)
    matrix = getattr(problem, name).toarray()
    change = {name: matrix + 1e-6 * (1 if new_pattern else matrix)}
    solver = problem.solver(**route)
    first = solver.solve()
    solver.update(**change)
    result = solver.solve()
    check_solved(problem.changed(**({"H": problem.H.toarray(), "A": problem.A.toarray()} | change)), result)
    assert_array_equal(result.working_set, first.working_set)
    assert result.iterations <= 1


@pytest.mark.parametrize("kkt", ["variable_reduction", "block_lu"])
@pytest.mark.parametrize(
    "change, phases",
    [
        ({"c": PROBLEM.c + 0.2 * OTHER.c}, {"primal"}),
        ({"ub": 0.6}, {"dual"}),
        ({"c": PROBLEM.c + 0.1 * OTHER.c, "ub": 0.8}, {"primal", "dual"}),
    ],
    ids=["cost", "bounds", "both"],
)
def test_the_method_follows_what_changed(change, phases, kkt):
    solver, changed, records = PROBLEM.solver(kkt=kkt), PROBLEM.changed(**change), []
    solver.solve()
    solver.update(**change)
    result = solver.solve(callback=records.append)
    check_solved(changed, result)
    assert records and {record.phase for record in records} <= phases
    assert result.iterations < changed.solve(kkt=kkt).iterations


@pytest.mark.parametrize(
    "change",
    [{"A": np.tile(PROBLEM.A[0], (20, 1)), "l": -1, "u": 1}, {"H": None}, {"H": PROBLEM.H - 4 * np.eye(30)}],
    ids=["dependent rows", "singular", "wrong inertia"],
)
def test_a_working_set_that_an_update_spoils_is_repaired(change, mode):
    solver = PROBLEM.solver(**mode)
    solver.solve()
    solver.update(**change)
    check_solved(PROBLEM.changed(**change), solver.solve())


def test_adding_and_removing_rows(convex_route):
    solver = PROBLEM.changed(A=None, l=0, u=0).solver(**convex_route)
    solver.solve()
    solver.add_constraints(PROBLEM.A[0], PROBLEM.l[0], PROBLEM.u[0])
    solver.add_constraints(PROBLEM.A[1:], PROBLEM.l[1:], PROBLEM.u[1:])
    check(PROBLEM, solver.solve())
    solver.remove_constraints(range(20))
    check_solved(PROBLEM.changed(A=None, l=0, u=0), solver.solve())


@pytest.mark.parametrize("rows", [[19, 3, 3], [3, -1], {3, 19}, slice(3, None, 16), np.isin(range(20), [3, 19])])
def test_ways_to_name_rows(rows):
    solver, kept = PROBLEM.solver(), np.delete(range(20), [3, 19])
    solver.solve()
    solver.remove_constraints(rows)
    check_solved(PROBLEM.changed(A=PROBLEM.A[kept], l=PROBLEM.l[kept], u=PROBLEM.u[kept]), solver.solve())


def test_removing_inactive_rows_keeps_the_working_set(route):
    solver = PROBLEM.solver(**route)
    first = solver.solve()
    solver.remove_constraints(first.working_set[30:] == 0)
    result = solver.solve()
    assert result.iterations == 0
    assert_allclose(result.x, first.x, atol=1e-12)


def test_a_solver_in_long_form_is_updated_in_long_form():
    solver = QPSolver(np.eye(2), [-5, -5], [1, 1], [0, 0, 0], [1, 9, 9])
    assert_allclose(solver.solve().x, [1, 5])
    solver.update(u=[2, 9, 6])
    assert_allclose(solver.solve().x, [2, 4])


@pytest.mark.parametrize(
    "action, arguments",
    [
        ("update", {"c": OTHER.c, "ub": np.full(30, np.nan)}),
        ("update", {"lb": 0, "u": np.ones(7)}),
        ("update", {"H": OTHER.H, "c": np.ones(29)}),
        ("update", {"c": OTHER.c, "H": np.triu(OTHER.H)}),
        ("update", {"A": OTHER.A[:5]}),
        ("update", {"c": None}),
        ("update", {"q": OTHER.c}),
        ("add_constraints", {"A": np.ones(29), "l": 0, "u": 1}),
        ("add_constraints", {"A": np.ones(30), "l": np.nan, "u": 1}),
        ("remove_constraints", {"rows": [0, 20]}),
        ("remove_constraints", {"rows": [0.5]}),
        ("solve", {"x0": np.ones(3)}),
        ("solve", {"max_iter": -1}),
        ("solve", {"triangle": "upper"}),
    ],
)
def test_a_rejected_call_leaves_the_solver_as_it_was(action, arguments):
    solver = PROBLEM.solver()
    solver.solve()
    with pytest.raises((ValueError, TypeError)):
        getattr(solver, action)(**arguments)
    assert solver.solve().iterations == 0
    check(PROBLEM, solver.solve(x0=np.zeros(30)))


def test_results_and_the_solver_share_nothing(convex_route):
    solver = PROBLEM.solver(**convex_route)
    first, scribbled = solver.solve(), solver.solve()
    for array in (scribbled.x, scribbled.y, scribbled.z, scribbled.working_set):
        array.fill(1)
    check(PROBLEM, solver.solve())
    solver.update(**OTHER.parts())
    check(OTHER, solver.solve())
    check(PROBLEM, first)


def test_a_copy_is_warm_and_independent(route):
    solver = PROBLEM.solver(**route)
    solver.solve()
    twin = solver.copy()
    assert twin.solve().iterations == 0
    twin.update(c=OTHER.c)
    check_solved(PROBLEM.changed(c=OTHER.c), twin.solve())
    check(PROBLEM, solver.solve())


def test_options_of_a_solve_hold_for_that_solve_only():
    solver = PROBLEM.solver(max_iter=1)
    assert solver.solve(max_iter=None).success
    solver.update(**OTHER.parts())
    assert solver.solve().status == "iteration_limit"


def test_a_warm_start_from_the_answer_needs_no_search(route):
    cold = PROBLEM.solve(**route)
    for warm_start in (cold, cold.working_set, cold.working_set.tolist()):
        result = PROBLEM.solve(warm_start=warm_start, **route)
        check(PROBLEM, result)
        assert result.iterations <= 1


def test_a_poor_warm_start_never_costs_correctness(convex_route):
    rng = np.random.default_rng(0)
    for curvature in generators.CONVEX:
        problem = generators.known_optimum(rng, 10, 12, curvature, degenerate=True)
        foreign = [generators.infeasible(rng, 10, 10).solve(), generators.unbounded(rng, 10, 12).solve()]
        for warm_start in (*foreign, np.ones(22), -np.ones(22), np.zeros(22), *rng.integers(-1, 2, (5, 22))):
            check(problem, problem.solve(warm_start=warm_start, **convex_route))


class Session:
    """Makes the same random changes to a solver and to a plain record of its problem."""

    def __init__(self, rng, options):
        self.rng, self.n = rng, rng.integers(2, 12)
        self.problem = self.draw(rng.integers(10)).changed()
        self.solver = self.problem.solver(**options)

    def draw(self, m, build=generators.known_optimum, curvatures=generators.CONVEX):
        return build(self.rng, self.n, m, self.rng.choice(curvatures), degenerate=self.rng.random() < 0.5)

    def update(self, source, names):
        changes = {name: source.parts(sparse=self.rng.random() < 0.5)[name] for name in names}
        self.solver.update(**changes)
        self.problem = self.problem.changed(**{name: getattr(source, name) for name in names})

    def change_some_parts(self):
        groups = self.rng.choice(["H", "c", "A", "l u", "lb ub"], self.rng.integers(1, 3))
        self.update(self.draw(self.problem.m), " ".join(groups).split())

    def shift_bounds(self):
        p, step = self.problem, self.rng.integers(-1, 2, self.n)
        shifted = p.changed(lb=p.lb + step, ub=p.ub + step, l=p.l + p.A @ step, u=p.u + p.A @ step)
        self.update(shifted, ("l", "u", "lb", "ub"))

    def become_solvable(self):
        self.update(self.draw(self.rng.integers(10)), self.problem.parts())

    def become_infeasible(self):
        self.update(self.draw(self.rng.integers(10), generators.infeasible), self.problem.parts())

    def become_unbounded(self):
        self.update(self.draw(self.problem.m, generators.unbounded, ("semidefinite", "zero")), self.problem.parts())

    def add_rows(self):
        source = self.draw(2)
        self.solver.add_constraints(source.A, source.l, source.u)
        self.problem = self.problem.with_rows(source.A, source.l, source.u)

    def remove_rows(self):
        p, kept = self.problem, self.rng.random(self.problem.m) < 0.6
        self.solver.remove_constraints(np.flatnonzero(~kept))
        self.problem = p.changed(A=p.A[kept], l=p.l[kept], u=p.u[kept])

    def cross_bounds_and_return(self):
        self.solver.update(lb=1, ub=0)
        assert self.solver.solve().status == "infeasible"
        self.update(self.problem, ("lb", "ub"))

    def be_rejected(self):
        with pytest.raises(ValueError, match="ub"):
            self.solver.update(c=np.ones(self.n), ub=np.nan)

    def hit_a_limit(self):
        self.change_some_parts()
        self.solver.solve(max_iter=self.rng.integers(3))

    def be_interrupted(self):
        def interrupt(progress):
            raise KeyboardInterrupt

        self.change_some_parts()
        with contextlib.suppress(KeyboardInterrupt):
            self.solver.solve(callback=interrupt)

    def solve_another_way(self):
        method, kkt = self.rng.choice(["primal", "dual", "interior"]), self.rng.choice(["auto", "block_lu"])
        check(self.problem, self.solver.solve(method=str(method), kkt=str(kkt)))

    def go_on_with_a_copy(self):
        self.solver = self.solver.copy()

    STEPS = (
        *[change_some_parts, shift_bounds, become_solvable] * 3,
        *(become_infeasible, become_unbounded, add_rows, remove_rows, cross_bounds_and_return),
        *(be_rejected, hit_a_limit, be_interrupted, solve_another_way, go_on_with_a_copy),
    )


@pytest.mark.parametrize("seed", range(2))
def test_warm_answers_agree_with_cold_ones_after_any_sequence(seed, convex_route):
    rng, statuses = np.random.default_rng(seed), set()
    session = Session(rng, convex_route)
    for _ in range(80):
        for step in rng.choice(Session.STEPS, rng.integers(1, 3)):
            print(step.__name__)
            step(session)
        problem, warm, cold = session.problem, session.solver.solve(), session.problem.solve()
        check(problem, warm)
        assert warm.status == cold.status
        if warm.success:
            assert abs(warm.objective - cold.objective) <= 1e-8 * objective_size(problem, cold.x)
        statuses.add(warm.status)
    assert statuses == {"solved", "infeasible", "unbounded"}
