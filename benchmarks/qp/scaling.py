"""Time and peak memory beside PIQP's as three families of problems grow. Linux only.

In brackets is the growth from the size before.
"""

import argparse
import sys

from benchmarks.harness.measure import Record, measure
from benchmarks.harness.report import figure, markdown_table, outcome, ratio
from benchmarks.problems.families import FAMILIES

SOLVERS = ("sqic", "piqp")


def time_and_memory(record: Record, smaller: Record | None) -> list[str]:
    time, memory = outcome(record), figure(record.megabytes, " MiB")
    if smaller and smaller.passed and record.passed:
        time += f" ({ratio(record.seconds, smaller.seconds)})"
        memory += f" ({ratio(record.megabytes, smaller.megabytes)})"
    return [time, memory]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--sizes", nargs="+", type=int, default=[10_000, 100_000, 1_000_000], help="variables")
    parser.add_argument("--limit", type=float, default=600, help="seconds for one solve (default: %(default)s)")
    arguments = parser.parse_args()
    if min(arguments.sizes) < 10:
        parser.error("a problem needs at least 10 variables")

    rows = []
    for family in arguments.families:
        smaller: dict[str, Record] = {}
        for problem in map(FAMILIES[family], arguments.sizes):
            row = [family, f"{problem.c.size:,}"]
            for solver in SOLVERS:
                record = measure(problem, solver, arguments.limit, memory=True)
                row += time_and_memory(record, smaller.get(solver))
                smaller[solver] = record
            print(*row, sep="  ", file=sys.stderr)
            rows.append(row)
    columns = [f"{solver} {quantity}" for solver in SOLVERS for quantity in ("time", "memory")]
    print(markdown_table(["Family", "Variables", *columns], rows))


if __name__ == "__main__":
    main()
