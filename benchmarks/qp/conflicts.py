"""The size and time of `conflict()` for each problem file in a folder, with HiGHS as the judge.

A conflict is confirmed if HiGHS finds it infeasible, and finds it feasible without each member in turn. Where HiGHS
gives no verdict, it starts again without presolve, and then with its interior-point method. What stays unknown is
counted apart. HiGHS has its own tolerances, so it may find a narrow conflict feasible.
"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from highspy import Highs, HighsLp

from benchmarks.harness.judge import TOLERANCE, bounds
from benchmarks.harness.report import figure, markdown_table
from benchmarks.problems.applications import positive
from benchmarks.problems.problem import Problem, load, problem_files
from sqic_py import QP

RETRIES = ({"presolve": "off"}, {"solver": "ipm"}, {"solver": "ipm", "presolve": "off"})
VERDICTS = {"kOptimal": "feasible", "kInfeasible": "infeasible", "kUnboundedOrInfeasible": "infeasible"}


def highs_for(lp: HighsLp, **options: object) -> Highs:
    highs = Highs()
    for option in ({"output_flag": False, "primal_feasibility_tolerance": TOLERANCE} | options).items():
        highs.setOptionValue(*option)
    highs.passModel(lp)
    return highs


def feasibility(highs: Highs, limit: float) -> str:
    """Without costs nothing is unbounded."""
    for retry in (None, *RETRIES):
        solver = highs_for(highs.getLp(), **retry) if retry else highs
        solver.setOptionValue("time_limit", solver.getRunTime() + limit)
        solver.run()
        if verdict := VERDICTS.get(solver.getModelStatus().name):
            return verdict
    return "unknown"


def check(p: Problem, sides: np.ndarray, limit: float) -> tuple[str, Counter[str]]:
    """HiGHS's verdict on the set, and how often it gives each verdict on the set less one member."""
    members, (lower, upper) = np.flatnonzero(sides), bounds(p)
    crossed = lower > upper
    lower = np.where(sides < 0, lower, -np.inf)[members]
    upper = np.where((sides > 0) | crossed, upper, np.inf)[members]
    rows = sp.vstack([sp.eye(p.c.size), p.A], format="csr")[members].tocsc()
    rows, lp = rows[:, rows.getnnz(axis=0) > 0] if rows.nnz else rows, HighsLp()
    lp.num_row_, lp.num_col_ = rows.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = (np.full(rows.shape[1], value) for value in (0.0, -np.inf, np.inf))
    lp.row_lower_, lp.row_upper_ = lower, upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = rows.indptr, rows.indices, rows.data
    highs = highs_for(lp)
    whole, without_one = feasibility(highs, limit), Counter()
    for member in range(members.size):
        highs.changeRowBounds(member, -np.inf, np.inf)
        without_one[feasibility(highs, limit)] += 1
        highs.changeRowBounds(member, lower[member], upper[member])
    return whole, without_one


def examined(p: Problem, limit: float) -> list[object]:
    """The cells of the problem's row. The last is the outcome."""
    qp, start = QP(p.H, p.c, p.A, p.l, p.u, lb=p.lb, ub=p.ub), time.perf_counter()
    try:
        conflict, absent = qp.conflict(time_limit=limit), "called feasible"
    except RuntimeError:
        conflict, absent = None, "unsettled"
    seconds = figure(time.perf_counter() - start, " s")
    if conflict is None:
        return [p.name, "–", seconds, "–", "–", "–", absent]
    whole, without_one = check(p, conflict.sides, limit)
    if whole == "feasible" or (without_one["infeasible"] and conflict.irreducible):
        outcome = "disputed"
    elif without_one["infeasible"]:
        outcome = "reducible"
    else:
        outcome = "unknown" if whole == "unknown" or without_one["unknown"] else "confirmed"
    counts = ", ".join(f"{count} {verdict}" for verdict, count in sorted(without_one.items()))
    return [p.name, without_one.total(), seconds, conflict.irreducible, whole, counts, outcome]


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="of infeasible problems")
    parser.add_argument("--only", nargs="+", metavar="PROBLEM")
    parser.add_argument("--limit", type=positive, default=60, help="seconds for a search or a check (default: 60)")
    arguments = parser.parse_args(argv)
    try:
        paths = problem_files(arguments.folder, arguments.only)
    except OSError as error:
        parser.error(str(error))

    rows = []
    for problem in map(load, paths):
        rows.append(examined(problem, arguments.limit))
        print(*rows[-1], sep="  ", file=sys.stderr)
    header = ["Problem", "Members", "Time", "Called irreducible", "HiGHS on the set", "Less one member", "Outcome"]
    outcomes = ", ".join(f"{count} {outcome}" for outcome, count in Counter(row[-1] for row in rows).most_common())
    print(f"{markdown_table(header, rows)}\n\nOf {len(rows)}: {outcomes}.")


if __name__ == "__main__":
    main()
