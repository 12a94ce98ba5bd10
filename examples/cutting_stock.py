"""Column generation: cut the ordered widths from as few rolls as possible.

There is a variable for each way to cut a roll, and far too many to list. The solver starts with the orders alone. The
multipliers price each width, a knapsack problem finds the pattern that is worth most, and `add_variables` brings it
in. Rolls may be fractional here, so the optimum is a lower bound on the number of whole rolls.
"""

import argparse
from typing import NamedTuple

import numpy as np

from sqic_py import QPSolver

ROLL = 200
WIDTHS = np.array([17, 23, 29, 36, 41, 47, 54, 62, 71, 83, 96, 109])
ORDERS = np.array([48, 35, 61, 27, 52, 33, 45, 38, 24, 41, 30, 36])


class Plan(NamedTuple):
    patterns: np.ndarray  # a row for each pattern in use: how many pieces of each width it gives
    rolls: np.ndarray  # how often each is cut
    history: np.ndarray  # a row for each round: the rolls used, a lower bound on them, and the iterations


def best_pattern(prices: np.ndarray, widths: np.ndarray, roll: int) -> np.ndarray:
    """The most valuable way to cut one roll, by dynamic programming over its width."""
    patterns = np.zeros((roll + 1, widths.size))
    for room in range(widths.min(), roll + 1):
        fitting = np.flatnonzero(widths <= room)
        piece = fitting[np.argmax(patterns[room - widths[fitting]] @ prices + prices[fitting])]
        patterns[room] = patterns[room - widths[piece]]
        patterns[room, piece] += 1
    return patterns[roll]


def plan_cuts(widths: np.ndarray, orders: np.ndarray, roll: int) -> Plan:
    solver = QPSolver(None, [], l=orders)
    solver.add_variables(np.ones(widths.size), np.diag(roll // widths), lb=0)
    history = []
    while True:
        result = solver.solve()
        if not result.success:
            raise RuntimeError(result.message)
        pattern = best_pattern(result.y, widths, roll)
        worth = pattern @ result.y
        # Divided by the best pattern's worth, the prices are feasible for the dual of the full problem.
        history.append((result.objective, result.objective / worth, result.iterations))
        if worth <= 1 + 1e-9:
            break
        solver.add_variables(1, pattern, lb=0)
    solver.remove_variables(result.x == 0)
    return Plan(solver.problem.A.toarray().T.astype(int), solver.solve().x, np.array(history))


def draw(plan: Plan, path: str) -> None:
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    bounds, cuts = figure.subplots(1, 2, width_ratios=(2, 3))
    bounds.plot(plan.history[:, 0], ".-", label="with the patterns so far")
    bounds.plot(np.maximum.accumulate(plan.history[:, 1]), ".-", label="lower bound")
    bounds.set(xlabel="patterns added", ylabel="rolls")
    bounds.legend()
    order = np.argsort(plan.rolls)
    for place, pattern in enumerate(plan.patterns[order]):
        pieces = np.repeat(np.arange(WIDTHS.size), pattern)[::-1]
        widths, colours = WIDTHS[pieces], colormaps["Set3"](pieces)
        bars = cuts.barh(place, widths, left=widths.cumsum() - widths, color=colours, edgecolor="grey")
        cuts.bar_label(bars, widths, label_type="center", fontsize=8)
    cuts.set_yticks(range(order.size), [f"{rolls:.1f}" for rolls in plan.rolls[order]])
    cuts.set(xlabel="width", ylabel="rolls cut this way", xlim=(0, ROLL))
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the bounds and the patterns")
    picture = parser.parse_args().plot

    plan = plan_cuts(WIDTHS, ORDERS, ROLL)
    print(" rolls  widths")
    for rolls, pattern in zip(plan.rolls, plan.patterns, strict=True):
        print(f"{rolls:6.1f} ", *np.repeat(WIDTHS, pattern)[::-1])
    added, iterations = len(plan.history) - 1, plan.history[1:, 2].mean()
    print(f"{plan.rolls.sum():6.1f}  in all, after {added} new patterns at {iterations:.1f} iterations each")
    if picture:
        draw(plan, picture)
