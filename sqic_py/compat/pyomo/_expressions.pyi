from typing import Any, final

from sqic_py.compat.expressions.terms import Terms

__all__ = ["ExpressionReader"]

@final
class ExpressionReader:
    @property
    def variables(self) -> list[Any]: ...
    @property
    def leaves(self) -> list[Any]: ...
    def read(self, node: Any, subtracted: Any = None) -> Terms: ...
    def constant(self, node: Any) -> float: ...
