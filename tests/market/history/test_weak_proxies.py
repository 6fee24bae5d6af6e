"""What `auto` refuses, and what a stress test says of the proxies that it rests on."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import run_of, stocks

DAYS = pd.bdate_range("2019-01-01", periods=900)
HIST = {"method": "historical", "window": 250}


def prices(**first_rows):
    """NEW follows INDEX, with a crash on rows 300 to 310. GOLD and OLD go their own ways."""
    index, own, gold, old = np.random.default_rng(1).normal(0, 0.01, (4, len(DAYS)))
    index[300:310] = -0.05
    moves = {"INDEX": index, "NEW": index + own / 2, "GOLD": gold, "OLD": old}
    table = 100 * (1 + pd.DataFrame(moves, DAYS)).cumprod()
    for name, row in first_rows.items():
        table.loc[DAYS[:row], name] = np.nan
    return table


def run(table, proxies):
    spans = {"early": (20, 60), "crash": (295, 315), "late": (700, 720)}
    stress = [{"name": n, "start": DAYS[a], "end": DAYS[b]} for n, (a, b) in spans.items()]
    return run_of(table, stocks(OLD=3e5, NEW=1e5), HIST, data={"proxies": proxies}, stress=stress)


def codes(result):
    return {one.code for one in result.findings if not one.is_note}


def test_auto_takes_no_series_that_is_merely_old():
    result = run(prices(NEW=500, INDEX=500), "auto")
    assert result.proxies.empty
    assert np.isnan(result.stress.set_index("scenario").loc["crash", "pnl"])
    assert "no-proxy" in codes(result)


def test_a_named_proxy_stands_however_weak_but_with_a_warning():
    result = run(prices(NEW=500), {"NEW": "GOLD"})
    assert result.proxies["proxy"].tolist() == ["GOLD"]
    assert "weak-proxy" in codes(result)


def test_a_shorter_series_that_fits_is_taken_and_each_stress_gives_its_share():
    result = run(prices(NEW=500, INDEX=200), "auto")
    assert result.proxies["proxy"].tolist() == ["INDEX"]
    assert not codes(result) & {"no-proxy", "weak-proxy"}
    notes = result.stress.set_index("scenario")["note"]
    assert notes["crash"] == "25.0% of gross exposure rests on proxies: NEW."
    assert notes["late"] == ""
    assert notes["early"].startswith("No prices for NEW")
    stressed = result.stress.iloc[-2]
    assert stressed["start"] <= DAYS[300].date() <= stressed["end"]
    assert notes["crash"] in stressed["note"]
    assert "the days that a proxy fills are searched" in stressed["note"]
    assert "not searched" not in stressed["note"]


@pytest.mark.parametrize("row", [295, 315])
def test_a_price_that_is_carried_forward_is_no_proxy(row):
    table = prices()
    table.loc[DAYS[row - 1 : row + 1], "NEW"] = np.nan
    assert not run(table, "auto").stress["note"].str.contains("proxies").any()
