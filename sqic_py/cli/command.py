"""Runs a subcommand over its files, and turns every outcome into an exit code."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from enum import IntEnum
from pathlib import Path

from sqic_py.cli import info, solve
from sqic_py.cli.arguments import STANDARD_INPUT, UsageError, parse_arguments
from sqic_py.cli.output import complain, print_json
from sqic_py.formats.errors import FileFormatError
from sqic_py.formats.files import check_read_options, read_open_file
from sqic_py.qcqp.problem import QCQP

# What a bad file, option, path or installation raises.
USER_ERRORS = (ValueError, OSError, ImportError, MemoryError)


class Exit(IntEnum):
    """With several files, the highest code wins. The last two are the shell's for SIGINT and SIGPIPE."""

    SUCCESS = 0
    NOT_SOLVED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or else those of the process, and return its exit code."""
    words = sys.argv[1:] if argv is None else argv
    try:
        arguments = parse_arguments(words)
    except UsageError as error:
        _report(str(error), None, as_json="--json" in words)
        raise SystemExit(Exit.BAD_INPUT.value) from None
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A terminal's code page may lack a name's letters.
    try:
        check_read_options(arguments.encoding, arguments.max_bytes)
        if arguments.command == "solve":
            solve.check_arguments(arguments)
        return max(_run_on(path, arguments) for path in arguments.files)
    except KeyboardInterrupt:
        complain("interrupted")
        return Exit.INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.BROKEN_PIPE
    except USER_ERRORS as error:
        _report(_explain(error), None, arguments.json)
        return Exit.BAD_INPUT


def _run_on(path: Path, arguments: argparse.Namespace) -> Exit:
    """A bad file does not keep the others from their turn."""
    try:
        problem = _read(path, arguments)
        if arguments.command == "info":
            info.run(path, problem, arguments)
            return Exit.SUCCESS
        return Exit.SUCCESS if solve.run(path, problem, arguments) else Exit.NOT_SOLVED
    except BrokenPipeError:
        raise
    except USER_ERRORS as error:
        names_its_file = isinstance(error, FileFormatError) or getattr(error, "filename", None)
        message = _explain(error) if names_its_file else f"{path}: {_explain(error)}"
        _report(message, path, arguments.json)
        return Exit.BAD_INPUT


def _read(path: Path, arguments: argparse.Namespace) -> QCQP:
    if path is STANDARD_INPUT and sys.stdin is None:
        raise ValueError("standard input is closed")
    with nullcontext(sys.stdin.buffer) if path is STANDARD_INPUT else path.open("rb") as file:
        problem, remarks = read_open_file(
            file, path, arguments.encoding, arguments.max_bytes, takes_quadratic_rows=True
        )
    for remark in remarks:
        complain(f"warning: {remark}")
    return problem


def _report(message: str, path: Path | None, as_json: bool) -> None:
    complain(f"error: {message}")
    if as_json:
        print_json({"file": path and str(path), "error": message})


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return "there is not enough memory" if isinstance(error, MemoryError) else str(error)
