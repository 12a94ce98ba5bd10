"""Ruiz equilibration of the KKT matrix (§7.1), from the units that the data suggest."""

cimport cython
from libc.math cimport fabs, log2, sqrt

from sqic_py.core.types cimport NONE, Matrix, column_length, is_run, nonzeros
from sqic_py.linalg.sparse cimport scaled_norm
from sqic_py.model.units cimport find_units, mean_bits, nearest_power_of_two, typical_size

cdef enum:
    MAX_PASSES = 10

cdef double BALANCED = 1.7        # every norm within this factor of one: rounding to powers of two undoes more
cdef double HEADROOM = 1e3        # how far scaling may shrink a range, or lift a cost above the others
cdef double MAX_SCALE = 2.0 ** 40   # times its unit: an entry that needs more is better left small
cdef double STALE = 100.0         # the change of a scaled norm at which old factors are given up


cdef struct Blocks:
    const Index* start
    Index count


cdef void share_largest(Problem p, Blocks blocks, double* values) noexcept nogil:
    """By variable and row. Within each block, all rows get the largest value of those that have entries."""
    cdef Index b, i, first = p.m - blocks.start[blocks.count] if blocks.count else 0
    cdef double largest
    for b in range(blocks.count):
        largest = 0
        for i in range(first + blocks.start[b], first + blocks.start[b + 1]):
            largest = max(largest, values[p.n + i] if column_length(&p.rows, i) else 0)
        for i in range(first + blocks.start[b], first + blocks.start[b + 1]):
            values[p.n + i] = largest or values[p.n + first + blocks.start[b]]


cdef double typical_curvature(Problem p, const double* scale, double* norms) noexcept nogil:
    cdef Index j
    for j in range(p.n):
        norms[j] = scaled_norm(&p.H, j, scale)
    return typical_size(norms, scale, p.n)


cdef void find_limits(Problem p, const double* unit, double* limit) noexcept nogil:
    """A column of mere rounding noise must not be blown up until its range vanishes or its cost drowns the rest."""
    cdef Index j
    cdef double cost = typical_size(p.c, unit, p.n)
    for j in range(p.n):
        limit[j] = min(MAX_SCALE * unit[j], HEADROOM * (p.upper[j] - p.lower[j]))
        if p.c[j] != 0:
            limit[j] = min(limit[j], HEADROOM * cost / fabs(p.c[j]))
        limit[j] = max(limit[j], unit[j]) if p.lower[j] < p.upper[j] else HEADROOM * unit[j]


cdef void normalize_new_rows(Problem p, double* scale) noexcept nogil:
    """Gives each row whose scale is zero its norm. An empty row has no unit, and takes that of the others."""
    cdef Index i
    cdef double* row_scale = scale + p.n
    for i in range(p.m):
        if row_scale[i] == 0 and column_length(&p.rows, i):
            row_scale[i] = nearest_power_of_two(scaled_norm(&p.rows, i, scale))
    cdef double usual = 0
    for i in range(p.m):
        if row_scale[i] == 0:
            usual = usual or typical_size(row_scale, NULL, p.m) or typical_size(scale, NULL, p.n)
            row_scale[i] = nearest_power_of_two(usual)


cdef inline void invert_rows(Problem p, double* scale) noexcept nogil:
    cdef Index j
    for j in range(p.n, p.size):
        scale[j] = 1 / scale[j]


cdef void balance(Problem p, Blocks blocks, double weight, double* scale, double* norms,
                  const double* limit) noexcept nogil:
    """Scales [weight·H Aᵀ; A 0] symmetrically."""
    cdef Index j, n = p.n
    cdef bint balanced
    for _ in range(MAX_PASSES):
        balanced = True
        for j in range(n):
            norms[j] = scale[j] * max(weight * scaled_norm(&p.H, j, scale), scaled_norm(&p.A, j, scale + n))
            if norms[j] > 0:
                norms[j] = max(norms[j], (scale[j] / limit[j]) ** 2)
        for j in range(n, p.size):
            norms[j] = scale[j] * scaled_norm(&p.rows, j - n, scale)
        share_largest(p, blocks, norms)
        for j in range(p.size):
            if norms[j] > 0:
                balanced &= 1 / BALANCED < norms[j] < BALANCED
                scale[j] /= sqrt(norms[j])
        if balanced:
            break


cdef int scale_matrix(ScaledProblem s, const Matrix* M, const double* by_row, const double* by_column, double factor,
                      Matrix* result) except -1 nogil:
    cdef Index j, k
    cdef double own
    cdef const double* run
    result[0] = M[0]
    cdef double* value = <double*>s.resize(NULL, nonzeros(M) + 1, sizeof(double))
    result.value = value
    for j in range(M.columns):
        own = by_column[j] * factor
        if is_run(M, j):
            run = by_row + M.index[M.start[j]] - M.start[j]
            for k in range(M.start[j], M.start[j + 1]):
                value[k] = M.value[k] * (run[k] * own)
        else:
            for k in range(M.start[j], M.start[j + 1]):
                value[k] = M.value[k] * (by_row[M.index[k]] * own)
    return 0


cdef int load_matrices(ScaledProblem s) except -1 nogil:
    invert_rows(s, s.scale)
    scale_matrix(s, &s.original.H, s.scale, s.scale, s.objective_scale, &s.H)
    scale_matrix(s, &s.original.A, s.scale + s.n, s.scale, 1, &s.A)
    scale_matrix(s, &s.original.rows, s.scale, s.scale + s.n, 1, &s.rows)
    invert_rows(s, s.scale)
    s.load_vectors()
    s.find_norms()
    return 0


cdef ScaledProblem equilibrate(Problem original):
    return equilibrate_blocks(original, NULL, 0)


cdef ScaledProblem equilibrate_blocks(Problem original, const Index* start, Index count):
    cdef ScaledProblem s = ScaledProblem(original)
    cdef Index j
    cdef double size
    cdef double* norms = s.lower
    cdef double* limit = s.upper
    with nogil:
        find_units(original, s.scale, s)
        find_limits(original, s.scale, limit)
        normalize_new_rows(original, s.scale)
        share_largest(original, Blocks(start, count), s.scale)
        invert_rows(s, s.scale)
        size = typical_curvature(original, s.scale, norms)
        balance(original, Blocks(start, count), 1 / size if size else 1, s.scale, norms, limit)
        for j in range(s.size):
            s.scale[j] = nearest_power_of_two(s.scale[j])
        invert_rows(s, s.scale)
        size = max(typical_curvature(original, s.scale, norms), typical_size(original.c, s.scale, s.n))
        for j in range(s.n):
            norms[j] = max(norms[j], fabs(original.c[j]))
        # A penalty may be the only cost, and an outlier only beside the curvature.
        size = min(size, HEADROOM * typical_size(norms, s.scale, s.n))
        s.objective_scale = nearest_power_of_two(1 / sqrt(size)) ** 2 if size else 1
        load_matrices(s)
        s.cost_bits, s.bound_bits = mean_bits(s.c, s.n, 0), mean_bits(s.lower, 2 * s.size, 0)
    return s


cdef inline bint is_stale(double new, double old) noexcept nogil:
    return new > STALE * max(old, 1.0) or 0 < STALE * new < old


cdef void normalize_new_columns(Problem p, double objective_scale, double* scale) noexcept nogil:
    """Scales each variable whose scale is zero against its curvature, and against the rows that have a scale."""
    cdef Index j, k
    cdef double size, usual = 0
    for j in range(p.n):
        if scale[j] == 0:
            size = sqrt(objective_scale * fabs(p.hessian_diagonal[j]))
            for k in range(p.A.start[j], p.A.start[j + 1]):
                if scale[p.n + p.A.index[k]]:
                    size = max(size, fabs(p.A.value[k]) / scale[p.n + p.A.index[k]])
            usual = usual or typical_size(scale, NULL, p.n)
            scale[j] = nearest_power_of_two(1 / size if size else usual)


cdef ScaledProblem scale_alike(Problem original, ScaledProblem old, const Index* place):
    cdef ScaledProblem s = ScaledProblem(original)
    cdef Index j, kept = 0
    cdef bint stale = False
    for j in range(old.size):
        if place[j] != NONE:
            s.scale[place[j]], kept = old.scale[j], kept + (j < old.n)
    if 2 * kept < s.n:
        return None
    with nogil:
        normalize_new_columns(original, old.objective_scale, s.scale)
        normalize_new_rows(original, s.scale)
        s.objective_scale, s.cost_bits, s.bound_bits = old.objective_scale, old.cost_bits, old.bound_bits
        load_matrices(s)
        for j in range(old.n):
            stale |= place[j] != NONE and is_stale(s.hessian_norm[place[j]], old.hessian_norm[j])
        for j in range(old.n, old.size):
            stale |= place[j] != NONE and is_stale(s.row_norm[place[j] - s.n], old.row_norm[j - old.n] or 1)
    return None if stale else s


@cython.final
cdef class ScaledProblem(Problem):
    def __cinit__(self, Problem original):
        self.allocate(original.n, original.m)
        self.original, self.scale = original, self.reals(self.size)

    cdef void load_vectors(self) noexcept nogil:
        cdef Index j
        cdef double inverse
        cdef const double* c = self.original.c
        cdef const double* lower = self.original.lower
        cdef const double* upper = self.original.upper
        for j in range(self.size):
            inverse = 1 / self.scale[j]
            self.c[j] = c[j] * self.scale[j] * self.objective_scale
            self.lower[j], self.upper[j] = lower[j] * inverse, upper[j] * inverse

    cdef bint has_drifted(self) noexcept nogil:
        # The upper bounds follow the lower ones.
        return max(fabs(mean_bits(self.c, self.n, self.cost_bits) - self.cost_bits),
                   fabs(mean_bits(self.lower, 2 * self.size, self.bound_bits) - self.bound_bits)) > log2(STALE)


cdef void scale_kkt_rhs(ScaledProblem scaled, double* v) noexcept nogil:
    cdef Index j
    for j in range(scaled.size):
        v[j] *= scaled.scale[j] * scaled.objective_scale if j < scaled.n else 1 / scaled.scale[j]


cdef void unscale_kkt_solution(ScaledProblem scaled, double* v) noexcept nogil:
    cdef Index j
    for j in range(scaled.size):
        v[j] *= scaled.scale[j] if j < scaled.n else 1 / (scaled.scale[j] * scaled.objective_scale)
