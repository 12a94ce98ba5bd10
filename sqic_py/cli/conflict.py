"""`sqic solve --conflict`."""

import sys
from typing import Any

import numpy as np

from sqic_py.qcqp.problem import QCQP, linear_rows_only
from sqic_py.qp.problem import labels
from sqic_py.qp.records import Status
from sqic_py.qp.result import QPResult


def conflict_record(problem: QCQP, result: QPResult, options: dict[str, Any]) -> dict[str, Any] | None:
    """A search that fails must not cost the user the result of the solve."""
    if result.status is not Status.infeasible:
        return None
    qp = linear_rows_only(problem)
    relaxed = qp if qp.integrality is None else qp.relaxed()
    try:
        conflict = relaxed.conflict(**options)
    except RuntimeError as error:
        return {"error": str(error)}
    if conflict is None and problem.Q:
        return {"error": "the bounds and the linear rows can all hold, and only those are searched"}
    if conflict is None and qp.integrality is not None:
        return {"error": "without the integrality, the constraints can all hold"}
    if conflict is None:
        return {"error": "without the objective, the constraints hold within --feasibility-tol"}
    members = []
    kinds = zip(("variable", "row"), labels(qp), (relaxed.lb, qp.l), (relaxed.ub, qp.u), strict=True)
    for (kind, names, lower, upper), sides in zip(kinds, np.split(conflict.sides, [len(qp.c)]), strict=True):
        for k in np.flatnonzero(sides):
            bounds = {"lower": float(lower[k]), "upper": float(upper[k])}
            # Crossed bounds have one mark for the two of them.
            involved = bounds if np.inf > lower[k] > upper[k] > -np.inf else ["lower" if sides[k] < 0 else "upper"]
            members += [{"kind": kind, "name": names[k], "side": side, "bound": bounds[side]} for side in involved]
    return {"irreducible": conflict.irreducible, "members": members}


def conflict_rows(record: dict[str, Any]) -> list[str]:
    if "error" in record:
        return [f"None was found: {record['error']}"]
    signs = dict(zip(("lower", "upper"), "≥≤" if _can_print("≥≤") else (">=", "<="), strict=True))
    claim = "and none can be left out" if record["irreducible"] else "though fewer may conflict too"
    lines = [f"{one['kind']} {one['name']} {signs[one['side']]} {one['bound'] + 0.0}" for one in record["members"]]
    return [f"These cannot all hold, {claim}:", *(line.removesuffix(".0") for line in lines)]


def _can_print(text: str) -> bool:
    try:
        text.encode(sys.stdout.encoding or "utf-8")
    except UnicodeEncodeError:
        return False
    return True
