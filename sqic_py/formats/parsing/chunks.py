"""Text that is read a few lines at a time, since a file is several times as large as the problem in it."""

import io
import os
import stat
from collections.abc import Iterator
from typing import BinaryIO

from sqic_py.formats.io.text import to_utf8

# Small enough to stay in the cache between the passes over it.
CHUNK_BYTES = 1 << 16
# A reader holds several copies of a chunk. With this many chunks, those stay small beside the problem.
FEWEST_CHUNKS = 128
SMALLEST_CHUNK_BYTES = 1 << 13


class Text:
    """Iterates, as often as is asked, over chunks of whole lines in UTF-8 with Unix line ends."""

    def __init__(self, stream: BinaryIO) -> None:
        self.needs_conversion = False
        self.stream, self.start = stream, stream.tell()
        share = (stream.seek(0, os.SEEK_END) - self.start) // FEWEST_CHUNKS
        self.chunk_bytes = min(CHUNK_BYTES, max(share, SMALLEST_CHUNK_BYTES))

    def __iter__(self) -> Iterator[bytes]:
        chunks = self.raw_chunks()
        return (to_utf8(chunk, None)[0] for chunk in chunks) if self.needs_conversion else chunks

    def raw_chunks(self) -> Iterator[bytes]:
        self.stream.seek(self.start)
        while chunk := self.stream.read(self.chunk_bytes):
            yield chunk + self.stream.readline()

    def head(self) -> bytes:
        """The first chunk that is not blank."""
        return next((chunk for chunk in self if not chunk.isspace()), b"")


def text_in_place(file: BinaryIO, max_bytes: int) -> Text | None:
    """None, with the file where it was, unless it is a long regular file of UTF-8 within the limit."""
    try:
        status = os.fstat(file.fileno())
    except io.UnsupportedOperation:
        return None
    if not stat.S_ISREG(status.st_mode) or not CHUNK_BYTES < status.st_size <= max_bytes:
        return None
    text = Text(file)
    for chunk in text.raw_chunks():
        if not _is_plain(chunk):
            file.seek(text.start)
            return None
        text.needs_conversion |= b"\r" in chunk or not chunk.isascii()
    return text


def _is_plain(chunk: bytes) -> bool:
    try:
        chunk.decode()
    except UnicodeDecodeError:
        return False
    return b"\0" not in chunk and b"\x1a" not in chunk
