"""Checks that every import and cimport in the package points down the list of layers."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

PACKAGE = "sqic_py"
FRONT = ("__main__", "cli", "compat", "autodiff", "__init__", "formats", "qcqp")
LAYERS = (*FRONT, "cones", "fitting", "sqp", "qp", "search", "methods", "kkt", "backends", "model", "linalg", "core")
SUFFIXES = (".py", ".pyi", ".pyx", ".pxd")

# Python's parser cannot read Cython, so statements are found by their shape.
DOCSTRING_OR_COMMENT = re.compile(r'""".*?"""|#[^\n]*', re.DOTALL)
IMPORT = re.compile(r"^[ \t]*(?:from\s+(?P<origin>[\w.]+)\s+)?c?import\s+(?P<names>\([^)]*\)|.*)", re.MULTILINE)


def imported_names(source: str, package: list[str]) -> Iterator[tuple[int, list[str]]]:
    """The line and the absolute dotted name, split, of everything that a module in `package` imports."""
    code = DOCSTRING_OR_COMMENT.sub(lambda match: "\n" * match[0].count("\n"), source)
    for statement in IMPORT.finditer(code):
        origin = statement["origin"] or ""
        dots = len(origin) - len(origin.lstrip("."))
        prefix = (package[: len(package) + 1 - dots] if dots else []) + re.findall(r"\w+", origin)
        for name in filter(str.strip, statement["names"].strip("()").split(",")):
            yield code.count("\n", 0, statement.start()) + 1, prefix + name.split()[0].split(".")


def violations(root: Path) -> Iterator[str]:
    for path in sorted(path for path in (root / PACKAGE).rglob("*") if path.suffix in SUFFIXES):
        relative = path.relative_to(root)
        layer = relative.with_suffix("").parts[1]
        if layer not in LAYERS:
            yield f"{relative.as_posix()}: {layer} is not in the list of layers"
            continue
        for line, name in imported_names(path.read_text(encoding="utf-8"), list(relative.parent.parts)):
            target = name[1] if len(name) > 1 and name[1] in LAYERS else "__init__"
            if name[0] == PACKAGE and LAYERS.index(target) < LAYERS.index(layer):
                yield f"{relative.as_posix()}:{line}: {layer} imports {target}, which lies above it"


if __name__ == "__main__":
    sys.exit("\n".join(violations(Path(__file__).resolve().parents[1])) or 0)
