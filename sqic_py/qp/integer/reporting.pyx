"""From the end of a search to the user's result."""

from libc.math cimport INFINITY
from libc.string cimport memset

import numpy as np

from sqic_py.qp.records import Status
from sqic_py.qp.result import INFO_KEYS
from sqic_py.qp.solving.reporting import STATUSES

from sqic_py.core.types cimport Index
from sqic_py.linalg.exchange cimport new_array
from sqic_py.model.evaluation cimport objective_at
from sqic_py.qp.input.data cimport relaxed_copy
from sqic_py.qp.input.options cimport nested_options
from sqic_py.qp.solving.session cimport make_session

NO_WHOLE_POINT = "No point with the required integrality satisfies the constraints, though the relaxation may have one."
ENDLESS = "The search found no end among integer variables that have no bounds, so it gave up; give them bounds."
UNDECIDED = ("Some of the problems with the integers fixed could not be solved, so the gap stays open; rescale the "
             "data so that its entries are nearer to one.")


cdef QPResult relaxed_verdict(Data data, FixedProblem incumbent):
    """The relaxation's result if that proves it infeasible, or else None."""
    cdef Data relaxed = relaxed_copy(data)
    cdef Index j
    for j in np.flatnonzero(data.integrality >= 2):
        relaxed.lower[j], relaxed.upper[j] = min(relaxed.lower[j], 0.0), max(relaxed.upper[j], 0.0)
    relaxed.shape_matrix(&relaxed.H, data.n, data.n, 0)
    memset(relaxed.c, 0, data.n * sizeof(double))
    relaxed.find_norms()
    cdef double seconds = incumbent.options.time_limit - incumbent.budget.elapsed()
    cdef QPResult result = make_session(relaxed).solve(nested_options(incumbent.options, seconds), None, None)
    return result if result.status is Status.infeasible else None


cdef QPResult without_point(Data data):
    cdef QPResult result = QPResult.__new__(QPResult)
    lower, upper = new_array(data.lower, data.n), new_array(data.upper, data.n)
    result.x, result.y, result.z = np.nan_to_num(np.clip(0, lower, upper)), np.zeros(data.m), np.zeros(data.n)
    result.working_set, result.details = np.zeros(data.size, np.int8), dict.fromkeys(INFO_KEYS)
    result.primal_residual = result.dual_residual = result.gap_residual = INFINITY
    return result


cdef QPResult report_search(Data data, FixedProblem incumbent, ray, Ending ending):
    cdef bint has_point = incumbent.objective < INFINITY, is_complete = ending.outcome == Outcome.OPTIMAL
    cdef QPResult result = incumbent.result() if has_point else None
    if is_complete and ending.bound == INFINITY and not has_point:
        result = relaxed_verdict(data, incumbent)
        if result is None:
            result = without_point(data)
            result.status, result.own_message = Status.infeasible, NO_WHOLE_POINT
    elif has_point and ray is not None:
        result.status, result.ray, result.objective = Status.unbounded, ray, objective_at(data, incumbent.x)
    elif not (is_complete and has_point and incumbent.objective <= incumbent.limit()):
        result = result or without_point(data)
        result.status = (Status.objective_limit if is_complete else Status.node_limit
                         if ending.outcome == Outcome.OVER_BUDGET else STATUSES.get(ending.outcome))
        if ending.outcome == Outcome.TROUBLE:
            result.status = Status.node_limit if ending.is_endless else Status.numerical_error
            result.own_message = ENDLESS if ending.is_endless else UNDECIDED
    if not has_point:
        result.objective = INFINITY
    result.minimizer = "global" if result.status is Status.solved else None
    result.bound, result.iterations = min(ending.bound, result.objective), ending.iterations
    result.details = result.info | {
        "method": "branch_and_bound", "nodes": ending.nodes, "incumbents": incumbent.count, "fallbacks": (),
        "factorizations": incumbent.budget.factorizations, "seconds": incumbent.budget.elapsed()}
    return result
