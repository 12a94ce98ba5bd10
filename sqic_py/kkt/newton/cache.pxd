from sqic_py.core.budget cimport Budget
from sqic_py.core.types cimport Index
from sqic_py.kkt.factors cimport Factors
from sqic_py.kkt.newton.form cimport NewtonCost
from sqic_py.kkt.newton.system cimport NewtonSystem
from sqic_py.linalg.elimination_tree cimport EliminationTree
from sqic_py.model.model cimport Model
from sqic_py.model.presolve cimport Presolve


cdef class NewtonCache:
    """The presolved problem and its Newton system, kept between methods and between solves."""

    cdef Presolve presolve
    cdef NewtonSystem system
    cdef Py_ssize_t version       # of the model's vectors that presolve has seen
    cdef object backend
    cdef EliminationTree tree     # of an earlier problem
    cdef Index iterations         # of the last interior run that came to its end, or zero
    cdef NewtonCost known_whole, known_last   # likewise, or zero

    # The set-up lasts until the system is ready for the problem as it stands. The rest is for the whole matrix,
    # or for one like the last that was factored.
    cdef NewtonCost cost(self, Model model, bint whole) noexcept
    # False if presolve finds a conflict.
    cdef bint refresh(self, Model model, backend, Budget budget) except -1
    # The factors of the working set that the system holds, for block LU.
    cdef Factors working_set_factors(self)
    # Whether these are such factors, and the system still holds them.
    cdef bint has_factors(self, Factors factors) noexcept
    cdef NewtonCache successor(self, bint same_shape)
