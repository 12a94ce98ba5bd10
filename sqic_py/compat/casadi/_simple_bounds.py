"""Rows a(p)·xⱼ + b(p), which are cheaper as bounds on xⱼ. An Opti has no other way to state a bound."""

import casadi as ca
import numpy as np

from sqic_py.compat._nonlinear import Iterate, Sides
from sqic_py.compat.casadi._model import Model
from sqic_py.qp.input.convert import Array

# Two rows that meet at one point may give bounds that cross by the rounding of a subtraction and a division each.
_ROUNDING = 8 * np.finfo(float).eps


class SimpleBounds:
    def __init__(self, model: Model) -> None:
        x, g = model.x, ca.vec(model.g)
        starts, columns = (np.array(indices, np.intp) for indices in ca.jacobian_sparsity(g, x).T.get_ccs())
        is_simple = (np.diff(starts) == 1) & ~np.array(ca.which_depends(g, x, 2, True), bool)
        self.rows, self.other_rows = np.flatnonzero(is_simple), np.flatnonzero(~is_simple)
        self._columns = columns[starts[self.rows]]
        simple = g[self.rows.tolist(), 0]
        slopes = ca.densify(ca.jtimes(simple, x, model.kind.ones(x.shape))) if self.rows.size else simple
        self._lines = model.evaluation("nlp_bounds", [slopes, simple], (x, np.zeros(model.n)))
        self._given: Sides | None = None
        self._line_bytes = b""

    def tighten(self, sides: Sides) -> Sides:
        """The sides of the problem without these rows, at the present parameters. They may be crossed."""
        slopes, offsets = self._lines()
        line_bytes = slopes.tobytes() + offsets.tobytes()
        if sides is not self._given or line_bytes != self._line_bytes:
            self._tight, self._given, self._line_bytes = self._tightened(sides, slopes, offsets), sides, line_bytes
        return self._tight

    def _tightened(self, sides: Sides, slopes: Array, offsets: Array) -> Sides:
        below, above = sides.l[self.rows] - offsets, sides.u[self.rows] - offsets
        with np.errstate(divide="ignore", invalid="ignore"):
            lower, upper = np.where(slopes < 0, (above, below), (below, above)) / slopes
        # A row without a slope holds everywhere, or nowhere.
        lower = np.where(slopes == 0, np.where((below <= 0) & (above >= 0), -np.inf, np.inf), lower)
        upper = np.where(slopes == 0, np.inf, upper)
        lb, ub = sides.lb.copy(), sides.ub.copy()
        np.maximum.at(lb, self._columns, lower)
        np.minimum.at(ub, self._columns, upper)
        self._sets_lb, self._sets_ub = lower == lb[self._columns], upper == ub[self._columns]
        touching = (lb > ub) & np.isclose(lb, ub, _ROUNDING, 0)
        return Sides(np.where(touching, ub, lb), ub, sides.l[self.other_rows], sides.u[self.other_rows])

    def restore(self, iterate: Iterate) -> Iterate:
        """With all the rows. A bound's multiplier goes to the first row that set it."""
        slopes, offsets = self._lines.outputs
        pressure = iterate.lam_x[self._columns]
        binding = np.flatnonzero((pressure < 0) & self._sets_lb | (pressure > 0) & self._sets_ub)
        columns, first = np.unique(self._columns[binding], return_index=True)
        shares, lam_x = np.zeros(self.rows.size), iterate.lam_x.copy()
        shares[binding[first]], lam_x[columns] = lam_x[columns] / slopes[binding[first]], 0.0
        g = self._merged(slopes * iterate.x[self._columns] + offsets, iterate.g)
        return iterate._replace(g=g, lam_x=lam_x, lam_g=self._merged(shares, iterate.lam_g))

    def _merged(self, simple: Array, others: Array) -> Array:
        values = np.empty(simple.size + others.size)
        values[self.rows], values[self.other_rows] = simple, others
        return values
