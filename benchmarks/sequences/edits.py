"""The time of one edit of a QPSolver, against the size of the problem and against the number of edits before it.

The first table has the mean time of each kind of edit, and the time of the one pass that applies them all.
The second has the time to build a problem from nothing, with one call for each row and for each variable.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp

from benchmarks.harness.report import figure, markdown_table
from sqic_py import QP, QPSolver

Calls = list[Callable[[], object]]
EDITS = 200
REPEATS = 3


def unit_row(k: int, size: int) -> sp.csr_array:
    return sp.csr_array(([1.0], [k], [0, 1]), shape=(1, size))


def named_solver(n: int) -> QPSolver:
    names = {"variable_names": [f"v{k}" for k in range(n)], "row_names": [f"w{k}" for k in range(n)]}
    solver = QPSolver(QP(None, np.ones(n), sp.eye(n) + sp.eye(n, k=1), l=1, lb=0, **names))
    solver.update(lb={"v0": 0}, l={"w0": 1})  # The first use of a name builds the index of names.
    return solver


KINDS: dict[str, Callable[[QPSolver, int, int], Callable[[], object]]] = {
    "entry by index": lambda solver, k, n: partial(solver.update, ub={k: 2.0}),
    "entry by name": lambda solver, k, n: partial(solver.update, ub={f"v{k}": 2.0}),
    "add a row": lambda solver, k, n: partial(solver.add_constraints, unit_row(k, n), u=2.0),
    "add a variable": lambda solver, k, n: partial(solver.add_variables, 1.0, unit_row(k, n).T, lb=0.0),
    "remove the last row": lambda solver, k, n: partial(solver.remove_constraints, -1),
    "remove the first variable": lambda solver, k, n: partial(solver.remove_variables, f"v{k}"),
}


def seconds(calls: Calls) -> float:
    start = time.perf_counter()
    for call in calls:
        call()
    return time.perf_counter() - start


def edit_times(n: int) -> list[float]:
    """The mean for each kind, and then the pass that applies new rows. Reading `problem` sets it off."""
    times, count = [], min(EDITS, n)
    for kind in KINDS.values():
        solver = named_solver(n)
        times.append(seconds([kind(solver, k, n) for k in range(count)]) / count)
    solver = named_solver(n)
    seconds([KINDS["add a row"](solver, k, n) for k in range(count)])
    return [*times, seconds([lambda: solver.problem])]


def building_time(count: int) -> float:
    solver, calls = QPSolver(None, []), []
    calls.append(partial(solver.add_variables, 1.0, lb=0.0))
    for k in range(count):
        calls.append(partial(solver.add_constraints, unit_row(k, k + 1), l=1.0))
        calls.append(partial(solver.add_variables, 1.0, unit_row(k, k + 1).T, lb=0.0))
    return seconds([*calls, lambda: solver.problem])


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 10_000, 100_000], help="numbers of variables")
    parser.add_argument("--counts", type=int, nargs="+", default=[1000, 4000, 16_000], help="numbers of rows to add")
    arguments = parser.parse_args(argv)
    columns = [np.min([edit_times(n) for _ in range(REPEATS)], axis=0) for n in arguments.sizes]
    labels = [*KINDS, "apply, and copy the problem"]
    rows = [[label, *(figure(1e6 * own[k], " µs") for own in columns)] for k, label in enumerate(labels)]
    print(markdown_table(["Edit", *(f"n = m = {n}" for n in arguments.sizes)], rows), end="\n\n")
    totals = {count: min(building_time(count) for _ in range(REPEATS)) for count in arguments.counts}
    rows = [[count, figure(1e3 * total, " ms"), figure(5e5 * total / count, " µs")] for count, total in totals.items()]
    print(markdown_table(["Rows and variables", "Total", "Each call"], rows))


if __name__ == "__main__":
    main()
