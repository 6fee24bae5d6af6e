"""Fits a draft's last date, window and proxies to the history that there is."""

from datetime import date

from varengine.base.findings import note
from varengine.market.currency import major_unit
from varengine.market.quotes.fx import exchange_rates
from varengine.market.series import Series, spacing, union_dates
from varengine.positions.portfolio import Portfolio
from varengine.workflows.onboarding import dates, estimates, publishers
from varengine.workflows.onboarding.draft import FEWEST_SOUND_WINDOW, Draft


def fit_history(draft: Draft, book: Portfolio, prices: dict[str, Series]) -> None:
    others, end = fit_end(draft, book, prices), draft.config.dataend
    prices = {ticker: dates.until(one, end) for ticker, one in prices.items()}
    if prices and not (frequency := spacing(union_dates(prices.values()))).daily:
        draft.data["frequency"] = frequency.name
    base = draft.data.get("base_currency")
    codes = {p.currency for p in book.positions} | {s.currency for s in prices.values()}
    foreign = sorted({major_unit(c)[0] for c in codes if c and c.isalpha()} - {base})
    rates = exchange_rates(draft.config, foreign, base, draft.source)[0] if base else {}
    others += [dates.until(one, end) for one in rates.values()]
    draft.window = estimates.window_for(list(prices.values()), others)
    draft.data.pop("proxies", None)
    if short := estimates.short_histories(prices, draft.window):
        draft.data["proxies"] = dict.fromkeys(short, "auto")


def fit_end(draft: Draft, book: Portfolio, prices: dict[str, Series] | None) -> list[Series]:
    """Settle the last date, and return the book's curves and spreads up to it."""
    rates = dates.rate_series(draft.config, book, draft.source)
    known = None if prices is None else prices.values()
    if "dataend" not in draft.data and (last := dates.last_date(book, known, rates)):
        _end_on(draft, *last)
    end = draft.config.dataend
    return [dates.until(one, end) for one in rates]


def fit_without_publishers(draft: Draft, portfolio: Portfolio, prices: dict[str, Series]) -> None:
    """By the prices at hand, and by what the publishers are known to have."""
    written = portfolio.export.written if portfolio.export and portfolio.date_is_open else None
    day = written.readings[0] if written and len(written.readings) == 1 else date.today()
    if "dataend" not in draft.data and (date.today() - day).days > dates.WEEK:
        _end_on(draft, day, "the export's own date")
    prices = {ticker: dates.until(one, draft.config.dataend) for ticker, one in prices.items()}
    draft.window = estimates.window_for(list(prices.values()), [])
    if draft.data.get("spread_file") == publishers.FRED:
        draft.window = min(draft.window, publishers.FRED_WINDOW)
    if short := estimates.short_histories(prices, draft.window):
        draft.data["proxies"] = dict.fromkeys(short, "auto")


def _end_on(draft: Draft, day: date, why: str) -> None:
    draft.data["dataend"] = str(day)
    text = f"The run ends on {day}, {why}. For later files, remove dataend."
    draft.findings.append(note("dataend-set", text))


def say_if_short(draft: Draft) -> None:
    if draft.window < FEWEST_SOUND_WINDOW:
        draft.needed.append(
            f"The prices allow a window of only {draft.window} returns, which says little "
            "about a 99% loss. Give a longer history, and raise window."
        )
