"""Prices that no volatility gives."""

import pytest

from tests.helpers import random_prices, run_of
from varengine import InputError

PRICES = random_prices(300, "A")
PRICES *= 80 / PRICES.iloc[-1]
HIST = {"method": "historical", "window": 250}


def run(price, strike=50, kind="call", expiry="2019-08-16"):
    terms = {"type": kind, "strike": strike, "expiry": expiry, "style": "american"}
    return run_of(PRICES, [{"ticker": "A", "quantity": 5, "price": price, **terms}], HIST)


@pytest.mark.parametrize(("kind", "strike", "shares"), [("call", 50, 500), ("put", 130, -500)])
def test_a_deep_option_under_intrinsic_value_is_kept_with_the_risk_of_shares(kind, strike, shares):
    price = abs(80 - strike) - 1.1
    done, stock = (
        run(price, strike, kind),
        run_of(PRICES, [{"ticker": "A", "quantity": shares}], HIST),
    )
    assert done.forecasts["var"].iloc[-1] == pytest.approx(
        stock.forecasts["var"].iloc[-1], rel=0.02
    )
    assert done.positions["value"].item() == pytest.approx(500 * price)
    assert "stale last trade" in str(done.warnings)
    assert "within a tick" not in str(done.record.notes)


def test_a_far_option_that_is_too_dear_on_its_last_day_is_kept():
    assert "stale last trade" in str(run(0.3, 400, expiry="2019-02-25").warnings)


@pytest.mark.parametrize("price", [30, 33])
def test_a_price_that_fits_is_not_called_stale(price):
    assert "stale" not in str(run(price).warnings)


@pytest.mark.parametrize(("price", "strike"), [(3100, 50), (0.31, 50), (0.06, 75), (600, 75)])
def test_a_price_in_the_wrong_unit_is_an_error(price, strike):
    with pytest.raises(InputError, match="must lie between"):
        run(price, strike)
