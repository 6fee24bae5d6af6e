"""Streamlit reads most text as Markdown."""

import re


def plain(text: str) -> str:
    """Text that is shown as it is, whatever a user or a file put in it."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", text)
    # Streamlit finds addresses and emoji codes even when they are escaped.
    return re.sub(r"(\\[:@])(?=\S)|(www)(?=\\\.)", "\\1\\2\u2060", escaped).replace("\n", "  \n")
