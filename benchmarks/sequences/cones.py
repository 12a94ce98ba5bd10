"""Times cone problems through CVXPY beside Clarabel: a first solve, and re-solves as a limit grows by 1%."""

import argparse
import time

import numpy as np

RESOLVES = 5


def risk_limit(assets: int, limit):
    import cvxpy as cp

    random, weights = np.random.default_rng(0), cp.Variable(assets, nonneg=True)
    days = 2 * assets
    history = random.normal(size=(days, 5)) @ random.random((5, assets)) + random.normal(size=(days, assets))
    root = np.linalg.cholesky(np.cov(history.T)).T
    usual = np.linalg.norm(root.mean(axis=1))
    rules = [cp.sum(weights) == 1, cp.norm(root @ weights) <= usual * limit]
    return cp.Problem(cp.Maximize(random.random(assets) @ weights), rules)


def linked_points(points: int, limit):
    """A chain that comes as near to scattered targets as its links allow."""
    import cvxpy as cp

    chain, targets = cp.Variable((points, 2)), np.random.default_rng(0).normal(size=(points, 2)).cumsum(axis=0)
    return cp.Problem(cp.Minimize(cp.sum_squares(chain - targets)), [cp.norm(cp.diff(chain), axis=1) <= limit])


def times(build, size: int, solver) -> tuple[float, float, float]:
    """Of the first solve and of a mean re-solve, without CVXPY's own work, and the last objective."""
    import cvxpy as cp

    limit, seconds = cp.Parameter(), []
    problem = build(size, limit)
    for limit.value in 1.01 ** np.arange(1 + RESOLVES):
        data, chain, inverse = problem.get_problem_data(solver, solver_opts={})
        started = time.perf_counter()
        solution = chain.solve_via_data(problem, data, warm_start=True)
        seconds.append(time.perf_counter() - started)
        problem.unpack_results(solution, chain, inverse)
        if problem.status != cp.OPTIMAL:
            raise RuntimeError(f"{solver} ended as {problem.status}")
    return seconds[0], float(np.mean(seconds[1:])), problem.value


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    from sqic_py.compat.cvxpy import register

    register()
    print("problem              first  re-solve  objectives differ by")
    for build, size in (risk_limit, 50), (risk_limit, 400), (linked_points, 200):
        first, again, objective = np.divide(times(build, size, "SQIC"), times(build, size, "CLARABEL"))
        print(f"{build.__name__:14}{size:4} {first:6.2f}x {again:8.2f}x  {abs(objective - 1):.0e}")


if __name__ == "__main__":
    main()
