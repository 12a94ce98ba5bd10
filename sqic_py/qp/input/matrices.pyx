"""Reads and checks the user's matrices."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

import numpy as np
from scipy.sparse import csc_array, csc_matrix, csr_array, csr_matrix, issparse

from sqic_py.qp.input import mistakes
from sqic_py.qp.input.convert import ASYMMETRY, compressed_parts, dense_matrix

from sqic_py.linalg.dense cimport norm
from sqic_py.core.memory cimport require_indexable
from sqic_py.core.types cimport MAX_INDEX, NONE, is_full, no_matrix, nonzeros

cnp.import_array()

cdef enum:
    MOST_ROOM = 1 << 25
    TILE = 32

cdef dict COMPRESSED = {csr_matrix: True, csr_array: True, csc_matrix: False, csc_array: False}   # whether by rows


cdef inline bint is_plain_matrix(source) noexcept:
    return (cnp.PyArray_CheckExact(source) and cnp.PyArray_NDIM(source) == 2
            and cnp.PyArray_TYPE(source) == cnp.NPY_DOUBLE and cnp.PyArray_ISBEHAVED_RO(source))


cdef inline uint64_t bits(const char* entry) noexcept:
    """Zero for 0.0 and −0.0 alone. Runs of zeros are skipped faster as integers."""
    cdef uint64_t pattern
    memcpy(&pattern, entry, 8)
    return pattern << 1


cdef inline Py_ssize_t copy_nonzeros(const char* entry, Py_ssize_t step, Index length, Index* index,
                                     double* values) noexcept:
    cdef Py_ssize_t k, i = 0, count = 0
    while i + 4 <= length:
        if bits(entry) | bits(entry + step) | bits(entry + 2 * step) | bits(entry + 3 * step):
            for k in range(4):
                index[count], values[count] = <Index>(i + k), (<const double*>(entry + k * step))[0]
                count += bits(entry + k * step) != 0
        i, entry = i + 4, entry + 4 * step
    for k in range(length - i):
        index[count], values[count] = <Index>(i + k), (<const double*>(entry + k * step))[0]
        count += bits(entry + k * step) != 0
    return count


cdef bint read_dense(Owner owner, cnp.ndarray array, Matrix* M) except -1:
    """In the order of the memory. True if that gives the transpose."""
    cdef bint by_rows = abs(cnp.PyArray_STRIDE(array, 1)) < abs(cnp.PyArray_STRIDE(array, 0))
    cdef Py_ssize_t j, length = cnp.PyArray_DIM(array, by_rows), lines = cnp.PyArray_DIM(array, not by_rows), count = 0
    cdef Py_ssize_t step = cnp.PyArray_STRIDE(array, by_rows), across = cnp.PyArray_STRIDE(array, not by_rows)
    require_indexable(4 * max(length, lines))
    # Room that is never touched costs nothing, and saves the pass that counts.
    cdef Py_ssize_t room = length * lines if length * lines < MOST_ROOM else np.count_nonzero(array) + length
    owner.shape_matrix(M, <Index>length, <Index>lines, room)
    for j in range(lines):
        if count + length > room:
            raise RuntimeError("a matrix changed while it was being read")
        count += copy_nonzeros(<const char*>cnp.PyArray_DATA(array) + j * across, step, <Index>length, M.index + count,
                               M.value + count)
        M.start[j + 1] = <Index>count
    M.is_sorted = True
    return by_rows


cdef bint copy_compressed(Owner owner, str name, Index rows, Index columns, cnp.ndarray pointers, cnp.ndarray indices,
                          cnp.ndarray data, Matrix* M) except -1:
    """Checks every index before it is used. Returns whether the columns are sorted, without duplicates."""
    cdef const Index* start = <Index*>cnp.PyArray_DATA(pointers)
    cdef const Index* index = <Index*>cnp.PyArray_DATA(indices)
    cdef const double* value = <double*>cnp.PyArray_DATA(data)
    cdef Index j, k, previous, count = 0
    cdef bint tidy = True
    if cnp.PyArray_SIZE(pointers) != columns + 1 or start[0] != 0:
        raise ValueError(f"{name} is not a valid sparse matrix: indptr must start at 0 and have length {columns + 1}")
    for j in range(columns):
        if not start[j] <= start[j + 1] <= min(cnp.PyArray_SIZE(indices), cnp.PyArray_SIZE(data)):
            raise ValueError(f"{name} is not a valid sparse matrix: indptr[{j + 1}] is out of range")
    owner.shape_matrix(M, rows, columns, start[columns])
    for j in range(columns):
        previous = NONE
        for k in range(start[j], start[j + 1]):
            if not 0 <= index[k] < rows:
                raise ValueError(f"{name} is not a valid sparse matrix: indices[{k}] is out of range")
            tidy &= index[k] > previous
            previous = index[k]
            M.index[count], M.value[count] = index[k], value[k]
            count += value[k] != 0
        M.start[j + 1] = count
    return tidy


cdef void sum_duplicates(Matrix* M) noexcept:
    cdef Index j, k = 0, i, count = 0
    cdef double total
    for j in range(M.columns):
        while k < M.start[j + 1]:
            i, total = M.index[k], 0
            while k < M.start[j + 1] and M.index[k] == i:
                total += M.value[k]
                k += 1
            M.index[count], M.value[count] = i, total
            count += total != 0
        M.start[j + 1] = count


cdef inline bint is_plain_vector(array, int kind) noexcept:
    return (cnp.PyArray_CheckExact(array) and cnp.PyArray_NDIM(array) == 1 and cnp.PyArray_TYPE(array) == kind
            and cnp.PyArray_ISCARRAY_RO(array))


cdef tuple ready_parts(matrix):
    """What `compressed_parts` would give, if nothing needs converting; or else None."""
    by_rows = COMPRESSED.get(type(matrix))
    if by_rows is None:
        return None
    shape, pointers, indices, data = matrix.shape, matrix.indptr, matrix.indices, matrix.data
    if (len(shape) == 2 and max(shape[0], shape[1]) < MAX_INDEX // 4 and is_plain_vector(pointers, cnp.NPY_INT)
            and is_plain_vector(indices, cnp.NPY_INT) and is_plain_vector(data, cnp.NPY_DOUBLE)):
        return by_rows, shape, pointers, indices, data
    return None


cdef bint read_sparse(Owner owner, source, str name, Matrix* M) except -1:
    """True if M is the transpose."""
    cdef Matrix untidy = no_matrix()
    by_rows, (rows, columns), pointers, indices, data = ready_parts(source) or compressed_parts(source, name)
    if by_rows:
        rows, columns = columns, rows
    M.is_sorted = copy_compressed(owner, name, rows, columns, pointers, indices, data, M)
    if M.is_sorted:
        return by_rows
    untidy, M[0] = M[0], untidy
    owner.transpose(&untidy, M)
    owner.release_matrix(&untidy)
    sum_duplicates(M)
    return not by_rows


cdef int require_finite(const Matrix* M, bint is_transpose, str name) except -1:
    cdef Index j, k
    if norm(nonzeros(M), M.value) < INFINITY:
        return 0
    faults = []
    for j in range(M.columns):
        for k in range(M.start[j], M.start[j + 1]):
            if not fabs(M.value[k]) < INFINITY:
                faults.append((j, M.index[k], M.value[k]) if is_transpose else (M.index[k], j, M.value[k]))
                break
    row, column, value = min(faults)
    raise ValueError(f"{name}[{row}, {column}] is {value}, but {name} must be finite")


cdef bint read_entries(Owner owner, source, str name, Index columns, Matrix* M) except -1:
    if is_plain_matrix(source):
        return read_dense(owner, source, M)
    if type(source) in COMPRESSED or issparse(source):
        return read_sparse(owner, source, name, M)
    return read_dense(owner, dense_matrix(source, name, columns), M)


cdef bint read_columns(Owner owner, source, str name, Index rows, Index columns, Matrix* M) except -1:
    cdef bint is_transpose = read_entries(owner, source, name, columns, M)
    shape = (M.columns, M.rows) if is_transpose else (M.rows, M.columns)
    if shape != (rows, columns):
        if shape != (1, rows) or columns != 1 or (source.ndim if issparse(source) else np.ndim(source)) == 2:
            raise ValueError(f"{name} has shape {shape}, but must have shape {(rows, columns)}: a row for each "
                             f"{'row' if name == 'A' else 'variable, old or new,'} and a column for each entry of c")
        is_transpose = not is_transpose
    require_finite(M, is_transpose, name)
    return is_transpose


cdef int read_rows(Owner owner, source, Index columns, Matrix* A, Matrix* rows) except -1:
    cdef Matrix given = no_matrix()
    cdef bint is_transpose = False
    if source is None:
        owner.shape_matrix(&given, 0, columns, 0)
    else:
        is_transpose = read_entries(owner, source, "A", columns, &given)
    (rows if is_transpose else A)[0] = given
    owner.transpose(&given, A if is_transpose else rows)
    if A.columns != columns:
        raise ValueError(f"A has shape ({A.rows}, {A.columns}), but c has length {columns}")
    return require_finite(&given, is_transpose, "A")


cdef bint is_symmetric_when_full(const double* value, Py_ssize_t n) noexcept:
    cdef Py_ssize_t i, j, band
    cdef bint differs = False
    for band in range((n + TILE - 1) // TILE):
        for j in range(band * TILE, n):
            for i in range(band * TILE, min(band * TILE + TILE, j)):
                differs |= value[i * n + j] != value[j * n + i]
    return not differs


cdef bint is_symmetric(const Matrix* H, Index* cursor) noexcept:
    """The entries below the diagonal, in order, must meet those above it in the order of each column."""
    cdef Index i, j, k
    if is_full(H):
        return is_symmetric_when_full(H.value, H.columns)
    memcpy(cursor, H.start, H.columns * sizeof(Index))
    for j in range(H.columns):
        for k in range(cursor[j], H.start[j + 1]):
            i = H.index[k]
            if cursor[i] == H.start[i + 1] or H.index[cursor[i]] != j or H.value[cursor[i]] != H.value[k] or i < j:
                return False
            cursor[i] += 1
    return True


cdef bint keep_triangle(Matrix* H, bint upper) noexcept:
    """Returns whether there were entries off the diagonal, and none of them is left."""
    cdef Index j, k, first = 0, count = 0, diagonal = 0
    for j in range(H.columns):
        for k in range(first, H.start[j + 1]):
            H.index[count], H.value[count] = H.index[k], H.value[k]
            diagonal += H.index[k] == j
            count += H.index[k] == j or (H.index[k] < j) == upper
        first, H.start[j + 1] = H.start[j + 1], count
    return first > count == diagonal


cdef int symmetrize(Owner owner, const Matrix* H, const Matrix* Ht, bint mirror, Index top, Matrix* result) except -1:
    """Mirrors a triangle, or else averages H with its transpose. The user's matrix has `top` rows above H."""
    cdef Index i, j, a, b, count = 0
    cdef double here, there, allowed = ASYMMETRY * norm(nonzeros(H), H.value)
    owner.shape_matrix(result, H.rows, H.columns, 2 * <Py_ssize_t>nonzeros(H))
    for j in range(H.columns):
        a, b = H.start[j], Ht.start[j]
        while a < H.start[j + 1] or b < Ht.start[j + 1]:
            i = min(H.index[a] if a < H.start[j + 1] else H.rows, Ht.index[b] if b < Ht.start[j + 1] else H.rows)
            here = there = 0
            if a < H.start[j + 1] and H.index[a] == i:
                here, a = H.value[a], a + 1
            if b < Ht.start[j + 1] and Ht.index[b] == i:
                there, b = Ht.value[b], b + 1
            if not mirror and fabs(here - there) > allowed:
                raise ValueError(f"H is not symmetric: H[{top + j}, {i}] is {there:g} but H[{top + i}, {j}] is "
                                 f"{here:g}. If it holds one triangle, pass triangle='upper' or triangle='lower'")
            result.index[count] = i
            result.value[count] = here if here == there else here + there if mirror else 0.5 * here + 0.5 * there
            count += result.value[count] != 0
        result.start[j + 1] = count
    result.is_sorted = True
    return 0


cdef int make_symmetric(Owner owner, Matrix* H, bint is_transpose, bint mirror, Index top) except -1:
    cdef Matrix given = no_matrix(), transposed = no_matrix()
    cdef Index* cursor = <Index*>owner.resize(NULL, H.columns, sizeof(Index))
    cdef bint is_done = is_symmetric(H, cursor)
    owner.release(cursor)
    if is_done:
        return 0
    given, H[0] = H[0], given
    owner.transpose(&given, &transposed)
    if is_transpose:
        given, transposed = transposed, given
    symmetrize(owner, &given, &transposed, mirror, top, H)
    owner.release_matrix(&given)
    owner.release_matrix(&transposed)
    return 0


cdef int read_hessian(Owner owner, source, Index n, triangle, Matrix* result) except -1:
    if source is None:
        return owner.shape_matrix(result, n, n, 0)
    cdef bint is_transpose = read_entries(owner, source, "H", n, result)
    if result.rows != n or result.columns != n:
        shape = (result.columns, result.rows) if is_transpose else (result.rows, result.columns)
        raise ValueError(f"H has shape {shape}, but c has length {n}")
    if triangle is not None and keep_triangle(result, (triangle == "upper") != is_transpose):
        mistakes.warn_of_empty_triangle(triangle)
    require_finite(result, is_transpose, "H")
    return make_symmetric(owner, result, is_transpose, triangle is not None, 0)


cdef int read_hessian_columns(Owner owner, source, Index n, Index count, triangle, Matrix* top,
                              Matrix* corner) except -1:
    cdef Matrix given = no_matrix()
    cdef Matrix* part
    cdef Index j, k, place
    if read_columns(owner, source, "H", n + count, count, &given):
        owner.transpose(&given, top)
        given, top[0] = top[0], given
    owner.shape_matrix(top, n, count, nonzeros(&given))
    owner.shape_matrix(corner, count, count, nonzeros(&given))
    for j in range(count):
        top.start[j + 1], corner.start[j + 1] = top.start[j], corner.start[j]
        for k in range(given.start[j], given.start[j + 1]):
            part = top if given.index[k] < n else corner
            place = part.start[j + 1]
            part.index[place], part.value[place] = given.index[k] - (0 if part == top else n), given.value[k]
            part.start[j + 1] += 1
    if triangle is not None and keep_triangle(corner, triangle == "upper"):
        mistakes.warn_of_empty_triangle(triangle)
    return make_symmetric(owner, corner, False, triangle is not None, n)
