from sqic_py.core.outcome cimport Outcome
from sqic_py.qp.input.data cimport Data
from sqic_py.qp.integer.fixed cimport FixedProblem
from sqic_py.qp.result cimport QPResult

cdef struct Ending:
    Outcome outcome    # OPTIMAL if the search is complete, OVER_BUDGET at the node limit, TROUBLE if it gave up nodes
    double bound
    Py_ssize_t nodes, iterations
    bint is_endless    # it gave them up since unbounded integers led on and on


# The incumbent must be confirmed. `ray` is None unless the relaxation is unbounded.
cdef QPResult report_search(Data data, FixedProblem incumbent, ray, Ending ending)
