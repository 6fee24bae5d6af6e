"""An option's optional columns in a positions file. Their headers often mean something else."""

import re
from collections import defaultdict
from contextlib import suppress
from difflib import get_close_matches
from math import nan

from varengine.base.errors import InputError
from varengine.base.text import listing, name_key, shorten
from varengine.instruments import terms
from varengine.instruments.options.terms import STYLES, Option
from varengine.instruments.position import Position
from varengine.positions.entry import Entry
from varengine.positions.reader import columns
from varengine.positions.reader.amounts import possible_numbers
from varengine.positions.reader.cells import PositionCells
from varengine.tables.words import squeeze, vocabulary

_CHOICES = {
    "style": STYLES,
    "underlier_type": {
        **{w: name for w, name in columns.TYPE_WORDS.items() if name in ("stock", "future")},
        **dict.fromkeys(vocabulary("index idx ind equityindex spot"), "stock"),
    },
}
_FALLBACKS = {"style": "European", "underlier_type": "on a stock"}
_EXERCISES = vocabulary("american european bermudan asian barrier binary digital lookback")
_PRICES = ("price", "underlier_price")
_AGREEMENT = 0.005
"""Lots whose prices differ by more than this show what they cost, and not the market."""


class OptionCells:
    """Reads the style, the type of underlier and the prices of a file's options."""

    def __init__(self, cells: PositionCells) -> None:
        self.cells = cells
        self._ignored: dict[str, list[str]] = defaultdict(list)

    def usable(self, keys: dict[str, str], row: int) -> dict[str, str]:
        """Those of an option's filled columns that hold what their field takes."""
        kept = {key: field for key, field in keys.items() if key not in (*_CHOICES, *_PRICES)}
        for key in _CHOICES:
            if key in keys and self.choice(key, row):
                kept[key] = key
            elif key in keys:
                self._ignored[key].append(self.cells.text(key, row))
        # A typed volatility wins, and lots that differ only in their price stay one position.
        for key in () if "implied_vol" in keys else _PRICES:
            if key not in keys or not self._is_price(key, row):
                break
            kept[key] = key
        return kept

    def choice(self, key: str, row: int) -> str | None:
        if key not in _CHOICES:
            return None
        word = squeeze(self.cells.text(key, row))
        return _CHOICES[key].get(re.sub("(style|exercise|options?)$", "", word))

    def _is_price(self, key: str, row: int) -> bool:
        text = self.cells.text(key, row)
        readings = possible_numbers(text)
        if not readings or min(readings) < 0:
            self._ignored[key].append(text)
        return min(readings, default=0) > 0

    def explain(self, titles: dict[str, str]) -> None:
        """`titles` has each key's header, also where no row had a use for it."""
        cells = self.cells
        for key, texts in self._ignored.items():
            found = list(dict.fromkeys(texts))
            remark = f"{listing([shorten(t) for t in found], 5)} under {titles[key]} is ignored"
            if key in _PRICES:
                cells.remarks.warn("price-ignored", f"{remark}, since it is not a price above 0.")
                continue
            known = " or ".join(dict.fromkeys(_CHOICES[key].values()))
            remark += f", and the option is taken as {_FALLBACKS[key]}. It may be {known}."
            # Growth and Value are styles of investing.
            harmless = squeeze(titles[key]) == "style" and key not in cells.indices
            harmless &= not any(get_close_matches(squeeze(t), _EXERCISES, 1, 0.75) for t in found)
            say = cells.remarks.note if harmless else cells.remarks.warn
            say("term-ignored", remark)

    def with_underlier_prices(self, entries: list[Entry], rows: list[int]) -> list[Entry]:
        """Gives each priced option the price that the file has for its underlier."""
        if Option not in {type(entry.position) for entry in entries}:
            return entries
        held = {row: e.position for row, e in zip(rows, entries, strict=True) if e.position}
        wanting = {
            row: option
            for row, option in held.items()
            if isinstance(option, Option) and option.marked and not option.underlier_price
        }
        wanted = {(name_key(o.ticker), o.date, o.underlier_type) for o in wanting.values()}
        owners = {
            row: key
            for row, p in held.items()
            if (key := (name_key(p.priced or ""), p.date, p.type)) in wanted
        }
        if not owners:
            return entries
        quoted = [nan] * len(self.cells.table.row_numbers)
        with suppress(InputError):
            quoted = self.cells.term("price", terms.PRICE, owners.keys()).values
        offers: dict[object, list[tuple[str | None, float]]] = defaultdict(list)
        for row, key in owners.items():
            if price := quoted[row] if quoted[row] > 0 else self._worth(held[row], row):
                offers[key].append((held[row].currency, price))
        result = dict(zip(rows, entries, strict=True))
        for row, option in wanting.items():
            own = offers[name_key(option.ticker), option.date, option.underlier_type]
            prices = [
                p for code, p in own if not option.currency or code in (None, option.currency)
            ]
            if prices and max(prices) <= min(prices) * (1 + _AGREEMENT):
                priced = option.model_copy(update={"underlier_price": prices[0]})
                result[row] = result[row]._replace(position=priced)
        return list(result.values())

    def _worth(self, stock: Position, row: int) -> float | None:
        """Value over quantity, unless the value is a cost, rounded, or at an exchange rate."""
        cells, config = self.cells, self.cells.config
        if not stock.outright or "value" not in cells.indices:
            return None
        if "invest" in squeeze(cells.title("value")) or cells.header.scale("value", "value") != 1:
            return None
        named = {name_key(ticker): code for ticker, code in config.currencies.items()}
        code = stock.currency or named.get(name_key(stock.ticker or ""))
        # Yahoo has yet to say which currency the stock is in.
        at_home = code == config.base_currency if code else bool(config.history_file)
        return cells.worths[row] if at_home or not config.base_currency else None
