"""The number of threads that BLAS may use during a solve."""

import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_lock = threading.Lock()
_requests: list[int] = []
_original: list[int] = []


@functools.cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _apply() -> None:
    """The setting belongs to the process, so solves that overlap all get the least that one of them asks for."""
    for library, original in zip(_libraries(), _original, strict=True):
        # From threadpoolctl 3.8 on, the public setter of OpenBLAS obeys only the first thread that called it.
        # The last solve to end, which must restore the setting, is often on another.
        setter = getattr(library, "_real_set_num_threads", library.set_num_threads)
        setter(min(_requests, default=original))


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    with _lock:
        if not _requests:
            _original[:] = [library.num_threads for library in _libraries()]
        _requests.append(count)
        _apply()
    try:
        yield
    finally:
        with _lock:
            _requests.remove(count)
            _apply()
