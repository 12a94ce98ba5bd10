"""The quadratic terms of rows, which both text formats may hold."""

from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.formats.errors import FileFormatError
from sqic_py.formats.parsing.assembly import Indices
from sqic_py.qp.input.convert import Array


def not_in_a_qp(subject: str) -> str:
    return f"a QP cannot hold quadratic constraints{subject}; read_qcqp and the sqic command take them"


def row_hessians(rows: Indices, first: Indices, second: Indices, weights: Array, n: int) -> dict[int, Any]:
    """From the terms ``weight * x[first] * x[second]`` of these rows. A row whose terms cancel has no entry."""
    if not rows.size:
        return {}
    rows, first, second = np.r_[rows, rows], np.r_[first, second], np.r_[second, first]
    order = np.lexsort((second, first, rows))
    keys = np.stack([rows, first, second])[:, order]
    starts = np.flatnonzero(np.r_[True, np.diff(keys).any(axis=0)])
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.add.reduceat(np.r_[weights, weights][order], starts)
    if not np.isfinite(values).all():
        raise FileFormatError("the quadratic terms of a row add up to more than a double holds")
    (rows, first, second), values = keys[:, starts[values != 0]], values[values != 0]
    ends = np.flatnonzero(np.diff(rows, prepend=-1, append=-1)).tolist()
    return {
        int(rows[start]): sp.coo_matrix((values[start:end], (first[start:end], second[start:end])), shape=(n, n))
        for start, end in pairwise(ends)
    }
