"""Each solver as a function that converts a problem with integers to its input, and returns the call to time.

That call returns the point if it is proved optimal. A solver that cannot take the problem has no call.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

import sqic_py
from benchmarks.harness.solvers import sqic_input
from benchmarks.problems.integer_applications import Mixed

Solve = Callable[[], np.ndarray | None]
# Our default, which each peer is given too.
GAP = 1e-6
# DAQP needs a definite H. Binary variables get this share of its largest entry as curvature, which c takes back.
TRACE = 1e-4


def sqic(problem: Mixed, limit: float) -> Solve:
    data = sqic_input(problem.relaxed)

    def solve() -> np.ndarray | None:
        result = sqic_py.solve_qp(**data, integrality=problem.is_integer, mip_rel_gap=GAP, time_limit=limit)
        return result.x if result.status == "solved" else None

    return solve


def highs(problem: Mixed, limit: float) -> Solve | None:
    from highspy import Highs, HighsLp, HighsModelStatus, HighsVarType

    p, lp = problem.relaxed, HighsLp()
    if p.H.nnz:
        return None
    (lp.num_row_, lp.num_col_), lp.col_cost_ = p.A.shape, p.c
    lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_ = p.l, p.u, p.lb, p.ub
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = p.A.indptr, p.A.indices, p.A.data
    lp.integrality_ = [HighsVarType.kInteger if whole else HighsVarType.kContinuous for whole in problem.is_integer]
    options = {"output_flag": False, "mip_rel_gap": GAP, "time_limit": float(limit)}

    def solve() -> np.ndarray | None:
        solver = Highs()
        for option in options.items():
            solver.setOptionValue(*option)
        solver.passModel(lp)
        solver.run()
        is_optimal = solver.getModelStatus() == HighsModelStatus.kOptimal
        return np.array(solver.getSolution().col_value) if is_optimal else None

    return solve


def scip(problem: Mixed, limit: float) -> Solve:
    """Building its expressions is modelling, and is not timed."""
    from pyscipopt import ExprCons, Model, quicksum

    p, model = problem.relaxed, Model()
    model.hideOutput()
    model.setParams({"limits/gap": GAP, "limits/time": limit})
    kinds = np.where(problem.is_integer, "I", "C").tolist()
    x = [model.addVar(vtype=kind, lb=lb, ub=ub, obj=c) for kind, lb, ub, c in zip(kinds, p.lb, p.ub, p.c, strict=True)]
    for row, l, u in zip(p.A.tocsr(), p.l, p.u, strict=True):
        model.addCons(ExprCons(quicksum(a * x[j] for j, a in zip(row.indices, row.data, strict=True)), l, u))
    if p.H.nnz:
        terms = zip(*sp.find(p.H), strict=True)
        model.addCons(quicksum(h / 2 * x[i] * x[j] for i, j, h in terms) <= model.addVar(lb=None, obj=1))

    def solve() -> np.ndarray | None:
        # A model that has been solved would start from its solutions.
        fresh = Model(sourceModel=model, origcopy=True)
        fresh.hideOutput()
        fresh.optimize()
        if fresh.getStatus() not in ("optimal", "gaplimit"):
            return None
        values = {variable.name: fresh.getVal(variable) for variable in fresh.getVars()}
        return np.array([values[variable.name] for variable in x])

    return solve


def daqp(problem: Mixed, limit: float) -> Solve | None:
    """For convex quadratic objectives, and integers that are all binary."""
    from daqp import solve as solve_dense

    p, is_integer = problem
    infinity, equality, binary = 1e30, 5, 16  # DAQP's codes
    trace = TRACE * abs(p.H).max() * is_integer
    H = p.H.toarray() + np.diag(trace)
    if p.lb[is_integer].any() or (p.ub[is_integer] != 1).any() or np.linalg.eigvalsh(H)[0] <= 0:
        return None
    lower, upper = np.r_[p.lb, p.l].clip(min=-infinity), np.r_[p.ub, p.u].clip(max=infinity)
    data = H, p.c - trace / 2, p.A.toarray(order="C"), upper, lower
    senses = np.r_[binary * is_integer, equality * (p.l == p.u)].astype(np.intc)

    def solve() -> np.ndarray | None:
        x, _, flag, _ = solve_dense(*data, senses.copy(), iter_limit=2**31 - 1, rel_subopt=GAP, time_limit=limit)
        return x if flag == 1 else None

    return solve


SOLVERS: dict[str, Callable[[Mixed, float], Solve | None]] = {f.__name__: f for f in (sqic, highs, scip, daqp)}
