"""What the columns and words of a positions file mean. The types' own follow from the registry."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import Literal, get_args, get_origin

from varengine.instruments.position import SIZES, Position
from varengine.instruments.registry import DEFAULT_TYPE, TYPES
from varengine.instruments.terms import Term
from varengine.positions.reader import lexicon
from varengine.tables import words
from varengine.tables.table import Row, trim
from varengine.tables.words import vocabulary

KINDS = tuple(dict.fromkeys(TYPES.values()))
DEFAULT_KIND = TYPES[DEFAULT_TYPE]
TERMS = {
    key: [kind.in_files.terms[key] for kind in KINDS if key in kind.in_files.terms]
    for kind in KINDS
    for key in kind.in_files.terms
}
SIZE_KEYS = (*SIZES, *(key for key, terms in TERMS.items() if any(t.field in SIZES for t in terms)))
# In order of preference. A trade date is not here: it says when a lot was bought, not held.
HEADERS = {
    "ticker": (
        *lexicon.TICKERS,
        *words.TICKER,
        *lexicon.CODES,
        *vocabulary("financialinstrument holding holdings position"),
    ),
    "quantity": vocabulary(
        "quantity qty shares sharesheld numberofshares noofshares numshares sharecount holding "
        "holdings units contracts position netposition netquantity stuck stuckzahl anzahl menge "
        "quantite cantidad quantita aantal quantidade antal ilosc sharesparvalue sharespar "
        "unitsheld sharesquantity quantityheld availunits ownedquantity tradedatequantity"
    ),
    "value": vocabulary(
        "value marketvalue mktvalue mktval mv amount currentvalue positionvalue dollaramount "
        "exposure investment invested marktwert kurswert wert betrag valeur montant valor importe "
        "totalvalue totalmarketvalue markvalue waarde marktwaarde valore controvalore varde wartosc"
    ),
    "weight": vocabulary(
        "weight weights weighting allocation portfolioweight ofnetassets ofportfolio gewicht "
        "gewichtung poids peso"
    ),
    "side": vocabulary(
        "side direction longshort longshortindicator ls buysell bs positiondirection"
    ),
    "pay_receive": vocabulary("payreceive receivepay payrec recpay payerreceiver"),
    "right": vocabulary("optiontype putcall callput cp right"),
    "type": vocabulary(
        "type instrumenttype securitytype assettype assetclass assetcategory anlageklasse"
    ),
    "currency": (*lexicon.OWN_CURRENCY, *words.CURRENCY),
    "book": vocabulary("book subbook portfolio desk strategy account depot"),
    "date": vocabulary(
        "date asof asofdate positiondate holdingdate holdingsdate valuationdate businessdate "
        "cobdate effectivedate reportdate snapshotdate datum"
    ),
    "sector": vocabulary("sector gicssector industrysector"),
    **{
        key: tuple(dict.fromkeys(word for term in terms for word in term.headers.split()))
        for key, terms in TERMS.items()
    },
    "label": (
        *vocabulary("cusip isin"),
        *lexicon.NAMES,
        *vocabulary("investmentname product produkt produit producto prodotto produto"),
        *vocabulary("bezeichnung libelle nom nombre nome titolo naam omschrijving namn nazwa"),
    ),
}
HEADERS["price"] += vocabulary("closing slotkoers schlusskurs cloture shareprice")
KNOWN = frozenset(word for known in HEADERS.values() for word in known)
TYPE_WORDS = {
    word: name
    for name, kind in TYPES.items()
    for known in (kind.in_files.words, lexicon.TYPE_WORDS)
    for word in known.get(name, "").split()
}
SIDES = {
    **dict.fromkeys(vocabulary("long l buy b bought buytoopen"), 1),
    **dict.fromkeys(vocabulary("short s sell sold sellshort shortsell selltoopen"), -1),
    **dict.fromkeys(lexicon.LONG_WORDS, 1),
    **dict.fromkeys(lexicon.SHORT_WORDS, -1),
    **dict.fromkeys(vocabulary("receive receiver rec receivefixed"), 1),
    **dict.fromkeys(vocabulary("pay payer payfixed"), -1),
}
STATED_SIDES = {
    **SIDES,
    **dict.fromkeys(vocabulary("buytoclose buytocover cover purchase bot bto btc"), 1),
    **dict.fromkeys(vocabulary("selltoclose sale sld sto stc"), -1),
}
"""With the words of trades, which count only in a column that is known to be the side."""
WEAK_SIDE = vocabulary("position positiontype action")
"""These head the side only where the cells are sides."""


def field_of(key: str, term: Term) -> str:
    return term.field or key


def _leaves(annotation: object) -> Iterator[object]:
    if get_origin(annotation) is Literal:
        yield from map(type, get_args(annotation))
    elif parts := get_args(annotation):
        for part in parts:
            yield from _leaves(part)
    else:
        yield annotation


@cache
def takes(kind: type[Position], field: str, what: type) -> bool:
    """Whether the field may hold a float, a date or a str."""
    return any(leaf is what for leaf in _leaves(kind.model_fields[field].annotation))


@cache
def needs_ticker(kind: type[Position]) -> bool:
    return kind.model_fields["ticker"].is_required()


def _plain(header: str) -> str:
    """Symbol for Symbol/ISIN, and Valor for Valor en EUR."""
    first, _, second = map(words.squeeze, header.partition("/"))
    if first in HEADERS["ticker"] and second in (*HEADERS["ticker"], *lexicon.IDENTIFIERS):
        return first
    return re.sub(r" (?:en|em|i|w) (?=[A-Z]{3}$)", " in ", header)


def find_columns(headers: Sequence[str], chosen: Mapping[str, str | None]) -> dict[str, int]:
    """Return each key's column index. 'Holding' is a size beside a ticker, and else a name."""
    return dict(_find_columns(tuple(headers), tuple(chosen.items())))


@lru_cache(maxsize=256)
def _find_columns(
    headers: tuple[str, ...], choices: tuple[tuple[str, str | None], ...]
) -> dict[str, int]:
    chosen = dict(choices)
    free, found = list(map(_plain, headers)), {}
    whole = [words.squeeze(header, True) for header in headers]
    for key, title in chosen.items():
        if title and words.squeeze(title, True) in whole:
            found[key] = whole.index(words.squeeze(title, True))
            free[found[key]] = ""
    for key, known in HEADERS.items():
        if key not in chosen and (index := words.find(free, known)) is not None:
            if key == "value":
                name = words.squeeze(free[index])
                twins = [p for p, header in enumerate(free) if words.squeeze(header) == name]
                # Of values in local and in base currency, only the second add up.
                index = min(twins, key=lambda p: ("local" in whole[p], "base" not in whole[p]))
            found[key], free[index] = index, ""
    return found


def is_header(row: Row, chosen: Mapping[str, str | None], strict: bool = False) -> bool:
    """Unless `strict`, a type or the terms that imply one may stand in for the ticker."""
    titles = [trim(cell) for cell in row]
    found = set(find_columns(titles, chosen))
    if all(words.find(titles, k) is not None for k in (lexicon.LONG_SIZES, lexicon.SHORT_SIZES)):
        found.add("quantity")
    if strict:
        return "ticker" in found and not found.isdisjoint(SIZES)
    implied = any(found >= set(fields) for kind in KINDS for fields in kind.in_files.implied_by)
    return not found.isdisjoint(SIZE_KEYS) and (implied or bool(found & {"ticker", "type"}))


def locate_positions(
    rows: Sequence[Row], chosen: Mapping[str, str | None], strict: bool
) -> int | None:
    headers = (index + 1 for index, row in enumerate(rows[:-1]) if is_header(row, chosen, strict))
    return next(headers, None)
