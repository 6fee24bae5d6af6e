"""What-if, against a fresh run of the book with the trades in it."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.analysis.plain import BEFORE, EVERY_METHOD, HIST, LAST, PRICES, risk, shares, worth
from tests.helpers import cli, option, run_of, stocks, write_configs
from tests.instruments import markets
from varengine import VarEngineError
from varengine.engine import model as engine

BOOK = shares(A=100, B=-40)
AFTER = ["var_after", "es_after"]
EARLIER = str(PRICES.index[-20].date())


def last(run):
    return run.forecasts.groupby("model", sort=False).tail(1)[["var", "es"]].to_numpy()


def same_as_fresh(make, book, trades, merged=None):
    run = make(book)
    table = run.what_if(trades)
    assert list(table) == ["model", "var", "es", *AFTER]
    assert table[["var", "es"]].to_numpy() == pytest.approx(last(run))
    assert table[AFTER].to_numpy() == pytest.approx(last(make(merged or book + trades)), rel=1e-6)
    return table


def maker(models=HIST, prices=PRICES, **more):
    return lambda book: run_of(prices, book, models, **more)


@pytest.mark.parametrize("trades", [shares(A=-30), shares(C=50), stocks(a=2000, D=-500)])
def test_every_method(trades):
    same_as_fresh(maker(EVERY_METHOD, horizon=2, start=BEFORE), BOOK, trades)


def test_by_hand():
    table = maker()(BOOK).what_if(shares(C=50, A=-10))
    assert table[AFTER].iloc[0].tolist() == pytest.approx(risk(worth(A=90, B=-40, C=50)))


def test_a_closed_book_has_no_risk():
    table = maker(EVERY_METHOD, start=LAST)(BOOK).what_if(shares(A=-100, B=40))
    assert table[AFTER].to_numpy() == pytest.approx(0)


@pytest.mark.parametrize(
    "trade",
    [
        {"ticker": "F", "quantity": 900, "currency": "EUR"},
        {
            "ticker": "A",
            "type": "put",
            "quantity": 9,
            "strike": 99,
            "expiry": "2025-03-21",
            "price": 25,
        },
        markets.bond("2031-02-15", spread="BAA"),
    ],
)
def test_other_instruments(trade, tmp_path):
    book = [*shares(A=900), markets.bond("2028-02-15", price=97)]
    same_as_fresh(lambda b: markets.run_in(tmp_path, b, start="2024-09-27"), book, [trade])


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Side,Quantity\nA,Sell,30\nC,Buy,50\n",
        "Trade Date,Symbol,Action,Quantity\n2019-04-04,A,SELL,30\n2019-04-05,C,BUY,50\n",
        "Date,Symbol,Buy/Sell,Quantity,Price,Market Value\n"
        "2019-04-05,A,Sell,30,{A},{a}\n2019-04-05,C,Buy,50,{C},{c}\n",
    ],
)
def test_a_file_of_buys_and_sells(text, tmp_path):
    prices, values = PRICES.iloc[-1], worth(A=30, C=50)
    (file := tmp_path / "trades.csv").write_text(
        text.format(**prices, a=values["A"], c=values["C"])
    )
    table = same_as_fresh(maker(), BOOK, file, shares(A=70, B=-40, C=50))
    assert table.attrs["warnings"] == []


@pytest.mark.parametrize("until", [{}, {"as_of": EARLIER}, {"end": EARLIER}])
def test_dated_holdings(until):
    book = shares("2019-01-02", A=100, B=-40) + shares(BEFORE, D=10)
    merged = shares(A=100, B=-40, C=5) if until else shares(D=10, C=5)
    same_as_fresh(maker(**until), book, shares(C=5), merged)


def test_a_trades_price_is_of_the_runs_last_date():
    strike = round(PRICES.loc[EARLIER, "A"])
    put = option("A", quantity=1, strike=strike, expiry="2019-12-20", price=9, implied_vol=None)
    merged = [*BOOK, put | {"price_date": EARLIER}]
    same_as_fresh(maker(as_of=EARLIER), BOOK, [put], merged)


@pytest.mark.parametrize(("as_of", "held"), [(None, 200), (EARLIER, 100)])
def test_a_trade_is_in_the_shares_of_its_day(as_of, held, tmp_path):
    day, adjusted = PRICES.index[-10], PRICES["A"]
    frame = pd.DataFrame({"close": adjusted.mask(PRICES.index < day, adjusted * 2)})
    frame.assign(adjClose=adjusted, splitFactor=1 + (PRICES.index == day)).to_csv(
        tmp_path / "A.csv"
    )
    data = {"history_file": {"A": str(tmp_path / "A.csv")}}
    run = run_of(None, shares("2019-01-02", A=100), HIST, data=data, as_of=as_of)
    table = run.what_if(shares(A=-held / 2))
    assert table["var_after"][0] == pytest.approx(table["var"][0] / 2)


def test_a_trade_does_not_move_the_date():
    prices = PRICES.assign(C=PRICES["C"][:-1])
    table = maker(prices=prices)(BOOK).what_if(shares(C=1e-9))
    assert table[AFTER].iloc[0].tolist() == pytest.approx(risk(worth(A=100, B=-40)))
    assert any("C" in warning for warning in table.attrs["warnings"])


def test_the_trades_bring_their_warnings():
    prices = PRICES.copy()
    prices.iloc[-50, 2] *= 1.6
    run = maker({"method": "parametric", "window": 250}, prices)(shares(A=5))
    bad_print, other_law = run.what_if(shares(C=-50)).attrs["warnings"]
    assert bad_print.startswith("Possible bad prints: C")
    assert "parametric changes with the trades" in other_law
    assert run.what_if(shares(A=1)).attrs["warnings"] == []


def test_proxies_and_ended():
    prices = PRICES.copy()
    prices.iloc[:200, 2], prices.iloc[-30:, 1] = np.nan, np.nan
    data = {"proxies": {"C": "M"}, "ended": {"B": "cash"}}
    same_as_fresh(maker(prices=prices, data=data), BOOK, shares(C=50))


@pytest.mark.parametrize(
    ("trades", "words"),
    [
        ([], "no trades"),
        (shares(ZZZ=1), "ZZZ"),
        ([{"ticker": "A"}], "quantity"),
        ("missing.csv", "missing.csv"),
        (shares(C=1), "C"),
        (shares(D=1), "D"),
    ],
)
def test_bad_trades(trades, words):
    prices = PRICES.copy()
    prices.iloc[:200, 2], prices.iloc[-30:, 3] = np.nan, np.nan
    with pytest.raises(VarEngineError, match=rf"\b{words}\b"):
        maker(prices=prices)(BOOK).what_if(trades)


def test_the_command_computes_one_date_and_saves_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv(tmp_path / "prices.csv")
    (tmp_path / "trades.csv").write_text("ticker,quantity\nC,50\n")
    data = {"history_file": "../prices.csv", "datastart": "2018-01-01", "positions": BOOK}
    options, dates, forecast = write_configs(tmp_path, data), [], engine.forecast
    monkeypatch.setattr(
        engine, "forecast", lambda m, *rest: dates.append(len(m.task.rows)) or forecast(m, *rest)
    )
    files = set(tmp_path.rglob("*"))
    result = cli("whatif", "--trades", "trades.csv", "--json", "--as-of", BEFORE, *options)
    (row,) = json.loads(result.stdout)
    expected = risk(worth(BEFORE, A=100, B=-40, C=50), BEFORE)
    assert [row[key] for key in AFTER] == pytest.approx(expected)
    assert "after" in cli("whatif", "--trades", "trades.csv", *options).stdout
    assert (dates, set(tmp_path.rglob("*"))) == ([1, 1], files)
    assert cli("whatif", "--trades", "none.csv", *options).exit_code == 2


@pytest.mark.parametrize(
    "rows",
    [
        "Action\nA,60,Sell to Close\nB,10,Buy to Cover",
        "Transaction Type\nA,60,SLD\nB,10,BOT",
        "Type\nA,60,Sell\nB,10,Buy",
        "Action\nA,-60,YOU SOLD A INC\nB,10,YOU BOUGHT B INC",
    ],
)
def test_a_blotters_sales_are_sales(tmp_path, rows):
    (tmp_path / "trades.csv").write_text(f"Symbol,Quantity,{rows}\n")
    table = run_of(PRICES, BOOK, HIST).what_if(tmp_path / "trades.csv")
    expected = last(run_of(PRICES, shares(A=40, B=-30), HIST))
    assert table[AFTER].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Action\nA,60,Sell\nB,10,Transfer", "the side is Transfer"),
        ("Rating\nA,60,Sell\nB,10,Buy", "Edit the file of trades"),
    ],
)
def test_a_doubtful_sale_is_never_taken_for_a_purchase(tmp_path, rows, words):
    (tmp_path / "trades.csv").write_text(f"Symbol,Quantity,{rows}\n")
    with pytest.raises(VarEngineError, match=words):
        run_of(PRICES, BOOK, HIST).what_if(tmp_path / "trades.csv")


@pytest.mark.parametrize("trades", [None, BOOK[0], pd.DataFrame(BOOK)])
def test_trades_of_another_shape_are_refused(trades):
    with pytest.raises(VarEngineError, match="must be a positions file or a list"):
        run_of(PRICES, BOOK, HIST).what_if(trades)


def test_a_weight_of_no_stated_amount_is_a_warning():
    trades = [{"ticker": "C", "weight": 0.05}]
    (warning,) = run_of(PRICES, BOOK, HIST).what_if(trades).attrs["warnings"]
    assert "10,000 by default" in warning
    sized = run_of(PRICES, BOOK, HIST, data={"total_position": 5e4})
    assert not sized.what_if(trades).attrs["warnings"]


def test_a_trade_that_cannot_close_what_is_held_is_a_warning():
    book = [*shares(B=10), {"ticker": "A", "type": "future", "quantity": 2, "multiplier": 50}]
    prices = PRICES.assign(B=PRICES["B"].iloc[:-20])
    run = run_of(prices, book, HIST, data={"ended": {"B": "cash"}})
    first, second = run.what_if(shares(A=-2, B=-10)).attrs["warnings"]
    assert "holds A as a future, but the trade is read as shares" in first
    assert f"B ended on {PRICES.index[-21]:%Y-%m-%d}" in second


def test_a_trade_with_no_price_closes_the_contract_that_is_held():
    spot, expiry = PRICES["A"].iloc[-1], str((PRICES.index[-1] + pd.Timedelta(days=90)).date())
    put = {"ticker": "A", "type": "put", "strike": round(spot), "expiry": expiry}
    held = put | {"quantity": 5, "price": 0.08 * spot, "style": "american", "multiplier": 10}
    make = maker(start=LAST)
    same_as_fresh(make, [*BOOK, held], [put | {"ticker": "a", "quantity": -5}], BOOK)
    other = put | {"quantity": -5, "implied_vol": 0.2}
    same_as_fresh(make, [*BOOK, held], [other])
