"""Nonlinear models in CasADi, each with about n variables. Objectives are sums, so gradients keep their size."""

import math
from collections.abc import Callable
from typing import NamedTuple

import casadi as ca
import numpy as np


class Model(NamedTuple):
    """Minimize f subject to g = 0 and lb ≤ x ≤ ub. In a control model, the first `states` rows set the first state."""

    x: ca.SX
    f: ca.SX
    g: ca.SX
    x0: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    states: int = 0


def control(n: int, stage: Callable, duration: float, start: list, guess: list, lb: list, ub: list) -> Model:
    """Trapezoidal collocation. `stage` gives the rates and the cost from the states and then the inputs."""
    states, width = len(start), len(lb)
    nodes = max(n // width, 3)
    X = ca.SX.sym("x", width, nodes)
    *rates, cost = stage(*ca.vertsplit(X))
    rates = ca.vertcat(*rates)
    defects = X[:states, 1:] - X[:states, :-1] - duration / (nodes - 1) * (rates[:, 1:] + rates[:, :-1]) / 2
    g = ca.vertcat(X[:states, 0] - ca.DM(start), ca.vec(defects))
    vectors = (np.tile(np.array(part, float), nodes) for part in (start + guess, lb, ub))
    return Model(ca.vec(X), ca.sum2(cost), g, *vectors, states)


def reactor(n: int) -> Model:
    """Cools a stirred tank with an exothermic reaction to its set point, under a cap on the temperature."""

    def stage(reactant: ca.SX, heat: ca.SX, cooling: ca.SX) -> tuple[ca.SX, ...]:
        reaction = 0.4 * reactant * ca.exp(heat / (1 + heat / 15))
        cost = 10 * (reactant - 0.4) ** 2 + (heat - 1.4) ** 2 + 0.1 * cooling**2
        return 1 - reactant - reaction, 5 * reaction - heat * (1 + cooling), cost

    return control(n, stage, 6, [0.8, 0.5], [1], [0, 0, 0], [1, 1.6, 3])


def rocket(n: int) -> Model:
    """Climbs towards a height through thinning air, with bounded thrust, speed and fuel."""

    def stage(height: ca.SX, speed: ca.SX, mass: ca.SX, thrust: ca.SX) -> tuple[ca.SX, ...]:
        acceleration = (thrust - 0.6 * speed**2 * ca.exp(-height)) / mass - 1 / (1 + height / 20) ** 2
        return speed, acceleration, -thrust / 8, (height - 2) ** 2 + 0.05 * thrust**2

    return control(n, stage, 4, [0.1, 0.1, 1], [1], [0, -1, 0.4, 0], [np.inf, 1, np.inf, 2.5])


def arm(n: int) -> Model:
    """Turns a telescopic arm in a vertical plane until its tip is at a point, with bounded motors."""

    def stage(angle: ca.SX, reach: ca.SX, spin: ca.SX, slide: ca.SX, torque: ca.SX, push: ca.SX) -> tuple[ca.SX, ...]:
        turning = (torque - 2 * reach * slide * spin - reach * ca.cos(angle)) / (0.3 + reach**2)
        miss = (reach * ca.cos(angle) - 0.5) ** 2 + (reach * ca.sin(angle) - 1.1) ** 2
        cost = miss + 0.05 * (spin**2 + slide**2 + torque**2 + push**2)
        return spin, slide, turning, push + reach * spin**2 - ca.sin(angle), cost

    lb, ub = [-np.inf, 0.5, -1, -1, -1.5, -1.5], [np.inf, 1.5, 1, 1, 1.5, 1.5]
    return control(n, stage, 4, [-0.4, 0.8, 0, 0], [0, 0], lb, ub)


def chain(n: int) -> Model:
    """Rigid links of unit length hang between two posts, and partly lie on the floor."""
    joints = max(n // 2, 5)
    X, t = ca.SX.sym("x", 2, joints), np.linspace(0, 1, joints)
    start = (joints - 1) * np.c_[0.75 * t, 0.1 * t - t * (1 - t)]
    lb, ub = np.tile([-np.inf, -0.22 * (joints - 1)], (joints, 1)), np.full((joints, 2), np.inf)
    lb[[0, -1]] = ub[[0, -1]] = start[[0, -1]]
    lengths = ca.sum1((X[:, 1:] - X[:, :-1]) ** 2).T
    return Model(ca.vec(X), ca.sum2(X[1, :]) / joints, lengths - 1, start.ravel(), lb.ravel(), ub.ravel())


def surface(n: int) -> Model:
    """A film of least area spans a wavy frame, over a dome."""
    side = max(math.isqrt(n), 4)
    Z, (s, t) = ca.SX.sym("z", side, side), np.indices((side, side)) / (side - 1)
    across, along = (side - 1) * (Z[1:, :] - Z[:-1, :]), (side - 1) * (Z[:, 1:] - Z[:, :-1])
    triangles = (
        ca.sqrt(1 + across[:, :-1] ** 2 + along[:-1, :] ** 2),
        ca.sqrt(1 + across[:, 1:] ** 2 + along[1:, :] ** 2),
    )
    frame, dome = 0.15 * np.sin(5 * s + 3 * t), 0.3 - 4 * ((s - 0.5) ** 2 + (t - 0.45) ** 2)
    edge = (s % 1 == 0) | (t % 1 == 0)
    lb, ub = np.where(edge, frame, dome).ravel("F"), np.where(edge, frame, np.inf).ravel("F")
    area = ca.sum1(ca.vec(triangles[0] + triangles[1])) / 2
    return Model(ca.vec(Z), area, ca.SX(0, 1), np.maximum(frame.ravel("F"), lb), lb, ub)


MODELS = {model.__name__: model for model in (reactor, rocket, arm, chain, surface)}
