"""The tree search over a solver from a layer above, whose solves hold the GIL and need no help with their starts."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

import numpy as np

from sqic_py.core.budget cimport charge
from sqic_py.core.types cimport Index
from sqic_py.linalg.exchange cimport copy_in, new_array
from sqic_py.search.branching cimport PseudoCosts
from sqic_py.search.domain cimport enqueue, make_domain
from sqic_py.search.propagation cimport Propagation
from sqic_py.search.relaxation cimport Relaxation
from sqic_py.search.rounding cimport Rounding

cnp.import_array()

cdef double NODE_WORK = 1e6   # so that the tree looks at the clock after every solve


cdef class Delegate:
    cdef Outcome solve(self, lb, ub, double cutoff) except Outcome.RAISED:
        return Outcome.TROUBLE

    cdef double gap(self) except -1:
        return 0


@cython.final
cdef class DelegatedRelaxation(Relaxation):
    cdef Delegate delegate
    cdef double* lower
    cdef double* upper
    cdef double* x

    def __cinit__(self, Delegate delegate, Problem linear):
        cdef Index n = linear.n
        self.delegate, self.budget, self.n, self.lower = delegate, delegate.budget, n, self.reals(3 * n)
        self.upper, self.x = self.lower + n, self.lower + 2 * n
        memcpy(self.lower, linear.lower, n * sizeof(double))
        memcpy(self.upper, linear.upper, n * sizeof(double))

    cdef void set_bounds(self, Index variable, double lower, double upper) noexcept nogil:
        self.lower[variable], self.upper[variable] = lower, upper

    cdef Outcome solve(self, double cutoff) except Outcome.RAISED nogil:
        cdef Outcome outcome
        charge(self.budget, NODE_WORK)
        with gil:
            outcome = self.delegate.solve(new_array(self.lower, self.n), new_array(self.upper, self.n), cutoff)
            self.bound = cutoff if outcome == Outcome.OBJECTIVE_LIMIT else self.delegate.objective
            copy_in(self.delegate.x, self.n, np.float64, self.x)
        return Outcome.TROUBLE if outcome == Outcome.UNBOUNDED else outcome

    cdef void read(self, double* x, double* z) noexcept nogil:
        """Without multipliers: fixing by them would lean on convexity where a branch does not."""
        memcpy(x, self.x, self.n * sizeof(double))
        memset(z, 0, self.n * sizeof(double))


cdef Outcome solve_fixed(BestPoint best, const double* x) except Outcome.RAISED with gil:
    cdef Delegate delegate = best.delegate
    cdef Index j, n = best.domain.n
    lb, ub = new_array(best.linear.lower, n), new_array(best.linear.upper, n)
    for j in range(n):
        if best.domain.is_whole[j] or best.domain.edge[j] != 0 and x[j] == 0:
            lb[j] = ub[j] = x[j]
    key = lb.tobytes()
    if key in best.tried:
        return Outcome.OPTIMAL
    cdef Outcome outcome = delegate.solve(lb, ub, best.cutoff)
    if outcome == Outcome.OPTIMAL and delegate.objective < best.objective:
        best.result, best.objective, best.count = delegate.last, delegate.objective, best.count + 1
        best.cutoff = min(best.cutoff, best.objective - delegate.gap())
        copy_in(delegate.x, n, np.float64, best.x)
    if outcome == Outcome.UNBOUNDED:
        best.result, best.is_unbounded = delegate.last, True
        return Outcome.STOPPED
    if outcome == Outcome.OPTIMAL or outcome == Outcome.INFEASIBLE or outcome == Outcome.OBJECTIVE_LIMIT:
        best.tried.add(key)
    return outcome


@cython.final
cdef class BestPoint(Incumbent):
    cdef bint offer(self, const double* x) except -1 nogil:
        cdef double before = self.objective
        solve_fixed(self, x)
        return self.objective < before

    cdef Outcome complete(self, const double* x) except Outcome.RAISED nogil:
        return solve_fixed(self, x)


@cython.final
cdef class DelegatedSearch:
    cdef Outcome run(self, double most_nodes) except Outcome.RAISED:
        if self.tree is None:
            return Outcome.OPTIMAL
        cdef Outcome outcome = self.tree.run(<Py_ssize_t>min(most_nodes, 2.0 ** 62), INFINITY)
        if self.best.is_unbounded:
            return Outcome.UNBOUNDED
        return Outcome.TROUBLE if outcome == Outcome.OPTIMAL and self.tree.undecided < self.best.cutoff else outcome

    cdef double bound(self) noexcept:
        return INFINITY if self.tree is None else min(self.tree.bound(), self.best.objective)

    cdef Py_ssize_t nodes(self) noexcept:
        return 0 if self.tree is None else self.tree.nodes


cdef DelegatedSearch plan_search(Delegate delegate, Problem linear, const Flag* kinds, double tolerance, double cutoff):
    cdef DelegatedSearch search = DelegatedSearch()
    cdef BestPoint best = BestPoint()
    cdef Domain domain = make_domain(linear, kinds)
    cdef Propagation propagation = Propagation(linear, domain, tolerance, delegate.budget)
    cdef Index k
    search.best, best.delegate, best.linear, best.domain, best.tried = best, delegate, linear, domain, set()
    best.x, best.objective, best.cutoff = best.reals(linear.n), INFINITY, cutoff
    if domain.is_empty or not propagation.run(True):
        return search
    domain.forget_trail()
    for k in range(domain.discrete_count):
        enqueue(&domain.unsent, domain.discrete[k])
    search.tree = Tree(DelegatedRelaxation(delegate, linear), propagation, Rounding(linear, domain, delegate.budget),
                       PseudoCosts(linear.n), best, -INFINITY)
    search.tree.branching.may_probe = False
    return search
