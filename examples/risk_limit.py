"""The greatest return under a limit on risk, for a sweep of limits. Each solve starts from the one before."""

import argparse

import numpy as np
from frontier import LARGEST_WEIGHT, market, risk

from sqic_py import Cone, QPResult, solve_socp

LIMITS = np.linspace(0.09, 0.2, 23)


def sweep(returns: np.ndarray, covariance: np.ndarray) -> list[QPResult]:
    # The cone says that limit >= norm(root @ weights), where root.T @ root is the covariance.
    F, results = np.vstack([0 * returns, np.linalg.cholesky(covariance).T]), []
    budget = {"A": np.ones(returns.size), "l": 1, "u": 1, "lb": 0, "ub": LARGEST_WEIGHT}
    for limit in LIMITS:
        cone, last = Cone(F, np.r_[limit, 0 * returns]), results[-1] if results else None
        results.append(solve_socp(None, -returns, **budget, cones=[cone], warm_start=last))
    return results


def draw(results: list[QPResult], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    gain, price = figure.subplots(1, 2)
    gain.plot(100 * LIMITS, [-100 * result.objective for result in results], ".-")
    gain.set(xlabel="limit on risk (%)", ylabel="expected return (%)")
    price.plot(100 * LIMITS, [result.w[0][0] for result in results], ".-")
    price.set(xlabel="limit on risk (%)", ylabel="return for one more unit of risk")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the return and the price of the limit")
    picture = parser.parse_args().plot

    returns, covariance = market(80)
    results = sweep(returns, covariance)
    print("  risk  return  factorizations  status")
    for result in results[::4]:
        taken, count = risk(result.x, covariance), result.info["factorizations"]
        print(f"{taken:6.1%}  {-result.objective:6.1%}  {count:14}  {result.status}")
    if picture:
        draw(results, picture)
