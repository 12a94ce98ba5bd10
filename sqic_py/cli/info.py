"""`sqic info`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqic_py.cli.output import print_json, print_table
from sqic_py.qcqp.problem import QCQP, inequalities, linear_rows_only
from sqic_py.qcqp.rows import NotConvexError
from sqic_py.qp.analysis.convexity import convexity
from sqic_py.qp.problem import QP, labels, minimized_objective

CONVEXITY_WORDS = {
    "convex": "convex",
    "convex_on_equalities": "convex where the equality constraints hold",
    "nonconvex": "nonconvex, so a solution may be only local",
}
NONCONVEX_WITH_INTEGERS = "nonconvex, so it can be solved only if a shift on the binary variables makes it convex"
NONCONVEX_ROWS = "nonconvex in its quadratic rows, so it cannot be solved"
NONCONVEX_WITH_ROWS = "nonconvex in its objective, which quadratic rows do not allow"


def run(path: Path, problem: QCQP, arguments: argparse.Namespace) -> None:
    facts = _facts(path, problem)
    if arguments.json:
        print_json(facts)
    else:
        print_table(str(path), _rows(facts))


def _facts(path: Path, problem: QCQP) -> dict[str, Any]:
    qp = problem.qp
    relaxed, linear = qp if qp.integrality is None else qp.relaxed(), linear_rows_only(problem)
    parts = {
        "H": qp.H.data,
        "c": qp.c,
        "A": qp.A.data,
        "l, u": np.concatenate([qp.l, qp.u]),
        "lb, ub": np.concatenate([qp.lb, qp.ub]),
    }
    facts: dict[str, Any] = {
        "file": str(path),
        "name": qp.name,
        "sense": "maximize" if qp.maximize else "minimize",
        "offset": qp.offset,
        "convexity": convexity(*minimized_objective(qp), qp.A, linear.l, linear.u, relaxed.lb, relaxed.ub),
        "variables": _bound_counts(qp.lb, qp.ub, "fixed"),
        **({} if qp.integrality is None else {"integrality": _kind_counts(qp, qp.integrality)}),
        "rows": _bound_counts(qp.l, qp.u, "equality"),
        "nonzeros": {"H": int(qp.H.count_nonzero()), "A": int(qp.A.count_nonzero())},
        "magnitudes": {name: _magnitudes(values) for name, values in parts.items()},
    }
    if problem.Q:
        _add_quadratic_rows(facts, problem)
    return facts


def _add_quadratic_rows(facts: dict[str, Any], problem: QCQP) -> None:
    entries, forms = np.concatenate([Q.data for Q in problem.Q.values()]), dict(inequalities(problem))
    reasons = {i: form for i, form in forms.items() if isinstance(form, NotConvexError)}
    cones = sum(bool(form.heads) for form in forms.values() if not isinstance(form, NotConvexError))
    counts = {"convex": len(problem.Q) - cones - len(reasons), "second-order cone": cones, "nonconvex": len(reasons)}
    facts["quadratic rows"] = {"total": len(problem.Q)} | counts
    facts["nonzeros"]["Q"], facts["magnitudes"]["Q"] = entries.size, _magnitudes(entries)
    if reasons:
        i = min(reasons)
        facts["convexity"], facts["nonconvex row"] = "nonconvex", f"{labels(problem.qp)[1][i]}: {reasons[i]}"


def _bound_counts(lower: NDArray[np.float64], upper: NDArray[np.float64], equal_label: str) -> dict[str, int]:
    below, above = np.isfinite(lower), np.isfinite(upper)
    kinds = {
        equal_label: below & (lower == upper),
        "two-sided": below & above & (lower != upper),
        "one-sided": below != above,
        "free": ~below & ~above,
    }
    return {"total": len(lower)} | {kind: int(members.sum()) for kind, members in kinds.items()}


def _kind_counts(qp: QP, codes: NDArray[np.int8]) -> dict[str, int]:
    is_binary = (codes == 1) & (qp.lb > -1) & (qp.ub < 2)
    kinds = {
        "continuous": codes == 0,
        "binary": is_binary,
        "integer": (codes == 1) & ~is_binary,
        "semi-continuous": codes == 2,
        "semi-integer": codes == 3,
    }
    return {kind: int(members.sum()) for kind, members in kinds.items()}


def _magnitudes(values: NDArray[np.float64]) -> tuple[float, float] | None:
    """The smallest and largest among the finite nonzeros."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return (float(sizes.min()), float(sizes.max())) if sizes.size else None


def _rows(facts: dict[str, Any]) -> dict[str, str]:
    rows = {"name": facts["name"]} if facts["name"] else {}
    constant = f", with constant {facts['offset']:.10g}" if facts["offset"] else ""
    rows["objective"] = f"{facts['sense']}, {'quadratic' if facts['nonzeros']['H'] else 'linear'}{constant}"
    rows["convexity"] = CONVEXITY_WORDS[facts["convexity"]]
    for key in filter(facts.__contains__, ("variables", "rows", "quadratic rows")):
        kinds = ", ".join(f"{count} {kind}" for kind, count in facts[key].items() if count and kind != "total")
        rows[key] = f"{facts[key]['total']} ({kinds})" if kinds else "0"
    if "integrality" in facts:
        rows["integrality"] = ", ".join(f"{count} {kind}" for kind, count in facts["integrality"].items() if count)
        if facts["convexity"] == "nonconvex":
            rows["convexity"] = NONCONVEX_WITH_INTEGERS
    if "nonconvex row" in facts:
        rows["convexity"], rows["nonconvex row"] = NONCONVEX_ROWS, facts["nonconvex row"]
    elif "quadratic rows" in facts and facts["convexity"] != "convex":
        rows["convexity"] = NONCONVEX_WITH_ROWS
    rows["nonzeros"] = ", ".join(f"{count} in {name}" for name, count in facts["nonzeros"].items())
    for name, span in facts["magnitudes"].items():
        if span is not None:
            rows[f"|{name}|"] = f"{span[0]:.1e} to {span[1]:.1e}"
    return rows
