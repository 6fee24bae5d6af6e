"""An export that is later than its prices."""

import pandas as pd
import pytest

from tests.helpers import random_prices, run_of

PRICES = random_prices(300, "A")


def run(folder, days, ratio=1.0, values=True):
    day = PRICES.index[-1] + pd.Timedelta(days=days)
    rows = f",Market Value\nA,100,{100 * ratio * PRICES['A'].iloc[-1]:.2f}" if values else "\nA,100"
    (path := folder / "book.csv").write_text(f"As of {day:%Y-%m-%d}\n\nSymbol,Quantity{rows}\n")
    return run_of(PRICES, str(path), {"method": "historical", "window": 250})


@pytest.mark.parametrize(
    ("days", "ratio", "values"), [(28, 1, True), (1400, 2, True), (28, 100, True), (28, 1, False)]
)
def test_a_late_export_is_the_first_warning_and_never_agrees(tmp_path, days, ratio, values):
    done = run(tmp_path, days, ratio, values)
    assert f"the prices end on 2019-02-22, {days:,} days earlier" in done.warnings[0]
    assert "agree" not in str(done.record.notes)


def test_an_export_of_the_weekend_agrees(tmp_path):
    done = run(tmp_path, 2)
    assert not done.warnings
    assert "agree" in str(done.record.notes)
