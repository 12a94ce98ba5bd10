"""Makes a solver into a CasADi function, so that CasADi itself reads the arguments and builds the results."""

import threading
import time
from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any, ClassVar, Protocol, Self

import casadi as ca
import numpy as np

from sqic_py.compat._nonlinear import Sides
from sqic_py.compat.casadi._model import Model
from sqic_py.compat.casadi._options import read_options
from sqic_py.qp.input.convert import Array

# A function does not keep a Python callback alive, and may outlive its own Python object as part of another one.
_IN_USE: list[tuple[ca.WeakRef, "_Call"]] = []


class Engine(Protocol):
    """What differs between `nlpsol` and `qpsol`."""

    OPTIONS: ClassVar[frozenset[str]]
    ERROR_ON_FAIL: ClassVar[bool]

    def __init__(self, model: Model, options: Mapping[str, Any]) -> None: ...

    def solve(self, x0: Array, sides: Sides, lam_g0: Array) -> tuple[Any, ...]:
        """x, f, g, lam_x, lam_g and lam_p. `sides` is the same object as long as its values stay."""

    def stats(self) -> dict[str, Any]:
        """Of the last solve."""


def output_patterns(model: Model) -> list[ca.Sparsity]:
    return [part.sparsity() for part in (model.x, model.f, model.g, model.x, model.g, model.p)]


def _slices(*sizes: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def _require_well_posed(sides: Sides) -> None:
    for word, lower, upper in (("X", *sides[:2]), ("G", *sides[2:])):
        holds = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
        if not holds.all():
            k = holds.argmin()
            raise RuntimeError(
                f"Ill-posed problem detected: no value lies between LB{word}[{k}] = {lower[k]} "
                f"and UB{word}[{k}] = {upper[k]}."
            )


class _Call(ca.Callback):  # type: ignore[misc]
    """From the start, p, the multipliers and the sides, all in one vector, to the outputs in another."""

    def __init__(self, name: str, model: Model, engine: Engine, options: Mapping[str, Any]) -> None:
        super().__init__()
        n, m = model.n, model.m
        self._name, self._engine, self._parameters = name, engine, model.parameters
        self._inputs, self._side_parts = _slices(n, model.parameters.size, m, 2 * (n + m)), _slices(n, n, m, m)
        self._outputs = _slices(*(pattern.nnz() for pattern in output_patterns(model)))
        self._error_on_fail = options.get("error_on_fail", engine.ERROR_ON_FAIL)
        self._prints_time = options.get("print_time", False)
        self._side_bytes = b""
        self._seconds: tuple[float, float] | None = None
        # CasADi's `map` may call from several threads.
        self.lock = threading.RLock()
        # The thread that is in `Solver.call`, which raises the error itself. CasADi would print it and change its type.
        self.caller: int | None = None
        self.error: BaseException | None = None
        self.construct(f"{name}_sqic", {})

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self._inputs[-1].stop)

    def get_sparsity_out(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self._outputs[-1].stop)

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: list[memoryview], results: list[memoryview]) -> int:
        with self.lock:
            try:
                if self.error is None:
                    self._solve(np.frombuffer(arguments[0]), np.frombuffer(results[0]))
            except BaseException as error:
                if self.caller != threading.get_ident():
                    raise
                self.error = error
        return 0

    def _solve(self, packed: Array, results: Array) -> None:
        wall, process, self._seconds = time.perf_counter(), time.process_time(), None
        start, parameters, multipliers, sides = self._inputs
        if (side_bytes := packed[sides].tobytes()) != self._side_bytes:
            new = Sides(*(np.frombuffer(side_bytes)[part].copy() for part in self._side_parts))
            _require_well_posed(new)
            self._sides, self._side_bytes = new, side_bytes
        self._parameters[:] = packed[parameters]
        # CasADi's memory is lent for this call only.
        outputs = self._engine.solve(packed[start].copy(), self._sides, packed[multipliers].copy())
        for part, values in zip(self._outputs, outputs, strict=True):
            results[part] = values
        self._seconds = time.perf_counter() - wall, time.process_time() - process
        if self._prints_time:
            print("{}: {:.3g} s of wall time, {:.3g} s of processor time".format(self._name, *self._seconds))
        if self._error_on_fail and not (stats := self._engine.stats())["success"]:
            raise RuntimeError(
                f"{self._name} failed: return_status is '{stats['return_status']}'. {stats['message']} "
                "Set the option 'error_on_fail' to false to get the last iterate instead."
            )

    def last_stats(self) -> dict[str, Any]:
        if self._seconds is None:
            raise RuntimeError(f"No stats available: {self._name} has not finished a solve.")
        return {**self._engine.stats(), "t_wall_total": self._seconds[0], "t_proc_total": self._seconds[1]}


class Solver(ca.Function):  # type: ignore[misc]
    """A function with the inputs and outputs of CasADi's own solvers."""

    def __init__(self, kind: type[Engine], name: str, model: Model, options: Mapping[str, Any]) -> None:
        call = _Call(name, model, kind(model, options), options)
        x, _, g, _, _, p = patterns = output_patterns(model)
        inputs = [ca.MX.sym(*pair) for pair in zip(ca.nlpsol_in(), (x, p, x, x, g, g, x, g), strict=True)]
        x0, parameters, *sides, _, lam_g0 = inputs
        packed = call(ca.vertcat(*(symbol.nz[:].reshape((-1, 1)) for symbol in (x0, parameters, lam_g0, *sides))))
        parts = ca.vertsplit(packed, list(accumulate((pattern.nnz() for pattern in patterns), initial=0)))
        outputs = [ca.MX(pattern, part) for pattern, part in zip(patterns, parts, strict=True)]
        settings = {"default_in": ca.nlpsol_default_in(), "never_inline": True}
        super().__init__(name, inputs, outputs, ca.nlpsol_in(), ca.nlpsol_out(), settings)
        self._call, self._recipe = call, (kind, name, "sqic", model.function, options)
        _IN_USE[:] = [*(entry for entry in _IN_USE if entry[0].alive()), (ca.WeakRef(self), call)]

    def call(self, *arguments: Any) -> Any:
        """Evaluate on a list or a dict of inputs, as any function does."""
        call = self._call
        with call.lock:
            call.caller = threading.get_ident()
            try:
                outputs = super().call(*arguments)
            finally:
                call.caller, error, call.error = None, call.error, None
        if error is not None:
            raise error
        return outputs

    def stats(self, mem: int = 0) -> dict[str, Any]:
        """How the last solve ended."""
        return self._call.last_stats()

    def __reduce__(self) -> tuple[Any, ...]:
        """CasADi cannot serialize a callback, so a pickle holds the problem and the options."""
        return make_solver, self._recipe

    # As with any CasADi function, a copy is the same function.
    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: Any = None) -> Self:
        return self


def make_solver(kind: type[Engine], name: str, solver: str, problem: Any, opts: Mapping[str, Any] | None) -> Solver:
    if solver != "sqic":
        raise RuntimeError(f"The solver must be 'sqic', not {solver!r}. For another one, call CasADi's own function.")
    options = read_options(opts, kind.OPTIONS)
    return Solver(kind, name, Model(problem, options), options)
