"""Takes the series of prices or volatilities out of a dated table."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from varengine.base.arrays import DateArray, FloatArray, IntArray
from varengine.base.errors import InputError
from varengine.base.findings import distinct, note, warning
from varengine.base.text import listing, name_key, shorten, suggest
from varengine.config.market import TableOptions
from varengine.market.currency import currency_in_header, currency_of_unit
from varengine.market.files import crsp
from varengine.market.files.layouts import (
    NO_HEADER,
    ColumnGroup,
    SeriesLayout,
    find_layout,
    plain_ticker,
)
from varengine.market.files.published import (
    french_returns,
    is_french,
    with_aliases,
    without_attributes,
)
from varengine.market.files.stamps import trading_days
from varengine.market.series import IF_RETURNS, Catalog, Series, in_date_order, merge
from varengine.tables import words
from varengine.tables.dated import check_undated_rows, dated_blocks
from varengine.tables.dates import read_dates
from varengine.tables.numbers import NumberReader, Numbers
from varengine.tables.table import Table
from varengine.tables.times import is_clock, read_times


class _Columns(NamedTuple):
    """What was read for one group, over all the table's rows."""

    header: str
    column: int
    numbers: Numbers
    closes: FloatArray | None = None
    splits: FloatArray | None = None
    currency_column: int | None = None
    dividends: FloatArray | None = None
    split_column: str = ""
    dividend_column: str = ""
    split_evidence: FloatArray | None = None
    """CRSP's factors or returns, from `split_column`."""


@dataclass
class Extraction:
    """Reads a series for each ticker from a dated table, whatever its layout."""

    table: Table
    options: TableOptions
    fallback_name: str
    """For a table that names no ticker."""
    volatility: bool = False
    percent: bool = False
    """Whether values may carry percent signs, as volatilities always may."""
    whole: bool = False
    """Whether a header such as SPX_IV is one name, and not a ticker and a field."""

    def __post_init__(self) -> None:
        self._header = self.table.head[-1] if self.table.head else []
        self.table = without_attributes(self.table)
        self.reader = NumberReader(self.table, self.options.decimal)
        self.key = "option_config.implied_vol_column" if self.volatility else "price_column"
        self._seconds: FloatArray | None = None
        self._restamped: dict[str, list[str]] = {}

    def catalog(self) -> Catalog:
        table = self.table
        series = [one for block in dated_blocks(table) for one in self._block(*block)]
        if not series:
            raise InputError(
                f"{table.source}: there are dates, but no column of values beside them."
            )
        if is_french(table):
            series = list(map(french_returns, series))
        restamped = tuple(
            note("restamped", f"{table.source}: for {listing(names, 3)}, {text}.")
            for text, names in self._restamped.items()
        )
        merged = with_aliases(merge(series), self._header)
        return Catalog(table.source, merged, distinct([*self.reader.findings, *restamped]))

    def _block(self, date_column: int, indices: list[int]) -> list[Series]:
        table = self.table
        layout = find_layout(
            table, date_column, indices, self.options.price_column, self.volatility, self.whole
        )
        found = read_dates(table, date_column, self.options.date_order)
        dates, self._seconds = found.settled(), read_times(table.columns[date_column])
        beside = table.columns[date_column + 1 : date_column + 2]
        if self._seconds is None and beside and is_clock(beside[0]):
            self._seconds = read_times(beside[0])
        read = [(group, self._read(group)) for group in layout.groups if group.fields]
        values = [columns.numbers.values for _, columns in read]
        if layout.name == NO_HEADER and read and read[0][1].header:
            text = (
                f"{table.source} has no header. Its numbers look like open, high, low and close, "
                f"so column {read[0][1].column + 1} is read as the price. If not, add a header."
            )
            self.reader.findings.append(warning("no-header", text))
        long = layout.ticker_column is not None
        self.reader.findings += check_undated_rows(table, date_column, dates, values, long)
        dated = ~np.isnat(dates)
        rows: IntArray | slice = slice(None) if dated.all() else np.flatnonzero(dated)
        shared, result = dates[rows], []
        for group, columns in read:
            chosen = columns.header and f"column {columns.header}"
            text = ", ".join(filter(None, [table.form, layout.name, found.form, chosen]))
            if long:
                for ticker, own in self._rows_by_ticker(layout, dates, columns.numbers):
                    result.append(self._series(ticker, dates[own], own, columns, text))
            else:
                name = group.ticker or layout.title or self.fallback_name
                series = self._series(name, shared, rows, columns, text)
                result.append(series if group.ticker else replace(series, named=False))
        return in_date_order(result)

    def _rows_by_ticker(
        self, layout: SeriesLayout, dates: DateArray, numbers: Numbers
    ) -> Iterator[tuple[str, IntArray]]:
        names, which = self.table.columns[layout.ticker_column or 0].distinct()
        _, same = np.unique([name_key(name) for name in names], return_inverse=True)
        rows = np.flatnonzero(~np.isnat(dates))
        rows = rows[np.argsort(same[which[rows]], kind="stable")]
        parts = np.split(rows, np.flatnonzero(np.diff(same[which[rows]])) + 1)
        for own in sorted(parts, key=lambda own: int(own[0])):
            if name := names[which[own[0]]]:
                yield plain_ticker(name), own
            elif len(priced := own[~np.isnan(numbers.values[own])]):
                raise InputError(
                    f"{self.table.source}: row {self.table.row_numbers[priced[0]]} has a price "
                    "but no ticker. Fill it in, or remove the row."
                )

    def _choose(self, group: ColumnGroup) -> int:
        """Which of a group's fields to read."""
        headers, wanted = [header for header, _ in group.fields], self.options.price_column
        owner = f"{self.table.source}: " + (f"{group.ticker} " if group.ticker else "the table ")
        if wanted and any(headers):
            squeezed = [words.squeeze(header, True) for header in headers]
            if words.squeeze(wanted, True) in squeezed:
                return squeezed.index(words.squeeze(wanted, True))
            raise InputError(
                f"{owner}has no column {wanted}, only {listing(headers, 20)}."
                f"{suggest(wanted, headers)} Correct {self.key}."
            )
        plain = [words.squeeze(header) for header in headers]
        fitting = [i for i, h in enumerate(headers) if self.volatility and words.is_volatility(h)]
        # Beside a close, Vol. is the volume.
        if len(headers) > 1 and any(map(words.is_price, headers)):
            fitting = [i for i in fitting if plain[i] != "vol"]
        if not fitting and len(headers) > 1 and words.find(headers, words.ADJUSTED) is None:
            fitting = [i for i, header in enumerate(headers) if words.is_adjusted(header)]
        if not fitting and (best := words.find(headers, words.ADJUSTED + words.CLOSE)) is not None:
            fitting = [i for i, word in enumerate(plain) if word == plain[best]]
        if not fitting:
            known = (*words.CURRENCY, *words.TICKER, *words.OTHER_FIELDS, *words.DIVIDENDS)
            fitting = [i for i, word in enumerate(plain) if word not in known]
        if len(fitting) == 1:
            return fitting[0]
        if not any(headers):
            raise InputError(f"{owner}has several columns but no header row. Add one.")
        choices = [headers[i] for i in fitting] or headers
        raise InputError(
            f"{owner}has the columns {listing(choices, 20)}, and it is not clear which to read. "
            f"Give each its own header, and name one with {self.key}."
        )

    def _read(self, group: ColumnGroup) -> _Columns:
        header, column = group.fields[self._choose(group)]
        numbers = self.reader.read(self.table.columns[column], self.percent or self.volatility)
        is_crsp = words.squeeze(header) in crsp.PRICES
        if is_crsp:
            numbers = replace(numbers, values=crsp.prices(numbers.values))
        if len(group.fields) == 1:
            return _Columns(header, column, numbers)
        others = [(name, other) for name, other in group.fields if other != column]

        def find(known: tuple[str, ...]) -> int | None:
            index = words.find([header for header, _ in others], known)
            return None if index is None else others[index][1]

        def values(column: int | None) -> FloatArray | None:
            return None if column is None else self.reader.read(self.table.columns[column]).values

        closes = values(find(words.CLOSE)) if words.is_adjusted(header) else None
        splits, dividends = find(words.SPLITS), find(words.DIVIDENDS)
        headers: dict[int | None, str] = {column: header for header, column in others}
        evidence = find(crsp.FACTORS + crsp.RETURNS) if is_crsp and splits is None else None
        return _Columns(
            header,
            column,
            numbers,
            closes,
            values(splits),
            find(words.CURRENCY),
            values(dividends),
            headers.get(splits if evidence is None else evidence, ""),
            headers.get(dividends, ""),
            values(evidence),
        )

    def _series(
        self, name: str, dates: DateArray, rows: IntArray | slice, columns: _Columns, layout: str
    ) -> Series:
        table, numbers = self.table, columns.numbers
        values = numbers.values[rows]
        if self._seconds is not None and (
            stamped := trading_days(name, dates, self._seconds[rows], ~np.isnan(values))
        ):
            dates, values = stamped.dates, np.where(stamped.superseded, np.nan, values)
            self._restamped.setdefault(stamped.note, []).append(name)
        splits, dividends = {}, {}
        if columns.dividends is not None:
            cash = columns.dividends[rows]
            dividends = {dates[i].item(): float(cash[i]) for i in np.flatnonzero(cash > 0)}
        if columns.splits is not None:
            ratios = columns.splits[rows]
            days = np.flatnonzero((ratios > 0) & (ratios != 1))
            splits = {dates[i].item(): float(ratios[i]) for i in days}
        if columns.split_evidence is not None:
            is_factor = words.squeeze(columns.split_column) in crsp.FACTORS
            splits = crsp.splits(dates, values, columns.split_evidence[rows], is_factor)
        return Series(
            name=name,
            source=table.source,
            dates=dates,
            values=values,
            closes=None if columns.closes is None else columns.closes[rows],
            splits=splits,
            currency=self._currency(name, rows, columns),
            had_percent_signs=numbers.unit == "%",
            faults=unreadable_cells(table, numbers, dates, rows),
            layout=layout,
            dividends=dividends,
            dividend_column=columns.dividend_column,
            split_column=columns.split_column,
            lists_splits=columns.splits is not None,
        )

    def _currency(self, name: str, rows: IntArray | slice, columns: _Columns) -> str | None:
        if columns.currency_column is not None:
            cells = self.table.columns[columns.currency_column].texts
            texts = cells[rows] if isinstance(rows, slice) else [cells[row] for row in rows]
            codes = sorted({code for text in set(texts) if (code := currency_of_unit(text))})
            if len(codes) > 1:
                raise InputError(
                    f"{self.table.source}: {name} has prices in {listing(codes)}. Keep one."
                )
            if codes:
                return codes[0]
        if columns.numbers.unit:
            return currency_of_unit(columns.numbers.unit)
        # In the header, or in a row of units beside it. A ticker such as COP is not one.
        cells = [row[columns.column] for row in self.table.head[-3:]]
        units = [currency_of_unit(cell) for cell in cells if name_key(cell) != name_key(name)]
        bracketed = [cell for cell in cells if cell.endswith((")", "]"))]
        named = map(currency_in_header, [columns.header, *bracketed])
        return next(filter(None, [*named, *units]), None)


def unreadable_cells(
    table: Table, numbers: Numbers, dates: DateArray, rows: IntArray | slice
) -> list[tuple[date, str]]:
    """The faults of a column's `rows`, whose dates are `dates`."""
    if not numbers.unreadable:
        return []
    own, faults = np.arange(len(numbers.values))[rows], []
    for index in np.flatnonzero(np.isin(own, list(numbers.unreadable))):
        text, row = shorten(numbers.unreadable[own[index]]), table.row_numbers[own[index]]
        message = f"has '{text}' on {dates[index]} (row {row}), which is not a number."
        hint = f" {IF_RETURNS}" if text.endswith("%") else ""
        faults.append((dates[index].item(), f"{message} Correct it, or leave it blank.{hint}"))
    return faults
