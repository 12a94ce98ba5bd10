"""The library's own LDLᵀ, without pivoting: on dense panels where the fill is heavy."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcmp

from sqic_py.backends.factorizer cimport TriangularFactorizer
from sqic_py.linalg.ldl cimport LDL, EliminationTree
from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.supernodal cimport make_ldl
from sqic_py.linalg.types cimport Index, Matrix, nonzeros

# Ordering and analysis cost about this many multiplications per entry of the matrix.
cdef double ANALYSIS_WORK = 60.0


cdef bint same_pattern(const Matrix* a, const Matrix* b) noexcept nogil:
    return (a.columns == b.columns and memcmp(a.start, b.start, (a.columns + 1) * sizeof(Index)) == 0
            and memcmp(a.index, b.index, nonzeros(a) * sizeof(Index)) == 0)


@cython.final
cdef class Factors(TriangularFactorizer):
    cdef Matrix previous
    cdef bint ordered

    def __cinit__(self):
        self.name = "supernodal"

    cdef bint factorize(self, const Matrix* K) except -1:
        cdef Index j
        cdef Matrix lower = Matrix(0, 0, NULL, NULL, NULL)
        cdef Owner temporary = Owner()
        cdef double* diagonal = temporary.reals(K.columns)
        cdef EliminationTree tree = EliminationTree()
        tree.analyze(K, self.column_of_step if self.ordered and same_pattern(K, &self.previous) else NULL)
        cdef LDL ldl = make_ldl(tree)
        ldl.rule.substitute = INFINITY
        with nogil:
            for j in range(K.columns):
                diagonal[j] = K.value[K.start[j]]
            ldl.factorize(diagonal)
            ldl.export(temporary, &lower)
        if ldl.substituted:
            return False
        self.ordered = False
        self.take_ldl(&lower, ldl.pivot, tree.order)
        self.copy_matrix(K, &self.previous)
        self.ordered, self.factor_work = True, ldl.work + 8 * self.entries + ANALYSIS_WORK * nonzeros(K)
        return True
