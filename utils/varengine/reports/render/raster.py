"""The former home of `png`."""

from varengine.reports.render.charts import png

__all__ = ["png"]
