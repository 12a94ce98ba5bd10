"""The problem of a `QPSolver`, through its updates, edits, copies and pickles."""

cimport cython
cimport numpy as cnp

import functools

import numpy as np
import scipy.sparse as sp

from sqic_py.qp.description import Description
from sqic_py.qp.input.labels import align_columns, align_labels
from sqic_py.qp.input.patterns import DENSE, pattern_of
from sqic_py.qp.result import check_version

from sqic_py.core.types cimport Index, nonzeros
from sqic_py.qp.input.axis cimport Axis, serial_at
from sqic_py.qp.input.data cimport empty_rows, read_data
from sqic_py.qp.input.edits cimport L
from sqic_py.qp.input.labelled cimport any_labelled
from sqic_py.qp.input.options cimport default_options, with_aligned_weights
from sqic_py.qp.input.vectors cimport as_vector, length_of
from sqic_py.qp.soft cimport check_weight_count
from sqic_py.qp.solving.session cimport make_session

cnp.import_array()

FORMAT_VERSION = 1
# A release that knows no descriptions must refuse these: it would minimize what is to be maximized.
DESCRIBED_FORMAT_VERSION = 2

cdef object PLAIN = Description()


cdef inline object pattern_as_given(matrix):
    return DENSE if cnp.PyArray_CheckExact(matrix) else None if matrix is None else pattern_of(matrix)


cdef inline object pattern_once_edited(pattern):
    return DENSE if pattern is None or pattern == DENSE else ...


cdef inline object whole(part):
    """A dict holds single entries, and leaves the vector as a whole alone."""
    return ... if isinstance(part, dict) else part


cdef Edits editor(KeptProblem kept):
    if kept.edits is None:
        description = kept.description or PLAIN
        kept.edits = Edits(kept.session.data, description.variable_names, description.row_names, description.maximize)
    return kept.edits


cdef Options with_carried_weights(Options options, Axis rows):
    """New rows are hard, unless one weight makes all rows soft."""
    cdef Index k
    if options.soft is None or type(options.soft) is float:
        return options
    weights = np.append(options.soft, np.full(rows.issued - len(options.soft), np.inf))
    return options.overridden({"soft": weights[[serial_at(rows, k) for k in range(rows.count)]]})


cdef object weights_with(KeptProblem kept, dict entries):
    cdef Axis rows = editor(kept).rows
    weights = np.broadcast_to(np.inf if kept.options.soft is None else kept.options.soft, rows.count).tolist()
    for key, weight in entries.items():
        weights[rows.find(key, "soft")] = np.inf if weight is None else weight
    return weights


cdef int replace_parts(KeptProblem kept, H, c, A, l, u, lb, ub, soft, list entries) except -1:
    cdef Data data = kept.session.data
    cdef Options options = kept.options if soft is Ellipsis else kept.options.overridden({"soft": soft})
    description, given_H = kept.description, H
    if description is not None or any_labelled(H, c, A, l, u, lb, ub):
        description, (H, c, A, l, u, lb, ub) = (description or PLAIN).updated(
            data.n, data.m, options.triangle, H, c, A, l, u, lb, ub)
        options = with_aligned_weights(options, soft, description.row_names)
    if H is Ellipsis and A is Ellipsis:
        check_weight_count(options.soft, data.m)
        if data.update_vectors(c, l, u, lb, ub):
            kept.session.note_new_vectors()
    else:
        data = read_data(data, H, c, A, l, u, lb, ub, options.triangle)
        check_weight_count(options.soft, data.m)
        if data.m == 0 and any([entry[0] >= L for entry in entries or ()]):
            raise ValueError("A has no rows, so l and u have no entries to change")
        kept.session = kept.session.with_matrices(data, H is Ellipsis)
        kept.H_pattern = kept.H_pattern if H is Ellipsis else pattern_as_given(given_H)
        kept.A_pattern = kept.A_pattern if A is Ellipsis else pattern_as_given(A)
    if kept.edits is not None and (data is not kept.edits.data or description != kept.description):
        kept.edits = None
    kept.description, kept.options = description, options
    return 0


cdef object minimize(KeptProblem kept, Options options, x0, warm_start):
    if options.soft is None:
        result = kept.session.solve(options, x0, warm_start)
        kept.answered, kept.optimum = kept.session, None
        return result
    if kept.soft is None:
        kept.soft = SoftRows()
    result = kept.soft.solve(kept.session, options, x0, warm_start)
    kept.answered, kept.optimum = kept.soft.answered, None
    return result


def _minimize_with(KeptProblem kept, *, x0, warm_start, **options):
    return minimize(kept, kept.options.overridden(options), x0, warm_start)


@cython.final
cdef class KeptProblem:
    cdef Data current(self):
        cdef Edits edits = self.edits
        if edits is not None and edits.changes_shape:
            self.session, self.options = self.session.edited(edits), with_carried_weights(self.options, edits.rows)
            edits.start_from(self.session.data)
            if edits.variables.names is not None or edits.rows.names is not None:
                self.description = (self.description or PLAIN)._replace(
                    variable_names=edits.variables.present_names(), row_names=edits.rows.present_names())
        elif edits is not None and edits.write_values():
            self.session.note_new_vectors()
        return self.session.data

    cdef object solve(self, dict options, x0, warm_start):
        cdef Data data = self.current()
        if self.description is None:
            return minimize(self, self.options.overridden(options), x0, warm_start)
        return self.description.solve(
            functools.partial(_minimize_with, self), (data.n, data.m, nonzeros(&data.H), nonzeros(&data.A)),
            self.options.given | options | {"x0": x0, "warm_start": warm_start})

    cdef int update(self, H, c, A, l, u, lb, ub, soft) except -1:
        cdef list entries = None
        cdef bint replaces = H is not ... or A is not ... or soft is not ..., has_entries = False
        for vector in (c, l, u, lb, ub):
            replaces, has_entries = replaces or whole(vector) is not ..., has_entries or isinstance(vector, dict)
        if replaces:
            self.current()
        if has_entries:
            entries = editor(self).read_entries(c, lb, ub, l, u)
        if replaces:
            replace_parts(self, H, whole(c), A, whole(l), whole(u), whole(lb), whole(ub),
                          weights_with(self, soft) if isinstance(soft, dict) else soft, entries)
        if entries:
            editor(self).set_entries(entries)
        self.answered = None
        return 0

    cdef int add_rows(self, A, l, u, names) except -1:
        cdef Edits edits = editor(self)
        variables = labels = None
        if any_labelled(None, None, A, l, u, None, None):
            _, _, A, l, u, _, _, _, variables, labels = align_labels(
                None, None, A, l, u, None, None, variable_names=edits.variables.present_names())
        edits.add_rows(A, l, u, names, labels)
        if variables is not None and edits.variables.names is None:
            edits.variables.give_names(variables)
        self.A_pattern, self.answered = pattern_once_edited(self.A_pattern), None
        return 0

    cdef int add_variables(self, c, A, H, lb, ub, names) except -1:
        cdef Edits edits = editor(self)
        labels = None
        if any_labelled(H, c, A, None, None, lb, ub):
            parts = {"c": c, "A": A, "H": H, "lb": lb, "ub": ub}
            labels = align_columns(parts, edits.variables.present_names(), edits.rows.present_names())
            c, A, H, lb, ub = parts.values()
        edits.add_variables(c, A, H, lb, ub, names, labels, self.options.triangle)
        note_other_variables(self, H is not None)
        return 0

    cdef int remove_rows(self, rows) except -1:
        editor(self).remove(self.edits.rows, rows, "rows")
        self.A_pattern, self.answered = pattern_once_edited(self.A_pattern), None
        return 0

    cdef int remove_variables(self, columns) except -1:
        editor(self).remove(self.edits.variables, columns, "columns")
        note_other_variables(self, False)
        return 0

    cdef KeptProblem copy(self):
        cdef KeptProblem twin = KeptProblem.__new__(KeptProblem)
        self.current()
        twin.session, twin.options, twin.description = self.session.copy(), self.options, self.description
        twin.H_pattern, twin.A_pattern = self.H_pattern, self.A_pattern
        twin.soft = None if self.soft is None else self.soft.copy()
        return twin

    cdef dict export_state(self):
        cdef Data data = self.current()
        problem = data.export()
        for name in "HA":
            # Plain arrays outlive changes to SciPy's classes.
            problem[name] = (problem[name].data, problem[name].indices, problem[name].indptr)
        state = {"version": FORMAT_VERSION, "problem": problem, "long_form": data.long_form, "has_A": data.has_A,
                 "options": dict(self.options.given), "point": self.session.export_point(),
                 "patterns": (self.H_pattern, self.A_pattern)}
        if self.description is not None:
            state.update(version=DESCRIBED_FORMAT_VERSION, description=self.description._asdict())
        return state


cdef int note_other_variables(KeptProblem kept, bint has_curvature) except -1:
    if has_curvature or kept.H_pattern is not None:
        kept.H_pattern = pattern_once_edited(kept.H_pattern)
    if kept.A_pattern is not None:
        kept.A_pattern = pattern_once_edited(kept.A_pattern)
    kept.answered = None
    return 0


cdef KeptProblem keep_problem(H, c, A, l, u, lb, ub, description, Options options):
    cdef KeptProblem kept = KeptProblem.__new__(KeptProblem)
    if A is None and c is not None:
        c = as_vector(c, "c", 0)
        if length_of(c) == 0:
            A = empty_rows(l, u)
    cdef Data data = read_data(None, H, c, A, l, u, lb, ub, options.triangle)
    check_weight_count(options.soft, data.m)
    kept.session, kept.options = make_session(data), options
    kept.H_pattern, kept.A_pattern = pattern_as_given(H), pattern_as_given(A)
    kept.description = None if description is None or description == PLAIN else description
    return kept


cdef KeptProblem import_state(state):
    is_described = isinstance(state, dict) and "description" in state
    check_version(state, "QPSolver", DESCRIBED_FORMAT_VERSION if is_described else FORMAT_VERSION)
    p = state["problem"]
    n, m = len(p["c"]), len(p["l"])
    H, A = sp.csc_matrix(p["H"], shape=(n, n)), sp.csc_matrix(p["A"], shape=(m, n))
    cdef Data data = read_data(None, H, p["c"], A, p["l"], p["u"], p["lb"], p["ub"], None)
    cdef KeptProblem kept = KeptProblem.__new__(KeptProblem)
    data.long_form, data.has_A = state["long_form"], m > 0 or state["has_A"]
    kept.options, kept.session = default_options().overridden(state["options"]), make_session(data)
    kept.description = Description(**state["description"]) if is_described else None
    kept.H_pattern, kept.A_pattern = state.get("patterns", (..., ...))
    if state["point"] is not None:
        x, y, working_set = state["point"]
        kept.session.adopt_point(x, y, working_set)
    return kept
