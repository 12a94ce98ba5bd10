"""What help() shows of the entry points."""

import inspect
from typing import Any


def show_signature(function: Any, required: tuple[str, ...]) -> None:
    """Hides the defaults and the keywords that are there only for the sake of a message."""
    function.__signature__ = inspect.Signature(
        [
            parameter.replace(default=parameter.empty) if name in required else parameter
            for name, parameter in inspect.signature(function).parameters.items()
            if name != "others"
        ]
    )
