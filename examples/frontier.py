"""The efficient frontier of a long-only portfolio: one re-solve for each appetite for risk.

Only the cost vector changes. Assets that are not held have a weight of exactly zero.
"""

import argparse

import numpy as np

from sqic_py import QPSolver

APPETITES = np.geomspace(0.02, 3, 61)
LARGEST_WEIGHT = 0.2


def market(assets: int) -> tuple[np.ndarray, np.ndarray]:
    """Synthetic expected returns and their covariance, from a model with four factors."""
    random = np.random.default_rng(0)
    exposures = np.c_[random.uniform(0.06, 0.22, assets), random.normal(0, 0.05, (assets, 3))]
    covariance = exposures @ exposures.T + np.diag(random.uniform(0.1, 0.25, assets) ** 2)
    return 0.01 + 0.4 * exposures[:, 0] + random.normal(0, 0.015, assets), covariance


def frontier(returns: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """A row of weights for each of APPETITES, minimizing variance / 2 - appetite * return."""
    solver = QPSolver(covariance, -returns, np.ones(returns.size), 1, 1, lb=0, ub=LARGEST_WEIGHT)
    portfolios = []
    for appetite in APPETITES:
        solver.update(c=-appetite * returns)
        result = solver.solve()
        if not result.success:
            raise RuntimeError(result.message)
        portfolios.append(result.x)
    return np.array(portfolios)


def risk(weights: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return np.sqrt((weights @ covariance * weights).sum(axis=-1))


def draw(portfolios: np.ndarray, returns: np.ndarray, covariance: np.ndarray, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    curve, holdings = figure.subplots(1, 2)
    percent_risk = 100 * risk(portfolios, covariance)
    curve.plot(percent_risk, 100 * portfolios @ returns, label="frontier")
    curve.plot(100 * np.sqrt(covariance.diagonal()), 100 * returns, ".", color="grey", label="single assets")
    curve.set(xlabel="risk (%)", ylabel="expected return (%)")
    curve.legend()
    holdings.stackplot(percent_risk, portfolios.T)
    holdings.set(xlabel="risk (%)", ylabel="weights", xlim=percent_risk[[0, -1]], ylim=(0, 1))
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the frontier and its holdings")
    picture = parser.parse_args().plot

    returns, covariance = market(80)
    portfolios = frontier(returns, covariance)
    print("  risk  return  assets held")
    for weights in portfolios[::10]:
        print(f"{risk(weights, covariance):6.1%}  {weights @ returns:6.1%}  {np.count_nonzero(weights):11}")
    if picture:
        draw(portfolios, returns, covariance, picture)
