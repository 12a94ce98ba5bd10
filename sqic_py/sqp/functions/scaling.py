"""Typical sizes of the variables and the functions. All are powers of two, so scaling loses no digit."""

import numpy as np

from sqic_py.sqp.functions.arrays import Mask, Matrix, Vector
from sqic_py.sqp.functions.kernels import largest

# The user's unit stays while the evidence is within this many bits of it. Derivatives are weaker evidence.
TRUSTED_BITS = 7
DOUBTED_BITS = 10
# A bound or a start this many bits from the other stands for infinity or for zero.
DISTANT_BITS = 17
NEGLIGIBLE_BITS = 10
CHANCE_BITS = 7
# A function's gradient at the start is brought into this range.
STEEPEST = 100.0
FLATTEST = 1e-2


def power_of_two(sizes: Vector) -> Vector:
    return np.asarray(np.exp2(np.round(np.log2(sizes)).clip(-400, 400)))


def _unless_near_one(sizes: Vector, bits: float) -> Vector:
    return np.where(abs(np.log2(sizes)) > bits, power_of_two(sizes), 1.0)


def sizes_from_values(x: Vector, lb: Vector, ub: Vector) -> tuple[Vector, Mask]:
    """The size of each variable from its start or else its bounds, and whether those tell anything."""
    sizes = abs(x)
    if largest(sizes) <= 2.0**TRUSTED_BITS and sizes.min() >= 2.0**-TRUSTED_BITS:
        return np.ones(x.size), sizes > 0
    width = np.where((lb < ub) & (ub - lb < 2.0**DISTANT_BITS * np.maximum(sizes, 1)), np.maximum(-lb, ub), 0)
    # A start near zero says less than the bounds do.
    sizes = np.maximum(sizes, np.where(x == 0, width, np.minimum(width / 2**TRUSTED_BITS, 1)))
    known = sizes > 0
    return _unless_near_one(np.where(known, sizes, 1), TRUSTED_BITS), known


def sizes_on_the_way(x: Vector, sizes: Vector) -> Vector:
    """At a later point. A variable that has become small may be on its way to zero, so it keeps a floor."""
    shown = np.maximum(abs(x), np.minimum(sizes, 1))
    return np.where(abs(np.log2(shown / sizes)) > 2, _unless_near_one(shown, TRUSTED_BITS), sizes)


def sizes_from_derivatives(sizes: Vector, known: Mask, slopes: Matrix, values: Vector) -> Vector:
    """A variable is about as large as it must be to change each function as much as the known ones do.

    `slopes` has a row for each function, and `values` their distances from zero or from their bounds.
    """
    slopes = abs(slopes)
    if isinstance(slopes, np.ndarray):
        rows, columns = slopes.nonzero()
        magnitudes = slopes[rows, columns]
    else:
        entries = slopes.tocoo()
        rows, columns, magnitudes = entries.row, entries.col, entries.data
    # The unknown variables of a function share its value among them.
    sharers = np.bincount(rows, (magnitudes > 0) & ~known[columns], values.size).clip(1)
    effects = np.maximum(values / sharers, slopes @ (sizes * known))
    used = (magnitudes > 0) & (effects[rows] > 0)
    votes = np.log2(effects[rows[used]]) - np.log2(magnitudes[used])
    least, most = np.full(sizes.size, np.inf), np.full(sizes.size, -np.inf)
    np.minimum.at(least, columns[used], votes)
    np.maximum.at(most, columns[used], votes)
    given, has_votes = np.log2(sizes), least < np.inf
    # The user's unit stays unless every function speaks against it.
    bits = np.where(known, given, np.clip(0, least, most))
    # Among many variables some slope is small by chance, the more so the more there are.
    guessed = has_votes & ~known
    usual = np.median(bits[guessed]) if guessed.any() else np.inf
    if abs(usual) <= DOUBTED_BITS:
        bits[guessed & (bits > 0) & (bits - usual < np.log2(guessed.sum()) + CHANCE_BITS)] = 0
    informed = known | has_votes
    bits[~informed] = bits[informed].mean() if informed.any() else 0
    # A small start that matters to no function is only near zero.
    is_near_zero = known & (given < 0) & (least > given + NEGLIGIBLE_BITS) & (has_votes | (given < -DISTANT_BITS))
    bits[is_near_zero] = np.minimum(least[is_near_zero], 0)
    return np.where(known & ~is_near_zero, sizes, _unless_near_one(np.exp2(bits.clip(-400, 400)), DOUBTED_BITS))


def function_scales(norms: Vector) -> Vector:
    """The factors for functions whose gradients, in the scaled variables, have these norms."""
    if largest(norms) <= STEEPEST and norms.min() >= FLATTEST:
        return np.ones(norms.size)
    wanted = np.where(norms > STEEPEST, STEEPEST, 1.0)
    return power_of_two(
        np.divide(
            wanted, norms, np.ones(norms.size), where=(norms > STEEPEST) | ((norms > 1e-100) & (norms < FLATTEST))
        )
    )
