"""Rows that may be violated at a price."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs

import functools

import numpy as np

from sqic_py.qp.input.convert import working_set_array
from sqic_py.qp.records import Status, changed_progress
from sqic_py.qp.result import replace, solution_to_start_from

from sqic_py.core.types cimport Index
from sqic_py.linalg.exchange cimport new_array
from sqic_py.linalg.sparse cimport column_dot
from sqic_py.qp.input.data cimport with_unit_columns
from sqic_py.qp.input.vectors cimport read_point
from sqic_py.qp.integer.search cimport solve_session
from sqic_py.qp.solving.session cimport make_session, split_warm_start

cnp.import_array()

cdef tuple INTERRUPTED = (Status.iteration_limit, Status.time_limit, Status.stopped)


cdef int check_weight_count(weights, Py_ssize_t m) except -1:
    if weights is not None and type(weights) is not float and len(weights) != m:
        raise ValueError(f"soft has length {len(weights)}, but there are {m} rows")
    return 0


cdef inline double weight_of(weights, Index i) except -1:
    return weights if type(weights) is float else (<double*>cnp.PyArray_DATA(weights))[i]


cdef bint is_exact(Session hard, QPResult result, weights) except -1:
    cdef Index i
    cdef const double* y = <double*>cnp.PyArray_DATA(result.y)
    # Convexity on the equalities says nothing once they are soft.
    if result.status is not Status.solved or result.minimizer == "global" and hard.model.is_known_nonconvex():
        return result.status is Status.unbounded
    for i in range(hard.data.m):
        if fabs(y[i]) >= weight_of(weights, i):
            return False
    return True


cdef object shortfalls(Data data, x):
    """By row: how far below its lower bound, or minus how far above its upper one."""
    cdef Index i
    cdef double value
    cdef cnp.ndarray point = new_array(data.c, data.n), result = new_array(data.c + data.n, data.m)
    read_point(x, "x0", data.n, <double*>cnp.PyArray_DATA(point))
    for i in range(data.m):
        value = column_dot(&data.rows, i, <double*>cnp.PyArray_DATA(point))
        (<double*>cnp.PyArray_DATA(result))[i] = min(max(value, data.lower[data.n + i]), data.upper[data.n + i]) - value
    return result


cdef inline object rows_of(columns):
    return np.maximum(columns, ~columns)


cdef int refresh(SoftRows s, Data data, weights) except -1:
    cdef Index n = data.n
    lower, upper = new_array(data.lower, data.size), new_array(data.upper, data.size)
    soft = weights < INFINITY
    columns = np.concatenate([np.flatnonzero(soft & (lower[n:] > -INFINITY)),
                              ~np.flatnonzero(soft & (upper[n:] < INFINITY))])
    if (s.elastic is None or s.elastic.data.m != data.m or s.elastic.data.n != n + columns.size
            or not np.array_equal(columns, s.columns)):
        s.elastic = make_session(with_unit_columns(data, columns))
    elif s.origin is not data:
        s.elastic = s.elastic.with_matrices(with_unit_columns(data, columns), False)
    s.origin, s.columns = data, columns
    if s.elastic.data.update_vectors(
            np.concatenate([new_array(data.c, n), weights[rows_of(columns)]]), lower[n:], upper[n:],
            np.concatenate([lower[:n], np.zeros(columns.size)]),
            np.concatenate([upper[:n], np.full(columns.size, INFINITY)])):
        s.elastic.note_new_vectors()
    return 0


cdef tuple extended_start(SoftRows s, Data data, x0, warm_start):
    """The elastic columns take up the violation."""
    x0, y, sides = split_warm_start(data, x0, warm_start)
    amounts = np.zeros(s.columns.size)
    if x0 is not None:
        amounts = np.maximum(shortfalls(data, x0)[rows_of(s.columns)] * np.where(s.columns < 0, -1, 1), 0)
        x0 = np.concatenate([np.ravel(x0).astype(float), amounts])
    if sides is not None:
        sides = np.insert(working_set_array(sides, data.size), data.n, np.where(amounts > 0, 0, -1))
    return (x0, sides) if y is None else (None, solution_to_start_from(x0, y, sides))


def call_without_elastics(callback, n, progress):
    return callback(changed_progress(progress, x=progress.x[:n]))


cdef dict options_after(Options options, QPResult first, Index n):
    cdef dict changes = {}
    if options.callback is not None:
        changes["callback"] = functools.partial(call_without_elastics, options.callback, n)
    if first is not None and options.time_limit < INFINITY:
        changes["time_limit"] = max(options.time_limit - first.info["seconds"], 0)
    if first is not None and options.given.get("max_iter") is not None:
        changes["max_iter"] = max(options.max_iter - first.iterations, 0)
    return changes


cdef QPResult without_elastics(SoftRows s, Data data, QPResult result, QPResult first):
    cdef Index n = data.n, end = n + s.columns.size
    x, is_used = result.x[:n].copy(), np.bincount(rows_of(s.columns), result.x[n:], data.m) > 0
    result = replace(
        result, x=x, z=result.z[:n].copy(), ray=None if result.ray is None else result.ray[:n].copy(),
        working_set=np.concatenate([result.working_set[:n], result.working_set[end:]]),
        violation=abs(shortfalls(data, x)) * is_used, message=result.own_message,
        iterations=result.iterations + (0 if first is None else first.iterations))
    if first is not None:
        result.info["seconds"] += first.info["seconds"]
        result.info["factorizations"] += first.info["factorizations"]
    return result


@cython.final
cdef class SoftRows:
    cdef QPResult solve(self, Session hard, Options options, x0, warm_start):
        cdef Data data = hard.data
        cdef QPResult result, first = None
        check_weight_count(options.soft, data.m)
        if not (self.is_needed or self.is_forced or data.integrality is not None):
            first, self.answered = hard.solve(options, x0, warm_start), hard
            if is_exact(hard, first, options.soft):
                return first
        weights = np.broadcast_to(options.soft, data.m)
        if first is not None and first.status in INTERRUPTED:
            violation = abs(shortfalls(data, first.x)) * (weights < INFINITY)
            return replace(first, violation=violation,
                           objective=first.objective + weights[violation > 0] @ violation[violation > 0])
        if first is not None and first.success and not hard.model.is_known_nonconvex():
            x0, warm_start = None, first
        refresh(self, data, weights)
        x0, warm_start = extended_start(self, data, x0, warm_start)
        options, self.elastic.offset = options.overridden(options_after(options, first, data.n)), hard.offset
        result = solve_session(self.elastic, options, x0, warm_start)
        result, self.answered = without_elastics(self, data, result, first), self.elastic
        self.is_needed = not result.success or result.violation.any()
        return result

    cdef SoftRows copy(self):
        cdef SoftRows twin = SoftRows()
        twin.elastic = None if self.elastic is None else self.elastic.copy()
        twin.columns, twin.is_needed = self.columns, self.is_needed
        return twin
