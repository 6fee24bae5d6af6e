"""Uploaded files, which the engine reads from a temporary folder."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from varengine.base.text import file_names

PREFIX = "varengine-upload-"


class Upload(Protocol):
    name: str

    def getvalue(self) -> bytes: ...


def write(upload: Upload, folder: str) -> str:
    """Under a harmless name that keeps its endings, such as .csv.gz."""
    parts = upload.name.split(".")
    parts = parts[:1] + parts[1:][-3:]
    path = Path(folder, ".".join(file_names([part])[part] for part in parts))
    path.write_bytes(upload.getvalue())
    return str(path)


@contextmanager
def on_disk(upload: Upload) -> Iterator[str]:
    with tempfile.TemporaryDirectory(prefix=PREFIX) as folder:
        yield write(upload, folder)


def without_folders(text: str) -> str:
    """A message that names an upload as its owner knows it."""
    start = re.escape(str(Path(tempfile.gettempdir(), PREFIX)))
    return re.sub(rf"{start}\w+{re.escape(os.sep)}", "", text)
