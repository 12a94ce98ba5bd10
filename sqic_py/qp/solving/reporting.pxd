from sqic_py.core.budget cimport Budget
from sqic_py.core.types cimport Index
from sqic_py.methods.contract cimport Report
from sqic_py.qp.input.data cimport Data
from sqic_py.qp.result cimport QPResult
from sqic_py.qp.verification.answer cimport Answer
from sqic_py.qp.verification.verifier cimport Verifier


cdef object new_working_set(Answer answer)
cdef QPResult make_result(Verifier verifier, str minimizer, Report report, Budget budget)
cdef QPResult refuse_crossed_bounds(Data data, Index j, Budget budget)
