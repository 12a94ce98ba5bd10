"""Builds a problem from the arrays of a `.mat` or `.npz` file, once their layout is known."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.formats.arrays.layouts import Block, Layout, has_cost
from sqic_py.formats.arrays.stored import Stored
from sqic_py.formats.errors import FileFormatError, listed, too_large
from sqic_py.qp.input.convert import ASYMMETRY
from sqic_py.qp.problem import QP

# A sparse or scalar vector declares entries that the file does not hold. Each costs about this much by the time
# that it has been filled in, stacked, checked and copied.
IMPLIED_ENTRY_BYTES = 128
SETTINGS = ("maximize", "triangle")
INTEGER_MARKS = ("integrality", "intcon")
# Sizes that the Maros-Meszaros files repeat, and the fields of a MATLAB problem that do not describe it.
# An array of numbers by one of these names is something else.
COMPANIONS = ("n", "m", "solver", "options")

Vector = NDArray[np.float64]


class Assembler:
    """Checks every shape and the total size first, and only then loads. `extras` are read by the caller."""

    def __init__(self, arrays: Mapping[str, Stored], layout: Layout, extras: Collection[str], max_bytes: int) -> None:
        self.arrays, self.layout, self.n = arrays, layout, layout.n
        self.warnings = list(layout.doubts)
        self.used = (layout.names() | {*extras, *SETTINGS, *INTEGER_MARKS}) & arrays.keys()
        self.implied_entries = 0
        for name in sorted(self.used):
            if arrays[name].kind == "unreadable":
                arrays[name].load()  # It raises the reason.
        self.check_shapes()
        stored_bytes = sum(arrays[name].loaded_bytes for name in self.used)
        if stored_bytes + IMPLIED_ENTRY_BYTES * self.implied_entries > max_bytes:
            m = sum(map(self.count_rows, layout.rows))
            raise too_large(max_bytes, f"{self.n:,} variables and {m:,} rows, as the arrays declare them,")

    def check_shapes(self) -> None:
        layout, n = self.layout, self.n
        self.check_vector(layout.cost, n)
        if layout.hessian:
            self.check_matrix(layout.hessian, (n, n), f"{layout.cost} calls")
        for block in layout.rows:
            m, side = self.count_rows(block), block.lower or block.upper
            self.check_matrix(block.matrix or "", (m, n), f"{layout.cost} and {side} call")
            for name in {block.lower, block.upper}:
                self.check_vector(name, m + n * self.bounds_x_too(block))
        for name in layout.bounds[1:]:
            self.check_vector(name, n)
        if layout.bound_pairs and (shape := self.arrays[layout.bound_pairs].shape) not in ((2,), (1, 2), (n, 2)):
            raise FileFormatError(f"bounds has shape {shape}, but must be one pair, or {n} pairs")

    def side_length(self, block: Block) -> int:
        """That of the first side that is not a scalar."""
        return next((size for name in block[1:] if name and (size := self.arrays[name].size) > 1), 1)

    def matrix_rows(self, block: Block) -> int:
        shape = self.arrays[block.matrix or ""].shape
        return shape[0] if len(shape) == 2 else 1

    def bounds_x_too(self, block: Block) -> bool:
        """`solve_qp` takes l and u of length n + m for bounds on (x; Ax)."""
        is_own = self.layout.cost == "c" and block.matrix == "A" and block.upper != "b"
        return is_own and not any(self.layout.bounds) and self.side_length(block) == self.n + self.matrix_rows(block)

    def count_rows(self, block: Block) -> int:
        takes_scalars = {block.lower, block.upper} <= {"l", "u", None}
        if self.bounds_x_too(block) or (takes_scalars and self.side_length(block) == 1):
            return self.matrix_rows(block)
        return self.side_length(block)

    def check_matrix(self, name: str, expected: tuple[int, int], source: str) -> None:
        shape = self.arrays[name].shape
        if (1,) * (2 - len(shape)) + shape != expected:
            raise FileFormatError(f"{name} has shape {shape}, but {source} for {expected}")

    def check_vector(self, name: str | None, length: int) -> None:
        if name is None:
            return
        stored = self.arrays[name]
        if sum(extent > 1 for extent in stored.shape) > 1 and stored.size:
            raise FileFormatError(f"{name} must be a vector, but has shape {stored.shape}")
        # MATLAB applies a scalar bound to the first variable alone, and the others to all.
        is_scalar = stored.size == 1 and self.layout.cost != "f"
        if stored.size not in (0, length) and not is_scalar:
            raise FileFormatError(f"{name} has {stored.size} entries, but must have {length}")
        if stored.kind == "sparse" or stored.size != length:
            self.implied_entries += length

    def arguments(self) -> dict[str, Any]:
        """Those of `QP`."""
        layout = self.layout
        arguments = {
            **self.hessian(),
            "c": self.vector(layout.cost, self.n, 0.0),
            "offset": self.vector(layout.offset, 1, 0.0).item(),
            **self.bounds(),
            **self.rows(),
            "integrality": self.integrality(),
        }
        if self.is_set("maximize"):
            arguments["maximize"] = True
        self.warnings += unused_warning(self.arrays, self.used)
        return arguments

    def is_set(self, name: str) -> bool:
        if name not in self.arrays or not self.arrays[name].size:
            return False
        if self.arrays[name].kind != "dense":
            raise FileFormatError(f"{name} must hold numbers, in a dense array")
        return bool(self.arrays[name].load().any())

    def integrality(self) -> NDArray[np.int8] | None:
        """From SciPy's codes, or from the indices in MATLAB's intcon, which count from one."""
        has_codes, has_indices = map(self.is_set, INTEGER_MARKS)
        if has_codes and has_indices:
            raise FileFormatError("integrality and intcon could each mark the integer variables; save only one of them")
        if has_indices:
            indices, numbers = np.ravel(self.arrays["intcon"].load()), np.arange(1, self.n + 1)
            if not np.isin(indices, numbers).all():
                raise FileFormatError(f"intcon must hold whole numbers from 1 to {self.n}")
            return np.isin(numbers, indices).astype(np.int8)
        if not has_codes:
            return None
        self.check_vector("integrality", self.n)
        codes = self.vector("integrality", self.n, 0.0)
        if not np.isin(codes, range(4)).all():
            raise FileFormatError("integrality must hold only the codes 0, 1, 2 and 3")
        return codes.astype(np.int8)

    def vector(self, name: str | None, length: int, absent: float) -> Vector:
        if name is None or not self.arrays[name].size:
            return np.full(length, absent)
        values = self.arrays[name].load()
        return np.broadcast_to(np.ravel(values.toarray() if self.arrays[name].kind == "sparse" else values), length)

    def matrix(self, name: str) -> "sp.csr_matrix[np.float64]":
        values = self.arrays[name].load()
        return sp.csr_matrix(values if self.arrays[name].kind == "sparse" else np.atleast_2d(values))

    def hessian(self) -> dict[str, Any]:
        name, asymmetry = self.layout.hessian, self.layout.asymmetry
        if name is None:
            return {"H": None}
        H = self.matrix(name)
        if "triangle" in self.arrays and self.arrays["triangle"].kind == "text":
            return {"H": H, "triangle": self.arrays["triangle"].load()}
        if not np.isfinite(H.data).all() or _is_symmetric(H):  # QP names an entry that is not finite.
            return {"H": H}
        if asymmetry == "averaged":
            self.warnings.append("H is not symmetric, so it was read as (H + H')/2, as MATLAB's quadprog does")
            return {"H": H / 2 + H.T / 2}
        is_upper, is_lower = not sp.tril(H, -1).count_nonzero(), not sp.triu(H, 1).count_nonzero()
        if asymmetry == "upper triangle" and is_upper:
            return {"H": H, "triangle": "upper"}
        if is_upper or is_lower:
            raise FileFormatError(
                f"{name} is not symmetric but triangular, and may be half of the Hessian or the whole; save both "
                f"triangles, or add the text variable triangle = '{'upper' if is_upper else 'lower'}'"
            )
        return {"H": H}

    def bounds(self) -> dict[str, Vector]:
        layout, n = self.layout, self.n
        if layout.bound_pairs:
            pairs = np.broadcast_to(self.matrix(layout.bound_pairs).toarray(), (n, 2))
            pairs = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs)  # What None becomes in an array of floats.
            return {"lb": pairs[:, 0], "ub": pairs[:, 1]}
        lb = self.vector(layout.bounds.lower, n, 0.0 if layout.is_nonnegative else -np.inf)
        return {"lb": lb, "ub": self.vector(layout.bounds.upper, n, np.inf)}

    def rows(self) -> dict[str, Any]:
        matrices, lowers, uppers = [sp.csr_matrix((0, self.n))], [np.zeros(0)], [np.zeros(0)]
        bounds = {}
        for block in self.layout.rows:
            skipped = self.n * self.bounds_x_too(block)
            length = skipped + self.count_rows(block)
            lower, upper = self.vector(block.lower, length, -np.inf), self.vector(block.upper, length, np.inf)
            if skipped:
                bounds = {"lb": lower[:skipped], "ub": upper[:skipped]}
            matrices.append(self.matrix(block.matrix or ""))
            lowers.append(lower[skipped:])
            uppers.append(upper[skipped:])
        A = sp.vstack(matrices, format="csr")
        return {"A": A, "l": np.concatenate(lowers), "u": np.concatenate(uppers), **bounds}


def _is_symmetric(H: "sp.csr_matrix[np.float64]") -> bool:
    """Halving first keeps the difference of two huge entries finite."""
    difference = sp.csr_matrix(H / 2 - H.T / 2)
    return bool(np.abs(difference.data).max(initial=0) <= ASYMMETRY * np.abs(H.data).max(initial=0) / 2)


def unused_warning(arrays: Mapping[str, Stored], used: Collection[str]) -> list[str]:
    unused = [
        name
        for name, stored in arrays.items()
        if name not in used and stored.size > 0 and (name not in COMPANIONS or (stored.is_numeric and stored.size > 1))
    ]
    if not unused:
        return []
    return [f"{listed(unused)} {'was' if len(unused) == 1 else 'were'} in the file, but not used"]


def read_with_fallback(
    read: Callable[[Mapping[str, Stored]], tuple[QP, list[str]]], arrays: Mapping[str, Stored], native: Collection[str]
) -> tuple[QP, list[str]]:
    """A file whose `native` arrays form a problem is never refused for the arrays that it holds besides."""
    try:
        return read(arrays)
    except FileFormatError as error:
        # The marks of integers are left out last, since the problem is another without them.
        for kept in ({*native, *INTEGER_MARKS}, native):
            core = {name: stored for name, stored in arrays.items() if name in kept}
            if len(core) < len(arrays) and has_cost(core):
                with suppress(FileFormatError):
                    qp, warnings = read(core)
                    return qp, [error.cause, *warnings, *unused_warning(arrays, core)]
        raise
