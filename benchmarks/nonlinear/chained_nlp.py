"""Peak memory and time of `minimize` on a chained problem with gradients and no Hessian. Linux only.

The problem is Σ (xᵢ - tᵢ)² + Σ (xᵢ² - xᵢ₊₁)² subject to xᵢ² + xᵢ₊₁² ≤ 1, for seeded targets t.
"""

import argparse
import time

import numpy as np
import scipy.sparse as sp
from scipy.optimize import NonlinearConstraint

from benchmarks.harness.measure import resident_megabytes
from benchmarks.harness.report import markdown_table
from sqic_py import minimize


class Chain:
    def __init__(self, n: int) -> None:
        self.targets = np.random.default_rng(0).uniform(0, 2, n)
        self.pairs = sp.csr_array(sp.eye_array(n - 1, n) + sp.eye_array(n - 1, n, k=1))

    def objective(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        miss, link = x - self.targets, x[:-1] ** 2 - x[1:]
        return miss @ miss + link @ link, 2 * miss + np.r_[4 * x[:-1] * link, 0] - np.r_[0, 2 * link]

    def rows(self, x: np.ndarray) -> np.ndarray:
        return self.pairs @ x**2

    def jacobian(self, x: np.ndarray) -> sp.sparray:
        return self.pairs @ sp.diags_array(2 * x)

    def error(self, x: np.ndarray, y: np.ndarray) -> float:
        """The largest absolute error in the first-order conditions."""
        slack, residual = 1 - self.rows(x), self.objective(x)[1] - y @ self.jacobian(x)
        return max(-slack.min(), y.max(), abs(y * slack).max(), abs(residual).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=10_000, help="number of variables (default: %(default)s)")
    n = parser.parse_args().size
    if n < 2:
        parser.error("--size must be at least 2")

    chain, start = Chain(n), time.perf_counter()
    rows = NonlinearConstraint(chain.rows, -np.inf, 1, chain.jacobian)
    result = minimize(chain.objective, np.ones(n), jac=True, constraints=rows)
    seconds, peak, error = time.perf_counter() - start, resident_megabytes("VmHWM"), chain.error(result.x, result.y)
    row = [f"{n:,}", str(result.success), str(result.nit), f"{error:.1e}", f"{seconds:.1f} s", f"{peak:.0f} MiB"]
    print(markdown_table(["Variables", "Success", "Iterations", "Error", "Time", "Peak of the process"], [row]))


if __name__ == "__main__":
    main()
