"""How long a solve runs past its time_limit, for each method, on the generated application problems.

The limits are shares of the time that the default solve takes. A solve should end within one factorization of its
limit. The table's measure of that is generous: the interior method's time, or for a nonconvex problem the default
solve's, over its number of factorizations. The time to read the input counts as overshoot.
"""

import sys
import time
from collections import defaultdict
from typing import Any, NamedTuple

from benchmarks.harness.report import figure, markdown_table, ratio
from benchmarks.harness.solvers import sqic_input
from benchmarks.problems.applications import GROUP_OF, make_parser, selected
from benchmarks.problems.problem import Problem
from sqic_py import solve_qp

SHARES = (0.01, 0.1, 0.25, 0.5, 0.75)


class Overshoot(NamedTuple):
    seconds: float
    factorization: float
    problem: str


def methods_for(problem: Problem) -> dict[str, dict[str, str]]:
    names = ["auto", "primal"] + ["dual", "interior"] * (GROUP_OF[problem.name] != "nonconvex")
    methods = {name: {"method": name} for name in names + ["gradient_projection"] * (problem.l.size == 0)}
    return methods | {kkt: {"kkt": kkt} for kkt in ("variable_reduction", "block_lu")}


def seconds_past(data: dict[str, Any], limit: float, options: dict[str, str]) -> float:
    start = time.perf_counter()
    solve_qp(**data, time_limit=limit, **options)
    return max(time.perf_counter() - start - limit, 0)


def worst(overshoots: list[Overshoot]) -> list[str]:
    longest, largest = max(overshoots), max(overshoots, key=lambda o: o.seconds / o.factorization)
    share = ratio(largest.seconds, largest.factorization)
    return [figure(1e3 * longest.seconds, " ms"), longest.problem, share, largest.problem]


def main(argv: list[str] | None = None) -> None:
    arguments = make_parser(__doc__).parse_args(argv)
    found = defaultdict(list)
    for problem in selected(arguments):
        data, methods = sqic_input(problem), methods_for(problem)
        default = solve_qp(**data, time_limit=arguments.limit).info
        steady = solve_qp(**data, time_limit=arguments.limit, **methods.get("interior", {})).info
        factorization = steady["seconds"] / max(steady["factorizations"], 1)
        for name, options in methods.items():
            seconds = max(seconds_past(data, share * default["seconds"], options) for share in SHARES)
            found[name].append(Overshoot(seconds, factorization, problem.name))
            print(problem.name, name, figure(1e3 * seconds, " ms"), ratio(seconds, factorization), file=sys.stderr)
    header = ["Method", "Longest overshoot", "On", "Most factorizations", "On"]
    print(markdown_table(header, [[name, *worst(overshoots)] for name, overshoots in found.items()]))


if __name__ == "__main__":
    main()
