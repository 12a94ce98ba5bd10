from sqic_py.search.tree cimport Tree


# Spends about this much work on a small tree near the solution of the node that `tree` explored last.
cdef int search_neighbourhood(Tree tree, double work) except -1
