"""From Yahoo's daily bars to a series, with the faults that such bars are known to have."""

from datetime import date

import numpy as np
import pandas as pd

from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing
from varengine.market.series import Origin, Series, in_date_order
from varengine.market.sources import cache
from varengine.market.sources.cache import Download

SOURCE = "Yahoo Finance"
COLUMNS = ["Adj Close", "Open", "Close", "Dividends", "Stock Splits"]
"""Of an unfinished day, only the open and the split are final."""
_WRONG_UNIT = 20
"""A dividend in another currency is off by less than this, and one in the wrong unit by more."""


def as_download(bars: pd.DataFrame, currency: str | None, start: date) -> Download:
    """A split that is only announced is left out, since no price is restated for it."""
    stamps = pd.DatetimeIndex(bars.index)
    timezone = str(stamps.tz)
    bars = bars.set_axis(stamps.tz_localize(None).normalize())
    begun = bars[bars.index <= pd.Timestamp(cache.today_at(timezone))]
    return Download(begun, currency, timezone, start, cache.first_unfinished_day(timezone))


def as_series(symbol: str, download: Download) -> tuple[Series, list[Finding]]:
    """The finished days, and notes on what was changed."""
    bars, findings = _restated(symbol, download)
    if symbol.upper().endswith("=X"):
        bars, late = _on_time(symbol, bars, download.before)
        findings += late
    splits = bars["Stock Splits"][bars["Stock Splits"] > 0]
    bars = bars[bars.index < pd.Timestamp(download.before)]
    series = Series(
        name=symbol,
        source=SOURCE,
        dates=bars.index.to_numpy().astype("datetime64[D]"),
        values=bars["Adj Close"].to_numpy(),
        closes=bars["Close"].to_numpy(),
        splits=dict(zip(pd.DatetimeIndex(splits.index).date, splits.tolist(), strict=True)),
        lists_splits=True,
        currency=download.currency,
        layout="daily bars, column Adj Close",
        origin=Origin(SOURCE, download.fetched, keeps_holidays=False),
    )
    return in_date_order([series])[0], findings


def _restated(symbol: str, download: Download) -> tuple[pd.DataFrame, list[Finding]]:
    """Yahoo can list today's split before it has restated the history. Today's price tells."""
    bars, findings = download.table.copy(), []
    days = pd.DatetimeIndex(bars.index)
    for row in np.flatnonzero((bars["Stock Splits"] > 0) & (days.date >= download.before)).tolist():
        split, closes = bars["Stock Splits"].iloc[row], bars["Close"].to_numpy()
        earlier = closes[:row][closes[:row] > 0]
        if len(earlier) and closes[row] > 0 and max(split, 1 / split) >= 1.25:
            fall = np.log(earlier[-1] / closes[row])
            if abs(fall - np.log(split)) < abs(fall):
                bars.loc[days < days[row], ["Open", "Close", "Adj Close"]] /= split
                findings.append(
                    note(
                        "split-restated",
                        f"{SOURCE} has not yet restated {symbol} for its split of "
                        f"{days[row].date()}, so the earlier prices are divided by {split:g}.",
                    )
                )
    return bars, findings


def _on_time(symbol: str, bars: pd.DataFrame, before: date) -> tuple[pd.DataFrame, list[Finding]]:
    """A rate whose close repeats its open is a day late. The next open is the day's real end."""
    days = pd.DatetimeIndex(bars.index)
    opens, closes = (bars[name].where(bars[name] > 0) for name in ("Open", "Close"))
    following = opens.shift(-1).where(days.to_series().diff(-1).dt.days >= -4)
    within, between = (closes - opens).abs(), (following - closes).abs()
    # The repeat can be a few ticks off, which shows only over a stretch of days.
    usual = pd.DataFrame({"within": within, "between": between})
    usual = usual.rolling(21, center=True, min_periods=5).median()
    stretch = usual["within"] < 0.2 * usual["between"]
    late = ((within <= 1e-7 * closes) | stretch) & closes.notna() & (days.date < before)
    moved = late & (between > 0)
    if not moved.any():
        return bars, []
    text = (
        f"{SOURCE}'s close of {symbol} repeats the open on {moved.sum():,} of its dates, which "
        "makes it a day late. The next day's open is used there."
    )
    if len(left := days[late & stretch & following.isna()]):
        text += f" There is none after {left[-1].date()}, so that rate is still a day late."
    real = closes.mask(moved, following).fillna(bars["Close"])
    return bars.assign(**{"Close": real, "Adj Close": bars["Adj Close"].mask(moved, real)}), [
        note("late-fx-close", text)
    ]


def dividend_doubts(
    symbol: str, download: Download, start: date, end: date | None
) -> list[Finding]:
    """A dividend multiplies every earlier Adj Close by 1 - dividend / the close before it."""
    bars = download.finished.sort_index().loc[pd.Timestamp(start) : end and pd.Timestamp(end)]
    if (bars["Dividends"].iloc[1:] > 0).any() and bars["Adj Close"].equals(bars["Close"]):
        text = f"{SOURCE} lists dividends for {symbol}, but did not adjust its prices."
        return [warning("unadjusted-dividends", text)]
    priced = (bars["Close"] > 0) & (bars["Adj Close"] > 0)
    paid = bars["Dividends"].cumsum()[priced].diff()
    closes = bars["Close"][priced]
    factor = bars["Adj Close"][priced] / closes
    steps = 1 - factor.shift() / factor
    # yfinance puts the dividend of an absent day on the row before.
    steps = steps.mask(steps.abs() < steps.shift(-1).abs() / _WRONG_UNIT, steps.shift(-1))
    due = paid > 0
    listed, applied = (paid / closes.shift())[due], steps[due]
    fall = (1 - closes / closes.shift())[due]
    differ = (applied > _WRONG_UNIT * listed) | (applied < listed / _WRONG_UNIT)
    # Where the dividend itself is in the wrong unit, the adjustment agrees with it.
    unfelt = (applied > 0.1) & (fall < applied / 3)
    tiny = listed < np.minimum(listed.shift(), listed.shift(-1).fillna(np.inf)) / (
        2.5 * _WRONG_UNIT
    )
    wrong = (differ & (np.maximum(applied, listed) > 1e-4)) | unfelt | tiny
    found = [
        f"{day.date()} (a dividend of {100 * listed[day]:.3g}% of the price, an adjustment of "
        f"{100 * applied[day]:.3g}%, and a move in the close of {-fall[day]:+.1%})"
        for day in listed.index[wrong][::-1]
    ]
    text = (
        f"{SOURCE}'s dividend adjustment of {symbol} looks wrong on {listing(found, 3)}, as "
        "when pence are taken for pounds, or the reverse. The adjusted return is used as it "
        "is. If it is wrong, use a price file."
    )
    return [warning("dividend-adjustment", text)] if found else []
