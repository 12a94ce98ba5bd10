"""The time of `solve_qp` with threads=2 over that with threads=1, on a 3-D obstacle problem and on a dense one.

The two counts take turns, and the best time of each counts. Every answer must pass at 1e-9. Run it on two idle cores,
without OPENBLAS_NUM_THREADS or OMP_NUM_THREADS in the environment.
"""

import argparse
import math
import time
from dataclasses import replace

import numpy as np

from benchmarks.harness.judge import verdict
from benchmarks.harness.report import figure, markdown_table, ratio
from benchmarks.harness.solvers import sqic
from benchmarks.problems.dense_applications import risk_budget
from benchmarks.problems.problem import Problem
from benchmarks.problems.sparse_applications import solid


def seconds(p: Problem, threads: int) -> float:
    """NaN if the answer does not pass."""
    solve, start = sqic(p, threads=threads), time.perf_counter()
    answer = solve()
    elapsed = time.perf_counter() - start
    return elapsed if verdict(p, answer)["passed"] else math.nan


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--side", type=int, default=44, help="of the obstacle problem's cube (default: %(default)s)")
    parser.add_argument("--dense-size", type=int, default=3000, help="variables (default: %(default)s)")
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    arguments = parser.parse_args(argv)
    if arguments.side < 2 or arguments.dense_size < 12 or arguments.repeats < 1:
        parser.error("--side must be at least 2, --dense-size at least 12, and --repeats at least 1")

    random, rows, passed = np.random.default_rng(0), [], 0
    problems = {"solid": solid(random, arguments.side**3)}
    problems["risk_budget"] = replace(risk_budget(random, arguments.dense_size), dense=True)
    for name, p in problems.items():
        times = np.array([[seconds(p, threads) for threads in (1, 2)] for _ in range(arguments.repeats)])
        one, two = times.min(axis=0)
        passed += np.isfinite(times).sum()
        rows.append([name, p.c.size, figure(one, " s"), figure(two, " s"), ratio(two, one)])
    print(markdown_table(["Problem", "n", "One thread", "Two threads", "Two over one"], rows))
    print(f"\n{passed} of {2 * len(rows) * arguments.repeats} answers passed.")


if __name__ == "__main__":
    main()
