"""Reads the arrays of an `.npz` archive, without unpickling."""

import io
import math
import pickletools
import tokenize
import zipfile
from functools import partial
from typing import Any

import numpy as np
from numpy.lib import format as npy

from sqic_py.formats.arrays.stored import Stored
from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.io.zip_archive import extract, reporting_damage

# The pickle of `np.array(None)` has about 150 bytes, and ends by storing a list that holds only None.
MAX_NONE_BYTES = 512
NONE_ENDING = ["EMPTY_LIST", "NONE", "APPEND", "TUPLE", "BUILD", "STOP"]
# NumPy reads no longer header, and the rest is room for a pickled None.
HEADING_BYTES = 10_000 + 2 * MAX_NONE_BYTES
# What NumPy's parser of headers raises for damaged input, besides ValueError.
DAMAGE = (tokenize.TokenError, SyntaxError, TypeError)


def list_arrays(archive: zipfile.ZipFile) -> dict[str, Stored]:
    """An array that cannot be read raises its error when it is loaded, so one that is not needed does no harm."""
    arrays = {}
    for member in archive.infolist():
        name = member.filename.removesuffix(".npy")
        try:
            with reporting_damage(*DAMAGE):
                arrays[name] = _described(archive, member, name)
        except FileFormatError as error:
            arrays[name] = Stored("unreadable", (), 0, partial(_refuse, error))
    return arrays


def _refuse(error: FileFormatError) -> None:
    raise error


def _described(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> Stored:
    stream = io.BytesIO(extract(archive, member, HEADING_BYTES))
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, by_columns, dtype = read_header(stream)
    start, shown = stream.tell(), name if name.isidentifier() else quoted(name)
    if dtype.hasobject:
        if shape == () and _is_pickled_none(stream.read()):
            return Stored("dense", (0,), 0, partial(np.zeros, 0))
        raise FileFormatError(
            f"{shown} is a pickled object, such as a sparse matrix or a list with None in it, and pickles are never "
            "loaded; save it as a dense array of numbers"
        )
    is_text = dtype.kind in "SU" and shape == () and dtype.itemsize > 0
    if dtype.kind not in "biuf" and not is_text:
        raise FileFormatError(f"{shown} must hold real numbers, not {dtype}")
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != member.file_size - start:
        raise ValueError(f"{shown} has shape {shape} but {member.file_size - start} bytes")

    def load() -> Any:
        with reporting_damage():
            body = extract(archive, member, member.file_size)
            if is_text:
                return body[start:].decode("latin-1").replace("\0", "")  # The words that matter are ASCII.
            values = np.frombuffer(body, dtype, offset=start).reshape(shape, order="F" if by_columns else "C")
            with np.errstate(all="ignore"):  # QP names an entry that is not finite.
                return values.astype(float, copy=False)

    return Stored("text" if is_text else "dense", shape, member.file_size, load)


def _is_pickled_none(pickled: bytes) -> bool:
    """qpsolvers stores an absent block so. Listing a pickle's opcodes runs none of them."""
    if len(pickled) > MAX_NONE_BYTES:
        return False
    opcodes = [opcode.name for opcode, _, _ in pickletools.genops(pickled)]
    return [name for name in opcodes if name not in ("BINPUT", "MEMOIZE")][-len(NONE_ENDING) :] == NONE_ENDING
