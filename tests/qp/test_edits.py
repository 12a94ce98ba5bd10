"""Variables, rows and single entries that are added, removed or changed in a QPSolver."""

import copy
import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal

from sqic_py import QP, QPSolver


def farm(**options):
    """The point of a + b ≤ 2 that is nearest to (1, 2) is (0.5, 1.5)."""
    names = {"variable_names": ["a", "b"], "row_names": ["land", "mix"]}
    return QPSolver(QP(np.eye(2), [-1, -2], [[1, 1], [1, -1]], [0, -5], [2, 5], lb=0, **names), **options)


def assert_solves_to(solver, x, objective=None):
    result = solver.solve()
    assert result.status == "solved"
    assert_allclose(result.x, x, atol=1e-12)
    assert objective is None or result.objective == pytest.approx(objective, abs=1e-12)
    return result


@pytest.mark.parametrize("form", [list, np.array, sp.csc_array, sp.csr_matrix, sp.coo_array, sp.dok_array])
def test_new_columns_in_any_form(form):
    solver = farm()
    solver.solve()
    solver.add_variables([-3, 1], form([[1, 0], [0, 2]]), H=form([[0, 0], [0.5, 0], [1, 0], [0, 4]]), lb=[0, -1], ub=9)
    H = [[1, 0, 0, 0], [0, 1, 0.5, 0], [0, 0.5, 1, 0], [0, 0, 0, 4]]
    assert solver.problem == QP(
        *(H, [-1, -2, -3, 1], [[1, 1, 1, 0], [1, -1, 0, 2]], [0, -5], [2, 5]),
        lb=[0, 0, 0, -1],
        ub=[inf, inf, 9, 9],
        variable_names=["a", "b", "x2", "x3"],
        row_names=["land", "mix"],
    )
    assert_solves_to(solver, [0, 0, 2, -0.25], -4.125)


def test_one_column_needs_no_lists():
    solver = farm()
    solver.add_variables(-3, [1, 0], H=[0, 0, 1], names="new")
    assert_solves_to(solver, [0, 0.5, 1.5])
    assert solver.problem.variable_names == ("a", "b", "new")


def test_edits_that_leave_the_optimum_alone_take_no_iterations():
    rng = np.random.default_rng(0)
    A, c = rng.uniform(0, 1, (20, 60)), rng.uniform(1, 2, 60)
    solver = QPSolver(None, c, A, l=1, lb=0)
    first = solver.solve()
    unused, slack = np.flatnonzero(first.x == 0)[:5], np.flatnonzero(first.working_set[60:] == 0)[:3]
    solver.add_variables(100, np.ones(20), lb=0)
    solver.remove_variables(unused)
    solver.remove_constraints(slack)
    solver.add_constraints(np.ones(56), u=1000)
    assert slack.size == 3 and first.iterations > 0
    assert assert_solves_to(solver, np.r_[np.delete(first.x, unused), 0]).iterations == 0


@pytest.mark.parametrize(
    "selection",
    [0, -2, "a", ["a", 0], {"a"}, {"a": 1}.keys(), np.array("a"), np.array(["a"]), [True, False], slice(1), range(1)],
    ids=repr,
)
def test_ways_to_select_what_is_removed(selection):
    solver = farm()
    solver.solve()
    solver.remove_variables(selection)
    assert solver.problem.variable_names == ("b",)
    assert_solves_to(solver, [2], -2)


def test_indices_count_what_is_there_after_the_edits_so_far():
    solver = QPSolver(np.eye(4), [-1, -2, -3, -4])
    solver.remove_variables(k for k in [0])
    solver.add_variables([-5, -6], H=np.eye(5)[:, 3:])
    solver.remove_variables([0, 3])
    solver.update(ub={0: 0.5, -1: 1.5})
    assert repr(solver) == "QPSolver(n=3, m=0)"
    assert_solves_to(solver, [0.5, 4, 1.5])


def test_a_removed_name_is_free_again():
    solver = farm()
    solver.remove_constraints("land")
    with pytest.raises(ValueError, match="'land', but no row has that name"):
        solver.update(u={"land": 1})
    solver.add_constraints([0, 1], u=5, names="land")
    solver.update(u={"land": 1})
    assert solver.problem.row_names == ("mix", "land")
    assert_solves_to(solver, [1, 1])


def test_made_up_names_avoid_those_that_are_taken():
    solver = QPSolver(QP(None, [1], np.ones((4, 1)), l=0, row_names=["r0", "r1", "r2", "r3"]))
    solver.remove_constraints([0, 1])
    solver.add_constraints(np.ones((2, 1)), l=0)
    solver.add_constraints([1], l=0)
    assert solver.problem.row_names == ("r2", "r3", "r4", "r5", "r6")


def test_a_dict_changes_only_its_entries():
    solver = farm()
    solver.update(c={"b": -4}, lb={np.int8(0): None}, ub={-1: np.float32(3)}, l={"mix": -1e20}, u=[1, 6])
    problem = solver.problem
    assert_array_equal([problem.c, problem.lb, problem.ub], [[-1, -4], [-inf, 0], [inf, 3]])
    assert_array_equal([problem.l, problem.u], [[0, -inf], [1, 6]])
    assert_solves_to(solver, [-1, 2])


def test_the_later_of_a_dict_and_a_whole_vector_holds():
    solver = farm()
    solver.update(ub={"a": 0.25})
    solver.update(ub=[9, 1])
    assert_solves_to(solver, [1, 1])
    solver.update(ub=9)
    solver.update(ub={"a": 0.25})
    assert_solves_to(solver, [0.25, 1.75])


def test_a_dok_array_is_a_whole_vector():
    solver = farm()
    solver.update(c=sp.dok_array([[0.0, -1.0]]))
    assert_solves_to(solver, [0, 1])


@pytest.mark.parametrize(
    ("is_long", "before", "beside", "changed"),
    [
        (False, None, {}, "u"),
        (True, None, {}, "ub"),
        (True, None, {"l": [0]}, "u"),
        (False, None, {"l": [0, 0, 0]}, "ub"),
        (True, lambda solver: solver.add_constraints([1, 0], u=7), {}, "u"),
        (True, lambda solver: (solver.remove_variables(1), solver.solve()), {}, "u"),
    ],
)
def test_indices_of_l_and_u_follow_the_form_last_given_in_full(is_long, before, beside, changed):
    solver = QPSolver(np.eye(2), [-1, -2], [[1, 1]], u=[5, 5, 2] if is_long else [2])
    if before:
        before(solver)
    solver.update(u={0: 0.25}, **beside)
    assert [name for name in ("u", "ub") if getattr(solver.problem, name)[0] == 0.25] == [changed]


REJECTED = [
    ("add_variables", {"c": [1, np.nan]}, ValueError, r"c\[1\] is nan"),
    ("add_variables", {"c": None}, TypeError, "c must be a vector"),
    ("add_variables", {"c": [1, 2], "A": [1, 1]}, ValueError, r"must have shape \(3, 2\)"),
    ("add_variables", {"c": 1, "A": [1, 1, inf]}, ValueError, "A must be finite"),
    ("add_variables", {"c": 1, "A": [1, 1, 1], "H": [[1]]}, ValueError, r"must have shape \(3, 1\)"),
    ("add_variables", {"c": [1, 2], "H": [[0, 0], [0, 0], [1, 1], [0, 1]]}, ValueError, "not symmetric"),
    ("add_variables", {"c": 1, "lb": 0, "ub": [1, 2]}, ValueError, "ub has length 2"),
    ("add_variables", {"c": [1, 2], "names": ["new", "a"]}, ValueError, "'a', which is already"),
    ("add_variables", {"c": [1, 2], "names": ["new", "new"]}, ValueError, "more than once"),
    ("add_variables", {"c": [1, 2], "names": "new"}, ValueError, "names has length 1"),
    ("add_constraints", {"A": [1, 1, 1], "u": 1}, ValueError, "there are 2 variables"),
    ("add_constraints", {"A": [1, 1], "l": 0, "u": np.nan}, ValueError, "NaN"),
    ("add_constraints", {"A": [1, 1], "u": 1, "names": "cap"}, ValueError, "'cap', which is already"),
    ("add_constraints", {"A": [1, 1], "u": 1, "names": [3]}, TypeError, "must be a string"),
    ("remove_variables", {"columns": ["a", "z"]}, ValueError, "no variable has that name"),
    ("remove_variables", {"columns": [0, 2]}, ValueError, "there are 2 variables"),
    ("remove_constraints", {"rows": [True, False]}, TypeError, "mask of length 3"),
    ("update", {"c": {"a": 5}, "u": {"a": 1}}, ValueError, "no row has that name"),
    ("update", {"c": [5, 5], "lb": {0: 1, 2: 1}}, ValueError, "index 2, but there are 2 variables"),
    ("update", {"c": {"a": 5}, "lb": [1, 1, 1]}, ValueError, "lb has length 3"),
    ("update", {"c": {"a": 5, "b": inf}}, ValueError, r"c\['b'\] is inf"),
    ("update", {"lb": {0: 1, 1.0: 1}}, TypeError, "neither an index nor a name"),
    ("update", {"lb": {0: [1, 2]}}, ValueError, "must be one number"),
    ("update", {"c": {"a": 5}, "soft": {"land": -1}}, ValueError, "must not be negative"),
    ("update", {"A": None, "u": {0: 1}}, ValueError, "A has no rows"),
    ("update", {"c": [1, 2, 3], "A": np.eye(3)}, ValueError, "add_variables"),
]


@pytest.mark.parametrize(("method", "arguments", "error", "message"), REJECTED)
def test_a_rejected_edit_changes_nothing(method, arguments, error, message):
    solver, twin = farm(), farm()
    for each in (solver, twin):
        each.solve()
        each.add_constraints([0, 1], u=1.25, names="cap")
    with pytest.raises(error, match=message):
        getattr(solver, method)(**arguments)
    for each in (solver, twin):
        each.add_variables(1, lb=2, names="new")
    assert solver.problem == twin.problem
    assert_solves_to(solver, [0.75, 1.25, 2])


def test_an_ellipsis_is_no_bound_of_a_new_member():
    solver = farm()
    solver.update(l={0: -7}, u={0: 7}, lb={0: -7}, ub={0: 7})
    solver.solve()
    solver.add_constraints([1, 1], ..., 3)
    solver.add_variables(0, lb=..., ub=...)
    problem = solver.problem
    assert (problem.l[-1], problem.lb[-1], problem.ub[-1]) == (-inf, -inf, inf)


def test_edits_are_in_the_sense_of_a_maximized_problem():
    solver = QPSolver(QP([[-2]], [6], [[1]], u=4, offset=10, maximize=True))
    assert_solves_to(solver, [3], 19)
    solver.add_variables(8, [1], H=[-1, -2])
    solver.update(c={0: 7})
    assert_array_equal(solver.problem.H.toarray(), [[-2, -1], [-1, -2]])
    assert_array_equal(solver.problem.c, [7, 8])
    assert_allclose(assert_solves_to(solver, [1.5, 2.5], 28.25).y, [1.5])


@pytest.mark.parametrize(("triangle", "corner"), [("upper", [[4, 2], [9, 5]]), ("lower", [[4, 9], [2, 5]])])
def test_the_triangle_applies_among_the_new_variables(triangle, corner):
    solver = QPSolver([[3]], [0], triangle=triangle)
    solver.add_variables([0, 0], H=[[1, 0], *corner])
    assert_array_equal(solver.problem.H.toarray(), [[3, 1, 0], [1, 4, 2], [0, 2, 5]])


def test_new_columns_in_the_other_triangle_get_a_warning():
    with pytest.warns(UserWarning, match="triangle"):
        QPSolver(None, [], triangle="lower").add_variables([0, 0], H=[[1, 1], [0, 1]])


def test_weights_stay_with_their_rows():
    solver = QPSolver(np.eye(3), np.zeros(3), np.eye(3), l=10, soft=[1, 2, 3])
    assert_solves_to(solver, [1, 2, 3])
    solver.remove_constraints(0)
    solver.add_constraints([1, 0, 0], l=10, names="new")
    assert_solves_to(solver, [10, 2, 3])
    solver.update(soft={"new": 4, 0: None})
    assert_allclose(assert_solves_to(solver, [4, 10, 3]).violation, [0, 7, 6])
    solver.remove_variables(2)
    assert_allclose(assert_solves_to(solver, [4, 10]).violation, [0, 10, 6])


def test_one_weight_covers_new_rows_also_after_an_empty_dict():
    solver = QPSolver(np.eye(2), [0, 0], [[1, 0]], l=10, soft=2)
    solver.update(soft={})
    solver.add_constraints([0, 1], l=10)
    assert_solves_to(solver, [2, 2])


def edited_pair():
    """Minimizes (a² + 3z²)/2 with a + z ≥ 4, once the edits that wait are made."""
    solver = farm()
    solver.solve()
    solver.remove_constraints("mix")
    solver.add_variables(0, [1], H=[0, 0, 3], names="z")
    solver.remove_variables("b")
    solver.update(c={"a": 0}, l={"land": 4}, u={"land": None})
    return solver


@pytest.mark.parametrize("duplicate", [QPSolver.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))])
def test_a_duplicate_has_the_edits_that_wait_and_no_later_ones(duplicate):
    solver = edited_pair()
    twin = duplicate(solver)
    solver.update(ub={"z": 0.5})
    twin.add_variables(1, lb=2, names="own")
    assert_solves_to(twin, [3, 1, 2])
    assert_solves_to(solver, [3.5, 0.5])
    assert solver.problem.variable_names == ("a", "z")


def test_derivatives_after_edits():
    solver = edited_pair()
    with pytest.raises(RuntimeError, match="call solve"):
        solver.adjoint(x=[1, 0])
    solver.solve()
    assert_allclose(solver.derivative(l=[1]).x, [0.75, 0.25])
    gradients = solver.adjoint(x=[1, 0])
    assert_allclose(np.r_[gradients.l, gradients.c], [0.75, -0.25, 0.25])
    assert_allclose(sp.csr_array(gradients.H).diagonal(), [-0.75, 0.25])
    solver.update(l={0: 8})
    with pytest.raises(RuntimeError, match="call solve"):
        solver.derivative(l=[1])


def test_a_path_starts_from_the_edits_that_wait():
    assert_allclose(edited_pair().path(l={"land": 8}).x, [[3, 1], [6, 2]])


def test_a_conflict_names_new_members():
    solver = edited_pair()
    solver.update(ub={"z": 1})
    solver.add_constraints([1, 0], u=2, names="cap")
    assert str(solver.conflict()).splitlines() == ["z ≤ 1", "land ≥ 4", "cap ≤ 2"]


def test_rows_may_come_before_any_variable():
    solver = QPSolver(None, [], l=[2, -1])
    assert solver.solve().status == "infeasible"
    solver.add_constraints(None, l=3, names="third")
    solver.add_constraints(None, u=9, names=["fourth", "fifth"])
    solver = pickle.loads(pickle.dumps(solver))
    solver.add_variables(5, np.ones(5), lb=0)
    assert_allclose(assert_solves_to(solver, [3], 15).y, [0, 0, 5, 0, 0])


def test_everything_may_be_removed():
    solver = QPSolver(QP([[1]], [-1], [[1]], u=0.5, offset=7))
    solver.solve()
    solver.remove_variables(0)
    assert_solves_to(solver, [], 7)
    solver.remove_constraints(0)
    assert_solves_to(solver, [], 7)
    solver.add_variables(-2, H=[1])
    assert_solves_to(solver, [2], 5)


def test_single_edits_allocate_nothing_of_the_size_of_the_problem():
    n = 50_000
    names = {"variable_names": [f"v{k}" for k in range(n)], "row_names": [f"w{k}" for k in range(n)]}
    solver = QPSolver(QP(None, np.ones(n), sp.eye(n), l=0, **names))

    def edit(k):
        solver.add_constraints(sp.csr_array(([1.0], [k], [0, 1]), shape=(1, n)), l=1)
        solver.remove_constraints(f"w{k}")
        solver.add_variables(1, sp.csc_array(([1.0], [k], [0, 1]), shape=(n, 1)), lb=0)
        solver.remove_variables(-1)
        solver.update(c={f"v{k}": 2}, l={k: 1})

    edit(0)  # The first use of a name builds the index of names.
    tracemalloc.start()
    try:
        edit(1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < n


class TestLabels:
    @pytest.fixture
    def pd(self):
        return pytest.importorskip("pandas")

    def test_new_columns_are_aligned(self, pd):
        solver = farm()
        A = pd.DataFrame({"z": {"mix": 1, "land": 2}, "y": {"mix": 3, "land": 4}})
        H = pd.DataFrame({"z": {"z": 6, "b": 0, "y": 0, "a": 1}, "y": {"z": 0, "b": 0, "y": 5, "a": 0}})
        solver.add_variables(pd.Series({"y": 1, "z": 2}), A, H=H, lb=pd.Series({"z": -1, "y": -2}))
        problem = solver.problem
        assert problem.variable_names == ("a", "b", "y", "z")
        assert_array_equal(problem.A.toarray()[:, 2:], [[4, 2], [3, 1]])
        assert_array_equal(problem.H.toarray()[:, 2:], [[0, 1], [0, 0], [5, 0], [0, 6]])
        assert_array_equal(problem.lb[2:], [-2, -1])

    @pytest.mark.parametrize("names", ["z", None])
    def test_one_column_of_the_hessian_is_aligned(self, pd, names):
        solver = farm()
        solver.add_variables(1, H=pd.Series({"z": 3, "b": 0.5, "a": 0}), names=names)
        assert_array_equal(solver.problem.H.toarray()[2], [0, 0.5, 3])

    def test_the_one_row_of_several_columns_is_aligned(self, pd):
        solver = QPSolver(None, [], l=[1])
        solver.add_variables(pd.Series({"y": 1, "z": 2}), pd.Series({"z": 3, "y": 4}))
        assert_array_equal(solver.problem.A.toarray(), [[4, 3]])

    def test_names_that_are_the_labels_fix_the_order(self, pd):
        solver = farm()
        A = pd.DataFrame({"b": {"s": 1, "t": 2}, "a": {"s": 3, "t": 4}})
        solver.add_constraints(A, u=pd.Series({"s": 8, "t": 9}), names=["t", "s"])
        solver.add_variables(pd.Series({"y": 1, "z": 2}), names=["z", "y"])
        problem = solver.problem
        assert_array_equal(problem.A.toarray()[2:, :2], [[4, 2], [3, 1]])
        assert_array_equal([problem.u[2:], problem.c[2:]], [[9, 8], [2, 1]])

    def test_a_mask_is_aligned(self, pd):
        solver = farm()
        solver.remove_variables(pd.Series({"b": True, "a": False}))
        assert solver.problem.variable_names == ("a",)

    @pytest.mark.parametrize("source", ["constructor", "rows", "column"])
    def test_rows_without_variables_take_labels(self, pd, source):
        demand = pd.Series({"p": 1, "q": 2})
        solver = QPSolver(None, [], l={"constructor": demand, "rows": None, "column": [1, 2]}[source])
        if source == "rows":
            solver.add_constraints(None, l=demand)
        solver.add_variables(1, pd.Series({"p": 3, "q": 4}))
        solver.add_variables(1, pd.Series({"q": 5, "p": 6}))
        assert solver.problem == QP(None, [1, 1], [[3, 6], [4, 5]], l=[1, 2], row_names=["p", "q"])
