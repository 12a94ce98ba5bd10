"""The time of seven tasks over that of our own cold solve_qp, on each generated application problem.

  first       a new QPSolver and its first solve
  nudge       a re-solve with each cost off by 1e-9 of itself
  drift       the same, by 1%
  cut         a re-solve with one more row, which the last solution just violates
  matrices    a re-solve with each entry of H off by 0.1%
  restart     solve_qp, warm-started from its own result
  infeasible  solve_qp with one more row, which only the sum of all active constraints contradicts

The time of a re-solve includes the update. A wrong answer, or none within 30 cold solves, counts as 30.
Set OPENBLAS_NUM_THREADS=1 for figures that repeat.
"""

import math
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from benchmarks.harness.judge import verdict
from benchmarks.harness.measure import ENOUGH_SECONDS
from benchmarks.harness.report import figure, markdown_table
from benchmarks.harness.solvers import sqic_answer, sqic_input
from benchmarks.problems.applications import make_parser, selected
from benchmarks.problems.problem import Problem
from sqic_py import QPResult, QPSolver, solve_qp

CLIFF = 30
REPEATS = 5
CUT_ENTRIES = 10
DEPTH = 1e-3  # of a cut, as a share of its terms


class Task(NamedTuple):
    """`prepare` does what is not timed, and returns the rest, which takes options and must answer `problem`."""

    problem: Problem
    prepare: Callable[[], Callable[..., QPResult]]


def with_cut(p: Problem, normal: np.ndarray, x: np.ndarray) -> Problem:
    level = normal @ x - DEPTH * np.abs(normal) @ (np.abs(x) + np.abs(x).mean())
    A = sp.vstack([p.A, sp.csc_matrix(normal)], format="csc")
    return replace(p, A=A, l=np.r_[p.l, -np.inf], u=np.r_[p.u, level])


def cold_task(p: Problem, **start: Any) -> Task:
    return Task(p, lambda: partial(solve_qp, **sqic_input(p), **start))


def resolve_task(p: Problem, changed: Problem, change: Callable[[QPSolver], None]) -> Task:
    def resolve(solver: QPSolver, **options: Any) -> QPResult:
        change(solver)
        return solver.solve(**options)

    def prepare() -> Callable[..., QPResult]:
        solver = QPSolver(**sqic_input(p))
        solver.solve()
        return partial(resolve, solver)

    return Task(changed, prepare)


def update_task(p: Problem, part: str, value: Any) -> Task:
    changed = replace(p, **{part: value})
    return resolve_task(p, changed, partial(QPSolver.update, **{part: sqic_input(changed)[part]}))


def tasks(p: Problem, cold: QPResult) -> dict[str, Task]:
    random, n, data = np.random.default_rng(0), p.c.size, sqic_input(p)
    # Where there is no linear term, the gradient gives the size of a change.
    noise = random.normal(size=n) * (p.c if p.c.any() else p.H @ cold.x)
    stretch, normal = sp.diags(1 + 5e-4 * random.normal(size=n)), np.zeros(n)
    H = stretch @ p.H @ stretch
    free_first = np.lexsort([random.random(n), cold.working_set[:n] != 0])[:CUT_ENTRIES]
    normal[free_first] = random.normal(size=free_first.size)
    cut = with_cut(p, normal, cold.x)
    # The gradient is the sum of the active constraints, weighted by their multipliers. No feasible point lowers it.
    gradient = p.A.T @ cold.y + cold.z
    return {
        "first": Task(p, lambda: lambda **options: QPSolver(**data).solve(**options)),
        "nudge": update_task(p, "c", p.c + 1e-9 * noise),
        "drift": update_task(p, "c", p.c + 1e-2 * noise),
        "cut": resolve_task(p, cut, lambda solver: solver.add_constraints(normal, u=cut.u[-1])),
        "matrices": update_task(p, "H", sp.csc_matrix((H + H.T) / 2).sorted_indices()),
        "restart": cold_task(p, warm_start=cold),
        "infeasible": cold_task(with_cut(p, gradient / (np.abs(gradient).max() or 1), cold.x)),
    }


def seconds(task: Task, limit: float) -> float:
    """The best of a few runs, or infinity without a right answer."""
    times: list[float] = []
    began = time.perf_counter()
    while not times or (len(times) < REPEATS and time.perf_counter() - began < REPEATS * ENOUGH_SECONDS):
        run = task.prepare()
        start = time.perf_counter()
        result = run(time_limit=limit)
        times.append(time.perf_counter() - start)
    return min(times) if verdict(task.problem, sqic_answer(result))["passed"] else math.inf


def main(argv: list[str] | None = None) -> None:
    arguments = make_parser(__doc__).parse_args(argv)
    rows, measured = [], []
    for problem in selected(arguments):
        cold = solve_qp(**sqic_input(problem), time_limit=arguments.limit)
        if not cold.success or (base := seconds(cold_task(problem), arguments.limit)) == math.inf:
            print(f"{problem.name}: the cold solve failed ({cold.status}), so there are no ratios", file=sys.stderr)
            continue
        # The limit of a very quick solve must outlast a pause of the process.
        limit = max(CLIFF * base, ENOUGH_SECONDS)
        ratios = {name: seconds(task, limit) / base for name, task in tasks(problem, cold).items()}
        measured.append({name: min(value, CLIFF) for name, value in ratios.items()})
        cells = [figure(value) if value < math.inf else "failed" for value in ratios.values()]
        rows.append([problem.name, figure(base, " s"), *cells])
        print(*rows[-1], sep="  ", file=sys.stderr)
    if not measured:
        sys.exit("no cold solve passed")
    for label, combine in (("mean", statistics.geometric_mean), ("worst", max)):
        rows.append([label, "", *(figure(combine([own[name] for own in measured])) for name in measured[0])])
    print(markdown_table(["Problem", "Cold solve", *measured[0]], rows))


if __name__ == "__main__":
    main()
