"""What the two array layouts have no place for: the sense and the names.

Their standard arrays always hold a minimization, so that other programs find the right solution. One more
variable, of JSON text, lets this library restore the rest.
"""

import json
from typing import Any

from sqic_py.formats.errors import FileFormatError
from sqic_py.qp.problem import QP

VARIABLE = "sqic_py"
KEYS = ("name", "maximize", "variable_names", "row_names")
# A reader refuses a key that it does not know. So this one, which only a file with integer variables has, keeps a
# release without them from reading the relaxation.
VERSION, WITH_INTEGERS = "version", 2


def annotation_text(qp: QP) -> str:
    version = {} if qp.integrality is None else {VERSION: WITH_INTEGERS}
    return json.dumps({key: getattr(qp, key) for key in KEYS} | version)


def integer_arrays(qp: QP) -> dict[str, Any]:
    """In SciPy's codes, and under its name."""
    return {} if qp.integrality is None else {"integrality": qp.integrality}


def minimized_offset(qp: QP) -> float:
    return 0.0 - qp.offset if qp.maximize else qp.offset


def restore(text: str | None, name: str, H: Any, c: Any, offset: float, **others: Any) -> QP:
    """The problem of a stored minimization and its annotation. One that has no annotation is called `name`."""
    try:
        described = {"name": name} if text is None else json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileFormatError(f"the variable {VARIABLE!r} is damaged: {error}") from error
    if isinstance(described, dict) and described.get(VERSION) == WITH_INTEGERS:
        del described[VERSION]
        if others.get("integrality") is None:
            raise FileFormatError("the file was written with integer variables, but its integrality is lost or damaged")
    if not isinstance(described, dict) or not described.keys() <= set(KEYS):
        raise FileFormatError(f"the variable {VARIABLE!r} is damaged, or comes from a later release")
    if described.get("maximize"):
        H, c, offset = None if H is None else -H, 0.0 - c, 0.0 - offset
    try:
        return QP(H, c, offset=offset, **(others | described))
    except (TypeError, ValueError) as error:
        # Any further sentence advises on arguments, which the reader of a file cannot pass.
        raise FileFormatError(f"the arrays do not form a QP: {str(error).split('. ')[0]}") from error
