"""From a verified answer to the user's result."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from sqic_py.qp.records import Status

from sqic_py.core.outcome cimport Outcome
from sqic_py.core.tolerances cimport ACCURATE
from sqic_py.linalg.exchange cimport new_array
from sqic_py.methods.contract cimport Settings
from sqic_py.model.problem cimport BASIC, Problem, leaned_on

cnp.import_array()

cdef double INACCURATE = 1e-6
cdef double UNSEEN = 1e-10   # by an absolute test at the default tolerance

cdef object SOLVED = Status.solved
STATUSES = {
    Outcome.INFEASIBLE: Status.infeasible, Outcome.UNBOUNDED: Status.unbounded,
    Outcome.ITERATION_LIMIT: Status.iteration_limit, Outcome.TIME_LIMIT: Status.time_limit,
    Outcome.OBJECTIVE_LIMIT: Status.objective_limit, Outcome.STOPPED: Status.stopped,
}


cdef object new_working_set(Answer answer):
    cdef cnp.npy_intp length = answer.data.size
    array = cnp.PyArray_EMPTY(1, &length, cnp.NPY_INT8, 0)
    memcpy(cnp.PyArray_DATA(array), answer.state, length)
    return array


cdef tuple describe(Answer answer, Report report, Budget budget):
    """The values of INFO_KEYS."""
    cdef Index j, free = -answer.data.m
    for j in range(answer.data.size if report.kkt is None else 0):
        free += answer.state[j] == BASIC
    return (report.method, report.kkt, report.backend, budget.factorizations,
            max(free, 0) if report.kkt is None else report.superbasics, report.switches, report.fallbacks,
            report.imposed, report.released, report.imposing_seconds, budget.elapsed())


cdef QPResult present(Answer answer, status, Report report, Budget budget):
    cdef QPResult result = QPResult.__new__(QPResult)
    cdef Index n = answer.data.n
    result.x, result.y, result.z = new_array(answer.x, n), new_array(answer.y, answer.data.m), new_array(answer.z, n)
    result.status, result.working_set = status, new_working_set(answer)
    result.objective, result.bound, result.iterations = answer.objective, -INFINITY, budget.iterations
    result.primal_residual, result.dual_residual, result.gap_residual = answer.primal, answer.dual, answer.gap
    result.details = describe(answer, report, budget)
    return result


cdef str likely_cause(Answer answer, Settings settings):
    if answer.bare_violation > settings.feasibility_tol or answer.primal > settings.feasibility_tol:
        cause = "rows are nearly dependent or nearly in conflict; remove redundant ones, or give them some room"
    elif answer.dual == INFINITY:
        cause = "H is too nearly singular to tell whether there is a minimum; bound the variables, or regularise"
    else:
        cause = "the multipliers are too large, or H too ill-conditioned; remove redundant rows, or regularise"
    return f"No answer passed verification. The likely cause is that {cause}."


cdef void close_gap(Answer answer, double* z, double* y) noexcept:
    """With a large objective, the last digits of the multipliers leave a gap far above the other errors. So those
    digits are chosen to cancel it."""
    cdef Problem data = answer.data
    cdef Index j
    cdef double* multiplier
    cdef double bound, room, moved, left = answer.open_gap
    for j in range(data.size):
        if fabs(left) <= UNSEEN:
            return
        multiplier = z + j if j < data.n else y + j - data.n
        bound = leaned_on(data, j, multiplier[0])
        if multiplier[0] != 0 and bound != 0:
            room = min(10 * ACCURATE * fabs(multiplier[0]), UNSEEN / (1 if j < data.n else data.row_norm[j - data.n]))
            moved = multiplier[0] + min(max(left / bound, -room), room)
            left, multiplier[0] = left - (moved - multiplier[0]) * bound, moved


cdef QPResult make_result(Verifier verifier, str minimizer, Report report, Budget budget):
    cdef Answer answer = verifier.best
    cdef Settings settings = verifier.settings
    cdef QPResult result = present(answer, SOLVED, report, budget)
    if verifier.outcome == Outcome.OPTIMAL:
        close_gap(answer, <double*>cnp.PyArray_DATA(result.z), <double*>cnp.PyArray_DATA(result.y))
        result.minimizer, result.bound = minimizer, answer.objective if minimizer == "global" else -INFINITY
        if (min(answer.objective, answer.dual_objective) > settings.objective_limit
                + settings.optimality_tol * (min(answer.objective_terms, 1.0) + fabs(answer.objective))
                and minimizer == "global"):
            result.status, result.minimizer = Status.objective_limit, None
    elif verifier.outcome != Outcome.TROUBLE:
        result.status = STATUSES[verifier.outcome]
    elif max(answer.primal, answer.dual, answer.gap) <= INACCURATE:
        result.status = Status.solved_inaccurate
    else:
        result.status, result.own_message = Status.numerical_error, likely_cause(answer, settings)
    if verifier.outcome == Outcome.UNBOUNDED:
        result.ray = new_array(answer.ray, answer.data.n)
    return result


cdef QPResult refuse_crossed_bounds(Data data, Index j, Budget budget):
    """No (y, z) can lean on both bounds of one constraint, so the message is the certificate."""
    cdef Answer answer = Answer(data)
    cdef Index k
    for k in range(data.n):
        answer.x[k] = min(max(0.0, data.lower[k] if data.lower[k] < INFINITY else 0), data.upper[k])
        answer.x[k] = answer.x[k] if answer.x[k] > -INFINITY else 0
    answer.measure(None)
    memset(answer.z, 0, data.n * sizeof(double))
    answer.primal = INFINITY
    cdef QPResult result = present(answer, Status.infeasible, Report(), budget)
    subject = f"variable {j}" if j < data.n else f"row {j - data.n}"
    result.own_message = (f"The bounds of {subject} are crossed: no value lies between {data.lower[j]:.17g} "
                          f"and {data.upper[j]:.17g}; correct them.")
    return result
