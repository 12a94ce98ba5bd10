"""From the user's start to the result, around one run of the strategy."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from sqic_py.qp.convert import working_set_array
from sqic_py.qp.log import Log
from sqic_py.qp.records import Status

from sqic_py.kkt.problem cimport BASIC, Outcome, Problem
from sqic_py.kkt.system cimport KKTSystem
from sqic_py.linalg.types cimport NONE, Index, nonzeros
from sqic_py.qp.answer cimport Answer
from sqic_py.qp.attempts cimport Knowledge, Watcher
from sqic_py.qp.data cimport BOUNDS_CHANGED, MATRICES_CHANGED, new_array, read_point
from sqic_py.qp.strategy cimport Start, check_method, only_starts, run_strategy

cnp.import_array()

cdef double INACCURATE = 1e-6

cdef object SOLVED = Status.solved
STATUSES = {
    Outcome.INFEASIBLE: Status.infeasible, Outcome.UNBOUNDED: Status.unbounded,
    Outcome.ITERATION_LIMIT: Status.iteration_limit, Outcome.TIME_LIMIT: Status.time_limit,
    Outcome.OBJECTIVE_LIMIT: Status.objective_limit, Outcome.STOPPED: Status.stopped,
}


cdef Workspace make_workspace(Data data):
    cdef Workspace workspace = Workspace.__new__(Workspace)
    cdef Attempts a = Attempts.__new__(Attempts)
    a.data, a.monitor, a.answer = data, Watcher.__new__(Watcher), Answer(data)
    workspace.attempts = a
    return workspace


cdef object new_working_set(Answer answer):
    cdef cnp.npy_intp length = answer.data.size
    array = cnp.PyArray_EMPTY(1, &length, cnp.NPY_INT8, 0)
    memcpy(cnp.PyArray_DATA(array), answer.state, length)
    return array


cdef Answer read_start(Answer given, x, y, working_set):
    cdef Problem data = given.data
    if working_set is not None:
        working_set = working_set_array(working_set, data.size)
        memcpy(given.state, cnp.PyArray_DATA(working_set), data.size)
    if x is not None:
        read_point(x, "x0", data.n, given.x)
    if y is not None:
        read_point(y, "warm_start.y", data.m, given.y)
    return given


cdef int configure(Workspace w, Options options) except -1:
    cdef Attempts a = w.attempts
    cdef Data data = a.data
    if a.options is not None and a.options is not options:
        w.is_settled &= (options.feasibility_tol == a.options.feasibility_tol and options.phase3 == a.options.phase3
                         and options.optimality_tol == a.options.optimality_tol and options.method == a.options.method)
        if options.kkt != a.options.kkt or options.backend != a.options.backend:
            a.engine, w.holder, w.is_settled = None, Holder.NOBODY, False
    a.options, a.other_factorizations, a.used_engine, a.fallbacks = options, 0, False, ()
    a.monitor.data, a.monitor.callback, a.monitor.log = data, options.callback, None
    a.monitor.watching = options.verbose or options.callback is not None
    a.monitor.start(options.max_iter, options.time_limit)
    if options.verbose:
        a.monitor.log = Log(data.n, data.m, nonzeros(&data.H), nonzeros(&data.A))
    if a.engine is not None:
        a.engine.kkt.reset_counts()
        a.engine.imposed = a.engine.released = 0
        a.engine.imposing_seconds = 0
    return 0


cdef object classify_minimizer(Attempts a):
    if a.is_convex() or ((a.engine is None or not a.engine.primal.went_downhill) and a.is_convex_on_equalities()):
        return "global"
    return "local" if a.sufficient else "dead_point"


cdef tuple list_fallbacks(KKTSystem kkt):
    fallbacks = ()
    if kkt.block is not None and kkt.block.factor.fallbacks:
        fallbacks += (f"{kkt.block.factor.chosen.name} -> superlu",)
    if kkt.mode_fallbacks:
        fallbacks += ("block_lu -> variable_reduction",)
    return fallbacks


cdef tuple describe(Attempts a):
    """The values of INFO_KEYS."""
    cdef Index j, free = -a.data.m
    if not a.used_engine:
        for j in range(a.data.size):
            free += a.answer.state[j] == BASIC
        backend = None
        if a.method == "interior":
            backend = "supernodal" if a.options.default_backend else a.options.backend
            backend = backend if isinstance(backend, str) else type(backend).__name__
        return (a.method, None, backend, a.other_factorizations, max(free, 0), 0, a.fallbacks, 0, 0, 0.0,
                a.monitor.elapsed())
    cdef KKTSystem kkt = a.engine.kkt
    return (a.method, "block_lu" if kkt.solver is kkt.block else "variable_reduction",
            None if kkt.block is None else kkt.block.factor.active.name, a.other_factorizations + kkt.factorizations(),
            kkt.solver.superbasics, kkt.switches, a.fallbacks + list_fallbacks(kkt), a.engine.imposed,
            a.engine.released, a.engine.imposing_seconds, a.monitor.elapsed())


cdef QPResult make_result(Workspace w):
    cdef Attempts a = w.attempts
    cdef Answer answer = a.answer
    cdef QPResult result = QPResult.__new__(QPResult)
    if a.outcome == Outcome.OPTIMAL:
        result.status, result.minimizer = SOLVED, w.minimizer
        if (w.minimizer == "global" and min(answer.objective, answer.dual_objective) > a.options.objective_limit
                + a.options.optimality_tol * (1 + fabs(answer.objective))):
            result.status, result.minimizer = Status.objective_limit, None
    elif a.outcome != Outcome.TROUBLE:
        result.status = STATUSES[a.outcome]
    elif max(answer.primal, answer.dual, answer.gap) <= INACCURATE:
        result.status = Status.solved_inaccurate
    else:
        result.status = Status.numerical_error
    result.x, result.z = new_array(answer.x, a.data.n), new_array(answer.z, a.data.n)
    result.y, result.working_set = new_array(answer.y, a.data.m), new_working_set(answer)
    if a.outcome == Outcome.UNBOUNDED:
        result.ray = new_array(answer.ray, a.data.n)
    result.objective, result.iterations = answer.objective, a.monitor.iterations
    result.primal_residual, result.dual_residual, result.gap_residual = answer.primal, answer.dual, answer.gap
    result.details = describe(a)
    return result


cdef QPResult refuse_crossed_bounds(Workspace w, Index j):
    """No (y, z) can lean on both bounds of one constraint, so the message is the certificate."""
    cdef Attempts a = w.attempts
    cdef Data data = a.data
    cdef Answer kept = a.answer
    cdef Index k
    a.answer, a.outcome, a.method = Answer(data), Outcome.INFEASIBLE, None
    for k in range(data.n):
        a.answer.x[k] = min(max(0.0, data.lower[k] if data.lower[k] < INFINITY else 0), data.upper[k])
        a.answer.x[k] = a.answer.x[k] if a.answer.x[k] > -INFINITY else 0
    a.answer.measure()
    memset(a.answer.z, 0, data.n * sizeof(double))
    a.answer.primal = INFINITY
    cdef QPResult result = make_result(w)
    a.answer = kept
    subject = f"variable {j}" if j < data.n else f"row {j - data.n}"
    result.own_message = (f"The bounds of {subject} are crossed: no value lies between {data.lower[j]:.17g} "
                          f"and {data.upper[j]:.17g}; correct them.")
    return result


cdef int run(Workspace w, Start start, bint will_resolve) except -1:
    cdef Attempts a = w.attempts
    cdef Answer previous = a.answer
    if w.has_point:
        a.answer, a.trial = a.trial if a.trial is not None else Answer(a.data), None
    w.holder, w.is_settled, w.minimizer = Holder.NOBODY, False, None
    a.outcome, a.has_answer = Outcome.TROUBLE, False
    try:
        w.holder = run_strategy(a, start, will_resolve)
    except BaseException:
        # The next solve starts from the same point as this one, and trusts none of the factors.
        a.engine, a.dense, a.scaled, a.trial, a.answer = None, None, None, None, previous
        raise
    if w.has_point and a.trial is None:
        a.trial = previous
    w.has_point = a.outcome != Outcome.TROUBLE
    if a.outcome == Outcome.OPTIMAL:
        w.minimizer = classify_minimizer(a)
    w.is_settled = a.outcome in (Outcome.OPTIMAL, Outcome.INFEASIBLE, Outcome.UNBOUNDED)
    return 0


cdef Start read_warm_start(Data data, x0, warm_start, Answer given) except *:
    """The start points into `given`."""
    cdef Start start = Start(Holder.NOBODY, NULL, NULL, NULL)
    cdef QPResult earlier
    y = None
    if isinstance(warm_start, QPResult):
        earlier = warm_start
        if len(earlier.x) != data.n:
            raise ValueError(f"warm_start has {len(earlier.x)} variables, but the problem has {data.n}")
        x0, y, warm_start = earlier.x if x0 is None else x0, earlier.y if earlier.success else None, earlier.working_set
    read_start(given, x0, y, warm_start)
    if x0 is not None:
        start.x = given.x
    if warm_start is not None:
        start.y, start.state = given.y, given.state
    return start


@cython.final
cdef class Workspace:
    cdef void note_changes(self, int changes) noexcept:
        self.attempts.stale = self.attempts.stale | changes
        self.is_settled &= changes == 0
        if changes & BOUNDS_CHANGED:
            self.attempts.convex_on_equalities = Knowledge.UNTESTED

    cdef int replace_data(self, Data data, kept) except -1:
        cdef Attempts a = self.attempts
        cdef Answer old = a.answer, new = Answer(data)
        cdef Index i, source, n = data.n
        memcpy(new.x, old.x, n * sizeof(double))
        memcpy(new.state, old.state, n)
        for i in range(min(data.m, old.data.m)):
            source = i if kept is None else kept[i]
            new.y[i], new.state[n + i] = old.y[source], old.state[n + source]
        if data.m != a.data.m:
            a.scaled, a.engine = None, None
        a.data, a.answer, a.trial, a.dense, a.convex = data, new, None, None, Knowledge.UNTESTED
        self.holder = Holder.NOBODY
        self.note_changes(MATRICES_CHANGED | BOUNDS_CHANGED)
        return 0

    cdef int adopt_point(self, x, y, working_set) except -1:
        self.attempts.answer, self.has_point = read_start(Answer(self.attempts.data), x, y, working_set), True
        return 0

    cdef tuple export_point(self):
        cdef Answer answer = self.attempts.answer
        if not self.has_point:
            return None
        return new_array(answer.x, answer.data.n), new_array(answer.y, answer.data.m), new_working_set(answer)

    cdef QPResult solve(self, Options options, x0, warm_start, bint will_resolve):
        cdef Attempts a = self.attempts
        cdef Answer given = None
        cdef Start start = Start(Holder.NOBODY, NULL, NULL, NULL)
        cdef bint new_start = (a.options is not None and options.method != a.options.method
                               and only_starts(options.method))
        if x0 is not None or warm_start is not None:
            given = Answer(a.data)
            start, a.cold_solves_due = read_warm_start(a.data, x0, warm_start, given), 0
        check_method(a, options.method)
        configure(self, options)
        if given is None and self.has_point and not new_start:
            start = Start(self.holder, a.answer.x, a.answer.y, a.answer.state)

        cdef Index crossed = a.data.crossed_bound()
        if crossed != NONE:
            result = refuse_crossed_bounds(self, crossed)
        else:
            if given is None and self.is_settled:
                a.used_engine = self.holder == Holder.ENGINE
            else:
                run(self, start, will_resolve)
            result = make_result(self)
        if options.verbose:
            a.monitor.log.close(result)
        a.monitor.callback = None
        return result
