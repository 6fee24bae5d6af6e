"""Makes positions of a fund's rows."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from varengine.base.errors import InputError
from varengine.base.findings import Finding
from varengine.base.text import name_key, plural, shorten
from varengine.config.fields import MAX_NAME_LENGTH
from varengine.config.loading import validate
from varengine.instruments.position import Position
from varengine.instruments.registry import TYPES
from varengine.positions.data_config import DataConfig
from varengine.positions.entry import Entry
from varengine.positions.funds.fund import Fields, Fund, FundRow
from varengine.positions.remarks import Remarks

NO_TICKER = "shares with no ticker"
_LONGEST_NAME = MAX_NAME_LENGTH - 20
"""Leaves room for a row's number."""


def fund_entries(fund: Fund, config: DataConfig, findings: list[Finding]) -> list[Entry]:
    """Return an entry for each leg of each row, under a name that no other row has."""
    names = [shorten(" ".join(row.name.split()), _LONGEST_NAME) for row in fund.rows]
    counts = Counter(map(name_key, names))
    entries = []
    for row, name in zip(fund.rows, names, strict=True):
        place = f"{fund.row_word} {row.number}"
        label = name if name and counts[name_key(name)] == 1 else f"{name} ({place})".strip()
        entry = Entry(row.number, f"{fund.source}: {place}", label, None, text=label)
        entry = entry._replace(value=row.value, notional=row.notional, aliases=(name, *row.aliases))
        entries += _legs(entry, row, fund, config)
    remarks = Remarks(fund.source, findings)
    findings += fund.findings
    kinds = Counter(entry.position.type for entry in entries if entry.position)
    held = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
    size = plural(len(fund.rows), fund.row_word)
    remarks.note("publisher", f"read as {fund.publisher}, with {size}: {held or 'none held'}.")
    doubts = zip(names, fund.rows, strict=True)
    remarks.on_rows("approximate-terms", ((n, r.doubt, True) for n, r in doubts if r.doubt))
    return entries


def _legs(entry: Entry, row: FundRow, fund: Fund, config: DataConfig) -> list[Entry]:
    if row.unfit:
        return [entry._replace(unfit=row.unfit)]
    if row.legs and (leg := row.legs[0])["type"] == "stock" and leg.get("ticker") == "":
        if not (ticker := config.ticker_for(*row.aliases)):
            shares = leg["quantity"] if leg["currency"] == fund.currency else None
            price = (
                row.value / shares if row.value and shares and isinstance(shares, float) else None
            )
            return [entry._replace(unfit=NO_TICKER, price=price)]
        row = replace(row, legs=[{**leg, "ticker": ticker}])
    try:
        if row.problem:
            raise InputError(row.problem)
        positions = [_position(leg, entry.ticker, fund, config) for leg in row.legs]
    except InputError as error:
        advice = f"Or add {row.number} to exclude. ({entry.text})"
        return [entry._replace(problem=f"{' '.join(str(error).splitlines())} {advice}")]
    first, *others = (
        entry._replace(position=p, ticker=p.priced or entry.ticker) for p in positions
    )
    # The row's value counts once.
    return [first, *(other._replace(value=0.0, notional=None) for other in others)]


def _position(leg: Fields, label: str, fund: Fund, config: DataConfig) -> Position:
    if "value" in leg and config.base_currency not in (None, fund.currency):
        raise InputError(
            f"its size is only given in {fund.currency}. Set base_currency to {fund.currency}."
        )
    fields = {"ticker": label} | {key: value for key, value in leg.items() if value is not None}
    return validate(TYPES[str(leg["type"])], fields, folder=Path())
