"""Optimal control: a motor too weak to lift a pendulum swings it upright, with the least effort.

The states and torques on a grid are the variables, and the trapezoidal rule makes the dynamics sparse constraints.
"""

import argparse

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

from sqic_py import minimize

# In units that make the dynamics angle'' = torque - sin(angle). Holding the pendulum level takes a torque of 1.
DURATION, POINTS, TORQUE_LIMIT = 10.0, 101, 0.5
TIMES, STEP = np.linspace(0, DURATION, POINTS, retstep=True)
# For each interval: the change of a signal, and the integral of one.
CHANGE = sp.eye_array(POINTS - 1, POINTS, k=1) - sp.eye_array(POINTS - 1, POINTS)
INTEGRAL = STEP / 2 * abs(CHANGE)
EFFORT = np.r_[np.zeros(2 * POINTS), INTEGRAL.sum(axis=0)]


def defects(x: np.ndarray) -> np.ndarray:
    angle, rate, torque = x.reshape(3, POINTS)
    return CHANGE @ rate - INTEGRAL @ (torque - np.sin(angle))


def defects_jacobian(x: np.ndarray) -> sp.sparray:
    return sp.hstack([INTEGRAL @ sp.diags_array(np.cos(x[:POINTS])), CHANGE, -INTEGRAL])


def defects_hessian(x: np.ndarray, weights: np.ndarray) -> sp.sparray:
    return sp.diags_array(np.r_[-(weights @ INTEGRAL) * np.sin(x[:POINTS]), np.zeros(2 * POINTS)])


def swing_up() -> OptimizeResult:
    upper = np.repeat([[np.inf], [np.inf], [TORQUE_LIMIT]], POINTS, axis=1)
    lower = -upper
    lower[:2, [0, -1]] = upper[:2, [0, -1]] = [[0, np.pi], [0, 0]]  # from hanging to upright, at rest
    # A guess of growing swings. It obeys neither the dynamics nor the final rate.
    angle = np.pi * TIMES / DURATION * np.cos(2 * np.pi * TIMES / DURATION)
    return minimize(
        lambda x: EFFORT @ x**2,
        np.r_[angle, np.gradient(angle, STEP), np.zeros(POINTS)],
        jac=lambda x: 2 * EFFORT * x,
        hess=lambda x: sp.diags_array(2 * EFFORT),
        bounds=Bounds(lower.ravel(), upper.ravel()),
        constraints=[
            LinearConstraint(sp.hstack([CHANGE, -INTEGRAL, sp.csr_array(CHANGE.shape)]), 0, 0),
            NonlinearConstraint(defects, 0, 0, defects_jacobian, defects_hessian),
        ],
    )


def draw(x: np.ndarray, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 2.8), layout="constrained")
    panels = figure.subplots(1, 3)
    for axes, title, signal in zip(panels, ("Angle (rad)", "Rate", "Torque"), x.reshape(3, POINTS), strict=True):
        axes.plot(TIMES, signal)
        axes.set_title(title)
    panels[0].hlines(np.pi, 0, DURATION, colors="grey", linestyles=":")
    panels[2].hlines([-TORQUE_LIMIT, TORQUE_LIMIT], 0, DURATION, colors="grey", linestyles=":")
    figure.supxlabel("time", fontsize="medium")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the trajectory")
    picture = parser.parse_args().plot

    result = swing_up()
    print(result.message)
    print(f"Effort {result.fun:.4f} after {result.nit} iterations on {result.x.size} variables.")
    if picture:
        draw(result.x, picture)
