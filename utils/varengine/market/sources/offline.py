"""Turns VARENGINE_OFFLINE on for a while, for `--offline` and `offline=True`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

_VARIABLE = "VARENGINE_OFFLINE"
_switch = RLock()
"""Without it, one thread could turn the variable off while another still relies on it."""


@contextmanager
def no_requests() -> Iterator[None]:
    """Keep every source off the network, here and in the processes that are started meanwhile."""
    with _switch:
        before, os.environ[_VARIABLE] = os.environ.get(_VARIABLE), "1"
        try:
            yield
        finally:
            if before is None:
                del os.environ[_VARIABLE]
            else:
                os.environ[_VARIABLE] = before
