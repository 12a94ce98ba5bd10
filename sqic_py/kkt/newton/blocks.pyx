"""The Newton system with the blocks of second-order cones, brought to a diagonal D₂."""

cimport cython
from libc.math cimport INFINITY, M_SQRT1_2, copysign, fabs
from libc.string cimport memcpy, memset

from sqic_py.core.budget cimport charge
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport NONE, Matrix, nonzeros
from sqic_py.core.work cimport COPY_WORK
from sqic_py.linalg.dense cimport axpy, dot
from sqic_py.model.problem cimport is_fixed

cdef enum:
    AXIAL = 2   # rows of a turned block that lie along its axis and against it


cdef inline Index size_of(BlockSystem s, Index block) noexcept nogil:
    return s.start[block + 1] - s.start[block]


cdef int find_segments(BlockSystem s, Owner scratch) except -1:
    cdef const Matrix* A = &s.problem.A
    cdef Index b, j, k, last
    cdef Index* block_of = scratch.indices(s.problem.m)
    for b in range(s.count):
        for k in range(s.start[b], s.start[b + 1]):
            block_of[s.first + k] = b
    s.segments = <Segment*>s.resize(NULL, nonzeros(A) - s.problem.rows.start[s.first] + 1, sizeof(Segment))
    for j in range(A.columns):
        last = NONE
        for k in range(A.start[j], A.start[j + 1]):
            if A.index[k] >= s.first:
                if block_of[A.index[k]] != last:
                    last = block_of[A.index[k]]
                    s.segments[s.segment_count] = Segment(last, k, k, 0)
                    s.segment_count += 1
                s.segments[s.segment_count - 1].end = k + 1
    s.segments = <Segment*>s.resize(s.segments, s.segment_count + 1, sizeof(Segment))
    return 0


cdef Py_ssize_t choose_layouts(BlockSystem s, Owner scratch) except -1:
    """Each block gets the layout with fewer entries. Returns their number in the whole turned matrix."""
    cdef const Index* row_start = s.problem.rows.start + s.first
    cdef Index b, k, size, n = s.problem.n
    cdef Index* columns = scratch.indices(s.count)
    cdef Py_ssize_t filled, kept, entries = row_start[0]
    for k in range(s.segment_count):
        columns[s.segments[k].block] += 1
    s.turned_start[0] = s.first
    for b in range(s.count):
        size = size_of(s, b)
        filled = <Py_ssize_t>columns[b] * max(size - AXIAL, 0)
        kept = <Py_ssize_t>row_start[s.start[b + 1]] - row_start[s.start[b] + 1] + 3 * size
        s.free_variable[b], n = n if kept < filled else NONE, n + (kept < filled)
        s.turned_start[b + 1] = s.turned_start[b] + (size + 1 if kept < filled else max(size, <Index>AXIAL))
        entries += AXIAL * <Py_ssize_t>columns[b] + min(kept, filled)
    s.turned.allocate(n, s.turned_start[s.count])
    return entries


cdef inline Index append(Matrix* M, Index used, Index row, double value) noexcept:
    M.index[used], M.value[used] = row, value
    return used + 1


cdef Index lay_out_segment(BlockSystem s, Segment* segment, Index used) noexcept:
    cdef const Matrix* A = &s.problem.A
    cdef Index i, k, b = segment.block, head = s.first + s.start[b], row = s.turned_start[b]
    cdef bint is_kept = s.free_variable[b] != NONE
    segment.target = used
    for i in range(row, row + AXIAL if is_kept else s.turned_start[b + 1]):
        used = append(&s.turned.A, used, i, 1)
    for k in range(segment.first, segment.end if is_kept else 0):
        if A.index[k] > head:
            used = append(&s.turned.A, used, row + 1 + A.index[k] - head, A.value[k])
    return used


cdef int lay_out(BlockSystem s, Py_ssize_t entries, Owner scratch) except -1:
    cdef Problem p = s.problem, t = s.turned
    cdef Index b, i, j, k, used = 0, segment = 0
    t.shape_matrix(&t.A, t.m, t.n, entries)
    for j in range(p.n):
        for k in range(p.A.start[j], p.A.start[j + 1]):
            if p.A.index[k] >= s.first:
                break
            used = append(&t.A, used, p.A.index[k], p.A.value[k])
        while segment < s.segment_count and s.segments[segment].first < p.A.start[j + 1]:
            used, segment = lay_out_segment(s, s.segments + segment, used), segment + 1
        t.A.start[j + 1] = used
    for b in range(s.count):
        if s.free_variable[b] != NONE:
            for i in range(s.turned_start[b] + AXIAL, s.turned_start[b + 1]):
                used = append(&t.A, used, i, 1)
            t.A.start[s.free_variable[b] + 1] = used
    t.shape_matrix(&t.H, t.n, t.n, nonzeros(&p.H))
    memcpy(t.H.index, p.H.index, nonzeros(&p.H) * sizeof(Index))
    memcpy(t.H.value, p.H.value, nonzeros(&p.H) * sizeof(double))
    for j in range(t.n + 1):
        t.H.start[j] = p.H.start[min(j, p.n)]
    t.A.is_sorted = t.H.is_sorted = True
    t.complete()
    cdef Index* cursor = scratch.indices(t.m)
    s.mirror = s.indices(used)
    for k in range(used):
        i = t.A.index[k]
        s.mirror[k], cursor[i] = t.rows.start[i] + cursor[i], cursor[i] + 1
    return 0


cdef inline void put(BlockSystem s, Index entry, double value) noexcept nogil:
    s.turned.A.value[entry] = s.turned.rows.value[s.mirror[entry]] = value


cdef inline double reflection(const double* axis, Index size, double along, double last) noexcept nogil:
    """The multiple of the axis that the Householder reflection of the axis onto the last row takes from a tail."""
    return (along + copysign(1, axis[size - 1]) * last) / (1 + fabs(axis[size - 1]))


cdef void turn_segment(BlockSystem s, Segment segment) noexcept nogil:
    cdef const Matrix* A = &s.problem.A
    cdef Index i, k, b = segment.block, head_row = s.first + s.start[b], size = size_of(s, b)
    cdef const double* axis = s.axis + s.start[b]
    cdef double along = 0, head = A.value[segment.first] if A.index[segment.first] == head_row else 0
    for k in range(segment.first, segment.end):
        along += axis[A.index[k] - head_row] * A.value[k]
    put(s, segment.target, M_SQRT1_2 * (head + along))
    put(s, segment.target + 1, M_SQRT1_2 * (head - along))
    if s.free_variable[b] != NONE:
        return
    k = segment.end - 1
    cdef double value, share = reflection(axis, size, along, A.value[k] if A.index[k] == head_row + size - 1 else 0)
    k = segment.first + (A.index[segment.first] == head_row)
    for i in range(1, size - 1):
        value = -share * axis[i]
        if k < segment.end and A.index[k] == head_row + i:
            value, k = value + A.value[k], k + 1
        put(s, segment.target + 1 + i, value)


cdef void turn_matrix(BlockSystem s) noexcept nogil:
    cdef Index b, i, k
    for k in range(s.segment_count):
        turn_segment(s, s.segments[k])
    for b in range(s.count):
        for i in range(1, size_of(s, b) if s.free_variable[b] != NONE else 0):
            put(s, s.turned.A.start[s.free_variable[b]] + i - 1, -s.axis[s.start[b] + i])
    charge(s.budget, COPY_WORK * (nonzeros(&s.turned.A) - s.turned.rows.start[s.first]))


cdef void load_diagonal(BlockSystem s) noexcept nogil:
    cdef Index b, i, j
    cdef double* added = s.inner.added
    cdef double* by_row = added + s.turned.n
    cdef double weight
    for j in range(s.problem.n):
        added[j] = INFINITY if is_fixed(s.problem, j) else s.added[j]
    for j in range(s.problem.n, s.problem.n + s.first):
        by_row[j - s.problem.n] = INFINITY if -s.problem.lower[j] == s.problem.upper[j] == INFINITY else s.added[j]
    for b in range(s.count):
        weight, i = s.added[s.problem.n + s.first + s.start[b]], s.turned_start[b]
        by_row[i], by_row[i + 1] = weight + s.spectrum[b].along, weight + s.spectrum[b].against
        for i in range(i + AXIAL, s.turned_start[b + 1]):
            by_row[i] = weight + s.spectrum[b].across
        if s.free_variable[b] != NONE:
            added[s.free_variable[b]] = weight if s.spectrum[b].across < INFINITY else INFINITY


cdef void turn_in(BlockSystem s, const double* x) noexcept nogil:
    cdef Index b, size, across, n = s.problem.n
    cdef const double* part
    cdef const double* axis
    cdef double* turned
    cdef double along
    memcpy(s.work, x, n * sizeof(double))
    memset(s.work + n, 0, (s.turned.n - n) * sizeof(double))
    memcpy(s.work + s.turned.n, x + n, s.first * sizeof(double))
    for b in range(s.count):
        part, axis, size = x + n + s.first + s.start[b], s.axis + s.start[b], size_of(s, b)
        turned, across = s.work + s.turned.n + s.turned_start[b], s.turned_start[b + 1] - s.turned_start[b] - AXIAL
        along = dot(size - 1, axis + 1, part + 1)
        turned[0], turned[1] = M_SQRT1_2 * (part[0] + along), M_SQRT1_2 * (part[0] - along)
        if s.free_variable[b] == NONE:
            along = reflection(axis, size, along, part[size - 1])
        memcpy(turned + AXIAL, part + 1, across * sizeof(double))
        axpy(across, -along, axis + 1, turned + AXIAL)


cdef void turn_out(BlockSystem s, double* x) noexcept nogil:
    cdef Index b, size, across, n = s.problem.n
    cdef double* part
    cdef const double* axis
    cdef const double* turned
    cdef double along, share
    memcpy(x, s.work, n * sizeof(double))
    memcpy(x + n, s.work + s.turned.n, s.first * sizeof(double))
    for b in range(s.count):
        part, axis, size = x + n + s.first + s.start[b], s.axis + s.start[b], size_of(s, b)
        turned, across = s.work + s.turned.n + s.turned_start[b], s.turned_start[b + 1] - s.turned_start[b] - AXIAL
        part[size - 1] = 0
        part[0], along = M_SQRT1_2 * (turned[0] + turned[1]), M_SQRT1_2 * (turned[0] - turned[1])
        memcpy(part + 1, turned + AXIAL, across * sizeof(double))
        if s.free_variable[b] == NONE and across:
            share = reflection(axis, size, dot(across, axis + 1, turned + AXIAL), 0)
            part[size - 1], along = -share * copysign(1, axis[size - 1]), along - share
        axpy(size - 1, along, axis + 1, part + 1)


cdef int factorize_turned(BlockSystem s, bint is_flat) except -1 nogil:
    cdef Index k
    if is_flat != s.is_flat:
        for k in range(nonzeros(&s.problem.H)):
            s.turned.H.value[k] = 0 if is_flat else s.problem.H.value[k]
        s.turned.find_norms()
    turn_matrix(s)
    load_diagonal(s)
    with gil:
        s.inner.reload()
    s.inner.factorize()
    s.stamp, s.cost, s.has_factors, s.is_flat = s.stamp + 1, s.inner.cost, True, is_flat
    return 0


@cython.final
cdef class BlockSystem(NewtonSystem):
    cdef int divide(self, const Index* start, Index count) except -1:
        cdef Owner scratch = Owner()
        self.first, self.count, self.start = self.problem.m - start[count], count, self.indices(3 * count + 2)
        self.turned_start, self.free_variable = self.start + count + 1, self.start + 2 * count + 2
        memcpy(self.start, start, (count + 1) * sizeof(Index))
        self.axis, self.spectrum = self.reals(start[count]), <Spectrum*>self.zeros(count, sizeof(Spectrum))
        self.turned = Problem()
        find_segments(self, scratch)
        lay_out(self, choose_layouts(self, scratch), scratch)
        self.inner, self.work = NewtonSystem(self.turned, self.budget), self.reals(self.turned.size)
        return 0

    cdef int plan_whole(self) except -1 nogil:
        self.forget_factors()
        self.inner.plan_whole()
        self.whole = self.cost = self.inner.whole
        return 0

    cdef int factorize(self) except -1 nogil:
        return factorize_turned(self, False)

    cdef int factorize_flat(self) except -1 nogil:
        return factorize_turned(self, True)

    cdef int solve(self, double* x) except -1 nogil:
        turn_in(self, x)
        self.inner.solve(self.work)
        turn_out(self, x)
        return 0

    cdef double solve_refined(self, double* x, double dual_accuracy, double primal_accuracy) except -1 nogil:
        turn_in(self, x)
        cdef double error = self.inner.solve_refined(self.work, dual_accuracy, primal_accuracy)
        turn_out(self, x)
        return error
