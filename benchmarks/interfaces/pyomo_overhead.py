"""The share of `SolverFactory("sqic").solve` that is spent outside the solver, on models of 10,000 variables."""

import time

import numpy as np
import pyomo.environ as pyo

from sqic_py.compat.pyomo import register


def transport(rng):
    """An LP: 100 plants serve 100 markets."""
    model, places = pyo.ConcreteModel(), range(100)
    cost, demand = rng.uniform(1, 9, (100, 100)).tolist(), rng.uniform(1, 2, 100).tolist()
    model.level = pyo.Param(initialize=1.0, mutable=True)
    model.x = pyo.Var(places, places, within=pyo.NonNegativeReals)
    model.cost = pyo.Objective(expr=sum(cost[i][j] * model.x[i, j] for i in places for j in places))
    model.supply = pyo.Constraint(places, rule=lambda m, i: sum(m.x[i, j] for j in places) <= 1.7)
    model.demand = pyo.Constraint(places, rule=lambda m, j: sum(m.x[i, j] for i in places) >= m.level * demand[j])
    return model


def storage(rng):
    """A QP: production and stock over 5,000 periods."""
    model, periods = pyo.ConcreteModel(), range(5000)
    demand = rng.uniform(0, 2, 5000).tolist()
    model.level = pyo.Param(initialize=1.0, mutable=True)
    model.made, model.stock = pyo.Var(periods, bounds=(0, 1.6)), pyo.Var(periods, bounds=(0, 5))
    model.cost = pyo.Objective(expr=sum(model.made[t] ** 2 + 0.1 * model.stock[t] for t in periods))
    model.balance = pyo.Constraint(
        periods, rule=lambda m, t: m.stock[t] == (m.stock[t - 1] if t else m.level) + m.made[t] - demand[t]
    )
    return model


def dispatch(rng):
    """A QP with one row: 10,000 generators meet a load."""
    model, units = pyo.ConcreteModel(), range(10_000)
    slope, price = rng.uniform(1, 2, (2, 10_000)).tolist()
    model.level = pyo.Param(initialize=1.0, mutable=True)
    model.x = pyo.Var(units, bounds=(0, 1))
    model.cost = pyo.Objective(expr=sum(slope[i] * model.x[i] ** 2 + price[i] * model.x[i] for i in units))
    model.load_met = pyo.Constraint(expr=sum(model.x.values()) == 2000 * model.level)
    return model


if __name__ == "__main__":
    register()
    print(f"{'model':11}{'solve':8}{'total ms':>10}{'solver ms':>11}{'adapter':>9}")
    for make in (transport, storage, dispatch):
        model, rows = make(np.random.default_rng(0)), {"first": [], "again": []}
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        for _ in range(3):
            solver = pyo.SolverFactory("sqic")
            for name, model.level in (("first", 1.0), ("again", 1.01)):
                started = time.perf_counter()
                results = solver.solve(model)
                rows[name].append((time.perf_counter() - started, results.solver.time))
                pyo.assert_optimal_termination(results)
        for name, runs in rows.items():
            total, inside = min(runs)
            print(f"{make.__name__:11}{name:8}{1e3 * total:10.0f}{1e3 * inside:11.0f}{1 - inside / total:9.0%}")
