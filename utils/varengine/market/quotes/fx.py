"""Finds the exchange rates that a book needs."""

import re
from dataclasses import replace

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import name_key
from varengine.config.market import MarketConfig
from varengine.market.currency import currency_of_unit, major_unit
from varengine.market.factors import Need
from varengine.market.files.euro_rates import EuroTable, euro_table, formula
from varengine.market.quality.fx_levels import upside_down_level
from varengine.market.series import Catalog, Series
from varengine.market.sources.source import MarketSources

# FRED's DEXJPUS is yen for one dollar, and DEXUSEU dollars for one euro.
_FRED = {
    "US": "USD", "EU": "EUR", "UK": "GBP", "JP": "JPY", "SZ": "CHF", "CA": "CAD", "AL": "AUD",
    "NZ": "NZD", "CH": "CNY", "HK": "HKD", "SI": "SGD", "KO": "KRW", "IN": "INR", "TA": "TWD",
    "SD": "SEK", "NO": "NOK", "DN": "DKK", "MX": "MXN", "BZ": "BRL", "SF": "ZAR", "TH": "THB",
}  # fmt: skip


def exchange_rates(
    config: MarketConfig, foreign: list[str], base: str, source: MarketSources
) -> tuple[dict[str, Series], list[Finding]]:
    """Return the series of base units for one unit of each foreign currency, and the findings."""
    chosen = {major_unit(code)[0]: column for code, column in config.fx.items()}
    findings = [
        warning(
            "fx-unused",
            f"{config.origin}: fx names {code}, but no position is known to be in {code}, so "
            f"nothing is converted from it. If one is, give it a currency.",
        )
        for code in chosen
        if code not in (*foreign, base)
    ]
    if not foreign:
        return {}, findings
    catalog = _catalog(config, foreign, base, chosen, source)
    rates, table = {}, euro_table(catalog, only_rates=bool(config.fx_file))
    for code in foreign:
        if table and (code in chosen or not _named(catalog, code, base)):
            crossed, doubts = _through_euro(config, table, code, base, chosen.get(code))
            findings += doubts
            if crossed:
                rates[code] = crossed
                continue
        rate = rates[code] = _find(config, catalog, code, base, chosen.get(code), len(foreign) == 1)
        pair = _pair(rate.name)
        if pair == (base, code):
            rates[code] = _inverted(rate)
            if code in chosen:
                findings.append(
                    warning(
                        "fx-inverted",
                        f"{rate.source}: by its name, {rate.name} is {code} for one {base}, so its "
                        f"inverse is used. If it is {base} for one {code}, name it {code}{base}.",
                    )
                )
        elif pair not in (None, (code, base)):
            raise InputError(
                f"{rate.source}: by its name, {rate.name} is not the rate of {code} in {base}. "
                f"Give that rate, named {code}{base}."
            )
        if level := upside_down_level(rates[code], code, base):
            doubt = f"{rate.source}: {rate.name} would make one {code} about {level:.4g} {base}"
            if pair is None:
                rates[code] = _inverted(rate)
                findings.append(
                    warning(
                        "fx-upside-down",
                        f"{doubt}, so it is taken to be upside down, and its inverse is used. To "
                        f"settle it, name it {base}{code}, or {code}{base} if it is right as it "
                        f"is.",
                    )
                )
                continue
            doubt += f", so it looks upside down. If it is, name it {pair[1]}{pair[0]}."
            if not 1 / 3 < level < 3:
                raise InputError(doubt)
            findings.append(warning("fx-looks-upside-down", doubt))
    return rates, [*findings, *catalog.findings]


def _catalog(
    config: MarketConfig,
    foreign: list[str],
    base: str,
    chosen: dict[str, str],
    source: MarketSources,
) -> Catalog:
    """A source that gives only what it is asked for may have a pair the other way round."""

    def ask(pairs: list[str]) -> Catalog:
        needs = [Need("fx", pair) for pair in pairs]
        return source.levels(config, needs, "fx_file", "exchange rates")

    catalog = ask([chosen.get(code, f"{code}{base}=X") for code in foreign])
    missing = [code for code in foreign if code not in chosen and not _named(catalog, code, base)]
    if not (missing and catalog.advice):
        return catalog
    more = ask([f"{base}{code}=X" for code in missing])
    return replace(
        catalog,
        series=catalog.series + more.series,
        findings=catalog.findings + more.findings,
    )


def _inverted(rate: Series) -> Series:
    closes = None if rate.closes is None else _inverse(rate.closes)
    layout = f"{rate.layout}, inverted"
    return replace(rate, values=_inverse(rate.values), closes=closes, layout=layout)


def _inverse(rates: FloatArray) -> FloatArray:
    """Damage is left in place, so that the checks name it."""
    inverse: FloatArray = np.divide(1, rates, out=rates.copy(), where=rates > 0)
    return inverse


def _through_euro(
    config: MarketConfig, table: EuroTable, code: str, base: str, column: str | None
) -> tuple[Series | None, list[Finding]]:
    """The rate from a table of units for one euro, if it is one, and the findings."""
    named = name_key(column or code)
    if (column and named not in table.columns) or not (table.is_certain or table.has(base)):
        return None, []
    rename = f"name the column EUR{named} if it is {named} for one euro, or else {named}EUR"
    if base == "EUR" and table.may_be_inverse:
        doubt = (
            f"{table.source}: {named} is used as euros for one {code}, but could be the inverse, "
            f"as in the ECB's tables. To settle it, {rename}."
        )
        return None, [warning("fx-may-be-inverse", doubt)] if column else []
    if named not in (code, base) and table.has(code):
        raise InputError(
            f"{config.origin}: fx names {named} for {code}, but in {table.source} that is {named} "
            f"for one euro. Remove {code} from fx, and its rate in {base} is worked out."
        )
    # A currency that the table lacks may follow another, as CNH follows CNY.
    followed = code if named == base else named
    rate = table.rate(followed, base)
    doubt = (
        f"{table.source}: by their levels, the columns are units for one euro, as the ECB's are, "
        f"so one {code} in {base} is {formula(followed, base)}. To settle it, name each column "
        "for its pair, such as EURUSD for dollars to the euro."
    )
    sure = table.is_certain or (code == "EUR" and column)
    return rate, [] if sure and followed == code else [warning("fx-through-euro", doubt)]


def _named(catalog: Catalog, code: str, base: str) -> list[Series]:
    pairs = ((code, base), (base, code))
    return [series for pair in pairs for series in catalog.series if _pair(series.name) == pair]


def _find(
    config: MarketConfig, catalog: Catalog, code: str, base: str, column: str | None, alone: bool
) -> Series:
    named = [] if column else _named(catalog, code, base)
    wanted = column or f"{code}{base}"
    for series in [*named, *catalog.find([wanted], alone and bool(config.fx_file)).values()]:
        return series
    raise InputError(
        f"{config.origin}: the book holds {code}, but {wanted} is not in {catalog.source}. Add the "
        f'rates, and set fx to {{"{code}": "COLUMN"}}, naming the column with {base} for one '
        f"{code}. {catalog.contents}"
    )


def _pair(name: str) -> tuple[str, str] | None:
    """('EUR', 'USD') for dollars to the euro, from EURUSD, EUR/USD, or USD per EUR."""
    fred = re.fullmatch(r"DEX(..)(..)", name.upper())
    if fred and fred[1] in _FRED and fred[2] in _FRED:
        return _FRED[fred[2]], _FRED[fred[1]]
    # Yahoo's JPY=X is short for USDJPY=X.
    text = re.sub(r"^([A-Z]{3})=X", r"USD\1", name.upper())
    for match in re.finditer(r"(?<![A-Z])(?=([A-Z]{3})( PER |[^A-Z]?)([A-Z]{3}))", text):
        if currency_of_unit(match[1]) and currency_of_unit(match[3]):
            return (match[3], match[1]) if match[2] == " PER " else (match[1], match[3])
    return None
