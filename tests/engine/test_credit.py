"""Which spread series the key `credit` gives to each position."""

from math import exp

import pytest

from tests.engine.made_up_rates import DAYS, SPREADS, market, run, said, zero
from varengine.base.errors import InputError
from varengine.engine.credit import credit_suits
from varengine.market.quotes.spreads import credit_class
from varengine.market.sources.source import MarketSources
from varengine.positions.data_config import DataConfig


def at(name, spread, **terms):
    """A five-year zero, priced at this spread over the last date's 4%."""
    return zero(name, price=100 * exp(-5 * (0.04 + spread)), **terms)


@pytest.fixture
def data(tmp_path):
    return market(tmp_path) | {"credit": "auto"}


def series_of(result):
    return result.positions.set_index("ticker")["spread_series"].fillna("").to_dict()


def test_a_rating_takes_its_own_series_or_else_its_grades(data):
    book = [
        at("bb", 0.01, rating="Ba1"),
        at("ccc", 0.01, rating="CCC"),
        at("bbb", 0.03, rating="BBB-"),
        zero("unpriced", rating="A"),
        at("named", 0.01, rating="BB") | {"spread": "IG_OAS"},
        at("state", 0.01, rating="AA", issuer="government"),
        at("pool", 0.01, type="pool", coupon=0.03),
    ]
    expected = ["BB", "HY_OAS", "IG_OAS", "IG_OAS", "IG_OAS", "", ""]
    assert series_of(run(book, data)) == dict(
        zip((p["ticker"] for p in book), expected, strict=True)
    )


def test_unrated_bonds_are_judged_alone_unless_their_average_is_high_yield(data):
    book = [at("tight", 0.019, quantity=9e6), at("wide", 0.021), at("treasury", 0.001)]
    assert series_of(run(book, data)) == {"tight": "IG_OAS", "wide": "HY_OAS", "treasury": ""}
    book[1] = at("wide", 0.05)
    assert series_of(run(book, data)) == {"tight": "HY_OAS", "wide": "HY_OAS", "treasury": ""}


def test_the_risk_is_that_of_naming_the_series_by_hand(data):
    auto = run([at("junk", 0.05)], data).forecasts.iloc[-1]
    named = run([at("junk", 0.05) | {"spread": "HY_OAS"}], data | {"credit": None})
    assert auto["var"] == pytest.approx(named.forecasts["var"].iloc[-1])


def test_floaters_and_default_swaps_take_a_series(data):
    floater = {"type": "floater", "ticker": "frn", "margin": 0.01, "price": 100, "quantity": 9e6}
    cds = {"type": "cds", "ticker": "cds", "coupon": 0.05, "spread": 0.035, "quantity": 1e6}
    book = [one | {"maturity": 5} for one in (floater, cds)]
    assert series_of(run(book, data)) == {"frn": "IG_OAS", "cds": "HY_OAS"}


def test_later_spreads_do_not_change_the_forecast_of_a_dated_price(data, tmp_path):
    day = DAYS[-20].date()
    book, later = [at("bond", 0.03, price_date=day)], SPREADS.copy()
    before = run(book, data, start=day, end=day).forecasts["var"].item()
    later.iloc[-10:] += 0.05
    market(tmp_path, spreads=later)
    assert run(book, data, start=day, end=day).forecasts["var"].item() == before


def test_a_trade_gets_the_series_that_it_would_have_in_the_book(data):
    book, trade = [at("junk", 0.06)], at("better", 0.015)
    after = run(book, data).what_if([trade])["var_after"].item()
    assert after == pytest.approx(run([*book, trade], data).forecasts["var"].iloc[-1])


def test_what_an_index_fits_badly_is_named_with_its_size(data):
    book = [
        at("distressed", 0.2, rating="B"),
        at("city", 0.01, rating="AA", issuer="municipal"),
        at("brazil", 0.03, rating="BB", issuer="emerging"),
        zero("blank"),
    ]
    result = run(book, data)
    assert f"distressed ({1e6 * exp(-1.2):,.0f}, " in said(result, "far-wider-than-index")
    assert f"with {500 * exp(-0.25):,.0f} for each basis" in said(result, "index-for-municipal")
    assert "brazil" in said(result, "index-for-emerging")
    assert "blank" in said(result, "credit-unknown")
    plain = run([at("plain", 0.01)], data)
    assert not said(plain, "far-wider-than-index") + said(plain, "credit-unknown")


def test_a_point_of_price_just_before_maturity_is_not_taken_for_distress(data):
    def warned(price):
        bond = zero("due", price=price, rating="A") | {"maturity": 0.1}
        return said(run([bond], data), "far-wider-than-index")

    assert not warned(98.6)
    assert "due" in warned(92)


def test_a_grade_with_no_series_is_named(data):
    result = run([at("junk", 0.05, rating="B")], data | {"credit": {"BBB": "IG_OAS"}})
    assert "junk" in said(result, "credit-without-series")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"spread_file": None}, "credit needs a spread_file"),
        ({"credit": {"high_yield": "HY"}}, "Set credit.high_yield to one of its columns"),
        ({"credit": {"high_yeild": "HY_OAS"}}, "Did you mean high_yield"),
    ],
)
def test_bad_settings_say_the_fix(data, keys, message):
    with pytest.raises(InputError, match=message):
        run([at("bond", 0.02)], data | keys)


def test_auto_knows_columns_by_their_names():
    names = ["ig oas", "BAMLH0A0HYM2", "BBB_OAS", "BAMLH0A3HYC", "BAA10Y", "EM_HY_OAS"]
    expected = ["investment_grade", "high_yield", "BBB", "CCC", None, None]
    assert list(map(credit_class, names)) == expected


def test_credit_suits_only_a_book_with_bonds_that_may_need_it(data):
    for issuer, suits in (("corporate", True), ("government", False)):
        config = DataConfig.load(data | {"positions": [zero("bond", issuer=issuer)]})
        assert credit_suits(config, config.holdings, MarketSources()) is suits


def test_one_distressed_bond_does_not_make_the_rest_high_yield(data):
    distressed = zero("distressed", price=100 * exp(-0.5 * 1.5), quantity=2e6) | {"maturity": 0.5}
    book = [at("sound", 0.01, quantity=5e7), distressed]
    assert series_of(run(book, data)) == {"sound": "IG_OAS", "distressed": "HY_OAS"}


def test_a_default_swap_is_judged_by_its_own_spread(data):
    cds = {"type": "cds", "coupon": 0.01, "maturity": 5}
    good = cds | {"ticker": "good", "spread": 0.006, "quantity": -5e6}
    book = [good, cds | {"ticker": "bad", "spread": 0.05, "quantity": 5e6}, at("junk", 0.05)]
    assert series_of(run(book, data)) == {"good": "IG_OAS", "bad": "HY_OAS", "junk": "HY_OAS"}


def test_an_agency_takes_a_series_only_if_it_is_priced_as_a_credit(data):
    book = [at("oil", 0.04, issuer="agency"), at("home loans", 0.006, issuer="agency")]
    assert series_of(run(book, data)) == {"oil": "HY_OAS", "home loans": ""}


def test_a_duration_far_below_that_to_maturity_is_named_with_its_size(data):
    text = said(run([at("called", 0.01, duration=2)], data), "call-convexity")
    assert f"cost about {1e6 * exp(-0.25) * (5 - 2) * 0.01:,.0f} more" in text
    assert not said(run([at("bullet", 0.01, duration=4.8)], data), "call-convexity")


@pytest.mark.parametrize(
    ("terms", "warns"), [({}, True), ({"price": 100}, False), ({"spread": 0.011}, False)]
)
def test_a_floater_that_nothing_marks_is_said_to_be_above_par(data, terms, warns):
    floater = {"type": "floater", "margin": 0.011, "maturity": 5, "quantity": 1e6} | terms
    text = said(run([floater], data | {"credit": None}), "floater-without-spread")
    assert ("up to 105.0" in text) == warns
