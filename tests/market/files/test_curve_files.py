from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from tests.helpers import reference_file
from varengine.base.errors import InputError
from varengine.base.findings import warnings_of
from varengine.config.market import MarketConfig
from varengine.market.files.tenors import read_tenor
from varengine.market.quotes.curves import read_curve
from varengine.market.sources.source import MarketSources

ECB = "Yield curve spot rate, 10-year maturity - triple A (YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_10Y)"


def yields(levels=None, days=60, step=0.04):
    levels = levels or {"3M": 2.0, "2Y": 3.0, "10Y": 4.0, "30Y": 5.0}
    walk = np.random.default_rng(0).normal(0, step, (days, len(levels))).cumsum(axis=0)
    dates = pd.bdate_range("2024-01-01", periods=days, name="Date")
    return pd.DataFrame(walk + list(levels.values()), dates, list(levels)).round(6)


def curve_in(file, kind="zero", unit=None, source=None, **more):
    config = MarketConfig(curves={"USD": {"file": str(file), "kind": kind, "unit": unit}}, **more)
    curve, findings = read_curve(config, "USD", source or MarketSources())
    return curve, warnings_of(findings)


@pytest.fixture
def read(tmp_path):
    def read(frame, *args, **kwargs):
        frame.to_csv(tmp_path / "curve.csv")
        return curve_in(tmp_path / "curve.csv", *args, **kwargs)

    return read


def table(curve, part="closes"):
    return np.column_stack([getattr(series, part) for series in curve.values()])


@pytest.mark.parametrize(
    ("years", "headers"),
    [
        (0.25, ["3M", "3 Mo", "DGS3MO", "0.25", "0,25", "3-month", "USD 3m", "BC_3MONTH"]),
        (10, ["10 Yr", "DGS10", "SVENY10", ECB, "10", "USGG10YR Index", "10 Jahre", "120M"]),
        (0.125, ["1.5 Month"]),
        (1.5, ["1Y6M", "18M", "1.5Y", "YC.B.SR_1Y6M"]),
        (7 / 365, ["1W", "7D"]),
        (1 / 365, ["ON", "O/N"]),
        (
            None,
            ["T10Y2Y", "T10Y3M", "5Y5Y", "7-10Y", "BAA10Y", "YC.IF_10Y", "SVENF10", "0", "Note"],
        ),
    ],
)
def test_tenors_are_read_as_publishers_write_them(years, headers):
    found = [tenor and tenor.years for tenor in map(read_tenor, headers)]
    assert found == pytest.approx([years] * len(headers))


@pytest.mark.parametrize(
    "written",
    [
        lambda frame: frame,
        lambda frame: frame / 100,
        lambda frame: frame.iloc[::-1, ::-1],
        lambda frame: frame.map("{}%".format),
        lambda frame: frame.assign(**{"20Y": np.nan}),
        lambda frame: frame.set_axis([0.25, 2, 10, 30], axis=1),
        lambda frame: frame.set_axis([0.25, 2, 10, 30], axis=1).rename_axis(None),
        lambda frame: frame.melt(var_name="Tenor", value_name="Yield", ignore_index=False),
    ],
)
def test_one_curve_in_many_forms(read, written):
    curve, warnings = read(written(yields()))
    assert (list(curve), warnings, curve[2].name) == ([0.25, 2, 10, 30], [], "USD curve")
    np.testing.assert_allclose(table(curve), yields() / 100)
    np.testing.assert_array_equal(table(curve, "values"), table(curve))


@pytest.mark.parametrize("kind", ["par", "zero"])
@pytest.mark.parametrize("tenor", ["3M", "10Y", "30Y"])
def test_a_tenors_coming_and_going_is_no_move(read, kind, tenor):
    frame = yields(step=0)
    frame.loc[frame.index[[0, 1, *range(20, 40)]], tenor] = np.nan
    curve, _ = read(frame, kind)
    assert np.ptp(table(curve), axis=0).max() > 0.001
    np.testing.assert_allclose(np.diff(table(curve, "values"), axis=0), 0, atol=1e-15)


def test_a_missing_tenor_takes_the_level_and_moves_of_its_neighbours(read):
    frame = yields()
    frame.iloc[20:30, 2] = np.nan
    curve, _ = read(frame)
    between = (frame["2Y"] * 20 + frame["30Y"] * 8).to_numpy() / 2800
    np.testing.assert_allclose(curve[10].closes[20:30], between[20:30])
    np.testing.assert_allclose(np.diff(curve[10].values)[19:30], np.diff(between)[19:30])


def test_later_rows_change_nothing(read):
    frame = yields().mask(np.random.default_rng(1).random((60, 4)) < 0.2)
    whole, early = read(frame, "par")[0], read(frame[:30], "par")[0]
    for part in ("values", "closes"):
        np.testing.assert_allclose(table(whole, part)[:30], table(early, part), atol=1e-15)


def test_a_holiday_with_only_a_short_rate_loses_no_move(read):
    frame = yields()
    frame.iloc[10, 1:] = frame.iloc[20, :] = np.nan
    curve, (warning,) = read(frame)
    assert "most tenors are missing on 1 date (2024-01-15)" in warning
    np.testing.assert_allclose(curve[30].values, frame["30Y"] / 100)


def test_a_missing_long_end_is_pointed_out_within_the_dates_in_use(read):
    frame = yields()
    frame.iloc[:5, 3] = np.nan
    assert "30Y is missing on 5 dates" in read(frame)[1][0]
    assert not read(frame, datastart="2024-02-01")[1]


@pytest.mark.parametrize(
    ("cell", "fault"), [("4.o", "not a number"), (-999, "-999.00%"), (0.04, "change of unit")]
)
def test_a_damaged_cell_is_a_fault_of_its_date(read, cell, fault):
    frame = yields().astype(object)
    frame.iloc[10, 2] = cell
    day, message = read(frame)[0][10].faults[0]
    assert day == date(2024, 1, 15)
    assert "10Y" in message
    assert fault in message


def test_a_slipped_decimal_point_is_pointed_out(read):
    frame = yields()
    frame.iloc[10, 3] *= 10
    curve, _ = read(frame, "par")
    assert "no zero rates can match" in curve[30].faults[0][1]


@pytest.mark.parametrize(
    ("frame", "unit", "message"),
    [
        (yields({"1Y": -0.6, "10Y": 0.2}, step=0.02), None, r"Set curves\.USD\.unit"),
        (yields({"1Y": 0.05, "2Y": 0.12}, step=0.004), None, r"Set curves\.USD\.unit"),
        (yields({"1Y": 0.04}, step=0), None, r"Set curves\.USD\.unit"),
        (yields({"1Y": -0.6, "10Y": 0.2}, step=0.02), "fraction", "cannot be fractions"),
        (yields(), "fraction", "cannot be fractions"),
        (yields() * 100, None, "basis points"),
        (yields() * 100, "percent", "basis points"),
        (yields() / [1, 100, 1, 1], None, "2Y would pass for fractions"),
        (yields({"12M": 3, "1Y": 3}), None, "12M and 1Y are the same tenor"),
        (yields().set_axis(["1Y", "2Y", "2Y", "5Y"], axis=1), None, "same tenor"),
        (yields({"1": 3, "3": 3, "6": 3, "12": 3}), None, "days, months or years"),
        (yields({"Short": 3, "Long": 4}), None, "headed by a tenor"),
    ],
)
def test_what_cannot_be_told_is_refused(read, frame, unit, message):
    with pytest.raises(InputError, match=message):
        read(frame, unit=unit)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (yields() / 100, "would pass for fractions"),
        (yields().assign(T10Y2Y=1.0), "leaves out T10Y2Y"),
        (yields().assign(**{"TIPS 5Y": 1.0}), "named differently"),
        (yields({"DGS10": 4}), r"is a par yield"),
    ],
)
def test_doubts_are_warnings(read, frame, message):
    (warning,) = read(frame, unit="percent")[1]
    assert message in warning


def test_a_file_with_both_kinds_gives_the_one_asked_for(read):
    frame = yields({"SVENPY10": 4, "SVENY10": 5})
    np.testing.assert_allclose(read(frame)[0][10].closes, frame["SVENY10"] / 100)


def test_a_source_reads_a_file_once(read, tmp_path):
    source = MarketSources()
    read(yields(), source=source)
    (tmp_path / "curve.csv").unlink()
    assert len(curve_in(tmp_path / "curve.csv", source=source)[0]) == 4


def test_a_source_knows_whether_it_has_prices_at_hand(tmp_path):
    files = MarketConfig.load({"use_history": 1}, folder=tmp_path)
    assert MarketSources(yields()).offline(MarketConfig())
    assert MarketSources().offline(MarketConfig(history_file="sample"))
    assert not MarketSources().offline(MarketConfig(history_file="sample", use_history=0))
    assert not MarketSources().offline(files)
    (tmp_path / "data_stock.csv").touch()
    assert MarketSources().offline(files)


@pytest.mark.parametrize(
    ("name", "kind", "tenors", "day", "shortest"),
    [
        ("raw/treasury_daily_par_yield.csv", "par", 13, "2023-10-10", 5.60),
        ("raw/fred_dgs_curve.csv", "par", 7, "1990-01-02", 7.81),
        ("raw/ecb_data_portal_10y_spot.csv", "zero", 1, "2004-09-06", 4.20922),
        ("eur_zero_yields.csv.gz", "zero", 5, "2004-09-07", 2.040893),
    ],
)
def test_publishers_files_read_as_they_are(name, kind, tenors, day, shortest):
    curve, warnings = curve_in(reference_file(f"markets/{name}"), kind)
    first = curve[min(curve)]
    expected = 2 * np.log(1 + shortest / 200) if kind == "par" else shortest / 100
    assert (len(curve), warnings) == (tenors, [])
    assert first.closes[first.dates == np.datetime64(day)] == pytest.approx([expected])
    assert not any(series.faults for series in curve.values())


def yield_error(bond, today, tenors, zeros):
    """Plain reference: the curve's yield for a Treasury less the market's."""
    days = [bond.maturity - pd.DateOffset(months=6 * half) for half in range(62, -1, -1)]
    days = [day + pd.offsets.MonthEnd(0) for day in days] if bond.maturity.is_month_end else days
    last, ahead = max(day for day in days if day <= today), [day for day in days if day > today]
    flows = np.append(np.full(len(ahead) - 1, 50 * bond.coupon), 100 + 50 * bond.coupon)
    years = np.array([(day - today).days / 365 for day in ahead])
    dirty = bond.price + 50 * bond.coupon * (today - last) / (ahead[0] - last)
    ours = flows @ np.exp(-years * np.interp(years, tenors, zeros))

    def rate(price):
        return brentq(lambda y: flows @ (1 + y / 2) ** (-2 * years) - price, -0.1, 0.5)

    return rate(ours) - rate(dirty)


def test_the_treasury_curve_prices_treasuries_within_5_basis_points():
    curve, _ = curve_in(reference_file("markets/ust_par_yields.csv.gz"), "par")
    bonds = pd.read_csv(reference_file("markets/ust_prices_2026-03-24.csv"), parse_dates=[2])
    today = pd.Timestamp("2026-03-24")
    (zeros,) = table(curve)[curve[10].dates == today]
    long = bonds[bonds["maturity"] > today + pd.DateOffset(years=1)]
    errors = [yield_error(bond, today, list(curve), zeros) for bond in long.itertuples()]
    assert np.sqrt(np.mean(np.square(errors))) < 5e-4
    assert not any(series.faults for series in curve.values())
