from sqic_py.core.outcome cimport Outcome
from sqic_py.methods.contract cimport Method
from sqic_py.methods.proposal cimport Proposal
from sqic_py.qp.solving.portfolio cimport Portfolio
from sqic_py.qp.verification.verifier cimport Verifier


# Leaves the outcome and the answer with the verifier.
cdef int run_methods(Portfolio methods, Verifier verifier, Proposal proposal) except -1
# One method's turn, with each claim judged.
cdef Outcome take_turn(Method method, Verifier verifier, Proposal proposal) except Outcome.RAISED
