"""Settles `credit` for a book, and says where a corporate index fits its bonds badly."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from varengine.base.errors import InputError, VarEngineError
from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing, plural
from varengine.book.book import Book
from varengine.book.credit import is_credit, may_take_credit, own_level, series_in_reach
from varengine.config.market import MarketConfig
from varengine.config.sources import FRED
from varengine.instruments.position import Position
from varengine.instruments.rates.credit import Credit
from varengine.instruments.rates.debt import Debt
from varengine.market.factors import KINDS, Need
from varengine.market.quotes.spreads import credit_series, read_spread
from varengine.market.sources.source import MarketSources

_FAR_WIDER = 3.0, 0.03
"""Both this many times its index and this far above it, a spread is the issuer's; a judgement."""
_LEAST_DISCOUNT = 0.025
"""Of its value: a quarter's interest at 10%. Files leave accrued interest that much in doubt, which
makes the spread of a sound bond look wide shortly before it matures."""
_OVERSTATED = "A corporate index overstates the spread risk of"
_POOR_FITS = {
    "loan": f"{_OVERSTATED} loans",
    "securitised": f"{_OVERSTATED} CLOs and other securitised debt, the more so as a floater with "
    "no spread_duration is taken to last until its legal maturity",
    "municipal": f"{_OVERSTATED} municipal bonds",
    "emerging": "No corporate index fits emerging-market bonds, whose risk may be higher or lower",
}


def credit_suits(
    config: MarketConfig, positions: Sequence[Position], source: MarketSources
) -> bool:
    """Tell whether `credit: auto` knows a column of spread_file, and any position could take it."""
    try:
        return any(map(may_take_credit, positions)) and bool(credit_series(config, source))
    except VarEngineError:
        return False


def series_for(
    config: MarketConfig, positions: Sequence[Position], source: MarketSources
) -> dict[str, str]:
    """Return the column for each grade and rating under `credit`, if any position could take it."""
    if not config.credit or not any(map(may_take_credit, positions)):
        return {}
    if not config.spread_file:
        raise InputError(f"{config.origin}: credit needs a spread_file. Set one, or remove credit.")
    if not (series := credit_series(config, source)):
        raise InputError(
            f"{config.origin}: credit is auto, but no column of {config.spread_file} is named for "
            "a grade or a rating, as IG_OAS, HY_OAS and BBB are. Name them, as in "
            '"credit": {"investment_grade": "COLUMN", "high_yield": "COLUMN"}.'
        )
    if config.spread_file == FRED:
        # Each series costs a request, and may fail.
        series = series_in_reach(positions, series)
    for name, column in series.items() if isinstance(config.credit, dict) else ():
        read_spread(config, column, source, f"credit.{name}")
    return series


def credit_findings(book: Book, row: int, series: Mapping[str, str]) -> Iterator[Finding]:
    """Yield what `credit` did with the holdings of a row, and what its indices leave out."""
    if not series:
        return
    held, market = book.hold(np.array([row])), book.market
    sizes = np.abs(held.exposures[0])
    slopes = held.by_position(lambda batch: batch.slope("spread"))[0] * KINDS["spread"].bump
    credits = {i: p for i, p in enumerate(held.positions) if isinstance(p, Credit) and sizes[i]}
    indexed = {i: p for i, p in credits.items() if p.spread_series in series.values()}

    def described(chosen: Sequence[int]) -> str:
        names = [credits[i].label for i in sorted(chosen, key=lambda i: -sizes[i])]
        share = sizes[chosen].sum() / sizes.sum()
        return f"{listing(names, 5)} ({sizes[chosen].sum():,.0f}, or {share:.1%} of the gross)"

    columns = [p.spread_series or "" for p in indexed.values()]
    if columns:
        counts = [f"{name} for {plural(columns.count(name), 'position')}" for name in set(columns)]
        yield note("credit-series", f"Spreads move with {listing(sorted(counts), 9)}.")
    levels = {name: market.levels[row, market.columns(Need("spread", name))[0]] for name in columns}
    years = {i: abs(slopes[i]) / KINDS["spread"].bump / sizes[i] for i in indexed}
    wide = [i for i, p in indexed.items() if _far_wider(p, levels[p.spread_series or ""], years[i])]
    if wide:
        yield warning(
            "far-wider-than-index",
            f"The spread of {described(wide)} is far wider than its index. Its issuer's own risk, "
            "of default above all, is left out.",
        )
    for issuer, text in _POOR_FITS.items():
        if own := [i for i, p in indexed.items() if isinstance(p, Debt) and p.issuer == issuer]:
            yield warning(
                f"index-for-{issuer}",
                f"{text}: {described(own)}, with {abs(slopes[own].sum()):,.0f} for each basis "
                "point. If spread_file has a series that fits, name it as their spread.",
            )
    left = {i: p for i, p in credits.items() if may_take_credit(p)}
    if lacking := [i for i, p in left.items() if is_credit(p)]:
        yield warning(
            "credit-without-series",
            f"credit has no series for the rating or grade of {described(lacking)}, whose credit "
            "risk is left out. Give it both investment_grade and high_yield.",
        )
    unknown = (i for i, p in left.items() if isinstance(p, Debt) and not p.at_value)
    if blind := [i for i in unknown if i not in lacking and own_level(left[i]) is None]:
        yield warning(
            "credit-unknown",
            f"With no price, rating or issuer, {described(blind)} is taken for a government's "
            "debt, and follows no spread. Give one of the three.",
        )


def _far_wider(position: Credit, index: float, spread_duration: float) -> bool:
    own = own_level(position) or 0.0
    wide = own > max(_FAR_WIDER[0] * index, index + _FAR_WIDER[1])
    return wide and (own - index) * spread_duration > _LEAST_DISCOUNT
