"""A day's economic dispatch of a power grid: thermal plants, solar farms, batteries and congested lines.

Each hour has a DC power flow; ramp limits and the batteries' charge couple the hours. The multiplier of a bus's
power balance is the price of electricity there. The data are synthetic.
"""

import argparse

import numpy as np
import scipy.sparse as sp

from sqic_py import QPResult, solve_qp

HOURS, SIDE = 24, 10
BUSES, PLANTS, FARMS, BATTERIES = SIDE**2, 30, 10, 8
LINE_LIMIT, BATTERY_POWER, BATTERY_ENERGY = 140.0, 60.0, 200.0  # MW, MW, MWh
BLOCKS = (PLANTS, FARMS, BATTERIES, BATTERIES, BUSES)  # thermal, solar, discharge, stored energy, voltage angle


def grid_incidence() -> sp.csr_array:
    """Lines by buses, for a square mesh."""
    path, identity = sp.eye_array(SIDE - 1, SIDE) - sp.eye_array(SIDE - 1, SIDE, k=1), sp.eye_array(SIDE)
    return sp.vstack([sp.kron(path, identity), sp.kron(identity, path)], format="csr")


def hourly(block: sp.sparray) -> sp.sparray:
    return sp.kron(sp.eye_array(HOURS), block, format="csr")


def per_variable(*values: float | np.ndarray) -> np.ndarray:
    """One value for each of BLOCKS, spread over its hours and units."""
    return np.concatenate([np.broadcast_to(v, (HOURS, size)).ravel() for v, size in zip(values, BLOCKS, strict=True)])


def build_model() -> dict:
    """The arguments of solve_qp."""
    random, hour = np.random.default_rng(0), np.arange(HOURS)[:, None]
    peaks = 0.25 * np.exp(-(((hour - 8) / 2.5) ** 2)) + 0.45 * np.exp(-(((hour - 19) / 3) ** 2))
    demand = ((0.6 + peaks) * random.uniform(20, 60, BUSES)).ravel()
    sunshine = np.sin(np.pi * (hour - 6) / 13).clip(0) * random.uniform(100, 220, FARMS)
    capacity = random.uniform(100, 260, PLANTS)
    price, price_slope = random.uniform(15, 60, PLANTS), random.uniform(0.02, 0.15, PLANTS)

    incidence = grid_incidence()
    flow = sp.diags_array(random.uniform(5, 15, incidence.shape[0])) @ incidence
    sites = [sp.eye_array(BUSES, format="csc")[:, random.choice(BUSES, count, replace=False)] for count in BLOCKS[:3]]
    # The day repeats: its first hour follows its last.
    change = sp.eye_array(HOURS) - sp.eye_array(HOURS, k=-1) - sp.eye_array(HOURS, k=HOURS - 1)
    batteries = sp.eye_array(BATTERIES)
    A = sp.block_array(
        [
            [*map(hourly, sites), None, hourly(-incidence.T @ flow)],  # supply meets demand at each bus
            [None, None, hourly(batteries), sp.kron(change, batteries), None],  # discharge drains the store
            [None, None, None, None, hourly(flow)],
            [sp.kron(change, sp.eye_array(PLANTS)), None, None, None, None],
        ]
    )
    equalities = np.r_[demand, np.zeros(HOURS * BATTERIES)]
    limits = np.r_[np.full(HOURS * flow.shape[0], LINE_LIMIT), np.tile(0.25 * capacity, HOURS)]
    angle_limit = np.r_[0, np.full(BUSES - 1, np.inf)]  # the first bus is the reference
    return {
        "H": sp.diags_array(per_variable(price_slope, 0, 0.02, 0, 0)),
        "c": per_variable(price, 0, 0, 0, 0),
        "A": A,
        "l": np.r_[equalities, -limits],
        "u": np.r_[equalities, limits],
        "lb": per_variable(0, 0, -BATTERY_POWER, 0, -angle_limit),
        "ub": per_variable(capacity, sunshine, BATTERY_POWER, BATTERY_ENERGY, angle_limit),
    }


def bus_prices(result: QPResult) -> np.ndarray:
    return result.y[: HOURS * BUSES].reshape(HOURS, BUSES)


def draw(result: QPResult, path: str) -> None:
    from matplotlib.figure import Figure

    blocks = np.split(result.x, HOURS * np.cumsum(BLOCKS[:3]))
    thermal, solar, battery = (block.reshape(HOURS, -1).sum(axis=1) for block in blocks[:3])
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    supply, prices = figure.subplots(1, 2)
    supply.stackplot(range(HOURS), thermal, solar, battery.clip(0), labels=["thermal", "solar", "batteries"])
    supply.plot(thermal + solar + battery, "k--", label="demand")
    supply.set(xlabel="hour", ylabel="MW", title="Supply", xlim=(0, HOURS - 1))
    supply.legend(loc="lower center", ncols=2)
    prices.plot(bus_prices(result), color="C0", alpha=0.2, linewidth=0.8)
    prices.set(xlabel="hour", ylabel="$/MWh", title="Price at each bus", xlim=(0, HOURS - 1))
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw supply and prices")
    picture = parser.parse_args().plot

    model = build_model()
    result = solve_qp(**model)
    rows, variables = model["A"].shape
    print(f"Dispatch of {BUSES} buses over {HOURS} hours: {variables} variables, {rows} constraints")
    print(f"status     {result.status}. {result.message}")
    print(f"cost       ${result.objective:,.2f}")
    print(f"prices     ${bus_prices(result).min():.2f} to ${bus_prices(result).max():.2f} per MWh")
    print("residuals  primal {:.1e}, dual {:.1e}, gap {:.1e}".format(*result.residuals))
    print(f"time       {result.info['seconds']:.3f} s, {result.iterations} iterations")
    if picture:
        draw(result, picture)
    if not result.success:
        raise SystemExit(1)
