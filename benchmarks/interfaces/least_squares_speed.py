"""Times `nnls` and `lsq_linear` beside SciPy's on 1000 × 300 matrices. A ratio below one is in our favour."""

import timeit
from functools import partial

import numpy as np
import scipy.optimize

from sqic_py.compat import scipy as ours


def problems():
    rng = np.random.default_rng(0)
    normal, positive, noise = rng.normal(size=(1000, 300)), rng.uniform(size=(1000, 300)), rng.normal(size=1000)
    spikes = np.where(rng.uniform(size=300) < 0.1, rng.uniform(1, 2, 300), 0)
    blur = np.exp(-((np.linspace(0, 1, 1000)[:, None] - np.linspace(0, 1, 300)) ** 2) / 0.02**2)
    yield "normal, half active", normal, noise
    yield "normal, none active", normal, normal @ rng.uniform(1, 2, 300) + noise
    yield "uniform, noise", positive, rng.uniform(size=1000)
    yield "uniform, exact spikes", positive, positive @ spikes
    yield "blur, noisy spikes", blur, blur @ spikes + 0.01 * noise


def calls(optimize, A, b):
    yield "nnls", partial(optimize.nnls, A, b, maxiter=30_000), lambda answer: answer[0]
    for method in ("trf", "bvls"):
        yield f"lsq_linear {method}", partial(optimize.lsq_linear, A, b, (0, np.inf), method), lambda answer: answer.x


def seconds(call):
    once = timeit.timeit(call, number=1)
    return min(timeit.repeat(call, number=1, repeat=7)) if once < 0.2 else once


if __name__ == "__main__":
    print(f"{'problem':24}{'function':18}{'ours ms':>9}{'SciPy ms':>10}{'ratio':>7}{'|Δx|':>10}")
    for problem, A, b in problems():
        for (name, call, x_of), (_, peer, _) in zip(calls(ours, A, b), calls(scipy.optimize, A, b), strict=True):
            time, peer_time, distance = seconds(call), seconds(peer), np.abs(x_of(call()) - x_of(peer())).max()
            times = f"{1e3 * time:9.1f}{1e3 * peer_time:10.1f}{time / peer_time:7.2f}"
            print(f"{problem:24}{name:18}{times}{distance:10.0e}")
