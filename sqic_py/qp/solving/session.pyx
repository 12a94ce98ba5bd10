"""From the user's start to the result, around one run of the strategy."""

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy

from sqic_py.core.threads import blas_threads
from sqic_py.qp.input.convert import working_set_array
from sqic_py.qp.log import Log

from sqic_py.core.memory cimport Owner
from sqic_py.core.outcome cimport Outcome, is_claim, is_user_limit
from sqic_py.core.types cimport NONE, Flag, Index, nonzeros
from sqic_py.kkt.factors cimport Succession
from sqic_py.kkt.newton.cache cimport NewtonCache
from sqic_py.linalg.exchange cimport new_array
from sqic_py.linalg.panel cimport BAND
from sqic_py.methods.active_set.basis cimport Basis
from sqic_py.methods.contract cimport Choice, Report, Settings
from sqic_py.model.convexity cimport Convexity
from sqic_py.qp.solving.feasibility cimport confirm_feasibility
from sqic_py.qp.input.vectors cimport read_point
from sqic_py.qp.solving.reporting cimport make_result, new_working_set, refuse_crossed_bounds
from sqic_py.qp.solving.restarts cimport search_lower
from sqic_py.qp.solving.strategy cimport run_methods
from sqic_py.qp.solving.vertex cimport cross_over
from sqic_py.qp.verification.answer cimport Answer
from sqic_py.qp.verification.curvature cimport passes_for_convex

cnp.import_array()


cdef Session assemble(Data data, Model model, NewtonCache newton, Proposal proposal):
    cdef Session s = Session.__new__(Session)
    s.data, s.model, s.proposal, s.watcher = data, model, proposal, Watcher.__new__(Watcher)
    s.context, s.verifier = Context.__new__(Context, model, s.watcher, newton), Verifier.__new__(Verifier, model)
    s.watcher.model = s.watcher.source = model
    return s


cdef Session make_session(Data data):
    return assemble(data, Model.__new__(Model, data), NewtonCache.__new__(NewtonCache),
                    Proposal.__new__(Proposal, data.n, data.m))


cdef Session successor(Session old, Data data, const Index* place, bint same_values, bint same_hessian):
    cdef Index j, n = old.data.n
    cdef Succession succession = Succession(place, n, old.data.size, 0, 0, same_values)
    for j in range(old.data.size):
        succession.kept_variables += j < n and place[j] != NONE
        succession.kept_rows += j >= n and place[j] != NONE
    # The variables that leave may take all the negative curvature with them.
    same_hessian &= succession.kept_variables == n or old.model.convexity == Convexity.CONVEX
    cdef Model model = old.model.successor(data, place, same_hessian)
    cdef Session new = assemble(data, model, old.context.newton.successor(data.n == n and data.m == old.data.m),
                                old.proposal.carried(model, succession))
    new.options, new.context.settings = old.options, old.context.settings
    new.offset = old.offset
    if succession.kept_variables == n == data.n:
        new.pseudo_costs = old.pseudo_costs
    if old.drift is not None and succession.kept_variables == n == data.n and old.data.m == data.m:
        new.drift = old.drift.copy()
    new.experience = None if old.experience is None else old.experience.copy()
    new.context.basis = old.context.basis.carried(data.size, succession)
    return new


cdef Answer read_start(Data data, x, y, working_set):
    cdef Answer given = Answer(data)
    if working_set is not None:
        working_set = working_set_array(working_set, data.size)
        memcpy(given.state, cnp.PyArray_DATA(working_set), data.size)
    if x is not None:
        read_point(x, "x0", data.n, given.x)
    if y is not None:
        read_point(y, "warm_start.y", data.m, given.y)
    return given


cdef tuple split_warm_start(Data data, x0, warm_start):
    if not isinstance(warm_start, QPResult):
        return x0, None, warm_start
    cdef QPResult earlier = warm_start
    if len(earlier.x) != data.n:
        raise ValueError(f"warm_start has {len(earlier.x)} variables, but the problem has {data.n}")
    return earlier.x if x0 is None else x0, earlier.y if earlier.success else None, earlier.working_set


cdef int check_method(Session s, Choice method) except -1:
    if method == Choice.PROJECTION_METHOD and not s.model.has_bounds_only():
        raise ValueError("method='gradient_projection' takes only bounds on x, but this problem has rows")
    if method == Choice.DUAL_METHOD and not passes_for_convex(s.model, s.watcher):
        raise ValueError("method='dual' needs a convex problem, and this one is not; use method='auto'")
    return 0


cdef int drop_factors(Session s) except -1:
    s.portfolio, s.proposal.factors, s.context.basis, s.is_current = None, None, Basis(), False
    return 0


cdef int configure(Session s, Options options) except -1:
    cdef Settings old = s.context.settings, new = options.settings
    if s.options is not None and s.options is not options:
        s.is_current &= (new.feasibility_tol == old.feasibility_tol and new.optimality_tol == old.optimality_tol
                         and new.phase3 == old.phase3 and new.method == old.method and new.crossover == old.crossover)
        if new.kkt != old.kkt or options.backend != s.options.backend:
            drop_factors(s)
        # These two only start a solve, so asking for one of them is asking for a new start.
        if (new.method != old.method
                and (new.method == Choice.INTERIOR_METHOD or new.method == Choice.PROJECTION_METHOD)):
            s.proposal.forget()
    s.options, s.context.settings, s.verifier.settings = options, new, new
    s.context.backend = None if options.default_backend else options.backend
    s.context.report.reset_counts()
    cdef Watcher watcher = s.watcher
    watcher.callback, watcher.watching = options.callback, options.verbose or options.callback is not None
    watcher.start(options.max_iter, options.time_limit)
    watcher.log = Log(s.data.n, s.data.m, nonzeros(&s.data.H), nonzeros(&s.data.A)) if options.verbose else None
    return 0


cdef inline bint may_use_blas(Data data) noexcept:
    """Smaller matrices are left to our own kernels, and setting the threads takes as long as a small solve."""
    return data.size >= BAND


cdef str label(Session s):
    if s.model.convexity == Convexity.CONVEX:
        return "global"
    if s.labeller is None:
        s.labeller = Labeller(s.model, s.watcher)
    return s.labeller.label(s.verifier.best, s.context.report.saw_concavity, s.verifier.settings.optimality_tol)


cdef int restart(Session s) except -1:
    """A limit ends the search and leaves the best minimizer, whose last solve takes next to nothing."""
    cdef Proposal lower = search_lower(s.context, s.verifier.best, s.options.restarts, s.options.seed)
    if lower is None:
        return 0
    cdef Verifier first = s.verifier
    cdef str minimizer = s.minimizer
    s.proposal.store(lower.x, lower.y, lower.state, None)
    s.watcher.lift_limits()
    s.verifier = Verifier(s.model)
    settle(s)
    if not (s.verifier.outcome == Outcome.UNBOUNDED
            or s.verifier.outcome == Outcome.OPTIMAL and s.verifier.best.objective < first.best.objective):
        s.verifier, s.minimizer, s.is_current = first, minimizer, True
        s.proposal.store(first.best.x, first.best.y, first.best.state, None)
    return 0


cdef int find_confirmed_answer(Session s) except -1:
    """A ray may no longer descend once its point has been made feasible. Then the other methods have their turn."""
    cdef Outcome claim
    while True:
        run_methods(s.portfolio, s.verifier, s.proposal)
        claim = s.verifier.outcome
        confirm_feasibility(s.verifier, s.watcher)
        if claim != Outcome.UNBOUNDED or s.verifier.is_settled():
            return 0
        s.proposal.forget()


cdef int run(Session s) except -1:
    settle(s)
    if s.options.restarts and s.verifier.outcome == Outcome.OPTIMAL and s.minimizer != "global":
        restart(s)
    return 0


cdef Experience recall(Session s):
    if not s.proposal.has_working_set:
        return None
    if s.experience is None:
        s.experience = Experience.__new__(Experience)
    s.experience.forget_estimates()
    return s.experience


cdef int anticipate(Session s) except -1:
    """Starts where the working set is sliding to, if that saves more than the factors are worth."""
    if s.drift is None:
        s.drift = Drift.__new__(Drift, s.data.size)
    cdef Proposal foreseen = s.drift.follow(s.data, s.proposal)
    if foreseen is None or s.model.is_known_nonconvex():
        return 0
    if s.portfolio.least_price(foreseen, s.drift.misses) < s.portfolio.least_price(s.proposal, s.drift.moves):
        s.proposal, foreseen.last_count = foreseen, s.drift.misses
        foreseen.note_change()
    return 0


cdef int settle(Session s) except -1:
    cdef Verifier verifier = s.verifier
    cdef Report report = s.context.report
    if s.portfolio is None:
        s.portfolio = Portfolio.__new__(Portfolio, s.context)
    if not (s.is_current and is_user_limit(verifier.outcome)):
        s.portfolio.reset(recall(s))
        if s.proposal.awaits_count and not s.proposal.is_stationary:
            anticipate(s)
        report.method = report.kkt = report.backend = None
        report.is_handed_over = report.saw_concavity = False
    s.is_current = False
    verifier.begin(s.context.settings)
    find_confirmed_answer(s)
    report.method = report.method or "primal"
    cdef Answer best = verifier.best
    if verifier.outcome == Outcome.TROUBLE:
        s.proposal.forget()
    elif verifier.outcome == Outcome.OPTIMAL:
        if best.serial != s.proposal.serial:
            s.proposal.store(best.x, best.y, best.state, None)
        s.verifier = cross_over(s.context, verifier, s.proposal)
        s.minimizer = label(s)
        s.proposal.is_stationary = True
    if s.portfolio.experience is not None and is_claim(verifier.outcome):
        s.experience.learn(s.watcher.work)
    s.is_current = verifier.outcome != Outcome.TROUBLE and verifier.outcome != Outcome.OBJECTIVE_LIMIT
    return 0


@cython.final
cdef class Session:
    cdef void note_new_vectors(self) noexcept:
        self.model.note_new_vectors()
        self.proposal.note_change()
        self.is_current = self.proposal.is_stationary = self.proposal.is_basic = False

    cdef Session with_matrices(self, Data data, bint same_hessian):
        cdef Owner temporary = Owner()
        cdef Index j
        cdef Index* place = temporary.indices(self.data.size)
        for j in range(self.data.size):
            place[j] = j if j < data.size else NONE
        return successor(self, data, place, False, same_hessian)

    cdef Session edited(self, Edits edits):
        cdef Owner temporary = Owner()
        cdef Index* place = temporary.indices(self.data.size)
        return successor(self, edits.merged(place), place, True, edits.H.count == 0)

    cdef Session copy(self):
        return self.edited(Edits(self.data))

    cdef bint is_solved(self) noexcept:
        return self.is_current and self.verifier.outcome == Outcome.OPTIMAL

    cdef int adopt_point(self, x, y, working_set) except -1:
        cdef Answer given = read_start(self.data, x, y, working_set)
        self.proposal.store(given.x, given.y, given.state, None)
        return 0

    cdef tuple export_point(self):
        if not self.proposal.has_point:
            return None
        cdef Answer point = Answer(self.data)
        point.take(self.proposal)
        point.clip()
        return new_array(point.x, self.data.n), new_array(point.y, self.data.m), new_working_set(point)

    cdef QPResult solve(self, Options options, x0, warm_start):
        cdef Answer given = None
        if x0 is not None or warm_start is not None:
            x0, y, warm_start = split_warm_start(self.data, x0, warm_start)
            given = read_start(self.data, x0, y, warm_start)
        check_method(self, options.settings.method)
        configure(self, options)
        if given is not None:
            self.proposal.store(NULL if x0 is None else given.x, given.y,
                                <Flag*>NULL if warm_start is None else given.state, None)
            self.proposal.note_change()
            self.is_current, self.proposal.is_stationary, self.drift = False, y is not None, None
        cdef Index crossed = self.data.crossed_bound()
        try:
            if crossed != NONE:
                result = refuse_crossed_bounds(self.data, crossed, self.watcher)
            else:
                if not self.is_current or is_user_limit(self.verifier.outcome) or options.restarts:
                    if options.threads and may_use_blas(self.data):
                        with blas_threads(options.threads):
                            run(self)
                    else:
                        run(self)
                result = make_result(self.verifier, self.minimizer, self.context.report, self.watcher)
        except BaseException:
            # The next solve starts from the last proposal, and trusts none of the factors.
            drop_factors(self)
            self.context.newton = NewtonCache()
            raise
        finally:
            self.watcher.callback = None
        if options.verbose:
            self.watcher.log.close(result)
        return result
