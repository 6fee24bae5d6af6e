import numpy as np
import pandas as pd
import pytest

from tests.helpers import reference_file
from varengine.base.errors import InputError
from varengine.base.findings import warnings_of
from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.quotes.fx import exchange_rates
from varengine.market.sources.source import MarketSources

PER_EURO = pd.DataFrame(
    {"USD": [1.1, 1.12], "JPY": [160, 161.0], "GBP": [0.85, 0.86], "CHF": [0.95, 0.94]},
    pd.bdate_range("2024-01-15", periods=2, name="Date"),
)


def rate_in(file, code, base, fx=None, key="fx_file"):
    config = MarketConfig(**{key: str(file)}, fx=fx or {})
    rates, findings = exchange_rates(config, [code], base, MarketSources())
    return rates[code], warnings_of(findings)


@pytest.fixture
def rate(tmp_path):
    def rate(frame, *args, **kwargs):
        frame.to_csv(tmp_path / "rates.csv")
        return rate_in(tmp_path / "rates.csv", *args, **kwargs)

    return rate


@pytest.mark.parametrize("key", ["fx_file", "history_file"])
@pytest.mark.parametrize(
    ("code", "base", "fx", "expected"),
    [
        ("EUR", "USD", {}, 1.1),
        ("EUR", "USD", {"EUR": "USD"}, 1.1),
        ("USD", "EUR", {}, 1 / 1.1),
        ("USD", "EUR", {"USD": "USD"}, 1 / 1.1),
        ("GBP", "USD", {}, 1.1 / 0.85),
        ("GBP", "USD", {"GBp": "GBP"}, 1.1 / 0.85),
        ("JPY", "CHF", {}, 0.95 / 160),
    ],
)
def test_units_for_one_euro_serve_any_base(rate, key, code, base, fx, expected):
    series, warnings = rate(PER_EURO, code, base, fx, key)
    assert series.values[0] == pytest.approx(expected)
    assert "units for one euro" in series.layout
    assert not warnings


@pytest.mark.parametrize(
    ("frame", "code", "base"),
    [
        (1 / PER_EURO, "USD", "EUR"),
        (1 / PER_EURO, "JPY", "EUR"),
        (pd.DataFrame({"EUR": 1.1, "GBP": 1.3, "USD": 1.0}, PER_EURO.index), "GBP", "USD"),
        (pd.DataFrame({"USD": 1.35, "CHF": 1.5}, PER_EURO.index), "USD", "CAD"),
    ],
)
def test_a_users_own_columns_are_used_as_they_stand(rate, frame, code, base):
    series, warnings = rate(frame, code, base, {code: code})
    np.testing.assert_allclose(series.values, frame[code])
    assert not warnings


def test_a_column_named_for_the_pair_comes_first(rate):
    assert rate(PER_EURO.assign(GBPUSD=1.25), "GBP", "USD")[0].values[0] == 1.25


def test_a_rate_that_is_upside_down(rate):
    frame = pd.DataFrame(dict.fromkeys(["Yen", "DEXJPUS", "JPYUSD"], 150.0), PER_EURO.index)
    for column in ("Yen", "DEXJPUS"):
        series, (warning,) = rate(frame, "JPY", "USD", {"JPY": column})
        assert series.values[0] == pytest.approx(1 / 150)
        assert "its inverse is used" in warning
    with pytest.raises(InputError, match="name it USDJPY"):
        rate(frame, "JPY", "USD", {"JPY": "JPYUSD"})


def test_a_lone_column_says_how_it_was_read(rate):
    series, (warning,) = rate(PER_EURO[["USD"]], "USD", "EUR", {"USD": "USD"})
    assert series.values[0] == pytest.approx(1 / 1.1)
    assert "1 / USD" in warning
    series, (warning,) = rate(PER_EURO[["CHF"]], "CHF", "EUR", {"CHF": "CHF"})
    assert series.values[0] == 0.95
    assert "could be the inverse" in warning


@pytest.mark.parametrize(
    ("code", "base", "fx", "message"),
    [
        ("SEK", "USD", {}, "no rates for SEK"),
        ("USD", "TWD", {"USD": "USD"}, "no rates for TWD"),
        ("EUR", "GBP", {"EUR": "USD"}, "Remove EUR from fx"),
    ],
)
def test_a_rate_that_the_table_cannot_give_is_refused(rate, code, base, fx, message):
    with pytest.raises(InputError, match=message):
        rate(PER_EURO, code, base, fx)


def test_damage_to_either_leg_reaches_the_cross(rate):
    series, _ = rate(PER_EURO.assign(GBP=[0.85, "O.86"], JPY=[160, 0]), "GBP", "USD")
    assert "(column GBP) has 'O.86'" in series.faults[0][1]
    assert rate(PER_EURO.assign(JPY=[160, 0]), "JPY", "USD")[0].values[1] == 0


@pytest.mark.parametrize("name", ["raw/ecb_eurofxref_hist.csv", "ecb_fx_per_eur.csv.gz"])
@pytest.mark.parametrize(("code", "base"), [("EUR", "USD"), ("JPY", "USD"), ("CHF", "EUR")])
def test_the_ecbs_files_read_as_they_are(name, code, base):
    file = reference_file(f"markets/{name}")
    table = pd.read_csv(file, index_col=0).sort_index().assign(EUR=1)
    series, warnings = rate_in(file, code, base)
    np.testing.assert_allclose(series.values, table[base] / table[code])
    assert not warnings


def test_cboes_file_gives_its_close_as_a_price_and_as_a_volatility():
    file = str(reference_file("markets/raw/cboe_vix_history.csv"))
    config, source = MarketConfig(history_file=file), MarketSources()
    as_volatility = source.ask(file, [Need("vol", "VIX", file)], config)
    for catalog in (source.prices(config, ["VIX"]), as_volatility):
        series = catalog.find(["VIX"])["VIX"]
        np.testing.assert_array_equal(series.values, pd.read_csv(file)["CLOSE"])
        assert series.layout.endswith("column CLOSE")
