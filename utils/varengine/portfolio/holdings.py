"""What a book holds on a block of dates, and the one revaluation that everything uses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varengine.arrays import BoolArray, FloatArray, IntArray
from varengine.portfolio.ledger import Line
from varengine.portfolio.options import Moves, Options


@dataclass(frozen=True, eq=False)
class Holdings:
    """Amounts are in the base currency. An array with a single row holds for every date.

    A date may be repeated with other sizes, which is how sub-books are forecast.
    """

    rows: IntArray
    """The dates, as rows of the calendar that never fall."""
    lines: tuple[Line, ...]
    factors: IntArray
    """The columns of the book's levels that these lines depend on."""
    line_factor: IntArray
    """Each line's ticker, as an index into `factors`."""
    values: FloatArray
    """Dates x lines: market values."""
    options: Options | None
    scale: FloatArray | None = None
    """Dates x lines: what the book's own sizes were multiplied by."""

    def _by_factor(self, amounts: FloatArray) -> FloatArray:
        if np.array_equal(self.line_factor, np.arange(len(self.factors))):
            return amounts
        totals = np.zeros((len(self.factors), len(amounts)))
        np.add.at(totals, self.line_factor, amounts.T)
        return totals.T

    @cached_property
    def stock_values(self) -> FloatArray:
        if self.options is None:
            return self.values
        values = self.values.copy()
        values[:, self.options.lines] = 0.0
        return values

    @cached_property
    def exposures(self) -> FloatArray:
        """Dates x factors: the value of the stocks."""
        return self._by_factor(self.stock_values)

    @cached_property
    def optioned(self) -> BoolArray:
        """Dates x factors: the underliers and exchange rates of the options that are alive."""
        flags = np.zeros((len(self.values), len(self.factors) + 1), dtype=bool)
        if self.options is not None:
            dates, alive = np.nonzero(self.options.units)
            flags[dates, self.options.factor[alive]] = True
            flags[dates, self.options.fx_factor[alive]] = True
        return flags[:, :-1]

    @property
    def all_long(self) -> BoolArray:
        """For each date: whether the book can lose no more than it is worth."""
        long = (self.values >= 0).all(axis=1)
        if self.options is not None:
            long &= (self.options.units >= 0).all(axis=1)
        return np.broadcast_to(long, len(self.rows))

    @cached_property
    def gross(self) -> FloatArray:
        total: FloatArray = np.abs(self.values).sum(axis=1)
        return total

    @cached_property
    def weights(self) -> FloatArray:
        """Dates x factors: the portfolio's weights, positive for a wholly short book too."""
        if len(self.factors) == 1:
            return np.ones((1, 1))
        net = self._by_factor(self.values)
        gross = np.abs(net).sum(axis=1, keepdims=True)
        side = np.where((net <= 0).all(axis=1, keepdims=True), -1.0, 1.0)
        return side * net / np.where(gross > 0, gross, 1.0)

    def each_date(self, amounts: FloatArray) -> FloatArray:
        return np.broadcast_to(amounts, (len(self.rows), *amounts.shape[1:]))

    def pnl(self, moves: Moves) -> FloatArray:
        """Dates x scenarios."""
        pnl: FloatArray = np.einsum("df,dfs->ds", self.each_date(self.exposures), moves.returns)
        return pnl if self.options is None else pnl + self.options.pnl(moves).sum(axis=1)

    def pnl_by_line(self, moves: Moves) -> FloatArray:
        """Dates x lines x scenarios."""
        pnl: FloatArray = self.stock_values[..., None] * moves.returns[:, self.line_factor]
        if self.options is not None:
            pnl[:, self.options.lines] = self.options.pnl(moves)
        return pnl

    def own(self, series: FloatArray) -> FloatArray:
        """The columns of these holdings' factors, from an array with one for each of the book's."""
        whole = np.array_equal(self.factors, np.arange(series.shape[1]))
        return series if whole else series[:, self.factors]

    def span(self, series: FloatArray, length: int) -> FloatArray:
        """The rows of `series` that the trailing windows of these dates cover."""
        return series[self.rows[0] - length + 1 : self.rows[-1] + 1]

    @cached_property
    def consecutive(self) -> bool:
        return bool((np.diff(self.rows) == 1).all())

    def windows(self, span: FloatArray, length: int) -> FloatArray:
        """Cut a span into each date's window, with time on the last axis, oldest first."""
        view = sliding_window_view(span, length, axis=0)
        return view if self.consecutive else view[self.rows - self.rows[0]]

    def weighted_windows(self, series: FloatArray, length: int, amounts: FloatArray) -> FloatArray:
        """Dates x length: each date's window of `series`, summed with that date's amounts."""
        span = self.own(self.span(series, length))
        if len(amounts) == 1:
            return self.windows(span @ amounts[0], length)
        view = sliding_window_view(amounts @ span.T, length, axis=1)
        return np.asarray(view[np.arange(len(amounts)), self.rows - self.rows[0]])
