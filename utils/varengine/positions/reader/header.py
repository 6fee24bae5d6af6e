"""Decides which column of a positions file holds what, and refuses to guess where it matters."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache, partial
from itertools import islice

import numpy as np

from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, suggest
from varengine.instruments.registry import TYPES
from varengine.market.currency import currency_of_unit
from varengine.market.files.layouts import plain_ticker
from varengine.positions.reader import columns, lexicon
from varengine.positions.reader.amounts import counts_shares
from varengine.positions.vendors.registry import VENDORS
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
_RIGHTS = {name for kind in columns.KINDS if len(kind.words) > 1 for name in kind.words}
_SPACED_SYMBOL = re.compile(r"[A-Z0-9./-]+ +(?:[A-Z]{1,2}|[^a-z]*\d[^a-z]*)")
_WEEK = np.timedelta64(7, "D")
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
    """`chosen` is positions_columns: a key's header, or None to read no column for it."""

    def __init__(self, table: Table, chosen: Mapping[str, str | None]) -> None:
        self.table, self.chosen, self.titles = table, chosen, table.head[-1]
        for key, title in chosen.items():
            if title and squeeze(title, True) not in (squeeze(t, True) for t in self.titles):
                raise self._error(
                    f"positions_columns.{key} is {title}, but the columns are "
                    f"{listing(list(filter(None, self.titles)), 30)}.{suggest(title, self.titles)}"
                )
        self.places = columns.find_columns(self.titles, chosen)
        self.findings: list[Finding] = []
        self._squeezed: dict[int, set[str]] = {}
        self._prefer_codes_to_names()
        for vendor in VENDORS:
            vendor.map_columns(self)
        self._pass_over_account_type()
        self._reassign()
        self._settle_amount()
        self._pass_over_price_dates()

    def settle(self, used: Collection[str]) -> None:
        """Leave unread the terms that no row has a use for, and check what is left unread."""
        for key in self._optional():
            if key not in used and key not in columns.DEFAULT_KIND.foreign_terms:
                del self.places[key]
        self._require_nothing_missed()
        self._require_holding_dates()

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.table.source}: {problem}")

    def texts(self, place: int) -> Iterator[str]:
        """The distinct ones."""
        texts, _ = self.table.columns[place].distinct()
        return (text for text in texts if text != self.titles[place] and not is_missing(text))

    def words(self, place: int) -> set[str]:
        """Of a long column, enough to tell that it is no column of a few known words."""
        if place not in self._squeezed:
            self._squeezed[place] = set(map(squeeze, islice(self.texts(place), _MOST_WORDS)))
        return self._squeezed[place]

    @property
    def unread(self) -> list[int]:
        read = set(self.places.values())
        return [p for p, title in enumerate(self.titles) if title and p not in read]

    def _optional(self) -> list[str]:
        return [key for key in self.places if key in columns.TERMS or key == "label"]

    def _unread_or(self, *keys: str) -> list[int]:
        guessed = (self.places[k] for k in keys if k in self.places and k not in self.chosen)
        return sorted([*self.unread, *guessed])

    def is_open(self, key: str) -> bool:
        return key not in self.places and key not in self.chosen

    def find_again(self, key: str, but: int) -> int | None:
        titles = ["" if place == but else title for place, title in enumerate(self.titles)]
        return columns.find_columns(titles, self.chosen).get(key)

    def _prefer_codes_to_names(self) -> None:
        def mostly_words(place: int) -> bool:
            texts = map(plain_ticker, islice(self.texts(place), _MOST_WORDS))
            spaced = [
                not _SPACED_SYMBOL.fullmatch(t) if " " in t else t.istitle() and not t.isupper()
                for t in texts
            ]
            return not spaced or sum(spaced) > len(spaced) / 2

        place = self.places.get("ticker")
        if place is None or "ticker" in self.chosen:
            return
        codes = [p for p in self.unread if squeeze(self.titles[p]) in lexicon.CODES]
        named = codes and squeeze(self.titles[place]) not in lexicon.TICKERS and mostly_words(place)
        if named and not mostly_words(codes[0]):
            self.places["ticker"] = codes[0]
            if self.is_open("label"):
                self.places["label"] = place

    def _pass_over_account_type(self) -> None:
        if "type" not in self.places or "type" in self.chosen:
            return
        other = self.find_again("type", self.places["type"])
        if other is not None and self.words(self.places["type"]) <= {"cash", *lexicon.ACCOUNTS}:
            self.places["type"] = other

    def _reassign(self) -> None:
        """Where a header has two meanings, its cells tell which."""
        places = self.places
        title = squeeze(self.titles[places["price"]], True) if "price" in places else ""
        if _NOT_A_MARK.search(title) and "price" not in self.chosen:
            del places["price"]
        if "type" in places and "type" not in self.chosen:
            found = self.words(places["type"])
            if found & {"long", "short"} and found <= columns.SIDES.keys():
                places.setdefault("side", places.pop("type"))
        if self.is_open("quantity") and places.keys() >= {"face", "type"}:
            # Funds in Europe count their shares under Nominal.
            kinds = {columns.TYPE_WORDS.get(word) for word in self.words(places["type"])}
            if kinds <= {"stock", "cash", "future", None} and "stock" in kinds:
                places["quantity"] = places.pop("face")
        found = self.words(places["quantity"]) if "quantity" in places else set()
        if found and found <= columns.SIDES.keys() and "quantity" not in self.chosen:
            places.setdefault("side", places.pop("quantity"))
        for place in self._unread_or(*self._optional(), "sector"):
            found, fits = self.words(place), squeeze(self.titles[place]) in columns.WEAK_SIDE
            if self.is_open("side") and fits and found and found <= columns.SIDES.keys():
                places["side"] = place
            rights = found & _RIGHTS and found <= columns.TYPE_WORDS.keys()
            if self.is_open("right") and rights:
                for key in [key for key in places if places[key] == place]:
                    del places[key]
                places["right"] = place

    def _settle_amount(self) -> None:
        places = self.places
        found = [p for p in self._unread_or("value") if squeeze(self.titles[p], True) == "amount"]
        if not (found and self.is_open("quantity") and "price" in places):
            return
        if counts_shares(self.table, found[0], places["price"]):
            places["quantity"] = found[0]
            if places.get("value") == found[0]:
                del places["value"]
        elif places.get("value") == found[0] and places.keys().isdisjoint(
            ("type", "right", "coupon")
        ):
            title = self.titles[found[0]]
            self.findings.append(
                warning(
                    "amount-as-money",
                    f"{self.table.source}: {title} is read as money. If it counts shares, set "
                    f'positions_columns to {{"quantity": "{title}"}}; if not, to '
                    f'{{"value": "{title}"}}.',
                )
            )

    def _pass_over_price_dates(self) -> None:
        """Beside a price, As of may be its day, which for a mutual fund is the day before."""
        place = self.places.get("date")
        if place is None or "date" in self.chosen or "price" not in self.places:
            return
        if squeeze(self.titles[place]) not in ("asof", "asofdate") or len(self.words(place)) < 2:
            return
        if not self._come_once(place):
            return
        found = read_dates(self.table, place, None)
        spans = (
            np.ptp(d[~np.isnat(d)]) for d in (found.values, found.alternative) if d is not None
        )
        if any(span <= _WEEK for span in spans):
            title = self.titles[self.places.pop("date")]
            self.findings.append(
                warning(
                    "price-dates",
                    f"{self.table.source}: {title} is taken for the day of each price, and all "
                    f"rows are held. If it dates the book, set positions_columns to "
                    f'{{"date": "{title}"}}; '
                    'if not, to {"date": null}.',
                )
            )

    def _require_nothing_missed(self) -> None:
        """A column that is left unread must not look as if it changes the book."""
        for place in self._unread_or("sector", "label"):
            cells, found = partial(self.texts, place), self.words(place)
            if found & _SHORT and found <= columns.SIDES.keys() and not self._has_signs():
                self._ask("side", place, "say which positions are short")
            if len(found) > 1 and all(map(currency_of_unit, cells())) and self._is_own(place):
                self._ask("currency", place, "give the currency of each price")
            if len(found) > 1 and all(map(looks_like_date, cells())) and self._repeats(place):
                self._ask("date", place, "date several snapshots of the book")

    def _has_signs(self) -> bool:
        sizes = (self.texts(self.places[k]) for k in columns.SIZE_KEYS if k in self.places)
        return any(re.search(r"[-\u2212(]", "".join(cells)) for cells in sizes)

    def _ask(self, key: str, place: int, meaning: str) -> None:
        if self.is_open(key):
            title = self.titles[place]
            raise self._error(
                f"the column {title} seems to {meaning}. If it does, set positions_columns to "
                f'{{"{key}": "{title}"}}; if not, to {{"{key}": null}}.'
            )

    def _is_own(self, place: int) -> bool:
        """Not a copy of the tickers, some of which are currency codes too."""
        names = (self.places[key] for key in ("ticker", "label") if key in self.places)
        return all(self.words(place) != self.words(other) for other in names)

    def _names(self) -> list[str]:
        """What tells one holding from another."""
        keys = ["ticker"]
        if "ticker" not in self.places:
            keys = [key for key in ("label", "type", "currency", "expiry") if key in self.places]
        texts = (self.table.columns[self.places[key]].texts for key in keys or self.places)
        return list(map("".join, zip(*texts, strict=True)))

    def _dated_tickers(self, place: int) -> Iterator[tuple[str, str]]:
        texts = self.table.columns[place].texts, self._names()
        days = set(filter(looks_like_date, self.texts(place)))
        return (pair for pair in zip(*texts, strict=True) if pair[1] and pair[0] in days)

    def _repeats(self, place: int) -> bool:
        """Whether several tickers come on every one of the column's dates."""
        pairs = set(self._dated_tickers(place))
        days = len({day for day, _ in pairs})
        return list(Counter(ticker for _, ticker in pairs).values()).count(days) > 1

    def _come_once(self, place: int) -> bool:
        """Whether no ticker has two of the column's dates."""
        first: dict[str, str] = {}
        return all(first.setdefault(name, day) == day for day, name in self._dated_tickers(place))

    def _require_holding_dates(self) -> None:
        """Beside what each lot cost, a plain Date is more likely the day that it was bought."""
        place = self.places.get("date")
        if place is None or "date" in self.chosen or len(self.words(place)) < 2:
            return
        others = " ".join(squeeze(self.titles[other]) for other in self._unread_or("price"))
        lots = (_COST.search(others) and not self._repeats(place)) or (
            "price" in others and self._come_once(place)
        )
        title = squeeze(self.titles[place])
        # A swap's effective date is the day on which it starts.
        starts = title == "effectivedate" and "coupon" in self.places and not self._repeats(place)
        if starts or (lots and title in ("date", "datum")):
            raise self._error(
                f"its {self.titles[place]} may say when each lot was bought or priced. If all rows "
                'are held, set positions_columns to {"date": null}. If the rows of a date are the '
                f'whole book, set it to {{"date": "{self.titles[place]}"}}.'
            )

    def scale(self, key: str, field: str) -> float:
        """1,000 for a header such as Market Value ($000)."""
        return _scale(self.titles[self.places[key]], field)

    def unread_types(self) -> list[str]:
        """Columns that seem to name contracts on a price, which would pass for their underliers."""
        contracts = {
            word
            for word, name in columns.TYPE_WORDS.items()
            if columns.needs_ticker(TYPES[name]) and not TYPES[name].outright and len(word) > 1
        }
        found = ((self.titles[place], self.words(place)) for place in self.unread)
        return [title for title, words in found if words & contracts and self.is_open("type")]
