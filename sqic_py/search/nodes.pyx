"""Which node comes next: a plunge while it stays promising, and then the best bound."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

cdef enum:
    MOST_BACKTRACKS = 20

cdef double PROMISING = 0.5    # share of the gap, above the least bound, within which a plunge goes on
cdef double MOST_MEMORY = 1e8  # bytes, past which the search goes depth first and so stores nothing more
cdef double BLOCK = 48.0       # bytes that an allocation and its entry take beside their contents


cdef inline Range* ranges_of(Stored* stored) noexcept nogil:
    return <Range*>(stored + 1)


cdef inline Index* variables_of(Stored* stored) noexcept nogil:
    return <Index*>(ranges_of(stored) + stored.changes)


cdef inline Flag* basis_of(Stored* stored) noexcept nogil:
    return <Flag*>(variables_of(stored) + stored.changes)


cdef inline size_t bytes_of(OpenNodes nodes, Index changes) noexcept nogil:
    return sizeof(Stored) + changes * (sizeof(Range) + sizeof(Index)) + nodes.basis_size


cdef inline bint has_changed(OpenNodes nodes, Index k) noexcept nogil:
    cdef Index j = nodes.domain.discrete[k]
    return (nodes.domain.lower[j] != nodes.root[k].lower) | (nodes.domain.upper[j] != nodes.root[k].upper)


cdef int insert(OpenNodes nodes, Entry entry) except -1 nogil:
    cdef Py_ssize_t k = nodes.count
    if k == nodes.capacity:
        nodes.heap = <Entry*>nodes.resize(nodes.heap, 2 * k + 64, sizeof(Entry))
        nodes.capacity = 2 * k + 64
    while k and nodes.heap[(k - 1) // 2].bound >= entry.bound:
        nodes.heap[k], k = nodes.heap[(k - 1) // 2], (k - 1) // 2
    nodes.heap[k], nodes.count = entry, nodes.count + 1
    return 0


cdef Stored* take_least(OpenNodes nodes) noexcept nogil:
    cdef Stored* least = nodes.heap[0].stored
    cdef Py_ssize_t k = 0, child = 1
    nodes.count -= 1
    cdef Entry last = nodes.heap[nodes.count]
    while child < nodes.count:
        child += child + 1 < nodes.count and nodes.heap[child + 1].bound < nodes.heap[child].bound
        if nodes.heap[child].bound >= last.bound:
            break
        nodes.heap[k] = nodes.heap[child]
        k, child = child, 2 * child + 1
    nodes.heap[k] = last
    return least


cdef int store_top(OpenNodes nodes) except -1 nogil:
    cdef Node node = nodes.stack[nodes.depth - 1]
    cdef Index j, k, changes = 0
    nodes.domain.undo(node.trail)
    for k in range(nodes.domain.discrete_count):
        changes += has_changed(nodes, k)
    cdef Stored* stored = <Stored*>nodes.resize(NULL, bytes_of(nodes, changes), 1)
    stored[0], changes = Stored(node, changes), 0
    for k in range(nodes.domain.discrete_count):
        if has_changed(nodes, k):
            j = variables_of(stored)[changes] = nodes.domain.discrete[k]
            ranges_of(stored)[changes], changes = Range(nodes.domain.lower[j], nodes.domain.upper[j]), changes + 1
    memcpy(basis_of(stored), basis_at(nodes, nodes.depth - 1), nodes.basis_size)
    insert(nodes, Entry(node.bound, stored))
    nodes.memory, nodes.depth = nodes.memory + bytes_of(nodes, changes) + BLOCK, nodes.depth - 1
    return 0


cdef int fetch_least(OpenNodes nodes) except -1 nogil:
    cdef Stored* stored = nodes.heap[0].stored
    cdef Index k
    nodes.domain.undo(0)
    for k in range(stored.changes):
        nodes.domain.tighten(variables_of(stored)[k], ranges_of(stored)[k].lower, ranges_of(stored)[k].upper)
    stored.node.trail = nodes.domain.length
    nodes.push(stored.node, basis_of(stored))
    nodes.memory -= bytes_of(nodes, stored.changes) + BLOCK
    nodes.release(take_least(nodes))
    return 0


cdef inline bint prunes_top(OpenNodes nodes, double cutoff) noexcept nogil:
    if nodes.depth == 0 or nodes.stack[nodes.depth - 1].bound < cutoff:
        return False
    nodes.depth -= 1
    nodes.pruned = min(nodes.pruned, nodes.stack[nodes.depth].bound)
    return True


cdef inline bint is_promising(OpenNodes nodes, double cutoff) noexcept nogil:
    """Below an early wrong turn, a plunge could backtrack for ever."""
    cdef double least = min(nodes.heap[0].bound if nodes.count else INFINITY, nodes.stack[0].bound)
    return nodes.backtracks <= MOST_BACKTRACKS and not (
        nodes.stack[nodes.depth - 1].bound - least > PROMISING * (cutoff - least))


@cython.final
cdef class OpenNodes(Owner):
    def __cinit__(self, Domain domain, Index basis_size):
        cdef Index k
        self.domain, self.basis_size, self.pruned = domain, basis_size, INFINITY
        self.root = <Range*>self.resize(NULL, domain.discrete_count, sizeof(Range))
        for k in range(domain.discrete_count):
            self.root[k] = Range(domain.lower[domain.discrete[k]], domain.upper[domain.discrete[k]])

    cdef int push(self, Node node, const Flag* basis) except -1 nogil:
        if self.depth == self.room:
            self.stack = <Node*>self.resize(self.stack, 2 * self.room + 16, sizeof(Node))
            self.bases = <Flag*>self.resize(self.bases, 2 * self.room + 16, max(self.basis_size, 1))
            self.room = 2 * self.room + 16
        self.stack[self.depth] = node
        memcpy(basis_at(self, self.depth), basis, self.basis_size)
        self.depth += 1
        return 0

    cdef bint select(self, double cutoff) except -1 nogil:
        while prunes_top(self, cutoff):
            pass
        self.backtracks += self.depth < self.last_depth
        self.last_depth = self.depth
        if self.depth and (self.memory > MOST_MEMORY or is_promising(self, cutoff)):
            return True
        self.backtracks = self.last_depth = 0
        while self.depth:
            if not prunes_top(self, cutoff):
                store_top(self)
        if self.count and self.heap[0].bound < cutoff:
            fetch_least(self)
        elif self.count:
            self.pruned = min(self.pruned, self.heap[0].bound)
        return self.depth > 0

    cdef double least_bound(self) noexcept nogil:
        cdef Index k
        cdef double least = min(self.pruned, self.heap[0].bound if self.count else INFINITY)
        for k in range(self.depth):
            least = min(least, self.stack[k].bound)
        return least
