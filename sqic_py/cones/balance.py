"""The same cones in better coordinates.

With p and q the sum and the difference of a cone's first entry and one other, the cone says that pq is at least the
square of the rest. Where p dwarfs q, the rounding of those two entries drowns q. Dividing p by a factor, and
multiplying q by it, leaves the cone as it is.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.cones.cone import Stack
from sqic_py.cones.problem import Problem
from sqic_py.qp.input.convert import Array

# A smaller factor gains less than a digit.
LEAST_FACTOR = 4.0
# Where q is zero at the solution, its value at a nearby point is no size to go by.
MOST_GROWTH = 1e3


class Balance:
    def __init__(self, original: Problem) -> None:
        self.original, self.factors = original, np.ones(original.cones.count)

    def move_to(self, x: Array) -> bool:
        """Makes p and q alike there. False if that changes little."""
        cones, size = self.original.cones, self.original.cones.g.size
        s = cones.F @ x + cones.g
        largest = np.lexsort((-abs(s) * cones.is_tail, cones.owner))[cones.heads]
        places, ones = (np.tile(np.arange(cones.count), 2), np.r_[cones.heads, largest]), np.ones(cones.count)
        self.sum, self.difference = (
            sp.csr_array((np.r_[ones, sign * np.sign(s[largest])], places), (cones.count, size)) for sign in (1, -1)
        )
        self.is_mixed = np.isin(np.arange(size), places[1])
        p, q_terms = self.sum @ s, abs(self.difference @ cones.F) @ abs(x) + abs(self.difference @ cones.g)
        q = np.maximum(q_terms, cones.sums(s * s * ~self.is_mixed) / np.where(p > 0, p, np.inf))
        is_lopsided = (largest != cones.heads) & (q > 0) & (p > LEAST_FACTOR**2 * q)
        old, wanted = self.factors, np.sqrt(np.divide(p, q, np.ones(cones.count), where=is_lopsided))
        self.factors = np.minimum(wanted, MOST_GROWTH * old)
        self.is_mixed &= is_lopsided[cones.owner]
        self.sum, self.difference = self.sum[is_lopsided], self.difference[is_lopsided]
        self.stretch = self.factors[is_lopsided]
        return bool((abs(np.log(self.factors / old)) > np.log(LEAST_FACTOR)).any())

    def applied(self, rows: Any) -> Any:
        """p and q are formed first, so that what cancels in them cancels exactly."""
        shrunk, stretched = sp.diags_array(0.5 / self.stretch), sp.diags_array(0.5 * self.stretch)
        mixed = self.sum.T @ (shrunk @ (self.sum @ rows)) + self.difference.T @ (stretched @ (self.difference @ rows))
        return sp.diags_array(1.0 * ~self.is_mixed) @ rows + mixed

    def problem(self) -> Problem:
        cones = self.original.cones
        return self.original._replace(cones=Stack(self.applied(cones.F), self.applied(cones.g), cones.sizes))

    def original_multipliers(self, w: list[Array]) -> Array:
        return np.asarray(self.applied(np.concatenate([np.zeros(0), *w])))
