"""A pattern that stays, for a matrix whose entries come and go as their values pass through zero."""

from sqic_py.core.types cimport Index, no_matrix, nonzeros


cdef bint write_values(const Matrix* new, Matrix* M) noexcept nogil:
    cdef Index j, k, own
    cdef bint matches
    for j in range(M.columns):
        own = new.start[j]
        for k in range(M.start[j], M.start[j + 1]):
            matches = own < new.start[j + 1] and new.index[own] == M.index[k]
            M.value[k], own = new.value[own] if matches else 0, own + matches
        if own < new.start[j + 1]:
            return False
    return True


cdef int unite_patterns(const Matrix* new, Owner owner, Matrix* M) except -1 nogil:
    cdef Matrix old = M[0], both = no_matrix()
    cdef Index j, a, b, first, second, count = 0
    owner.shape_matrix(&both, old.rows, old.columns, <Py_ssize_t>nonzeros(&old) + nonzeros(new))
    for j in range(old.columns):
        a, b = old.start[j], new.start[j]
        while a < old.start[j + 1] or b < new.start[j + 1]:
            first = old.index[a] if a < old.start[j + 1] else old.rows
            second = new.index[b] if b < new.start[j + 1] else old.rows
            both.index[count], count = min(first, second), count + 1
            a, b = a + (first <= second), b + (second <= first)
        both.start[j + 1] = count
    both.is_sorted = True
    M[0] = both
    owner.release_matrix(&old)
    return 0
