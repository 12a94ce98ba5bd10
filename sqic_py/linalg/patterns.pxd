from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Matrix


# Each takes two matrices of one shape with sorted columns.
# Gives M the values of `new`, and zeros elsewhere. False if `new` has an entry outside M's pattern.
cdef bint write_values(const Matrix* new, Matrix* M) noexcept nogil
# Widens M's pattern by that of `new`. Its values become undefined.
cdef int unite_patterns(const Matrix* new, Owner owner, Matrix* M) except -1 nogil
