"""Curve fits of the kinds in NIST's nonlinear regression set, on data of our own."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np


class Fit(NamedTuple):
    name: str
    residuals: Callable[[Any], Any]
    start: Any


def _peaks(p: Any, t: Any) -> Any:
    return p[0] * np.exp(-p[1] * t) + sum(p[k] * np.exp(-(((t - p[k + 1]) / p[k + 2]) ** 2)) for k in (2, 5))


def _rational(p: Any, t: Any) -> Any:
    return np.polyval(p[3::-1], t) / (1 + t * np.polyval(p[:3:-1], t))


def _seasons(p: Any, t: Any) -> Any:
    phase = 2 * np.pi * t / p[3]
    return p[0] + p[1] * np.sin(t * np.pi / 6) + p[2] * np.cos(phase) + p[4] * np.sin(phase)


# The model, its parameters, the range of t, and how far off the start is.
MODELS: dict[str, tuple[Callable[[Any, Any], Any], list[float], tuple[float, float], float]] = {
    "saturation": (lambda p, t: p[0] * (1 - np.exp(-p[1] * t)), [240, 5e-4], (70, 800), 0.7),
    "decay_over_line": (lambda p, t: np.exp(-p[0] * t) / (p[1] + p[2] * t), [0.2, 0.006, 0.01], (0.5, 6), 0.6),
    "two_decays": (lambda p, t: p[0] * np.exp(-p[1] * t) + p[2] * np.exp(-p[3] * t), [1, 1, 1.5, 5], (0, 2), 0.4),
    "peaks": (_peaks, [100, 0.01, 100, 70, 23, 70, 180, 18], (1, 250), 0.07),
    "power_law": (lambda p, t: p[0] * t ** p[1], [0.8, 3.9], (1.3, 1.7), 0.3),
    "rational": (_rational, [1300, 1500, 580, 75, 0.97, 0.4, 0.05], (-3, 2), 0.05),
    "thermistor": (lambda p, t: p[0] * np.exp(p[1] / (t + p[2])), [0.006, 6200, 345], (50, 125), 0.15),
    "enzyme": (lambda p, t: p[0] * t * (t + p[1]) / (t * t + t * p[2] + p[3]), [0.2, 0.2, 0.12, 0.14], (0.06, 4), 0.7),
    "logistic": (lambda p, t: p[0] / (1 + np.exp(p[1] - p[2] * t)), [72, 2.6, 0.07], (9, 80), 0.4),
    "richards": (lambda p, t: p[0] / (1 + np.exp(p[1] - p[2] * t)) ** (1 / p[3]), [700, 5.3, 0.76, 1.3], (1, 15), 0.3),
    "narrow_peak": (lambda p, t: p[0] / p[1] * np.exp(((t - p[2]) / p[1]) ** 2 / -2), [1.5, 4, 451], (430, 470), 0.01),
    "seasons": (_seasons, [10, 3, -1.6, 44, 0.5], (1, 168), 0.05),
}


def fits(seed: int) -> Iterator[Fit]:
    for name, (model, parameters, (first, last), error) in MODELS.items():
        rng, t = np.random.default_rng([seed, len(name)]), np.linspace(first, last, 60)
        exact = model(np.array(parameters, float), t)
        data = exact + 0.003 * abs(exact).mean() * rng.normal(size=t.size)
        start = parameters * np.exp(error * rng.normal(size=len(parameters)))
        yield Fit(name, lambda p, model=model, t=t, data=data: model(p, t) - data, start)
