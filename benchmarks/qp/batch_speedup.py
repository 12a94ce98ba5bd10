"""Times `solve_many` on one thread and on several, for medium sparse problems.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.qp.batch_speedup [--workers 2]
"""

import argparse
import sys
import time

import numpy as np
import scipy.sparse as sp

from sqic_py import QP, solve_many


def banded_problem(n: int, seed: int) -> QP:
    """Strictly convex, with bounds and n/2 ranged rows around a feasible point."""
    rng = np.random.default_rng(seed)
    H = sp.diags([-1.0, 2.5, -1.0], [-1, 0, 1], shape=(n, n))
    offsets = [0, 1, 5, 20]
    A = sp.dia_matrix((rng.normal(size=(len(offsets), n)), offsets), shape=(n, n)).tocsr()[::2]
    activity = A @ rng.uniform(-1, 1, n)
    return QP(H, 3 * rng.normal(size=n), A, activity - 0.5, activity + 0.5, lb=-1, ub=1)


def seconds(problems: list[QP], workers: int) -> float:
    started = time.perf_counter()
    results = solve_many(problems, workers=workers)
    elapsed = time.perf_counter() - started
    if failed := [result for result in results if not result.success]:
        sys.exit(f"{len(failed)} problems were not solved: {failed[0].message}")
    return elapsed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--problems", type=int, default=40)
    parser.add_argument("--variables", type=int, default=4000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()

    problems = [banded_problem(arguments.variables, seed) for seed in range(arguments.problems)]
    # Alternating the two keeps a change in the machine's load from favouring either.
    runs = [(seconds(problems, 1), seconds(problems, arguments.workers)) for _ in range(arguments.repeats)]
    serial, parallel = np.min(runs, axis=0)
    print(f"{arguments.problems} problems of {arguments.variables} variables, best of {arguments.repeats} runs")
    print(f"1 thread {serial:.3f} s, {arguments.workers} threads {parallel:.3f} s, speed-up {serial / parallel:.2f}")


if __name__ == "__main__":
    main()
