"""The publishers on loopback: real HTTP, their layouts, and made-up numbers.

Tests get one from the fixture `stand_in`. Another publisher is added from its own file:

    @serves("data.example.org")
    def example(server: StandIn, asked: Asked) -> Answer: ...

A fault is a function that turns the right answer into a wrong one: `stand_in.fail(cut_off)`.
"""

import json
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

from tests.market.sources.fake_yahoo import FakeYahoo


@dataclass(frozen=True)
class Asked:
    host: str
    path: str
    query: dict[str, str]
    headers: dict[str, str]


@dataclass(frozen=True)
class Answer:
    body: bytes | str = b""
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)
    framed: bool = True
    """Whether Content-Length is sent."""
    trickle: str = ""
    """The part, "head" or "body", that comes a byte at a time and never ends."""


PUBLISHERS: dict[str, Callable[["StandIn", Asked], Answer]] = {}


def serves(*hosts):
    def register(function):
        PUBLISHERS.update(dict.fromkeys(hosts, function))
        return function

    return register


class StandIn:
    def __init__(self):
        self.log: list[Asked] = []
        self.waits: list[float] = []
        self.first, self.last = date(2021, 1, 4), date.today() - timedelta(1)
        """The dates that are published."""
        self.revision = 0.0
        """Added to every number."""
        self._faults = []
        self._closed = threading.Event()

    def fail(self, fault, times=10**9, when=lambda asked: True):
        self._faults.append([fault, times, when])

    def mend(self):
        self._faults.clear()

    def values(self, name, level, step=0.02):
        """A series on weekdays that wanders about `level`. A date always has the same value."""
        whole = _wander(name)[pd.Timestamp(self.first) : pd.Timestamp(self.last)]
        return level + step * whole + self.revision

    def answer(self, asked):
        self.log.append(asked)
        publisher = PUBLISHERS.get(asked.host)
        answer = _in_bytes(publisher(self, asked) if publisher else Answer("No such host", 404))
        for entry in self._faults:
            fault, times, when = entry
            if times and when(asked):
                entry[1] -= 1
                return _in_bytes(fault(answer))
        return answer

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.stand_in = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._closed.set()
        self._server.shutdown()
        self._server.server_close()


def _in_bytes(answer):
    return replace(answer, body=answer.body.encode()) if isinstance(answer.body, str) else answer


@cache
def _wander(name):
    days = np.arange("1990-01-01", f"{date.today().year + 2}-01-01", dtype="datetime64[D]")
    days = days[np.is_busday(days)]
    shocks = np.random.default_rng(zlib.crc32(name.encode())).standard_normal(len(days))
    return pd.Series(shocks, pd.DatetimeIndex(days)).ewm(alpha=0.02, adjust=True).mean() / 0.02


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        stand_in, url = self.server.stand_in, urlsplit(self.path)
        host, _, path = url.path[1:].partition("/")
        query = dict(parse_qsl(url.query, keep_blank_values=True))
        answer = stand_in.answer(Asked(host, f"/{path}", query, dict(self.headers)))
        length = {"Content-Length": str(len(answer.body))} if answer.framed else {}
        with suppress(OSError):
            self.send_response(answer.status)
            for name, value in (length | answer.headers).items():
                self.send_header(name, value)
            self.flush_headers() if answer.trickle == "head" else self.end_headers()
            while answer.trickle and not stand_in._closed.wait(0.01):
                self.wfile.write(b"x")
            self.wfile.write(answer.body)

    def log_message(self, *args):
        pass


def error_page(answer):
    return Answer("<!DOCTYPE html>\n<html><body>Down for maintenance</body></html>\n")


def empty(answer):
    return Answer()


def cut_off(answer):
    body = answer.body
    return Answer(body[: len(body) // 2], headers={"Content-Length": str(len(body))})


def cut_off_unframed(answer):
    """Within the last number, so that what is left still reads."""
    return Answer(answer.body.rstrip()[:-1], framed=False)


def cut_at_a_line(answer):
    lines = answer.body.splitlines(keepends=True)
    return Answer(b"".join(lines[: len(lines) // 2]), framed=False)


def other_layout(answer):
    return Answer("when,what,how much\n2024-01-02,yield,4.1\n")


def status(code, **headers):
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    return lambda answer: Answer("Sorry", code, named)


def trickle(part):
    return lambda answer: Answer(framed=False, trickle=part)


BAD_REPLIES = [error_page, empty, cut_off, cut_off_unframed, cut_at_a_line, other_layout]

PAR = {"1 Mo": 3.6, "3 Mo": 3.65, "6 Mo": 3.7, "1 Yr": 3.75, "2 Yr": 3.8, "5 Yr": 3.95}
PAR |= {"7 Yr": 4.05, "10 Yr": 4.2, "20 Yr": 4.5, "30 Yr": 4.6}
REAL = {"5 YR": 1.5, "7 YR": 1.65, "10 YR": 1.8, "20 YR": 2.1, "30 YR": 2.3}
FRED = {"BAMLC0A0CM": 1.1, "BAMLH0A0HYM2": 3.9, "BAMLC0A1CAAA": 0.5, "BAMLC0A2CAA": 0.65}
FRED |= {"BAMLC0A3CA": 0.9, "BAMLC0A4CBBB": 1.4, "BAMLH0A1HYBB": 2.5, "BAMLH0A2HYB": 4.0}
FRED |= {"BAMLH0A3HYC": 9.0, "BAA10Y": 1.9, "VIXCLS": 19.0, "VXVCLS": 21.0}
FRED_KEY = "0123456789abcdef0123456789abcdef"


def treasury_curve(server, real=False):
    """Dates x tenors, in percent."""
    common = server.values("real" if real else "par", 0.0, 0.05)
    levels = REAL if real else PAR
    own = {name: server.values(name, level, 0.005) for name, level in levels.items()}
    return (pd.DataFrame(own).add(common - server.revision, axis=0)).round(2)


@serves("home.treasury.gov")
def _treasury(server, asked):
    table = treasury_curve(server, "real" in asked.query["type"])
    table = table[table.index.year == int(asked.query["field_tdr_date_value"])][::-1]
    header = ",".join(["Date", *(f'"{name}"' for name in table)])
    rows = table.to_csv(header=False, date_format="%m/%d/%Y", float_format="%.2f")
    return Answer(f"{header}\n{rows}")


def fred_series(server, name):
    """In percent."""
    return server.values(name, FRED[name], FRED[name] / 60).round(2)


@serves("fred.stlouisfed.org")
def _fred_csv(server, asked):
    if (name := asked.query["id"]) not in FRED:
        return Answer("<html>Page not found</html>", 404)
    values = fred_series(server, name)[asked.query.get("cosd") :]
    return Answer(f"observation_date,{name}\n{values.to_csv(header=False, float_format='%.2f')}")


@serves("api.stlouisfed.org")
def _fred_api(server, asked):
    def refusal(text):
        return Answer(json.dumps({"error_code": 400, "error_message": f"Bad Request. {text}"}), 400)

    if asked.query.get("api_key") != FRED_KEY:
        return refusal("The value for variable api_key is not registered.")
    if (name := asked.query["series_id"]) not in FRED:
        return refusal("The series does not exist.")
    values = fred_series(server, name)[asked.query.get("observation_start") :]
    rows = [{"date": str(day.date()), "value": f"{value:.2f}"} for day, value in values.items()]
    return Answer(json.dumps({"count": len(rows), "offset": 0, "observations": rows}))


def serve_yahoo(monkeypatch, listings):
    """Answer yfinance's own session with these `fake_yahoo.Listing`s, for one test."""
    fake = FakeYahoo()
    fake.listings = listings

    def answer(server, asked):
        code, body = fake._answer(asked.path, {key: [text] for key, text in asked.query.items()})
        return Answer(body if isinstance(body, str) else json.dumps(body), code)

    for host in ("fc", "guce", "consent", "query1.finance", "query2.finance"):
        monkeypatch.setitem(PUBLISHERS, f"{host}.yahoo.com", answer)
    return fake
