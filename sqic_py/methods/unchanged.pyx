"""A start that is a solution already: a result handed back, or one that new rows leave alone."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from sqic_py.core.budget cimport charge
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.tolerances cimport FLAT
from sqic_py.core.types cimport Index
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.products cimport add_matrix_product, multiply_transposed
from sqic_py.methods.contract cimport Method, Report, is_automatic
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.problem cimport BASIC, Problem, is_fixed, leaned_on

cdef enum:
    MOVED = -1


cdef Index count_violations(Problem p, Proposal start, double* reduced) noexcept:
    """Or MOVED, if the point is not the minimizer on its working set. `reduced` gets z, then Ax."""
    cdef Index j, count = 0
    cdef double value, multiplier, primal, size = norm(p.n, start.x)
    memcpy(reduced, p.c, p.n * sizeof(double))
    add_matrix_product(&p.H, &p.H, 1, start.x, reduced)
    cdef double dual = FLAT * max(norm(p.n, reduced), norm(p.n, p.c), size * norm(p.n, p.hessian_norm))
    add_matrix_product(&p.rows, &p.A, -1, start.y, reduced)
    multiply_transposed(&p.rows, start.x, reduced + p.n)
    for j in range(p.size):
        value, multiplier = start.x[j] if j < p.n else reduced[j], reduced[j] if j < p.n else start.y[j - p.n]
        primal = FLAT * (size * p.row_norm[j - p.n] + fabs(value)) if j >= p.n else 0
        if start.state[j] == BASIC:
            count += not p.lower[j] - primal <= value <= p.upper[j] + primal
        else:
            count += (start.state[j] * multiplier * (p.row_norm[j - p.n] if j >= p.n else 1) > dual
                      and not is_fixed(p, j))
        if not (fabs(multiplier) <= dual if start.state[j] == BASIC
                else fabs(value - leaned_on(p, j, -start.state[j])) <= primal):
            return MOVED
    return count


@cython.final
cdef class Unchanged(Method):
    cdef bint applies(self, Proposal start) except -1:
        return self.estimated_work(start) < INFINITY

    cdef double estimated_work(self, Proposal start) except -1:
        if not (start.is_stationary and is_automatic(self.context.settings)) or self.model.is_known_nonconvex():
            return INFINITY
        return 0.5 * self.model.data.product_work

    cdef Outcome propose(self, Proposal proposal) except Outcome.RAISED:
        cdef double* reduced = self.reals(self.model.data.size)
        cdef Index violations = count_violations(self.model.data, proposal, reduced)
        cdef Report report = self.context.report
        self.release(reduced)
        charge(self.budget, self.model.data.product_work)
        proposal.is_stationary = False
        if violations != MOVED:
            proposal.note_violations(violations)
        if violations or not self.model.is_convex(self.budget):
            return Outcome.PROCEED
        report.name_method("primal")
        return Outcome.OPTIMAL
