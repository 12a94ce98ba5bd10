"""Times a batch through the layers, forward and backward, beside qpth and cvxpylayers. Below one is in our favour.

Needs `pip install -e '.[torch,jax]' cvxpylayers` and `pip install --no-deps qpth`, whose pins would replace NumPy.
"""

import argparse
import timeit
from functools import partial

import cvxpy
import jax
import numpy as np
import torch
from cvxpylayers.torch import CvxpyLayer
from qpth.qp import QPFunction

from sqic_py.autodiff import jax as jax_layer
from sqic_py.autodiff import torch as torch_layer


def problems(batch, n, m, shared):
    """Minimize ½‖Fx‖² + cᵀx subject to Ax ≤ u. Only cvxpylayers needs F, but every layer's time includes FᵀF."""
    rng, leading = np.random.default_rng(0), () if shared else (batch,)
    F = np.eye(n) + 0.4 * rng.normal(size=(*leading, n, n)) / np.sqrt(n)
    return F, rng.normal(size=(batch, n)), rng.normal(size=(*leading, m, n)), rng.uniform(0.1, 1, (batch, m))


def torch_layers(n, m):
    x, parameters = cvxpy.Variable(n), [cvxpy.Parameter(shape) for shape in ((n, n), n, (m, n), m)]
    F, c, A, u = parameters
    model = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(F @ x) / 2 + c @ x), [A @ x <= u])
    conic, nothing = CvxpyLayer(model, parameters, [x]), torch.empty(0)
    return {
        "sqic torch": lambda F, c, A, u: torch_layer.solve_qp(F.mT @ F, c, A, u=u),
        "qpth": lambda F, c, A, u: QPFunction(verbose=-1)(F.mT @ F, c, A, u, nothing, nothing),
        "cvxpylayers": lambda *parts: conic(*parts)[0],
    }


def through_torch(layer, data):
    tensors = [torch.tensor(part, requires_grad=True) for part in data]
    return [part.numpy() for part in torch.autograd.grad(layer(*tensors).square().sum(), tensors)]


@jax.jit
@jax.grad
def jax_gradients(data):
    F, c, A, u = data
    return (jax_layer.solve_qp(F.mT @ F, c, A, u=u) ** 2).sum()


def through_jax(data):
    return [np.asarray(part) for part in jax_gradients(data)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("batch", 128), ("variables", 50), ("rows", 50), ("repeats", 3)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    layers = torch_layers(arguments.variables, arguments.rows)
    runs = {"sqic jax": through_jax} | {name: partial(through_torch, layer) for name, layer in layers.items()}

    print(f"{'matrices':10}{'layer':13}{'ms':>8}{'over the faster peer':>22}{'gradient of c differs by':>26}")
    for shared in (False, True):
        data = problems(arguments.batch, arguments.variables, arguments.rows, shared)
        # This first run also compiles.
        of_c = {name: run(data)[1] for name, run in runs.items()}
        repeat = partial(timeit.repeat, number=1, repeat=arguments.repeats)
        seconds = {name: min(repeat(partial(run, data))) for name, run in runs.items()}
        for name, time in seconds.items():
            ratio = time / min(seconds["qpth"], seconds["cvxpylayers"])
            distance = np.linalg.norm(of_c[name] - of_c["sqic torch"]) / np.linalg.norm(of_c["sqic torch"])
            print(f"{'shared' if shared else 'own':10}{name:13}{1e3 * time:8.1f}{ratio:22.2f}{distance:26.0e}")
