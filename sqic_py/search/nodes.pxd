from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index
from sqic_py.search.domain cimport Domain, Range

cdef struct Node:
    double bound
    Index variable        # that it was split off by, or NONE for the root
    Index endless         # splits on its path that left a variable unbounded
    bint is_upper
    double limit          # the variable's new bound
    double distance       # from there to the variable's value in the parent
    double parent_bound
    Py_ssize_t trail      # the domain's length in the parent

# A node apart from its path. Its ranges, their variables and its basis follow it in memory.
cdef struct Stored:
    Node node
    Index changes

cdef struct Entry:
    double bound
    Stored* stored


cdef class OpenNodes(Owner):
    """The nodes that wait: a stack along the present path, and a heap of the others by their bounds."""

    cdef Domain domain
    cdef Index basis_size
    cdef Node* stack
    cdef Flag* bases          # of the stack's nodes
    cdef Index depth, room
    cdef Entry* heap
    cdef Py_ssize_t count, capacity
    cdef double memory        # bytes in the heap
    cdef Range* root          # by discrete variable
    cdef Index backtracks     # in the present plunge
    cdef Index last_depth
    cdef double pruned        # the least bound among the nodes that a cutoff has closed

    cdef int push(self, Node node, const Flag* basis) except -1 nogil
    # Brings the node that is to be explored to the top of the stack. False if none is left.
    cdef bint select(self, double cutoff) except -1 nogil
    cdef double least_bound(self) noexcept nogil


cdef inline Flag* basis_at(OpenNodes nodes, Index depth) noexcept nogil:
    return nodes.bases + <Py_ssize_t>depth * nodes.basis_size
