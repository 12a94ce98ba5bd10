"""Integer variables in a nonlinear program: SQP as a relaxation of the tree search."""

cimport cython
cimport numpy as cnp
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport INFINITY, fabs

import numpy as np
import scipy.sparse as sp

from sqic_py.sqp.driver import Ending
from sqic_py.sqp.interface.reporting import print_summary, with_ending

from sqic_py.core.budget cimport Budget
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag
from sqic_py.qp.input.data cimport Data, read_data
from sqic_py.search.delegated cimport Delegate, DelegatedSearch, plan_search

cnp.import_array()

CONVEXITY_NOTE = " The integer values are globally optimal only if the problem is convex."
NO_WHOLE_POINT = "No feasible point has the required integrality. That is proved only if the problem is convex."


@cython.final
cdef class Program(Delegate):
    """The session under other bounds, each time from its last solution."""

    cdef object session, sides, settings, report
    cdef object solution, start, is_continuous
    cdef dict counts

    cdef Outcome solve(self, lb, ub, double cutoff) except Outcome.RAISED:
        """A failure of a warm start gets a second try from cold."""
        self.session.set_sides(self.sides._replace(lb=lb, ub=ub))
        for start in (self.start, None) if self.start is not None else (None,):
            seconds = max(self.settings.time_limit - self.budget.elapsed(), 0.0)
            settings = self.settings._replace(warm_start=start, objective_limit=cutoff, time_limit=seconds, verbosity=0,
                                              max_evaluations=self.settings.max_evaluations - self.counts["nfev"])
            self.last = self.session.solve(np.clip(self.solution, lb, ub), settings, self.report)
            for name in self.counts:
                self.counts[name] += self.last[name]
            if self.last["status"] not in (Ending.STALLED, Ending.ITERATION_LIMIT, Ending.UNDEFINED):
                break
        self.x, self.objective = self.last["x"], self.last["fun"]
        if self.last["success"]:
            self.solution, self.start = self.x, self.last
        return OUTCOMES.get(self.last["status"], Outcome.TROUBLE)

    cdef double gap(self) except -1:
        """An objective in small units is resolved as finely as its slope allows. An integer's unit is one."""
        relative, absolute = self.settings.gaps
        size = fabs(self.objective) + min(abs(self.last["jac"]) @ (1 + abs(self.x) * self.is_continuous), 1)
        return max(absolute, relative * fabs(self.objective), self.settings.tolerance * size)


cdef dict OUTCOMES = {
    Ending.SOLVED: Outcome.OPTIMAL, Ending.INFEASIBLE: Outcome.INFEASIBLE, Ending.TIME_LIMIT: Outcome.TIME_LIMIT,
    Ending.OBJECTIVE_LIMIT: Outcome.OBJECTIVE_LIMIT, Ending.EVALUATION_LIMIT: Outcome.ITERATION_LIMIT,
    Ending.STOPPED: Outcome.STOPPED, Ending.UNBOUNDED: Outcome.UNBOUNDED,
    Ending.ITERATION_LIMIT: Outcome.ITERATION_LIMIT,
}
cdef dict ENDINGS = {outcome: ending for ending, outcome in OUTCOMES.items()} | {
    Outcome.OVER_BUDGET: Ending.NODE_LIMIT, Outcome.TROUBLE: Ending.STALLED}


cdef Data linear_part(session, sides):
    """With a cost on every variable, since none is known to be absent from the functions."""
    blocks = [block for block in session.blocks if block.matrix is not None]
    if not blocks:
        return read_data(None, None, np.ones(sides.lb.size), None, None, None, sides.lb, sides.ub, None)
    l, u = np.concatenate([block.lower for block in blocks]), np.concatenate([block.upper for block in blocks])
    A = sp.vstack([sp.csr_array(block.matrix) for block in blocks])
    return read_data(None, None, np.ones(sides.lb.size), A, l, u, sides.lb, sides.ub, None)


def search_integers(session, sides, codes, x, settings, report):
    cdef Program program = Program()
    cdef Outcome outcome
    program.session, program.sides, program.settings, program.report = session, sides, settings, report
    program.solution, program.start, program.budget = x, settings.warm_start, Budget()
    program.is_continuous = codes % 2 == 0
    program.counts = dict.fromkeys(("nit", "nfev", "njev", "nhev"), 0)
    program.budget.start(PY_SSIZE_T_MAX, settings.time_limit)
    session.set_sides(sides)
    cdef DelegatedSearch search = plan_search(program, linear_part(session, sides), <Flag*>cnp.PyArray_DATA(codes),
                                              settings.tolerance, settings.objective_limit)
    try:
        outcome = search.run(settings.node_limit)
        if program.last is None:
            program.solve(sides.lb, sides.ub, INFINITY)
    finally:
        session.set_sides(sides)

    best, bound, ending = search.best.result, search.bound(), ENDINGS[outcome]
    if outcome == Outcome.ITERATION_LIMIT:
        ending = Ending(program.last["status"])   # of iterations, or of evaluations
    elif ending is Ending.SOLVED and best is None:
        ending = Ending.INFEASIBLE if bound == INFINITY else Ending.OBJECTIVE_LIMIT
    result = with_ending(type(program.last)(best or program.last), ending)
    result.update(program.counts, bound=bound, nodes=search.nodes(), incumbents=search.best.count)
    if ending is Ending.INFEASIBLE:
        result["message"] = NO_WHOLE_POINT
    result["message"] += CONVEXITY_NOTE if ending is Ending.SOLVED else ""
    if settings.verbosity:
        print_summary(result)
    return result
