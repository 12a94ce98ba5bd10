from sqic_py.core.types cimport Flag, Index, Matrix
from sqic_py.kkt.newton.form cimport NewtonForm
from sqic_py.linalg.dense_ldl cimport DenseLDL

cdef struct Leaf:
    Index variable
    Index row       # as a node; the variable itself if it is in none
    double entry

# Of the core that one choice leaves if no node is removed.
cdef struct Envelope:
    Index* last       # by node: the last one that it, or an earlier one, is coupled with
    double size
    double height     # the root mean square


cdef class CondensedNewton(NewtonForm):
    """Eliminates the nodes that need no order, and factors the rest, the core, as dense within its envelope.
    Stages in their natural order give a staircase of blocks.

    First go the leaves: variables such as slacks, with a diagonal Hessian and at most one row. Then go either
    all rows, or all other variables with a diagonal Hessian. Nothing is analysed, so each factorization chooses
    anew, and a removed node costs nothing.
    """

    cdef Flag* kind            # by node
    cdef Leaf* leaves
    cdef Index leaf_count
    cdef Envelope[2] envelope  # by `drops_rows`
    cdef Index* reach
    cdef bint drops_rows       # else it is the variables that go
    cdef double core_work      # the part of a factorization that a sparse core could save
    cdef double filled         # nonzeros in a column of the last core
    cdef double* pivot         # by node, after the leaves have gone
    cdef double* inverse       # of the pivots; zero in the core, and for a removed node
    cdef Index* place          # in the core, or NONE
    cdef Index* nodes          # the core, then the others that are not leaves
    cdef Index count
    cdef DenseLDL core
    cdef Matrix* coupling      # the columns of the nodes that go
    cdef Index own_offset, other_offset   # the node of its column zero, and of its row zero
    # The last core as it was assembled, packed, and the inverse pivot with which each node went into it. While
    # the core has the same nodes, only those that have changed go in again.
    cdef double* kept
    cdef double* applied
    cdef Index* kept_nodes
    cdef Index kept_size       # NONE if there is none
    cdef bint kept_drops_rows
    cdef double gram_work
    cdef double* work
    cdef double* products
    cdef Index* targets
