"""Annualised drifts, volatilities, covariances and correlations, for every full window."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from varengine.base.arrays import FloatArray, rows_per_block
from varengine.base.errors import InputError
from varengine.book.book import Book
from varengine.numerics.calibration import age_weights, rolling_covariance, window_moments

MAX_CELLS = 200_000_000


@dataclass(frozen=True)
class CalibrationTables:
    """sigma = sqrt(tradedays x variance) and mu = tradedays x mean + sigma^2 / 2."""

    book: Book
    window: int
    decay: float

    @property
    def _rows(self) -> range:
        if self.window >= len(self.book.dates):
            raise InputError(
                f"The calibration window of {self.window:,} {self.book.market.frequency.unit}s "
                "needs more than the "
                f"{len(self.book.dates):,} prices that there are. Shorten calib_window."
            )
        return range(self.window, len(self.book.dates))

    @property
    def _tickers(self) -> tuple[str, ...]:
        return tuple(self._columns)

    @cached_property
    def _columns(self) -> dict[str, int]:
        """A price that moves absolutely has no return to calibrate."""
        market = self.book.market
        return {name: c for name, c in market.named("price").items() if not market.absolute[c]}

    @cached_property
    def _moments(self) -> FloatArray:
        """The annual mean and variance: 2 x dates x (tickers, then the portfolio)."""
        book, rows, weights = self.book, self._rows, age_weights(self.window, self.decay)
        moments = np.full((2, len(rows), len(self._tickers) + 1), np.nan)
        step = rows_per_block(self.window, most=256)
        logs = book.market.log_changes
        for column, own in enumerate(self._columns.values()):
            windows = sliding_window_view(logs[1:, own].copy(), self.window)
            for start in range(0, len(rows), step):
                part = slice(start, start + step)
                moments[:, part, column] = window_moments(windows[part], weights)
        for period in book.periods:
            for block in book.blocks(period, rows, step):
                held = book.hold(block)
                windows = held.weighted_windows(logs, self.window, held.weights)
                moments[:, block - rows.start, -1] = window_moments(windows, weights)
        return np.asarray(moments * book.tradedays)

    def _frame(self, values: FloatArray, columns: list[str]) -> pd.DataFrame:
        index = pd.DatetimeIndex(self.book.dates[self.window :], name="Date")
        return pd.DataFrame(values, index=index, columns=columns)

    @cached_property
    def drift(self) -> pd.DataFrame:
        return self._frame(self._moments[0] + self._moments[1] / 2, [*self._tickers, "portfolio"])

    @cached_property
    def volatility(self) -> pd.DataFrame:
        return self._frame(np.sqrt(self._moments[1]), [*self._tickers, "portfolio"])

    @cached_property
    def covariance(self) -> pd.DataFrame:
        tickers, count = self._tickers, len(self._rows)
        if count * len(tickers) ** 2 / 2 > MAX_CELLS:
            raise InputError(
                f"{len(tickers):,} tickers have too many pairs to list for {count:,} dates. "
                "Use fewer tickers, or a later datastart."
            )
        first, second = np.triu_indices(len(tickers), 1)
        span = np.nan_to_num(self.book.market.log_changes[1:, list(self._columns.values())])
        pairs = np.empty((count, len(first)))
        moments = rolling_covariance(span, np.arange(count), self.window, self.decay)
        for row, (_, matrix) in enumerate(moments):
            pairs[row] = matrix[first, second] * self.book.tradedays
        unknown = np.isnan(self._moments[1])
        pairs[unknown[:, first] | unknown[:, second]] = np.nan
        names = [f"{tickers[i]}-{tickers[j]}" for i, j in zip(first, second, strict=True)]
        return self._frame(pairs, names)

    @cached_property
    def correlation(self) -> pd.DataFrame:
        first, second = np.triu_indices(len(self._tickers), 1)
        sigma = self.volatility.to_numpy()
        product = sigma[:, first] * sigma[:, second]
        return self.covariance.div(np.where(product > 0, product, np.nan))
