"""Variables that are large only because their origin is far away, such as a date or a map coordinate.

Their size says nothing of how far they may move before the functions change their course.
"""

from collections.abc import Callable

import numpy as np

from sqic_py.sqp.functions.arrays import Vector
from sqic_py.sqp.functions.differences import CENTRAL_STEP, EPSILON
from sqic_py.sqp.functions.scaling import TRUSTED_BITS, power_of_two

# A variable that is this many times its range of variation is measured from its start.
DISTANT = 2.0**10
# The share of a function's change that may be curvature over a move that counts as short.
BEND = 0.25
SHRINK = 8.0


def origins(x: Vector, sizes: Vector) -> Vector:
    return np.where(abs(x) > DISTANT * sizes, x, 0.0)


def _reach(values_at: Callable[[float], Vector], values: Vector, step: float, shortest: float) -> float:
    """The distance over which some function's curvature comes to matter beside its value and its slope."""
    noise = 100 * EPSILON * abs(values)
    while True:
        ahead, behind = values_at(step) - values, values_at(-step) - values
        with np.errstate(invalid="ignore", over="ignore"):
            bend, slope = abs(ahead + behind) / 2, abs(ahead - behind) / 2
            is_short = (bend <= noise) | (bend <= BEND * np.maximum(slope, 0.01 * abs(values)))
        if is_short.all() or step < shortest:
            break
        step /= SHRINK
    is_curved = bend > noise
    if not is_curved.any():
        return np.inf
    shares = np.maximum(slope[is_curved] / bend[is_curved], np.sqrt(abs(values[is_curved]) / bend[is_curved]))
    return float(step * max(shares.min(), 1))


def ranges_of_variation(
    evaluate: Callable[[Vector], Vector], x: Vector, values: Vector, bounds: tuple[Vector, Vector], sizes: Vector
) -> Vector:
    """These sizes, but smaller for each large variable in which the functions vary over a far shorter distance."""
    sizes, (lb, ub) = sizes.copy(), bounds
    is_large = (abs(x) > 2.0**TRUSTED_BITS) & (sizes > 1) & (lb < ub)
    for j in np.flatnonzero(is_large).tolist():
        step, centre, base = CENTRAL_STEP * abs(x[j]), x.copy(), values
        reach = ub[j] - lb[j]
        step = min(step, reach / 2)
        centre[j] = np.clip(x[j], lb[j] + step, ub[j] - step)
        if centre[j] != x[j]:
            base = evaluate(centre)

        def values_at(move: float, j: int = j, centre: Vector = centre) -> Vector:
            moved = centre.copy()
            moved[j] = np.clip(centre[j] + move, lb[j], ub[j])
            return evaluate(moved)

        reach = min(reach, _reach(values_at, base, step, 1e4 * EPSILON * abs(x[j])))
        if abs(x[j]) > 2 * DISTANT * reach:
            sizes[j] = power_of_two(np.array(reach))
    # Where most large variables are far from their origin, one that no function bends in is taken to be so too.
    is_distant = is_large & (origins(x, sizes) != 0)
    if is_distant.any() and 2 * is_distant.sum() >= is_large.sum():
        sizes[is_large & ~is_distant] = power_of_two(np.array(sizes[is_distant].max()))
    return sizes
