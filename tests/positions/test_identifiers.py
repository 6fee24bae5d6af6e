"""Identifiers stand for tickers, and an exchange gives its currency."""

import pandas as pd
import pytest

from tests.helpers import ROOT
from tests.positions.vendors.test_funds import filing, holding
from varengine import InputError, VaRModel
from varengine.market.listings import currency_of_exchange, currency_of_suffix
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import load_portfolio

PARAMS = {"risk_config": {"horizon": 1}, "models": [{"method": "historical", "window": 250}]}
ISINS = {"DE000ZZZ0019": "EEE.DE", "us000zzz0012": "AAA"}
PRICES = pd.read_csv(ROOT / "tests/fixtures/exports/prices.csv", index_col=0)
"""AAA ends at 80, EEE at 40, and a euro at 1.08 dollars."""


@pytest.fixture
def model(tmp_path):
    def make(positions, names=None, **config):
        names = {"EEE": "EEE.DE", "FFF": "FFF.L"} if names is None else names
        PRICES.rename(columns=names).assign(GBPUSD=1.25 * PRICES["EURUSD"] / 1.08).to_csv(
            tmp_path / "prices.csv"
        )
        if isinstance(positions, str):
            (tmp_path / "book.csv").write_text(positions)
            positions = str(tmp_path / "book.csv")
        data = {"history_file": str(tmp_path / "prices.csv"), "positions": positions}
        return VaRModel(data | config, PARAMS)

    return make


def values(run):
    return dict(zip(run.positions["ticker"], run.positions["value"].round(2), strict=True))


@pytest.mark.parametrize(
    "positions",
    [
        "ISIN,Quantity\nDE000ZZZ0019,10\nUS000ZZZ0012,5\n",
        "Symbol,ISIN,Quantity\nETA,DE000ZZZ0019,10\nAAA,,5\n",
        "Symbol,ISIN,Quantity\n,DE000ZZZ0019,10\nAAA,,5\n",
        "Symbol,ISIN,Quantity\nAAA,DE000ZZZ0019,10\nAAA,US000ZZZ0012,5\n",
        "Name,CUSIP,Quantity\nEta Werke,D1234Z109,10\nAlpha Inc,00099Z105,5\n",
        "Name,SEDOL,Quantity\nEta Werke,0263494,10\nAlpha Inc,B0YBKJ7,5\n",
        "WKN,Stück\nA0ZZZ1,10\n865985,5\n",
        [{"ticker": "DE000ZZZ0019", "quantity": 10}, {"ticker": "AAA", "quantity": 5}],
    ],
)
def test_an_identifier_finds_its_prices(model, positions):
    known = ISINS | dict.fromkeys(["D1234Z109", "0263494", "A0ZZZ1"], "EEE.DE")
    known |= dict.fromkeys(["00099Z105", "B0YBKJ7", "865985"], "AAA")
    run = model(positions, identifiers=known, base_currency="USD").run()
    assert values(run) == {"EEE.DE": 10 * 40 * 1.08, "AAA": 5 * 80}


def test_snapshots_trades_and_exclude_take_identifiers(model, tmp_path):
    for day, size in (("2024-01-02", 1), ("2024-03-01", 2)):
        text = f"Symbol,ISIN,Quantity\n,US000ZZZ0012,{size}\nX,DE000ZZZ0019,1\n"
        (tmp_path / f"held-{day}.csv").write_text(text)
    files = [str(tmp_path / "held-*.csv")]
    run = model(files, identifiers=ISINS, exclude=["DE000ZZZ0019"]).run()
    assert values(run) == {"AAA": 160}
    by_isin, by_ticker = (
        run.what_if([{"ticker": name, "quantity": 3}]) for name in ("US000ZZZ0012", "AAA")
    )
    pd.testing.assert_frame_equal(by_isin, by_ticker)


def test_a_filings_shares_with_no_ticker_are_held_by_their_isin(tmp_path):
    isin = '<identifiers><isin value="US000ZZZ0012"/></identifiers>'
    terms = {"balance": 10, "units": "NS", "curCd": "USD", "assetCat": "EC"}
    (tmp_path / "n.xml").write_text(
        filing(holding("Alpha", 800, isin, **terms), holding("Beta", 50, **terms))
    )
    config = DataConfig.load({"positions": str(tmp_path / "n.xml"), "identifiers": ISINS})
    book = load_portfolio(config)
    assert [(p.ticker, p.quantity) for p in book.positions] == [("AAA", 10)]
    assert [(row.name, row.reason) for row in book.left_out] == [("Beta", "shares with no ticker")]


MIXED = "Symbol,Quantity\nAAA,5\nEEE.DE,10\n"


def test_euros_are_never_added_to_dollars(model):
    with pytest.raises(InputError, match=r"USD \(AAA\) and EUR \(EEE.DE\).*base_currency"):
        model(MIXED).run()
    assert values(model(MIXED, base_currency="USD").run()) == {"AAA": 400, "EEE.DE": 432}
    in_euros = model(MIXED, base_currency="EUR").run()
    assert values(in_euros) == {"AAA": round(400 / 1.08, 2), "EEE.DE": 400}
    assert any("AAA is taken to be in USD" in text for text in in_euros.warnings)
    with pytest.raises(InputError, match="CZKUSD"):
        model(MIXED.replace("EEE.DE", "CEZ.PR"), {"EEE": "CEZ.PR"}, base_currency="USD").run()


def test_an_exchange_column_gives_the_currency(model):
    text = "Symbol,Exchange,Quantity\nAAA,NYSE,5\nJJJ,Tokyo Stock Exchange,2\nEEE,XETRA,10\n"
    run = model(text, {}, base_currency="USD").run()
    assert values(run) == {"AAA": 400, "JJJ": 2 * 3000 / 150, "EEE": 432}


def test_the_source_and_the_config_win_over_a_suffix(model):
    in_dollars = {"AAA": 400, "EEE.DE": 400}
    assert values(model(MIXED, {"EEE": "EEE.DE (USD)"}, base_currency="USD").run()) == in_dollars
    told = model(MIXED, base_currency="USD", currencies={"EEE.DE": "USD"})
    assert values(told.run()) == in_dollars


def test_london_must_say_whether_it_means_pence(model):
    text = "Symbol,Quantity\nAAA,5\nFFF.L,100\n"
    with pytest.raises(InputError, match=r'"currencies": {"FFF\.L": "GBp"}'):
        model(text, base_currency="USD").run()
    run = model(text, base_currency="USD", currencies={"FFF.L": "GBp"}).run()
    assert values(run)["FFF.L"] == 100 * 0.60 * 1.25
    at_home = model("Symbol,Quantity\nFFF.L,100\n", base_currency="GBP").run()
    assert any("a hundredth" in text for text in at_home.warnings)


def test_one_exchange_needs_no_currency_and_a_value_is_not_converted(model):
    assert values(model("Symbol,Quantity\nEEE.DE,10\n").run()) == {"EEE.DE": 400}
    run = model("Symbol,Value\nAAA,100\nEEE.DE,100\n").run()
    assert values(run) == {"AAA": 100, "EEE.DE": 100}
    assert any("no risk of its exchange rate" in text for text in run.warnings)


def test_the_spellings_of_exchanges():
    suffixes = {"CEZ.PR": "CZK", "7203.T": "JPY", "SAP:xetr": "EUR", "VOD LN Equity": "GBP"}
    suffixes |= {"BRK.B": None, "BRK B": None, "KO": None, "NLY.PR.F": "USD", "SMSN.IL": "USD"}
    assert {ticker: currency_of_suffix(ticker) for ticker in suffixes} == suffixes
    names = {"Nyse Euronext - Euronext Paris": "EUR", "Nasdaq Omx Helsinki": "EUR", "TSE": None}
    names |= {"New York Stock Exchange Inc.": "USD", "NASDAQ": "USD", "SIX Swiss Exchange": "CHF"}
    assert {name: currency_of_exchange(name) for name in names} == names
