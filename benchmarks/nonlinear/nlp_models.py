"""`minimize` beside CasADi's Ipopt on engineering models with exact sparse derivatives, and SLSQP on Rosenbrock's.

A solver's own time excludes the model's functions, and follows an untimed solve of a small instance. A warm solve
starts from the solver's own cold answer, after each initial state has moved by 0.01. Ipopt then gets its multipliers
and its warm-start options. The chained Rosenbrock function has gradients only.

An answer passes if its violation is within 1e-6, and so are stationarity and complementarity over max(1, ‖∇f‖∞),
recomputed from the solver's multipliers. The means are geometric, over the solves that both pass.

The chain stops at 1,000 variables unless --longest-chain says otherwise. At 10,000 `minimize` had not converged after
10 s, and Ipopt ran past its time limit inside MUMPS.
"""

import argparse
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import casadi as ca
import numpy as np
import scipy.sparse as sp
from scipy.optimize import rosen, rosen_der

from benchmarks.harness import nlp
from benchmarks.harness.nlp import Program, Run
from benchmarks.harness.report import markdown_table, ratio
from benchmarks.problems.applications import positive
from benchmarks.problems.engineering_models import MODELS, Model

STATE_CHANGE = 0.01
WARM_UP_SIZE = 60
COLD = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0, "max_iter": nlp.MOST_ITERATIONS}
PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
WARM = {"warm_start_init_point": "yes", "mu_init": 1e-6} | {f"warm_start_{push}": 1e-9 for push in PUSHES}


class Race(NamedTuple):
    kind: str
    program: Program
    runs: tuple[Run, Run]  # ours first
    errors: tuple[float, float]


def as_program(model: Model) -> Program:
    x, f, g, y = model.x, model.f, model.g, ca.SX.sym("y", model.g.numel())

    def vector(expression: ca.SX) -> Callable:
        function = ca.Function("vector", [x], [expression])
        return lambda point: function(point).full().ravel()

    def matrix(expression: ca.SX, *inputs: ca.SX) -> Callable:
        function = ca.Function("matrix", [x, *inputs], [expression])
        return lambda *values: sp.csc_array(function(*values).sparse())

    value, zeros = vector(f), np.zeros(g.numel())
    p = Program(model.x0, model.lb, model.ub, zeros, zeros, lambda x: value(x).item(), vector(ca.gradient(f, x)))
    p = replace(p, hessian=matrix(ca.hessian(f, x)[0]))
    if not zeros.size:
        return p
    row_hessian = matrix(ca.hessian(ca.dot(y, g), x)[0], y)
    return replace(p, rows=vector(g), jacobian=matrix(ca.jacobian(g, x)), row_hessian=row_hessian)


def ipopt(model: Model, p: Program, limit: float, earlier: Run | None) -> Run:
    options = {"print_time": False, "record_time": True, "ipopt": COLD | (WARM if earlier else {})}
    options["ipopt"]["max_wall_time"] = limit
    solver = ca.nlpsol("ipopt", "ipopt", {"x": model.x, "f": model.f, "g": model.g}, options)
    data = {"x0": p.x0, "lbx": p.lb, "ubx": p.ub, "lbg": p.l, "ubg": p.u}
    data |= {f"{name}0": earlier.result[name] for name in ("x", "lam_x", "lam_g")} if earlier else {}
    data = {name: ca.DM(value) for name, value in data.items()}
    start = time.perf_counter()
    result = solver(**data)
    seconds, stats = time.perf_counter() - start, solver.stats()
    seconds -= sum(value for name, value in stats.items() if name.startswith("t_wall_nlp_"))
    return Run(result["x"].full().ravel(), stats["success"], stats["iter_count"], seconds, result)


def model_race(model: Model, p: Program, limit: float, cold: Race | None = None) -> Race:
    ours = nlp.sqic(p, time_limit=limit, warm_start=cold.runs[0].result if cold else None)
    theirs = ipopt(model, p, limit, cold.runs[1] if cold else None)
    multipliers = -ca.vertcat(theirs.result["lam_x"], theirs.result["lam_g"]).full().ravel()
    errors = nlp.error(p, ours.x, np.r_[ours.result.z, ours.result.y]), nlp.error(p, theirs.x, multipliers)
    return Race("warm" if cold else "cold", p, (ours, theirs), errors)


def model_races(model: Model, limit: float) -> Iterator[Race]:
    p = as_program(model)
    yield (cold := model_race(model, p, limit))
    if model.states:
        moved = STATE_CHANGE * (np.arange(p.l.size) < model.states)
        yield model_race(model, replace(p, l=moved, u=moved), limit, cold)


def rosenbrock_race(n: int, limit: float) -> Race:
    """Quasi-Newton methods need several iterations for each variable here."""
    free, none = np.full(n, np.inf), np.zeros(0)
    p = Program(np.resize([-1.2, 1], n), -free, free, none, none, rosen, rosen_der)
    ours, theirs = nlp.sqic(p, maxiter=100 * n, time_limit=limit), nlp.slsqp(p, maxiter=100 * n)
    return Race("gradients only", p, (ours, theirs), (nlp.error(p, ours.x), nlp.error(p, theirs.x)))


def races(name: str, n: int, limit: float) -> list[Race]:
    return [rosenbrock_race(n, limit)] if name == "rosenbrock" else list(model_races(MODELS[name](n), limit))


def passed(race: Race) -> bool:
    return all(error <= nlp.TOLERANCE for error in race.errors)


def comparison(race: Race) -> list[str]:
    if not passed(race):
        return ["–", "–"]
    ours, theirs = (race.program.objective(run.x) for run in race.runs)
    return [ratio(*(run.seconds for run in race.runs)), f"{(ours - theirs) / (1 + abs(theirs)):.1e}"]


def summary(own: list[Race]) -> list[str]:
    counts = [f"{sum(race.errors[side] <= nlp.TOLERANCE for race in own)} of {len(own)}" for side in (0, 1)]
    return [*counts, nlp.mean_ratio((race.runs[0].seconds, race.runs[1].seconds) for race in own if passed(race))]


def main(argv: list[str] | None = None) -> None:
    names = [*MODELS, "rosenbrock"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=names, default=names, help="default: all")
    parser.add_argument("--sizes", nargs="+", type=int, default=[1000, 10_000], help="variables (default: 1000 10000)")
    parser.add_argument("--rosenbrock-size", type=int, default=300, help="variables (default: %(default)s)")
    parser.add_argument("--longest-chain", type=int, default=1000, help="variables (default: %(default)s)")
    parser.add_argument("--limit", type=positive, default=60, help="seconds for sqic or Ipopt (default: %(default)s)")
    arguments = parser.parse_args(argv)
    if min(*arguments.sizes, arguments.rosenbrock_size) < 2:
        parser.error("a size must be at least 2")

    rows, by_kind = [], defaultdict(list)
    for name in arguments.only:
        sizes = arguments.sizes if name in MODELS else [arguments.rosenbrock_size]
        if name == "chain":
            sizes = list(dict.fromkeys(min(n, arguments.longest_chain) for n in sizes))
        races(name, min(WARM_UP_SIZE, *sizes), arguments.limit)
        for race in (race for n in sizes for race in races(name, n, arguments.limit)):
            by_kind[race.kind].append(race)
            cells = map(nlp.cell, race.runs, race.errors)
            rows.append([f"{name}, {race.kind}", race.program.x0.size, *cells, *comparison(race)])
            print(*rows[-1], sep="  ", file=sys.stderr)
    print(markdown_table(["Model", "n", "sqic: iterations, own time", "Peer", "Ratio", "Excess objective"], rows))
    totals = [[kind, *summary(own)] for kind, own in by_kind.items()]
    print("\n" + markdown_table(["Solves", "sqic passed", "Peer passed", "sqic's own time over the peer's"], totals))


if __name__ == "__main__":
    main()
