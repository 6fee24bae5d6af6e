"""Well-known futures. Each expected multiplier is the exchange's tick value over its tick."""

import pytest

from tests.helpers import random_prices, run_of
from varengine import InputError

HIST = {"method": "historical", "window": 250}
RATES = {"EURUSD": 1.1, "GBPUSD": 1.25, "JPYUSD": 0.007, "HKDUSD": 0.128}


@pytest.fixture
def run(tmp_path):
    def of(text, closes, **data):
        closes = closes | RATES
        prices = random_prices(300, list(closes), vol=0.005)
        (prices / prices.iloc[-1] * list(closes.values())).to_csv(tmp_path / "prices.csv")
        (tmp_path / "book.csv").write_text(text)
        data = {"history_file": str(tmp_path / "prices.csv"), "base_currency": "USD", **data}
        return run_of(None, str(tmp_path / "book.csv"), HIST, data=data)

    return of


def exposure(done):
    return done.positions["exposure"].sum()


@pytest.mark.parametrize(
    ("symbol", "column", "price", "per_point"),
    [
        ("/ESM4", "/ESM4", 3000, 12.5 / 0.25),
        ("/ESM4", "ESM24", 3000, 50),
        ("ESM24", "ESM24", 3000, 50),
        ("ES=F", "ES=F", 3000, 50),
        ("/ES", "ES=F", 3000, 50),
        ("ESM4 Index", "ESM4 Index", 3000, 50),
        ("ES 21JUN24", "ES 21JUN24", 3000, 50),
        ("/MESM4", "MESM4", 3000, 1.25 / 0.25),
        ("MESM4 Index", "MESM4", 1000, 5 / 0.1),
        ("TYM4 Comdty", "TYM4 Comdty", 110, 15.625 * 64),
        ("/ZTM4", "ZTM4", 102, 7.8125 * 256),
        ("ZCN24.CBT", "ZCN24.CBT", 450, 12.5 / 0.25),
        ("/LEM4", "LEM4", 180, 10 / 0.025),
        ("/6JM4", "6JM4", 0.0067, 6.25 / 5e-7),
        ("/HGK4", "HGK4", 4, 12.5 / 0.0005),
        ("/VXM4", "VXM4", 15, 50 / 0.05),
        ("/VXMM4", "VXMM4", 15, 1 / 0.01),
        ("FGBLM24", "FGBLM24", 130, 10 / 0.01 * 1.1),
        ("VGM4 Index", "VGM4", 5000, 10 * 1.1),
        ("Z M4 Index", "Z M4", 8000, 5 / 0.5 * 1.25),
        ("NK225MM24", "NK225MM24", 40000, 500 / 5 * 0.007),
        ("HSIM24", "HSIM24", 17000, 50 * 0.128),
    ],
)
def test_a_symbol_gives_the_exposure(run, symbol, column, price, per_point):
    done = run(f"Symbol,Quantity\n{symbol},-2\n", {column: price})
    assert exposure(done) == pytest.approx(-2 * price * per_point)
    assert not [text for text in done.warnings if "usual" in text]


def test_a_note_says_what_was_taken_and_a_stated_multiplier_wins(run):
    text = "Symbol,Type,Quantity,Multiplier\nES,Future,1,\nCL,Future,1,500\n"
    done = run(text, {"ES": 3000, "CL": 80})
    assert exposure(done) == pytest.approx(150_000 + 40_000)
    assert "ES has 50 USD a point (CME's ES) and CL has the stated 500" in str(done.record.notes)


@pytest.mark.parametrize("ticker", ["ES", "CL", "GC", "HEN3", "SIX2", "CMIG4"])
def test_a_share_stays_a_share(run, ticker):
    assert exposure(run(f"Symbol,Quantity\n{ticker},10\n", {ticker: 80})) == pytest.approx(800)


def test_corn_is_5000_bushels_however_its_cents_are_labelled(run):
    done = run("Symbol,Quantity\nZC=F,1\n", {"ZC=F": 450}, currencies={"ZC=F": "USX"})
    assert exposure(done) == pytest.approx(5000 * 4.5)
    frame = random_prices(300, ["ZC=F"])
    listed = [{"type": "future", "ticker": "ZC=F", "quantity": 1}]
    assert exposure(run_of(frame / frame.iloc[-1] * 450, listed, HIST)) == pytest.approx(22_500)


def test_prices_in_the_other_unit_get_a_warning(run):
    assert "quotes it in cents" in str(run("Symbol,Quantity\nZC=F,1\n", {"ZC=F": 4.5}).warnings)


def test_a_foreign_future_does_not_quietly_set_the_base_currency(run):
    done = run("Symbol,Quantity\nA,1\nFDAXM24,1\n", {"A": 9, "FDAXM24": 9}, base_currency=None)
    assert "taken to be in EUR. Set base_currency" in str(done.warnings)


def test_an_unknown_contract_needs_its_multiplier(run):
    with pytest.raises(InputError, match=r"row 2: .*no multiplier"):
        run("Symbol,Quantity\n/XYZM4,1\n", {"XYZM4": 80})


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Quantity,Price\n./ESM9 EW3M9 190621P3000,2,90\n",
        "Underlying,Put/Call,Strike,Expiry,Quantity,Price\nESM9,Put,3000,2019-06-21,2,90\n",
    ],
)
def test_an_option_has_its_futures_multiplier(run, text):
    assert run(text, {"ESM9": 3000}).positions["value"].item() == pytest.approx(2 * 50 * 90)
