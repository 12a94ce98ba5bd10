"""The command's arguments and help."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from sqic_py import __version__
from sqic_py.backends.registry import NAMES as BACKENDS
from sqic_py.formats.files import MAX_BYTES
from sqic_py.qp.input.options import DEFAULTS, KKT_MODES, METHODS

EXIT_CODES = "exit codes: 0 solved, 1 not solved (infeasible, unbounded or stopped early), 2 bad input"
FILE_HELP = "an MPS, QPS, LP, .mat or .npz file, plain, gzipped or zipped; - for standard input"
# Stands for "-" among the files. It is compared by identity, so a file may have this name too.
STANDARD_INPUT = Path("stdin")
NEGATIVE_NUMBER = re.compile(r"-[\d.]+[eE][+-]?\d+")


class UsageError(Exception):
    """The command line itself is wrong."""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see '{self.prog} --help'")


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    # argparse takes a negative number with an exponent for an option, unless it is joined to its own.
    joined: list[str] = []
    for word in words:
        if joined and joined[-1].startswith("--") and joined[-1] != "--" and NEGATIVE_NUMBER.fullmatch(word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    arguments = _build_parser().parse_args(joined)
    if sum(path is STANDARD_INPUT for path in arguments.files) > 1:
        raise UsageError("standard input can be read only once, but - is given twice")
    return arguments


def _source(word: str) -> Path:
    return STANDARD_INPUT if word == "-" else Path(word)


def _build_parser() -> argparse.ArgumentParser:
    description = "Solve quadratic and linear programs, which may have integer variables and convex quadratic rows."
    parser = Parser(prog="sqic", description=description, epilog=EXIT_CODES)
    parser.add_argument("--version", action="version", version=f"sqic {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{solve,info}")

    solve = commands.add_parser("solve", help="solve problem files", epilog=EXIT_CODES)
    _add_common_arguments(solve)
    _add_output_arguments(solve)
    _add_solver_options(solve)
    _add_integer_options(solve)
    _add_common_arguments(commands.add_parser("info", help="show sizes, scaling and convexity"))
    return parser


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Only those that were given, so the defaults stay the library's."""
    return {name: value for name, value in vars(arguments).items() if name in DEFAULTS}


def _add_common_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=_source, metavar="FILE", help=FILE_HELP)
    add("--json", action="store_true", help="print one line of JSON for each file")
    add("--encoding", metavar="NAME", help="the code page of text that is not Unicode, such as cp1251")
    add("--max-bytes", type=int, default=MAX_BYTES, metavar="N", help="the limit on a file's decompressed size")


def _add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "output", "In a PATH, {stem} stands for FILE's name without extension."
    ).add_argument
    add("-o", "--output", metavar="PATH", help="write the solution by name: JSON for .json, otherwise CSV")
    add("--conflict", action="store_true", help="if infeasible, list an irreducible set of constraints that conflict")
    add("--plot", metavar="PATH", help="draw the convergence history, as .png, .svg or .pdf")
    add("--no-progress", dest="progress", action="store_false", help="show no live progress line on a terminal")


def _add_solver_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solver options", argument_default=argparse.SUPPRESS).add_argument
    add("--method", choices=METHODS, help="how to start and iterate")
    add("--kkt", choices=KKT_MODES, help="how to solve the KKT systems")
    add("--backend", choices=("auto", *BACKENDS), help="the sparse factorization")
    for name in ("feasibility", "optimality"):
        add(f"--{name}-tol", type=float, metavar="TOL", help=f"relative (default: {DEFAULTS[f'{name}_tol']:g})")
    add("--no-phase3", dest="phase3", action="store_false", help="stop at a dead point of a nonconvex problem")
    add("--max-iter", type=int, metavar="N", help="stop after this many iterations")
    add("--time-limit", type=float, metavar="SECONDS", help="stop each solve after this long")
    add("--objective-limit", type=float, metavar="VALUE", help="stop once the optimum is proved to be worse")
    add("-v", "--verbose", action="store_true", help="print the iteration log")


def _add_integer_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("integer variables", argument_default=argparse.SUPPRESS).add_argument
    add("--relax", action="store_true", default=False, help="treat every variable as continuous")
    for name, word in (("rel", "relative"), ("abs", "absolute")):
        meaning = f"stop at this {word} distance from the bound (default: {DEFAULTS[f'mip_{name}_gap']:g})"
        add(f"--mip-{name}-gap", type=float, metavar="GAP", help=meaning)
    add("--node-limit", type=int, metavar="N", help="stop after this many nodes")
