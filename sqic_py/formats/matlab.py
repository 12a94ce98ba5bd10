"""Reads the real matrices and strings of a Level 5 MAT-file, which MATLAB writes with -v6 and -v7.

`scipy.io.loadmat` puts no limit on what it decompresses, and a damaged file can crash the interpreter in it.
"""

import math
import struct
import zlib
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.formats.errors import FileFormatError, too_large

HEADER_BYTES = 128
BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
# Types of data element. The last three numeric ones hold the code units of text.
MATRIX, COMPRESSED = 14, 15
NUMERIC_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
NUMERIC_TYPES |= {16: "u1", 17: "u2", 18: "u4"}
# Classes of matrix.
CHARACTERS, SPARSE, DENSE = 4, 5, range(6, 16)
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


def read_variables(contents: bytes, wanted: Collection[str], max_bytes: int) -> dict[str, Any]:
    """Those of the wanted variables that are present, as float64 arrays, CSC matrices and strings."""
    byte_order = BYTE_ORDERS.get(contents[HEADER_BYTES - 4 : HEADER_BYTES])
    if byte_order is None:
        raise FileFormatError("this is not a Level 5 MAT-file; in MATLAB or Octave, save it with the option -v7")
    variables = {}
    try:
        for matrix in _matrices(memoryview(contents)[HEADER_BYTES:], byte_order, max_bytes):
            parts = _elements(matrix.data, byte_order)
            flags, shape, name = next(parts), next(parts), bytes(next(parts).data).decode("latin-1")
            if name in wanted:
                variables[name] = _value(name, int(flags.integers()[0]), tuple(shape.integers().tolist()), parts)
    except FileFormatError:
        raise
    except (ValueError, TypeError, IndexError, OverflowError, StopIteration, struct.error, zlib.error) as error:
        raise FileFormatError(f"the MAT-file is damaged or truncated: {str(error) or 'a part is missing'}") from error
    return variables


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


def _matrices(data: memoryview, byte_order: str, max_bytes: int) -> Iterator[Element]:
    allowance = max_bytes
    for element in _elements(data, byte_order):
        if element.type == COMPRESSED:
            inflater = zlib.decompressobj()
            inflated = inflater.decompress(element.data, allowance + 1)
            allowance -= len(inflated)
            if allowance < 0:
                raise too_large(max_bytes)
            if not inflater.eof:
                raise ValueError("a compressed variable is incomplete")
            (element,) = _elements(memoryview(inflated), byte_order)
        if element.type != MATRIX:
            raise ValueError(f"expected a variable, found an element of type {element.type}")
        yield element


def _value(name: str, flags: int, shape: tuple[int, ...], parts: Iterator[Element]) -> Any:
    matrix_class = flags & 0xFF
    if flags & COMPLEX_FLAG or len(shape) != 2 or matrix_class not in (CHARACTERS, SPARSE, *DENSE):
        raise FileFormatError(f"the variable {name!r} is not a real matrix")
    if matrix_class == CHARACTERS:
        return "".join(map(chr, next(parts).integers().tolist()))
    if matrix_class == SPARSE:
        indices, starts, values = next(parts).integers(), next(parts).integers(), next(parts).numbers()
        if starts[0] != 0 or np.any(np.diff(starts) < 0):
            raise ValueError(f"the columns of {name!r} are out of order")
        count = starts[-1]
        matrix = sp.csc_matrix((values[:count].astype(float), indices[:count], starts), shape=(shape[0], shape[1]))
        matrix.check_format(full_check=True)
        return matrix
    values = next(parts).numbers()
    if values.size != math.prod(shape):
        raise ValueError(f"{name!r} has shape {shape} but {values.size} entries")
    return values.astype(float).reshape(shape, order="F")
