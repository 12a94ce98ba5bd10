from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag
from sqic_py.qp.input.options cimport Options
from sqic_py.qp.integer.formulation cimport Formulation
from sqic_py.qp.solving.session cimport Session
from sqic_py.search.quadratic cimport QuadraticRelaxation
from sqic_py.search.tree cimport Tree


cdef class Strengthening(Owner):
    """Looks for a formulation with a higher bound at the root."""

    cdef Formulation formulation   # the best so far
    cdef double bound              # at its root
    cdef object basis              # likewise
    cdef double first_bound        # at the old root
    cdef double cutoff
    cdef double least_gain         # that repays a new tree
    cdef bint was_dense            # the old tree's relaxation
    cdef Options options
    cdef Budget budget
    cdef Session session

    # Whether it has found one that is worth a new tree.
    cdef bint run(self) except -1
    cdef QuadraticRelaxation relaxation(self)


# About what that takes, given the work of the root.
cdef double strengthening_work(Formulation formulation, double root_work) noexcept
