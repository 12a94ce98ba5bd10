"""A search among integers, from the root to the result. It can be interrupted, and goes on at the next solve."""

cimport cython
cimport numpy as cnp
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport INFINITY, floor
from libc.string cimport memset

from sqic_py.core.threads import blas_threads
from sqic_py.qp.log import Log
from sqic_py.qp.records import SearchProgress, Status

from sqic_py.core.budget cimport Budget, charge
from sqic_py.core.memory cimport Owner
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index, nonzeros
from sqic_py.linalg.exchange cimport new_array
from sqic_py.methods.contract cimport Crossover
from sqic_py.qp.input.data cimport Data, relaxed_copy
from sqic_py.qp.input.options cimport nested_options
from sqic_py.qp.input.vectors cimport read_point
from sqic_py.qp.integer.fixed cimport FixedProblem
from sqic_py.qp.integer.formulation cimport Formulation, formulate
from sqic_py.qp.integer.reporting cimport Ending, report_search
from sqic_py.qp.integer.strengthening cimport Strengthening, strengthening_work
from sqic_py.qp.solving.session cimport make_session, split_warm_start
from sqic_py.qp.verification.answer cimport SMALL
from sqic_py.search.branching cimport PseudoCosts
from sqic_py.search.domain cimport Domain, make_domain, nearest
from sqic_py.search.neighbourhood cimport search_neighbourhood
from sqic_py.search.propagation cimport Propagation
from sqic_py.search.quadratic cimport QuadraticRelaxation
from sqic_py.search.rounding cimport Rounding
from sqic_py.search.tree cimport Tree

cnp.import_array()

cdef enum:
    LONGEST_SILENCE = 100   # nodes between two reports of progress

cdef double NEIGHBOURHOOD = 0.25   # share of the work so far that one may take
cdef double NEARLY_DONE = 0.1      # share of a stronger formulation's price: a tree that should end within it goes on


cdef inline Py_ssize_t saturated_sum(Py_ssize_t first, Py_ssize_t second) noexcept:
    return min(first, PY_SSIZE_T_MAX - second) + second


cdef Data without_objective(Data data):
    cdef Data plain = relaxed_copy(data)
    plain.shape_matrix(&plain.H, data.n, data.n, 0)
    memset(plain.c, 0, data.n * sizeof(double))
    plain.find_norms()
    plain.integrality = data.integrality
    return plain


@cython.final
cdef class Search:
    cdef Data data
    cdef Py_ssize_t version       # of the session's vectors
    cdef Options options
    cdef Budget budget
    cdef PseudoCosts costs
    cdef FixedProblem incumbent
    cdef Formulation formulation  # None if no point can be feasible
    cdef Session root             # its relaxation, while that is being solved
    cdef Tree tree                # None until then
    cdef double price             # the work of finding a stronger formulation
    cdef double strengthen_at     # the work from which that is worth it
    cdef double seen_bound, seen_work   # when it was last put off
    cdef double improve_at        # the work from which a neighbourhood is searched
    cdef object ray               # of an unbounded relaxation, after which any feasible point will do
    cdef Py_ssize_t earlier_nodes   # in the trees before this one
    cdef object log

    cdef int begin(self, Data data, double offset) except -1:
        cdef Domain domain = make_domain(data, <Flag*>cnp.PyArray_DATA(data.integrality))
        self.incumbent = FixedProblem(data, domain, self.options, self.budget, offset)
        self.formulation = formulate(data, domain, self.options.settings.feasibility_tol, self.budget)
        self.root = self.tree = None
        return 0

    cdef bint may_go_on(self, Session session, Options options) noexcept:
        """Nodes that were closed under other rules may be needed."""
        cdef Options old = self.options
        return (self.version == session.model.version and options.mip_rel_gap >= old.mip_rel_gap
                and options.mip_abs_gap >= old.mip_abs_gap
                and options.settings.objective_limit <= old.settings.objective_limit
                and options.settings.feasibility_tol == old.settings.feasibility_tol
                and options.settings.optimality_tol == old.settings.optimality_tol)

    cdef int try_point(self, const double* x) except -1:
        cdef Owner temporary = Owner()
        cdef Domain domain = self.incumbent.domain
        cdef double* point = temporary.reals(domain.n)
        cdef Index j
        if self.formulation is not None:
            for j in range(domain.n):
                point[j] = nearest(domain, j, min(max(x[j], domain.lower[j]), domain.upper[j]))
            self.incumbent.complete(point)
        return 0

    cdef int plant(self, QuadraticRelaxation relaxation, double bound) except -1:
        cdef Domain domain = self.formulation.domain.root_copy()
        cdef Propagation propagation = Propagation(self.formulation.problem if self.tree is None
                                                   else self.tree.propagation.problem, domain,
                                                   self.options.settings.feasibility_tol, self.budget)
        self.earlier_nodes = self.nodes()
        self.tree = Tree(relaxation, propagation, Rounding(self.incumbent.data, domain, self.budget), self.costs,
                         self.incumbent, bound)
        return 0

    cdef Outcome solve_root(self) except Outcome.RAISED:
        """A sparse root has the choice of all methods. A dense one is the tree's first node."""
        cdef double started = self.budget.work
        cdef QuadraticRelaxation relaxation = None if self.root else self.formulation.dense_relaxation(self.budget)
        cdef QPResult result
        cdef Options options
        if relaxation is None:
            self.root = self.root or make_session(self.formulation.problem)
            options = nested_options(self.options, self.options.time_limit - self.budget.elapsed())
            options.max_iter = self.budget.max_iterations - self.budget.iterations
            options.settings.crossover = Crossover.ALWAYS
            result = self.root.solve(options, None, None)
            self.budget.iterations += result.iterations
            charge(self.budget, self.root.watcher.work)
            if result.status is Status.time_limit or result.status is Status.iteration_limit:
                return Outcome.TIME_LIMIT if result.status is Status.time_limit else Outcome.ITERATION_LIMIT
            if result.status is Status.infeasible:
                self.formulation = None
                return Outcome.PROCEED
            if result.status is Status.unbounded:
                self.ray = result.ray
                self.options = self.options.overridden({"objective_limit": None})
                self.begin(without_objective(self.data), 0)
                return Outcome.PROCEED
            relaxation = self.formulation.sparse_relaxation(self.root.proposal.state if result.success else NULL,
                                                            self.budget)
        self.root, self.incumbent.least_size = None, min(SMALL / relaxation.problem.objective_scale, 1.0)
        self.price = strengthening_work(self.formulation, self.budget.work - started)
        self.strengthen_at, self.improve_at = self.budget.work + self.price, self.budget.work + 0.8 * self.price
        self.seen_bound, self.seen_work = -INFINITY, 0
        self.plant(relaxation, -INFINITY)
        return Outcome.PROCEED

    cdef int strengthen(self) except -1:
        """Starts a new tree if its root is much higher, and keeps the incumbent and the pseudo-costs."""
        cdef double bound = self.tree.bound(), work = self.budget.work
        cdef double pace = (bound - max(self.seen_bound, self.tree.root_bound)) / (work - self.seen_work)
        if self.incumbent.cutoff - bound < pace * NEARLY_DONE * self.price:
            self.seen_bound, self.seen_work, self.strengthen_at = bound, work, work + NEARLY_DONE * self.price
            return 0
        cdef Strengthening stronger = Strengthening(self.formulation, self.tree, self.options)
        self.strengthen_at = INFINITY
        if stronger.run():
            self.formulation = stronger.formulation
            self.plant(stronger.relaxation(), self.bound())
        return 0

    cdef int improve(self) except -1:
        """Takes a share of the work so far. After a success the next attempt comes sooner."""
        cdef double before = self.incumbent.objective, started = self.budget.work
        if self.tree.nodes:
            search_neighbourhood(self.tree, NEIGHBOURHOOD * started)
        cdef double pause = (self.budget.work - started) * (1 if self.incumbent.objective < before else 5)
        self.improve_at = self.budget.work + max(pause, NEIGHBOURHOOD * started / 4)
        return 0

    cdef Py_ssize_t nodes(self) noexcept:
        return self.earlier_nodes + (0 if self.tree is None else self.tree.nodes)

    cdef double bound(self) noexcept:
        cdef double best = self.incumbent.objective, spacing = self.incumbent.spacing
        if self.formulation is None:
            return INFINITY
        if self.tree is None or self.ray is not None:
            return -INFINITY if self.tree is None or best < INFINITY or self.tree.bound() < INFINITY else INFINITY
        cdef double bound = min(self.tree.bound(), best)
        if spacing > 1e3 * self.incumbent.rounding and best - bound < INFINITY:
            return best - spacing * floor((best - bound + self.incumbent.rounding) / spacing)
        return bound

    cdef bint report_progress(self, Py_ssize_t iterations, Py_ssize_t nodes) except -1:
        """True to stop."""
        cdef bint has_point = self.incumbent.objective < INFINITY
        progress = SearchProgress(iterations, "search", self.incumbent.objective if self.ray is None else INFINITY,
                                  0.0 if has_point else INFINITY, self.budget.elapsed(),
                                  new_array(self.incumbent.x, self.data.n)).at(self.bound(), nodes)
        if self.log is not None:
            self.log.record(progress)
        return self.options.callback is not None and bool(self.options.callback(progress))

    cdef Outcome grow(self, Py_ssize_t first_node, Py_ssize_t first_iteration) except Outcome.RAISED:
        """OVER_BUDGET at the node limit."""
        cdef Outcome outcome = Outcome.PROCEED
        cdef Py_ssize_t before, pause, last_node = saturated_sum(first_node, self.options.node_limit)
        cdef bint is_watched = self.log is not None or self.options.callback is not None
        while outcome == Outcome.PROCEED:
            if self.formulation is None:
                return Outcome.OPTIMAL
            if self.tree is None:
                outcome = self.solve_root()
                continue
            before = self.nodes()
            pause = before + min(before // 16 + 1, LONGEST_SILENCE) if is_watched else last_node
            with nogil:
                outcome = self.tree.run(min(pause, last_node) - self.earlier_nodes,
                                        min(self.strengthen_at, self.improve_at))
            # Without a new node there is no news, and a callback that stops each solve would allow no progress.
            if is_watched and (self.nodes() > before or outcome != Outcome.OVER_BUDGET) and self.report_progress(
                    self.budget.iterations - first_iteration, self.nodes() - first_node):
                return Outcome.STOPPED if outcome == Outcome.OVER_BUDGET else outcome
            if outcome == Outcome.OVER_BUDGET and self.nodes() < last_node:
                outcome = Outcome.PROCEED
                if self.budget.work > self.improve_at:
                    self.improve()
                elif self.budget.work > self.strengthen_at:
                    self.strengthen()
        return outcome

    cdef QPResult solve(self, Options options, x0):
        cdef Py_ssize_t first_node = self.nodes(), first_iteration = self.budget.iterations
        cdef double work = self.budget.work
        cdef Outcome outcome
        self.options = options if self.ray is None else options.overridden({"objective_limit": None})
        self.budget.start(saturated_sum(first_iteration, options.max_iter), options.time_limit)
        self.budget.iterations, self.budget.work = first_iteration, work
        self.incumbent.options = self.options
        self.incumbent.update_cutoff()
        if x0 is not None:
            self.try_point(<double*>cnp.PyArray_DATA(x0))
        while True:
            outcome = self.grow(first_node, first_iteration)
            if self.incumbent.confirm():
                break
            # Nodes were closed against a point that has not held up.
            self.earlier_nodes, self.tree = self.nodes(), None
            if outcome != Outcome.OPTIMAL:
                break
        cdef bint is_unsure = outcome == Outcome.OPTIMAL and self.tree is not None and (
            self.tree.undecided < self.incumbent.cutoff)
        return report_search(self.data, self.incumbent, self.ray, Ending(
            Outcome.TROUBLE if is_unsure else outcome, self.bound(), self.nodes() - first_node,
            self.budget.iterations - first_iteration, self.tree is not None and self.tree.endless > 0))


cdef Search new_search(Session session, Options options):
    cdef Search search = Search.__new__(Search)
    cdef PseudoCosts costs = session.pseudo_costs
    search.data, search.version, search.options, search.budget = session.data, session.model.version, options, Budget()
    search.costs = session.pseudo_costs = PseudoCosts(session.data.n) if costs is None else costs.copy()
    search.budget.start(options.max_iter, options.time_limit)
    search.begin(session.data, session.offset)
    if session.proposal.has_point:
        search.try_point(session.proposal.x)
    return search


cdef QPResult search_session(Session session, Options options, x0):
    cdef Data data = session.data
    cdef Search search = session.search
    # An exception may leave the tree in the middle of a node.
    session.search = None
    if search is None or not search.may_go_on(session, options):
        search = new_search(session, options)
    search.log = Log(data.n, data.m, nonzeros(&data.H), nonzeros(&data.A)) if options.verbose else None
    try:
        result = search.solve(options, x0)
    finally:
        if search.incumbent.objective < INFINITY:
            session.proposal.store(search.incumbent.x, NULL, NULL, None)
    session.search = search
    if options.verbose:
        search.log.close(result)
    return result


cdef QPResult solve_session(Session session, Options options, x0, warm_start):
    cdef Data data = session.data
    if data.integrality is None:
        return session.solve(options, x0, warm_start)
    given = split_warm_start(data, x0, warm_start)[0]
    if given is not None:
        x0 = new_array(data.c, data.n)
        read_point(given, "x0", data.n, <double*>cnp.PyArray_DATA(x0))
    if not options.threads:
        return search_session(session, options, x0)
    with blas_threads(options.threads):
        return search_session(session, options, x0)
