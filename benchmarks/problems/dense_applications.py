"""Convex problems that their users hold in dense arrays, each with about n variables."""

import numpy as np
from numpy.random import Generator

from benchmarks.problems.problem import Problem, assembled


def gaussian_kernel(points: np.ndarray, width: float) -> np.ndarray:
    squares = np.sum(points**2, axis=1)
    return np.exp((2 * points @ points.T - squares - squares[:, None]) / (2 * width**2))


def risk_budget(random: Generator, n: int) -> Problem:
    """A long-only portfolio on a sample covariance, with caps on assets and on sectors."""
    returns = random.normal(size=(2 * n, 5)) @ random.normal(0.3, 0.5, (5, n)) + random.normal(size=(2 * n, n))
    sectors = np.arange(n) % 4 == np.arange(4)[:, None]
    A = np.vstack([np.ones(n), sectors])
    return assembled(np.cov(returns.T), -random.normal(0, 0.2, n), A, [1] + [0.15] * 4, [1] + [0.3] * 4, 0, 8 / n)


def novelty_detection(random: Generator, n: int) -> Problem:
    """The dual of the smallest ball, in a kernel's space, around nine tenths of the points."""
    H = gaussian_kernel(random.normal(size=(n, 6)), 1.5)
    return assembled(H, -random.uniform(0.49, 0.5, n), np.ones((1, n)), 1, 1, 0, 10 / n)


def unmixing(random: Generator, n: int) -> Problem:
    """Nonnegative least squares for a few of many overlapping spectra."""
    spectra = np.exp(-(((np.linspace(0, n, 3 * n)[:, None] - random.uniform(0, n, n)) / 2) ** 2)) + 0.01
    signal = spectra @ (random.random(n) * (np.arange(n) % 8 == 0)) + random.normal(0, 0.02, 3 * n)
    return assembled(spectra.T @ spectra + 1e-4 * np.eye(n), -spectra.T @ signal, lb=0)


def filter_design(random: Generator, n: int) -> Problem:
    """A low-pass filter of least energy in its stop band, with limits at twenty frequencies for each tap."""
    edge, frequencies = random.uniform(0.5, 0.8), np.linspace(0, np.pi, 20 * n)
    response = np.cos(np.outer(frequencies, np.arange(n)))
    passing, stopping = response[frequencies <= edge], response[frequencies >= edge + 8 / n]
    target = np.repeat([1, 0], [len(passing), len(stopping)])
    H = stopping.T @ stopping / n + 1e-4 * np.eye(n)
    return assembled(H, np.zeros(n), np.vstack([passing, stopping]), target - 0.01, target + 0.01)


def condensed_control(random: Generator, n: int) -> Problem:
    """Brings a mass to rest, with the states eliminated and with limits on force and speed."""
    speed = np.tril(np.ones((n, n))) * 8 / n
    position, start = speed @ speed, random.uniform(2, 3)
    H = position.T @ position + 0.1 * speed.T @ speed + 0.01 * np.eye(n)
    return assembled(H, start * position.sum(axis=0), speed, -0.8, 0.8, -1, 1)


def thrust_allocation(random: Generator, n: int) -> Problem:
    """Bounded thrusters give a wrench exactly, near their last setting and within limits on shared power."""
    A = np.vstack([random.normal(size=(min(6, n // 2), n)), random.random((n // 2, n))])
    demand, room = A @ random.uniform(0.1, 0.9, n), np.arange(len(A)) >= min(6, n // 2)
    H = np.diag(random.uniform(1, 3, n))
    return assembled(H, -random.uniform(0, 3, n), A, np.where(room, -np.inf, demand), demand + 0.1 * room, 0, 1)


def survey_weights(random: Generator, n: int) -> Problem:
    """The weights nearest to the design's that reproduce known totals: diagonal H and a few dense rows."""
    traits, design = random.lognormal(0, 0.7, (min(15, n // 3), n)), random.uniform(1, 4, n)
    totals = traits @ (design * np.clip(traits[0], 0.72, 1.48))
    return assembled(np.diag(1 / design), -np.ones(n), traits, totals, totals, 0.7 * design, 1.5 * design)


SIZES = {
    risk_budget: 400,
    novelty_detection: 800,
    unmixing: 500,
    filter_design: 80,
    condensed_control: 60,
    thrust_allocation: 24,
    survey_weights: 1000,
}
