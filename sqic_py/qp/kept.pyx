"""The problem of a `QPSolver`, through its updates, edits, copies and pickles."""

cimport cython
cimport numpy as cnp

import functools

import numpy as np
import scipy.sparse as sp

from sqic_py.qp.description import Description
from sqic_py.qp.input.convert import integrality_codes
from sqic_py.qp.input.labels import align_columns, align_rows, aligned_vector, given_names
from sqic_py.qp.input.patterns import DENSE, pattern_of
from sqic_py.qp.result import check_version

from sqic_py.core.types cimport Index, nonzeros
from sqic_py.qp.input.axis cimport Axis, serial_at
from sqic_py.qp.input.data cimport empty_rows, read_data
from sqic_py.qp.input.edits cimport L, is_entries
from sqic_py.qp.input.labelled cimport any_labelled, is_labelled
from sqic_py.qp.input.options cimport default_options, with_aligned_weights
from sqic_py.qp.input.vectors cimport as_vector, length_of
from sqic_py.qp.integer.search cimport solve_session
from sqic_py.qp.soft cimport check_weight_count
from sqic_py.qp.solving.session cimport make_session

cnp.import_array()

FORMAT_VERSION = 1
# A release that knows no descriptions must refuse these: it would minimize what is to be maximized.
DESCRIBED_FORMAT_VERSION = 2
# And one that knows no integers these.
INTEGER_FORMAT_VERSION = 3

cdef object PLAIN = Description()


cdef inline object pattern_as_given(matrix):
    return DENSE if cnp.PyArray_CheckExact(matrix) else None if matrix is None else pattern_of(matrix)


cdef inline object pattern_once_edited(pattern):
    return DENSE if pattern is None or pattern == DENSE else ...


cdef inline object whole(part):
    """A dict holds single entries, and leaves the vector as a whole alone."""
    return ... if is_entries(part) else part


cdef Edits editor(KeptProblem kept):
    if kept.edits is None:
        description = kept.description or PLAIN
        kept.edits = Edits(kept.session.data, description.variable_names, description.row_names, description.maximize)
    return kept.edits


cdef int adopt_labels(Axis axis, labels) except -1:
    """The first labels that an edit brings become names, so that later edits are aligned with them."""
    if labels is not None and axis.names is None and len(labels) == axis.count:
        axis.give_names(labels)
    return 0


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


cdef object read_integrality(KeptProblem kept, given):
    cdef Data data = kept.session.data
    if not is_entries(given):
        return integrality_codes(aligned_vector(given, "integrality", (kept.description or PLAIN).variable_names),
                                 data.n)
    codes = [0] * data.n if data.integrality is None else data.integrality.tolist()
    for key, code in given.items():
        codes[editor(kept).variables.find(key, "integrality")] = code
    return integrality_codes(codes, data.n)


cdef int set_integrality(KeptProblem kept, codes) except -1:
    if not np.array_equal(codes, kept.session.data.integrality):
        kept.session.data.integrality, kept.soft = codes, None
        kept.session.note_new_vectors()
    return 0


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
    kept.inherited = None
    if options.soft is None:
        result = solve_session(kept.session, options, x0, warm_start)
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
        self.session.offset = -self.description.offset if self.description.maximize else self.description.offset
        return self.description.solve(
            functools.partial(_minimize_with, self), (data.n, data.m, nonzeros(&data.H), nonzeros(&data.A)),
            self.options.given | options | {"x0": x0, "warm_start": warm_start})

    cdef int update(self, H, c, A, l, u, lb, ub, integrality, soft) except -1:
        cdef list entries = None
        if is_entries(soft) and not soft:
            soft = ...
        cdef bint replaces = H is not ... or A is not ... or soft is not ..., has_entries = False
        for vector in (c, l, u, lb, ub):
            replaces, has_entries = replaces or whole(vector) is not ..., has_entries or is_entries(vector)
        if replaces or integrality is not ...:
            self.current()
        if integrality is not ...:
            integrality = read_integrality(self, integrality)
        if has_entries:
            entries = editor(self).read_dicts(c, lb, ub, l, u)
        if replaces:
            replace_parts(self, H, whole(c), A, whole(l), whole(u), whole(lb), whole(ub),
                          weights_with(self, soft) if is_entries(soft) else soft, entries)
        if integrality is not ...:
            set_integrality(self, integrality)
        if entries:
            editor(self).set_entries(entries)
        self.answered = None
        return 0

    cdef int add_rows(self, A, l, u, names) except -1:
        cdef Edits edits = editor(self)
        names, labels, variables = given_names(names), None, None
        if any_labelled(None, None, A, l, u, None, None):
            parts = {"A": A, "l": l, "u": u}
            labels, variables = align_rows(parts, names, edits.variables.present_names() if is_labelled(A) else None)
            A, l, u = parts.values()
        edits.add_rows(A, l, u, names, labels)
        adopt_labels(edits.variables, variables)
        self.A_pattern, self.answered = pattern_once_edited(self.A_pattern), None
        return 0

    cdef int add_variables(self, c, A, H, lb, ub, integrality, names) except -1:
        cdef Edits edits = editor(self)
        names, labels, rows = given_names(names), None, None
        if any_labelled(H, c, A, None, None, lb, ub):
            parts = {"c": c, "A": A, "H": H, "lb": lb, "ub": ub}
            labels, rows = align_columns(parts, names, edits.variables.present_names() if is_labelled(H) else None,
                                         edits.rows.present_names() if is_labelled(A) else None)
            c, A, H, lb, ub = parts.values()
            integrality = aligned_vector(integrality, "integrality", names or labels)
        edits.add_variables(c, A, H, lb, ub, integrality, names, labels, self.options.triangle)
        adopt_labels(edits.rows, rows)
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
        if self.answered is not None and (self.inherited is not None or self.answered.is_solved()):
            twin.answered, twin.inherited = twin.session, self.inherited or self.answered.options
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
        if data.integrality is not None:
            state.update(version=INTEGER_FORMAT_VERSION, integrality=data.integrality.copy())
        return state


cdef int note_other_variables(KeptProblem kept, bint has_curvature) except -1:
    if has_curvature or kept.H_pattern is not None:
        kept.H_pattern = pattern_once_edited(kept.H_pattern)
    if kept.A_pattern is not None:
        kept.A_pattern = pattern_once_edited(kept.A_pattern)
    kept.answered = None
    return 0


cdef object implied_rows(c, A, l, u):
    return empty_rows(l, u) if A is None and length_of(as_vector(c, "c", 0)) == 0 else A


cdef KeptProblem keep_problem(H, c, A, l, u, lb, ub, integrality, description, Options options):
    cdef KeptProblem kept = KeptProblem.__new__(KeptProblem)
    A = implied_rows(c, A, l, u)
    cdef Data data = read_data(None, H, c, A, l, u, lb, ub, options.triangle)
    check_weight_count(options.soft, data.m)
    kept.session, kept.options = make_session(data), options
    kept.H_pattern, kept.A_pattern = pattern_as_given(H), pattern_as_given(A)
    kept.description = None if description is None or description == PLAIN else description
    if integrality is not None:
        data.integrality = read_integrality(kept, integrality)
    return kept


cdef KeptProblem import_state(state):
    is_described = isinstance(state, dict) and "description" in state
    version = DESCRIBED_FORMAT_VERSION if is_described else FORMAT_VERSION
    check_version(state, "QPSolver", INTEGER_FORMAT_VERSION if isinstance(state, dict) and "integrality" in state
                  else version)
    p = state["problem"]
    n, m = len(p["c"]), len(p["l"])
    H, A = sp.csc_matrix(p["H"], shape=(n, n)), sp.csc_matrix(p["A"], shape=(m, n))
    cdef Data data = read_data(None, H, p["c"], A, p["l"], p["u"], p["lb"], p["ub"], None)
    cdef KeptProblem kept = KeptProblem.__new__(KeptProblem)
    data.long_form, data.has_A = state["long_form"], m > 0 or state["has_A"]
    data.integrality = integrality_codes(state.get("integrality"), n)
    kept.options, kept.session = default_options().overridden(state["options"]), make_session(data)
    kept.description = Description(**state["description"]) if is_described else None
    kept.H_pattern, kept.A_pattern = state.get("patterns", (..., ...))
    if state["point"] is not None:
        x, y, working_set = state["point"]
        kept.session.adopt_point(x, y, working_set)
    return kept
