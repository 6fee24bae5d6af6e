"""Compares a positions file's own values with ours: the net under a layout that was misread."""

from collections.abc import Sequence
from datetime import date
from math import isnan, nan
from typing import NamedTuple

from varengine.analysis.findings.own_durations import compare_rate_risk
from varengine.analysis.findings.row_values import Worth, worth_of
from varengine.base.findings import Finding, critical, note, warning
from varengine.base.text import plural
from varengine.instruments.position import Position
from varengine.market.currency import major_unit, may_mean
from varengine.market.market import Market
from varengine.positions.exports.dating import is_late
from varengine.positions.exports.export import Export, Figures
from varengine.positions.portfolio import Portfolio

_SHOWN = 8
_SPLITS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50)
# Judgements: the share of gross value by which a total may be off, and the share within which a
# row agrees but for rounding.
_TOTAL_SLACK = 0.01
_EXACT = 2e-4


class Row(NamedTuple):
    number: int
    worth: Worth
    stated: float
    ours: float
    """In the currency of `stated`."""
    off: bool
    by_price: bool = False

    @property
    def gap(self) -> float:
        """In the base currency."""
        rate = self.worth.amount / self.ours if self.ours else 1.0
        return abs((self.stated - self.ours) * rate)


def reconcile(
    portfolio: Portfolio,
    positions: Sequence[Position],
    market: Market,
    tradedays: int,
    as_of: date | None,
) -> list[Finding]:
    """Return a finding on whether the file's values agree with ours, and one on its durations.

    `positions` are the portfolio's, with the terms that their prices imply.
    """
    export = portfolio.export
    if export is None:
        return []
    day = max((p.date for p in positions if p.date), default=portfolio.day)
    held = {
        number: position
        for number, position in zip(portfolio.rows, positions, strict=True)
        if position.date in (None, day)
    }
    counted = {number: position for number, position in held.items() if position.quantity}
    values = _compare_values(export, counted, market, tradedays, day, as_of)
    if day and is_late(day, market.dates[-1].item(), market.frequency):
        # Old prices confirm nothing, and their age is the first thing to be said.
        values = [warning(one.code, one.text) for one in values if not one.is_note]
    return [*values, *compare_rate_risk(export, held, market, tradedays, day or as_of)]


def _compare_values(
    export: Export,
    held: dict[int, Position],
    market: Market,
    tradedays: int,
    day: date | None,
    as_of: date | None,
) -> list[Finding]:
    # A file with no date may be of the day that the run is for.
    anchors = [day] if day else list(dict.fromkeys([None, as_of]))
    worths = (worth_of(held, market, tradedays, anchor, dated=bool(day)) for anchor in anchors)
    readings = (_best_reading(export, one, market) for one in worths)
    rows = min(readings, key=lambda rows: sum(row.off for row in rows))
    wrong = sorted((row for row in rows if row.off), key=lambda row: -row.gap)
    sentences = []
    if wrong:
        differ = "differs from its" if len(wrong) == 1 else "differ from their"
        sentences.append(
            f"{plural(len(wrong), 'row')} of {len(rows):,} {differ} value in the file by more than "
            f"prices can explain, on {wrong[0].worth.day}. The engine's figure is the one used."
        )
    sentences += [_sentence(row, rows) for row in wrong[:_SHOWN]]
    if len(wrong) > _SHOWN:
        sentences.append(f"And {len(wrong) - _SHOWN:,} more.")
    total, agrees = _total(export, rows, day)
    if sentences or (total and not agrees):
        text = " ".join([f"{export.source}:", *sentences, total if not agrees else ""]).strip()
        return [critical("values-differ", text)]
    if not rows:
        return []
    text = (
        f"{export.source}: the file's own values agree with the engine's for "
        f"{plural(len(rows), 'row')}, on {rows[0].worth.day}. {total}"
    )
    return [note("values-agree", text.strip())]


def _best_reading(export: Export, worths: dict[int, Worth], market: Market) -> list[Row]:
    """A column is in the base currency or in each row's own, and not now one and now the other."""
    signed = any(amount < 0 for amount in export.values.amounts.values())
    valued = {n: w for n, w in worths.items() if n in export.values.amounts}
    priced = {
        n: w
        for n, w in worths.items()
        if export.prices.amounts.get(n, 0) > 0 and w.per_point and (n not in valued or w.notional)
    }
    rows: dict[int, Row] = {}
    for figures, chosen in ((export.values, valued), (export.prices, priced)):
        by_price = figures is export.prices
        readings = [
            [
                _compare(n, worth, figures, rate, by_price, signed, export.prices.amounts.get(n))
                for n, worth in chosen.items()
                if (rate := _rate(worth, figures, local, market))
            ]
            for local in ((True,) if "local" in figures.title.lower() else (False, True))
        ]
        for row in min(readings, key=_misfit):
            if row.off or row.number not in rows:
                rows[row.number] = row
    return _tightened(list(rows.values()))


def _misfit(rows: Sequence[Row]) -> tuple[int, int]:
    """Where both readings are within a few days' moves, the one that agrees exactly is meant."""
    exact = sum(abs(row.stated - row.ours) < _EXACT * abs(row.ours) for row in rows)
    return sum(row.off for row in rows), -exact


def _rate(worth: Worth, figures: Figures, local: bool, market: Market) -> float | None:
    """The base currency for one of the column's; None if that is not known."""
    base, unit = market.conventions.base_currency, figures.currency
    code, minor = major_unit(worth.currency or base or "")
    if unit and base and not may_mean(unit, base):
        return worth.conversion / minor if may_mean(unit, code) else worth.rates.get(unit)
    return worth.conversion / minor if local and (not unit or may_mean(unit, code)) else 1.0


def _compare(
    number: int,
    worth: Worth,
    figures: Figures,
    rate: float,
    by_price: bool,
    signed: bool,
    price: float | None,
) -> Row:
    stated, rounding = figures.amounts[number], figures.rounding
    if by_price:
        stated, rounding = stated * worth.per_point, rounding * abs(worth.per_point)
    # Some files leave the sign to the quantity or the side.
    elif worth.amount < 0 and not signed:
        stated = -stated
    low, high = worth.low / rate - rounding, worth.high / rate + rounding
    fits = low <= stated <= high
    if by_price:
        # A price in pence stands beside a value in pounds.
        fits |= low <= stated * major_unit(worth.currency or "")[1] <= high
    elif worth.notional and not fits:
        # A contract's value may be its notional or its gain. Only the first is a whole multiple.
        multiple = abs(stated / (price * (worth.position.quantity or 1))) if price else 0.0
        whole = multiple > 0.5 and abs(multiple - round(multiple)) < 1e-4
        near = abs(abs(stated * rate / worth.notional) - 1) < 0.02
        fits = near or (abs(stated * rate) < 0.25 * abs(worth.notional) and not whole)
    return Row(number, worth, stated, worth.amount / rate, not fits, by_price)


def _tightened(rows: list[Row]) -> list[Row]:
    """If most stocks agree to the cent, the file is of that close, and no move explains another."""
    errors = {
        row.number: abs(row.stated / row.ours - 1)
        for row in rows
        if row.worth.position.outright and row.worth.position.priced and not row.by_price
        if abs(row.ours) > 100
    }
    exact = sum(error < _EXACT for error in errors.values())
    if exact < max(2, len(errors) / 2):
        return rows
    return [
        row._replace(off=True) if errors.get(row.number, 0) > 0.06 + row.worth.dividends else row
        for row in rows
    ]


def _sentence(row: Row, rows: Sequence[Row]) -> str:
    how = "by the file's price" if row.by_price else "in the file"
    return (
        f"{row.worth.position.label} (row {row.number}) is {row.stated:,.2f} {how}, but "
        f"{row.ours:,.2f} here: {_cause(row, rows)}."
    )


def _cause(row: Row, rows: Sequence[Row]) -> str:
    position, ratio = row.worth.position, row.stated / row.ours if row.ours else 0.0
    if not ratio:
        return "one of the two is nothing, so check its quantity and whether it has ended"

    def near(*factors: float, within: float = 0.04) -> bool:
        return any(abs(max(ratio, 1 / ratio) / factor - 1) < within for factor in factors)

    if ratio < 0:
        return "the sign differs, so check whether it is long or short"
    if position.outright and near(100, within=0.25):
        if ratio < 1:
            return "its prices may be in pence, so give it the currency GBp"
        return "one of the two may be in pence, or a multiplier of 100 is missing"
    rates = {code: max(rate, 1 / rate) for code, rate in row.worth.rates.items() if rate > 0}
    if codes := [code for code, rate in rates.items() if near(rate, within=0.015)]:
        return f"that is the exchange rate of {codes[0]}, so check its currency"
    if not position.outright:
        if position.contract_size != 1 or row.worth.notional:
            return "check its multiplier, and then its terms"
        return "check the unit of its quantity, its currency and its terms"
    alike = sum(bool(one.ours) and abs(one.stated / one.ours / ratio - 1) < 0.02 for one in rows)
    if near(1000):
        return "one of the two may be in thousands, or a multiplier is missing"
    if near(*_SPLITS) and alike < 3:
        return "there may have been a split, or a multiplier is missing"
    if alike > 1:
        return "other rows are off by as much, so check their currency"
    return "its prices may be of another company or in another currency, or the file's may be old"


def _total(export: Export, rows: Sequence[Row], day: date | None) -> tuple[str, bool]:
    """A total that the rows do not add up to shows a row that was lost, or counted twice."""
    entries = [entry for entry in export.entries if entry.date in (None, day)]
    if not export.totals or len(entries) < len(export.entries):
        return "", True
    compared = {row.number: row for row in rows}
    own = {n: row.ours for n, row in compared.items()} | export.values.amounts
    amounts = {entry.row: own.get(entry.row, nan) for entry in entries}
    if any(map(isnan, amounts.values())):
        return "", True
    stated = max(export.totals.values(), key=abs)
    at = next(number for number, total in export.totals.items() if total == stated)
    before = max((n for n in export.totals if n < at), default=0)
    money = {entry.row for entry in entries if entry.position and entry.position.money}
    ours = amounts | {n: row.ours for n, row in compared.items() if not row.worth.notional}
    signed = amounts | {n: row.stated for n, row in compared.items() if not row.by_price}
    sums = [
        sum(amounts.values()),
        sum(signed.values()),
        sum(amount for n, amount in amounts.items() if n not in money),
        sum(amount for n, amount in amounts.items() if before < n < at),
    ]
    slack = _TOTAL_SLACK * sum(map(abs, amounts.values())) + export.values.rounding * len(amounts)
    by_price = (row.worth for row in compared.values() if row.by_price and not row.off)
    slack += sum(worth.high - worth.low for worth in by_price)
    # Values in several currencies add up only once they are converted.
    converted = sum((amounts | {n: row.worth.amount for n, row in compared.items()}).values())
    for total in (stated, sum(export.totals.values())):
        if any(abs(total - one) <= slack for one in (*sums, converted)):
            whole = abs(total - sums[1]) <= slack
            text = f"Its total is {total:,.2f}, and {sum(ours.values()):,.2f} here."
            return text if whole else "", True
    return (
        f"Its total in row {at} is {stated:,.2f}, but the rows that were read come to "
        f"{sum(ours.values()):,.2f}. A row may be missing, or be counted twice."
    ), False
