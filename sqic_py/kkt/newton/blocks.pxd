from sqic_py.core.types cimport Index
from sqic_py.kkt.newton.system cimport NewtonSystem
from sqic_py.model.problem cimport Problem

# The eigenvalues of a block whose axis is the unit vector u. Infinity removes that part of the block.
cdef struct Spectrum:
    double along     # of (1, u)
    double against   # of (1, −u)
    double across    # of each (0, v) with v orthogonal to u

# The entries that one column has in one block: where they are in the problem, and where they go in the turned one.
cdef struct Segment:
    Index block, first, end, target


cdef class BlockSystem(NewtonSystem):
    """A Newton system whose last rows form blocks, each with a further term in D₂ that is symmetric about an axis.

    Each block is turned into its eigenvectors, where that term is diagonal. If turning would fill the block's rows
    in, they stay as they are, and a further free variable takes up their part along the axis.
    The problem's fixed variables and free rows are always removed.
    """

    cdef Index first        # the row at which the blocks begin
    cdef Index count
    cdef Index* start       # of each block, counted from `first`
    cdef double* axis       # by row of a block: zero, and then u. The caller sets these two
    cdef Spectrum* spectrum

    cdef Problem turned
    cdef NewtonSystem inner
    cdef Index* turned_start   # by block: its first row there
    cdef Index* free_variable  # by block, or NONE
    cdef Segment* segments
    cdef Index segment_count
    cdef Index* mirror         # in the turned rows, of each entry of the turned columns
    cdef double* work
    cdef bint is_flat          # the turned problem's H is zero

    # Call once. The blocks end at the last row.
    cdef int divide(self, const Index* start, Index count) except -1
    # With H taken for zero.
    cdef int factorize_flat(self) except -1 nogil
