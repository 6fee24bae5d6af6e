"""A file's own durations are compared with ours, and a bond held to one counts as mapped."""

import pandas as pd
import pytest

from tests.helpers import random_prices, run_of

MODEL = {"method": "historical", "window": 100}
HEADER = "Type,Quantity,Coupon,Expiry,Price,Duration,Market Value"


def run_of_file(folder, rows, header=HEADER):
    (random_prices(120, ["1Y", "10Y"], vol=0.002) / 25).to_csv(folder / "yields.csv")
    (folder / "book.csv").write_text("\n".join([header, *rows, ""]))
    curves = {"USD": {"file": str(folder / "yields.csv"), "kind": "par"}}
    return run_of(None, str(folder / "book.csv"), MODEL, data={"curves": curves})


def about_durations(run):
    return [one for one in run.findings if "duration" in one.code]


def test_a_callable_is_mapped_and_agrees_with_its_file(tmp_path):
    run = run_of_file(
        tmp_path,
        ["bond,3000,0.06,2038-06-15,100,3.0,3000", "bond,1000,0.04,2023-06-15,100,,1000"],
    )
    shares = run.coverage.set_index("treatment")["share"]
    assert shares.to_dict() == pytest.approx({"priced": 0.25, "mapped": 0.75, "left out": 0}, 1e-3)
    assert "75.0% mapped" in run.record.covers
    assert [one.severity for one in about_durations(run)] == ["note"]


def test_a_treasury_whose_duration_is_not_the_files_is_named(tmp_path):
    ishares = (
        "Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Par Value,CUSIP,ISIN,Price,"
        "Location,Currency,Duration,YTM (%),FX Rate,Maturity,Coupon (%),Mod. Duration,"
        "Market Currency"
    )
    row = (
        "TREASURY NOTE,Treasury,Fixed Income,1000,100,1000,1000,-,-,100,United States,USD,9.0,4,1,"
        '"Jun 15, 2023",4.0,9.0,USD'
    )
    [found] = about_durations(run_of_file(tmp_path, [row], ishares))
    assert found.severity == "warning"
    # A five-year 4% par bond: (1 - 1.02**-10) / 0.04 x 1.02 = 4.58 years.
    assert "4.58 years against 9.00" in found.text


def test_a_file_with_no_durations_has_nothing_to_compare(tmp_path):
    assert not about_durations(run_of_file(tmp_path, ["bond,1000,0.04,2023-06-15,100,,1000"]))


def test_a_trade_that_no_instrument_fits_is_named(tmp_path):
    run = run_of_file(tmp_path, ["bond,1000,0.04,2023-06-15,100,,1000"])
    trades = pd.DataFrame(
        {
            "Name": ["ACME 4% 2023", "ACME CONVERTIBLE 1% 2024"],
            "Quantity": 500,
            "Coupon": ["4%", "1%"],
            "Expiry": ["2023-06-15", "2024-06-15"],
            "Price": 100,
        }
    )
    trades.to_csv(tmp_path / "trades.csv", index=False)
    warnings = run.what_if(tmp_path / "trades.csv").attrs["warnings"]
    assert any("ACME CONVERTIBLE" in text for text in warnings)
