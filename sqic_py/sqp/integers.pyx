"""Integer variables in a nonlinear program: SQP as a relaxation of the tree search."""

cimport cython
cimport numpy as cnp
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

import numpy as np
import scipy.sparse as sp

from sqic_py.sqp.driver import Ending
from sqic_py.sqp.interface.reporting import print_summary, with_ending

from sqic_py.core.budget cimport Budget, charge
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index
from sqic_py.linalg.exchange cimport new_array
from sqic_py.qp.input.data cimport Data, read_data
from sqic_py.search.branching cimport PseudoCosts
from sqic_py.search.domain cimport Domain, enqueue, make_domain
from sqic_py.search.incumbent cimport Incumbent
from sqic_py.search.propagation cimport Propagation
from sqic_py.search.relaxation cimport Relaxation
from sqic_py.search.rounding cimport Rounding
from sqic_py.search.tree cimport Tree
from sqic_py.sqp.functions.buffers cimport entries

cnp.import_array()

CONVEXITY_NOTE = " The integer values are globally optimal only if the problem is convex."
NO_WHOLE_POINT = "No feasible point has the required integrality. That is proved only if the problem is convex."

cdef double NODE_WORK = 1e6   # so that the tree looks at the clock after every solve


@cython.final
cdef class Program:
    """The session under other bounds, each time from its last solution."""

    cdef object session, sides, settings, report
    cdef Budget budget
    cdef object x, start, last
    cdef dict counts

    cdef Outcome solve(self, lb, ub, double cutoff) except Outcome.RAISED:
        """A failure of a warm start gets a second try from cold."""
        self.session.set_sides(self.sides._replace(lb=lb, ub=ub))
        for start in (self.start, None) if self.start is not None else (None,):
            seconds = max(self.settings.time_limit - self.budget.elapsed(), 0.0)
            settings = self.settings._replace(warm_start=start, objective_limit=cutoff, time_limit=seconds, verbosity=0,
                                              max_evaluations=self.settings.max_evaluations - self.counts["nfev"])
            self.last = self.session.solve(np.clip(self.x, lb, ub), settings, self.report)
            for name in self.counts:
                self.counts[name] += self.last[name]
            if self.last["status"] not in (Ending.STALLED, Ending.ITERATION_LIMIT, Ending.UNDEFINED):
                break
        charge(self.budget, NODE_WORK)
        if self.last["success"]:
            self.x, self.start = self.last["x"], self.last
        return OUTCOMES.get(self.last["status"], Outcome.TROUBLE)


cdef dict OUTCOMES = {
    Ending.SOLVED: Outcome.OPTIMAL, Ending.INFEASIBLE: Outcome.INFEASIBLE, Ending.TIME_LIMIT: Outcome.TIME_LIMIT,
    Ending.OBJECTIVE_LIMIT: Outcome.OBJECTIVE_LIMIT, Ending.EVALUATION_LIMIT: Outcome.ITERATION_LIMIT,
    Ending.STOPPED: Outcome.STOPPED, Ending.UNBOUNDED: Outcome.UNBOUNDED,
    Ending.ITERATION_LIMIT: Outcome.ITERATION_LIMIT,
}
cdef dict ENDINGS = {outcome: ending for ending, outcome in OUTCOMES.items()} | {Outcome.OVER_BUDGET: Ending.NODE_LIMIT}


@cython.final
cdef class NonlinearRelaxation(Relaxation):
    cdef Program program
    cdef double* lower
    cdef double* upper
    cdef double* x

    def __cinit__(self, Program program, Data data):
        self.program, self.budget, self.n, self.lower = program, program.budget, data.n, self.reals(3 * data.n)
        self.upper, self.x = self.lower + data.n, self.lower + 2 * data.n
        memcpy(self.lower, data.lower, data.n * sizeof(double))
        memcpy(self.upper, data.upper, data.n * sizeof(double))

    cdef void set_bounds(self, Index variable, double lower, double upper) noexcept nogil:
        self.lower[variable], self.upper[variable] = lower, upper

    cdef Outcome solve(self, double cutoff) except Outcome.RAISED nogil:
        cdef Outcome outcome
        with gil:
            outcome = self.program.solve(new_array(self.lower, self.n), new_array(self.upper, self.n), cutoff)
            self.bound = cutoff if outcome == Outcome.OBJECTIVE_LIMIT else self.program.last["fun"]
            memcpy(self.x, entries(self.program.last["x"], self.n), self.n * sizeof(double))
        return Outcome.TROUBLE if outcome == Outcome.UNBOUNDED else outcome

    cdef void read(self, double* x, double* z) noexcept nogil:
        """Without multipliers: fixing by them would lean on convexity where a branch does not."""
        memcpy(x, self.x, self.n * sizeof(double))
        memset(z, 0, self.n * sizeof(double))


@cython.final
cdef class BestPoint(Incumbent):
    cdef Program program
    cdef Domain domain
    cdef object result
    cdef set tried
    cdef bint is_unbounded

    cdef bint offer(self, const double* x) except -1 nogil:
        cdef double before = self.objective
        self.complete(x)
        return self.objective < before

    cdef Outcome complete(self, const double* x) except Outcome.RAISED nogil:
        with gil:
            return self.solve_fixed(new_array(x, self.domain.n))

    cdef Outcome solve_fixed(self, x) except Outcome.RAISED:
        cdef Program program = self.program
        cdef Index j
        lb, ub = program.sides.lb.copy(), program.sides.ub.copy()
        for j in range(self.domain.n):
            if self.domain.is_whole[j] or self.domain.edge[j] != 0 and x[j] == 0:
                lb[j] = ub[j] = x[j]
        key = lb.tobytes()
        if key in self.tried:
            return Outcome.OPTIMAL
        cdef Outcome outcome = program.solve(lb, ub, self.cutoff)
        if outcome == Outcome.OPTIMAL and program.last["fun"] < self.objective:
            self.result, self.objective, self.count = program.last, program.last["fun"], self.count + 1
            memcpy(self.x, entries(self.result["x"], self.domain.n), self.domain.n * sizeof(double))
            relative, absolute = program.settings.gaps
            # An objective in small units is resolved as finely as its slope allows.
            size = fabs(self.objective) + min(abs(self.result["jac"]) @ (1 + abs(self.result["x"])), 1)
            self.cutoff = min(self.cutoff, self.objective - max(
                absolute, relative * fabs(self.objective), program.settings.tolerance * size))
        if outcome == Outcome.UNBOUNDED:
            self.result, self.is_unbounded = program.last, True
            return Outcome.STOPPED
        if outcome == Outcome.OPTIMAL or outcome == Outcome.INFEASIBLE or outcome == Outcome.OBJECTIVE_LIMIT:
            self.tried.add(key)
        return outcome


cdef Data linear_part(session, sides):
    """With a cost on every variable, since none is known to be absent from the functions."""
    blocks = [block for block in session.blocks if block.matrix is not None]
    if not blocks:
        return read_data(None, None, np.ones(sides.lb.size), None, None, None, sides.lb, sides.ub, None)
    l, u = np.concatenate([block.lower for block in blocks]), np.concatenate([block.upper for block in blocks])
    A = sp.vstack([sp.csr_array(block.matrix) for block in blocks])
    return read_data(None, None, np.ones(sides.lb.size), A, l, u, sides.lb, sides.ub, None)


cdef Tree plant(Program program, Data data, Domain domain, BestPoint best):
    cdef Propagation propagation = Propagation(data, domain, program.settings.tolerance, program.budget)
    cdef Index k
    if domain.is_empty or not propagation.run(True):
        return None
    domain.forget_trail()
    for k in range(domain.discrete_count):
        enqueue(&domain.unsent, domain.discrete[k])
    cdef Tree tree = Tree(NonlinearRelaxation(program, data), propagation, Rounding(data, domain, program.budget),
                          PseudoCosts(data.n), best, -INFINITY)
    tree.branching.may_probe = False
    return tree


def search_integers(session, sides, codes, x, settings, report):
    cdef Program program = Program()
    cdef BestPoint best = BestPoint()
    cdef Outcome outcome = Outcome.OPTIMAL
    program.session, program.sides, program.settings, program.report = session, sides, settings, report
    program.x, program.start, program.budget = x, settings.warm_start, Budget()
    program.counts = dict.fromkeys(("nit", "nfev", "njev", "nhev"), 0)
    program.budget.start(PY_SSIZE_T_MAX, settings.time_limit)
    session.set_sides(sides)
    cdef Data data = linear_part(session, sides)
    best.program, best.domain, best.tried = program, make_domain(data, <Flag*>cnp.PyArray_DATA(codes)), set()
    best.x, best.objective, best.cutoff = best.reals(data.n), INFINITY, settings.objective_limit
    cdef Tree tree = plant(program, data, best.domain, best)
    try:
        if tree is not None:
            outcome = tree.run(int(min(settings.node_limit, 2**62)), INFINITY)
        if program.last is None:
            program.solve(sides.lb, sides.ub, INFINITY)
    finally:
        session.set_sides(sides)

    bound = INFINITY if tree is None else min(tree.bound(), best.objective)
    ending = Ending.UNBOUNDED if best.is_unbounded else ENDINGS[outcome]
    if outcome == Outcome.ITERATION_LIMIT:
        ending = Ending(program.last["status"])   # of iterations, or of evaluations
    elif ending is Ending.SOLVED and tree is not None and tree.undecided < best.cutoff:
        ending = Ending.STALLED
    elif ending is Ending.SOLVED and best.result is None:
        ending = Ending.INFEASIBLE if bound == INFINITY else Ending.OBJECTIVE_LIMIT
    result = with_ending(type(program.last)(best.result or program.last), ending)
    result.update(program.counts, bound=bound, nodes=0 if tree is None else tree.nodes, incumbents=best.count)
    if ending is Ending.INFEASIBLE:
        result["message"] = NO_WHOLE_POINT
    result["message"] += CONVEXITY_NOTE if ending is Ending.SOLVED else ""
    if settings.verbosity:
        print_summary(result)
    return result
