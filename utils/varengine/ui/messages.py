"""The engine's errors and warnings, as text on the page."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import streamlit as st

from varengine.base.errors import VarEngineError
from varengine.ui.escaping import plain
from varengine.ui.uploads import without_folders

MOST_BOXES = 3


@contextmanager
def as_message() -> Iterator[None]:
    """Show an error of the block on the page, in place of a traceback."""
    try:
        yield
    except VarEngineError as error:
        st.error(plain(without_folders(str(error))))
    except Exception:
        logging.getLogger(__name__).exception("The page failed")
        st.error("varengine failed through a fault of its own. Its terminal has the details.")


def bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {plain(without_folders(line))}" for line in lines)


def warn(warnings: Sequence[str]) -> None:
    """Show the first few warnings in boxes, and fold the rest."""
    for warning in warnings[:MOST_BOXES]:
        st.warning(plain(without_folders(warning)))
    if rest := warnings[MOST_BOXES:]:
        st.expander(f"More warnings ({len(rest):,})").markdown(bullets(rest))
