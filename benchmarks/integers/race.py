"""Races sqic against HiGHS, SCIP and DAQP on small generated problems with integer variables.

HiGHS takes the linear ones, and DAQP the convex quadratic ones whose integers are binary. A time counts if the solver
claims an optimum and its point is feasible. The run fails if such claims disagree on the objective.
"""

import argparse
import math
import statistics
import sys
import time
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from benchmarks.harness.integer_solvers import SOLVERS
from benchmarks.harness.judge import violation
from benchmarks.harness.measure import ENOUGH_SECONDS, MOST_REPEATS
from benchmarks.harness.report import figure, markdown_table, ratio
from benchmarks.problems.applications import positive
from benchmarks.problems.integer_applications import FAMILIES, Mixed, generate

PEERS = {"highs": "highspy", "scip": "pyscipopt", "daqp": "daqp"}
# Ten times the peers' own tolerances, and the gap.
TOLERANCE = 1e-5


class Run(NamedTuple):
    cell: str
    seconds: float = math.inf
    objective: float = math.nan


def is_feasible(problem: Mixed, x: np.ndarray) -> bool:
    outside, size = violation(problem.relaxed, x)
    return outside <= TOLERANCE * (1 + size) and bool((abs(x - x.round())[problem.is_integer] <= TOLERANCE).all())


def run(problem: Mixed, solver: str, limit: float) -> Run:
    solve, times = SOLVERS[solver](problem, limit), []
    if solve is None:
        return Run("–")
    while len(times) < MOST_REPEATS and sum(times) < ENOUGH_SECONDS:
        start = time.perf_counter()
        x = solve()
        times.append(time.perf_counter() - start)
    if x is None:
        return Run("timeout" if min(times) >= limit else "failed")
    if not is_feasible(problem, x):
        return Run("not feasible")
    p = problem.relaxed
    return Run(figure(1e3 * min(times), " ms"), min(times), float(x @ (p.H @ x / 2 + p.c)))


def disagreement(runs: list[Run]) -> float:
    """The relative spread of the objectives, if there are two to compare."""
    objectives = [own.objective for own in runs if own.seconds < math.inf]
    return (max(objectives) - min(objectives)) / (1 + abs(min(objectives))) if len(objectives) > 1 else math.nan


def main(argv: list[str] | None = None) -> None:
    installed = [peer for peer, module in PEERS.items() if find_spec(module)]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=FAMILIES, metavar="PROBLEM", help=f"of {', '.join(FAMILIES)}")
    parser.add_argument("--peers", nargs="+", choices=installed, default=installed, help="default: all installed")
    parser.add_argument("--scale", type=positive, default=1, help="factor on the number of variables (default: 1)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=positive, default=10, help="seconds for one solve (default: %(default)s)")
    arguments = parser.parse_args(argv)

    rows, ratios, disputed = [], [], []
    for name in arguments.only or FAMILIES:
        problem = generate(name, arguments.scale, arguments.seed)
        ours, *peers = runs = [run(problem, solver, arguments.limit) for solver in ("sqic", *arguments.peers)]
        fastest, spread = min((peer.seconds for peer in peers), default=math.inf), disagreement(runs)
        is_compared = max(ours.seconds, fastest) < math.inf
        if is_compared:
            ratios.append(ours.seconds / fastest)
        if spread > TOLERANCE:
            disputed.append(name)
        shape = f"{problem.relaxed.c.size}, {problem.is_integer.sum()}, {problem.relaxed.l.size}"
        comparison = [ratio(ours.seconds, fastest), f"{spread:.0e}"] if is_compared else ["–", "–"]
        rows.append([name, shape, *(own.cell for own in runs), *comparison])
        print(*rows[-1], sep="  ", file=sys.stderr)
    print(markdown_table(["Problem", "n, integers, m", "sqic", *arguments.peers, "Ratio", "Objectives differ"], rows))
    if ratios:
        mean, worst = figure(statistics.geometric_mean(ratios), "×"), figure(max(ratios), "×")
        print(f"\nOver the fastest peer, on {len(ratios)} of {len(rows)}: geometric mean {mean}, worst {worst}.")
    if disputed:
        sys.exit(f"The objectives disagree on {', '.join(disputed)}.")


if __name__ == "__main__":
    main()
