"""Takes the objective and the other free rows out of the matrix of COLUMNS, in place."""

__all__ = ["keep_constraints"]


def keep_constraints(int[::1] starts, int[::1] rows, double[::1] values, const int[::1] renumbered, int objective,
                     double[::1] costs):
    """A free row's new number is negative. The entries that are kept move to the front."""
    cdef Py_ssize_t j, k, first = 0, kept = 0
    for j in range(costs.shape[0]):
        for k in range(first, starts[j + 1]):
            if rows[k] == objective:
                costs[j] = values[k]
            elif renumbered[rows[k]] >= 0:
                rows[kept], values[kept] = renumbered[rows[k]], values[k]
                kept += 1
        first, starts[j + 1] = starts[j + 1], kept
