"""Counts the Maros-Meszaros problems for which qpsolvers' own `Solution.is_optimal` holds.

    python -m benchmarks.interfaces.qpsolvers_accuracy FOLDER [NAME ...]

That test is absolute: the primal residual, the dual residual and the duality gap must all be below the tolerance.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import qpsolvers
import scipy.io
import scipy.sparse as sp

from sqic_py.compat.qpsolvers import register

# The files mark an absent bound with 1e20, some of them after rounding.
ABSENT = 9e19


def read_problem(path: Path) -> qpsolvers.Problem:
    """A file holds ``l <= A @ x <= u``, whose last n rows are the bounds on x."""
    data = scipy.io.loadmat(path)
    P, A = sp.csc_matrix(data["P"], dtype=float), sp.csr_matrix(data["A"], dtype=float)
    q, l, u = (data[name].ravel().astype(float) for name in "qlu")
    l[l < -ABSENT], u[u > ABSENT] = -np.inf, np.inf
    m = A.shape[0] - q.size
    A, l, u, lb, ub = A[:m], l[:m], u[:m], l[m:], u[m:]

    equal = l == u
    below, above = ~equal & np.isfinite(u), ~equal & np.isfinite(l)
    G, h = sp.vstack([A[below], -A[above]], format="csc"), np.concatenate([u[below], -l[above]])
    inequalities = (G, h) if h.size else (None, None)
    equalities = (A[equal].tocsc(), u[equal]) if equal.any() else (None, None)
    return qpsolvers.Problem(P, q, *inequalities, *equalities, lb, ub)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="the folder of .mat files")
    parser.add_argument("names", nargs="*", help="the problems to solve (default: all)")
    parser.add_argument("--tolerance", type=float, default=1e-6, help="for is_optimal (default: %(default)g)")
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds a problem (default: %(default)g)")
    arguments = parser.parse_args()
    available = {path.stem: path for path in sorted(arguments.folder.glob("*.mat"))}
    if not available:
        parser.error(f"there is no .mat file in {arguments.folder}")
    if missing := [name for name in arguments.names if name not in available]:
        parser.error(f"not in {arguments.folder}: {', '.join(missing)}")

    register()
    names, failed = arguments.names or list(available), []
    print(f"{'problem':<10} {'status':<17} {'primal':>8} {'dual':>8} {'gap':>8} {'seconds':>8}  optimal")
    for name in names:
        problem = read_problem(available[name])
        started = time.perf_counter()
        solution = qpsolvers.solve_problem(problem, "sqic", time_limit=arguments.time_limit)
        seconds = time.perf_counter() - started
        optimal = solution.is_optimal(arguments.tolerance)
        if not optimal:
            failed.append(name)
        errors = f"{solution.primal_residual():8.1e} {solution.dual_residual():8.1e} {solution.duality_gap():8.1e}"
        status = solution.extras["result"].status
        print(f"{name:<10} {status:<17} {errors} {seconds:8.3f}  {'yes' if optimal else 'no'}", flush=True)
    print(f"is_optimal({arguments.tolerance:g}) holds for {len(names) - len(failed)} of {len(names)} problems.")
    if failed:
        print("Not for:", " ".join(failed))


if __name__ == "__main__":
    main()
