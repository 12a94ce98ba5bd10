"""The arithmetic of a BFGS update."""

cimport numpy as cnp
from libc.math cimport sqrt

from sqic_py.linalg.dense cimport axpy, dot
from sqic_py.sqp.functions.buffers cimport empty, entries, plain

cnp.import_array()

# Powell's damping keeps at least this share of the model's curvature along a step.
cdef double DAMPING = 0.2


cdef double damp(int n, const double* s, double* change, const double* Bs, double present) noexcept:
    cdef int j
    cdef double wanted = dot(n, s, change)
    if wanted >= DAMPING * present or not present > 0:
        return wanted
    cdef double share = (1 - DAMPING) * present / (present - wanted)
    for j in range(n):
        change[j] = share * change[j] + (1 - share) * Bs[j]
    return DAMPING * present


def damped(s, change, Bs):
    """The change of gradient to use, and the new and the old curvature along s."""
    s, change, Bs = plain(s), plain(change).copy(), plain(Bs)
    cdef int n = <int>cnp.PyArray_SIZE(s)
    cdef double present = dot(n, entries(s, n), entries(Bs, n))
    return change, damp(n, entries(s, n), entries(change, n), entries(Bs, n), present), present


def update_factor(cnp.ndarray G, old, new, y, double weight):
    """Of B = GᵀG, in place, for the step between two points with dense Jacobians. False if it is skipped."""
    y = plain(y)
    cdef int i, n = <int>G.shape[0], m = <int>cnp.PyArray_SIZE(y)
    room = empty(4 * n)
    cdef double* factor = entries(G, n * n)
    cdef double* s = entries(room, 4 * n)
    cdef double* change = s + n
    cdef double* Gs = s + 2 * n
    cdef double* Bs = s + 3 * n
    x0, x1, g0, g1, J0, J1 = plain(old.x), plain(new.x), plain(old.g), plain(new.g), plain(old.J), plain(new.J)
    for i in range(n):
        s[i], Bs[i] = entries(x1, n)[i] - entries(x0, n)[i], 0
        change[i] = weight * (entries(g1, n)[i] - entries(g0, n)[i])
    cdef double* before = entries(J0, m * n)
    cdef double* after = entries(J1, m * n)
    cdef double* multipliers = entries(y, m)
    cdef int j
    for i in range(m):
        for j in range(n):
            change[j] -= multipliers[i] * (after[i * n + j] - before[i * n + j])
    for i in range(n):
        Gs[i] = dot(n, factor + i * n, s)
        axpy(n, Gs[i], factor + i * n, Bs)
    cdef double present = dot(n, s, Bs), wanted = damp(n, s, change, Bs, present)
    if not (1e-200 < present < 1e200 and wanted < 1e200):
        return False
    for i in range(n):
        change[i] = change[i] * sqrt(present / wanted) - Bs[i]
    for i in range(n):
        axpy(n, Gs[i] / present, change, factor + i * n)
    return True
