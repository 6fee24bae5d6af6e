import numpy as np
import pytest

from varengine.pricing.options.black_scholes import Terms, greeks, price

CALL, PUT = 1, -1

# Side, spot, strike, years, vol, rate, yield; then values as printed, to half their last digit.
# Hull, Options, Futures and Other Derivatives (first three), and Haug (1998), Option Pricing
# Formulas.
PUBLISHED = [
    ((CALL, 42, 40, 0.5, 0.2, 0.1, 0), {"price": "4.76"}),
    ((PUT, 42, 40, 0.5, 0.2, 0.1, 0), {"price": "0.81"}),
    (
        (CALL, 49, 50, 0.3846, 0.2, 0.05, 0),
        {"delta": "0.522", "gamma": "0.066", "theta": "-4.31", "vega": "12.1", "rho": "8.91"},
    ),
    ((CALL, 60, 65, 0.25, 0.3, 0.08, 0), {"price": "2.1334"}),
    ((PUT, 100, 95, 0.5, 0.2, 0.1, 0.05), {"price": "2.4648"}),
    ((PUT, 19, 19, 0.75, 0.28, 0.1, 0.1), {"price": "1.7011"}),
    ((CALL, 1.56, 1.6, 0.5, 0.12, 0.06, 0.08), {"price": "0.0291"}),
    ((PUT, 75, 70, 0.5, 0.35, 0.1, 0.05), {"price": "4.0870"}),
    ((CALL, 105, 100, 0.5, 0.36, 0.1, 0.1), {"delta": "0.5946"}),
    ((PUT, 105, 100, 0.5, 0.36, 0.1, 0.1), {"delta": "-0.3566"}),
    ((CALL, 55, 60, 0.75, 0.3, 0.1, 0), {"gamma": "0.0278", "vega": "18.9358"}),
    ((PUT, 430, 405, 1 / 12, 0.2, 0.07, 0.05), {"theta": "-31.1924"}),
    ((CALL, 72, 75, 1, 0.19, 0.09, 0), {"rho": "38.7325"}),
]


@pytest.mark.parametrize(("terms", "printed"), PUBLISHED)
def test_prices_and_greeks_match_hull_and_haug(terms, printed):
    found = {"price": price(Terms(*terms)), **greeks(Terms(*terms))._asdict()}
    for name, text in printed.items():
        assert found[name] == pytest.approx(float(text), abs=0.505 * 0.1 ** len(text.split(".")[1]))


def test_delta_and_rho_give_hulls_d1_and_d2():
    from scipy.stats import norm

    found = greeks(Terms(CALL, 42, 40, 0.5, 0.2, 0.1, 0))
    assert norm.ppf(found.delta) == pytest.approx(0.7693, abs=5.05e-5)
    assert norm.ppf(found.rho / (20 * np.exp(-0.05))) == pytest.approx(0.6278, abs=5.05e-5)


@pytest.mark.parametrize("years", [0.0, -0.1])
def test_at_or_past_expiry_an_option_is_worth_its_intrinsic_value(years):
    spots = np.array([100, 111, 111.205])
    assert price(Terms(CALL, spots, 111, years, 0.3, 0.05, 0.02)) == pytest.approx([0, 0, 0.205])
    assert price(Terms(PUT, spots, 111, years, 0.3, 0.05, 0.02)) == pytest.approx([11, 0, 0])
    assert np.isfinite(greeks(Terms(CALL, spots, 111, years, 0.3, 0.05, 0.02))).all()
