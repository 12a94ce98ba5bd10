"""Convex nonlinear programs with integer variables, through CasADi, beside Bonmin. Building a solver is not timed."""

import argparse
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

GAP = 1e-6


class Model(NamedTuple):
    """Minimizes f subject to g ≤ 0. The last `whole` variables are integers."""

    x: Any
    f: Any
    g: Any
    lb: Any
    ub: Any
    whole: int


def spare_parts(ca: Any, random: Generator) -> Model:
    """Stocks that make a shortage least likely, under limits on money and space."""
    stock, rates, needs = ca.SX.sym("stock", 12), random.uniform(0.2, 0.9, 12), random.uniform(1, 9, (2, 12))
    risk = ca.dot(random.uniform(1, 5, 12), ca.exp(-rates * stock))
    return Model(stock, risk, needs @ stock - 2.6 * needs.sum(axis=1), 0, 10, 12)


def process_units(ca: Any, random: Generator) -> Model:
    """Units with falling returns, each of which has a price if it is built."""
    feed, built = ca.SX.sym("feed", 8), ca.SX.sym("built", 8)
    output, cost = ca.dot(random.uniform(1, 3, 8), ca.log(1 + feed)), ca.dot(random.uniform(0.5, 1.5, 8), feed)
    rows = ca.vertcat(feed - 6 * built, 11 - output)
    return Model(ca.vertcat(feed, built), cost + ca.dot(random.uniform(1, 4, 8), built), rows, 0, [6] * 8 + [1] * 8, 8)


def few_features(ca: Any, random: Generator) -> Model:
    """A logistic fit with at most three of ten features."""
    data, weights, used = random.normal(size=(60, 10)), ca.SX.sym("weights", 10), ca.SX.sym("used", 10)
    labels = np.sign(data @ random.normal(size=10) + random.normal(size=60))
    loss = ca.sum1(ca.log(1 + ca.exp(-(labels[:, None] * data) @ weights)))
    rows = ca.vertcat(weights - 3 * used, -weights - 3 * used, ca.sum1(used) - 3)
    return Model(ca.vertcat(weights, used), loss, rows, [-3] * 10 + [0] * 10, [3] * 10 + [1] * 10, 10)


def lots_under_risk(ca: Any, random: Generator) -> Model:
    lots, exposure = ca.SX.sym("lots", 10), random.normal(0.3, 0.5, (4, 10))
    variance = ca.sumsqr(exposure @ lots) + ca.dot(random.uniform(0.1, 0.4, 10), lots**2)
    rows = ca.vertcat(variance - 60, ca.sum1(lots) - 25)
    return Model(lots, -ca.dot(random.uniform(1, 2, 10), lots), rows, 0, 12, 10)


def servers(ca: Any, random: Generator) -> Model:
    """Traffic is shared among sites, whose delay grows with the square of the load on each server."""
    load, count = ca.SX.sym("load", 7), ca.SX.sym("count", 7)
    cost = ca.dot(random.uniform(0.5, 2, 7), load**2 / count) + ca.dot(random.uniform(1, 3, 7), count)
    return Model(ca.vertcat(load, count), cost, 30 - ca.sum1(load), [0] * 7 + [1] * 7, [9] * 7 + [8] * 7, 7)


def beam_sections(ca: Any, random: Generator) -> Model:
    """The lightest cantilever of whole depths that bends no more than it may."""
    depth, moments = ca.SX.sym("depth", 9), np.arange(9, 0, -1) ** 2 * random.uniform(0.8, 1.2, 9)
    return Model(depth, ca.dot(random.uniform(0.9, 1.1, 9), depth), ca.dot(moments, depth**-3) - 1, 1, 20, 9)


MODELS = spare_parts, process_units, few_features, lots_under_risk, servers, beam_sections


@contextmanager
def silence() -> Iterator[None]:
    """Bonmin writes to the process's own output, whatever its options say."""
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(kept, 1)
            os.close(kept)


def timed(nlpsol: Callable[..., Any], name: str, model: Model, options: dict[str, Any]) -> tuple[float, float]:
    """The seconds and the objective."""
    n = model.x.numel()
    settings = {"discrete": [j >= n - model.whole for j in range(n)], "print_time": False, name: options}
    solver = nlpsol("solver", name, {"x": model.x, "f": model.f, "g": model.g}, settings)
    start = np.broadcast_to(np.add(model.lb, model.ub) / 2, n)
    with silence():
        started = time.process_time()
        found = solver(x0=start, lbx=model.lb, ubx=model.ub, ubg=0)
        seconds = time.process_time() - started
    if not solver.stats()["success"]:
        raise RuntimeError(f"{name} ended as {solver.stats()['return_status']}")
    return seconds, float(found["f"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed, ratios = parser.parse_args().seed, []
    import casadi

    from sqic_py.compat.casadi import nlpsol

    print("model               sqic s  Bonmin s   ratio  objectives differ by")
    for build in MODELS:
        model = build(casadi, np.random.default_rng(seed))
        ours, objective = timed(nlpsol, "sqic", model, {"mip_rel_gap": GAP})
        theirs, other = timed(casadi.nlpsol, "bonmin", model, {"allowable_fraction_gap": GAP, "cutoff_decr": 0.0})
        ratios.append(ours / theirs)
        print(
            f"{build.__name__:18}{ours:8.3f}{theirs:10.3f}{ratios[-1]:8.3f}  {abs(objective / other - 1):.0e}",
            flush=True,
        )
    print(f"{np.exp(np.log(ratios).mean()):.3f} times Bonmin's time, and at most {max(ratios):.2f}")


if __name__ == "__main__":
    main()
