"""Integer variables with cones: the kept session as a relaxation of the tree search."""

cimport cython
cimport numpy as cnp
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport INFINITY, fabs

import numpy as np

from sqic_py.cones.method import MESSAGES, Method, remaining
from sqic_py.qp.integer.reporting import ENDLESS, NO_WHOLE_POINT, UNDECIDED
from sqic_py.qp.records import Status
from sqic_py.qp.solving.reporting import STATUSES

from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index
from sqic_py.qp.input.data cimport Data, read_data
from sqic_py.qp.input.options cimport Options, default_options
from sqic_py.qp.verification.answer cimport SMALL
from sqic_py.search.delegated cimport Delegate, DelegatedSearch, plan_search
from sqic_py.search.domain cimport Domain, nearest

cnp.import_array()

cdef dict OUTCOMES = {status: outcome for outcome, status in STATUSES.items()} | {Status.solved: Outcome.OPTIMAL}


@cython.final
cdef class Nodes(Delegate):
    """Each starts from the last one that was solved."""

    cdef object method, start, sizes
    cdef Options options

    cdef Outcome solve(self, lb, ub, double cutoff) except Outcome.RAISED:
        self.method.session.update(..., ..., ..., lb, ub)
        self.last = self.method.solve(remaining(self.options.given, self.budget.iterations, self.budget.elapsed()),
                                      self.start)
        self.x, self.objective = self.last.x, self.last.objective
        self.start, self.budget.iterations = (self.last if self.last.success else self.start,
                                              self.budget.iterations + self.last.iterations)
        self.budget.factorizations += self.last.info["factorizations"]
        return OUTCOMES.get(self.last.status, Outcome.TROUBLE)

    cdef double gap(self) except -1:
        cdef double terms = self.sizes @ abs(self.x) + SMALL * min(self.sizes.max() or 1, 1)
        return max(self.options.mip_abs_gap, self.options.mip_rel_gap * fabs(self.objective),
                   10 * self.options.settings.optimality_tol * terms)


cdef int try_point(DelegatedSearch search, x) except -1:
    cdef Domain domain = search.best.domain
    cdef Owner temporary = Owner()
    cdef double* point = temporary.reals(domain.n)
    cdef Index j
    for j in range(domain.n):
        point[j] = nearest(domain, j, min(max(<double>x[j], domain.lower[j]), domain.upper[j]))
    return search.best.offer(point)


cdef Outcome explore(DelegatedSearch search, Options options) except Outcome.RAISED:
    """With a line of the log for each doubling of the nodes."""
    cdef Outcome outcome = Outcome.OVER_BUDGET
    while outcome == Outcome.OVER_BUDGET and search.nodes() < options.node_limit:
        outcome = search.run(min(2 * search.nodes() + 1, options.node_limit))
        if options.verbose:
            print(f"{search.nodes():9d} nodes  objective {search.best.objective:17.9e}  bound {search.bound():17.9e}")
    return outcome


cdef object report(DelegatedSearch search, Nodes nodes, relaxed, Outcome outcome):
    result, status, message = search.best.result, STATUSES.get(outcome, Status.node_limit), None
    if outcome == Outcome.OPTIMAL:
        status, message = (Status.infeasible, NO_WHOLE_POINT) if result is None else (Status.solved, None)
    elif outcome == Outcome.TROUBLE:
        status, message = (Status.node_limit, ENDLESS) if search.tree.endless else (Status.numerical_error, UNDECIDED)
    if result is None and relaxed.status is Status.infeasible:
        result, status, message = relaxed.changed(objective=INFINITY), relaxed.status, None
    elif result is None:
        result = relaxed.changed(objective=INFINITY, ray=None, y=0 * relaxed.y, z=0 * relaxed.z,
                                 w=[0 * w for w in relaxed.w])
    bound = max(search.bound(), relaxed.bound) if status is not Status.infeasible else INFINITY
    counts = {"nodes": search.nodes(), "incumbents": search.best.count, "seconds": nodes.budget.elapsed(),
              "factorizations": nodes.budget.factorizations, "rounds": nodes.budget.factorizations}
    return result.changed(status=status, message=message or MESSAGES[status], iterations=nodes.budget.iterations,
                          minimizer="global" if status is Status.solved else None, info=result.info | counts,
                          bound=-INFINITY if status is Status.unbounded else min(bound, result.objective))


def search_integers(problem, codes, x0, dict options):
    cdef Nodes nodes = Nodes()
    nodes.method, nodes.budget = Method(problem.session()), Budget()
    nodes.options = default_options().overridden(options)
    nodes.sizes = abs(problem.c) + problem.H.diagonal()
    nodes.budget.start(PY_SSIZE_T_MAX, nodes.options.time_limit)
    cdef Data linear = read_data(None, None, np.ones(codes.size), problem.A, problem.l, problem.u, problem.lb,
                                 problem.ub, None)
    cdef DelegatedSearch search = plan_search(nodes, linear, <Flag*>cnp.PyArray_DATA(codes),
                                              nodes.options.settings.feasibility_tol, INFINITY)
    cdef Outcome outcome = nodes.solve(np.where(codes >= 2, np.minimum(problem.lb, 0), problem.lb),
                                       np.where(codes >= 2, np.maximum(problem.ub, 0), problem.ub), INFINITY)
    relaxed = nodes.last
    if outcome == Outcome.UNBOUNDED:
        # The ray needs a point with whole numbers to start from.
        left = options | remaining(options, nodes.budget.iterations, nodes.budget.elapsed())
        found = search_integers(problem._replace(H=0 * problem.H, c=0 * problem.c), codes, x0, left)
        if not found.success:
            return found.changed(bound=INFINITY if found.status is Status.infeasible else -INFINITY)
        return relaxed.changed(x=found.x, objective=problem.objective(found.x), info=found.info)
    if outcome == Outcome.OPTIMAL or outcome == Outcome.TROUBLE:
        if x0 is not None and search.tree is not None:
            try_point(search, x0)
        outcome = explore(search, nodes.options)
    return report(search, nodes, relaxed, outcome)
