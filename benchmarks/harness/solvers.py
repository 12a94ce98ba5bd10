"""Each solver as a function that converts a problem to its input, and returns the call to time: set-up and solve.

By default the peers are asked for the accuracy that the judge demands.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

import sqic_py
from benchmarks.harness.judge import TOLERANCE, Answer
from benchmarks.problems.problem import Problem

Solve = Callable[[], Answer]
# Users hold problems of up to this many variables in dense arrays.
SMALL = 100
# The peers' relative tests must not end a solve before their absolute ones would.
RELATIVE = 1e-12


def sqic_input(p: Problem) -> dict[str, Any]:
    H, A = (matrix.toarray() if p.dense or p.c.size <= SMALL else matrix for matrix in (p.H, p.A))
    return {"H": H, "c": p.c, "A": A, "l": p.l, "u": p.u, "lb": p.lb, "ub": p.ub}


def sqic_answer(result: sqic_py.QPResult) -> Answer:
    return Answer(result.status, result.x, result.y, result.z, result.ray)


def sqic(p: Problem, **options: Any) -> Solve:
    data = sqic_input(p)
    return lambda: sqic_answer(sqic_py.solve_qp(**data, x0=p.x0, **options))


def piqp(p: Problem, tolerance: float = TOLERANCE) -> Solve:
    from piqp import PIQP_SOLVED, DenseSolver, SparseSolver

    equalities = p.l == p.u
    ranges = (p.l < p.u) & (np.isfinite(p.l) | np.isfinite(p.u))
    data = p.H, p.c, p.A[equalities], p.l[equalities], p.A[ranges], p.l[ranges], p.u[ranges], p.lb, p.ub
    if p.dense:
        data = tuple(part.toarray(order="F") if sp.issparse(part) else part for part in data)

    def solve() -> Answer:
        solver, y = DenseSolver() if p.dense else SparseSolver(), np.zeros_like(p.l)
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = tolerance
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = RELATIVE
        solver.setup(*data)
        status, result = solver.solve(), solver.result
        y[equalities], y[ranges] = -result.y, result.z_l - result.z_u
        return Answer("solved" if status == PIQP_SOLVED else status.name, result.x.copy(), y, result.z_bl - result.z_bu)

    return solve


class BoundsAsRows:
    """lower ≤ matrix @ x ≤ upper, for solvers that know no bounds on x."""

    def __init__(self, p: Problem) -> None:
        self.n, self.size = p.c.size, p.size
        lower, upper = np.r_[p.lb, p.l], np.r_[p.ub, p.u]
        self.kept = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        self.matrix = sp.vstack([sp.eye(self.n), p.A], format="csr")[self.kept]
        self.lower, self.upper = lower[self.kept], upper[self.kept]

    def answer(self, status: str, x: np.ndarray, multipliers: np.ndarray) -> Answer:
        every = np.zeros(self.size)
        every[self.kept] = multipliers
        return Answer(status, x, every[self.n :], every[: self.n])


def clarabel(p: Problem, tolerance: float = TOLERANCE) -> Solve:
    from clarabel import DefaultSettings, DefaultSolver, NonnegativeConeT, ZeroConeT

    rows, settings = BoundsAsRows(p), DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_feas, settings.tol_gap_abs, settings.tol_gap_rel = tolerance / 10, tolerance, RELATIVE
    equal, identity = rows.lower == rows.upper, sp.eye(rows.kept.size, format="csr")
    above, below = ~equal & np.isfinite(rows.upper), ~equal & np.isfinite(rows.lower)
    sides = sp.vstack([identity[equal], identity[above], -identity[below]], format="csr")
    b = np.r_[rows.upper[equal], rows.upper[above], -rows.lower[below]]
    cones = [ZeroConeT(equal.sum()), NonnegativeConeT(b.size - equal.sum())]
    data = sp.triu(p.H, format="csc"), p.c, sp.csc_matrix(sides @ rows.matrix).sorted_indices(), b, cones, settings
    to_multipliers = -sides.T

    def solve() -> Answer:
        result = DefaultSolver(*data).solve()
        status = str(result.status).replace("Solved", "solved")
        return rows.answer(status, np.array(result.x), to_multipliers @ np.array(result.z))

    return solve


def osqp(p: Problem, tolerance: float = TOLERANCE) -> Solve:
    from osqp import OSQP

    rows = BoundsAsRows(p)
    data = sp.triu(p.H, format="csc"), p.c, sp.csc_matrix(rows.matrix), rows.lower, rows.upper

    def solve() -> Answer:
        solver = OSQP()
        solver.setup(*data, eps_abs=tolerance, eps_rel=RELATIVE, max_iter=10**7, polishing=True, verbose=False)
        result = solver.solve(raise_error=False)
        return rows.answer(result.info.status, result.x, -result.y)

    return solve


def highs(p: Problem, tolerance: float = TOLERANCE) -> Solve:
    from highspy import Highs, HighsModel

    model, triangle = HighsModel(), sp.tril(p.H, format="csc")
    lp = model.lp_
    (lp.num_row_, lp.num_col_), lp.col_cost_ = p.A.shape, p.c
    lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_ = p.l, p.u, p.lb, p.ub
    for target, matrix in ((lp.a_matrix_, p.A), (model.hessian_, triangle)):
        target.start_, target.index_, target.value_ = matrix.indptr, matrix.indices, matrix.data
    model.hessian_.dim_ = p.c.size if triangle.nnz else 0
    options = {"output_flag": False, "qp_regularization_value": 0.0}
    options |= {f"{side}_feasibility_tolerance": tolerance for side in ("primal", "dual")}

    def solve() -> Answer:
        solver = Highs()
        for option in options.items():
            solver.setOptionValue(*option)
        solver.passModel(model)
        solver.run()
        status, result = solver.getModelStatus().name.replace("kOptimal", "solved"), solver.getSolution()
        return Answer(status, np.array(result.col_value), np.array(result.row_dual), np.array(result.col_dual))

    return solve


def daqp(p: Problem, tolerance: float = TOLERANCE) -> Solve:
    from daqp import solve as solve_dense

    infinity, equality, n = 1e30, 5, p.c.size  # DAQP's codes
    lower, upper = np.r_[p.lb, p.l].clip(min=-infinity), np.r_[p.ub, p.u].clip(max=infinity)
    data = p.H.toarray(order="C"), np.array(p.c), p.A.toarray(order="C"), upper, lower
    senses = (equality * (lower == upper)).astype(np.intc)

    def solve() -> Answer:
        x, _, flag, details = solve_dense(*data, senses.copy(), primal_tol=tolerance)
        return Answer("solved" if flag == 1 else f"flag {flag}", x, -details["lam"][n:], -details["lam"][:n])

    return solve


def ipopt(p: Problem, tolerance: float = TOLERANCE) -> Solve:
    """Through CasADi. Building its expressions is modelling, and is not timed."""
    import casadi

    x = casadi.MX.sym("x", p.c.size)
    H, A = casadi.DM(p.H), casadi.DM(p.A)
    weight, unused = casadi.MX.sym("weight"), [casadi.MX.sym("unused", size) for size in (0, p.l.size)]
    # Differentiation would take a product for each column of a dense matrix.
    options = {
        "hess_lag": casadi.Function("hessian", [x, unused[0], weight, unused[1]], [weight * casadi.triu(H)]),
        "jac_g": casadi.Function("jacobian", [x, unused[0]], [A @ x, casadi.MX(A)]),
        "print_time": False,
        "ipopt": {"print_level": 0, "sb": "yes", "tol": tolerance / 100, "bound_relax_factor": 0},
    }
    model = {"x": x, "f": casadi.dot(x, H @ x / 2 + p.c), "g": casadi.densify(A @ x)}
    solver = casadi.nlpsol("ipopt", "ipopt", model, options)

    def solve() -> Answer:
        result = solver(x0=0 if p.x0 is None else p.x0, lbx=p.lb, ubx=p.ub, lbg=p.l, ubg=p.u)
        x, y, z = (result[name].full().ravel() for name in ("x", "lam_g", "lam_x"))
        return Answer(solver.stats()["return_status"].replace("Solve_Succeeded", "solved"), x, -y, -z)

    return solve


SOLVERS: dict[str, Callable[..., Solve]] = {f.__name__: f for f in (sqic, piqp, clarabel, osqp, highs, daqp, ipopt)}
