"""Gradients with respect to the matrices, in the forms that OSQP gives them."""

from typing import Any

import scipy.sparse as sp

from sqic_py import Gradients


def matrix_gradients(gradients: Gradients, as_dense: bool, as_triangle: bool) -> tuple[Any, Any]:
    # Ours counts an entry of the triangle for its mirror image too. OSQP's is the triangle of the symmetric gradient.
    dP, dA = sp.csc_matrix(gradients.H, copy=True), sp.csc_matrix(gradients.A, copy=True)
    entries = dP.tocoo()
    dP.data[entries.row != entries.col] /= 2
    if not as_triangle:
        dP = sp.csc_matrix(dP + sp.triu(dP, 1).T)
    return (dP.toarray(), dA.toarray()) if as_dense else (_with_osqp_fields(dP), _with_osqp_fields(dA))


def _with_osqp_fields(matrix: Any) -> Any:
    """OSQP returns a CSC class of its own, which programs read by these names."""
    matrix.x, matrix.i, matrix.p, (matrix.m, matrix.n) = matrix.data, matrix.indices, matrix.indptr, matrix.shape
    matrix.nzmax, matrix.nz = matrix.nnz, -1
    return matrix
