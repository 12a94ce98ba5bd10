"""Propagation of bounds through the rows."""

cimport cython
from libc.math cimport INFINITY, fabs

from sqic_py.core.budget cimport charge
from sqic_py.core.types cimport column_length
from sqic_py.search.domain cimport allocate_queue, dequeue, enqueue, is_discrete

cdef enum:
    SWEEPS = 10     # continuous ranges can shrink for ever
    PATIENCE = 64   # entries that a row may read in vain, after which it sits out so many visits
    PAUSE = 64

cdef double WORTHWHILE = 0.1   # share of a continuous range that must go, or chains of small steps would follow
cdef double GRACE = 1e-6       # by which a derived bound may miss a whole number

# The most that sign·(row) can be, but for `unbounded` terms.
cdef struct Activity:
    double most, terms, widest
    Index unbounded


cdef inline Activity activity_of(Propagation p, Index row, double sign) noexcept nogil:
    cdef Activity activity = Activity(0, 0, 0, 0)
    cdef Index j, k
    cdef double entry, term
    for k in range(p.problem.rows.start[row], p.problem.rows.start[row + 1]):
        j, entry = p.problem.rows.index[k], sign * p.problem.rows.value[k]
        term = entry * (p.domain.upper if entry > 0 else p.domain.lower)[j]
        activity.widest = max(activity.widest, fabs(entry) * (p.domain.upper[j] - p.domain.lower[j]))
        if term == INFINITY:
            activity.unbounded += 1
        else:
            activity.most, activity.terms = activity.most + term, activity.terms + fabs(term)
    return activity


cdef inline bint require(Domain domain, Index j, double entry, double least) except -1 nogil:
    """entry·x ≥ least."""
    cdef double lower = domain.lower[j], upper = domain.upper[j], bound = least / entry
    cdef double margin = GRACE * domain.is_whole[j] + GRACE * fabs(domain.edge[j]) * (not domain.is_whole[j])
    if is_discrete(domain, j):
        return domain.tighten(j, bound - margin if entry > 0 else -INFINITY, INFINITY if entry > 0 else bound + margin)
    margin = WORTHWHILE * (upper - lower if upper - lower < INFINITY else fabs(bound))
    if entry > 0:
        return not bound > lower + margin or domain.tighten(j, min(bound, upper), INFINITY)
    return not bound < upper - margin or domain.tighten(j, -INFINITY, max(bound, lower))


cdef bint propagate_side(Propagation p, Index row, double sign, double side) except -1 nogil:
    """sign·(row) ≥ side."""
    cdef Activity activity = activity_of(p, row, sign)
    cdef double entry, term, surplus = activity.most - side + p.tolerance * (activity.terms + fabs(side))
    cdef Index j, k
    charge(p.budget, 10 + 3 * column_length(&p.problem.rows, row))
    if activity.unbounded > 1 or activity.unbounded == 0 and not activity.widest > surplus >= 0:
        return activity.unbounded > 1 or not surplus < 0
    for k in range(p.problem.rows.start[row], p.problem.rows.start[row + 1]):
        j, entry = p.problem.rows.index[k], sign * p.problem.rows.value[k]
        term = entry * (p.domain.upper if entry > 0 else p.domain.lower)[j]
        if term == INFINITY:
            return require(p.domain, j, entry, -surplus)
        if (activity.unbounded == 0 and fabs(entry) * (p.domain.upper[j] - p.domain.lower[j]) > surplus
                and not require(p.domain, j, entry, term - surplus)):
            return False
    return True


cdef bint propagate_row(Propagation p, Index row) except -1 nogil:
    cdef double lower = p.problem.lower[p.problem.n + row], upper = p.problem.upper[p.problem.n + row]
    cdef Py_ssize_t before = p.domain.length
    if p.misses[row] < 0:
        p.misses[row] += 1
        return True
    cdef bint is_feasible = ((lower == -INFINITY or propagate_side(p, row, 1, lower))
                             and (upper == INFINITY or propagate_side(p, row, -1, -upper)))
    if p.domain.length > before or not is_feasible:
        p.misses[row] = 0
    elif p.misses[row] * column_length(&p.problem.rows, row) < PATIENCE:
        p.misses[row] += 1
    else:
        p.misses[row] = -PAUSE
    return is_feasible


@cython.final
cdef class Propagation(Owner):
    def __cinit__(self, Problem problem, Domain domain, double tolerance, Budget budget):
        self.problem, self.domain, self.tolerance, self.budget = problem, domain, tolerance, budget
        self.misses = self.indices(problem.m)
        allocate_queue(self, &self.rows, problem.m)

    cdef bint run(self, bint everywhere) except -1 nogil:
        cdef Index j, k
        cdef bint is_feasible = True
        for k in range(self.problem.m if everywhere else 0):
            enqueue(&self.rows, k)
        for _ in range(SWEEPS):
            while self.domain.unseen.count:
                j = dequeue(&self.domain.unseen)
                for k in range(self.problem.A.start[j], self.problem.A.start[j + 1] if is_feasible else 0):
                    enqueue(&self.rows, self.problem.A.index[k])
            if self.rows.count == 0:
                break
            while self.rows.count:
                k = dequeue(&self.rows)
                is_feasible = is_feasible and propagate_row(self, k)
        return is_feasible
