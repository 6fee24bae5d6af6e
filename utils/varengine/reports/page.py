"""Writes tables and figures as one HTML file that asks the network for nothing."""

from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path

from varengine.reports.tables import TONES, Sheet, tone

MAX_ROWS = 100


def write_page(path: Path, sheets: Sequence[Sheet]) -> None:
    """The first sheet's title is the page's."""
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    page = template.render(
        sheets=sheets,
        tones=TONES,
        tone=tone,
        most=MAX_ROWS,
        embed=lambda picture: b64encode(picture.read_bytes()).decode(),
    )
    path.write_text(page, encoding="utf-8")
