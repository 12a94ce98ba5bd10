"""Runs a subcommand over its files, and turns every outcome into an exit code."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path

from sqic_py.cli import info, solve
from sqic_py.cli.arguments import parse_arguments
from sqic_py.cli.output import complain, print_json
from sqic_py.formats.errors import FileFormatError
from sqic_py.formats.files import read_qp
from sqic_py.formats.text import check_encoding
from sqic_py.qp.problem import QP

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
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A terminal's code page may lack a name's letters.
    try:
        if arguments.encoding is not None:
            check_encoding(arguments.encoding)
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
        complain(f"error: {_explain(error)}")
        return Exit.BAD_INPUT


def _run_on(path: Path, arguments: argparse.Namespace) -> Exit:
    """A bad file does not keep the others from their turn."""
    try:
        qp = _read(path, arguments)
        if arguments.command == "info":
            info.run(path, qp, arguments)
            return Exit.SUCCESS
        return Exit.SUCCESS if solve.run(path, qp, arguments) else Exit.NOT_SOLVED
    except BrokenPipeError:
        raise
    except USER_ERRORS as error:
        names_its_file = isinstance(error, FileFormatError) or getattr(error, "filename", None)
        message = _explain(error) if names_its_file else f"{path}: {_explain(error)}"
        complain(f"error: {message}")
        if arguments.json:
            print_json({"file": str(path), "error": message})
        return Exit.BAD_INPUT


def _read(path: Path, arguments: argparse.Namespace) -> QP:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        qp = read_qp(path, encoding=arguments.encoding, max_bytes=arguments.max_bytes)
    for warning in caught:
        complain(f"warning: {warning.message}")
    return qp


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return "there is not enough memory" if isinstance(error, MemoryError) else str(error)
