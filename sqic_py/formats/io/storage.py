"""Bytes in and out: reading within a size limit, and replacing a file only once its successor is complete."""

import errno
import gzip
import io
import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from sqic_py.formats.errors import FileFormatError, too_large

GZIP_MAGIC = b"\x1f\x8b"
CHUNK_BYTES = 1 << 20
# Deflate spends at least two bits on each run of 258 bytes.
MAX_DEFLATE_RATIO = 1032
STANDARD_STREAMS = {"/dev/stdout": 1, "/dev/fd/1": 1, "/dev/stderr": 2, "/dev/fd/2": 2}


def read_stream(file: BinaryIO, max_bytes: int) -> bytes:
    with suppress(io.UnsupportedOperation):  # A stream in memory has no descriptor.
        if os.fstat(file.fileno()).st_size > max_bytes:
            raise too_large(max_bytes)
    return _read_within(file, max_bytes)


def gunzipped(contents: bytes, max_bytes: int) -> bytes:
    """The bytes, decompressed if they are gzipped."""
    if not contents.startswith(GZIP_MAGIC):
        return contents
    # The last four bytes declare the size, unless the end is missing.
    declared = int.from_bytes(contents[-4:], "little")
    if max_bytes < declared <= MAX_DEFLATE_RATIO * len(contents):
        raise too_large(max_bytes, "the gzip data is truncated, or its contents")
    try:
        return _read_within(gzip.GzipFile(fileobj=io.BytesIO(contents)), max_bytes)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise FileFormatError(f"the gzip data is damaged or truncated: {error}") from error


def _read_within(stream: BinaryIO | gzip.GzipFile, max_bytes: int) -> bytes:
    contents = io.BytesIO()
    while chunk := stream.read(CHUNK_BYTES):
        if contents.tell() + len(chunk) > max_bytes:
            raise too_large(max_bytes)
        contents.write(chunk)
    return contents.getvalue()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends normally, and otherwise leaves no trace."""
    # A stream can be written to, but must not be replaced, even if the shell has redirected it to a file.
    if str(path) in STANDARD_STREAMS or (path.exists() and not path.is_file()):
        with open(STANDARD_STREAMS.get(str(path), path), "wb", closefd=str(path) not in STANDARD_STREAMS) as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    draft = target.with_name(f".sqic-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if error.errno is not None and error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    finally:
        if draft.exists():
            draft.unlink()
