"""Branch and bound for the best portfolio that holds only a few assets.

Asset i has a weight w[i] <= LARGEST_WEIGHT * held[i], where held[i] must be 0 or 1. A node of the tree fixes some of
`held` through its bounds. It starts from its parent's working set, and `objective_limit` ends it as soon as it is
proved worse than the best portfolio so far.
"""

import argparse
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from frontier import market

from sqic_py import QPSolver

APPETITE, LARGEST_WEIGHT = 0.15, 0.35


class Search(NamedTuple):
    weights: np.ndarray
    objective: float
    history: np.ndarray  # for each node: its relaxation's objective, or NaN if cut off, and the best so far


def relaxation(returns: np.ndarray, covariance: np.ndarray, most_assets: int) -> QPSolver:
    """The variables are the weights, then `held`, which may take any value from 0 to 1."""
    n = returns.size
    ones, identity = np.ones((1, n)), sp.eye_array(n)
    H, c = sp.block_diag([covariance, sp.csr_array((n, n))]), np.r_[-APPETITE * returns, np.zeros(n)]
    A = sp.block_array([[ones, None], [None, ones], [identity, -LARGEST_WEIGHT * identity]])
    return QPSolver(H, c, A, np.r_[1, np.full(n + 1, -np.inf)], np.r_[1, most_assets, np.zeros(n)], lb=0, ub=1)


def branch_and_bound(returns: np.ndarray, covariance: np.ndarray, most_assets: int) -> Search:
    n, solver = returns.size, relaxation(returns, covariance, most_assets)
    best_weights, best, history = np.full(n, np.nan), np.inf, []
    nodes = [(np.zeros(2 * n), np.ones(2 * n), None)]
    while nodes:
        lb, ub, parent = nodes.pop()
        solver.update(lb=lb, ub=ub)
        result = solver.solve(warm_start=parent, objective_limit=best)
        if result.status not in ("solved", "infeasible", "objective_limit"):
            raise RuntimeError(result.message)
        if result.success and result.objective < best:
            weights = result.x[:n]
            if np.count_nonzero(weights > 1e-9) <= most_assets:
                best_weights, best = weights, result.objective
            else:
                asset = np.argmax(weights * (lb < ub)[n:])
                chosen = np.arange(2 * n) == n + asset
                nodes += [(lb, np.where(chosen, 0, ub), result), (np.where(chosen, 1, lb), ub, result)]
        history.append((result.objective if result.success else np.nan, best))
    return Search(best_weights, best, np.array(history))


def draw(search: Search, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    progress, holdings = figure.subplots(1, 2, width_ratios=(2, 1))
    progress.plot(search.history[:, 0], ".", color="grey", markersize=3, label="relaxation")
    progress.plot(search.history[:, 1], drawstyle="steps-post", label="best portfolio")
    progress.set(xlabel="node", ylabel="objective")
    progress.legend(loc="lower right")
    held = np.flatnonzero(search.weights > 1e-9)
    holdings.bar(held.astype(str), search.weights[held])
    holdings.set(xlabel="asset", ylabel="weight")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the search and the portfolio")
    picture = parser.parse_args().plot

    search = branch_and_bound(*market(30), most_assets=5)
    print(f"The best 5 of 30 assets, with objective {search.objective:.6f}, proved in {len(search.history)} nodes:")
    for asset in np.flatnonzero(search.weights > 1e-9):
        print(f"  asset {asset:2}  {search.weights[asset]:.1%}")
    if picture:
        draw(search, picture)
