"""Gives futures, and options on them, the terms that their exchange specifies, and says so."""

from collections.abc import Iterator, Sequence
from math import isclose

from varengine.base.arrays import FloatArray
from varengine.base.findings import Finding, critical, note, warning
from varengine.base.text import listing, name_key
from varengine.config.market import MarketConfig
from varengine.instruments.future_specs import SPECS, FutureSpec, spec_of
from varengine.instruments.position import Priced
from varengine.market.currency import major_unit
from varengine.market.factors import Conventions
from varengine.market.market import Market

_CENTS = "USX"
_OTHER_UNIT = 10.0
"""A price this many times off the usual one is nearer to a unit that is 100 times off."""


def specified_terms(
    position: Priced, multiplier: float | None, config: MarketConfig
) -> dict[str, object]:
    """Return the fields that a position in a future leaves to its exchange."""
    ticker, spec = position.ticker, spec_of(position.ticker)
    if spec is None or position.quantity is None:
        return {}
    named = {name_key(name): code for name, code in config.currencies.items()}
    currency = position.currency or named.get(name_key(ticker))
    terms: dict[str, object] = {}
    confirmed = multiplier == spec.multiplier and config.base_currency not in (None, spec.currency)
    if not currency and (multiplier is None or confirmed):
        terms["currency"] = spec.currency
    if multiplier is None:
        terms["multiplier"] = spec.multiplier
        # Prices that are labelled as cents, as Yahoo's are, get converted to dollars.
        if spec.in_cents and (currency == _CENTS or not config.use_history):
            terms = {"multiplier": 100 * spec.multiplier, "currency": _CENTS}
    return terms


def _counted(positions: Sequence[Priced]) -> Iterator[tuple[int, Priced, FutureSpec]]:
    for index, position in enumerate(positions):
        if position.quantity and not position.follows_stock and (spec := spec_of(position.ticker)):
            yield index, position, spec


def _per_point(position: Priced, conventions: Conventions) -> float:
    return position.contract_size * major_unit(position.currency_in(conventions) or "")[1]


def specification_notes(positions: Sequence[Priced], conventions: Conventions) -> Iterator[Finding]:
    """Yield a note on the multiplier of each well-known future, beside its exchange's."""
    said = []
    for _, position, spec in _counted(positions):
        own, step = _per_point(position, conventions), "cent" if spec.in_cents else "point"
        text = f"{spec.multiplier:,.10g} {spec.currency} a {step} ({spec.exchange}'s {spec.root})"
        if not isclose(own, spec.multiplier):
            text = f"the stated {own:,.10g}, and not {text}"
        said.append(f"{position.ticker} has {text}")
    if said:
        yield note("contract-size", f"Multipliers: {listing(list(dict.fromkeys(said)), 20)}.")


def specification_warnings(
    positions: Sequence[Priced], spots: FloatArray, market: Market
) -> Iterator[Finding]:
    """Yield warnings of a wrong unit or series. `spots` has each position's price."""
    conventions, config = market.conventions, market.conventions.config
    columns = market.named("price")
    for index, position, spec in _counted(positions):
        worth = _per_point(position, conventions) * spots[index]
        usual = spec.multiplier * (spec.usual_price or 0.0)
        if usual and not 1 / _OTHER_UNIT < worth / usual < _OTHER_UNIT:
            yield warning(
                "contract-unit",
                f"One {position.ticker} future comes to {worth:,.0f} {spec.currency} at a price "
                f"of {spots[index]:.6g}, where about {usual:,.0f} is usual. {spec.exchange} quotes "
                f"it in {'cents' if spec.in_cents else 'dollars'}: give the multiplier that fits "
                "the unit of your prices.",
            )
        downloaded = not config.use_history and columns[position.ticker] in market.quoted
        if downloaded and position.ticker.upper() in SPECS:
            yield critical(
                "contract-ticker",
                f"The prices that were fetched for {position.ticker} are probably a company's. "
                f"Yahoo calls the future {spec.root}=F.",
            )
