"""The time of the re-solves of each generated sequence, beside a peer that is kept warm and our own cold solves.

The peer of an LP is HiGHS, which keeps its basis through every change. That of a QP is PIQP, which keeps its set-up
while only vectors change. A time includes the changes, and leaves out the first solve. Each of our answers must pass
at 1e-9, and each of a peer's at 1e-6. Set OPENBLAS_NUM_THREADS=1 for figures that repeat.
"""

import argparse
import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.harness import solvers
from benchmarks.harness.judge import TOLERANCE, Answer, errors
from benchmarks.harness.report import figure, markdown_table, ratio
from benchmarks.problems.problem import Problem
from benchmarks.problems.sequences import FAMILIES, Change, Rows, Sequence, generate
from sqic_py import QPSolver

PEER_TOLERANCE = 1e-6
# Given a change and the problem after it, does what is not timed and returns the rest.
Step = Callable[[Change, Problem], solvers.Solve]


def warm(first: Problem) -> Step:
    solver = QPSolver(**solvers.sqic_input(first))
    solver.solve()

    def resolve(change: Change) -> Answer:
        if change.old_rows is not None:
            solver.remove_constraints(change.old_rows)
        if change.old_columns is not None:
            solver.remove_variables(change.old_columns)
        if (new := change.columns) is not None:
            solver.add_variables(new.c, new.A, lb=new.lb, ub=new.ub)
        if change.rows is not None:
            solver.add_constraints(*change.rows)
        solver.update(**change.vectors)
        return solvers.sqic_answer(solver.solve())

    return lambda change, p: partial(resolve, change)


def cold(first: Problem) -> Step:
    return lambda change, p: solvers.sqic(p)


def highs(first: Problem) -> Step:
    from highspy import Highs

    solver = Highs()
    solver.setOptionValue("output_flag", False)

    def resolve(change: Change, p: Problem) -> Answer:
        if change.old_rows is not None:
            solver.deleteRows(change.old_rows.size, change.old_rows)
        if change.old_columns is not None:
            solver.deleteCols(change.old_columns.size, change.old_columns)
        if (new := change.columns) is not None:
            solver.addCols(new.c.size, new.c, new.lb, new.ub, new.A.nnz, new.A.indptr, new.A.indices, new.A.data)
        if (rows := change.rows) is not None:
            solver.addRows(rows.l.size, rows.l, rows.u, rows.A.nnz, rows.A.indptr, rows.A.indices, rows.A.data)
        if "c" in change.vectors:
            solver.changeColsCost(p.c.size, np.arange(p.c.size), p.c)
        if change.vectors.keys() & {"lb", "ub"}:
            solver.changeColsBounds(p.c.size, np.arange(p.c.size), p.lb, p.ub)
        if change.vectors.keys() & {"l", "u"}:
            solver.changeRowsBounds(p.l.size, np.arange(p.l.size), p.l, p.u)
        solver.run()
        status, result = solver.getModelStatus().name.replace("kOptimal", "solved"), solver.getSolution()
        # These are lists. The judge converts them, outside the time.
        return Answer(status, result.col_value, result.row_dual, result.col_dual)

    solver.addVars(first.c.size, first.lb, first.ub)
    resolve(Change(rows=Rows(first.A.tocsr(), first.l, first.u), vectors={"c": first.c}), first)
    return lambda change, p: partial(resolve, change, p)


def piqp(first: Problem) -> Step:
    from piqp import PIQP_SOLVED, SparseSolver

    solver = None

    def prepare(change: Change, p: Problem) -> solvers.Solve:
        equal = p.l == p.u
        matrices = {"P": p.H, "A": p.A[equal], "G": p.A[~equal]}
        vectors = {"c": p.c, "b": p.l[equal], "h_l": p.l[~equal], "h_u": p.u[~equal], "x_l": p.lb, "x_u": p.ub}
        keeps_shape = all(part is None for part in (change.old_rows, change.old_columns, change.columns, change.rows))

        def resolve() -> Answer:
            nonlocal solver
            if solver is not None and keeps_shape:
                solver.update(**vectors)
            else:
                solver = SparseSolver()
                solver.setup(**matrices, **vectors)
            status, result, y = solver.solve(), solver.result, np.zeros_like(p.l)
            y[equal], y[~equal] = -result.y, result.z_l - result.z_u
            name = "solved" if status == PIQP_SOLVED else status.name
            return Answer(name, result.x.copy(), y, result.z_bl - result.z_bu)

        return resolve

    prepare(Change(), first)()
    return prepare


def seconds(start: Callable[[Problem], Step], sequence: Sequence, tolerance: float) -> float:
    """Of all the re-solves, or infinity if one answer is wrong."""
    first, *problems = sequence.problems()
    step, total = start(first), 0.0
    for change, p in zip(sequence.changes, problems, strict=True):
        solve = step(change, p)
        began = time.perf_counter()
        answer = solve()
        total += time.perf_counter() - began
        if answer.status != "solved" or not errors(p, answer)[1] <= tolerance:
            return math.inf
    return total


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=FAMILIES, default=list(FAMILIES), metavar="NAME")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the size of each family")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many runs counts")
    arguments, rows = parser.parse_args(argv), []
    for name in arguments.only:
        sequence = generate(name, arguments.scale, arguments.seed)
        peer = piqp if sequence.first.H.nnz else highs
        ours, afresh, theirs = (
            min(seconds(start, sequence, tolerance) for _ in range(arguments.repeats))
            for start, tolerance in ((warm, TOLERANCE), (cold, TOLERANCE), (peer, PEER_TOLERANCE))
        )
        times = [figure(1e3 * total, " ms") if total < math.inf else "failed" for total in (ours, afresh, theirs)]
        rows.append([name, len(sequence.changes), *times, peer.__name__, ratio(ours, afresh), ratio(ours, theirs)])
    print(markdown_table(["Sequence", "Steps", "Warm", "Cold", "Peer", "Which", "Warm / cold", "Warm / peer"], rows))


if __name__ == "__main__":
    main()
