"""`varengine init`."""

from pathlib import Path
from typing import Annotated

import typer

from varengine.cli.console import session
from varengine.errors import InputError

STARTER = Path(__file__).with_name("starter")


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to make data/.")] = Path(),
) -> None:
    """Write starter configs that run offline on the bundled sample. Overwrites nothing."""
    with session() as console:
        from varengine.config.document import SUFFIXES

        data = folder / "data"
        try:
            data.mkdir(parents=True, exist_ok=True)
            for source in sorted(STARTER.glob("*.json")):
                target = data / source.name
                twins = (target.with_suffix(suffix) for suffix in SUFFIXES)
                if existing := next((t for t in twins if t.exists() or t.is_symlink()), None):
                    console.say(f"Kept {existing}")
                    continue
                with target.open("xb") as file:
                    file.write(source.read_bytes())
                console.say(f"Wrote {target}")
        except OSError as error:
            raise InputError(
                f"{data} cannot be written ({error.strerror}). Choose another folder."
            ) from None
        where = "" if folder == Path() else f", in {folder}"
        console.say(f"Next{where}: varengine run, then varengine backtest")
