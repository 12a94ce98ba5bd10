"""Kernels on sparse vectors and matrices. Their work follows the nonzeros.

A loop that stores indices works on copies of its structs, whose counts the compiler can then keep in registers.
"""

from libc.math cimport fabs
from libc.string cimport memset

from sqic_py.core.types cimport Index, Matrix, Vector, column_length, is_run
from sqic_py.linalg.kernels cimport (gathered_dot, vector_axpy, vector_dot, vector_norm,
                                     weighted_norm)

cdef struct Span:
    Index first, end


cdef inline void clear(Vector* v) noexcept nogil:
    cdef Index k
    if v.count > v.size // 4:
        memset(v.value, 0, <unsigned int>v.size * sizeof(double))
    else:
        for k in range(v.count):
            v.value[v.index[k]] = 0
    v.count = 0


cdef inline void insert(Vector* v, Index i, double value) noexcept nogil:
    """Entry i must be zero."""
    if value != 0:
        v.index[v.count] = i
        v.value[i] = value
        v.count += 1


cdef inline void accumulate(Vector* v, Index i, double amount) noexcept nogil:
    cdef double old = v.value[i]
    v.index[v.count] = i
    v.count += old == 0
    old += amount
    # A listed entry is never exactly zero, or it would be listed again.
    v.value[i] = old if old != 0 else 1e-100


cdef inline void erase(Vector* v, Index i) noexcept nogil:
    if v.value[i] != 0:
        v.value[i] = 1e-100


cdef inline void relist(Vector* v) noexcept nogil:
    cdef Index i, count = 0
    cdef Vector own = v[0]
    for i in range(own.size):
        own.index[count] = i
        count += own.value[i] != 0
    v.count = count


cdef inline void prune(Vector* v, double threshold) noexcept nogil:
    cdef Index i, k, count = 0
    cdef Vector own = v[0]
    for k in range(own.count):
        i = own.index[k]
        if fabs(own.value[i]) <= threshold:
            own.value[i] = 0
        else:
            own.index[count] = i
            count += 1
    v.count = count


cdef inline double largest(const Vector* v) noexcept nogil:
    cdef Index k
    cdef double even = 0, odd = fabs(v.value[v.index[v.count - 1]]) if v.count & 1 else 0
    if v.count > v.size // 3:
        return vector_norm(v.size, v.value)
    for k in range(0, v.count - 1, 2):
        even, odd = max(even, fabs(v.value[v.index[k]])), max(odd, fabs(v.value[v.index[k + 1]]))
    return max(even, odd)


cdef inline void rescale(Vector* v, double factor) noexcept nogil:
    """The factor must not be zero."""
    cdef Index k
    for k in range(v.count):
        v.value[v.index[k]] *= factor


cdef inline double inner(const Vector* v, const double* dense) noexcept nogil:
    cdef Index k
    cdef double total = 0
    for k in range(v.count):
        total += v.value[v.index[k]] * dense[v.index[k]]
    return total


cdef inline void add_to_dense(const Vector* v, double factor, double* dense) noexcept nogil:
    cdef Index k
    for k in range(v.count):
        dense[v.index[k]] += factor * v.value[v.index[k]]


cdef inline void add_vector(const Vector* v, double factor, Vector* result) noexcept nogil:
    cdef Index k
    cdef Vector source = v[0], own = result[0]
    for k in range(source.count):
        accumulate(&own, source.index[k], factor * source.value[source.index[k]])
    result.count = own.count


cdef inline void assign(const Vector* v, Vector* result) noexcept nogil:
    cdef Index k
    clear(result)
    cdef Vector source = v[0], own = result[0]
    for k in range(source.count):
        insert(&own, source.index[k], source.value[source.index[k]])
    result.count = own.count


cdef inline void move_permuted(Vector* v, const Index* target, Vector* result) noexcept nogil:
    """Moves entry i to target[i] of the empty result, or drops it where that is NONE. Empties v."""
    cdef Index i, k
    cdef Vector source = v[0], own = result[0]
    for k in range(source.count):
        i = source.index[k]
        if target[i] >= 0:
            insert(&own, target[i], source.value[i])
        source.value[i] = 0
    v.count, result.count = 0, own.count


cdef inline void add_column(const Matrix* M, Index j, double factor, Vector* result) noexcept nogil:
    cdef Index k
    cdef Vector own = result[0]
    cdef const Index* index = M.index
    cdef const double* value = M.value
    for k in range(M.start[j], M.start[j + 1]):
        accumulate(&own, index[k], factor * value[k])
    result.count = own.count


cdef inline Span long_run(const Matrix* M, Index j) noexcept nogil:
    """The column's entries, if they are a dense vector. A slack or a state often adds one at either end, which
    is left out. Empty otherwise."""
    cdef Index first = M.start[j], last = M.start[j + 1] - 1
    if last - first < 7 or not M.is_sorted or M.index[last - 1] - M.index[first + 1] != last - first - 2:
        return Span(first, first)
    return Span(first + (M.index[first] + 1 != M.index[first + 1]), last + (M.index[last - 1] + 1 == M.index[last]))


cdef inline double column_dot(const Matrix* M, Index j, const double* x) noexcept nogil:
    cdef Index k
    cdef double total = 0
    cdef Span run = long_run(M, j)
    if run.first < run.end:
        total = vector_dot(run.end - run.first, M.value + run.first, x + M.index[run.first])
        total += M.value[run.first - 1] * x[M.index[run.first - 1]] if run.first > M.start[j] else 0
    elif column_length(M, j) >= 16:
        return gathered_dot(column_length(M, j), M.value + M.start[j], M.index + M.start[j], x)
    for k in range(run.end, M.start[j + 1]):
        total += M.value[k] * x[M.index[k]]
    return total


cdef inline void add_column_to_dense(const Matrix* M, Index j, double factor, double* result) noexcept nogil:
    cdef Index k
    cdef Span run = long_run(M, j)
    if run.first < run.end:
        vector_axpy(run.end - run.first, factor, M.value + run.first, result + M.index[run.first])
        if run.first > M.start[j]:
            result[M.index[run.first - 1]] += factor * M.value[run.first - 1]
    for k in range(run.end, M.start[j + 1]):
        result[M.index[k]] += factor * M.value[k]


cdef inline double column_magnitude(const Matrix* M, Index j, const double* x) noexcept nogil:
    cdef Index k
    cdef double total = 0
    for k in range(M.start[j], M.start[j + 1]):
        total += fabs(M.value[k] * x[M.index[k]])
    return total


cdef inline double form_magnitude(const Matrix* H, const Vector* x) noexcept nogil:
    """|x|ᵀ|H||x|: the size of the terms of xᵀHx."""
    cdef Index k
    cdef double total = 0
    for k in range(x.count):
        if x.index[k] < H.columns:
            total += fabs(x.value[x.index[k]]) * column_magnitude(H, x.index[k], x.value)
    return total


cdef inline double column_norm(const Matrix* M, Index j) noexcept nogil:
    cdef Index k
    cdef double result = 0
    if column_length(M, j) >= 8:
        return vector_norm(column_length(M, j), M.value + M.start[j])
    for k in range(M.start[j], M.start[j + 1]):
        result = max(result, fabs(M.value[k]))
    return result


cdef inline double scaled_norm(const Matrix* M, Index j, const double* scale) noexcept nogil:
    cdef Index k, last = M.start[j + 1] - 1
    if is_run(M, j):
        return weighted_norm(column_length(M, j), M.value + M.start[j], scale + M.index[M.start[j]])
    cdef double even = 0, odd = fabs(M.value[last]) * scale[M.index[last]] if column_length(M, j) & 1 else 0
    for k in range(M.start[j], last, 2):
        even = max(even, fabs(M.value[k]) * scale[M.index[k]])
        odd = max(odd, fabs(M.value[k + 1]) * scale[M.index[k + 1]])
    return max(even, odd)


cdef inline Index add_product(const Matrix* M, const Vector* x, double factor, Vector* result) noexcept nogil:
    """result += factor·Mx, ignoring entries of x past M's columns. Returns the work."""
    cdef Index j, k, work = 0
    cdef double amount
    if M.start[M.columns] == 0:
        return 0
    for k in range(x.count):
        j = x.index[k]
        if j < M.columns:
            work += M.start[j + 1] - M.start[j]
    cdef bint crowded = 2 * work > result.size
    for k in range(x.count):
        j = x.index[k]
        if j >= M.columns:
            continue
        amount = factor * x.value[j]
        if crowded:
            add_column_to_dense(M, j, amount, result.value)
        else:
            add_column(M, j, amount, result)
    if crowded:
        relist(result)
    return work
