"""SciPy's robust losses ρ(r²), as weights on the residuals and their Jacobian."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sqic_py.qp.input.convert import Array

# Each gives ρ(z), ρ′(z) and ρ″(z).
Loss = Callable[[Array], Any]


def _huber(z: Array) -> tuple[Array, Array, Array]:
    root = np.sqrt(np.maximum(z, 1))
    return np.where(z <= 1, z, 2 * root - 1), 1 / root, np.where(z <= 1, 0, -0.5 / root**3)


LOSSES: dict[str, Loss] = {
    "linear": lambda z: (z, np.ones_like(z), np.zeros_like(z)),
    "huber": _huber,
    "soft_l1": lambda z: (2 * z / (np.sqrt(1 + z) + 1), (1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5),
    "cauchy": lambda z: (np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2),
    "arctan": lambda z: (np.arctan(z), 1 / (1 + z**2), -2 * z / (1 + z**2) ** 2),
}
# The share of ρ′ that the model keeps as curvature, where the loss has less or bends the other way.
LEAST_CURVATURE = 0.1


class Robust:
    def __init__(self, loss: str | Loss, f_scale: float) -> None:
        if not callable(loss) and loss not in LOSSES:
            raise ValueError(f"loss must be callable or one of {', '.join(map(repr, LOSSES))}, not {loss!r}")
        if not 0 < f_scale < np.inf:
            raise ValueError(f"f_scale must be positive and finite, not {f_scale}")
        self.loss, self.scale = loss if callable(loss) else LOSSES[loss], f_scale

    def cost(self, residuals: Array) -> float:
        """Infinite unless all are finite."""
        with np.errstate(over="ignore", invalid="ignore"):
            cost = 0.5 * self.scale**2 * float(np.sum(self.loss((residuals / self.scale) ** 2)[0]))
        return cost if np.isfinite(cost) and np.isfinite(residuals).all() else np.inf

    def weights(self, residuals: Array) -> tuple[Array, Array]:
        """The factors on the Jacobian's rows, and the residuals that give the true gradient with those rows."""
        z = (residuals / self.scale) ** 2
        _, slope, bend = self.loss(z)
        factors = np.sqrt(np.maximum(slope + 2 * bend * z, np.maximum(LEAST_CURVATURE * slope, 1e-300)))
        return factors, residuals * slope / factors
