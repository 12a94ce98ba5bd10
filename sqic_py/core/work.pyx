"""The weights of counted work.

The unit is one multiplication in a sparse loop, with its indirect load and store: about a nanosecond.
`benchmarks/qp/work_weights.py` shows how evenly each method's count follows the clock.
"""

BLAS3_WORK = 0.05      # a multiplication in a product of dense blocks
VECTOR_WORK = 0.2      # a multiplication in a loop over contiguous vectors
PRECISE_WORK = 2.0     # a multiplication in a sum of twice the working precision
COPY_WORK = 3.0        # an entry of a sparse matrix that is selected, permuted or transposed
ANALYSIS_WORK = 40.0   # an entry of a sparse matrix that is ordered and analysed
OBJECT_WORK = 500.0    # an object with its arrays
PYTHON_WORK = 1e5      # a factorization in another library, beyond its arithmetic
