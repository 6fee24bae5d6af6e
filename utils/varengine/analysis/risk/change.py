"""Why VaR and ES have moved since the day before."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from varengine.analysis.risk import variants
from varengine.analysis.risk.attribution import Attribution
from varengine.base.arrays import FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import note
from varengine.book.book import Book

UNDATED = note(
    "undated-positions",
    "The positions have no dates, so trades cannot be told from the market. To split the change, "
    "keep each night's export, and set positions to those snapshots, such as exports/*.csv.",
)


@dataclass(frozen=True)
class Change:
    book: Book
    attributions: Mapping[str, Attribution]
    previous: Mapping[str, tuple[float, float]]
    """The VaR and ES of the day before, where the run has forecast it."""
    ends: Mapping[str, date]

    @property
    def _row(self) -> int:
        return int(next(iter(self.attributions.values())).held.rows[0])

    @property
    def dated(self) -> bool:
        return self.book.periods[0].stated_on is not None

    @cached_property
    def _before(self) -> dict[str, Attribution]:
        row, found = self._row - 1, {}
        for name, one in self.attributions.items() if row >= self.book.periods[0].start else ():
            try:
                model = (
                    one.model
                    if name in self.previous
                    else variants.remade(one.model, self.book, row)
                )
                risk = self.previous.get(name) or variants.risk_on(model, row)
            except InputError:
                # A model may refuse what was held before the run's first date.
                continue
            if not np.isnan(risk).any():
                found[name] = Attribution(model, model.book.hold(np.array([row])), *risk)
        return found

    def _untraded(self, now: Attribution) -> FloatArray:
        """Tonight's VaR and ES of the day before's positions."""
        row = self._row
        if row not in self.book.period_at(row).changes:
            return np.array([now.var, now.es])
        try:
            model = variants.remade(now.model, variants.untraded(self.book, row, self.ends), row)
            return np.array(variants.risk_on(model, row))
        except InputError:
            # They may have no value tonight, as an option on a ticker that has ended.
            return np.full(2, np.nan)

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = []
        for name, now in self.attributions.items():
            before, current = self._before.get(name), np.array([now.var, now.es])
            previous = np.array([before.var, before.es] if before else [np.nan] * 2)
            untraded = self._untraded(now) if before else current
            # The same holdings may differ by rounding, which is no trade.
            untraded = np.where(np.isclose(untraded, current, 1e-12, 0), current, untraded)
            trades = current - untraded if self.dated and before else np.full(2, np.nan)
            columns = ("var", "es"), previous, trades, untraded - previous, current
            rows += [(name, *values) for values in zip(*columns, strict=True)]
        return pd.DataFrame(
            rows, columns=["model", "measure", "previous", "trades", "market", "current"]
        )

    def movers(self, model: str) -> pd.DataFrame:
        """Each position's component VaR on both days, with the largest change first."""
        columns = ["position", "book", "previous", "current", "change"]
        if model not in self._before:
            return pd.DataFrame(columns=columns)
        days = {"previous": self._before[model], "current": self.attributions[model]}
        table = pd.DataFrame({key: _by_position(one) for key, one in days.items()}).fillna(0.0)
        table["change"] = table["current"] - table["previous"]
        table = table.sort_values("change", key=abs, ascending=False, kind="stable")
        return table.reset_index(names=columns[:2])


def _by_position(one: Attribution) -> "pd.Series[float]":
    keys = pd.MultiIndex.from_tuples([(line.label, line.book or "") for line in one.held.positions])
    return pd.Series(one.components[0], keys).groupby(level=[0, 1], sort=False).sum()
