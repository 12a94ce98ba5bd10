"""`sqic info`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqic_py.cli.output import print_json, print_table
from sqic_py.qp.analysis.convexity import convexity
from sqic_py.qp.problem import QP, minimized_objective

CONVEXITY_WORDS = {
    "convex": "convex",
    "convex_on_equalities": "convex where the equality constraints hold",
    "nonconvex": "nonconvex, so a solution may be only local",
}


def run(path: Path, qp: QP, arguments: argparse.Namespace) -> None:
    facts = _facts(path, qp)
    if arguments.json:
        print_json(facts)
    else:
        print_table(str(path), _rows(facts))


def _facts(path: Path, qp: QP) -> dict[str, Any]:
    parts = {
        "H": qp.H.data,
        "c": qp.c,
        "A": qp.A.data,
        "l, u": np.concatenate([qp.l, qp.u]),
        "lb, ub": np.concatenate([qp.lb, qp.ub]),
    }
    return {
        "file": str(path),
        "name": qp.name,
        "sense": "maximize" if qp.maximize else "minimize",
        "offset": qp.offset,
        "convexity": convexity(*minimized_objective(qp), qp.A, qp.l, qp.u, qp.lb, qp.ub),
        "variables": _bound_counts(qp.lb, qp.ub, "fixed"),
        "rows": _bound_counts(qp.l, qp.u, "equality"),
        "nonzeros": {"H": int(qp.H.count_nonzero()), "A": int(qp.A.count_nonzero())},
        "magnitudes": {name: _magnitudes(values) for name, values in parts.items()},
    }


def _bound_counts(lower: NDArray[np.float64], upper: NDArray[np.float64], equal_label: str) -> dict[str, int]:
    below, above = np.isfinite(lower), np.isfinite(upper)
    kinds = {
        equal_label: below & (lower == upper),
        "two-sided": below & above & (lower != upper),
        "one-sided": below != above,
        "free": ~below & ~above,
    }
    return {"total": len(lower)} | {kind: int(members.sum()) for kind, members in kinds.items()}


def _magnitudes(values: NDArray[np.float64]) -> tuple[float, float] | None:
    """The smallest and largest among the finite nonzeros."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return (float(sizes.min()), float(sizes.max())) if sizes.size else None


def _rows(facts: dict[str, Any]) -> dict[str, str]:
    rows = {"name": facts["name"]} if facts["name"] else {}
    constant = f", with constant {facts['offset']:.10g}" if facts["offset"] else ""
    rows["objective"] = f"{facts['sense']}, {'quadratic' if facts['nonzeros']['H'] else 'linear'}{constant}"
    rows["convexity"] = CONVEXITY_WORDS[facts["convexity"]]
    for key in ("variables", "rows"):
        kinds = ", ".join(f"{count} {kind}" for kind, count in facts[key].items() if count and kind != "total")
        rows[key] = f"{facts[key]['total']} ({kinds})" if kinds else "0"
    rows["nonzeros"] = ", ".join(f"{count} in {name}" for name, count in facts["nonzeros"].items())
    for name, span in facts["magnitudes"].items():
        if span is not None:
            rows[f"|{name}|"] = f"{span[0]:.1e} to {span[1]:.1e}"
    return rows
