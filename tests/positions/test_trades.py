"""Trades are read as strictly as positions, and one in a held contract takes its terms."""

import pytest

from tests.instruments import markets
from varengine import InputError

SPOT = round(markets.PRICES["A"].iloc[-1])
SHARES = [{"ticker": "A", "quantity": 1000}]
PUT = {"type": "put", "ticker": "A", "strike": SPOT, "expiry": "2025-03-21"}
BOND = markets.bond("2031-02-15", ticker="ACME")
FUTURE = {"type": "future", "ticker": "A", "quantity": 4, "multiplier": 20, "expiry": "2025-03-21"}


@pytest.fixture
def left(tmp_path):
    """The share of VaR that is left after the trades."""

    def after(book, trades):
        if isinstance(trades, str):
            (tmp_path / "trades.csv").write_text(trades, encoding="utf-8")
            trades = tmp_path / "trades.csv"
        table = markets.run_in(tmp_path, book, start="2024-09-30").what_if(trades)
        return pytest.approx(table["var_after"].item() / table["var"].item(), abs=1e-9)

    return after


@pytest.mark.parametrize(
    ("header", "sell", "buy"),
    [
        ("Action", "Market sell", "Limit buy"),
        ("Action", "YOU SOLD A INC (A) (Cash)", "YOU BOUGHT"),
        ("Action", "SELL_TO_CLOSE", "BUY_TO_OPEN"),
        ("Typ", "Verkauf", "Kauf"),
        ("Sens", "Vente", "Achat"),
        ("Transaktionstyp", "Sälj", "Köp"),
        ("Order Side", "Sell Short", "Buy to Cover"),
        ("Txn Type", "S", "B"),
        ("Trans Code", "STC", "BTO"),
        ("Side", "Short", "Long"),
        ("Order Type,Long/Short,Action", "Limit,Long,Sell", "Market,Long,Buy"),
    ],
)
def test_brokers_words(left, header, sell, buy):
    assert left(SHARES, f"Symbol,Quantity,{header}\nA,1000,{sell}\nA,250,{buy}\n") == 0.25


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Action\nA,1000,Sell\nA,1,Reinvest Shares", "row 3: the side is Reinvest Shares"),
        ("Action\nA,1000,Dispose", "Dispose"),
        ("Action\nA,1000,Close", "Close"),
        ("Action\nA,1000,Cancel Sell", "Cancel Sell"),
        ("Action\nA,1000,Sell\nA,5,", "Action is blank"),
        ("Action\nA,-5,Buy", "size is negative"),
        ("Action,Side\nA,5,Buy,Sell", "both Buy and Sell"),
        ("Was\nA,1000,Verkauf", "Was has Verkauf"),
    ],
)
def test_what_is_not_understood_is_never_a_purchase(left, rows, words):
    with pytest.raises(InputError, match=words):
        left(SHARES, f"Symbol,Quantity,{rows}\n")


@pytest.mark.parametrize(
    ("contract", "terms", "price"),
    [
        (PUT, {"quantity": 50, "multiplier": 10, "price": 6}, 7),
        (PUT, {"quantity": 50, "multiplier": 10, "implied_vol": 0.3}, 7),
        (BOND, {"currency": "EUR", "price": 120}, 118),
        (BOND, {"spread": "BAA", "price": 95}, 94),
        (BOND, {"spread": 0.02}, 94),
    ],
)
@pytest.mark.parametrize("sold", [1, 0.5])
def test_a_sale_with_a_price_takes_its_share_of_the_risk(left, contract, terms, price, sold):
    held = contract | terms
    trade = contract | {"quantity": -sold * held["quantity"], "price": price}
    assert left([held], [trade]) == 1 - sold


def test_a_sale_closes_lots_of_different_prices(left):
    lots = [PUT | {"quantity": 2, "price": 5}, PUT | {"quantity": 3, "price": 8}]
    assert left(lots, [PUT | {"quantity": -5}]) == 0


def test_a_purchase_has_the_held_terms_and_its_own_price(tmp_path):
    held, bought = BOND | {"spread": "BAA", "price": 95}, BOND | {"price": 80}
    table = markets.run_in(tmp_path, [held], start="2024-09-30").what_if([bought])
    fresh = markets.run_in(tmp_path, [held, held | bought], start="2024-09-30")
    assert table["var_after"].item() == pytest.approx(fresh.forecasts["var"].item())


def test_a_held_future_needs_no_multiplier_or_expiry(left):
    assert left([FUTURE], "Symbol,Type,Quantity,Order Side\nA,Future,4,Sell\n") == 0
    assert left([FUTURE], [{"type": "future", "ticker": "A", "quantity": -1}]) == 0.75


@pytest.mark.parametrize("price", ["", "7"])
def test_a_symbol_closes_a_european_put(left, price):
    trades = f"Symbol,Quantity,Action,Price\nA250321P{SPOT * 1000:08},5,Sell to Close,{price}\n"
    assert left([PUT | {"quantity": 5, "price": 6}], trades) == 0


def test_a_term_that_differs_is_another_contract(tmp_path):
    run = markets.run_in(tmp_path, [PUT | {"quantity": 5, "price": 6}], start="2024-09-30")
    table = run.what_if([PUT | {"quantity": -5, "price": 6, "multiplier": 10}])
    assert table["var_after"].item() == pytest.approx(0.9 * table["var"].item())
    assert "another contract" in str(table.attrs["warnings"])
