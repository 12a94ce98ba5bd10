"""How near a local solve comes to the global minimum, on a folder of nonconvex problems, beside Ipopt.

Each file's `offset` must be minus its global minimum, so that (objective + offset) / offset is the gap.
"""

import argparse
import statistics
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.harness.judge import verdict
from benchmarks.harness.report import figure, markdown_table
from benchmarks.harness.solvers import Solve, ipopt, sqic
from benchmarks.problems.problem import Problem, load, problem_files

# Published optima are rounded.
REACHED = 1e-5


def trial(p: Problem, solve: Solve) -> tuple[float, float, bool]:
    start = time.perf_counter()
    answer = solve()
    seconds, x = time.perf_counter() - start, answer.x
    return (x @ (0.5 * (p.H @ x) + p.c) + p.offset) / abs(p.offset), seconds, verdict(p, answer)["passed"]


def ipopt_from_centre(p: Problem) -> Solve:
    """That is its best start on a box."""
    return ipopt(replace(p, x0=np.nan_to_num(p.lb / 2 + p.ub / 2, posinf=0, neginf=0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--restarts", type=int, default=200, help="default: %(default)s")
    arguments = parser.parse_args()

    problems, rows = [load(path) for path in problem_files(arguments.folder)], []
    restarted = f"sqic, restarts={arguments.restarts}"
    solvers = {"sqic": sqic, restarted: lambda p: sqic(p, restarts=arguments.restarts), "ipopt": ipopt_from_centre}
    for name, prepare in solvers.items():
        gaps, seconds, passed = zip(*(trial(p, prepare(p)) for p in problems), strict=True)
        reached, mean_time = sum(gap <= REACHED for gap in gaps), 1e3 * statistics.geometric_mean(seconds)
        rows.append([name, sum(passed), f"{statistics.mean(gaps):z.2%}", reached, figure(mean_time, " ms")])
    print(markdown_table(["Solver", "Passed", "Mean gap", "At the global minimum", "Time"], rows))


if __name__ == "__main__":
    main()
