"""Reads the real matrices, strings and structs of a Level 5 MAT-file, which MATLAB writes with -v6 and -v7.

`scipy.io.loadmat` puts no limit on what it decompresses, and a damaged file can crash the interpreter in it.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.formats.arrays.stored import Kind, Stored
from sqic_py.formats.errors import FileFormatError, quoted

HEADER_BYTES = 128
BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
# Types of data element. The last three numeric ones hold the code units of text.
MATRIX, COMPRESSED = 14, 15
NUMERIC_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
NUMERIC_TYPES |= {16: "u1", 17: "u2", 18: "u4"}
# Classes of matrix.
KINDS: dict[int, Kind] = {2: "struct", 4: "text", 5: "sparse"}
DENSE, OPAQUE = range(6, 16), 17
TAG_BYTES = 8
# Room for a variable's flags, shape and name.
HEADING_BYTES = 4096
COMPLEX_FLAG = 0x800


class Element(NamedTuple):
    type: int
    data: memoryview
    byte_order: str

    def numbers(self) -> NDArray[Any]:
        if self.type not in NUMERIC_TYPES:
            raise ValueError(f"expected numbers, found an element of type {self.type}")
        return np.frombuffer(self.data, self.byte_order + NUMERIC_TYPES[self.type])

    def integers(self) -> NDArray[np.int64]:
        return self.numbers().astype(np.int64, casting="same_kind")


def list_variables(contents: bytes) -> dict[str, Stored]:
    byte_order = BYTE_ORDERS.get(contents[HEADER_BYTES - 4 : HEADER_BYTES])
    if byte_order is None:
        raise FileFormatError("this is not a Level 5 MAT-file; in MATLAB or Octave, save it with the option -v7")
    with _reporting_damage():
        variables = dict(map(_variable, _elements(memoryview(contents)[HEADER_BYTES:], byte_order)))
    variables.pop("", None)  # MATLAB keeps the insides of objects there.
    return variables


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except FileFormatError:
        raise
    except (ValueError, TypeError, IndexError, OverflowError, StopIteration, struct.error, zlib.error) as error:
        raise FileFormatError(f"the MAT-file is damaged or truncated: {str(error) or 'a part is missing'}") from error


def _elements(data: memoryview, byte_order: str) -> Iterator[Element]:
    position = 0
    while position < len(data):
        element_type, size = struct.unpack_from(byte_order + "II", data, position)
        if element_type >> 16:  # Up to four bytes share the eight of their tag.
            element_type, size, start, following = element_type & 0xFFFF, element_type >> 16, position + 4, position + 8
        else:
            start = position + 8
            following = start + size + (0 if element_type == COMPRESSED else -size % 8)
        if start + size > min(following, len(data)):
            raise ValueError("an element runs past the end of its data")
        yield Element(element_type, data[start : start + size], byte_order)
        position = following


def _variable(element: Element, field_name: str | None = None) -> tuple[str, Stored]:
    """Of a compressed variable, only the heading is inflated here."""
    element_type, heading, byte_order = element
    size = len(heading)
    whole: Callable[[], memoryview] = element.data.toreadonly
    if element_type == COMPRESSED and field_name is None:
        start = zlib.decompressobj().decompress(element.data[: 2 * HEADING_BYTES], HEADING_BYTES)
        element_type, size = struct.unpack_from(byte_order + "II", start)
        heading, whole = memoryview(start)[TAG_BYTES:], partial(_inflate, element.data, size)
    if element_type != MATRIX:
        raise ValueError(f"expected a variable, found an element of type {element_type}")
    if not size:  # A field that was never set.
        return field_name or "", Stored("dense", (0, 0), 0, partial(np.zeros, (0, 0)))

    parts = _elements(heading, byte_order)
    flags = int(next(parts).integers()[0])
    matrix_class = flags & 0xFF
    shape = (1, 1) if matrix_class == OPAQUE else tuple(next(parts).integers().tolist())
    name = field_name or bytes(next(parts).data).decode("latin-1")
    if min(shape) < 0:
        raise ValueError(f"{quoted(name)} has shape {shape}")
    kind = "dense" if matrix_class in DENSE else KINDS.get(matrix_class, "other")

    def load() -> Any:
        if flags & COMPLEX_FLAG or len(shape) != 2 or kind == "other":
            raise FileFormatError(f"the variable {quoted(name)} is not a real matrix")
        with _reporting_damage():
            return _value(name, kind, shape, islice(_elements(whole(), byte_order), 3, None))

    return name, Stored(kind, shape, size, load)


def _inflate(compressed: memoryview, size: int) -> memoryview:
    inflater = zlib.decompressobj()
    inflated = inflater.decompress(compressed, size + 2 * TAG_BYTES)  # Its tag, and up to seven bytes of padding.
    if not inflater.eof or len(inflated) < TAG_BYTES + size:
        raise ValueError("a compressed variable does not have the size that it declares")
    return memoryview(inflated)[TAG_BYTES : TAG_BYTES + size]


def _value(name: str, kind: Kind, shape: tuple[int, ...], parts: Iterator[Element]) -> Any:
    if kind == "text":
        return "".join(map(chr, next(parts).integers().tolist()))
    if kind == "struct":
        width, names = int(next(parts).integers()[0]), bytes(next(parts).data).decode("latin-1")
        fields = [names[start : start + width].partition("\0")[0] for start in range(0, len(names), width)]
        return dict(_variable(part, field) for field, part in zip(fields, parts, strict=True))
    if kind == "sparse":
        indices, starts, values = next(parts).integers(), next(parts).integers(), next(parts).numbers()
        if starts[0] != 0 or np.any(np.diff(starts) < 0):
            raise ValueError(f"the columns of {quoted(name)} are out of order")
        count = starts[-1]
        matrix = sp.csc_matrix((values[:count].astype(float), indices[:count], starts), shape=(shape[0], shape[1]))
        matrix.check_format(full_check=True)
        return matrix
    values = next(parts).numbers()
    if values.size != math.prod(shape):
        raise ValueError(f"{quoted(name)} has shape {shape} but {values.size} entries")
    return values.astype(float).reshape(shape, order="F")
