from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.sparse cimport accumulate, add_column, column_dot
from sqic_py.linalg.types cimport Index, Matrix, Vector

# Where a variable or slack stands. A held one is nonbasic between its bounds, for the time being.
cdef enum:
    AT_LOWER = -1
    BASIC = 0
    AT_UPPER = 1
    HELD = 2

cdef enum Outcome:
    PROCEED            # the step succeeded
    OPTIMAL
    INFEASIBLE
    UNBOUNDED
    ITERATION_LIMIT
    TIME_LIMIT
    OBJECTIVE_LIMIT
    STOPPED
    OVER_BUDGET        # another start is likely to be faster
    TROUBLE            # the basis must be built again
    RAISED = -1        # a Python exception is on its way


cdef class Problem(Owner):
    """min ½xᵀHx + cᵀx subject to Ax − s = 0 and lower ≤ (x; s) ≤ upper.

    Variable n + i is the slack of row i. Its column is −eᵢ.
    """

    cdef Index n, m, size
    cdef Matrix H          # both triangles
    cdef Matrix A
    cdef Matrix rows       # Aᵀ
    cdef double* c         # of length size
    cdef double* lower
    cdef double* upper
    cdef double* hessian_norm   # by column, of length size
    cdef double* row_norm
    cdef Matrix spare_H

    cdef int allocate(self, Index n, Index m) except -1 nogil
    # Derives `rows` and the norms from A and H.
    cdef int complete(self) except -1 nogil
    # Exchanges H with a zero matrix, or back.
    cdef int toggle_curvature(self) except -1 nogil
    # The principal submatrix of [H Aᵀ; A 0] on `nodes`, where place[nodes[k]] = k and every other place is
    # NONE. Each column starts with its diagonal entry, zero or not.
    cdef int assemble(self, const Index* nodes, Index count, const Index* place, Owner owner, Matrix* K) except -1 nogil


cdef inline void add_constraint_column(Problem problem, Index j, double factor, Vector* result) noexcept nogil:
    if j < problem.n:
        add_column(&problem.A, j, factor, result)
    else:
        accumulate(result, j - problem.n, -factor)


cdef inline double constraint_column_dot(Problem problem, Index j, const double* y) noexcept nogil:
    return column_dot(&problem.A, j, y) if j < problem.n else -y[j - problem.n]
