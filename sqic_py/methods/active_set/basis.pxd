from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Index
from sqic_py.kkt.basis.system cimport Mode
from sqic_py.kkt.factors cimport Succession
from sqic_py.methods.active_set.engine cimport Engine
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.model cimport Model


cdef class Basis(Owner):
    """A session's engine, with its working set, factors and pricing weights. Only a newer basis replaces it."""

    cdef Engine engine          # None until it is needed
    cdef Py_ssize_t serial      # of the proposal that the engine stands at
    cdef double* weights        # of the dual method, from an earlier problem; NULL once the engine has them
    cdef double iteration_work, setup_work, crossover_work   # as last measured, or zero

    cdef bint has_factors(self, Model model) noexcept
    cdef bint stands_at(self, Model model, Proposal proposal) noexcept
    # Takes the proposal's point and working set, and its factors if they are of use.
    cdef int load(self, Model model, Proposal proposal, Mode mode, backend, Budget budget) except -1
    # Overwrites the proposal with the iterate, and with the evidence for the claim.
    cdef int store(self, Proposal proposal, Outcome claim) except -1
    # What a problem of this size can use. The working set and its factors travel with the proposal.
    cdef Basis carried(self, Index size, Succession succession)
