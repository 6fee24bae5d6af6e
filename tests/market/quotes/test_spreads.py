import numpy as np
import pandas as pd
import pytest

from tests.helpers import reference_file
from varengine.base.errors import InputError
from varengine.base.findings import warnings_of
from varengine.config.market import MarketConfig
from varengine.market.quotes.spreads import read_spread
from varengine.market.sources.source import MarketSources

SPREADS = pd.Series(
    0.012 + np.random.default_rng(0).normal(0, 0.0002, 40).cumsum(),
    pd.bdate_range("2024-01-01", periods=40, name="Date"),
    name="IG_OAS",
)


@pytest.fixture
def read(tmp_path):
    def read(written, column="IG_OAS", unit=None):
        written.to_csv(tmp_path / "spreads.csv")
        config = MarketConfig(spread_file=str(tmp_path / "spreads.csv"), spread_unit=unit)
        series, findings = read_spread(config, column, MarketSources())
        return series, warnings_of(findings)

    return read


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize(("unit", "scale"), [("fraction", 1), ("percent", 100), ("bp", 1e4)])
def test_spreads_are_fractions_in_any_unit(read, unit, scale, given):
    series, warnings = read(SPREADS * scale, unit=unit if given else None)
    np.testing.assert_allclose(series.values, SPREADS)
    assert not warnings


def test_a_percent_sign_or_a_header_settles_the_unit(read):
    np.testing.assert_allclose(read((SPREADS * 10).map("{}%".format))[0].values, SPREADS / 10)
    series, _ = read(SPREADS.rename("AAA (bp)") * 1000, "AAA (bp)")
    np.testing.assert_allclose(series.values, SPREADS / 10)


@pytest.mark.parametrize(("scale", "unit"), [(100, "fraction"), (1e4, "percent")])
def test_a_unit_that_the_numbers_contradict_is_refused(read, scale, unit):
    with pytest.raises(InputError, match="Set spread_unit"):
        read(SPREADS * scale, unit=unit)


def test_small_percentages_are_not_taken_for_fractions(read):
    with pytest.raises(InputError, match="daily changes are too large"):
        read((SPREADS * 100 - 1.1).round(2))


@pytest.mark.parametrize(
    ("scale", "unit"), [(1, "percent"), (100, "bp"), (1500, None), (30, "fraction")]
)
def test_an_unlikely_size_is_pointed_out(read, scale, unit):
    assert "spread_unit" in read(SPREADS * scale, unit=unit)[1][0]


def test_a_missing_file_or_column_is_explained(read):
    with pytest.raises(InputError, match="there is no spread_file"):
        read_spread(MarketConfig(), "IG", MarketSources())
    with pytest.raises(InputError, match="Did you mean IG_OAS"):
        read(SPREADS, "IGOAS")
    with pytest.raises(InputError, match="HY is blank"):
        read(SPREADS.to_frame().assign(HY=np.nan), "HY")


@pytest.mark.parametrize("column", ["BAA10Y", "IG_OAS", "HY_OAS"])
def test_freds_spreads_are_percentages(column):
    file = reference_file("markets/credit_spreads.csv")
    series, warnings = read_spread(MarketConfig(spread_file=str(file)), column, MarketSources())
    np.testing.assert_allclose(series.values, pd.read_csv(file)[column] / 100)
    assert not warnings
    assert not series.faults
