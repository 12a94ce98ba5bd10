"""Rows, variables and single entries that are added, removed or changed between two solves."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY

import numpy as np

from sqic_py.qp.input import mistakes
from sqic_py.qp.input.convert import integrality_codes

from sqic_py.core.types cimport NONE, Matrix, no_matrix, nonzeros, push
from sqic_py.linalg.triplets cimport Placement, push_triplet
from sqic_py.qp.input.axis cimport serial_at
from sqic_py.qp.input.data cimport empty_rows
from sqic_py.qp.input.matrices cimport read_columns, read_entries, read_hessian_columns, require_finite
from sqic_py.qp.input.vectors cimport SCALAR, as_vector, copy_vector, length_of, read_entry

cnp.import_array()

cdef tuple NAMES = ("c", "lb", "ub", "l", "u")


cdef inline double absent_from(int part) noexcept:
    return 0 if part == COST else -INFINITY if part == LB or part == L else INFINITY


cdef inline double* vector_of(Data data, int part) noexcept:
    if part == COST:
        return data.c
    return (data.lower if part == LB or part == L else data.upper) + (data.n if part >= L else 0)


cdef int stage(Edits edits, int part, source, Index count) except -1:
    """Puts the values of new members just beyond the end of their list."""
    cdef Pool* pool = &edits.values[part]
    vector = as_vector(None if source is Ellipsis else source, NAMES[part], absent_from(part))
    if length_of(vector) != SCALAR and length_of(vector) != count:
        rule = "l and u must have one entry for each new row, and A has" if part >= L else "c has length"
        raise ValueError(f"{NAMES[part]} has length {length_of(vector)}, but {rule} {count}")
    edits.reserve(pool, count)
    return copy_vector(vector, NAMES[part], count, absent_from(part), pool.value + pool.count)


cdef void commit(Edits edits, int part, Index first, Index count) noexcept:
    cdef Index k
    cdef Pool* pool = &edits.values[part]
    for k in range(count):
        push(pool, first + k, pool.value[pool.count] * (edits.sense if part == COST else 1))


cdef void push_block(Triplets triplets, const Matrix* M, bint is_transpose, Axis rows, Index top, Axis columns,
                     Index left, double factor) noexcept:
    """The block's first entry is at the position (top, left)."""
    cdef Index j, k, row, column
    for j in range(M.columns):
        for k in range(M.start[j], M.start[j + 1]):
            row, column = (j, M.index[k]) if is_transpose else (M.index[k], j)
            push_triplet(triplets, serial_at(rows, top + row), serial_at(columns, left + column), factor * M.value[k])


cdef bint has_long_sides(Edits edits, l, u) except -1:
    """Whether l and u bound the variables too. One that comes in full beside a dict decides for both."""
    for name, side in (("l", l), ("u", u)):
        length = SCALAR if is_entries(side) else length_of(as_vector(side, name, INFINITY))
        if length != SCALAR:
            return length != edits.rows.count
    return edits.data.long_form and not edits.changes_shape


cdef object rows_without_entries(l, u, names):
    """Scalar bounds give one row, or one for each name."""
    if length_of(as_vector(l, "l", -INFINITY)) == length_of(as_vector(u, "u", INFINITY)) == SCALAR:
        return np.zeros((1 if names is None else len(names), 0))
    return empty_rows(l, u)


cdef tuple locate(Edits edits, int part, key, bint is_long):
    """The part and the serial number. Where l and u bound the variables too, those come first."""
    cdef Axis variables = edits.variables, rows = edits.rows
    cdef str name = NAMES[part]
    if part < L or not is_long or rows.knows(key):
        return part, (variables if part < L else rows).find(key, name)
    if isinstance(key, str):
        return part - L + LB, variables.find(key, name)
    cdef Index j = (<Axis>Axis("bound", "", edits.data.size, None)).find(key, name)
    return (part - L + LB, j) if j < variables.count else (part, j - variables.count)


cdef void merge_values(Edits edits, int part, Placement members, Data result) noexcept:
    cdef Index k
    cdef const double* old = vector_of(edits.data, part)
    cdef const Pool* pool = &edits.values[part]
    cdef double* new = vector_of(result, part)
    for k in range(edits.data.n if part < L else edits.data.m):
        if members.place[k] != NONE:
            new[members.place[k]] = old[k]
    for k in range(pool.count):
        if members.place[pool.index[k]] != NONE:
            new[members.place[pool.index[k]]] = pool.value[k]


cdef object merged_integrality(Edits edits):
    cdef Index k
    if edits.data.integrality is None and not edits.kinds:
        return None
    codes = np.zeros(edits.variables.issued, np.int8)
    for first, part in [(0, edits.data.integrality), *edits.kinds]:
        if part is not None:
            codes[first:first + len(part)] = part
    return integrality_codes(codes[[serial_at(edits.variables, k) for k in range(edits.variables.count)]],
                             edits.variables.count)


@cython.final
cdef class Edits(Owner):
    def __cinit__(self, Data data, tuple variable_names=None, tuple row_names=None, bint maximize=False):
        self.data, self.sense, self.A, self.H = data, -1 if maximize else 1, Triplets(), Triplets()
        self.kinds = []
        self.variables, self.rows = Axis("variable", "x", data.n, variable_names), Axis("row", "r", data.m, row_names)

    cdef int add_rows(self, A, l, u, names, labels) except -1:
        cdef Owner temporary = Owner()
        cdef Matrix given = no_matrix()
        cdef Index n = self.variables.count, m = self.rows.count, first = self.rows.issued
        if A is None:
            A = () if n else rows_without_entries(l, u, names)
        cdef bint is_transpose = read_entries(temporary, A, "A", n, &given)
        cdef Index count = given.columns if is_transpose else given.rows
        cdef Index width = given.rows if is_transpose else given.columns
        if width != n:
            raise ValueError(f"A has shape ({count}, {width}), but there are {n} variables")
        require_finite(&given, is_transpose, "A")
        stage(self, L, l, count)
        stage(self, U, u, count)
        names = self.rows.new_names(count, names, labels)
        if l is None and u is None and count:
            mistakes.warn_of_free_rows()
        self.A.make_room(nonzeros(&given))

        self.rows.append(count, names)
        push_block(self.A, &given, is_transpose, self.rows, m, self.variables, 0, 1)
        commit(self, L, first, count)
        commit(self, U, first, count)
        self.changes_shape = True
        return 0

    cdef int add_variables(self, c, A, H, lb, ub, integrality, names, labels, triangle) except -1:
        cdef Owner temporary = Owner()
        cdef Matrix columns = no_matrix(), top = no_matrix(), corner = no_matrix()
        cdef Axis variables = self.variables
        cdef Index n = variables.count, first = variables.issued
        cdef bint is_transpose = False
        if c is None or c is Ellipsis:
            raise TypeError(f"c must be a vector, not {c}")
        c = as_vector(c, "c", 0)
        names = variables.new_names(cnp.PyArray_SIZE(c), names, labels)
        cdef Index count = <Index>cnp.PyArray_SIZE(c)
        integrality = None if integrality is None else integrality_codes(integrality, count)
        stage(self, COST, c, count)
        stage(self, LB, lb, count)
        stage(self, UB, ub, count)
        if A is not None:
            is_transpose = read_columns(temporary, A, "A", self.rows.count, count, &columns)
            self.A.make_room(nonzeros(&columns))
        if H is not None:
            read_hessian_columns(temporary, H, n, count, triangle, &top, &corner)
            self.H.make_room(2 * <Py_ssize_t>nonzeros(&top) + nonzeros(&corner))

        variables.append(count, names)
        push_block(self.A, &columns, is_transpose, self.rows, 0, variables, n, 1)
        push_block(self.H, &top, False, variables, 0, variables, n, self.sense)
        push_block(self.H, &top, True, variables, n, variables, 0, self.sense)
        push_block(self.H, &corner, False, variables, n, variables, n, self.sense)
        if integrality is not None:
            self.kinds.append((first, integrality))
        for part in (COST, LB, UB):
            commit(self, part, first, count)
        self.changes_shape = True
        return 0

    cdef int remove(self, Axis axis, selection, str argument) except -1:
        axis.remove(selection, argument)
        self.changes_shape = True
        return 0

    cdef list read_dicts(self, c, lb, ub, l, u):
        cdef list entries = []
        cdef int part
        cdef bint is_long = (is_entries(l) or is_entries(u)) and has_long_sides(self, l, u)
        for part, given in enumerate((c, lb, ub, l, u)):
            for key, value in given.items() if is_entries(given) else ():
                place = locate(self, part, key, is_long)
                entries.append((*place, read_entry(value, NAMES[part], key, absent_from(part))))
        return entries

    cdef int set_entries(self, list entries) except -1:
        cdef int part
        cdef Index serial
        cdef double value
        for part in range(PARTS):
            self.reserve(&self.values[part], len(entries))
        for part, serial, value in entries:
            push(&self.values[part], serial, value * (self.sense if part == COST else 1))
        return 0

    cdef bint is_empty(self) noexcept:
        cdef int part
        for part in range(PARTS):
            if self.values[part].count:
                return False
        return not self.changes_shape

    cdef bint write_values(self) noexcept:
        cdef bint changed = False
        cdef Index k
        cdef int part
        cdef double* vector
        cdef Pool* pool
        for part in range(PARTS):
            vector, pool = vector_of(self.data, part), &self.values[part]
            for k in range(pool.count):
                changed |= vector[pool.index[k]] != pool.value[k]
                vector[pool.index[k]] = pool.value[k]
            pool.count = 0
        return changed

    cdef Data merged(self, Index* place):
        cdef Owner temporary = Owner()
        cdef Placement variables = self.variables.placement(temporary), rows = self.rows.placement(temporary)
        cdef Data old = self.data, data = Data.__new__(Data)
        cdef Index j
        cdef int part
        data.allocate(variables.after, rows.after)
        self.A.merge(&old.A, rows, variables, False, data, &data.A)
        self.A.merge(&old.rows, variables, rows, True, data, &data.rows)
        self.H.merge(&old.H, variables, variables, False, data, &data.H)
        for part in range(PARTS):
            merge_values(self, part, variables if part < L else rows, data)
        for j in range(old.n):
            place[j] = variables.place[j]
        for j in range(old.m):
            place[old.n + j] = NONE if rows.place[j] == NONE else data.n + rows.place[j]
        data.has_A, data.long_form = old.has_A or rows.before > 0, old.long_form and not self.changes_shape
        data.integrality = merged_integrality(self)
        data.find_norms()
        return data

    cdef int start_from(self, Data data) except -1:
        cdef int part
        self.variables.renumber()
        self.rows.renumber()
        self.data, self.changes_shape, self.kinds = data, False, []
        self.A.count = self.H.count = 0
        for part in range(PARTS):
            self.values[part].count = 0
        return 0
