from datetime import UTC, date, datetime, timedelta

import pandas as pd

from tests.helpers import random_prices, run_of, stocks
from varengine.market.history.provenance import Provenance, grouped
from varengine.reports.risk.sources_table import sources_table


def test_thousands_of_tickers_take_a_row_and_one_that_ends_early_takes_its_own():
    began, day = datetime(2024, 3, 5, 6, 0, tzinfo=UTC), date(2024, 3, 4)
    entries = [
        Provenance(f"T{n}", "price", "Yahoo", day, began + timedelta(seconds=n / 5))
        for n in range(3000)
    ]
    entries.append(Provenance("OLD", "price", "Yahoo", date(2024, 2, 1), began))
    many, old = sources_table(entries, compact=True).rows()
    assert many[0].endswith("T11 and 2,988 more")
    assert many[-1] == "2024-03-05 06:00 to 2024-03-05 06:09"
    assert tuple(old) == ("OLD", "Price", "Yahoo", "2024-02-01", "2024-03-05 06:00")
    assert [len(group["series"]) for group in grouped(entries)] == [*[300] * 10, 1]


def test_the_workbook_names_every_series_and_the_proxy_that_the_book_does_not_hold(tmp_path):
    prices = random_prices(120, "ABCDEFGHIJKLMNZ")
    prices.iloc[:40, 0] = None
    book = stocks(**dict.fromkeys("ABCDEFGHIJKLMN", 100))
    model, data = {"method": "historical", "window": 100}, {"proxies": {"A": "Z"}}
    folder = run_of(prices, book, model, data=data, plot_figure=0, save_output=1).save(tmp_path)
    sheet = pd.read_excel(folder / "risk_report.xlsx", "Sources", header=None, engine="openpyxl")
    assert set(prices) <= set(sheet[0])
    assert "K, L and 3 more" in (folder / "report.html").read_text("utf-8")
