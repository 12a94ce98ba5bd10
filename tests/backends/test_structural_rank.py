"""The test that keeps structurally singular matrices from SuperLU."""

import numpy as np
import scipy.sparse as sp
from sqic_py.backends.superlu import structural_rank


def test_it_is_the_rank_of_random_values_on_the_pattern():
    rng = np.random.default_rng(0)
    for n in rng.integers(1, 25, 200):
        matrix = rng.uniform(1, 2, (n, n)) * (rng.random((n, n)) < rng.uniform(0, 0.3))
        assert structural_rank(sp.csc_matrix(matrix)) == np.linalg.matrix_rank(matrix)


def test_a_long_chain_of_stages():
    """The KKT matrix of a control problem with random states held: too many paths for a search to try them all."""
    rng, stages = np.random.default_rng(0), 500
    H = sp.block_diag([sp.kron(sp.eye(stages), np.ones((10, 10))), sp.eye(4 * stages)], format="csc")
    dynamics = sp.eye(10 * stages) + sp.kron(sp.eye(stages, k=-1), np.ones((10, 10)))
    A = sp.hstack([dynamics, sp.kron(sp.eye(stages), np.ones((10, 4)))], format="csc")
    free = rng.random(14 * stages) < 0.75
    K = sp.bmat([[H[free][:, free], A[:, free].T], [A[:, free], None]], format="csc")
    K.eliminate_zeros()
    # Each stage's rows can match its own free variables, and then the free states that the stage before left over.
    states, inputs = free[: 10 * stages].reshape(-1, 10), free[10 * stages :].reshape(-1, 4)
    spare, unmatched = 0, 0
    for own, controls in zip(states.sum(axis=1), inputs.sum(axis=1), strict=True):
        needed = max(10 - spare - controls, 0)
        spare, unmatched = max(own - needed, 0), unmatched + max(needed - own, 0)
    assert structural_rank(K) == K.shape[0] - unmatched
