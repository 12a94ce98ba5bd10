"""Nonlinear model-predictive control in closed loop: a robot drives round two obstacles while gusts push it aside.

Each period plans the next seconds from the measured state, and applies the first input. One solver makes all the
plans, each from the one before.
"""

import argparse

import numpy as np
import scipy.sparse as sp
from scipy.optimize import NonlinearConstraint, OptimizeResult

from sqic_py import NLPSolver

POINTS, PERIOD, PERIODS, GUST = 30, 0.1, 90, 0.004
GOAL, TOP_SPEED, TOP_TURN = np.array([6.0, 3.0]), 1.0, 1.2
OBSTACLES, RADIUS = np.array([[2.0, 0.8], [4.2, 2.5]]), 0.7
# A plan holds these five signals in turn: east, north, heading, speed and rate of turn.
WEIGHTS, TARGETS = np.repeat([1, 1, 0, 0.5, 0.5], POINTS), np.repeat([*GOAL, 0, 0, 0], POINTS)
NOW, NEXT = sp.eye_array(POINTS - 1, POINTS), sp.eye_array(POINTS - 1, POINTS, k=1)


def velocity(heading: np.ndarray, speed: np.ndarray, turn: np.ndarray) -> np.ndarray:
    return np.array([speed * np.cos(heading), speed * np.sin(heading), turn])


def defects(plan: np.ndarray) -> np.ndarray:
    signals = plan.reshape(5, POINTS)
    return (np.diff(signals[:3]) - PERIOD * velocity(*signals[2:, :-1])).ravel()


def defects_jacobian(plan: np.ndarray) -> sp.sparray:
    heading, speed = plan.reshape(5, POINTS)[2:4]
    cos, sin, change = PERIOD * np.cos(heading), PERIOD * np.sin(heading), NEXT - NOW
    return sp.block_array(
        [
            [change, None, NOW * (speed * sin), NOW * -cos, None],
            [None, change, NOW * (-speed * cos), NOW * -sin, None],
            [None, None, change, None, -PERIOD * NOW],
        ]
    )


def defects_hessian(plan: np.ndarray, weights: np.ndarray) -> sp.sparray:
    heading, speed = plan.reshape(5, POINTS)[2:4]
    east, north, _ = PERIOD * weights.reshape(3, -1) @ NOW
    twice, mixed = np.zeros((5, POINTS)), np.zeros((4, POINTS))
    twice[2] = speed * (east * np.cos(heading) + north * np.sin(heading))
    mixed[2] = east * np.sin(heading) - north * np.cos(heading)
    return sp.diags_array([mixed.ravel(), twice.ravel(), mixed.ravel()], offsets=[-POINTS, 0, POINTS])


def clear_of(centre: np.ndarray) -> NonlinearConstraint:
    """From the third point on: the robot cannot help where a gust has put it."""
    later = sp.eye_array(POINTS - 2, POINTS, k=2)
    sums, middle = (
        sp.hstack([later, later, sp.csr_array((POINTS - 2, 3 * POINTS))]),
        np.repeat([*centre, 0, 0, 0], POINTS),
    )
    return NonlinearConstraint(
        lambda plan: sums @ (plan - middle) ** 2,
        RADIUS**2,
        np.inf,
        lambda plan: sums * (2 * (plan - middle)),
        lambda plan, weights: sp.diags_array(2 * weights @ sums),
    )


CONSTRAINTS = [NonlinearConstraint(defects, 0, 0, defects_jacobian, defects_hessian), *map(clear_of, OBSTACLES)]


def new_planner(state: np.ndarray) -> NLPSolver:
    return NLPSolver(
        lambda plan: WEIGHTS @ (plan - TARGETS) ** 2,
        np.repeat([*state, 0, 0], POINTS),
        jac=lambda plan: 2 * WEIGHTS * (plan - TARGETS),
        hess=lambda plan: sp.diags_array(2 * WEIGHTS),
        constraints=CONSTRAINTS,
    )


def plan_from(state: np.ndarray, planner: NLPSolver) -> OptimizeResult:
    """The bounds pin the first point of the plan to the measured state."""
    upper = np.repeat([[np.inf], [np.inf], [np.inf], [TOP_SPEED], [TOP_TURN]], POINTS, axis=1)
    lower = -upper
    lower[:3, 0] = upper[:3, 0] = state
    planner.update(lb=lower.ravel(), ub=upper.ravel())
    return planner.solve()


def drive() -> tuple[np.ndarray, list[OptimizeResult]]:
    states, plans = [np.zeros(3)], []
    planner = new_planner(states[0])
    for gust in np.random.default_rng(0).normal(0, GUST, (PERIODS, 3)):
        plans.append(plan_from(states[-1], planner))
        speed, turn = plans[-1].x.reshape(5, POINTS)[3:, 0]
        states.append(states[-1] + PERIOD * velocity(states[-1][2], speed, turn) + gust)
    return np.array(states), plans


def draw(states: np.ndarray, warm: list[int], cold: list[int], path: str) -> None:
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    figure = Figure(figsize=(9, 3), layout="constrained")
    ground, effort = figure.subplots(1, 2)
    for centre in OBSTACLES:
        ground.add_patch(Circle(centre, RADIUS, color="lightgrey"))
    ground.plot(*states.T[:2], ".-", markersize=3)
    ground.plot(*GOAL, "k*")
    ground.set(title="The robot's track", aspect="equal")
    effort.plot(cold, "C1", label="from cold")
    effort.plot(warm, "C0", label="from the last plan")
    effort.set(title="Iterations", xlabel="period", ylim=0)
    effort.legend()
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the track and the iterations")
    picture = parser.parse_args().plot

    states, plans = drive()
    warm, cold = [plan.nit for plan in plans], [plan_from(state, new_planner(state)).nit for state in states[:-1]]
    print(f"{sum(plan.success for plan in plans)} of {PERIODS} plans solved.")
    print(f"The robot ends {np.linalg.norm(states[-1, :2] - GOAL):.2f} from its goal.")
    print(f"A plan takes {np.mean(warm):.1f} iterations from the last one, and {np.mean(cold):.1f} from cold.")
    if picture:
        draw(states, warm, cold, picture)
