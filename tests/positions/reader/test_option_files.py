import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.helpers import random_prices, run_of
from varengine import DataConfig, InputError
from varengine.base.findings import notes_of, warnings_of
from varengine.positions.portfolio import load_portfolio

PRICES = random_prices(300, "A")
PRICES *= 100 / PRICES.iloc[-1]
EXPIRY = (PRICES.index[-1] + pd.Timedelta(days=73)).date()
HEAD = "Ticker,Type,Quantity,Strike,Expiry"
PUT, STOCK = f"A,put,1,100,{EXPIRY}", "A,stock,10,,"
DEFAULT = {"option_config": {"implied_vol": 0.4}}


@pytest.fixture
def write(tmp_path):
    def written(headers, *rows):
        (tmp_path / "book.csv").write_text("\n".join([f"{HEAD},{headers}", *rows]))
        return str(tmp_path / "book.csv")

    return written


def read(path, **more):
    portfolio = load_portfolio(DataConfig.load({"positions": path, **DEFAULT, **more}))
    assert not portfolio.problems
    return portfolio


def run(positions, **data):
    model = {"method": "historical", "window": 250}
    return run_of(PRICES, positions, model, data={"risk_free_rate": 0, **data})


def put_price(spot, vol):
    width = vol * np.sqrt(73 / 365)
    d = np.log(spot / 100) / width + width / 2
    return 100 * norm.cdf(width - d) - spot * norm.cdf(-d)


def test_the_columns_are_read(write):
    headers = "Style,Underlier type,Price,Underlying Last Price"
    rows = f"{PUT},American,Futures,$2.50,101", f"{PUT},E,Index,3,", f"{STOCK},Growth,,n/a yet,"
    portfolio = read(write(headers, *rows))
    terms = [
        (p.style, p.underlier_type, p.price, p.underlier_price) for p in portfolio.positions[:2]
    ]
    assert terms == [("american", "future", 2.5, 101), ("european", "stock", 3, None)]
    assert not warnings_of(portfolio.findings)


@pytest.mark.parametrize(
    ("style", "warns"), [("Growth", False), ("Value", False), ("Bermudan", True), ("Amercan", True)]
)
def test_another_style_is_ignored(write, style, warns):
    portfolio = read(write("Style", f"{PUT},{style}"))
    assert portfolio.positions[0].style == "european"
    assert bool(warnings_of(portfolio.findings)) == warns
    assert f"{style} under Style is ignored" in str(
        warnings_of(portfolio.findings) + notes_of(portfolio.findings)
    )


@pytest.mark.parametrize("price", ["0", "$0.00", "", "N/A", "--", "closed", "-2"])
def test_a_placeholder_is_no_price(write, price):
    portfolio = read(write("Price,Spot", f"{PUT},{price},100", f"{PUT},2,{price}"))
    blank, priced = portfolio.positions
    assert (blank.price, blank.implied_vol) == (None, 0.4)
    assert (priced.price, priced.underlier_price) == (2, None)
    assert bool(warnings_of(portfolio.findings)) == (price in ("closed", "-2"))


def test_lots_with_a_typed_volatility_stay_one_line(write):
    first, second = read(write("IV,Price", f"{PUT},0.3,2", f"{PUT},0.3,2.5")).positions
    assert first.key == second.key


@pytest.mark.parametrize(
    ("headers", "put", "stocks", "expected"),
    [
        ("Price,Market value", "2,200", ["98,990"], 98),
        ("Price,Market value", "2,200", [",990"], 99),
        ("Price,Invested", "2,200", [",990"], None),
        ("Price,Spot", "2,97", ["98,"], 97),
        ("Price", "2", ["98", "60"], None),
        ("Price,As of", "2,2019-01-03", ["98,2019-01-02", "97,2019-01-03"], 97),
        ("Price,Currency", "2,USD", ["98,EUR"], None),
        ("Price,Currency,Market value", "2,EUR,220", ["98,EUR,1078"], 98),
        ("Price,Currency,Market value", "2,EUR,220", [",EUR,1078"], None),
    ],
)
def test_the_underliers_row_gives_its_price(write, headers, put, stocks, expected):
    path = write(headers, f"{PUT},{put}", *(f"{STOCK},{cells}" for cells in stocks))
    portfolio = read(path, base_currency="USD", history_file="sample")
    assert portfolio.positions[0].underlier_price == expected


def test_a_price_goes_with_the_files_own_spot(write):
    done = run(write("Price", f"{PUT},{put_price(97, 0.25):.8f}", f"{STOCK},97"))
    assert done.positions["implied_vol"].dropna().item() == pytest.approx(0.25, abs=1e-6)


@pytest.mark.parametrize("rows", [["100"], ["104"], ["70", "70"]])
def test_the_underliers_price_is_not_the_options(write, tmp_path, rows):
    (PRICES * 0 + 0.4).to_csv(tmp_path / "vols.csv")
    path = write("Price", *(f"{row},{p}" for row, p in zip((PUT, STOCK), rows, strict=False)))
    done = run(path, option_config={"implied_vol": str(tmp_path / "vols.csv")})
    assert done.positions["implied_vol"].dropna().item() == pytest.approx(0.4)
    assert "is that of the underlier, and is ignored" in str(done.record.notes)


def test_a_deep_put_may_cost_as_much_as_its_underlier(write):
    done = run(write("Price", f"A,put,1,199,{EXPIRY},100"), **DEFAULT)
    assert done.positions["value"].item() == pytest.approx(10_000)
    assert "ignored" not in str(done.record.notes)


def test_an_ignored_price_leaves_the_need_for_a_volatility(write):
    with pytest.raises(InputError, match=r"that of the underlier.*has no implied volatility"):
        run(write("Price", f"{PUT},100"))


def test_a_config_is_taken_at_its_word():
    call = {"ticker": "A", "type": "call", "quantity": 1, "strike": 100, "expiry": EXPIRY}
    with pytest.raises(InputError, match="must lie between"):
        run([{**call, "price": 100}], **DEFAULT)
