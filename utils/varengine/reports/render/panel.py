"""Axes with lighter ticks. Matplotlib makes five artists for each, which is half of its time."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import IdentityTransform

from varengine.base.arrays import FloatArray

# In points.
_FONT_SIZE, _TICK, _LABEL_GAP = 9, 3.5, 4
_GRID = "#E6E8EB"


class Panel(Axes):
    """Its ticks follow the locators and formatters of its axes. `tick_params` has no effect."""

    gridlines = "xy"
    labels_x = True
    """False above a panel that has the same x axis."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.spines[["top", "right"]].set_visible(False)
        # A title's place would otherwise be worked out from the ticks.
        self.set_title("", y=1)
        for axis in (self.xaxis, self.yaxis):
            axis.set_visible(False)
        self.add_artist(_Scales(self))


def ticks(axis: Axis) -> tuple[FloatArray, list[str]]:
    """The ticks in view, as shares of the axis's length, and their labels."""
    values, (start, end) = np.asarray(axis.get_majorticklocs()), axis.get_view_interval()
    labels = axis.get_major_formatter().format_ticks(list(values))
    shares = (values - start) / (end - start)
    inside = np.flatnonzero(np.abs(shares - 0.5) <= 0.5 + 1e-9)
    return shares[inside], [labels[place] for place in inside]


class _Scales(Artist):
    """A panel's gridlines, ticks and labels, behind its data."""

    zorder = 0.5

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self.panel = panel
        self.text = Text(fontsize=_FONT_SIZE, transform=IdentityTransform(), figure=panel.figure)

    def draw(self, renderer: RendererBase) -> None:
        self._x_axis(renderer)
        self._y_axis(renderer)

    def _x_axis(self, renderer: RendererBase) -> None:
        axis, box, tick = self.panel.xaxis, self.panel.bbox, _pixels(renderer, _TICK)
        shares, labels = ticks(axis)
        places = box.x0 + shares * box.width
        if "x" in self.panel.gridlines:
            _strokes(renderer, [((x, box.y0), (x, box.y1)) for x in places], _GRID, 0.7)
        _strokes(renderer, [((x, box.y0), (x, box.y0 - tick)) for x in places], "black", 0.8)
        if not self.panel.labels_x:
            return
        top = box.y0 - 2 * tick
        for x, label in zip(places, labels, strict=True):
            self._write(renderer, label, x, top, "center", "top")
        top -= _pixels(renderer, _FONT_SIZE + _LABEL_GAP)
        self._write(renderer, axis.get_major_formatter().get_offset(), box.x1, top, "right", "top")
        axis.set_label_coords((box.x0 + box.x1) / 2, top, IdentityTransform())
        axis.label.draw(renderer)

    def _y_axis(self, renderer: RendererBase) -> None:
        axis, box, tick = self.panel.yaxis, self.panel.bbox, _pixels(renderer, _TICK)
        shares, labels = ticks(axis)
        places = box.y0 + shares * box.height
        if "y" in self.panel.gridlines:
            _strokes(renderer, [((box.x0, y), (box.x1, y)) for y in places], _GRID, 0.7)
        _strokes(renderer, [((box.x0, y), (box.x0 - tick, y)) for y in places], "black", 0.8)
        right, font = box.x0 - 2 * tick, self.text.get_fontproperties()
        for y, label in zip(places, labels, strict=True):
            self._write(renderer, label, right, y, "right", "center_baseline")
        offset = axis.get_major_formatter().get_offset()
        self._write(renderer, offset, box.x0, box.y1 + tick, "left", "baseline")
        widths = (renderer.get_text_width_height_descent(text, font, False)[0] for text in labels)
        right -= max(widths, default=0) + _pixels(renderer, _LABEL_GAP)
        axis.set_label_coords(right, (box.y0 + box.y1) / 2, IdentityTransform())
        axis.label.draw(renderer)

    def _write(
        self, renderer: RendererBase, words: str, x: float, y: float, across: Any, up: Any
    ) -> None:
        self.text.set_text(words)
        self.text.set_position((x, y))
        self.text.set_horizontalalignment(across)
        self.text.set_verticalalignment(up)
        self.text.draw(renderer)


def _pixels(renderer: RendererBase, points: float) -> float:
    return float(np.asarray(renderer.points_to_pixels(points)))


def _strokes(renderer: RendererBase, ends: list[Any], colour: str, width: float) -> None:
    pen = renderer.new_gc()
    pen.set_foreground(colour)
    pen.set_linewidth(width)
    path = Path(np.reshape(ends, (-1, 2)), [Path.MOVETO, Path.LINETO] * len(ends))
    renderer.draw_path(pen, path, IdentityTransform())
