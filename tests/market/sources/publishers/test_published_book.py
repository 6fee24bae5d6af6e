"""A book whose curves, spreads and volatilities come from the Treasury and FRED."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta

import pandas as pd
import pytest

from tests.helpers import cli, option, random_prices, run_of, stocks, write_configs
from tests.market.sources.stand_in import FRED_KEY, Answer, error_page, fred_series, treasury_curve
from varengine import InputError, MarketDataError, VaRModel
from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.sources.cache import locked_cache
from varengine.market.sources.offline import is_offline, no_requests
from varengine.market.sources.source import MarketSources

PRICES = random_prices(300, start="2023-01-02")
LAST = PRICES.index[-1].date()
HIST = {"method": "historical", "window": 250}
BOND = {"type": "bond", "quantity": 1e5, "coupon": 0.05, "expiry": "2031-06-15"}
BOOK = [
    *stocks(A=1000),
    option("A", quantity=1),
    BOND | {"ticker": "Corporate", "rating": "BBB", "price": 98},
    BOND | {"ticker": "TIPS", "type": "linker", "coupon": 0.01},
]


def data(par="treasury", real="treasury", fred="fred"):
    return {
        "base_currency": "USD",
        "datastart": "2023-01-02",
        "curves": {"USD": {"file": par, "kind": "par"}},
        "real_curves": {"USD": {"file": real, "kind": "par"}},
        "spread_file": fred,
        "credit": "auto",
        "volatility_file": fred,
        "volatilities": {"*": "VIXCLS"},
    }


def test_the_var_is_that_of_the_same_series_as_files(stand_in, tmp_path):
    fetched = run_of(PRICES, BOOK, HIST, data=data(), as_of=LAST)
    files = [str(tmp_path / f"{name}.csv") for name in ("par", "real", "fred")]
    names = "BAMLC0A0CM", "BAMLH0A0HYM2", "BAMLC0A4CBBB", "VIXCLS"
    fred = pd.DataFrame({name: fred_series(stand_in, name) for name in names})
    tables = treasury_curve(stand_in), treasury_curve(stand_in, real=True), fred
    for table, file in zip(tables, files, strict=True):
        table["2023":"2024"].to_csv(file, index_label="Date")
    saved = run_of(PRICES, BOOK, HIST, data=data(*files), as_of=LAST)
    pd.testing.assert_frame_equal(fetched.forecasts, saved.forecasts, rtol=1e-10)
    assert "BAMLC0A4CBBB" in [asked.query.get("id") for asked in stand_in.log]

    stand_in.log.clear()
    run_of(PRICES, BOOK, HIST, data=data(), as_of=LAST)
    assert not stand_in.log


@pytest.mark.parametrize(("behind", "warned"), [(1, False), (2, True)])
def test_freds_usual_lag_is_neither_a_gap_nor_staleness(stand_in, tmp_path, behind, warned):
    treasury_curve(stand_in)["2023":"2024"].to_csv(tmp_path / "par.csv", index_label="Date")
    stand_in.last = PRICES.index[-1 - behind].date()
    keys = {"base_currency": "USD", "spread_file": "fred", "max_age_days": behind - 1}
    keys["curves"] = {"USD": {"file": str(tmp_path / "par.csv"), "kind": "par"}}
    book = [*stocks(A=1000), BOND | {"spread": "IG_OAS"}]
    run = run_of(PRICES, book, HIST, data=keys, as_of=LAST)
    assert any("FRED: IG_OAS has no spread" in text for text in run.warnings) == warned
    assert any("FRED" in text for text in run.warnings) == warned


def test_a_failure_is_exit_code_3_and_names_the_publisher(stand_in, tmp_path):
    stand_in.fail(error_page)
    keys = {"base_currency": "USD", "curves": data()["curves"], "positions": [BOND]}
    result = cli("run", *write_configs(tmp_path, keys))
    assert result.exit_code == 3
    assert "US Treasury gave no par curve" in result.output


@pytest.mark.parametrize(
    ("terms", "ids"),
    [({"rating": "BBB-"}, {"BAMLC0A4CBBB"}), ({"price": 90}, {"BAMLC0A0CM", "BAMLH0A0HYM2"})],
)
def test_fred_is_asked_only_for_what_the_book_uses(stand_in, terms, ids):
    run_of(PRICES, [*stocks(A=1000), BOND | terms], HIST, data=data(), as_of=LAST)
    assert {asked.query["id"] for asked in stand_in.log if "fred" in asked.host} == ids


def test_credit_asks_for_nothing_on_a_past_date_that_the_cache_covers(stand_in):
    stand_in.last = LAST
    run_of(PRICES, BOOK, HIST, data=data(), as_of=LAST)
    for name in ("fred", "treasury"):
        with locked_cache(name) as held:
            for dataset in ("BAMLC0A4CBBB", "VIXCLS", "par curve", "real curve"):
                if copy := held.load(dataset):
                    held.store(dataset, replace(copy, before=LAST + timedelta(3)))
    stand_in.log.clear()
    run_of(PRICES, BOOK, HIST, data=data(), as_of=LAST)
    assert not stand_in.log


def test_freds_vix_moves_an_option_as_the_same_file_does(stand_in, tmp_path):
    fred_series(stand_in, "VIXCLS").rename("VIX").to_csv(tmp_path / "vix.csv", index_label="Date")

    def var(file):
        keys = {"volatility_file": file, "volatilities": {"A": "VIX"}}
        book = [option("A", quantity=10, implied_vol=None)]
        return run_of(PRICES, book, HIST, data=keys, as_of=LAST).forecasts["var"].tolist()

    assert var("fred") == pytest.approx(var(str(tmp_path / "vix.csv")), rel=1e-10)
    assert [asked.query["id"] for asked in stand_in.log] == ["VIXCLS"]


def test_one_outage_is_one_warning(stand_in):
    run_of(PRICES, BOOK, HIST, data=data(), as_of=LAST)
    stand_in.fail(error_page, when=lambda asked: "fred" in asked.host)
    stand_in.log.clear()
    params = {"risk_config": {"horizon": 1}, "models": [HIST]}
    run = VaRModel({"positions": BOOK, **data()}, params, PRICES, as_of=LAST, refresh=True).run()
    assert len([asked for asked in stand_in.log if "fred" in asked.host]) == 2
    assert [one.code for one in run.findings].count("from-cache") == 1


def test_an_outage_of_a_curve_that_nothing_needs_stops_no_run(stand_in):
    stand_in.fail(error_page)
    keys = {"base_currency": "USD", "curves": {"USD": "treasury"}}
    stress = [{"name": "Crash", "shocks": {"*": -0.2}}]
    run = run_of(PRICES, stocks(A=1000), HIST, data=keys, stress=stress)
    assert stand_in.log
    assert run.forecasts["var"].equals(run_of(PRICES, stocks(A=1000), HIST).forecasts["var"])


def test_a_missing_real_curve_suggests_its_publisher():
    with pytest.raises(InputError, match=r'"real_curves": \{"USD": "treasury"\}'):
        run_of(PRICES, BOOK[-1:], HIST, data={"base_currency": "USD"})


def test_an_offline_caller_leaves_other_threads_online():
    with MarketSources(offline=True).restricted(), ThreadPoolExecutor(1) as pool:
        assert is_offline()
        assert not pool.submit(is_offline).result()
    assert not is_offline()


def test_sources_stay_offline_when_sent_to_a_worker(stand_in):
    with no_requests():
        by_variable = pickle.dumps(MarketSources())
    for packed in (by_variable, pickle.dumps(MarketSources(offline=True))):
        with pytest.raises(MarketDataError, match="offline"):
            pickle.loads(packed).ask("fred", [Need("spread", "IG_OAS")], MarketConfig())
    assert not stand_in.log


def test_reading_the_positions_asks_no_publisher_when_offline(stand_in):
    book = [{"ticker": ticker, "quantity": 1} for ticker in ("SMB", "SAP.DE")]
    params = {"risk_config": {"horizon": 1}, "models": [HIST]}
    with pytest.raises(MarketDataError, match="offline"):
        VaRModel({"positions": book, "history_file": "french"}, params, offline=True).run()
    assert not stand_in.log


def test_a_reply_that_echoes_the_key_leaves_it_in_no_file(stand_in, tmp_path, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", FRED_KEY)
    monkeypatch.setenv("VARENGINE_CACHE_DIR", str(tmp_path / "cache"))
    run_of(PRICES, BOOK, HIST, data=data(), as_of=LAST)
    echo = f'{{"observations": [{{"date": "bad key {FRED_KEY}", "value": "1"}}]}}'
    stand_in.fail(lambda _: Answer(echo), when=lambda asked: "stlouisfed" in asked.host)
    params = {"risk_config": {"horizon": 1}, "models": [HIST], "plot_figure": False}
    run = VaRModel({"positions": BOOK, **data()}, params, PRICES, as_of=LAST, refresh=True).run()
    assert any("bad key ***" in text for text in run.warnings)
    run.save(tmp_path / "output")
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert not [path for path in files if FRED_KEY.encode() in path.read_bytes()]
