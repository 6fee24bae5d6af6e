"""Turns VARENGINE_OFFLINE on for a while, for `--offline` and `offline=True`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

_VARIABLE = "VARENGINE_OFFLINE"
_lock = Lock()
_earlier: list[str | None] = []
"""A value for each caller that relies on it now, so that the last to leave restores the first."""


@contextmanager
def no_requests() -> Iterator[None]:
    """Keep every source off the network, here and in the processes that are started meanwhile."""
    with _lock:
        _earlier.append(os.environ.get(_VARIABLE))
        os.environ[_VARIABLE] = "1"
    try:
        yield
    finally:
        with _lock:
            if (value := _earlier.pop()) is None:
                del os.environ[_VARIABLE]
            else:
                os.environ[_VARIABLE] = value
