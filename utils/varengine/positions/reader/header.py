"""Decides which column of a positions file holds what, and refuses to guess where it matters."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache, partial
from itertools import islice

import numpy as np

from varengine.base.errors import InputError
from varengine.base.text import listing, suggest
from varengine.instruments.registry import TYPES
from varengine.market.currency import currency_of_unit
from varengine.market.files.layouts import plain_ticker
from varengine.positions.reader import columns, lexicon
from varengine.positions.reader.amounts import counts_shares
from varengine.positions.remarks import Remarks
from varengine.tables.dates import looks_like_date, read_dates
from varengine.tables.numbers import is_missing
from varengine.tables.table import Table
from varengine.tables.words import squeeze

# One letter is a unit only beside a currency, or as (k) or (m): Class B is not billions.
_AMOUNTS = {
    1e3: r"x? ?1?[,']?000s?|tsd|thousands?|\$ ?[kt]|[kt] ?\$|\(k\)",
    1e6: r"mm|mn|mln|mil|mio|millions?|\$ ?m|m ?\$|\(m\)",
    1e9: r"bn|bln|mrd|billions?|\$ ?b|b ?\$",
}
_SCALES = {
    "quantity": _AMOUNTS,
    "value": _AMOUNTS,
    "maturity": {1 / 365: "d|days?", 7 / 365: "w|weeks?", 1 / 12: "m|months?"},
}
_SHORT = {word for word, side in columns.SIDES.items() if side < 0 and len(word) > 1}
_MOST_WORDS = 1000
"""The distinct cells that are looked at to tell what a column holds."""
_RIGHTS = {
    name for kind in columns.KINDS if len(kind.in_files.words) > 1 for name in kind.in_files.words
}
_SPACED_SYMBOL = re.compile(r"[A-Z0-9./-]+ +(?:[A-Z]{1,2}|[^a-z]*\d[^a-z]*)")
_WEEK = np.timedelta64(7, "D")
"""The last prices of one book lie no further apart."""
_COST = re.compile("cost|purchase|paid|bought|acquired")
_NOT_A_MARK = re.compile(f"dirty|{_COST.pattern}")


@lru_cache(maxsize=256)
def _scale(title: str, field: str) -> float:
    unit = re.sub(r"^[^(\[]*", "", title)
    for code in filter(currency_of_unit, re.findall("(?=([A-Z]{3}|[A-Z]{1,2}[$]|[€£¥]))", unit)):
        unit = unit.replace(code, "$")
    for scale, pattern in _SCALES.get(field, {}).items():
        if re.search(rf"(?<![a-z0-9/])(?:{pattern})(?![a-z0-9/+-])", unit.lower()):
            return scale
    return 1.0


class Header:
    """The meaning of each column: `indices` has the index of the column for each key.

    `chosen` is positions_columns: a key's header, or None to read no column for it.
    """

    def __init__(self, table: Table, chosen: Mapping[str, str | None]) -> None:
        self.table, self.chosen, self.titles = table, chosen, table.head[-1]
        for key, title in chosen.items():
            if title and squeeze(title, True) not in (squeeze(t, True) for t in self.titles):
                raise self._error(
                    f"positions_columns.{key} is {title}, but the columns are "
                    f"{listing(list(filter(None, self.titles)), 30)}.{suggest(title, self.titles)}"
                )
        self.indices = columns.find_columns(self.titles, chosen)
        self.remarks = Remarks(table.source, [])
        self._squeezed: dict[int, set[str]] = {}
        self._prefer_codes_to_names()
        self._pass_over_account_type()
        self._reassign()
        self._settle_amount()
        self._pass_over_price_dates()

    def settle(self, used: Collection[str]) -> None:
        """Leave unread the terms that no row has a use for, and check what is left unread."""
        for key in self._optional():
            if key not in used and key not in columns.DEFAULT_KIND.in_files.foreign_terms:
                del self.indices[key]
        self._require_nothing_missed()
        self._require_holding_dates()

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.table.source}: {problem}")

    def texts(self, index: int) -> Iterator[str]:
        """Yield a column's distinct texts, without placeholders and repeated headers."""
        texts, _ = self.table.columns[index].distinct()
        return (text for text in texts if text != self.titles[index] and not is_missing(text))

    def words(self, index: int) -> set[str]:
        """Return a column's distinct texts, squeezed; of a long column, only the first."""
        if index not in self._squeezed:
            self._squeezed[index] = set(map(squeeze, islice(self.texts(index), _MOST_WORDS)))
        return self._squeezed[index]

    @property
    def unread(self) -> list[int]:
        """The indices of the columns that have a header, but no key."""
        read = set(self.indices.values())
        return [p for p, title in enumerate(self.titles) if title and p not in read]

    def _optional(self) -> list[str]:
        return [key for key in self.indices if key in columns.TERMS or key == "label"]

    def _unread_or(self, *keys: str) -> list[int]:
        guessed = (self.indices[k] for k in keys if k in self.indices and k not in self.chosen)
        return sorted([*self.unread, *guessed])

    def is_open(self, key: str) -> bool:
        """Say whether a key has no column yet, and the user has not ruled one out."""
        return key not in self.indices and key not in self.chosen

    def find_again(self, key: str, but: int) -> int | None:
        """Return the index of the column that a key would have without the column `but`."""
        titles = ["" if index == but else title for index, title in enumerate(self.titles)]
        return columns.find_columns(titles, self.chosen).get(key)

    def _prefer_codes_to_names(self) -> None:
        def mostly_words(index: int) -> bool:
            texts = map(plain_ticker, islice(self.texts(index), _MOST_WORDS))
            spaced = [
                not _SPACED_SYMBOL.fullmatch(t) if " " in t else t.istitle() and not t.isupper()
                for t in texts
            ]
            return not spaced or sum(spaced) > len(spaced) / 2

        index = self.indices.get("ticker")
        if index is None or "ticker" in self.chosen:
            return
        codes = [p for p in self.unread if squeeze(self.titles[p]) in lexicon.CODES]
        named = codes and squeeze(self.titles[index]) not in lexicon.TICKERS and mostly_words(index)
        if named and not mostly_words(codes[0]):
            self.indices["ticker"] = codes[0]
            if self.is_open("label"):
                self.indices["label"] = index

    def _pass_over_account_type(self) -> None:
        if "type" not in self.indices or "type" in self.chosen:
            return
        other = self.find_again("type", self.indices["type"])
        if other is not None and self.words(self.indices["type"]) <= {"cash", *lexicon.ACCOUNTS}:
            self.indices["type"] = other

    def _reassign(self) -> None:
        """Where a header has two meanings, its cells tell which."""
        indices = self.indices
        title = squeeze(self.titles[indices["price"]], True) if "price" in indices else ""
        if _NOT_A_MARK.search(title) and "price" not in self.chosen:
            del indices["price"]
        if "type" in indices and "type" not in self.chosen:
            found = self.words(indices["type"])
            if found & {"long", "short"} and found <= columns.SIDES.keys():
                indices.setdefault("side", indices.pop("type"))
        if self.is_open("quantity") and indices.keys() >= {"face", "type"}:
            # Funds in Europe count their shares under Nominal.
            kinds = {columns.TYPE_WORDS.get(word) for word in self.words(indices["type"])}
            if kinds <= {"stock", "cash", "future", None} and "stock" in kinds:
                indices["quantity"] = indices.pop("face")
        found = self.words(indices["quantity"]) if "quantity" in indices else set()
        if found and found <= columns.SIDES.keys() and "quantity" not in self.chosen:
            indices.setdefault("side", indices.pop("quantity"))
        for index in self._unread_or(*self._optional(), "sector"):
            found, fits = self.words(index), squeeze(self.titles[index]) in columns.WEAK_SIDE
            if self.is_open("side") and fits and found and found <= columns.SIDES.keys():
                indices["side"] = index
            rights = found & _RIGHTS and found <= columns.TYPE_WORDS.keys()
            if self.is_open("right") and rights:
                for key in [key for key in indices if indices[key] == index]:
                    del indices[key]
                indices["right"] = index

    def _settle_amount(self) -> None:
        indices = self.indices
        found = [p for p in self._unread_or("value") if squeeze(self.titles[p], True) == "amount"]
        if not (found and self.is_open("quantity") and "price" in indices):
            return
        if counts_shares(self.table, found[0], indices["price"]):
            indices["quantity"] = found[0]
            if indices.get("value") == found[0]:
                del indices["value"]
        elif indices.get("value") == found[0] and indices.keys().isdisjoint(
            ("type", "right", "coupon")
        ):
            title = self.titles[found[0]]
            self.remarks.warn(
                "amount-as-money",
                f"{title} is read as money. If it counts shares, set "
                f'positions_columns to {{"quantity": "{title}"}}; if not, to '
                f'{{"value": "{title}"}}.',
            )

    def _pass_over_price_dates(self) -> None:
        """Beside a price, As of may be its day, which for a mutual fund is the day before."""
        index = self.indices.get("date")
        if index is None or "date" in self.chosen or "price" not in self.indices:
            return
        if squeeze(self.titles[index]) not in ("asof", "asofdate") or len(self.words(index)) < 2:
            return
        if not self._come_once(index):
            return
        found = read_dates(self.table, index, None)
        spans = (
            np.ptp(d[~np.isnat(d)]) for d in (found.values, found.alternative) if d is not None
        )
        if any(span <= _WEEK for span in spans):
            title = self.titles[self.indices.pop("date")]
            self.remarks.warn(
                "price-dates",
                f"{title} is taken for the day of each price, and all "
                f"rows are held. If it dates the book, set positions_columns to "
                f'{{"date": "{title}"}}; '
                'if not, to {"date": null}.',
            )

    def _require_nothing_missed(self) -> None:
        """A column that is left unread must not look as if it changes the book."""
        for index in self._unread_or("sector", "label"):
            cells, found = partial(self.texts, index), self.words(index)
            if found & _SHORT and found <= columns.SIDES.keys() and not self._has_signs():
                self._ask("side", index, "say which positions are short")
            if len(found) > 1 and all(map(currency_of_unit, cells())) and self._is_own(index):
                self._ask("currency", index, "give the currency of each price")
            if len(found) > 1 and all(map(looks_like_date, cells())) and self._repeats(index):
                self._ask("date", index, "date several snapshots of the book")

    def _has_signs(self) -> bool:
        sizes = (self.texts(self.indices[k]) for k in columns.SIZE_KEYS if k in self.indices)
        return any(re.search(r"[-\u2212(]", "".join(cells)) for cells in sizes)

    def _ask(self, key: str, index: int, meaning: str) -> None:
        if self.is_open(key):
            title = self.titles[index]
            raise self._error(
                f"the column {title} seems to {meaning}. If it does, set positions_columns to "
                f'{{"{key}": "{title}"}}; if not, to {{"{key}": null}}.'
            )

    def _is_own(self, index: int) -> bool:
        """Not a copy of the tickers, some of which are currency codes too."""
        names = (self.indices[key] for key in ("ticker", "label") if key in self.indices)
        return all(self.words(index) != self.words(other) for other in names)

    def _names(self) -> list[str]:
        """What tells one holding from another."""
        keys = ["ticker"]
        if "ticker" not in self.indices:
            keys = [key for key in ("label", "type", "currency", "expiry") if key in self.indices]
        texts = (self.table.columns[self.indices[key]].texts for key in keys or self.indices)
        return list(map("".join, zip(*texts, strict=True)))

    def _dated_tickers(self, index: int) -> Iterator[tuple[str, str]]:
        texts = self.table.columns[index].texts, self._names()
        days = set(filter(looks_like_date, self.texts(index)))
        return (pair for pair in zip(*texts, strict=True) if pair[1] and pair[0] in days)

    def _repeats(self, index: int) -> bool:
        """Whether several tickers come on every one of the column's dates."""
        pairs = set(self._dated_tickers(index))
        days = len({day for day, _ in pairs})
        return list(Counter(ticker for _, ticker in pairs).values()).count(days) > 1

    def _come_once(self, index: int) -> bool:
        """Whether no ticker has two of the column's dates."""
        first: dict[str, str] = {}
        return all(first.setdefault(name, day) == day for day, name in self._dated_tickers(index))

    def _require_holding_dates(self) -> None:
        """Beside what each lot cost, a plain Date is more likely the day that it was bought."""
        index = self.indices.get("date")
        if index is None or "date" in self.chosen or len(self.words(index)) < 2:
            return
        others = " ".join(squeeze(self.titles[other]) for other in self._unread_or("price"))
        lots = (_COST.search(others) and not self._repeats(index)) or (
            "price" in others and self._come_once(index)
        )
        title = squeeze(self.titles[index])
        # A swap's effective date is the day on which it starts.
        starts = title == "effectivedate" and "coupon" in self.indices and not self._repeats(index)
        if starts or (lots and title in ("date", "datum")):
            raise self._error(
                f"its {self.titles[index]} may say when each lot was bought or priced. If all rows "
                'are held, set positions_columns to {"date": null}. If the rows of a date are the '
                f'whole book, set it to {{"date": "{self.titles[index]}"}}.'
            )

    def scale(self, key: str, field: str) -> float:
        """1,000 for a header such as Market Value ($000)."""
        return _scale(self.titles[self.indices[key]], field)

    def unread_types(self) -> list[str]:
        """Columns that seem to name contracts on a price, which would pass for their underliers."""
        contracts = {
            word
            for word, name in columns.TYPE_WORDS.items()
            if columns.needs_ticker(TYPES[name]) and not TYPES[name].outright and len(word) > 1
        }
        found = ((self.titles[index], self.words(index)) for index in self.unread)
        return [title for title, words in found if words & contracts and self.is_open("type")]
