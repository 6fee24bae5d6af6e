"""The ECB, the Bank of England, Japan's ministry, Ken French and Tiingo, over HTTP."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.helpers import reference_file, run_of, stocks
from tests.market.sources import stand_in_others as made_up
from tests.market.sources.stand_in import BAD_REPLIES, Answer
from varengine.base.errors import InputError, MarketDataError
from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.sources import cache
from varengine.market.sources.http import Reply, Request
from varengine.market.sources.publishers.boe import BankOfEngland
from varengine.market.sources.publishers.ecb import Ecb
from varengine.market.sources.publishers.french import KenFrench
from varengine.market.sources.publishers.mof import JapanMof
from varengine.market.sources.publishers.tiingo import Tiingo
from varengine.market.sources.source import MarketSources

START = date.today() - timedelta(200)
MODEL = {"name": "hist", "method": "historical", "window": 100}
NEEDS = {
    "ecb curve": Need("rate", "EUR"),
    "ecb fx": Need("fx", "EURUSD=X"),
    "boe": Need("rate", "GBP"),
    "mof": Need("rate", "JPY"),
    "french": Need("price", "SMB"),
    "tiingo": Need("price", "KO"),
}
CURVES = {
    "EUR": {"file": "ecb", "kind": "zero"},
    "GBP": {"file": "boe", "kind": "zero"},
    "JPY": {"file": "mof", "kind": "par"},
}


@pytest.fixture(autouse=True)
def _short_history(stand_in, monkeypatch):
    stand_in.first = START - timedelta(30)
    monkeypatch.setenv("TIINGO_API_KEY", made_up.TIINGO_KEY)


def ask(case, need=None, **keys):
    given = {"curves": CURVES, "real_curves": {"GBP": "boe"}, "datastart": START} | keys
    config = MarketConfig.model_validate(given)
    return MarketSources().ask(case.split()[0], [need or NEEDS[case]], config)


def var_of(positions, **data):
    forecasts = run_of(None, positions, MODEL, data={"datastart": str(START), **data}).forecasts
    assert len(forecasts) > 10
    assert (forecasts["var"].abs() > 0).all()
    return forecasts.set_index("date")["var"]


def saved(table, tmp_path):
    table.rename_axis("Date").to_csv(tmp_path / "plain.csv")
    return str(tmp_path / "plain.csv")


@pytest.mark.parametrize(
    ("code", "table"),
    [
        ("EUR", made_up.ecb_curve),
        ("GBP", lambda server: made_up.gilt_curve(server).drop(columns=[1 / 12, 1.5])),
        ("JPY", made_up.jgb_curve),
    ],
)
def test_bonds_have_the_var_that_a_plain_file_gives(stand_in, tmp_path, code, table):
    bond = {"type": "bond", "currency": code, "coupon": 0.03}
    bonds = [
        {**bond, "ticker": "short", "maturity": 0.4, "quantity": 5e7},
        {**bond, "ticker": "long", "maturity": 35, "quantity": 1e6},
    ]
    file = {**CURVES[code], "file": saved(table(stand_in), tmp_path), "unit": "percent"}
    fetched, read = (var_of(bonds, curves={code: one}) for one in (CURVES[code], file))
    pd.testing.assert_series_equal(fetched, read, rtol=1e-10)


@pytest.mark.parametrize("base", ["EUR", "USD", "JPY"])
def test_cash_has_the_var_of_rates_crossed_by_hand(stand_in, tmp_path, base):
    rates = made_up.per_euro(stand_in).assign(EUR=1.0)
    held = [code for code in ("EUR", "GBP", "USD") if code != base]
    cash = [{"type": "cash", "currency": code, "value": 1e6} for code in held]
    crossed = pd.DataFrame({f"{code}{base}": rates[base] / rates[code] for code in held})
    files = ("ecb", saved(crossed, tmp_path))
    fetched, read = (var_of(cash, base_currency=base, fx_file=one) for one in files)
    pd.testing.assert_series_equal(fetched, read, rtol=1e-10)


def test_factors_have_the_var_of_a_plain_file_of_returns(stand_in, tmp_path):
    book = stocks(**{"Mkt-RF": 1e6, "Mom": -5e5})
    file = saved(made_up.factors(stand_in) / 100, tmp_path)
    read = var_of(book, history_file=file, history_kind="returns", return_unit="fraction")
    pd.testing.assert_series_equal(var_of(book, history_file="french"), read, rtol=1e-9)


def test_stocks_have_the_var_of_a_plain_file_of_adjusted_closes(stand_in, tmp_path):
    book = stocks(**{"KO": 1e6, "BRK.B": 5e5})
    closes = {t: made_up.tiingo_bars(stand_in, t)["adjClose"] for t in ("KO", "BRK-B")}
    read = var_of(book, history_file=saved(pd.DataFrame(closes), tmp_path))
    pd.testing.assert_series_equal(var_of(book, history_file="tiingo"), read, rtol=1e-10)


@pytest.mark.parametrize("case", NEEDS)
def test_a_second_run_asks_nothing_and_says_where_its_series_are_from(stand_in, case):
    first, asked = ask(case), len(stand_in.log)
    second = ask(case)
    assert len(stand_in.log) == asked
    np.testing.assert_array_equal(first.series[0].values, second.series[0].values)
    assert second.series[0].origin.title == second.source
    assert not second.findings


@pytest.mark.parametrize("fault", BAD_REPLIES)
@pytest.mark.parametrize("case", NEEDS)
def test_a_bad_reply_is_refused(stand_in, case, fault):
    stand_in.fail(fault)
    with pytest.raises(MarketDataError, match=r"(ECB|England|Finance|library|Tiingo) gave no"):
        ask(case)


def swap(old, new):
    return lambda answer: replace(answer, body=answer.body.replace(old, new))


def french_with(old, new):
    days = pd.bdate_range(end=START + timedelta(190), periods=9)
    table = pd.DataFrame(0.75, days, ["Mkt-RF", "SMB", "HML", "RMW", "CMA", "RF"])
    text = made_up.french_csv(table).replace(old, new)
    return lambda answer: Answer(made_up.zipped({"factors.csv": text}))


def gilts_with(value=4.0, **changes):
    table = pd.DataFrame(value, pd.bdate_range(START, periods=3), [0.5, 10.0])
    book = made_up.gilt_workbook(table, **changes)
    return lambda answer: Answer(made_up.zipped({"GLC Nominal daily data.xlsx": book}))


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        ("ecb curve", swap(b"SR_", b"IF_")),
        ("ecb curve", swap(b"G_N_A", b"G_N_C")),
        ("ecb fx", swap(b"USD.EUR", b"EUR.USD")),
        ("ecb fx", swap(b"OBS_VALUE", b"OBS_CHANGE")),
        ("ecb fx", swap(b",1.", b",about 1.")),
        ("boe", gilts_with(label="months:")),
        ("boe", gilts_with(family="inflation")),
        ("mof", swap(b"Unit : %", b"Unit : bp")),
        ("mof", swap(b"1Y,", b"1,")),
        ("french", french_with("HML", "Value")),
        ("french", french_with("CRSP", "new")),
        ("tiingo", swap(b"adjClose", b"adjusted")),
        ("tiingo", swap(b"T00:00", b"T23:00")),
    ],
)
def test_a_changed_layout_is_refused(stand_in, case, fault):
    stand_in.fail(fault)
    with pytest.raises(MarketDataError, match="the layout has changed"):
        ask(case)


def test_the_real_gilt_curve_is_not_the_nominal_one(stand_in):
    catalog = ask("boe", Need("rate", "GBP real"))
    published = made_up.gilt_curve(stand_in, "real")
    assert [one.tenor for one in catalog.series] == list(published)
    np.testing.assert_allclose([one.values[-1] for one in catalog.series], published.iloc[-1] / 100)


@pytest.mark.parametrize("case", NEEDS)
def test_a_later_run_has_the_new_days_and_the_revisions_that_came(stand_in, monkeypatch, case):
    yesterday, stand_in.last = stand_in.last, stand_in.last - timedelta(100)
    old = ask(case).series[0]
    stand_in.last, stand_in.revision = yesterday, 0.01
    later = cache.now() + timedelta(hours=2)
    monkeypatch.setattr(cache, "now", lambda: later)
    new = ask(case).series[0]
    np.testing.assert_array_equal(new.dates, pd.bdate_range(old.dates[0], yesterday).date)
    # The ECB is asked only for new days. The made-up factors are differences, which stay.
    assert (new.values[0] != old.values[0]) == (case in ("boe", "mof", "tiingo"))


@pytest.mark.parametrize(("cached_to", "files"), [(date(2025, 3, 3), 1), (date(2025, 2, 27), 2)])
def test_the_gilt_archive_is_fetched_only_for_an_earlier_month(cached_to, files):
    since = cached_to - timedelta(10)
    assert len(BankOfEngland().requests("nominal curve", since, date(2025, 3, 5))) == files


def test_a_month_with_no_yields_yet_is_no_failure():
    month = made_up.mof_csv(pd.DataFrame(columns=["1Y", "2Y"]), footer=True)
    assert JapanMof().parse("JGB curve", Reply(Request(""), 200, month)).empty
    book = made_up.gilt_workbook(pd.DataFrame(columns=[0.5, 10.0]))
    month = made_up.zipped({"GLC Nominal daily data current month.xlsx": book})
    assert BankOfEngland().parse("nominal curve", Reply(Request(""), 200, month)).empty


def test_factors_that_are_two_months_old_are_not_late(stand_in):
    stand_in.last -= timedelta(60)
    assert not ask("french").findings


def test_tiingo_gives_raw_closes_splits_and_dividends(stand_in):
    stand_in.first = date(2024, 1, 2)
    (one,) = ask("tiingo", datastart=stand_in.first).series
    bars = made_up.tiingo_bars(stand_in, "KO")
    np.testing.assert_allclose(np.c_[one.values, one.closes], bars[["adjClose", "close"]])
    assert one.splits == {made_up.SPLIT_DAY.date(): 4}
    assert list(one.dividends) == [made_up.DIVIDEND_DAY.date()]
    assert made_up.TIINGO_KEY not in str([(a.path, a.query) for a in stand_in.log])


def test_tiingo_says_what_is_wrong_with_its_key(monkeypatch):
    monkeypatch.setenv("TIINGO_API_KEY", "")
    with pytest.raises(InputError, match="Set TIINGO_API_KEY"):
        ask("tiingo")
    monkeypatch.setenv("TIINGO_API_KEY", "mistyped")
    with pytest.raises(MarketDataError, match="refuses the key") as error:
        ask("tiingo")
    assert "mistyped" not in str(error.value)


@pytest.mark.parametrize(
    ("case", "need", "requests"),
    [
        ("tiingo", Need("price", "NOSUCH"), 1),
        ("tiingo", Need("price", "SAP.DE"), 0),
        ("french", Need("price", "AAPL"), 0),
        ("ecb", Need("fx", "EURXAU=X"), 1),
    ],
)
def test_what_a_publisher_lacks_is_left_out(stand_in, case, need, requests):
    assert not ask(case, need).series
    assert len(stand_in.log) == requests


@pytest.mark.parametrize(
    ("source", "dataset", "file", "column", "last"),
    [
        (Ecb, "EURAUD", "replies/ecb_fx.csv", "EURAUD", 1.6669),
        (JapanMof, "", "replies/mof_all.csv", "40Y", 4.094),
        (JapanMof, "", "replies/mof_month.csv", "1Y", 1.56),
        (Tiingo, "GOOGL", "replies/tiingo.json", "adjClose", 519.46),
        (KenFrench, "momentum", "markets/raw/F-F_Momentum_Factor_daily.csv", "Mom", 0.0018),
        (
            KenFrench,
            "five factors",
            "markets/raw/F-F_Research_Data_5_Factors_2x3_daily.csv",
            "RMW",
            -0.0073,
        ),
    ],
)
def test_a_recorded_reply_reads(source, dataset, file, column, last):
    body = reference_file(file).read_bytes()
    body = made_up.zipped({"factors.csv": body}) if source is KenFrench else body
    table = source().parse(dataset, Reply(Request(""), 200, body))
    assert table[column].iloc[-1] == pytest.approx(last)
