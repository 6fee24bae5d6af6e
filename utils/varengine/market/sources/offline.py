"""Whether requests are forbidden: to a whole command, or to one caller among several."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Lock

_VARIABLE = "VARENGINE_OFFLINE"
_lock = Lock()
_earlier: list[str | None] = []
"""A value for each caller that relies on it now, so that the last to leave restores the first."""
_here = ContextVar("offline", default=False)


def is_offline() -> bool:
    """Tell whether VARENGINE_OFFLINE, or the caller, forbids every request."""
    setting = os.environ.get(_VARIABLE, "").strip().lower()
    return _here.get() or setting not in ("", "0", "false", "no")


@contextmanager
def no_requests_here() -> Iterator[None]:
    """Keep this thread off the network, and leave the program's others as they are."""
    token = _here.set(True)
    try:
        yield
    finally:
        _here.reset(token)


@contextmanager
def no_requests() -> Iterator[None]:
    """Keep a whole command off the network, with the threads and processes that it starts."""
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
