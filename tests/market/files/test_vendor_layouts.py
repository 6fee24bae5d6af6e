"""Real exports, against answers that were worked out separately."""

import json

import pytest

from tests.helpers import reference_file
from varengine import InputError, read_prices

FILES = """
ariva_german.csv bloomberg_title_row.xlsx bloomberg_title_row_iv.csv crsp_long_monthly.csv
data_stock.csv fred_dot_missing.csv impliedvol.csv investing_com_bom_daily.csv
investing_com_quoted_weekly.csv long_tidy_tz_newyork.csv nasdaq_com_dollar.csv stooq_polish.csv
wsj_two_digit_year.csv yahoo_download_null_rows.csv yahoo_excel_resaved_dayfirst.csv
yfinance_3row_multi.csv yfinance_3row_single.csv yfinance_history_tz_berlin.csv"""


@pytest.mark.parametrize("name", FILES.split())
def test_a_real_export_gives_its_expected_answer(name):
    path = reference_file(f"layouts/{name}")
    expected = json.loads(path.with_name("expected.json").read_text())[name]
    if "series" not in expected:
        with pytest.raises(InputError, match="Daily prices are needed"):
            read_prices(path)
        return
    for key, answer in expected["series"].items():
        ticker, _, column = key.partition(" ")
        frame = read_prices(path, price_column=column or None)
        assert frame.shape[1] == (1 if column else len(expected["series"]))
        prices = (frame[ticker] if frame.shape[1] > 1 else frame.iloc[:, 0]).dropna()
        assert {
            "price_rows": len(prices),
            "first_date": str(prices.index[0].date()),
            "last_date": str(prices.index[-1].date()),
            "first_close": prices.iloc[0],
            "last_close": prices.iloc[-1],
        } == answer
