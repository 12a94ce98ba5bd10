"""The bounds and linear constraints are satisfied before any function is called, and stay so."""

import numpy as np
import scipy.sparse as sp

from sqic_py.qp.records import Status
from sqic_py.qp.single import solve_qp
from sqic_py.sqp.functions.arrays import Vector
from sqic_py.sqp.functions.functions import Function
from sqic_py.sqp.functions.ranges import read_range


def nearest_linear_point(constraints: list[Function], lb: Vector, ub: Vector, x: Vector) -> tuple[Vector, bool]:
    """The nearest point that satisfies them, and whether there is one."""
    x = np.minimum(np.maximum(x, lb), ub)
    blocks = [block for block in constraints if block.matrix is not None]
    if not blocks:
        return x, True
    l, u = np.hstack([read_range(b.lower, b.upper, b.matrix.shape[0], b.name) for b in blocks])
    values = np.concatenate([block.matrix @ x for block in blocks])
    if ((l <= values) & (values <= u)).all():
        return x, True
    A = sp.vstack([sp.csr_array(block.matrix) for block in blocks])
    nearest = solve_qp(sp.eye_array(x.size), -x, A, l, u, lb=lb, ub=ub)
    return (x, False) if nearest.status == Status.infeasible else (nearest.x, True)
