"""Turns records into CSV files, Markdown tables and performance profiles."""

import csv
import math
import re
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from benchmarks.harness.measure import Record

# Spreadsheets run a cell that starts with one of these as a formula, unless a quote comes first.
FORMULA_START = re.compile(r"^(?=[=+\-@\t\r'])")
# Keeps the quickest problems from deciding the mean time.
SHIFT_SECONDS = 0.01
FALSE_CLAIM = 1e-6


def write_csv(records: Iterable[Record], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = ([FORMULA_START.sub("'", cell) if isinstance(cell, str) else cell for cell in r] for r in records)
        csv.writer(file).writerows([Record._fields, *rows])


def read_csv(path: Path) -> list[Record]:
    """Columns that a Record lacks are ignored, and empty numbers take their defaults."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        reader = csv.DictReader(file, restval="")
        if missing := [name for name in Record._fields[:5] if name not in (reader.fieldnames or [])]:
            raise ValueError(f"{path} has no column {', '.join(missing)}")
        return [
            Record(
                *(row[name].removeprefix("'") for name in Record._fields[:3]),
                passed=row["passed"].lower() == "true",
                **{name: float(row[name]) for name in Record._fields[4:] if row.get(name)},
            )
            for row in reader
        ]


def printable(text: str) -> str:
    return text if text.isprintable() else ascii(text)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        return "| " + " | ".join(re.sub(r"([\\|<\[*`])", r"\\\1", printable(str(cell))) for cell in cells) + " |"

    return "\n".join([line(header), "|---" + "|--:" * (len(header) - 1) + "|", *map(line, rows)])


def figure(value: float, unit: str = "") -> str:
    """Three significant digits, or a dash where nothing was measured."""
    if not math.isfinite(value):
        return "–"
    return np.format_float_positional(value, precision=3, fractional=False, trim="-") + unit


def ratio(numerator: float, denominator: float) -> str:
    return figure(numerator / denominator if 0 < denominator < math.inf else math.nan, "×")


def outcome(record: Record) -> str:
    return figure(record.seconds, " s") if record.passed else f"failed ({record.status})"


def passing_times(records: list[Record]) -> dict[str, np.ndarray]:
    """For each solver its seconds on every problem, infinite where it did not pass."""
    seconds = {(r.solver, r.problem): r.seconds for r in records if r.passed}
    problems = dict.fromkeys(r.problem for r in records)
    solvers = dict.fromkeys(r.solver for r in records)
    return {solver: np.array([seconds.get((solver, name), np.inf) for name in problems]) for solver in solvers}


def summary_table(records: list[Record], limit: float) -> str:
    """The mean is shifted and geometric, with a failure as `limit`. A ratio covers the problems that both pass."""
    times, rows = passing_times(records), []
    first = records[0].solver
    for solver, seconds in times.items():
        own, both = [r for r in records if r.solver == solver], np.isfinite(seconds + times[first])
        mean = statistics.geometric_mean(np.where(np.isfinite(seconds), seconds, limit) + SHIFT_SECONDS) - SHIFT_SECONDS
        relative_time = statistics.geometric_mean(times[first][both] / seconds[both]) if both.any() else math.nan
        exact = sum(r.absolute <= 1e-9 for r in own)
        false_claims = sum(r.status == "solved" and not r.relative <= FALSE_CLAIM for r in own)
        passed = f"{np.isfinite(seconds).sum()} of {seconds.size}"
        rows.append([solver, passed, exact, false_claims, figure(1e3 * mean, " ms"), figure(relative_time, "×")])
    header = ["Solver", "Passed", "Absolute 1e-9", "False “solved”", "Mean time", f"{first}'s time over its"]
    return markdown_table(header, rows)


def draw_profile(records: list[Record], path: Path) -> None:
    """Dolan and Moré's profile: the share of problems passed within each factor of the fastest solver's time."""
    from matplotlib.figure import Figure

    times = passing_times(records)
    fastest = np.min(list(times.values()), axis=0)
    factors = {solver: np.sort(t[np.isfinite(t)] / fastest[np.isfinite(t)]) for solver, t in times.items()}
    end = 2 * max(own.max(initial=1) for own in factors.values())
    picture = Figure(figsize=(6.4, 4), layout="constrained")
    axes = picture.subplots()
    for solver, own in factors.items():
        steps = np.r_[1, own, end]
        axes.step(steps, np.searchsorted(own, steps, side="right") / fastest.size, where="post", label=solver)
    axes.set(xscale="log", xlim=(1, end), ylim=(0, 1.02))
    axes.set(xlabel="time over the fastest solver's", ylabel=f"share of the {fastest.size} problems passed")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    picture.savefig(path, dpi=100)
