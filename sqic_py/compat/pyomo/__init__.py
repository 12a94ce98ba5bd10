"""A solver for Pyomo: after `register`, ``SolverFactory("sqic")``."""

import time
from collections.abc import Mapping
from typing import Any, Self

from pyomo.common.collections import Bunch
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Suffix, SymbolMap, maximize, minimize
from pyomo.core.base.block import BlockData
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import Solution, SolutionStatus, SolverFactory, SolverResults, SolverStatus, TerminationCondition

import sqic_py
from sqic_py.compat.pyomo._model import ModelReading
from sqic_py.compat.pyomo._solves import Outcome, Resolver

__all__ = ["register"]

_NAME = "sqic"
_SOLVED = (TerminationCondition.optimal, TerminationCondition.locallyOptimal)
_WITHOUT_A_POINT = (TerminationCondition.infeasible, TerminationCondition.unbounded, TerminationCondition.error)
# Programs pass these to any solver, and they concern only the files of one that runs as a command.
_FILE_KEYWORDS = frozenset({"keepfiles", "symbolic_solver_labels", "logfile", "solnfile", "report_timing", "suffixes"})


def register() -> None:
    """Make ``SolverFactory("sqic")`` solve linear, quadratic and smooth nonlinear programs.

    Each may have integer variables, and convex quadratic rows are solved as cones. The solver fills the import suffixes
    `dual` and `rc`. When it is given the same model again, it reads only what has changed, and resumes. A second call
    changes nothing.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from sqic_py.compat.pyomo import register
    >>> register()
    >>> model = pyo.ConcreteModel()
    >>> model.x = pyo.Var(bounds=(3, None))
    >>> model.cost = pyo.Objective(expr=model.x**2)
    >>> print(pyo.SolverFactory("sqic").solve(model).solver.termination_condition, model.x.value)
    optimal 3.0
    """
    SolverFactory.register(_NAME, doc="sqic-py, for linear, quadratic and nonlinear programs")(_Solver)


class _Solver:
    """What ``SolverFactory("sqic")`` returns."""

    name = _NAME

    def __init__(self, options: Mapping[str, Any] | None = None, solver_io: str | None = None) -> None:
        self.options = Bunch(**(options or {}))
        self._resolver: Resolver | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._resolver = None

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in sqic_py.__version__.split(".") if part.isdigit())

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        warmstart: bool = False,
        options: Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> SolverResults:
        """Solve the model. `options` are those of `solve_qp`, `solve_socp` or `minimize`, as the model needs."""
        started = time.perf_counter()
        if unknown := sorted(keywords.keys() - _FILE_KEYWORDS):
            raise TypeError(f"solve has no argument {unknown[0]!r}; the solver's options go in options={{...}}")
        if not isinstance(model, BlockData):
            raise TypeError(f"the model must be a ConcreteModel or a Block, not {type(model).__name__}")
        if not model.is_constructed():
            raise ValueError("the model is abstract: solve the result of its create_instance()")
        # A reading that fails half-way must not be taken up again.
        resolver, self._resolver = self._resolver, None
        # Reading makes many small lists and no cycles, and each collection would walk the whole model.
        with PauseGC():
            if resolver is None or resolver.reading.model is not model or not resolver.reading.refresh():
                resolver = Resolver(ModelReading(model))
        given = {"verbose": bool(tee), "time_limit": timelimit, "warmstart": warmstart}
        outcome = resolver.solve({**given, **self.options, **(options or {})})
        self._resolver, reading = resolver, resolver.reading

        results = _results(reading, outcome)
        if outcome.has_point and outcome.ending not in _WITHOUT_A_POINT:
            if load_solutions:
                _load(reading, outcome)
            else:
                _attach_solution(results, reading, outcome)
        results.solver.wallclock_time = time.perf_counter() - started
        return results


def _results(reading: ModelReading, outcome: Outcome) -> SolverResults:
    results = SolverResults()
    problem, solver = results.problem, results.solver
    problem.name, problem.sense = reading.model.name, maximize if reading.maximizes() else minimize
    problem.number_of_variables = len(reading.variables)
    problem.number_of_continuous_variables = len(reading.variables) - outcome.integers
    problem.number_of_constraints = len(reading.constraints)
    problem.number_of_objectives = int(reading.objective_component is not None)
    if outcome.bound is not None:
        problem.number_of_integer_variables = outcome.integers
        found, limit = ("lower_bound", "upper_bound") if reading.maximizes() else ("upper_bound", "lower_bound")
        setattr(problem, limit, outcome.bound)
        if outcome.has_point:
            setattr(problem, found, outcome.objective)
    elif outcome.ending in _SOLVED:
        proved = outcome.ending == TerminationCondition.optimal and outcome.is_global
        if proved or reading.maximizes():
            problem.lower_bound = outcome.objective
        if proved or not reading.maximizes():
            problem.upper_bound = outcome.objective
    solver.name, solver.termination_condition = _NAME, outcome.ending
    solver.message = solver.termination_message = outcome.message
    trouble = SolverStatus.error if outcome.ending == TerminationCondition.error else SolverStatus.warning
    solver.status = SolverStatus.ok if outcome.ending in _SOLVED else trouble
    solver.time, solver.iterations = outcome.seconds, outcome.iterations
    return results


def _load(reading: ModelReading, outcome: Outcome) -> None:
    StaleFlagManager.mark_all_as_stale()
    for variable, value in zip(reading.variables, outcome.x.tolist(), strict=True):
        variable.set_value(value, True)
    StaleFlagManager.mark_all_as_stale(delayed=True)
    for name, components, values in (("dual", reading.constraints, outcome.y), ("rc", reading.variables, outcome.z)):
        suffix = reading.model.component(name)
        if isinstance(suffix, Suffix) and suffix.active and suffix.import_enabled():
            suffix.clear_all_values()
            suffix.update(zip(components, values.tolist(), strict=True))


def _attach_solution(results: SolverResults, reading: ModelReading, outcome: Outcome) -> None:
    """In the form that ``model.solutions.load_from(results)`` reads."""
    solution, symbols = Solution(), SymbolMap()
    solution.status = SolutionStatus.optimal if outcome.ending in _SOLVED else SolutionStatus.stoppedByLimit
    for index, (variable, value, rc) in enumerate(zip(reading.variables, outcome.x, outcome.z, strict=True)):
        symbols.addSymbol(variable, f"x{index}")
        solution.variable[f"x{index}"] = {"Value": float(value), "Rc": float(rc)}
    for index, (constraint, dual) in enumerate(zip(reading.constraints, outcome.y, strict=True)):
        symbols.addSymbol(constraint, f"r{index}")
        solution.constraint[f"r{index}"] = {"Dual": float(dual)}
    results.solution.insert(solution)
    results._smap = symbols
