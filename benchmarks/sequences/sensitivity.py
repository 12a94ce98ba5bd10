"""What a path, an adjoint and soft rows cost beside a plain solve, and whether their answers agree with such solves.

By default it measures the first two. Each time is the best of three, and that of a solve includes set-up.

path      The efficient frontier of a long-only portfolio. Eleven of its points are judged and solved separately.
adjoint   The first `adjoint` after a solve, on the convex application problems with at least 200 variables. Its
          gradient for c is compared with a central difference of two solves, along a random direction.
--soft    Each problem file with soft=1e6 and without. That answer is judged as one to the hard problem.
"""

import argparse
import math
import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from benchmarks.harness.judge import errors, largest, verdict
from benchmarks.harness.report import figure, markdown_table, ratio
from benchmarks.harness.solvers import sqic, sqic_answer, sqic_input
from benchmarks.problems.applications import GROUP_OF, make_parser, selected
from benchmarks.problems.problem import Problem, assembled, load, problem_files
from sqic_py import QPSolver

T = TypeVar("T")
REPEATS = 3
LEAST_VARIABLES = 200
WEIGHT = 1e6
# Relative to c. Short, so that few constraints join or leave the working set.
DIFFERENCE_STEP = 1e-8


def timed(call: Callable[[], T], repeats: int = REPEATS) -> tuple[float, T]:
    best = math.inf
    for _ in range(repeats):
        start = time.perf_counter()
        value = call()
        best = min(best, time.perf_counter() - start)
    return best, value


def distance(x: np.ndarray, reference: np.ndarray) -> float:
    return largest(x - reference) / (1 + largest(reference))


def spread(ratios: list[float]) -> str:
    if not ratios:
        return "not measured"
    return f"{figure(statistics.geometric_mean(ratios), '×')} in the geometric mean, at most {figure(max(ratios), '×')}"


def frontier(assets: int, seed: int) -> str:
    """From the least variance to an appetite for risk that leaves few assets, on a model with five factors."""
    random = np.random.default_rng(seed)
    exposures = random.normal([0.15, 0, 0, 0, 0], 0.05, (assets, 5))
    covariance = exposures @ exposures.T + np.diag(random.uniform(0.01, 0.06, assets))
    end = -random.normal(0.4 * exposures[:, 0], 0.015)
    p = replace(assembled(covariance, np.zeros(assets), np.ones((1, assets)), 1, 1, 0), dense=True)
    data = sqic_input(p)
    seconds, path = timed(lambda: QPSolver(**data).path(c=end))
    cold, apart, worst = [], [], []
    for t in np.linspace(0, 1, 11) ** 3:  # most breakpoints are near the start
        at_t = replace(p, c=t * end)
        solve_seconds, answer = timed(sqic(at_t))
        cold.append(solve_seconds)
        apart.append(distance(path(t).x, answer.x))
        worst.append(errors(at_t, sqic_answer(path(t)))[1])
    row = [assets, path.breakpoints.size, figure(seconds, " s"), f"{max(worst):.0e}", f"{max(apart):.0e}"]
    table = markdown_table(["Assets", "Breakpoints", "Path", "Worst error", "x differs by"], [row])
    over_first, over_median = ratio(seconds, cold[0]), ratio(seconds, statistics.median(cold))
    return f"{table}\n\nThe path takes {over_first} the cold solve at its start, and {over_median} the median one."


def adjoint_times(p: Problem, weights: np.ndarray, limit: float) -> tuple[list[float], np.ndarray] | None:
    """Seconds for the solve, for the adjoint, and for that with H and A; and the gradient for c. None on failure."""
    data = sqic_input(p)
    setup, solver = timed(lambda: QPSolver(**data), 1)
    solve, result = timed(lambda: solver.solve(time_limit=limit), 1)
    if result.status != "solved" or not verdict(p, sqic_answer(result))["passed"]:
        return None
    vectors, gradients = timed(lambda: solver.adjoint(x=weights), 1)
    matrices, _ = timed(lambda: (gradients.H, gradients.A), 1)
    return [setup + solve, vectors, vectors + matrices], gradients.c


def adjoints(problems: Iterable[Problem], limit: float) -> str:
    rows, of_vectors, of_all = [], [], []
    for p in (p for p in problems if GROUP_OF[p.name] != "nonconvex" and p.c.size >= LEAST_VARIABLES):
        weights, direction = np.random.default_rng(0).normal(size=(2, p.c.size))
        trials = [adjoint_times(p, weights, limit) for _ in range(REPEATS)]
        if None in trials:
            rows.append([p.name, p.c.size, "failed", "–", "–", "–"])
            continue
        solve, vectors, everything = np.min([seconds for seconds, _ in trials], axis=0)
        step = DIFFERENCE_STEP * (largest(p.c) or 1) * direction
        ahead, behind = (sqic(replace(p, c=p.c + sign * step), time_limit=limit)().x for sign in (1, -1))
        terms = trials[0][1] * step
        miss = abs(weights @ (ahead - behind) / 2 - terms.sum()) / (np.linalg.norm(terms) or 1)
        of_vectors.append(vectors / solve)
        of_all.append(everything / solve)
        ratios = ratio(vectors, solve), ratio(everything, solve)
        rows.append([p.name, p.c.size, figure(solve, " s"), *ratios, f"{miss:.0e}"])
    table = markdown_table(["Problem", "n", "Solve", "Adjoint over it", "With H and A", "Off the difference by"], rows)
    return f"{table}\n\nOver the solve: the adjoint {spread(of_vectors)}; with H and A {spread(of_all)}."


def soft_rows(problems: Iterable[Problem], limit: float) -> str:
    rows, ratios, apart = [], [], []
    for p in problems:
        hard_seconds, hard = timed(sqic(p, time_limit=limit))
        soft_seconds, soft = timed(sqic(p, time_limit=limit, soft=WEIGHT))
        if hard.status != "solved" or not verdict(p, hard)["passed"]:
            rows.append([p.name, f"failed ({hard.status})", "–", "–", "–"])
            continue
        ratios.append(soft_seconds / hard_seconds)
        apart.append(distance(soft.x, hard.x))
        agreement = f"{errors(p, soft)[1]:.0e}", f"{apart[-1]:.0e}"
        rows.append([p.name, figure(1e3 * hard_seconds, " ms"), figure(ratios[-1], "×"), *agreement])
    table = markdown_table(["Problem", "Hard", "Soft over it", "Error", "x differs by"], rows)
    worst = f"x differs by {max(apart, default=math.nan):.0e} at most"
    return f"{table}\n\nSoft over hard on {len(ratios)} of {len(rows)}: {spread(ratios)}; {worst}."


def parsed(argv: list[str] | None) -> argparse.Namespace:
    parser = make_parser(__doc__)
    parser.add_argument("--path", action="store_true", help="measure the frontier")
    parser.add_argument("--assets", type=int, default=500, help="for the frontier (default: %(default)s)")
    parser.add_argument("--adjoint", action="store_true", help="measure adjoints on the selected applications")
    parser.add_argument("--soft", type=Path, metavar="FOLDER", help="measure soft rows on these problem files")
    arguments = parser.parse_args(argv)
    if arguments.assets < 1:
        parser.error("--assets must be at least 1")
    if not (arguments.path or arguments.adjoint or arguments.soft):
        arguments.path = arguments.adjoint = True
    try:
        arguments.soft = arguments.soft and problem_files(arguments.soft)
    except OSError as error:
        parser.error(str(error))
    return arguments


def main(argv: list[str] | None = None) -> None:
    arguments = parsed(argv)
    if arguments.path:
        print(frontier(arguments.assets, arguments.seed), end="\n\n", flush=True)
    if arguments.adjoint:
        print(adjoints(selected(arguments), arguments.limit), end="\n\n", flush=True)
    if arguments.soft:
        print(soft_rows(map(load, arguments.soft), arguments.limit))


if __name__ == "__main__":
    main()
