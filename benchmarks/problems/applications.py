"""The generated application problems, and the arguments with which a benchmark selects them."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.problems import dense_applications, nonconvex_applications, sparse_applications
from benchmarks.problems.problem import Problem

SIZES = {"dense": dense_applications.SIZES, "sparse": sparse_applications.SIZES}
SIZES["nonconvex"] = nonconvex_applications.SIZES
GROUPS = {group: {family.__name__: family for family in sizes} for group, sizes in SIZES.items()}
GROUP_OF = {name: group for group, families in GROUPS.items() for name in families}
LEAST_SIZE = 12


def generate(name: str, scale: float = 1, seed: int = 0) -> Problem:
    group = GROUP_OF[name]
    family = GROUPS[group][name]
    problem = family(np.random.default_rng(seed), max(round(scale * SIZES[group][family]), LEAST_SIZE))
    return replace(problem, name=name, dense=problem.dense or group == "dense")


def positive(text: str) -> float:
    if not 0 < float(text) < np.inf:
        raise argparse.ArgumentTypeError(f"must be a positive number, not {text}")
    return float(text)


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--groups", nargs="+", choices=GROUPS, default=list(GROUPS), help="default: all")
    which.add_argument("--only", nargs="+", choices=GROUP_OF, metavar="PROBLEM", help=f"of {', '.join(GROUP_OF)}")
    parser.add_argument("--scale", type=positive, default=1, help="factor on the number of variables (default: 1)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=positive, default=30, help="seconds for one solve (default: %(default)s)")
    return parser


def selected(arguments: argparse.Namespace) -> Iterator[Problem]:
    for name in arguments.only or [name for group in arguments.groups for name in GROUPS[group]]:
        yield generate(name, arguments.scale, arguments.seed)
