from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag
from sqic_py.kkt.newton.cache cimport NewtonCache
from sqic_py.methods.contract cimport Method
from sqic_py.methods.interior.finish cimport ExactFinish
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.presolve cimport Presolve


cdef class NewtonMethod(Method):
    """What the methods on the presolved Newton system share."""

    cdef NewtonCache newton
    cdef Presolve presolve
    cdef ExactFinish finish

    cdef bint is_ruled_out(self, Proposal start) noexcept
    # Of a new basis, if the session has one: this method's answer would make that obsolete.
    cdef double crossover_work(self) noexcept
    # PROCEED once `presolve` and `finish` are ready, or the claim that presolve has found a conflict.
    cdef Outcome prepare(self, Proposal proposal) except Outcome.RAISED
    # Into the finish's centre and state.
    cdef int load(self, Proposal start) except -1
    # Each takes vectors of the presolved problem.
    cdef int store(self, Proposal proposal, const double* x, const double* y, const Flag* state) except -1
    cdef int store_finish(self, Proposal proposal) except -1
    cdef int store_certificate(self, Proposal proposal, Outcome claim, const double* vector) except -1
    cdef int count_iteration(self, const double* x) except -1 nogil
