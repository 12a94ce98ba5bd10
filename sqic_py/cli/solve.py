"""`sqic solve`."""

import argparse
import os
import sys
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from sqic_py.cli.arguments import STANDARD_INPUT, solver_options
from sqic_py.cli.conflict import conflict_record, conflict_rows
from sqic_py.cli.output import print_json, print_table
from sqic_py.cli.plot import History, check_plot_path, write_plot
from sqic_py.cli.progress import ProgressLine
from sqic_py.cli.solution import write_solution
from sqic_py.cones.solve import OPTIONS as CONE_OPTIONS
from sqic_py.formats.detection import SUFFIXES, format_suffix, stem
from sqic_py.formats.errors import quoted
from sqic_py.qcqp.form import ConicForm
from sqic_py.qcqp.problem import QCQP, solvable_form
from sqic_py.qp.incumbent import has_incumbent, relative_gap
from sqic_py.qp.input.options import check_options
from sqic_py.qp.problem import QP, labels
from sqic_py.qp.records import Progress, Status
from sqic_py.qp.result import QPResult

# The library's messages for these advise on Python arguments.
MESSAGES = {
    Status.iteration_limit: "Stopped at --max-iter; raise it to go further.",
    Status.time_limit: "Stopped at --time-limit; raise it to go further.",
    Status.objective_limit: "The optimum is proved to be worse than --objective-limit.",
    Status.unbounded: "The objective improves without limit; --output writes the ray along which it does.",
}
CONFLICT = "No point satisfies the constraints; --conflict lists a set of them that cannot all hold."
QUADRATIC_CONFLICT = "No point satisfies the constraints; the multipliers of --output mark those that conflict."
NODE_LIMIT = "Stopped at --node-limit; raise it to go further."
NO_INTEGER_POINT = "No point satisfies the constraints and the integrality; --relax tries the constraints alone."


def check_arguments(arguments: argparse.Namespace) -> None:
    """Finds the mistakes that would otherwise show only after a long solve."""
    check_options(solver_options(arguments))
    inputs = {os.path.realpath(path) for path in arguments.files if path is not STANDARD_INPUT}
    outputs = set()
    for option, pattern in (("--output", arguments.output), ("--plot", arguments.plot)):
        if pattern is None:
            continue
        for path in arguments.files:
            target = _target(pattern, path)
            if os.path.realpath(target) in inputs or format_suffix(target) in SUFFIXES:
                raise ValueError(f"{option} {target}: that is the name of a problem file; choose another")
            if os.path.realpath(target) in outputs:
                raise ValueError(f"{option} {target} would be written twice; put {{stem}} in it, for distinct names")
            if target.is_dir():
                raise ValueError(f"{option} {target}: that is a folder; name a file in it")
            if not target.parent.is_dir():
                raise ValueError(f"{option} {target}: there is no folder {target.parent}")
            if option == "--plot":
                check_plot_path(target)
            outputs.add(os.path.realpath(target))


def run(path: Path, problem: QCQP, arguments: argparse.Namespace) -> bool:
    """Whether the problem was solved."""
    if arguments.relax:
        problem = QCQP(problem.qp.relaxed(), problem.Q)
    qp, history = problem.qp, History()
    result = _solve(solvable_form(problem), arguments, history)
    summary = _summary(path, qp, result)
    if problem.Q and summary["message"] == CONFLICT:
        summary["message"] = QUADRATIC_CONFLICT
    # Without the option, this status means that integers with no bounds made the search give up.
    if result.status is Status.node_limit and "node_limit" in arguments:
        summary["message"] = NODE_LIMIT
    if arguments.conflict:
        summary["conflict"] = conflict_record(problem, result, solver_options(arguments))
    if arguments.json:
        print_json(summary)
    else:
        print_table(str(path), _summary_rows(summary))
    if arguments.output is not None:
        write_solution(_target(arguments.output, path), problem, result, summary)
    if arguments.plot is not None:
        if qp.integrality is not None:
            history.end_search(result)
        write_plot(_target(arguments.plot, path), f"{path.name}: {result.status}", history)
    return result.success


def _target(pattern: str, source: Path) -> Path:
    return Path(pattern.replace("{stem}", stem(source)))


def _check_cone_options(arguments: argparse.Namespace) -> None:
    given = [*solver_options(arguments), *([] if arguments.plot is None else ["plot"])]
    if others := [name for name in given if name not in CONE_OPTIONS]:
        flag = "no-phase3" if others[0] == "phase3" else others[0].replace("_", "-")
        raise ValueError(f"--{flag} does not apply to a problem with quadratic rows")


def _solve(form: QP | ConicForm, arguments: argparse.Namespace, history: History) -> QPResult:
    options = solver_options(arguments)
    if has_cones := isinstance(form, ConicForm) and bool(form.cones):
        _check_cone_options(arguments)
    watchers: list[History | ProgressLine] = [] if arguments.plot is None else [history]

    def notify(progress: Progress) -> None:
        for watcher in watchers:
            watcher.update(progress)

    with ExitStack() as stack:
        if arguments.progress and sys.stderr.isatty() and not options.get("verbose") and not has_cones:
            line = ProgressLine(sys.stderr)
            watchers.append(line)
            stack.callback(line.erase)
        if arguments.json:
            stack.enter_context(redirect_stdout(sys.stderr))  # The log must not break the JSON.
        if watchers:
            options["callback"] = notify
        return form.solve(**options)


def _summary(path: Path, qp: QP, result: QPResult) -> dict[str, Any]:
    has_bound = result.status not in (Status.infeasible, Status.unbounded)
    has_objective = has_bound if qp.integrality is None else has_incumbent(result)
    summary = {
        "file": str(path),
        "name": qp.name,
        "status": str(result.status),
        "message": _message(qp, result),
        "objective": result.objective if has_objective else None,
        "minimizer": result.minimizer,
        "iterations": result.iterations,
        "method": result.info["method"],
        "seconds": result.info["seconds"],
        "residuals": result.residuals._asdict() if has_objective else None,
    }
    if qp.integrality is not None:
        summary["bound"] = result.bound if has_bound else None
        summary["gap"] = relative_gap(result.objective, result.bound) if has_objective else None
        summary["nodes"] = result.info["nodes"]
    return summary


def _message(qp: QP, result: QPResult) -> str:
    if result.status is not Status.infeasible:
        return MESSAGES.get(result.status, result.message)
    if qp.integrality is not None and not (result.y.any() or result.z.any()):
        return NO_INTEGER_POINT
    for kind, names, lower, upper in zip(("variable", "row"), labels(qp), (qp.lb, qp.l), (qp.ub, qp.u), strict=True):
        for k in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf)):
            return f"No value lies between the bounds of {kind} {quoted(names[k])}, {lower[k]} and {upper[k]}."
    return CONFLICT


def _summary_rows(summary: dict[str, Any]) -> dict[str, str | list[str]]:
    rows: dict[str, str | list[str]] = {"status": f"{summary['status']}. {summary['message']}"}
    if summary["objective"] is not None:
        rows["objective"] = f"{summary['objective']:.10g}"
        rows["residuals"] = ", ".join(f"{name} {value:.1e}" for name, value in summary["residuals"].items())
    if summary.get("bound") is not None:
        gap = "no feasible point was found" if summary["gap"] is None else f"gap {summary['gap']:.2%}"
        rows["bound"] = f"{summary['bound']:.10g}, {gap}"
    if "nodes" in summary:
        rows["nodes"] = str(summary["nodes"])
    method = f" ({summary['method']})" if summary["method"] else ""
    rows["iterations"] = f"{summary['iterations']}{method} in {summary['seconds']:.3g} s"
    if summary.get("conflict"):
        rows["conflict"] = conflict_rows(summary["conflict"])
    return rows
