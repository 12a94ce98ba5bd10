"""An array in a `.mat` or `.npz` file, known by its header. Sizes are checked before any data is unpacked."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

DOUBLE_BYTES = 8

Kind = Literal["dense", "sparse", "text", "struct", "other", "unreadable"]


class Stored(NamedTuple):
    """`load` gives a float64 array, a CSC matrix, a string or the fields of a struct, or raises FileFormatError."""

    kind: Kind
    shape: tuple[int, ...]
    unpacked_bytes: int
    load: Callable[[], Any]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_numeric(self) -> bool:
        """An unreadable array may be, and must not be passed over where its name calls for it."""
        return self.kind in ("dense", "sparse", "unreadable")

    @property
    def loaded_bytes(self) -> int:
        """Small integers take a byte each in a file, and eight once they are read."""
        return max(self.unpacked_bytes, DOUBLE_BYTES * self.size if self.kind == "dense" else 0)
