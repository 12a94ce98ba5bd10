"""The result of a problem with cones."""

from typing import Any, Self

from sqic_py.qp.input.convert import Array
from sqic_py.qp.records import Residuals, Status
from sqic_py.qp.result import FIELDS, FORMAT_VERSION, INFO_KEYS, QPResult

_INFO = dict.fromkeys(INFO_KEYS) | {"method": "cones", "fallbacks": ()}


class ConeResult(QPResult):
    """A `QPResult` with `w`, a dual vector for each cone: ``Hx + c = A.T @ y + z + sum(F.T @ w)``.

    For an infeasible problem that sum without ``Hx + c`` is zero, and y, z and w are a certificate.
    """

    w: list[Array]
    _slacks: Array | None  # Fx + g of all cones, which tell a warm start where each one stood

    @classmethod
    def of(
        cls,
        status: Status,
        message: str,
        point: tuple[Array, Array, Array],
        w: list[Array],
        slacks: Array,
        working_set: Any,
        objective: float,
        residuals: Residuals,
        spent: tuple[int, int, float],
    ) -> Self:
        result, (x, y, z), (iterations, factorizations, seconds) = cls(), point, spent
        result.__setstate__(
            {
                "version": FORMAT_VERSION,
                "status": status,
                "message": message,
                "x": x,
                "y": y,
                "z": z,
                "w": w,
                "slacks": slacks,
                "ray": None,
                "objective": objective,
                "minimizer": "global" if status is Status.solved else None,
                "working_set": working_set,
                "iterations": iterations,
                "residuals": residuals,
                "info": _INFO | {"rounds": factorizations, "factorizations": factorizations, "seconds": seconds},
            }
        )
        return result

    def changed(self, **changes: Any) -> Self:
        result, fields = type(self)(), {name: getattr(self, name) for name in (*FIELDS, "w")}
        result.__setstate__(fields | {"version": FORMAT_VERSION, "slacks": self._slacks} | changes)
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return ConeResult, (), super().__reduce__()[2] | {"w": self.w, "slacks": self._slacks}  # type: ignore[operator]

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)  # type: ignore[misc]
        self.w, self._slacks = list(state["w"]), state.get("slacks")
