import numpy as np
import pytest

from tests.helpers import reference_file
from tests.market.sources.stand_in import BAD_REPLIES, FRED_KEY, Answer, fred_series
from varengine import InputError, MarketDataError
from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.sources.http import Reply
from varengine.market.sources.publishers.fred import Fred


def ask(name, kind="spread"):
    return Fred().answer([Need(kind, name)], MarketConfig()).find([name])[name]


@pytest.fixture(params=["", FRED_KEY], ids=["keyless", "key"])
def key(request, stand_in, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", request.param)
    return request.param


@pytest.mark.parametrize(
    ("name", "series"), [("baa10y", "BAA10Y"), ("HY_OAS", "BAMLH0A0HYM2"), ("^VIX", "VIXCLS")]
)
def test_a_series_comes_in_fractions_by_its_id_or_usual_name(stand_in, key, name, series):
    np.testing.assert_allclose(ask(name).values, fred_series(stand_in, series) / 100)
    assert [asked.host for asked in stand_in.log] == [Fred.hosts[bool(key)]]


@pytest.mark.parametrize("name", ["NOSUCH", "my spread", "AAA"])
def test_what_is_no_spread_at_fred_is_a_mistake_in_the_config(key, name):
    with pytest.raises(InputError, match=f"{name}.*IG_OAS"):
        ask(name)


def test_a_refused_key_is_named_but_not_shown(stand_in, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", "f" * 32)
    with pytest.raises(MarketDataError, match="refuses the key in FRED_API_KEY") as caught:
        ask("IG_OAS")
    assert "ffff" not in str(caught.value)


@pytest.mark.parametrize(
    "fault",
    [
        *BAD_REPLIES,
        lambda _: Answer(f'{{"observations": [{{"date": "{FRED_KEY}", "value": "1"}}]}}'),
    ],
)
def test_a_bad_reply_of_the_api_is_an_error_without_the_key(stand_in, monkeypatch, fault):
    monkeypatch.setenv("FRED_API_KEY", FRED_KEY)
    stand_in.fail(fault)
    with pytest.raises(MarketDataError, match=r"^FRED gave no") as caught:
        ask("IG_OAS")
    assert FRED_KEY[:12] not in str(caught.value)
    assert caught.value.__context__ is None


def test_another_series_than_was_asked_for_is_refused(stand_in):
    stand_in.fail(lambda answer: Answer(answer.body.replace(b"BAMLC0A0CM", b"DGS10")))
    with pytest.raises(MarketDataError, match="layout has changed"):
        ask("IG_OAS")


@pytest.mark.parametrize(
    ("file", "key", "rows", "last"),
    [("fredgraph.csv", "", 12, 2.48), ("fred_api.json", FRED_KEY, 10, 5.2914)],
)
def test_recorded_replies_are_read(monkeypatch, file, key, rows, last):
    monkeypatch.setenv("FRED_API_KEY", key)
    (request,) = Fred().requests("BAA10Y", Fred.earliest, Fred.earliest)
    reply = Reply(request, 200, reference_file(f"replies/{file}").read_bytes())
    values = Fred().parse("BAA10Y", reply)["BAA10Y"].dropna()
    assert (len(values), values.iloc[-1]) == (rows, last)
