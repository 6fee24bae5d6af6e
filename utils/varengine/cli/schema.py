"""`varengine schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from varengine.base.errors import InputError
from varengine.cli.console import session


def schema(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path(
        "schemas"
    ),
) -> None:
    """Write JSON Schemas of both configs, so that editors complete and check them."""
    with session() as console:
        from varengine.workflows.schemas import schemas

        try:
            folder.mkdir(parents=True, exist_ok=True)
            for name, content in schemas().items():
                (folder / name).write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
                console.say(f"Wrote {folder / name}")
        except OSError as error:
            raise InputError(
                f"{folder} cannot be written ({error.strerror}). Choose another folder."
            ) from None
