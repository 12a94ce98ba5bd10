from typing import Any

from typing_extensions import disjoint_base

from sqic_py.sqp.functions.arrays import Matrix, Vector

@disjoint_base
class NewtonSteps:
    def load(self, H: Matrix, J: Matrix) -> None: ...
    def factorize(self, added: Vector) -> bool: ...
    def solve(self, rhs: Vector) -> Vector | None: ...
    def on_working_set(
        self, g: Vector, region: Any, working_set: Any, y: Vector
    ) -> tuple[Vector, Vector, Any] | None: ...
