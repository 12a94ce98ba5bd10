from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index, Matrix


# Each copies the user's matrix into sorted columns without duplicates or zeros, or raises.
cdef int read_rows(Owner owner, source, Index columns, Matrix* A, Matrix* rows) except -1
cdef int read_hessian(Owner owner, source, Index n, triangle, Matrix* result) except -1
# The `count` columns by which a Hessian of order n grows: their first n rows, and the symmetric rest.
cdef int read_hessian_columns(Owner owner, source, Index n, Index count, triangle, Matrix* top,
                              Matrix* corner) except -1

# These two keep the order of the source, and return True if M is its transpose. The first checks no shape or value.
cdef bint read_entries(Owner owner, source, str name, Index columns, Matrix* M) except -1
cdef bint read_columns(Owner owner, source, str name, Index rows, Index columns, Matrix* M) except -1
cdef int require_finite(const Matrix* M, bint is_transpose, str name) except -1
# In sorted columns. What cancels is dropped.
cdef void sum_duplicates(Matrix* M) noexcept
