"""Makes any backend's factors safe to use."""

cimport cython
from libc.math cimport INFINITY, fabs

from sqic_py.backends.registry import make_factorizer

from sqic_py.linalg.sparse cimport clear, column_dot, insert
from sqic_py.linalg.types cimport scatter_of

cdef enum:
    REFINEMENTS = 4   # factors that need more make every iteration too slow

# 1e-8 balances the error that the shift makes against the growth that it allows. The larger one
# avoids a zero pivot, and the smaller one suits a matrix with small eigenvalues.
cdef double[3] REGULARISATIONS = [1e-8, 1e-11, 1e-6]
cdef double BACKWARD_ERROR = 1e-13   # what refinement must reach
cdef double FORWARD_ERROR = 1e-7     # a singular matrix loses a share of the probe far above this


cdef bint passes_probe(FixedFactor f, Factorizer factors, const Matrix* K, Trust trust) except -1 nogil:
    """Whether refinement recovers a known solution: it drives the error in `probe` to zero."""
    cdef Index j
    cdef double backward, forward = INFINITY
    cdef double* error = f.probe.value
    for j in range(K.columns):
        error[j] = 2 * scatter_of(j) - 1
    for _ in range(REFINEMENTS + 1):
        clear(&f.residual)
        backward = 0
        for j in range(K.columns):
            insert(&f.residual, j, column_dot(K, j, error))
            backward += fabs(f.residual.value[j])
        if backward <= BACKWARD_ERROR * K.columns and (trust == Trust.NONSINGULAR or forward <= FORWARD_ERROR):
            return True
        if not backward < INFINITY:
            return False
        factors.forward(&f.residual)
        factors.backward(&f.residual)
        forward = 0
        for j in range(K.columns):
            error[j] -= f.residual.value[j]
            forward = max(forward, fabs(error[j]))
    return False


cdef bint try_backend(FixedFactor f, Factorizer factors, Matrix* K, Index primal, Trust trust) except -1:
    cdef Index j, attempt
    cdef bint passed
    cdef double* exact = f.probe.value
    for attempt in range(1 if factors.pivots else 3 if trust == Trust.NONSINGULAR else 2):
        for j in range(K.columns):
            exact[j] = K.value[K.start[j]]
            if not factors.pivots:
                K.value[K.start[j]] += REGULARISATIONS[attempt] * (1 if j < primal else -1)
        try:
            passed = factors.factorize(K)
        finally:
            for j in range(K.columns):
                K.value[K.start[j]] = exact[j]
        with nogil:
            passed = passed and passes_probe(f, factors, K, trust)
        if passed:
            return True
    return False


cdef bint has_right_inertia(FixedFactor f, Matrix* K, Index primal) except -1:
    cdef Factorizer witness = f.active
    if witness.pivots:
        witness = make_factorizer("qdldl")
        if not try_backend(f, witness, K, primal, Trust.UNKNOWN):
            return False
    f.surplus = witness.negative - (K.columns - primal)
    return f.surplus == 0


@cython.final
cdef class FixedFactor(Owner):
    def __cinit__(self, backend):
        self.backend = backend
        self.chosen = self.active = make_factorizer(backend)
        self.can_fall_back = backend != "superlu"

    cdef bint factorize(self, Matrix* K, Index primal, Trust trust) except -1:
        self.new_vector(&self.probe, K.columns)
        self.new_vector(&self.residual, K.columns)
        self.surplus = 0
        if K.columns == 0:
            return True
        if self.respite == 0 and try_backend(self, self.chosen, K, primal, trust):
            self.active = self.chosen
        elif not self.can_fall_back or (trust != Trust.NONSINGULAR and self.respite == 0):
            return False
        else:
            if self.pivoting is None:
                self.pivoting = make_factorizer("superlu")
            self.active = self.pivoting
            self.fallbacks += 1
            self.respite = self.respite - 1 if self.respite else min(self.fallbacks - 1, 8)
            if not try_backend(self, self.pivoting, K, primal, trust):
                return False
        return trust != Trust.UNKNOWN or has_right_inertia(self, K, primal)

    cdef bint demote(self) noexcept nogil:
        if self.active is not self.chosen or not self.can_fall_back:
            return False
        self.respite = 1 + min(self.fallbacks, 8)
        return True
