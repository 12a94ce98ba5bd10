"""The file of `--output`: the solution by name."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqic_py.cli.output import json_text, printable
from sqic_py.formats.io.storage import replacing
from sqic_py.qcqp.problem import QCQP, row_slopes, row_values
from sqic_py.qp.problem import labels
from sqic_py.qp.result import QPResult

ACTIVE_BOUNDS = {-1: "lower", 0: None, 1: "upper"}
# A spreadsheet takes a cell that starts with one of these for a formula. The last is its escape.
FORMULA_STARTS = ("=", "+", "-", "@", "'")

Table = dict[str, dict[str, Any]]


def write_solution(path: Path, problem: QCQP, result: QPResult, summary: Mapping[str, Any]) -> None:
    (variable_names, row_names), n = labels(problem.qp), len(result.x)
    variables = _table(variable_names, result.x, result.z, result.working_set[:n], result.ray)
    row_ray = None if result.ray is None else row_slopes(problem, result.x, result.ray)
    rows = _table(row_names, row_values(problem, result.x), result.y, result.working_set[n:], row_ray)
    if path.suffix.lower() == ".json":
        text = json_text({**summary, "variables": variables, "rows": rows}, indent=2) + "\n"
    else:
        text = _csv_text(variables, rows, result.status)
    with replacing(path) as file:
        file.write(text.encode())


def _table(
    names: Sequence[str],
    values: NDArray[np.float64],
    multipliers: NDArray[np.float64],
    working_set: NDArray[np.int8],
    ray: NDArray[np.float64] | None,
) -> Table:
    columns = {
        "value": values.tolist(),
        "multiplier": [None if math.isnan(multiplier) else multiplier for multiplier in multipliers.tolist()],
        "active": [ACTIVE_BOUNDS[state] for state in working_set.tolist()],
    }
    if ray is not None:
        columns["ray"] = ray.tolist()
    return {name: {key: column[k] for key, column in columns.items()} for k, name in enumerate(names)}


def _csv_text(variables: Table, rows: Table, status: str) -> str:
    """Each line repeats the status, so that a last iterate cannot be mistaken for a solution."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["kind", "name", *next(iter(variables.values())), "status"])
    for kind, table in (("variable", variables), ("row", rows)):
        writer.writerows([kind, _cell(name), *entry.values(), status] for name, entry in table.items())
    return text.getvalue()


def _cell(name: str) -> str:
    return ("'" if name.lstrip().startswith(FORMULA_STARTS) else "") + printable(name)
