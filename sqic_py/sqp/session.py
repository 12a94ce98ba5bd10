"""One nonlinear program, and everything that a later solve of it can use."""

import copy
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from sqic_py.qp.records import Residuals
from sqic_py.sqp.driver import Driver, Ending
from sqic_py.sqp.functions.arrays import Vector
from sqic_py.sqp.functions.differences import Differences
from sqic_py.sqp.functions.functions import Function
from sqic_py.sqp.functions.hessians import Curvature
from sqic_py.sqp.functions.kernels import as_range
from sqic_py.sqp.functions.limits import Limits
from sqic_py.sqp.functions.linear import nearest_linear_point
from sqic_py.sqp.functions.program import Program
from sqic_py.sqp.functions.source import JoinedFunctions, Source
from sqic_py.sqp.functions.sparse_hessians import DifferencedHessian, read_pattern
from sqic_py.sqp.functions.state import Scales, State
from sqic_py.sqp.interface.derivative_check import check_derivatives
from sqic_py.sqp.interface.inputs import read_x_scale
from sqic_py.sqp.interface.options import DEFAULT_ITERATIONS, Settings
from sqic_py.sqp.interface.reporting import (
    Findings,
    Layout,
    describe,
    make_result,
    print_summary,
    undefined_result,
    with_ending,
)
from sqic_py.sqp.interface.workers import assign_workers
from sqic_py.sqp.newton import NewtonLoop

# Shares of its way to a bound that a moved start keeps clear of it, as far as the linear constraints allow.
MARGINS = (0.1, 1e-3, 1e-6)

Report = Callable[[Driver], bool] | None


class Sides(NamedTuple):
    """Of the variables, and of all rows."""

    lb: Vector
    ub: Vector
    l: Vector
    u: Vector

    def are_crossed(self) -> bool:
        return as_range(self.lb, self.ub, self.lb.size, np.inf)[2] >= 0 or (
            as_range(self.l, self.u, self.l.size, np.inf)[2] >= 0
        )


def _adopt_multipliers(state: State, earlier: Any) -> None:
    program = state.program
    if np.size(earlier["y"]) != program.m:
        raise ValueError(f"warm_start has {np.size(earlier['y'])} constraints, but the problem has {program.m}")
    y = earlier["y"] * program.objective_scale / program.row_scale
    state.y = np.where(np.isfinite(np.where(y > 0, program.lower, program.upper) + y), y, 0)
    state.working_set = earlier.get("working_set")


def _has_operator_hessian(program: Program) -> bool:
    """A large LinearOperator must be used through its products, like hessp."""
    if program.dense or not program.has_second_derivatives():
        return False
    x = program.user_point(program.start.x)
    curved = (f for f in (program.objective, *program.constraints) if f.hess is not None)
    return any(isinstance(f.raw_hessian(x, np.ones(f.size or 0)), LinearOperator) for f in curved)


def _run(driver: Driver, consistent: bool) -> Ending:
    """The algorithms are generators, and Python turns a StopIteration that leaves one into a RuntimeError."""
    try:
        return driver.run(consistent)
    except RuntimeError as error:
        cause = error.__cause__
        trace = cause.__traceback__ if isinstance(cause, StopIteration) else None
        if cause is None or trace is None or not trace.tb_frame.f_globals["__name__"].startswith("sqic_py."):
            raise
    raise cause


class Session:
    """`source` gives the same functions in one piece, where that is quicker."""

    def __init__(
        self,
        objective: Function,
        blocks: list[Function],
        bounds: tuple[Vector, Vector],
        by_products: bool = False,
        source: Source | None = None,
    ) -> None:
        self.objective, self.blocks, self.by_products, self.source = objective, blocks, by_products, source
        self.lb, self.ub = bounds
        self.curvature: Curvature | None = None
        self.sparsity: Any = None
        self.differences: Differences | None = None  # of gradients, on that pattern
        # These are known after a first solve, and the scales only if it had exact second derivatives.
        self.rows: list[slice] = []
        self.sides: Sides | None = None
        self.scales: Scales | None = None
        self.given_x_scale: Any = None  # the option that those scales came from
        self.is_dense = False
        self.loop: NewtonLoop | None = None
        self.loop_scales: Scales | None = None

    def set_sides(self, sides: Sides) -> None:
        """The sides must be checked, and each block must know its size."""
        self.sides, self.lb, self.ub, first = sides, sides.lb, sides.ub, 0
        for block in self.blocks:
            end = first + (block.size or 0)
            block.lower, block.upper, first = sides.l[first:end], sides.u[first:end], end

    def solve(self, x: Vector, settings: Settings, report: Report) -> OptimizeResult:
        """From x, and from the multipliers and the working set of `settings.warm_start`."""
        limits = Limits(settings.time_limit, settings.max_evaluations)
        for function in (self.objective, *self.blocks):
            function.evaluations = function.jacobians = function.hessians = 0
            function.limits = function.workers = None
            if isinstance(function.jac, Differences):
                function.jac.lb, function.jac.ub = self.lb, self.ub
                function.jac.restart()
        self._estimate_hessians(settings.hess_sparsity)
        given = np.minimum(np.maximum(x, self.lb), self.ub)
        x, consistent = nearest_linear_point(self.blocks, self.lb, self.ub, given)
        result, spent = None, 0
        if consistent and report is None and self._suits_newton(x, settings):
            result, spent = self._follow_newton(x, settings, limits)
        if result is None:
            result = self._run_algorithms(x, consistent, settings, limits, report, spent)
        for share in MARGINS if result["status"] == Ending.UNDEFINED and (x != given).any() else ():
            # The move to the linear constraints may have ended on a bound, where a logarithm or a root fails.
            room = share * np.minimum(np.minimum(given - self.lb, self.ub - given), abs(x - given))
            inside, exists = nearest_linear_point(self.blocks, self.lb + room, self.ub - room, given)
            if exists and result["status"] == Ending.UNDEFINED:
                result = self._run_algorithms(inside, True, settings, limits, report, spent)
        if settings.verbosity:
            print_summary(result)
        return result

    def _estimate_hessians(self, sparsity: Any) -> None:
        """For the functions that come without one."""
        if sparsity is not self.sparsity:
            pattern = None if sparsity is None else read_pattern(sparsity, self.lb.size)
            self.sparsity, self.scales = sparsity, None
            self.differences = None if pattern is None else Differences("2-point", self.lb, self.ub, pattern)
            for function in (self.objective, *self.blocks):
                if function.matrix is None and isinstance(function.hess, DifferencedHessian | None):
                    function.hess = None if self.differences is None else DifferencedHessian(function, self.differences)
        if self.differences is not None:
            self.differences.lb, self.differences.ub = self.lb, self.ub

    def _suits_newton(self, x: Vector, settings: Settings) -> bool:
        start, is_plain = settings.warm_start, not (settings.check_derivatives or settings.as_trust_constr)
        if start is None or settings.algorithm != "auto" or settings.max_evaluations < np.inf or not is_plain:
            return False
        # Only the kept solver's own solves may be cut short at a step that nothing has checked.
        if self.scales is None and start.get("success") and settings.max_iterations >= DEFAULT_ITERATIONS:
            self._find_scales(x, settings)
        return (
            self.scales is not None
            and np.size(start["y"]) == self.scales.rows.size
            and np.array_equal(settings.x_scale, self.given_x_scale)
        )

    def _find_scales(self, x: Vector, settings: Settings) -> None:
        """For a first solve that starts from another's solution."""
        functions = self.objective, *self.blocks
        if all(f.matrix is not None or f.hess is not None and not isinstance(f.jac, Differences) for f in functions):
            program = self._program(x, settings)
            if program.is_defined and not program.by_products:
                self._keep(State(program, settings.tolerance), Ending.SOLVED, settings)

    def _program(self, x: Vector, settings: Settings) -> Program:
        x_scale = settings.x_scale
        if x_scale is None and settings.warm_start is not None:
            # A solution has entries near zero, which say nothing of their variables' sizes.
            x_scale = settings.warm_start.get("x_scale")
        bounds = self.lb, self.ub
        program = Program(self.objective, self.blocks, bounds, x, self.by_products, read_x_scale(x_scale, x.size))
        if program.is_defined:
            self.by_products = program.by_products = program.by_products or _has_operator_hessian(program)
        return program

    def _follow_newton(self, x: Vector, settings: Settings, limits: Limits) -> tuple[OptimizeResult | None, int]:
        """Its result or None, and its iterations."""
        sides, start = self.sides, settings.warm_start
        assert sides is not None and self.scales is not None
        if self.loop is None:
            blocks = list(zip(self.blocks, self.rows, strict=True))
            source = self.source or JoinedFunctions(self.objective, blocks, x.size, self.is_dense)
            self.loop = NewtonLoop(source, x.size, sides.l.size)
        loop = self.loop
        if self.loop_scales is not self.scales:
            loop.take_scales(self.scales)
            self.loop_scales = self.scales
        tolerance, most = settings.tolerance, settings.max_iterations
        objective = self.objective
        before = objective.evaluations, objective.jacobians, objective.hessians
        ending = Ending(loop.run(x, start["y"], start.get("working_set"), sides, tolerance, most, limits.deadline))
        evaluations, hessians = loop.counts()
        nfev, njev, nhev = before[0] + evaluations, before[1] + evaluations, before[2] + hessians
        if ending is Ending.STALLED:
            objective.evaluations, objective.jacobians, objective.hessians = nfev, njev, nhev
            return None, loop.iterations
        layout = Layout(self.rows, sides.l == sides.u, self.scales.x)
        result = make_result(Findings(*loop.export()), Residuals(*loop.residuals()), layout)
        result.update(algorithm="newton", nit=loop.iterations, nfev=nfev, njev=njev, nhev=nhev)
        return with_ending(result, ending), loop.iterations

    def _run_algorithms(
        self, x: Vector, consistent: bool, settings: Settings, limits: Limits, report: Report, iterations: int
    ) -> OptimizeResult:
        objective = self.objective
        with ExitStack() as cleanup:
            assign_workers(settings.workers, [objective, *self.blocks], cleanup)
            program = self._program(x, settings)
            if not program.is_defined:
                return undefined_result(program, settings)
            if settings.check_derivatives:
                check_derivatives(program)
            program.limits, objective.limits = limits, limits if limits.is_set else None
            program.has_given_sizes = settings.x_scale is not None
            driver = Driver(State(program, settings.tolerance), settings, report)
            driver.iterations = iterations
            if settings.warm_start is not None:
                program.inherited_curvature = self.curvature
                _adopt_multipliers(driver.state, settings.warm_start)
            ending = _run(driver, consistent)
            self._keep(driver.state, ending, settings)
            is_given = any(callable(f.jac) and f.matrix is None for f in (objective, *self.blocks))
            return with_ending(describe(driver, settings.as_trust_constr), ending, is_given)

    def _keep(self, state: State, ending: Ending, settings: Settings) -> None:
        program, self.given_x_scale = state.program, copy.copy(settings.x_scale)
        is_sound = ending not in (Ending.STALLED, Ending.INFEASIBLE, Ending.UNBOUNDED)
        self.curvature = (program.curvature or program.inherited_curvature) if is_sound else None
        self.rows, self.sides = program.rows, Sides(self.lb, self.ub, *program.user_range)
        if is_sound and program.has_second_derivatives() and not (program.by_products or program.estimates()):
            self.scales, self.is_dense = state.scales(), program.dense
