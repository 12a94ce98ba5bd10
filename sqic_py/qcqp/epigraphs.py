"""Moves into the objective a row that only prices a free variable, which is how SCIP states a quadratic objective."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sqic_py.qcqp.rows import Inequality
from sqic_py.qp.input.convert import Array
from sqic_py.qp.problem import QP


class Epigraph(NamedTuple):
    """The objective pushes the variable against the row, so the row is active with this multiplier."""

    row: Inequality
    variable: int
    weight: float  # of the variable in the row
    multiplier: float

    def complete_point(self, x: Array) -> None:
        x[self.variable] -= self.row.excess(x)[0] / self.weight

    def complete_ray(self, ray: Array) -> None:
        """The objective has no curvature along a ray, so neither has the row."""
        ray[self.variable] -= self.row.a @ ray[self.row.columns] / self.weight


def find_epigraphs(qp: QP, rows: Mapping[int, Inequality]) -> dict[int, Epigraph]:
    is_alone = (np.diff(qp.A.indptr) == 1) & (np.diff(qp.H.indptr) == 0) & (qp.lb == -np.inf) & (qp.ub == np.inf)
    if qp.integrality is not None:
        is_alone &= qp.integrality == 0
    for row in rows.values():
        is_alone[row.columns[row.Q.indices]] = False
    costs, found = -qp.c if qp.maximize else qp.c, {}
    for i, row in rows.items():
        places = np.flatnonzero(is_alone[row.columns] & (np.sign(costs[row.columns]) * row.a < 0))
        if places.size and not row.heads:
            j, weight = int(row.columns[places[0]]), float(row.a[places[0]])
            found[i] = Epigraph(row, j, weight, float(-costs[j] / weight))
    return found


def substituted(qp: QP, epigraphs: Mapping[int, Epigraph]) -> QP:
    """Each epigraph's variable keeps its place, fixed at zero."""
    if not epigraphs:
        return qp
    c, lb, ub, offset, triplets = qp.c.copy(), qp.lb.copy(), qp.ub.copy(), qp.offset, []
    for row, variable, _, multiplier in epigraphs.values():
        scale, Q = -multiplier if qp.maximize else multiplier, row.Q.tocoo()
        triplets.append((scale * Q.data, row.columns[Q.row], row.columns[Q.col]))
        c[row.columns] += scale * row.a
        c[variable] = lb[variable] = ub[variable] = 0
        offset -= scale * row.b
    values, first, second = map(np.concatenate, zip(*triplets, strict=True))
    H = qp.H + sp.csc_matrix((values, (first, second)), shape=qp.H.shape)
    return dataclasses.replace(qp, H=H, c=c, lb=lb, ub=ub, offset=offset)
