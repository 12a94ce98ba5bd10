"""How evenly each method's counted work follows the clock, and how well the method estimates it.

The weights of sqic_py/core/work.pyx are right when every method takes about a nanosecond for a unit of work. The
turns come from cold solves and from the tasks of sequences.cliffs. A turn's time includes choosing it and verifying its
claim. An estimate is for the rest of the solve, so it is compared only for turns that ended with a claim.
Each figure is a median, with the first and the last decile in brackets. Set OPENBLAS_NUM_THREADS=1.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from sqic_py.qp.solving.portfolio import observe_turns

from benchmarks.harness.report import figure, markdown_table
from benchmarks.harness.solvers import sqic_input
from benchmarks.problems.applications import GROUP_OF, make_parser, selected
from benchmarks.problems.problem import Problem
from benchmarks.sequences.cliffs import Task, cold_task, tasks
from sqic_py import solve_qp

# OPTIMAL, INFEASIBLE and UNBOUNDED of sqic_py/core/outcome.pxd.
CLAIMS = (1, 2, 3)


class Turn(NamedTuple):
    method: str
    outcome: int
    estimate: float
    work: float
    seconds: float


def turns_of(task: Task, **options: Any) -> Iterator[Turn]:
    run, seen, before = task.prepare(), [], 0.0
    observe_turns(lambda *fields: seen.append(Turn(*fields)))
    try:
        run(**options)
    finally:
        observe_turns(None)
    for turn in seen:
        # The clock runs from the start of the solve.
        seconds, before = turn.seconds - before, turn.seconds
        if turn.work > 0:
            yield turn._replace(seconds=seconds)


def turns_on(problem: Problem, limit: float) -> Iterator[Turn]:
    cold = solve_qp(**sqic_input(problem), time_limit=limit)
    for task in tasks(problem, cold).values() if cold.success else ():
        yield from turns_of(task, time_limit=limit)
    # Methods that would not be chosen need right weights too, but need not finish.
    for method in ["primal"] + ["interior"] * (GROUP_OF[problem.name] != "nonconvex"):
        yield from turns_of(cold_task(problem), method=method, time_limit=min(limit, 0.1 + 3 * cold.info["seconds"]))


def spread(values: list[float]) -> str:
    return "{1} ({0} to {2})".format(*map(figure, np.percentile(values, [10, 50, 90]))) if values else "–"


def cells(turns: list[Turn]) -> list[object]:
    estimates = [t.estimate / t.work for t in turns if t.outcome in CLAIMS and t.estimate < math.inf]
    return [len(turns), spread([1e9 * t.seconds / t.work for t in turns]), spread(estimates)]


def main(argv: list[str] | None = None) -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--by-problem", action="store_true", help="a row for each method on each problem")
    arguments = parser.parse_args(argv)
    found = defaultdict(list)
    for problem in selected(arguments):
        for turn in turns_on(problem, arguments.limit):
            found[turn.method + f" on {problem.name}" * arguments.by_problem].append(turn)
    header = ["Method", "Turns", "Nanoseconds a unit", "Estimate over work"]
    print(markdown_table(header, [[name, *cells(found[name])] for name in sorted(found)]))


if __name__ == "__main__":
    main()
