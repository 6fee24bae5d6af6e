import logging
import traceback
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from tests.market.sources.stand_in import cut_off, status, trickle
from varengine import InputError
from varengine.market.sources import http
from varengine.market.sources.http import FetchError, HttpClient, Request, read_key

URL = "https://fred.stlouisfed.org/graph/fredgraph.csv"
VIX = Request(URL, {"id": "VIXCLS"})


def test_the_mirror_gets_the_host_the_path_and_the_query(stand_in):
    assert HttpClient().get(VIX).body.startswith(b"observation_date,VIXCLS")
    (asked,) = stand_in.log
    assert (asked.host, asked.path) == ("fred.stlouisfed.org", "/graph/fredgraph.csv")
    assert asked.query == {"id": "VIXCLS"}
    assert asked.headers["User-Agent"].startswith("varengine/")


def test_a_mirror_without_a_scheme_is_refused(stand_in, monkeypatch):
    monkeypatch.setenv("VARENGINE_MIRROR", stand_in.url.removeprefix("http://"))
    with pytest.raises(InputError, match="VARENGINE_MIRROR must start with http"):
        HttpClient().get(VIX)


@pytest.mark.parametrize("fault", [status(503), status(429), cut_off])
def test_a_passing_fault_is_retried_after_growing_pauses(stand_in, fault):
    stand_in.fail(fault, times=2)
    assert HttpClient().get(VIX).status == 200
    assert stand_in.waits == [1, 2]


@pytest.mark.parametrize(("code", "attempts"), [(500, 3), (403, 1), (404, 1)])
def test_retries_are_bounded_and_only_where_they_may_help(stand_in, code, attempts):
    stand_in.fail(status(code))
    with pytest.raises(FetchError, match=f"HTTP {code}"):
        HttpClient().get(VIX)
    assert len(stand_in.log) == attempts


def test_retry_after_is_honoured_as_seconds_or_as_a_date(stand_in):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=40), usegmt=True)
    stand_in.fail(status(429, Retry_After="7"), times=1)
    stand_in.fail(status(503, Retry_After=soon), times=1)
    HttpClient().get(VIX)
    assert stand_in.waits[0] == 7
    assert 20 < stand_in.waits[1] <= 40


def test_a_long_retry_after_ends_the_asking_at_once(stand_in):
    stand_in.fail(status(429, Retry_After="86400"), times=1)
    client = HttpClient()
    for _ in range(2):
        with pytest.raises(FetchError, match="wait of 86400 s"):
            client.get(VIX)
    assert (len(stand_in.log), stand_in.waits) == (1, [])


@pytest.mark.parametrize("part", ["head", "body"])
def test_a_server_that_trickles_is_given_up(stand_in, monkeypatch, part):
    monkeypatch.setattr(http, "REQUEST_SECONDS", 0.2)
    stand_in.fail(trickle(part))
    with pytest.raises(FetchError, match=r"no whole reply came within 0\.2 s"):
        HttpClient().get(VIX, retry=False)


def test_a_reply_has_a_size_limit(stand_in, monkeypatch):
    monkeypatch.setattr(http, "MAX_BYTES", 1000)
    with pytest.raises(FetchError, match="larger than"):
        HttpClient().get(VIX)


def test_a_redirect_stays_on_the_mirror_and_takes_no_key_to_another_host(stand_in):
    stand_in.fail(status(302, Location=f"{URL}?id=VIXCLS"), times=1)
    HttpClient().get(Request("https://old.invalid/x", headers={"Authorization": "Token k"}))
    assert ["Authorization" in asked.headers for asked in stand_in.log] == [True, False]
    stand_in.fail(status(302, Location="/graph/fredgraph.csv?id=VIXCLS"))
    with pytest.raises(FetchError, match="circle"):
        HttpClient().get(VIX)


def test_a_key_is_in_no_log_and_no_traceback(stand_in, monkeypatch, caplog):
    secret = "s3cr3t" * 3
    monkeypatch.setenv("FRED_API_KEY", secret)
    request = replace(VIX, params={**VIX.params, "api_key": read_key("FRED_API_KEY")})
    with caplog.at_level(logging.DEBUG):
        reply = HttpClient().get(request)
    assert "api_key=***" in caplog.text
    assert secret not in caplog.text + repr(reply)


def test_a_refused_connection_shows_no_key(monkeypatch):
    secret = "s3cr3t" * 3
    with pytest.raises(FetchError, match="connection failed") as caught:
        HttpClient().get(Request(URL, {"api_key": secret}), retry=False)
    assert secret not in "".join(traceback.format_exception(caught.value))
    assert caught.value.__context__ is None
