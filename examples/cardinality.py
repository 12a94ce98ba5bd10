"""The best portfolio that holds only a few assets.

Asset i has a weight w[i] <= LARGEST_WEIGHT * held[i], where held[i] is a binary variable. One solver answers for each
limit on their sum. The limit rises, so the last portfolio stays feasible, and is the next search's first incumbent.
"""

import argparse

import numpy as np
import scipy.sparse as sp
from frontier import market

from sqic_py import QPResult, QPSolver

APPETITE, LARGEST_WEIGHT = 0.15, 0.35


def best_portfolios(returns: np.ndarray, covariance: np.ndarray, limits: range) -> dict[int, QPResult]:
    """The variables are the weights, and then `held`."""
    n = returns.size
    ones, identity = np.ones((1, n)), sp.eye_array(n)
    H, c = sp.block_diag([covariance, sp.csr_array((n, n))]), np.r_[-APPETITE * returns, np.zeros(n)]
    A = sp.block_array([[ones, None], [identity, -LARGEST_WEIGHT * identity]])
    l, u = np.r_[1, np.full(n, -np.inf)], np.r_[1, np.zeros(n)]
    solver = QPSolver(H, c, A, l, u, lb=0, ub=1, integrality=np.repeat([False, True], n))
    solver.add_constraints(np.repeat([0, 1], n), u=n, names="holdings")
    results = {}
    for limit in limits:
        solver.update(u={"holdings": limit})
        results[limit] = solver.solve()
    return results


def draw(results: dict[int, QPResult], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    price, holdings = figure.subplots(1, 2, sharex=True)
    price.plot(list(results), [result.objective for result in results.values()], "o-")
    price.set(xlabel="most assets", ylabel="objective", xticks=list(results))
    weights = np.array([np.split(result.x, 2)[0] for result in results.values()])
    bottoms = weights.cumsum(axis=1) - weights
    for asset in np.flatnonzero(weights.max(axis=0) > 1e-9):
        holdings.bar(list(results), weights[:, asset], bottom=bottoms[:, asset], label=str(asset))
    holdings.set(xlabel="most assets", ylabel="weight")
    figure.legend(title="asset", loc="outside right upper")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the objective and the portfolio for each limit")
    picture = parser.parse_args().plot

    results = best_portfolios(*market(30), limits=range(3, 8))
    print("at most   objective  nodes  assets")
    for limit, result in results.items():
        assets = np.flatnonzero(np.split(result.x, 2)[0] > 1e-9)
        print(f"{limit:7}  {result.objective:10.6f}  {result.info['nodes']:5}  {assets}")
    if picture:
        draw(results, picture)
