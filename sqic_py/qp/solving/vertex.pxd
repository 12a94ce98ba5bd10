from sqic_py.methods.contract cimport Context
from sqic_py.methods.proposal cimport Proposal
from sqic_py.qp.verification.verifier cimport Verifier


# For a verified optimum, which the proposal holds. Returns the verifier of the answer that stands: that of a
# basic solution if one is called for and found, or else this one.
cdef Verifier cross_over(Context context, Verifier verifier, Proposal proposal)
