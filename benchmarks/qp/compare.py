"""Runs a folder of problems through several solvers, and writes their records, a table and a performance profile.

Given a CSV file of records in place of a folder, it writes the table and the profile from that.
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness.measure import Record, measure
from benchmarks.harness.report import draw_profile, outcome, printable, read_csv, summary_table, write_csv
from benchmarks.harness.solvers import SOLVERS
from benchmarks.problems.problem import load, problem_files, scrambled


def run_folder(arguments: argparse.Namespace) -> Iterator[Record]:
    for problem in map(load, problem_files(arguments.source, arguments.only)):
        if not arguments.min_size <= problem.size <= arguments.max_size:
            continue
        if arguments.scramble:
            problem = scrambled(problem, arguments.seed)
        for solver in dict.fromkeys(arguments.solvers or ["sqic", "piqp", "clarabel"]):
            record = measure(problem, solver, arguments.limit, arguments.options if solver == "sqic" else None)
            print(printable(f"{problem.name:16} {solver:9} {outcome(record)}"), flush=True)
            yield record


def recorded(arguments: argparse.Namespace) -> list[Record]:
    records = [r for r in read_csv(arguments.source) if not arguments.only or r.problem in arguments.only]
    return [r for solver in dict.fromkeys(arguments.solvers) for r in records if r.solver == solver] or records


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="a folder of problem files, or a CSV file of records")
    parser.add_argument("--solvers", nargs="+", default=[], help=f"of {', '.join(SOLVERS)}; ratios refer to the first")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"), help="folder (default: %(default)s)")
    parser.add_argument("--only", nargs="+", metavar="PROBLEM")
    parser.add_argument("--limit", type=float, default=30, help="seconds for one solve (default: %(default)s)")
    running = parser.add_argument_group("for a folder")
    running.add_argument("--min-size", type=int, default=0, help="least n + m")
    running.add_argument("--max-size", type=int, default=float("inf"), help="greatest n + m")
    running.add_argument("--options", type=json.loads, default={}, help="options of solve_qp, as JSON")
    running.add_argument("--scramble", action="store_true", help="shuffle and rescale rows and columns")
    running.add_argument("--seed", type=int, default=0, help="for --scramble")
    arguments = parser.parse_args()

    from_folder = arguments.source.is_dir()
    for option in () if from_folder else ("min_size", "max_size", "options", "scramble", "seed"):
        if getattr(arguments, option) != parser.get_default(option):
            parser.error(f"--{option.replace('_', '-')} needs a folder of problems")
    name = arguments.source.resolve().stem + "_scrambled" * arguments.scramble
    try:
        records = [] if from_folder else recorded(arguments)
        if unknown := set(arguments.solvers) - (set(SOLVERS) if from_folder else {r.solver for r in records}):
            parser.error(f"no solver named {', '.join(sorted(unknown))}")
        arguments.output.mkdir(parents=True, exist_ok=True)
        for record in run_folder(arguments) if from_folder else ():
            records.append(record)
            write_csv(records, arguments.output / f"{name}.csv")  # an interrupted run keeps what it has measured
    except (OSError, ValueError) as error:
        parser.error(str(error))
    if not records:
        parser.error("no problem was selected")

    table = summary_table(records, arguments.limit)
    (arguments.output / f"{name}.md").write_text(table + "\n", encoding="utf-8")
    print(f"\n{table}\n")
    draw_profile(records, arguments.output / f"{name}.png")
    print(f"Wrote {arguments.output / name}.md and .png")


if __name__ == "__main__":
    main()
