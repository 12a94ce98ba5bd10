"""The memory that a tree of a million nodes adds, and how soon such a search answers a signal or a time_limit.

A timer sends a signal every few milliseconds. The longest time between two runs of its handler is the longest that
Ctrl-C would have waited. The search is then resumed with short time limits. Linux only.
"""

import argparse
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from benchmarks.harness.measure import added_megabytes
from benchmarks.harness.report import figure, markdown_table
from benchmarks.harness.solvers import sqic_input
from benchmarks.problems.integer_applications import Mixed, mixed
from sqic_py import QPResult, QPSolver

# Few enough for cheap nodes, and too many for a million nodes to close the gap.
ITEMS = 40
SIGNAL_SECONDS = 0.002
TIME_LIMITS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3)


def partition(weights: np.ndarray) -> Mixed:
    """Two heaps of nearly equal weight. H is definite, so the relaxation is the dense one."""
    H = np.outer(weights, weights) + 1e-3 * np.eye(weights.size)
    return mixed(True, H, -H.sum(axis=1) / 2, lb=0, ub=1)


def subset_sum(weights: np.ndarray) -> Mixed:
    """The fullest load within half of the weight. It is linear, so the relaxation is the sparse one."""
    return mixed(True, None, -weights, weights[None], u=weights.sum() / 2, lb=0, ub=1)


FAMILIES = {family.__name__: family for family in (partition, subset_sum)}


@contextmanager
def signal_times() -> Iterator[list[float]]:
    """When the block began, when each signal was handled in it, and when it ended."""
    times = [time.perf_counter()]
    previous = signal.signal(signal.SIGALRM, lambda *_: times.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, SIGNAL_SECONDS, SIGNAL_SECONDS)
    try:
        yield times
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
        times.append(time.perf_counter())


def overshoot(solver: QPSolver, limit: float) -> float:
    start = time.perf_counter()
    status = solver.solve(time_limit=limit).status
    return time.perf_counter() - start - limit if status == "time_limit" else np.nan


def measurements(problem: Mixed, nodes: int) -> list[str]:
    solver = QPSolver(**sqic_input(problem.relaxed), integrality=problem.is_integer, mip_rel_gap=0)
    results: list[QPResult] = []
    with signal_times() as times:
        megabytes = added_megabytes(lambda: results.append(solver.solve(node_limit=nodes)))
    late = np.fmax.reduce([overshoot(solver, limit) for limit in TIME_LIMITS])
    waits = [figure(1e3 * seconds, " ms") for seconds in (np.diff(times).max(), late)]
    return [f"{results[0].info['nodes']:,}", figure(times[-1] - times[0], " s"), figure(megabytes, " MiB"), *waits]


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=FAMILIES, default=list(FAMILIES), help="default: all")
    parser.add_argument("--nodes", type=int, default=10**6, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args(argv)
    if arguments.nodes < 1:
        parser.error("--nodes must be positive")

    weights = np.random.default_rng(arguments.seed).uniform(1, 2, ITEMS)
    rows = [[name, *measurements(FAMILIES[name](weights), arguments.nodes)] for name in arguments.only]
    print(markdown_table(["Problem", "Nodes", "Time", "Added memory", "Longest wait for a signal", "Overshoot"], rows))


if __name__ == "__main__":
    main()
