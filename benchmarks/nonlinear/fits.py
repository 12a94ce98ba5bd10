"""`least_squares` beside SciPy's: python -m benchmarks.nonlinear.fits [SEEDS]

Every call of the residuals counts, also those for differences.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize

from benchmarks.problems.fits import Fit, fits
from sqic_py import least_squares


def run(solver: Callable[..., Any], fit: Fit) -> tuple[float, int]:
    calls = []

    def counted(p: Any) -> Any:
        calls.append(None)
        return fit.residuals(p)

    with np.errstate(all="ignore"):
        return solver(counted, fit.start).cost, len(calls)


def main() -> None:
    totals, worse = np.zeros(2), 0
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 3):
        for fit in fits(seed):
            (ours, our_calls), (theirs, their_calls) = run(least_squares, fit), run(scipy.optimize.least_squares, fit)
            totals, worse = totals + (our_calls, their_calls), worse + (ours > theirs * (1 + 1e-6))
            print(f"{fit.name:16} cost {ours / theirs:10.6f} of SciPy's, calls {our_calls:5} against {their_calls:5}")
    print(f"{totals[0] / totals[1]:.2f} times SciPy's calls in all; a higher cost on {worse}")


if __name__ == "__main__":
    main()
