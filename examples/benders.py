"""Benders decomposition: choose the stock of each depot before the demand is known.

The master problem has the stocks, and a variable for the cost of delivery in each scenario of demand. A second solver
finds the cheapest deliveries for given stocks and demands, which change only its bounds. Its multipliers give a cut,
a lower bound on that scenario's cost for any stocks, and `add_constraints` brings it into the master.
"""

import argparse
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sqic_py import QPResult, QPSolver

STOCK_COST = 0.3  # for a unit; its delivery costs the distance
SHORTAGE_COST = 1.5
GAP = 1e-8


class Region(NamedTuple):
    depots: np.ndarray  # positions
    towns: np.ndarray
    demands: np.ndarray  # a row for each scenario; all are equally likely

    @property
    def distances(self) -> np.ndarray:
        return np.linalg.norm(self.depots[:, None] - self.towns, axis=2)


class Plan(NamedTuple):
    stocks: np.ndarray
    deliveries: np.ndarray  # from each depot to each town, on average
    history: np.ndarray  # a row for each round: a lower bound on the optimal cost, and the cost of the stocks tried


def make_region(depots: int, towns: int, scenarios: int) -> Region:
    random = np.random.default_rng(3)
    demands = random.lognormal(0, 0.5, (scenarios, towns)) * random.uniform(5, 15, towns)
    return Region(random.random((depots, 2)), random.random((towns, 2)), demands)


def solved(solver: QPSolver) -> QPResult:
    result = solver.solve()
    if not result.success:
        raise RuntimeError(result.message)
    return result


def delivery_solver(region: Region) -> QPSolver:
    """Its rows are what each depot sends, then what each town gets or goes without."""
    depots, towns = region.distances.shape
    A = sp.vstack([sp.kron(sp.eye(depots), np.ones((1, towns))), sp.kron(np.ones((1, depots)), sp.eye(towns))])
    solver = QPSolver(None, region.distances.ravel(), A, l=0, lb=0)
    solver.add_variables(np.full(towns, SHORTAGE_COST), sp.eye(depots + towns, towns, -depots), lb=0)
    return solver


def plan_stocks(region: Region) -> Plan:
    (depots, towns), scenarios = region.distances.shape, len(region.demands)
    master = QPSolver(None, np.r_[np.full(depots, STOCK_COST), np.full(scenarios, 1 / scenarios)], lb=0)
    delivery, history = delivery_solver(region), []
    while True:
        proposal = solved(master)
        stocks, estimates = np.split(proposal.x, [depots])
        cost, deliveries = STOCK_COST * stocks.sum(), np.zeros((depots, towns))
        for scenario, demand in enumerate(region.demands):
            delivery.update(l=np.r_[np.full(depots, -np.inf), demand], u=np.r_[stocks, demand])
            result = solved(delivery)
            cost += result.objective / scenarios
            deliveries += result.x[:-towns].reshape(depots, towns) / scenarios
            if result.objective > estimates[scenario]:
                slopes = result.y[:depots]
                cut = np.r_[-slopes, np.arange(scenarios) == scenario]
                master.add_constraints(cut, l=result.objective - slopes @ stocks)
        history.append((proposal.objective, cost))
        if cost - proposal.objective <= GAP * cost:
            return Plan(stocks, deliveries, np.array(history))


def draw(region: Region, plan: Plan, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    bounds, area = figure.subplots(1, 2)
    rounds = np.arange(len(plan.history)) + 1
    bounds.plot(rounds, plan.history[:, 1], ".-", label="cost of the stocks tried")
    bounds.plot(rounds, plan.history[:, 0], ".-", label="the master's lower bound")
    bounds.set(xlabel="round", ylabel="expected cost", xticks=rounds[1::2])
    bounds.legend()
    for depot, town in np.argwhere(plan.deliveries > 0):
        ends = np.c_[region.depots[depot], region.towns[town]]
        area.plot(*ends, color="grey", linewidth=0.2 * plan.deliveries[depot, town], zorder=0)
    area.scatter(*region.towns.T, 20, color="C2")
    area.scatter(*region.depots.T, 280, color="C0", marker="s")
    for position, stock in zip(region.depots, plan.stocks, strict=True):
        area.text(*position, f"{stock:.0f}", color="white", ha="center", va="center", fontsize=8)
    area.set(xticks=[], yticks=[], xlabel="stocks of the depots, and mean deliveries to the towns")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the bounds and the deliveries")
    picture = parser.parse_args().plot

    region = make_region(depots=6, towns=30, scenarios=40)
    plan = plan_stocks(region)
    print("round  lower bound      cost")
    for number, (bound, cost) in enumerate(plan.history, 1):
        print(f"{number:5}  {bound:11.4f}  {cost:8.4f}")
    print("stocks:", plan.stocks.round(1))
    if picture:
        draw(region, plan, picture)
