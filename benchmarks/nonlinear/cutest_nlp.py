"""`minimize` beside SLSQP and Ipopt on small CUTEst problems, from the S2MPJ collection in `optiprofiler`.

Each solver runs once from the standard start, after an untimed solve of HS71, and gets every row as a nonlinear one.
Its own time excludes the problem's functions. Ipopt runs if `ipyopt` is installed, on dense patterns.

An answer passes if its violation is within 1e-6, and so are stationarity and complementarity over max(1, ‖∇f‖∞), for
multipliers fitted by nonnegative least squares. A false success is one that is claimed with an error beyond 1e-3.
The ratios are geometric means over the problems that both solvers pass.
"""

import argparse
import importlib
import math
import re
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from benchmarks.harness import nlp
from benchmarks.harness.nlp import Program, Run
from benchmarks.harness.report import markdown_table

ALGORITHMS = "auto line_search augmented_lagrangian line_search_filter sqp_plus filter sl1qp slqp stabilized"
ABSENT_BOUND = 1e20
DECADES = 6


def collection() -> Path:
    return Path(find_spec("optiprofiler").origin).parent / "problem_libs" / "s2mpj" / "src"


def load(name: str) -> Program:
    """A problem without an objective gets a zero one."""
    if str(collection()) not in sys.path:
        sys.path.append(str(collection()))  # each problem imports s2mpjlib from there
    source = getattr(importlib.import_module(f"python_problems.{name}"), name)()
    n, has_rows = source.n, getattr(source, "m", 0) > 0
    sides = [source.xlower, source.xupper, *((source.clower, source.cupper) if has_rows else ([], []))]
    bounds = [np.where(np.abs(side) < ABSENT_BOUND, side, np.copysign(np.inf, side)).ravel() for side in sides]
    zero = sp.csr_array((n, n))
    p = Program(source.x0.ravel(), *bounds, lambda x: 0.0, np.zeros_like, hessian=lambda x: zero)
    if len(getattr(source, "objgrps", ())) or hasattr(source, "H"):
        p = replace(
            p,
            objective=lambda x: np.asarray(source.fx(x), float).item(),
            gradient=lambda x: np.asarray(source.fgx(x)[1], float).ravel(),
            hessian=lambda x: sp.csr_array(source.fgHx(x)[2]),
        )
    if has_rows:
        p = replace(
            p,
            rows=lambda x: np.asarray(source.cx(x), float).ravel(),
            jacobian=lambda x: sp.csr_array(source.cJx(x)[1]),
            row_hessian=lambda x, y: sum(
                (w * sp.csr_array(H) for w, H in zip(y, source.cJHx(x)[2], strict=True)), zero
            ),
        )
    return p


def rescaled(p: Program, random: np.random.Generator) -> tuple[Program, np.ndarray]:
    """The same program in random units, and the factors that take its variables back."""
    units, row_units, (weight,) = (10 ** (DECADES * (random.random(k) - 0.5)) for k in (p.x0.size, p.l.size, 1))
    C, R = sp.diags_array(units), sp.diags_array(row_units)
    return Program(
        *(vector / units for vector in (p.x0, p.lb, p.ub)),
        *(vector * row_units for vector in (p.l, p.u)),
        objective=lambda x: weight * p.objective(units * x),
        gradient=lambda x: weight * units * p.gradient(units * x),
        rows=lambda x: row_units * p.rows(units * x),
        jacobian=lambda x: R @ p.jacobian(units * x) @ C,
        hessian=p.hessian and (lambda x: weight * C @ p.hessian(units * x) @ C),
        row_hessian=p.row_hessian and (lambda x, y: C @ p.row_hessian(units * x, row_units * y) @ C),
    ), units


def ipopt(p: Program) -> Run:
    from ipyopt import Problem

    n, m = p.x0.size, p.l.size
    triangle, full = np.tril_indices(n), tuple(np.indices((m, n)).reshape(2, -1))

    def lagrangian_hessian(x: np.ndarray, y: np.ndarray, weight: float) -> np.ndarray:
        return (weight * p.hessian(x) + (p.row_hessian(x, y) if m else 0)).toarray()[triangle]

    def filling(function: Callable) -> Callable:
        def fill(*arguments: np.ndarray) -> np.ndarray:
            arguments[-1][:] = function(*arguments[:-1])
            return arguments[-1]

        return watch.pausing(fill)

    options = {"print_level": 0, "sb": "yes", "max_iter": nlp.MOST_ITERATIONS, "bound_relax_factor": 0.0}
    options["hessian_approximation"] = "exact" if p.hessian else "limited-memory"
    watch = nlp.Stopwatch(p)
    derivatives = map(filling, (p.gradient, p.rows, lambda x: p.jacobian(x).toarray().ravel(), lagrangian_hessian))
    sizes = n, p.lb, p.ub, m, p.l, p.u, full, triangle
    solver = Problem(*sizes, watch.program.objective, *derivatives, ipopt_options=options)
    x, _, status = solver.solve(p.x0.copy())
    return Run(x, status == 0, solver.stats["n_iter"], watch.seconds())


def judged(solve: Callable[[Program], Run], original: Program, posed: Program, units: np.ndarray) -> tuple[Run, float]:
    """A solver that raises has failed."""
    with warnings.catch_warnings(action="ignore"):
        try:
            run = solve(posed)
        except Exception as error:
            print(f"A solver raised {error!r}", file=sys.stderr)
            return Run(posed.x0, False, 0, math.inf), math.inf
        return run, nlp.error(original, units * run.x)


def summary(ours: list[tuple[Run, float]], theirs: list[tuple[Run, float]]) -> list[object]:
    both = [(a, b) for (a, one), (b, other) in zip(ours, theirs, strict=True) if max(one, other) <= nlp.TOLERANCE]
    return [
        f"{sum(error <= nlp.TOLERANCE for _, error in theirs)} of {len(theirs)}",
        sum(nlp.is_false_success(*outcome) for outcome in theirs),
        nlp.mean_ratio((a.iterations, b.iterations) for a, b in both),
        nlp.mean_ratio((a.seconds, b.seconds) for a, b in both),
    ]


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="CUTEst problems, such as HS71")
    parser.add_argument("--hock-schittkowski", action="store_true", help="all problems named HS and a number")
    parser.add_argument("--no-hessians", action="store_true", help="give first derivatives only")
    parser.add_argument("--algorithm", choices=ALGORITHMS.split(), default="auto", help="of minimize (default: auto)")
    parser.add_argument("--rescale", action="store_true", help=f"pose in units from {DECADES} decades; judge as before")
    parser.add_argument("--seed", type=int, default=0, help="for --rescale")
    arguments = parser.parse_args(argv)
    if not find_spec("optiprofiler"):
        parser.error("the problems are missing: pip install optiprofiler")
    known, names = {path.stem for path in (collection() / "python_problems").glob("*.py")}, arguments.names
    if arguments.hock_schittkowski:
        names += sorted((name for name in known if re.fullmatch(r"HS\d+", name)), key=lambda name: int(name[2:]))
    if unknown := sorted(set(names) - known):
        parser.error(f"no problem named {', '.join(unknown)}")
    if not names:
        parser.error("give names, or --hock-schittkowski")

    solvers = {"sqic": partial(nlp.sqic, algorithm=arguments.algorithm), "SLSQP": nlp.slsqp}
    solvers |= {"Ipopt": ipopt} if find_spec("ipyopt") else {}

    def outcomes_on(name: str) -> list[tuple[Run, float]]:
        p = nlp.without_hessians(load(name)) if arguments.no_hessians else load(name)
        random = np.random.default_rng([arguments.seed, *name.encode()])
        posed = rescaled(p, random) if arguments.rescale else (p, np.ones(p.x0.size))
        return [judged(solve, p, *posed) for solve in solvers.values()]

    outcomes_on("HS71")
    rows, outcomes = [], []
    for name in dict.fromkeys(names):
        outcomes.append(outcomes_on(name))
        rows.append([name, *(nlp.cell(*outcome) for outcome in outcomes[-1])])
        print(*rows[-1], sep="  ", file=sys.stderr)
    print(markdown_table(["Problem", *(f"{solver}: iterations, own time" for solver in solvers)], rows))
    columns = dict(zip(solvers, map(list, zip(*outcomes, strict=True)), strict=True))
    header = ["Solver", "Passed", "False successes", "sqic's iterations over its", "sqic's own time over its"]
    print("\n" + markdown_table(header, ([name, *summary(columns["sqic"], own)] for name, own in columns.items())))


if __name__ == "__main__":
    main()
