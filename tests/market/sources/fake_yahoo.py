"""A stand-in for Yahoo that sits behind the real yfinance's session."""

import json
from dataclasses import dataclass, field
from urllib.parse import parse_qs, unquote, urlparse

import pandas as pd
import requests
from requests.adapters import BaseAdapter

NOT_FOUND = {"code": "Not Found", "description": "No data found, symbol may be delisted"}


@dataclass
class Listing:
    adjusted: pd.Series
    close: pd.Series | None = None
    currency: str = "USD"
    timezone: str = "America/New_York"
    opens: str = "09:30:00"
    events: dict = field(default_factory=dict)
    open: pd.Series | None = None
    """By default, each day opens at the close before."""

    def stamp(self, day):
        return int(
            (pd.Timestamp(day) + pd.Timedelta(self.opens)).tz_localize(self.timezone).timestamp()
        )

    def chart(self, since):
        """Like Yahoo, it adds today's bar whatever the end asked for."""
        keep = [self.stamp(day) >= since for day in self.adjusted.index]

        def values(series):
            return [None if pd.isna(value) else value for value in series[keep]]

        close = self.adjusted if self.close is None else self.close
        quote = dict.fromkeys(("high", "low", "close"), closes := values(close))
        quote["open"] = values(close.shift() if self.open is None else self.open)
        return {
            "meta": {
                "currency": self.currency,
                "instrumentType": "EQUITY",
                "exchangeTimezoneName": self.timezone,
                "validRanges": ["1d", "max"],
            },
            "timestamp": [self.stamp(day) for day in self.adjusted.index[keep]],
            "indicators": {
                "quote": [quote | {"volume": [1000] * len(closes)}],
                "adjclose": [{"adjclose": values(self.adjusted)}],
            },
            "events": {
                kind: {str(self.stamp(d)): {"date": self.stamp(d), **e} for d, e in dated.items()}
                for kind, dated in self.events.items()
            },
        }


class FakeYahoo(BaseAdapter):
    def __init__(self):
        super().__init__()
        self.listings = {}
        self.failures = []
        """What the next chart requests get instead: a status, a (status, JSON) or an exception."""
        self.searches = None
        """{text: {symbol: name}}. Without it, any search finds every listing."""
        self.requests = []
        self.histories = []

    def send(self, request, **kwargs):
        url = urlparse(request.url)
        self.requests.append(url.path)
        status, body = self._answer(url.path, parse_qs(url.query))
        response = requests.Response()
        response.status_code, response.url, response.request = status, request.url, request
        response._content = (body if isinstance(body, str) else json.dumps(body)).encode()
        return response

    def _answer(self, path, query):
        if "getcrumb" in path:
            return 200, "crumb"
        if "/v7/" in path:
            return 401, {"finance": {"error": {"code": "Unauthorized"}}}
        if "search" in path and self.searches is not None:
            found = self.searches.get(query["q"][0], {})
            return 200, {"quotes": [{"symbol": s, "longname": n} for s, n in found.items()]}
        if "search" in path:
            return 200, {"quotes": [{"symbol": s, "shortname": f"{s} Inc"} for s in self.listings]}
        if "/chart/" not in path:
            return 200, "<html></html>"
        if self.failures:
            failure = self.failures.pop(0)
            if isinstance(failure, Exception):
                raise failure
            return failure if isinstance(failure, tuple) else (failure, "<html>Sorry</html>")
        symbol = unquote(path.rsplit("/", 1)[1])
        if symbol not in self.listings:
            return 404, {"chart": {"result": None, "error": NOT_FOUND}}
        if "period1" in query:
            self.histories.append(symbol)
        since = int(query.get("period1", [0])[0])
        chart = self.listings[symbol].chart(since)
        if not chart["timestamp"]:
            chart = {"meta": chart["meta"], "indicators": {"quote": [{}], "adjclose": [{}]}}
        return 200, {"chart": {"result": [chart], "error": None}}

    def close(self):
        pass
