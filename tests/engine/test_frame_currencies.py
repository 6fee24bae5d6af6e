import pytest

from tests.helpers import random_prices, run_of, stocks
from varengine import InputError

PRICES = random_prices(120, ["KO", "BRK.B", "SAP.DE", "BMW.DE", "VOD.L"])
HIST = {"method": "historical", "window": 100}


def shares(*tickers):
    return [{"ticker": ticker, "quantity": 10} for ticker in tickers]


def codes(book, **data):
    found = {one.code for one in run_of(PRICES, book, HIST, data=data).findings}
    return found & {"listed-abroad", "may-be-hundredths"}


@pytest.mark.parametrize("data", [{}, {"base_currency": "USD"}])
def test_a_foreign_quantity_is_not_added_to_dollars(data):
    with pytest.raises(InputError, match=r"SAP\.DE \(EUR\).*not in USD"):
        codes(shares("KO", "SAP.DE"), **data)


def test_a_book_in_one_currency_needs_none_named():
    assert not codes(shares("KO", "BRK.B"), base_currency="EUR")
    assert not codes(shares("SAP.DE", "BMW.DE"))
    assert not codes(shares("KO", "SAP.DE"), base_currency="USD", currencies={"SAP.DE": "USD"})


def test_a_foreign_value_and_what_may_be_pence_are_warned_of():
    assert codes(stocks(**{"KO": 100, "SAP.DE": 100})) == {"listed-abroad"}
    assert codes(shares("VOD.L"), base_currency="GBP") == {"may-be-hundredths"}
