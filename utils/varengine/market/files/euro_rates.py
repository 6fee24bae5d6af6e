"""Tables of units for one euro, headed by bare currency codes, as the ECB publishes them.

A user's own table may have the same headers and the inverse rates, so the levels decide. Headers
such as EURUSD, or the Bank of England's codes for units for one pound, leave no doubt.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from varengine.base.errors import InputError
from varengine.base.text import listing, name_key
from varengine.market.series import Catalog, Series

# Units for one euro, with room around the range since 1999.
_LEVELS = {
    "USD": (0.8, 1.65), "JPY": (80, 300), "GBP": (0.55, 1.0), "CHF": (0.7, 1.75),
    "CAD": (1.15, 2.0), "AUD": (1.1, 2.3), "NZD": (1.3, 2.8), "SGD": (1.2, 2.4),
    "DKK": (7, 8), "SEK": (7.5, 15), "NOK": (7, 15), "CZK": (18, 42), "PLN": (3, 6),
    "HUF": (200, 600), "HKD": (6, 13), "CNY": (5.5, 12), "INR": (35, 200), "KRW": (900, 2500),
}  # fmt: skip
# The Bank of England's spot rates, after the prefix XUDL.
_FOR_ONE_POUND = {
    "USS": "USD", "ERS": "EUR", "JYS": "JPY", "CDS": "CAD", "SFS": "CHF", "ADS": "AUD",
    "NDS": "NZD", "NKS": "NOK", "SKS": "SEK", "DKS": "DKK", "HDS": "HKD", "SGS": "SGD",
    "SRS": "SAR", "ZRS": "ZAR", "TWS": "TWD", "BK25": "CZK", "BK33": "HUF", "BK47": "PLN",
    "BK78": "ILS", "BK83": "MYR", "BK87": "THB", "BK89": "CNY", "BK93": "KRW", "BK95": "TRY",
    "BK97": "INR", "ZOS4": "RON",
}  # fmt: skip
_UNIT_NAMES = {"EUR": "euro", "GBP": "pound"}
_ENOUGH_COLUMNS = 3
"""Fewer currencies could be at their levels against the euro by chance."""
_ABOVE_PARITY = np.datetime64("2003-01-01")
"""Since then, a euro has cost more than a dollar in all but a few months."""


@dataclass(frozen=True)
class EuroTable:
    """Holds one file's units for one euro, by currency code, and crosses them into rates."""

    source: str
    columns: dict[str, Series]
    levels: dict[str, float]
    """The median of each column that has a usual level."""
    named: bool = False
    """Whether the headers say which way round the rates are."""
    unit: str = "EUR"
    """The currency for one unit of which the columns are quoted."""

    @property
    def is_certain(self) -> bool:
        """Whether no table of base units for each currency could look like this."""
        telling = "USD" in self.levels and bool({"JPY", "GBP"} & set(self.levels))
        return self.named or (telling and len(self.levels) >= _ENOUGH_COLUMNS)

    @property
    def may_be_inverse(self) -> bool:
        """Whether the columns could as well be euros for one unit."""
        if self.named or not all(_is_usual(code, 1 / level) for code, level in self.levels.items()):
            return False
        if (dollar := self.columns.get("USD")) is None:
            return True
        recent = dollar.values[(dollar.dates >= _ABOVE_PARITY) & (dollar.values > 0)]
        return not (len(recent) and np.median(recent) > 1.05)

    def has(self, code: str) -> bool:
        return code == self.unit or code in self.columns

    def rate(self, code: str, base: str) -> Series:
        """Base units for one unit of `code`."""
        quoted = f"units for one {_UNIT_NAMES[self.unit]}"
        for wanted in (code, base):
            if not self.has(wanted):
                raise InputError(
                    f"{self.source} has {quoted}, but no rates for {wanted}, only for "
                    f"{listing(list(self.columns), 40)}. Add a column named {code}{base}."
                )
        legs = [self.columns[one] for one in (base, code) if one != self.unit]
        dates = np.intersect1d(legs[0].dates, legs[-1].dates)
        above, below = (
            np.ones(len(dates)) if one is None else one.values[one.dates.searchsorted(dates)]
            for one in map(self.columns.get, (base, code))
        )
        # A rate that is not above zero stays so, for the checks to find.
        values = np.divide(above, below, out=below.copy(), where=below > 0)
        faults = [(day, f"(column {leg.name}) {text}") for leg in legs for day, text in leg.faults]
        return replace(
            legs[0],
            name=f"{code}{base}",
            dates=dates,
            values=values,
            closes=None,
            currency=None,
            faults=faults,
            layout=f"{legs[0].layout}, {quoted}, {formula(code, base, self.unit)}",
        )


def formula(code: str, base: str, unit: str = "EUR") -> str:
    return f"column {base}" if code == unit else f"{1 if base == unit else base} / {code}"


def euro_table(catalog: Catalog, only_rates: bool) -> EuroTable | None:
    """Return the first file that may be one. Unless for `only_rates`, it holds nothing else."""
    files: dict[str, dict[str, Series]] = {}
    for one in catalog.series:
        if one.named and (one.values > 0).any():
            files.setdefault(one.source, {})[name_key(one.name)] = one
    for source, held in files.items():
        if only_rates and (table := _named_table(source, held)):
            return table
        columns = {name: one for name, one in held.items() if re.fullmatch("[A-Z]{3}", name)}
        if not set(columns) & set(_LEVELS) or (len(columns) < len(held) and not only_rates):
            continue
        levels = {code: float(np.median(s.values[s.values > 0])) for code, s in columns.items()}
        columns.pop("EUR", None)
        known = {code: level for code, level in levels.items() if code in _LEVELS}
        if levels.get("EUR", 1) == 1 and all(_is_usual(*pair) for pair in known.items()):
            return EuroTable(source, columns, known)
    return None


def _named_table(source: str, held: dict[str, Series]) -> EuroTable | None:
    if len(held) > 1 and all(re.fullmatch("EUR[A-Z]{3}", name) for name in held):
        return EuroTable(source, {name[3:]: one for name, one in held.items()}, {}, named=True)
    pounds = {code: held[f"XUDL{n}"] for n, code in _FOR_ONE_POUND.items() if f"XUDL{n}" in held}
    return EuroTable(source, pounds, {}, named=True, unit="GBP") if pounds else None


def _is_usual(code: str, level: float) -> bool:
    return _LEVELS[code][0] <= level <= _LEVELS[code][1]
