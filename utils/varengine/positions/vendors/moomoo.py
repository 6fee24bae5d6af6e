"""moomoo's positions, in English.

The headers, the symbols and the rows of strategies are those of the samples in two open-source
importers.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import isclose, isnan, nan

import numpy as np

from varengine.base.errors import InputError
from varengine.positions.reader.layout import index_of
from varengine.positions.reader.plain import PlainTable, cells_of, skipping
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.numbers import NumberReader
from varengine.tables.table import Row, Table
from varengine.tables.words import squeeze

_HEADERS = ("symbol", "name", "quantity", "currentprice", "marketvalue", "currency")
_OWN_HEADERS = {"dilutedcost", "plratio", "todaysturnover"}
_ROOT = re.compile(r"[A-Z.]*")
_CONTRACT = re.compile(r"[A-Z.]+\d{6}.+")
_LEG = re.compile(r"(?P<series>[A-Z.]+\d?\d{6}[CP])(?P<thousandths>\d{1,8})")
_LEG_NAME = re.compile(r".* \d{6} (?P<strike>[\d,]+(?:\.\d+)?) ?\w")
_OWN_SYMBOL = re.compile(r"[A-Z.]+\d{6}(.*/.*|[CP]\d{5,7})")
"""A strategy, or a strike in thousandths."""
_SAME_VALUE = 0.02
"""Of the legs' gross value: a strategy and its legs may be priced moments apart."""


class Moomoo(Vendor):
    name = "moomoo"

    def recognises(self, head: Sequence[Row]) -> bool:
        """Its headers are common words, so it takes their order and case, or one of its own."""
        titles = list(filter(None, map(squeeze, head[-1])))
        in_order = tuple(titles[:4]) == _HEADERS[:4] and "Current price" in head[-1]
        if in_order or set(titles) == set(_HEADERS):
            return True
        return set(titles) >= set(_HEADERS[:3]) and not _OWN_HEADERS.isdisjoint(titles)

    def confirms(self, table: Table) -> bool:
        """With none of its own headers, it takes a contract that is spelt in its own way."""
        if not _OWN_HEADERS.isdisjoint(map(squeeze, table.head[-1])):
            return True
        symbols, names = (
            table.columns[index_of(header, table.head[-1]) or 0].texts
            for header in ("Symbol", "Name")
        )
        return any(map(_OWN_SYMBOL.fullmatch, symbols)) or any(map(_LEG_NAME.fullmatch, names))

    def table(self, table: PlainTable, reading: Reading, remarks: Remarks) -> Table:
        """Give each option the OCC's symbol, and skip the rows that sum up the legs below them."""
        titles = table.head[-1]
        first, second = (index_of(header, titles) or 0 for header in ("Symbol", "Name"))
        symbols = table.columns[first].texts
        names = [" ".join(name.split()) for name in table.columns[second].texts]
        values = [nan] * len(symbols)
        if (index := index_of("Market Value", titles)) is not None:
            values = NumberReader(table, reading.decimal).read(table.columns[index]).values.tolist()
        spelt, sums = list(symbols), np.zeros(len(symbols), dtype=bool)
        for row, (symbol, name) in enumerate(zip(symbols, names, strict=True)):
            where = f"{table.source}: row {table.row_numbers[row]}: {symbol} ({name})"
            leg, named = _LEG.fullmatch(symbol), _LEG_NAME.fullmatch(name)
            if leg and named:
                thousandths = int(leg["thousandths"])
                if not isclose(float(named["strike"].replace(",", "")), thousandths / 1000):
                    raise InputError(f"{where} has two strikes. Correct the symbol or the name.")
                spelt[row] = f"{leg['series']}{thousandths:08}"
            elif name.startswith(f"{_root(symbol)} ") and _sums_legs(row, symbols, values):
                sums[row] = True
            elif _CONTRACT.fullmatch(symbol) and not _is_plain_option(symbol, name):
                raise InputError(
                    f"{where} is no single option by its name, nor the sum of the rows below it. "
                    "Export the positions again, with each strategy's legs shown."
                )
        columns = [cells_of(spelt) if i == first else c for i, c in enumerate(table.columns)]
        return skipping(replace(table, columns=columns), sums, remarks)


def _is_plain_option(symbol: str, name: str) -> bool:
    """In the OCC's spelling, or with a strike in dollars and a name that says call or put."""
    in_dollars = re.fullmatch(r"[A-Z.]+\d{6}[CP]\d{1,3}(\.\d+)?", symbol)
    named = re.search(r"\d.*\b(call|put)$|^(call|put)\b", name, re.IGNORECASE)
    return bool(re.fullmatch(r"[A-Z.]+\d{6}[CP]\d{8}", symbol) or (in_dollars and named))


def _root(symbol: str) -> str:
    match = _ROOT.match(symbol)
    return match[0] if match else ""


def _sums_legs(row: int, symbols: Sequence[str], values: Sequence[float]) -> bool:
    """Whether two or more rows on the same underlier follow, and are worth what it is."""
    net = gross = 0.0
    has_option = False
    for leg in filter(symbols.__getitem__, range(row + 1, len(symbols))):
        if _root(symbols[leg]) != _root(symbols[row]):
            break
        net, gross = net + values[leg], gross + abs(values[leg])
        has_option |= bool(_LEG.fullmatch(symbols[leg]))
        if leg > row + 1 and has_option:
            if not _CONTRACT.fullmatch(symbols[row]):
                # A row of shares must not pass for a sum by chance.
                if abs(net - values[row]) < 0.015:
                    return True
            elif isnan(values[row]) or abs(net - values[row]) <= _SAME_VALUE * gross:
                return True
    return False
