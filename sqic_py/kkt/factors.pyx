"""Factors that outlive the method, and the problem, that they were made for."""

cimport cython

from sqic_py.core.types cimport NONE


cdef class Factors(Owner):
    cdef Factors carried(self, Model successor, Succession succession):
        return None

    cdef bint solve_kkt(self, double* v) except -1:
        return False


cdef class FixedKKTFactors(Factors):
    cdef bint materialize(self) except -1:
        return True

    cdef Factors carried(self, Model successor, Succession succession):
        cdef Index k
        if not succession.same_values or successor.scaled is None or not self.materialize():
            return None
        cdef FixedKKTFactors new = FixedKKTFactors()
        new.factorizer, new.count, new.nodes = self.factorizer.view(), self.count, new.indices(self.count)
        new.is_tested = self.is_tested
        for k in range(self.count):
            new.nodes[k] = NONE if self.nodes[k] == NONE else succession.place[self.nodes[k]]
            if new.nodes[k] == NONE and NONE != self.nodes[k] < succession.old_n:
                return None
            new.is_tested &= new.nodes[k] != NONE
        return None if new.factorizer is None else new


@cython.final
cdef class ReducedHessianFactors(Factors):
    cdef Factors carried(self, Model successor, Succession succession):
        cdef Index j, k, count = 0, superbasics = self.cholesky.size
        if not succession.same_values or successor.scaled is None:
            return None
        cdef ReducedHessianFactors new = ReducedHessianFactors()
        new.members, new.cholesky = new.indices(self.basics + successor.data.m + superbasics), self.cholesky
        for j in range(successor.data.n + succession.kept_rows, successor.data.size):
            new.members[count], count = j, count + 1
        for k in range(self.basics + superbasics):
            j = succession.place[self.members[k]]
            if j == NONE and (k >= self.basics or self.members[k] < succession.old_n):
                return None
            new.members[count] = j
            count += j != NONE
        new.basics = count - superbasics
        return new if new.basics == successor.data.m else None


@cython.final
cdef class KeptAnalysis(Factors):
    pass
