"""The iterates on a saddle over a polygon, from four starting points.

The problem has two local minimizers, and `x0` decides which one is found. A callback records the way there.
"""

import argparse

import numpy as np

from sqic_py import QPResult, solve_qp

H, c = np.array([[-2.0, 1.0], [1.0, 2.0]]), np.array([0.5, 0.0])
A, u = np.array([[1.0, 1.0], [-1.0, 2.0], [1.0, -1.0], [-1.0, -1.0]]), np.array([3.0, 4.5, 2.5, 3.0])
BOX = 2.0
SADDLE = np.linalg.solve(H, -c)
STARTS = (SADDLE, np.array([0.9, 1.7]), np.array([-1.0, -1.6]), np.array([0.3, -1.7]))


def trace(x0: np.ndarray) -> tuple[QPResult, np.ndarray]:
    """The result, and the points that the solve went through."""
    points = [x0]
    result = solve_qp(H, c, A, None, u, lb=-BOX, ub=BOX, x0=x0, callback=lambda progress: points.append(progress.x))
    return result, np.array([*points, result.x])


def draw(traces: list[tuple[QPResult, np.ndarray]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.6, 4.6), layout="constrained")
    axes = figure.subplots()
    grid = np.stack(np.meshgrid(*[np.linspace(-1.15 * BOX, 1.15 * BOX, 400)] * 2), axis=-1)
    objective = (grid @ H * grid).sum(axis=-1) / 2 + grid @ c
    violation = np.maximum((grid @ A.T - u).max(axis=-1), abs(grid).max(axis=-1) - BOX)
    x, y = grid[..., 0], grid[..., 1]
    levels = axes.contourf(x, y, np.ma.masked_where(violation > 0, objective), 14, cmap="Greys_r", alpha=0.6)
    figure.colorbar(levels, label="objective")
    axes.contour(x, y, violation, [0], colors="k")
    for result, points in traces:
        axes.plot(*points.T, ".-")
        axes.plot(*points[0], "o", color="white", markeredgecolor="k")
        axes.plot(*result.x, "*", color="gold", markeredgecolor="k", markersize=16)
    axes.annotate("saddle point", SADDLE, (-66, -14), textcoords="offset points")
    axes.set(aspect="equal", xlabel="$x_1$", ylabel="$x_2$", title="From each start ○ to a local minimizer ★")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the iterates")
    picture = parser.parse_args().plot

    traces = [trace(x0) for x0 in STARTS]
    for result, points in traces:
        print(f"from {points[0].round(2)} to {result.x.round(2)}: objective {result.objective:g}, {result.minimizer}")
    if picture:
        draw(traces, picture)
