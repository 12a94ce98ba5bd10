"""Progress, in the user's units."""

cimport cython

from sqic_py.qp.records import Progress

from sqic_py.core.budget cimport Phase
from sqic_py.core.types cimport Index
from sqic_py.linalg.dense cimport dot
from sqic_py.linalg.exchange cimport new_array
from sqic_py.linalg.sparse cimport column_dot
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.problem cimport Problem

PHASES = ("feasibility", "primal", "dual", "interior", "gradient_projection", "dense_dual")


@cython.final
cdef class Watcher(Budget):
    cdef bint observe(self, Phase phase, const double* x) except -1:
        cdef Problem data = self.model.data
        cdef Index j, n = data.n
        cdef Proposal point = Proposal(n, 0)
        cdef double value, infeasibility = 0
        point.store(x, NULL, NULL, None if phase == Phase.DENSE_DUAL else self.source.scaled)
        cdef double objective = dot(n, data.c, point.x)
        for j in range(data.size):
            value = point.x[j] if j < n else column_dot(&data.rows, j - n, point.x)
            infeasibility = max(infeasibility, data.lower[j] - value, value - data.upper[j])
            if j < n:
                objective += 0.5 * value * column_dot(&data.H, j, point.x)
        progress = Progress(self.iterations, PHASES[phase], objective, infeasibility, self.elapsed(),
                            new_array(point.x, n))
        if self.log is not None:
            self.log.record(progress)
        return self.callback is not None and bool(self.callback(progress))
