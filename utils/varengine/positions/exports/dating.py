"""Settles what a file's one date means, once the prices are known."""

from dataclasses import replace
from datetime import date

import numpy as np

from varengine.base.errors import InputError
from varengine.base.findings import critical, note, warning
from varengine.config.frequency import Frequency
from varengine.instruments.position import Position
from varengine.market.quotes.gather import Quotes
from varengine.positions.data_config import DataConfig
from varengine.positions.exports.export_date import without_doubt
from varengine.positions.portfolio import Portfolio

_WEEK = 7
"""An export within this many days of the last price is taken for the current book."""
_LATE = 20
"""Days by which an export may follow the last daily price without a warning; a judgement."""


def is_late(day: date, last_price: date, frequency: Frequency) -> bool:
    """Tell whether holdings are of a day too long after the last price to go with it."""
    return (day - last_price).days > max(_LATE, _WEEK + 365 // frequency.per_year)


def with_export_date(
    portfolio: Portfolio, config: DataConfig, quotes: Quotes, as_of: date | None
) -> Portfolio:
    """Take a file's one date for that of the export, if it is near the last prices.

    Its positions are then held on every date, and its marks are of that day.
    """
    export = portfolio.export
    if not (portfolio.date_is_open and export and export.written):
        return portfolio
    ends, written = _last_prices(quotes, config.dataend), export.written

    def distance(day: date) -> int:
        return min((abs((day - end).days) for end in ends), default=0)

    day = min(written.readings, key=distance)
    stale = distance(day) > _WEEK
    dated = any(position.date for position in portfolio.positions)
    if stale and dated:
        if as_of and all(p.date and p.date > as_of for p in portfolio.positions):
            raise InputError(
                f"{config.origin}: no positions are left on or before {as_of}. Check exclude and "
                "dates."
            )
        return portfolio
    late = bool(ends) and is_late(min(written.readings), min(ends), config.sampling)
    if stale and len(written.readings) > 1 and not late:
        doubt = (
            f"{export.source}: the date in {written.where} may be {written.readings[0]} or "
            f"{written.readings[1]}, and is not used. date_order settles it."
        )
        return replace(
            portfolio, findings=(*portfolio.findings, warning("export-date-unused", doubt))
        )
    text = f"{export.source}: the export is of {day}, by {written.where}."
    if stale and day > max(ends):
        text += f" The prices end on {max(ends)}."
    if dated:
        text += (
            " Its positions are held on every date. To hold them only from then on, name date in "
            "positions_columns."
        )
    positions = tuple(_undated(position, day) for position in portfolio.positions)
    findings = (*without_doubt(portfolio.findings), note("export-date", text))
    if late:
        text = (
            f"{export.source}: the export is of {day}, but the prices end on {min(ends)}, "
            f"{(day - min(ends)).days:,} days earlier. Its holdings are valued at those prices, "
            f"so this is not the risk of {day}. Add the later prices"
            f"{', or move dataend' if config.dataend else ''}."
        )
        findings = (critical("export-after-prices", text), *findings)
    return replace(portfolio, positions=positions, day=day, findings=findings)


def _last_prices(quotes: Quotes, end: date | None) -> list[date]:
    """The last of all, and the last up to dataend."""
    series = list(quotes.prices.values()) or [*quotes.series.values(), *quotes.spare]
    known = [one.dates[~np.isnan(one.values)] for one in series]
    cut = [dates[dates <= np.datetime64(end)] for dates in known] if end else []
    lasts = ([dates[-1].item() for dates in group if len(dates)] for group in (known, cut))
    return [max(days) for days in lasts if days]


def _undated(position: Position, day: date) -> Position:
    changes: dict[str, date | None] = {"date": None} if position.date else {}
    takes_a_day = "price_date" in type(position).model_fields
    if takes_a_day and _has_undated_price(position):
        changes["price_date"] = day
    return position.model_copy(update=changes) if changes else position


def _has_undated_price(position: Position) -> bool:
    prices = {"price", "dirty_price"} & type(position).model_fields.keys()
    return bool(position.given(*prices)) and not position.given("price_date")
