"""Model predictive control: an overhead crane carries its load 5 m without letting it swing.

Each step solves the same QP with new bounds, so QPSolver resumes from the last working set.
"""

import argparse
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from sqic_py import QPSolver

STEP, HORIZON, ROPE, GRAVITY = 0.1, 40, 2.0, 9.81  # s, steps, m, m/s²
START = np.array([-5.0, 0, 0, 0])  # position, speed, rope angle, its rate
STATE_LIMIT = np.array([np.inf, 1.0, 0.08, np.inf])
ACCELERATION_LIMIT = 0.8
STATE_COST, INPUT_COST = np.diag([4.0, 1, 50, 1]), np.array([[0.5]])


class Trajectory(NamedTuple):
    states: np.ndarray
    accelerations: np.ndarray
    iterations: np.ndarray


def dynamics() -> tuple[np.ndarray, np.ndarray]:
    """F and G of `next = F @ state + G @ input`, for small angles."""
    rates = np.zeros((5, 5))
    rates[0, 1] = rates[1, 4] = rates[2, 3] = 1
    rates[3, 2], rates[3, 4] = -GRAVITY / ROPE, -1 / ROPE
    step = scipy.linalg.expm(STEP * rates)
    return step[:4, :4], step[:4, 4:]


def controller(F: np.ndarray, G: np.ndarray) -> QPSolver:
    """The variables are the next HORIZON states, then as many inputs. The rows are the dynamics."""
    final_cost = scipy.linalg.solve_discrete_are(F, G, STATE_COST, INPUT_COST)
    H = sp.block_diag([STATE_COST] * (HORIZON - 1) + [final_cost] + [INPUT_COST] * HORIZON)
    transitions = sp.eye_array(4 * HORIZON) - sp.kron(sp.eye_array(HORIZON, k=-1), F)
    A = sp.hstack([transitions, -sp.kron(sp.eye_array(HORIZON), G)])
    limit = np.r_[np.tile(STATE_LIMIT, HORIZON), np.full(HORIZON, ACCELERATION_LIMIT)]
    return QPSolver(H, np.zeros(limit.size), A, 0, 0, lb=-limit, ub=limit)


def simulate(steps: int = 120) -> Trajectory:
    F, G = dynamics()
    solver, rhs = controller(F, G), np.zeros(4 * HORIZON)
    states, accelerations, iterations = [START], [], []
    for _ in range(steps):
        rhs[:4] = F @ states[-1]
        solver.update(l=rhs, u=rhs)
        plan = solver.solve()
        if not plan.success:
            raise RuntimeError(plan.message)
        accelerations.append(plan.x[4 * HORIZON])
        iterations.append(plan.iterations)
        states.append(F @ states[-1] + G[:, 0] * accelerations[-1])
    return Trajectory(np.array(states[:-1]), np.array(accelerations), np.array(iterations))


def draw(trajectory: Trajectory, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.2), layout="constrained")
    titles = ("Position (m)", "Speed (m/s)", "Rope angle (rad)", "Acceleration (m/s²)")
    signals, limits = (*trajectory.states.T[:3], trajectory.accelerations), (*STATE_LIMIT[:3], ACCELERATION_LIMIT)
    for axes, title, signal, limit in zip(figure.subplots(2, 2).flat, titles, signals, limits, strict=True):
        axes.plot(STEP * np.arange(signal.size), signal)
        axes.set_title(title)
        if np.isfinite(limit):
            axes.hlines([-limit, limit], 0, STEP * signal.size, colors="grey", linestyles=":")
    figure.supxlabel("seconds", fontsize="medium")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the trajectory")
    picture = parser.parse_args().plot

    trajectory = simulate()
    first, *later = trajectory.iterations
    print(f"The load ends {abs(trajectory.states[-1, 0]):.1e} m from its target.")
    print(f"Iterations: {first} for the first solve, {np.mean(later):.1f} on average for the {len(later)} others.")
    if picture:
        draw(trajectory, picture)
