"""The only module that touches yfinance."""

import calendar
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import yfinance
from yfinance import exceptions
from yfinance.data import YfData

from varengine.base.text import shorten
from varengine.market.sources.cache import Cache, Download, locked_cache
from varengine.market.sources.http import mirrored, retry_after
from varengine.market.sources.offline import is_offline
from varengine.market.sources.yahoo.bars import COLUMNS, as_download

TIMEOUT = 10
"""In seconds, for each request."""
HOSTS = ("query1.finance.yahoo.com", "query2.finance.yahoo.com", "fc.yahoo.com")
"""Those that yfinance usually asks. Where Yahoo wants consent to cookies, it asks more."""
_CHART = "https://query2.finance.yahoo.com/v8/finance/chart/"
_SYMBOL = re.compile(r"[\w^][\w^=.&-]*", re.ASCII)
ISIN = re.compile(r"[A-Z]{2}[0-9A-Z]{9}\d")
_NO_DATA = re.compile(r"No data found|Data doesn't exist|Invalid ISIN")
_asked_waits: list[float] = []


class UnknownSymbolError(Exception):
    """Yahoo answered that it has no such prices."""


class OutageError(Exception):
    """Yahoo gave no usable answer; asking again may help."""


@contextmanager
def session() -> Iterator[Cache]:
    """Hold Yahoo's cache, and make yfinance raise its errors and keep its databases there."""
    with locked_cache("yahoo", COLUMNS) as cache:
        for database in cache.folder.glob("*.db"):
            try:
                with closing(sqlite3.connect(database)) as connection:
                    connection.execute("PRAGMA quick_check")
            except sqlite3.DatabaseError:
                database.unlink()
        yfinance.set_tz_cache_location(str(cache.folder))
        debug = yfinance.config.debug
        hidden, debug.hide_exceptions = debug.hide_exceptions, False
        try:
            with _through_mirror():
                yield cache
        finally:
            debug.hide_exceptions = hidden


@contextmanager
def _through_mirror() -> Iterator[None]:
    """Send yfinance's requests where ours go, and note any Retry-After, which it ignores."""
    own = YfData()._session
    send = own.request

    def request(method: str, url: str, *args: Any, **kwargs: Any) -> Any:
        if is_offline():
            raise OutageError("this run is offline")
        response = send(method, mirrored(url), *args, **kwargs)
        _asked_waits.append(retry_after(response.headers))
        return response

    # A bad mirror must fail here, since yfinance would swallow the error.
    mirrored(_CHART)
    own.request = request
    try:
        yield
    finally:
        del own.request


def asked_wait() -> float:
    """Return the longest Retry-After, in seconds, that the last `fetch` met."""
    return max(_asked_waits, default=0.0)


def fetch(symbol: str, start: date) -> Download:
    """Everything from `start` on, with today: the prices are restated for a split of today too."""
    if not _SYMBOL.fullmatch(symbol):
        raise UnknownSymbolError
    _asked_waits.clear()
    # yfinance remembers answers, failures among them, and would replay one on a retry.
    YfData.cache_get.cache_clear()
    listing = None
    try:
        ticker = yfinance.Ticker(symbol)
        if ISIN.fullmatch(symbol.upper()):
            # yfinance has taken Yahoo's first hit, in whatever currency.
            listing = ticker.ticker
        bars = ticker.history(
            start=str(start),
            # The end is exclusive, and the exchange's date can be ahead of ours.
            end=str(date.today() + timedelta(2)),
            interval="1d",
            auto_adjust=False,
            actions=True,
            keepna=True,
            repair=False,
            timeout=TIMEOUT,
        )
        if not len(bars) or bars["Adj Close"].isna().all():
            raise ValueError("every price is blank")
        currency = ticker.history_metadata["currency"]
        paid = bars["Dividends"] + bars.get("Capital Gains", 0.0)
        bars = bars.assign(Dividends=paid)[COLUMNS].astype(float)
    except exceptions.YFRateLimitError:
        raise OutageError("too many requests") from None
    # A bad answer can surface from yfinance as almost any exception.
    except Exception as error:
        if _is_unknown(listing or symbol, start, error):
            raise UnknownSymbolError from None
        raise OutageError(shorten(f"{type(error).__name__}: {error}", 120)) from None
    return replace(as_download(bars, currency, start), listing=listing)


def _is_unknown(symbol: str, start: date, error: Exception) -> bool:
    """yfinance says "possibly delisted" of outages too, so Yahoo's own answer decides."""
    if _NO_DATA.search(str(error)):
        return True
    answered = getattr(getattr(error, "response", None), "status_code", 0) >= 400
    if not answered and not isinstance(error, exceptions.YFTickerMissingError):
        return False

    def ask(**span: int | str) -> Any:
        url, params = _CHART + symbol.upper(), {**span, "interval": "1d"}
        return YfData().cache_get(url=url, params=params, timeout=TIMEOUT)

    try:
        answer = ask(range="1d")
        if answer.status_code != 200:
            return bool(answer.status_code == 404)
        # A removed symbol can keep its description, and so its time zone, with no bars.
        answer = ask(period1=calendar.timegm(start.timetuple()), period2=int(time.time()))
        chart = answer.json()["chart"]["result"][0]
        return "meta" in chart and not chart.get("timestamp")
    except Exception:
        return False


def search(text: str) -> dict[str, str]:
    """Symbols and their names."""
    YfData.cache_get.cache_clear()
    try:
        quotes = yfinance.Search(text, max_results=12, news_count=0, timeout=TIMEOUT).quotes
    except Exception as error:
        raise OutageError(type(error).__name__) from None
    return {q["symbol"]: q.get("longname") or q.get("shortname") or "" for q in quotes}
