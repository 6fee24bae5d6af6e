"""The watch list: one Yahoo symbol on each line, then a comma and its name."""

from pathlib import Path

from platformdirs import user_config_path

from varengine.base.errors import InputError

EXAMPLE = Path(__file__).with_name("ftse100.txt")


def saved_path() -> Path:
    return user_config_path("varengine") / "watch_list.txt"


def load() -> str:
    path = saved_path() if saved_path().is_file() else EXAMPLE
    return path.read_text("utf-8", errors="replace")


def save(text: str) -> None:
    try:
        saved_path().parent.mkdir(parents=True, exist_ok=True)
        saved_path().write_text(text, "utf-8")
    except OSError as error:
        raise InputError(f"{saved_path()} cannot be written ({error.strerror}).") from None


def parse(text: str) -> dict[str, str]:
    lines = (line.partition(",") for line in text.splitlines() if not line.startswith("#"))
    return {symbol.strip().upper(): name.strip() for symbol, _, name in lines if symbol.strip()}
