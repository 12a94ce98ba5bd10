"""The optimizers of PyPortfolioOpt and skfolio with ``solver="SQIC"``, beside their default solver.

It leaves out those that need exponential cones: EVaR, EDaR and risk budgeting. The returns come from a factor model.
Two answers agree if the objectives of the problems that the library gave to CVXPY do. Problems with integers are
compared with HiGHS, or with SCIP if they are not linear.

    pip install PyPortfolioOpt skfolio pyscipopt
    python -m benchmarks.interfaces.portfolio_libraries [--assets 20] [--days 250] [--only WORD]
"""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any
from unittest.mock import patch

import cvxpy as cp
import numpy as np
import pandas as pd

from sqic_py.compat.cvxpy import register

# The default solvers stop at about this relative error, or at this absolute one.
RELATIVE, ABSOLUTE = 1e-4, 1e-8
# A name, a function of the keyword `solver`, and the solver to compare with if that is not the default.
Trial = tuple[str, Callable[..., object], str | None]


def daily_returns(assets: int, days: int, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    common = rng.normal(0, 0.006, (days, 3)) @ rng.normal([[1], [0], [0]], 0.5, (3, assets))
    returns = common + rng.normal(0, rng.uniform(0.005, 0.02, assets), (days, assets))
    returns += rng.uniform(1e-4, 1e-3, assets) - returns.mean(axis=0)
    return pd.DataFrame(returns, pd.bdate_range("2020-01-01", periods=days), [f"a{j}" for j in range(assets)])


def pypfopt_trials(returns: pd.DataFrame) -> Iterator[Trial]:
    import pypfopt
    from pypfopt import objective_functions as terms

    mean, covariance = 252 * returns.mean(), 252 * returns.cov()
    equal = pd.Series(1 / mean.size, mean.index)
    target, volatility = float(mean.quantile(0.7)), float(np.sqrt(equal @ covariance @ equal))

    def run(kind: Any, risk: pd.DataFrame, method: str, *arguments: Any, extra: Any = None, **solver: str) -> None:
        optimizer = kind(mean, risk, **solver)
        if extra is not None:
            extra(optimizer)
        getattr(optimizer, method)(*arguments)

    shared = {"efficient_return": [target]}
    utility = {"max_quadratic_utility": [5]}
    for kind, risk, methods in (
        (pypfopt.EfficientFrontier, covariance, {"min_volatility": [], "max_sharpe": [], **utility}),
        (pypfopt.EfficientSemivariance, returns, {"min_semivariance": [], **utility}),
        (pypfopt.EfficientCVaR, returns, {"min_cvar": []}),
        (pypfopt.EfficientCDaR, returns, {"min_cdar": []}),
    ):
        limit = {"EfficientCVaR": 0.02, "EfficientCDaR": 0.1}.get(kind.__name__, volatility)
        # On these the default is OSQP, whose answers are off by more than the tolerance here.
        rival = "CLARABEL" if kind is pypfopt.EfficientSemivariance else None
        for method, arguments in (methods | shared | {"efficient_risk": [limit]}).items():
            yield f"{kind.__name__}.{method}", partial(run, kind, risk, method, *arguments), rival

    frontier = partial(run, pypfopt.EfficientFrontier, covariance)
    sectors = {name: j % 3 for j, name in enumerate(mean.index)}
    tracking = partial(terms.ex_ante_tracking_error, cov_matrix=covariance.values, benchmark_weights=equal.values)
    for name, extra in {
        "L2_reg": lambda one: one.add_objective(terms.L2_reg, gamma=0.1),
        "transaction_cost": lambda one: one.add_objective(terms.transaction_cost, w_prev=equal.values),
        "sectors": lambda one: one.add_sector_constraints(sectors, {0: 0.5}, {1: 0.1}),
        "a tracking limit": lambda one: one.add_constraint(lambda w: tracking(w) <= 0.03**2),
    }.items():
        yield f"min_volatility with {name}", partial(frontier, "min_volatility", extra=extra), None
    history = {"historic_returns": returns.values, "benchmark_returns": returns.values[:, 0] / 2}
    misfit = partial(terms.ex_post_tracking_error, **history)
    yield "convex_objective", partial(frontier, "convex_objective", misfit), None

    def limit_holdings(optimizer: Any) -> None:
        held = cp.Variable(mean.size, boolean=True)
        optimizer.add_constraint(lambda w: w <= held)
        optimizer.add_constraint(lambda w: cp.sum(held) <= 4)

    few = partial(run, extra=limit_holdings)
    few_frontier = partial(few, pypfopt.EfficientFrontier, covariance)
    yield "min_volatility, 4 holdings", partial(few_frontier, "min_volatility"), "SCIP"
    yield "efficient_risk, 4 holdings", partial(few_frontier, "efficient_risk", 1.2 * volatility), "SCIP"
    yield "min_cvar, 4 holdings", partial(few, pypfopt.EfficientCVaR, returns, "min_cvar"), "HIGHS"
    prices, weights = 100 * (1 + returns).prod() * np.linspace(0.3, 3, mean.size), (mean / mean.sum()).to_dict()
    yield "DiscreteAllocation.lp_portfolio", pypfopt.DiscreteAllocation(weights, prices, 20_000).lp_portfolio, "HIGHS"


def skfolio_trials(returns: pd.DataFrame) -> Iterator[Trial]:
    from skfolio import RiskMeasure, optimization, uncertainty_set

    def fit(kind: Any, data: Any = (returns,), **settings: Any) -> None:
        kind(**settings).fit(*data)

    def nested(kind: Any, **solver: str) -> None:
        inner, outer = optimization.MeanRisk(**solver), optimization.MeanRisk(**solver)
        is_stack = kind is optimization.StackingOptimization
        second = optimization.MeanRisk(risk_measure=RiskMeasure.CVAR, **solver)
        kind([("variance", inner), ("cvar", second)] if is_stack else inner, outer).fit(returns)

    mean_risk, goals, equal = partial(fit, optimization.MeanRisk), optimization.ObjectiveFunction, returns.mean(axis=1)
    for risk in RiskMeasure:
        if not (risk.is_annualized or risk in (RiskMeasure.EVAR, RiskMeasure.EDAR)):
            for goal in (goals.MINIMIZE_RISK, goals.MAXIMIZE_UTILITY, goals.MAXIMIZE_RATIO):
                # The Gini mean difference has a row for each pair of days.
                data = (returns[:60] if risk is RiskMeasure.GINI_MEAN_DIFFERENCE else returns,)
                trial = partial(mean_risk, data, risk_measure=risk, objective_function=goal)
                yield f"MeanRisk {risk.value} {goal.name.lower()}", trial, None
    most = {"objective_function": goals.MAXIMIZE_RETURN}
    for name, settings in {
        "max_variance": most | {"max_variance": equal.var()},
        "max_standard_deviation": most | {"max_standard_deviation": equal.std()},
        "max_semi_deviation": most | {"max_semi_deviation": 0.8 * equal.std()},
        "max_cvar": most | {"max_cvar": 0.02},
        "a frontier": {"efficient_frontier_size": 5},
        "regularization": {"l1_coef": 1e-5, "l2_coef": 1e-4, "min_weights": -0.2},
        "costs": {"transaction_costs": 1e-5, "previous_weights": 0.05, "objective_function": goals.MAXIMIZE_UTILITY},
        "an uncertain mean": most | {"mu_uncertainty_set_estimator": uncertainty_set.EmpiricalMuUncertaintySet()},
    }.items():
        yield f"MeanRisk with {name}", partial(mean_risk, **settings), None
    yield "MeanRisk with max_tracking_error", partial(mean_risk, (returns, equal), max_tracking_error=0.002), None
    yield "BenchmarkTracker", partial(fit, optimization.BenchmarkTracker, (returns, returns["a0"] / 2 + equal)), None
    yield "MaximumDiversification", partial(fit, optimization.MaximumDiversification), None
    yield "DistributionallyRobustCVaR", partial(fit, optimization.DistributionallyRobustCVaR, (returns[:60],)), None
    herc = partial(fit, optimization.HierarchicalEqualRiskContribution, max_weights=1.3 / returns.shape[1])
    yield "HierarchicalEqualRiskContribution", herc, None
    for kind in (optimization.NestedClustersOptimization, optimization.StackingOptimization):
        yield kind.__name__, partial(nested, kind), None
    yield "MeanRisk cvar, 4 holdings", partial(mean_risk, risk_measure=RiskMeasure.CVAR, cardinality=4), "HIGHS"
    # SCIP's tolerances are absolute, and a daily variance is small.
    scales = {"scale_objective": 1e4, "scale_constraints": 1e2}
    yield "MeanRisk variance, 4 holdings", partial(mean_risk, cardinality=4, **scales), "SCIP"


def observed(trial: Callable[..., object], solver: str | None) -> tuple[list[float], set[str], float]:
    """The objective of each problem that the library solved, their statuses, and the seconds."""
    solve, values, statuses = cp.Problem.solve, [], set()

    def recording(problem: cp.Problem, *arguments: Any, **options: Any) -> Any:
        value = solve(problem, *arguments, **options)
        values.append(value)
        statuses.add(problem.status)
        return value

    started = perf_counter()
    with patch.object(cp.Problem, "solve", recording):
        try:
            trial(**({} if solver is None else {"solver": solver}))
        except Exception as error:  # Each library wraps a solver's failure in an error of its own.
            statuses.add(type(error).__name__)
    return values, statuses, perf_counter() - started


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, default in (("assets", 20), ("days", 250), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--only", default="", metavar="WORD", help="the trials with this in their name")
    arguments = parser.parse_args(argv)
    warnings.simplefilter("ignore")
    register()  # Before skfolio is imported, which reads the list of solvers once.
    returns, verdicts = daily_returns(arguments.assets, arguments.days, arguments.seed), []
    print("| Optimizer | Agrees | Status | Relative difference | SQIC | The other |\n|---|---|---|--:|--:|--:|")
    for name, trial, rival in (*pypfopt_trials(returns), *skfolio_trials(returns)):
        if arguments.only not in name:
            continue
        theirs, their_statuses, their_seconds = observed(trial, rival)
        (ours, statuses, seconds), difference = observed(trial, "SQIC"), np.nan
        if statuses == {cp.OPTIMAL} and len(ours) == len(theirs):
            difference = np.max(abs(np.subtract(ours, theirs)) / (np.abs(theirs) + ABSOLUTE / RELATIVE))
        verdicts.append(difference <= RELATIVE)
        status = ", ".join(sorted(statuses)) + "".join(f"; the other {s}" for s in their_statuses - {cp.OPTIMAL})
        verdict, times = "yes" if verdicts[-1] else "NO", f"{seconds:.2f} s | {their_seconds:.2f} s"
        print(f"| {name} | {verdict} | {status} | {difference:.0e} | {times} |", flush=True)
    print(f"{sum(verdicts)} of {len(verdicts)} agree")
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
