"""Finds a backend by name. Its library is imported only then."""

import functools
import importlib
from typing import Any

NAMES = ("supernodal", "qdldl", "umfpack", "superlu")

INSTALL_COMMANDS = {
    "qdldl": "pip install qdldl",
    "umfpack": "pip install 'sqic-py[umfpack]', or on Debian run third_party/install_umfpack.sh",
}


@functools.cache
def factorizer_class(name: str) -> Any:
    try:
        return importlib.import_module(f"sqic_py.backends.{name}").Factors
    except ImportError as error:
        if name not in INSTALL_COMMANDS:
            raise
        raise ImportError(f"backend={name!r} is not installed: {INSTALL_COMMANDS[name]}") from error


def make_factorizer(backend: object) -> Any:
    if isinstance(backend, str):
        return factorizer_class("supernodal" if backend == "auto" else backend)()
    return factorizer_class("user")(backend)
