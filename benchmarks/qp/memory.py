"""The peak memory that a solve adds to its process, beside PIQP's, on a folder's largest problems. Linux only."""

import argparse
import heapq
from pathlib import Path

from benchmarks.harness.measure import measure
from benchmarks.harness.report import figure, markdown_table, outcome, ratio
from benchmarks.problems.problem import load, problem_files


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--largest", type=int, default=5, help="how many problems, by n + m (default: %(default)s)")
    parser.add_argument("--only", nargs="+", metavar="PROBLEM")
    parser.add_argument("--limit", type=float, default=120, help="seconds for one solve (default: %(default)s)")
    arguments = parser.parse_args()
    try:
        problems = map(load, problem_files(arguments.folder, arguments.only))
        largest = heapq.nlargest(arguments.largest, problems, key=lambda problem: problem.size)
    except (OSError, ValueError) as error:
        parser.error(str(error))

    rows = []
    for problem in largest:
        ours, peer = (measure(problem, solver, arguments.limit, memory=True) for solver in ("sqic", "piqp"))
        memory = figure(ours.megabytes, " MiB"), figure(peer.megabytes, " MiB"), ratio(ours.megabytes, peer.megabytes)
        rows.append([problem.name, f"{problem.size:,}", *memory, outcome(ours), outcome(peer)])
    print(markdown_table(["Problem", "n + m", "sqic", "piqp", "Ratio", "sqic time", "piqp time"], rows))


if __name__ == "__main__":
    main()
