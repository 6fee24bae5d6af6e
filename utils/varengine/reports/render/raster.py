"""From a figure to a PNG. Figures repeat their words, so each text is typeset only once."""

# mypy: allow-untyped-calls, no-warn-return-any

import math
import struct
import warnings
import zlib
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from numpy.typing import NDArray

Extent = tuple[float, float, float]
"""A text's width, height and descent, in pixels."""
_MARGIN = 4
"""Pixels around a text, for glyphs that overhang."""


def png(figure: Figure) -> bytes:
    renderer = _Renderer(round(figure.bbox.width), round(figure.bbox.height), figure.dpi)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.draw(renderer)
    return encode(np.asarray(renderer.buffer_rgba()), figure.dpi)


def encode(pixels: NDArray[np.uint8], dpi: float) -> bytes:
    """RGBA, with no row filters. Pillow tries each on every row, and flat colours gain nothing."""
    height, width, _ = pixels.shape
    deflate, per_metre = zlib.compressobj(3), round(dpi / 0.0254)
    rows = [deflate.compress(b"\0" + row.tobytes()) for row in pixels]
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        b"".join([b"IDAT", *rows, deflate.flush()]),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


class _Renderer(RendererAgg):
    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Extent:
        if ismath:
            return super().get_text_width_height_descent(s, prop, ismath)
        return _extent(s, prop.copy(), self.dpi)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath or angle not in (0, 90):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        pixels, baseline = _typeset(s, prop.copy(), gc.get_rgb(), self.dpi)
        left, bottom = round(x), round(self.height - y)
        if angle:
            self.draw_image(gc, left - baseline, bottom - _MARGIN, pixels.swapaxes(0, 1).copy())
        else:
            self.draw_image(gc, left - _MARGIN, bottom + baseline - len(pixels), pixels[::-1])


@lru_cache(maxsize=1024)
def _extent(text: str, font: FontProperties, dpi: float) -> Extent:
    return RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, ismath=False)


@lru_cache(maxsize=256)
def _typeset(
    text: str, font: FontProperties, colour: Any, dpi: float
) -> tuple[NDArray[np.uint8], int]:
    """The text on a clear ground, and the row of its baseline."""
    width, height, descent = _extent(text, font, dpi)
    scrap = RendererAgg(math.ceil(width) + 2 * _MARGIN, math.ceil(height) + 2 * _MARGIN, dpi)
    ink, baseline = scrap.new_gc(), _MARGIN + math.ceil(height - descent)
    ink.set_foreground(colour)
    scrap.draw_text(ink, _MARGIN, baseline, text, font, 0)
    return np.array(scrap.buffer_rgba()), baseline
