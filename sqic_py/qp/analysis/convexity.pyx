"""Tells whether a problem is convex, without solving it."""

from sqic_py.core.budget cimport Budget
from sqic_py.model.model cimport Model
from sqic_py.qp.input.data cimport read_data
from sqic_py.qp.verification.curvature cimport Labeller


def convexity(H, c, A, l, u, lb, ub):
    """What a factorization proves: "convex", "convex_on_equalities" or "nonconvex"."""
    cdef Model model = Model(read_data(None, H, c, A, l, u, lb, ub, None))
    cdef Budget budget = Budget()
    if model.is_convex(budget):
        return "convex"
    return "convex_on_equalities" if Labeller(model, budget).is_convex_on_equalities() else "nonconvex"
