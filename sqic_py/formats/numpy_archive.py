"""Reads the arrays of an `.npz` archive within a size limit, and without unpickling."""

import io
import math
import pickletools
import tokenize
import zipfile
import zlib
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from sqic_py.formats.errors import FileFormatError, too_large

# The pickle of `np.array(None)` has about 150 bytes, and ends by storing a list that holds only None.
MAX_NONE_BYTES = 512
NONE_ENDING = ["EMPTY_LIST", "NONE", "APPEND", "TUPLE", "BUILD", "STOP"]
# What zipfile, and NumPy's parser of headers, raise for damaged input.
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def read_arrays(contents: bytes, wanted: Collection[str], max_bytes: int) -> dict[str, NDArray[Any]]:
    """Those of the wanted arrays that are present and are not None."""
    try:
        with zipfile.ZipFile(io.BytesIO(contents)) as archive:
            members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
            members = {key: member for key, member in members.items() if key in wanted}
            if sum(member.file_size for member in members.values()) > max_bytes:
                raise too_large(max_bytes)
            arrays = {key: _array(key, _extract(archive, member)) for key, member in members.items()}
    except FileFormatError:
        raise
    except DAMAGE as error:
        raise FileFormatError(f"the .npz archive is damaged or truncated: {error}") from error
    return {key: array for key, array in arrays.items() if array is not None}


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only for these methods, the two that NumPy uses, does zipfile stop decompressing at the size asked for.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{member.filename} has an unknown compression method")
    with archive.open(member) as stream:
        return stream.read(member.file_size)


def _array(key: str, data: bytes) -> NDArray[Any] | None:
    stream = io.BytesIO(data)
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, by_columns, dtype = read_header(stream)
    body = memoryview(data)[stream.tell() :]
    if dtype.hasobject:
        if shape == () and _is_pickled_none(body):
            return None
        raise FileFormatError(
            f"{key} is a pickled object, such as a sparse matrix, and pickles are never loaded; "
            "save it as a dense array of numbers"
        )
    if dtype.kind not in "biuf":
        raise FileFormatError(f"{key} must hold real numbers, not {dtype}")
    if math.prod(shape) * dtype.itemsize != len(body):
        raise ValueError(f"{key} has shape {shape} but {len(body)} bytes")
    return np.frombuffer(body, dtype).reshape(shape, order="F" if by_columns else "C")


def _is_pickled_none(pickled: memoryview) -> bool:
    """qpsolvers stores an absent block so. Listing a pickle's opcodes runs none of them."""
    if len(pickled) > MAX_NONE_BYTES:
        return False
    opcodes = [opcode.name for opcode, _, _ in pickletools.genops(bytes(pickled))]
    return [name for name in opcodes if name not in ("BINPUT", "MEMOIZE")][-len(NONE_ENDING) :] == NONE_ENDING
