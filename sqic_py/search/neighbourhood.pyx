"""A search for incumbents where the relaxation and the incumbent agree (Danna, Rothberg and Le Pape, 2005).

Without an incumbent, the variables that are whole already stay so (Berthold, 2014).
"""

from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport INFINITY, ceil, floor

from sqic_py.core.types cimport Index
from sqic_py.search.domain cimport Domain, enqueue
from sqic_py.search.propagation cimport Propagation
from sqic_py.search.rounding cimport Rounding

cdef double AGREEMENT = 1e-3


cdef Domain domain_near(Tree tree):
    cdef Domain domain = tree.domain.root_copy()
    cdef Index j, k
    cdef double best
    for k in range(domain.discrete_count):
        j = domain.discrete[k]
        best = tree.incumbent.x[j] if tree.incumbent.objective < INFINITY else tree.x[j]
        if domain.is_whole[j]:
            domain.tighten(j, floor(min(best, tree.x[j]) + AGREEMENT), ceil(max(best, tree.x[j]) - AGREEMENT))
        enqueue(&domain.unsent, j)
    domain.forget_trail()
    return domain


cdef int search_neighbourhood(Tree tree, double work) except -1:
    cdef Domain domain = domain_near(tree)
    cdef Index k
    cdef Propagation propagation = Propagation(tree.propagation.problem, domain, tree.propagation.tolerance,
                                               tree.budget)
    cdef Tree small = Tree(tree.relaxation, propagation, Rounding(tree.rounding.problem, domain, tree.budget),
                           tree.branching.costs.copy(), tree.incumbent, -INFINITY)
    small.branching.may_probe = False
    with nogil:
        small.run(PY_SSIZE_T_MAX, tree.budget.work + work)
    for k in range(domain.discrete_count):
        enqueue(&tree.domain.unsent, domain.discrete[k])
    return 0
