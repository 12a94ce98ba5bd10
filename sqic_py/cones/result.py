"""The result of a problem with cones."""

from typing import Any, NamedTuple, Self

import numpy as np

from sqic_py.cones.model import Model
from sqic_py.qp.input.convert import Array
from sqic_py.qp.result import FIELDS, FORMAT_VERSION, QPResult


class Memory(NamedTuple):
    """What a warm start takes over."""

    model: Model
    sizes: Any  # of the cones
    state: Any


class ConeResult(QPResult):
    """A `QPResult` with `w`, a dual vector for each cone: ``Hx + c = A.T @ y + z + sum(F.T @ w)``.

    For an infeasible problem that sum without ``Hx + c`` is zero, and y, z and w are a certificate.
    """

    w: list[Array]
    _memory: Memory | None = None

    @classmethod
    def of(cls, w: list[Array], memory: Memory | None, **fields: Any) -> Self:
        result = cls()
        result.__setstate__(fields | {"version": FORMAT_VERSION, "w": w})
        result._memory = memory
        return result

    def changed(self, **changes: Any) -> Self:
        fields = {name: getattr(self, name) for name in (*FIELDS, "w")} | changes
        return self.of(memory=self._memory, **fields)

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the cuts: a warm start finds them again from x and w."""
        return ConeResult, (), super().__reduce__()[2] | {"w": self.w}  # type: ignore[operator]

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)  # type: ignore[misc]
        self.w = [np.asarray(part) for part in state["w"]]
