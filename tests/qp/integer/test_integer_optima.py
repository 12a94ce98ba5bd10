"""The search ends on the optimum that enumeration or HiGHS finds."""

import numpy as np
import pytest
from support import enumeration
from support.integer_families import FAMILIES, check_answer, fixed_charge_flow, switched_portfolio

from sqic_py import QP, solve_qp


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_tiny_problems_agree_with_enumeration(first):
    assert not list(filter(None, map(enumeration.fault, range(first, first + 50))))


@pytest.mark.parametrize("seed", [11409, 15501, 24653, 31049, 62279, 63903, 75771, 83987, 87819])
def test_an_answer_that_only_just_passes_without_its_integers_is_solved(seed):
    assert enumeration.fault(seed) is None


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", FAMILIES)
def test_larger_problems_have_the_known_optimum_in_any_units(family, seed):
    rng = np.random.default_rng(seed)
    p, best = family(rng)
    check_answer(p, best, solve_qp(**p))

    rows, columns, worth = (10 ** rng.uniform(-4, 4, size) for size in (len(p["l"]), len(p["c"]), ()))
    columns[p["integrality"] % 2 == 1] = 1
    H = None if p["H"] is None else worth * p["H"] * np.outer(columns, columns)
    A, bounds = rows[:, None] * p["A"] * columns, {key: p[key] / columns for key in ("lb", "ub")}
    c = worth * p["c"] * columns
    result = solve_qp(H, c, A, rows * p["l"], rows * p["u"], **bounds, integrality=p["integrality"])
    assert result.success
    assert result.objective / worth == pytest.approx(best, rel=2e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("family", [fixed_charge_flow, switched_portfolio])
def test_what_is_switched_off_is_exactly_zero(family, seed):
    amounts, switches = solve_qp(**family(np.random.default_rng(seed))[0]).x.reshape(2, -1)
    assert (switches == 0).any()
    assert not amounts[switches == 0].any()


def test_the_multipliers_are_those_with_the_integers_fixed():
    p, _ = switched_portfolio(np.random.default_rng(0))
    result = solve_qp(**p)
    np.testing.assert_allclose(p["H"] @ result.x + p["c"], p["A"].T @ result.y + result.z, atol=1e-9)


def test_a_maximum_has_its_bound_above_and_includes_the_offset():
    p, best = FAMILIES[0](np.random.default_rng(0))
    qp = QP(**p | {"c": -p["c"]}, offset=100, maximize=True)
    seen = []
    early, result = qp.solve(node_limit=30, callback=seen.append), qp.solve()
    assert early.objective <= 100 - best + 1e-9 < early.bound < np.inf
    assert (seen[-1].objective, seen[-1].bound) == pytest.approx((early.objective, early.bound))
    assert result.objective == pytest.approx(100 - best) and result.bound >= result.objective


def test_soft_rows():
    lots = {"H": None, "c": [-3], "A": [[2]], "u": 7, "lb": 0, "ub": 10, "integrality": 1}
    cheap, dear = solve_qp(**lots, soft=2), solve_qp(**lots, soft=4)
    assert (cheap.x, cheap.violation, cheap.objective, cheap.bound) == pytest.approx((4, 1, -10, -10), rel=1e-5)
    assert (dear.x, dear.violation, dear.objective) == (3, 0, -9)


def test_infeasible_has_a_certificate_only_if_the_relaxation_is_infeasible():
    odd = solve_qp(None, [1, 1], [[2, 4]], 5, 5, integrality=1)
    assert (odd.status, odd.bound) == ("infeasible", np.inf) and not odd.y.any()
    short = solve_qp(None, [1, 1], [[2, 4]], l=7, lb=0, ub=1, integrality=1)
    assert short.status == "infeasible"
    assert short.y[0] * np.array([2, 4]) + short.z == pytest.approx(0) and 7 * short.y[0] + short.z.sum() > 0


def test_integers_without_bounds():
    assert solve_qp([[2, 1], [1, 2]], [-3000.7, 10.1], integrality=1).x.tolist() == [2004, -1007]


def test_an_unbounded_relaxation_is_unbounded_only_with_a_whole_point():
    result = solve_qp(None, [-1, 0], [[2, -3]], 1, 1, integrality=1)
    assert (result.status, result.bound) == ("unbounded", -np.inf)
    assert result.x @ [2, -3] == 1 and (result.x == result.x.round()).all()
    assert result.ray[0] > 0 and result.ray @ [2, -3] == pytest.approx(0)
    rows = [[0, 1, 1], [0, 1, -1]]
    assert solve_qp(None, [-1, 0, 0], rows, [1, 0], [1, 0], integrality=1).status == "infeasible"


def test_a_tree_without_end_is_given_up():
    """x is even by one row, and odd by the other."""
    result = solve_qp(None, [0, 0, 0], [[1, -2, 0], [1, 0, -2]], [0, 1], [0, 1], integrality=1)
    assert result.status == "node_limit" and "give them bounds" in result.message


def test_negative_curvature_on_other_than_binary_variables_is_refused():
    with pytest.raises(ValueError, match="not convex"):
        solve_qp([[-1]], [0], lb=0, ub=5, integrality=1)
