"""Prices that are given as a DataFrame."""

import numpy as np
import pandas as pd

from varengine.market.series import Catalog, Series


def catalog_of_frame(frame: pd.DataFrame, source: str = "prices") -> Catalog:
    frame = frame.sort_index()
    dates = pd.DatetimeIndex(frame.index).to_numpy().astype("datetime64[D]")
    values = frame.to_numpy(dtype=np.float64)
    series = (Series(str(n), source, dates, values[:, i]) for i, n in enumerate(frame.columns))
    return Catalog(source, tuple(series))
