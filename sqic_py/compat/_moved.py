"""The modules that released pickles name, and that stand elsewhere."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {f"_osqp_{part}": f"osqp._{part}" for part in ("codes", "problem", "results", "settings")}


def keep_released_names() -> None:
    """Unpickling imports this package first, and then finds a stand-in. Nothing is loaded until it asks for a class."""
    for released, present in _MOVED.items():
        stand_in = ModuleType(f"{__package__}.{released}")
        vars(stand_in)["__getattr__"] = partial(_class_of, f"{__package__}.{present}")
        sys.modules[stand_in.__name__] = stand_in


def _class_of(module: str, name: str) -> Any:
    # Tools that walk over all modules ask each for `__file__` and the like.
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(import_module(module), name)
