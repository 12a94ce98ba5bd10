from sqic_py.backends.safeguard cimport FixedFactor, Trust
from sqic_py.core.outcome cimport Outcome
from sqic_py.kkt.factors cimport FixedKKTFactors
from sqic_py.kkt.basis.solver cimport KKTSolver
from sqic_py.linalg.bordered_qr cimport BorderedQR
from sqic_py.core.types cimport Flag, Index, Matrix, Pool, Vector

cdef struct Border:
    Index node
    Index y_start, y_end, z_start, z_end   # its columns of Y and Z in the pool


cdef class BlockLU(KKTSolver):
    """§5.2: a fixed factorization of K₀, bordered once for each change of the basic set since.

    A basic slack only drops its row from the system. So K is a principal submatrix of [H Aᵀ; A 0], whose
    members are the basic variables and the rows with nonbasic slacks. A border either adds a node that K₀
    lacks (case 1) or pins one of K₀'s to zero (case 2), and the opposite change deletes it (cases 3 and 4).
    """

    cdef FixedFactor factor
    cdef BorderedQR schur      # C = D − ZᵀY
    cdef Matrix whole, fixed   # [H Aᵀ; A 0] and K₀
    cdef Flag* member
    cdef Index* nodes          # of K₀. A row that the problem has lost is the spare node `problem.size`, and pinned
    cdef Index* place          # by node: in K₀, or NONE
    cdef Index* border_of      # by node, or NONE
    cdef Border* borders
    cdef Pool columns
    cdef double* eta
    cdef double border_work    # since the factorization
    cdef double rhs_size
    cdef Vector rhs, solution, correction, half, mirror

    cdef Outcome factorize(self, const Flag* state, Trust trust) except Outcome.RAISED nogil
    # Takes the factors for K₀, and borders it to the state. TROUBLE if that is singular, or dearer than new factors.
    cdef Outcome adopt(self, FixedKKTFactors kept, const Flag* state) except Outcome.RAISED
    cdef double factor_work(self) noexcept nogil
    cdef double solve_work(self) noexcept nogil
    cdef str backend_name(self)
