"""Publishers' files, saved by hand."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.helpers import reference_file
from tests.market.sources import stand_in_others as made_up
from varengine.base.errors import InputError
from varengine.config.market import MarketConfig
from varengine.market.quotes.curves import read_curve
from varengine.market.quotes.fx import exchange_rates
from varengine.market.quotes.spreads import read_spread
from varengine.market.quotes.volatilities import read_columns
from varengine.market.sources.source import MarketSources

DAYS = pd.bdate_range("2024-03-13", periods=3)
GILTS = pd.DataFrame({0.25: [5.2, 5.25, 5.3], 2.0: [4.2, 4.25, 4.3], 40.0: [4.4, 4.45, 4.5]}, DAYS)
LINKERS = pd.DataFrame({5.0: [0.2, 0.25, 0.3], 40.0: [1.4, 1.45, 1.5]}, DAYS)
PER_EURO = {"USD": pd.Series([1.1, 1.2, 1.25], DAYS), "JPY": pd.Series([150, 155, 160.0], DAYS)}


@pytest.fixture
def save(tmp_path):
    def save(content, name="saved.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return save


def config(**keys):
    return MarketConfig.model_validate(keys)


def last_rates(file, kind="zero", real=False):
    curves = {"real_curves" if real else "curves": {"X": {"file": str(file), "kind": kind}}}
    points, findings = read_curve(config(**curves), "X real" if real else "X", MarketSources())
    assert not findings
    return {tenor: one.closes[-1] for tenor, one in points.items()}


def last_fx(file, code, base, **keys):
    rates, findings = exchange_rates(
        config(fx_file=str(file), **keys), [code], base, MarketSources()
    )
    return rates[code].values[-1], [one.code for one in findings]


def fred_json(values, **changes):
    vintage = {"realtime_start": "2024-04-01", "realtime_end": "2024-04-01"}
    rows = [
        {**vintage, "date": str(d.date()), "value": v} for d, v in zip(DAYS, values, strict=True)
    ]
    return json.dumps({**vintage, "units": "lin", "count": 3, "observations": rows} | changes)


def test_freds_records_are_a_spread_a_volatility_a_rate_or_a_yield(save):
    file = save(fred_json(["3.25", ".", "3.5"]), "saved.json")
    spread, _ = read_spread(config(spread_file=file), "high", MarketSources())
    np.testing.assert_allclose(spread.values, [0.0325, np.nan, 0.035])
    np.testing.assert_array_equal(spread.dates, DAYS.to_numpy().astype("datetime64[D]"))
    file = save(fred_json(["14.5", "15", "16"]), "VIXCLS.json")
    found, _ = read_columns(config(volatility_file=file), ["VIXCLS"], MarketSources(), "")
    assert found["VIXCLS"].values[-1] == 0.16
    file = save(fred_json(["148", "149", "150"]), "DEXJPUS.json")
    assert last_fx(file, "JPY", "USD") == (1 / 150, [])
    file = save(fred_json(["4.1", "4.05", "4"]), "DGS10.json")
    assert last_rates(file, "par") == pytest.approx({10: 2 * np.log(1.02)})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (fred_json("123", count=9), "only 3 of its 9 records"),
        (fred_json("123", units="pch"), "Fetch the levels"),
        (fred_json("123")[:-9], "unfinished JSON"),
        ('{"detail": "Not found."}', "the message 'Not found.'"),
        ('[{"date": "2024-01-02", "bar": {"close": 1}}]', "no plain list"),
        (made_up.zipped({"a.csv": "", "b.csv": ""}), "a.csv and b.csv. Unpack it"),
        (made_up.zipped({"a.csv": "1,2\n" * 99})[:-30], "not a readable"),
    ],
    ids=lambda value: "" if len(value) > 30 else None,
)
def test_what_is_not_one_whole_table_is_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_spread(config(spread_file=save(content)), "high", MarketSources())


def ecb_long():
    series = {f"EXR.D.{code}.EUR.SP00.A": rates for code, rates in PER_EURO.items()}
    return made_up.ecb_csv(made_up.ECB_FX, series)


def ecb_in_small_letters():
    header, _, rows = ecb_long().partition("\n")
    return f"{header.lower()}\n{rows}"


def ecb_portal():
    table = pd.DataFrame({f"Name/Euro (EXR.D.{c}.EUR.SP00.A)": r for c, r in PER_EURO.items()})
    table.insert(0, "TIME PERIOD", DAYS.strftime("%d %b %Y"))
    return table.rename_axis("DATE").to_csv()


def boe_database():
    table = pd.DataFrame({"XUDLUSS": 1.25, "XUDLERS": 1.0, "XUDLJYS": 160.0}, DAYS)
    return table.rename_axis("DATE").to_csv(date_format="%d %b %Y")


@pytest.mark.parametrize("layout", [ecb_long, ecb_in_small_letters, ecb_portal, boe_database])
@pytest.mark.parametrize(
    ("code", "base", "rate"), [("EUR", "USD", 1.25), ("USD", "EUR", 0.8), ("USD", "JPY", 128)]
)
def test_a_central_banks_rates_give_any_pair(save, layout, code, base, rate):
    assert last_fx(save(layout()), code, base) == (pytest.approx(rate), [])


def test_a_code_of_the_bank_of_england_can_still_be_named(save):
    assert last_fx(save(boe_database()), "GBP", "USD", fx={"GBP": "XUDLUSS"}) == (1.25, [])


def test_the_gilt_workbook_gives_spot_rates_from_both_of_its_sheets(save):
    file = save(made_up.gilt_workbook(GILTS), "saved.xlsx")
    assert last_rates(file) == pytest.approx({0.25: 0.053, 2: 0.043, 40: 0.045})
    with pytest.raises(InputError, match=r"is a nominal yield, but real_curves\.X needs real"):
        last_rates(file, real=True)


def test_the_gilt_archive_gives_the_curve_that_the_key_asks_for(save):
    books = {
        "GLC Inflation daily data.xlsx": made_up.gilt_workbook(GILTS - 1, "inflation"),
        "GLC Nominal daily data.xlsx": made_up.gilt_workbook(GILTS),
        "GLC Real daily data.xlsx": made_up.gilt_workbook(LINKERS, "real"),
    }
    file = save(made_up.zipped(books), "saved.zip")
    assert last_rates(file)[40] == pytest.approx(0.045)
    assert last_rates(file, real=True) == pytest.approx({5: 0.003, 40: 0.015})


def test_the_bank_of_englands_codes_are_tenors(save):
    text = "DATE,IUDSNZC,IUDLNZC,IUDSRZC\n14 Mar 2024,4,4.4,1\n15 Mar 2024,4.1,4.5,1.1\n"
    assert last_rates(save(text)) == pytest.approx({5: 0.041, 20: 0.045})


def test_japans_footer_casts_no_doubt_on_the_encoding(save):
    yields = pd.DataFrame({"1Y": [1.9, np.nan, 2], "40Y": [2.1, 2.05, 2]}, DAYS)
    rates = last_rates(save(made_up.mof_csv(yields, footer=True)), "par")
    assert rates == pytest.approx(dict.fromkeys([1, 40], 2 * np.log(1.01)))


@pytest.mark.parametrize("pack", [str, lambda text: made_up.zipped({"F.CSV": text, "README": ""})])
def test_frenchs_returns_are_percentages_and_his_marks_are_no_returns(save, pack):
    table = pd.DataFrame({"SMB": [-99.99, 1, -2], "RF": [0.02] * 3}, DAYS)
    given = config(history_file=save(pack(made_up.french_csv(table))), history_kind="returns")
    small, bills = MarketSources().prices(given, ["SMB", "RF"]).series
    np.testing.assert_allclose(small.values, [100, 101, 98.98])
    assert bills.values[-1] == pytest.approx(100 * 1.0002**3)


def test_frenchs_mark_is_a_fault_once_his_preface_is_cut_off(save):
    text = "Date,SMB\n20240313,0.5\n20240314,-99.99\n20240315,-1\n"
    given = config(history_file=save(text), history_kind="returns", return_unit="percent")
    ((day, fault),) = MarketSources().prices(given, ["SMB"]).series[0].faults
    assert (day, "marks a missing return" in fault) == (DAYS[1].date(), True)


def test_tiingos_records_are_adjusted_prices_with_their_splits(save):
    bars = {"close": [400, 101, 102], "adjClose": [100, 101, 102], "splitFactor": [1, 4, 1]}
    file = save(made_up.tiingo_json(pd.DataFrame(bars, DAYS)), "KO.json")
    series = MarketSources().prices(config(history_file=file), ["KO"]).find(["KO"])["KO"]
    assert (list(series.values), list(series.closes)) == (bars["adjClose"], bars["close"])
    assert series.splits == {DAYS[1].date(): 4}


@pytest.mark.parametrize(
    ("file", "tenors", "shortest"),
    [
        ("replies/treasury_par.csv", 13, 4.87),
        ("replies/treasury_real.csv", 5, 2.55),
        ("replies/mof_all.csv", 15, 1.502),
        ("replies/mof_month.csv", 15, 1.56),
        ("replies/ecb_curve.csv", 1, 2.9132061618),
        ("markets/raw/treasury_daily_par_yield.csv", 13, 5.6),
        ("markets/raw/ecb_data_portal_10y_spot.csv", 1, 3.926536),
        ("markets/raw/fred_dgs_curve.csv", 7, 8.1),
    ],
)
def test_a_recorded_curve_reads(file, tenors, shortest):
    kind = "zero" if "ecb" in file else "par"
    given = config(curves={"X": {"file": str(reference_file(file)), "kind": kind}})
    points, _ = read_curve(given, "X", MarketSources())
    zero = shortest / 100 if kind == "zero" else 2 * np.log1p(shortest / 200)
    assert (len(points), points[min(points)].closes[-1]) == (tenors, pytest.approx(zero))


@pytest.mark.parametrize(
    ("file", "code", "base", "rate"),
    [
        ("replies/ecb_fx.csv", "AUD", "EUR", 1 / 1.6669),
        ("replies/boe_iadb.csv", "EUR", "USD", 1.3302 / 1.1523),
        ("replies/fred_api.json", "USD", "BRL", 5.2914),
        ("markets/raw/ecb_eurofxref_hist.csv", "GBP", "USD", 1.0939 / 0.83673),
    ],
)
def test_recorded_exchange_rates_read(file, code, base, rate):
    assert last_fx(reference_file(file), code, base)[0] == pytest.approx(rate)


def test_recorded_spreads_volatilities_and_prices_read():
    sources = MarketSources()
    given = config(
        spread_file=str(reference_file("replies/fredgraph.csv")),
        volatility_file=str(reference_file("markets/raw/cboe_vix_history.csv")),
        history_file=str(reference_file("replies/tiingo.json")),
    )
    assert read_spread(given, "BAA10Y", sources)[0].values[-1] == pytest.approx(0.0248)
    assert read_columns(given, ["VIX"], sources, "")[0]["VIX"].values[-1] == pytest.approx(0.2269)
    assert list(sources.prices(given, ["GOOGL"]).series[0].values) == [529.55, 519.46]
    given = config(history_file=str(reference_file("replies/french.csv")), history_kind="returns")
    assert sources.prices(given, ["Mkt-RF"]).series[0].values[1] == pytest.approx(100.09)


@pytest.mark.parametrize(("code", "base", "rate"), [("EUR", "USD", 1.25), ("USD", "EUR", 0.8)])
def test_fx_may_name_the_header_of_the_ecbs_file(save, code, base, rate):
    long = made_up.ecb_csv(made_up.ECB_FX, {"EXR.D.USD.EUR.SP00.A": PER_EURO["USD"]})
    for text, header in ((long, "OBS_VALUE"), (ecb_portal(), "Name/Euro (EXR.D.USD.EUR.SP00.A)")):
        assert last_fx(save(text), code, base, fx={code: header})[0] == pytest.approx(rate)


def test_obs_value_names_none_of_several_rates(save):
    with pytest.raises(InputError, match="OBS_VALUE is not in"):
        last_fx(save(ecb_long()), "EUR", "USD", fx={"EUR": "OBS_VALUE"})
