from datetime import date

import numpy as np
import pytest

from tests.helpers import reference_file
from tests.market.sources.stand_in import Answer, treasury_curve
from varengine.base.errors import InputError
from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.sources.http import Reply, Request
from varengine.market.sources.publishers.treasury import Treasury

CURVE = {"USD": {"file": "treasury", "kind": "par"}}


def config(**keys):
    given = {"curves": CURVE, "real_curves": CURVE, "datastart": date(2024, 3, 1)}
    return MarketConfig.model_validate(given | keys)


@pytest.mark.parametrize(("name", "shortest"), [("USD", 1 / 12), ("USD real", 5)])
def test_a_curve_is_the_published_one_in_fractions(stand_in, name, shortest):
    catalog = Treasury().answer([Need("rate", name)], config())
    published = treasury_curve(stand_in, real="real" in name)["2024-02-16":]
    assert (catalog.series[0].tenor, catalog.series[-1].tenor) == (shortest, 30)
    found = np.column_stack([one.values for one in catalog.series])
    np.testing.assert_allclose(found, published / 100, rtol=1e-14)
    assert catalog.series[0].origin.title == "US Treasury"
    assert not catalog.findings


def test_par_yields_are_not_taken_for_zero_rates(stand_in):
    zero = config(curves={"USD": {"file": "treasury", "kind": "zero"}})
    with pytest.raises(InputError, match="publishes par yields"):
        Treasury().answer([Need("rate", "USD")], zero)


def test_tenors_may_come_and_change_their_spelling_between_years(stand_in):
    def respelt(answer):
        return Answer(answer.body.replace(b'"3 Mo"', b'"1.5 Month"').replace(b"30 Yr", b"30 YR"))

    stand_in.fail(respelt, when=lambda asked: asked.query["field_tdr_date_value"] != "2024")
    by_tenor = {one.tenor: one for one in Treasury().answer([Need("rate", "USD")], config()).series}
    assert list(by_tenor)[:3] == [1 / 12, 0.125, 0.25]
    assert not np.isnan(by_tenor[30].values).any()
    assert str(by_tenor[0.125].dates[~np.isnan(by_tenor[0.125].values)][0]) == "2025-01-01"


@pytest.mark.parametrize(
    ("file", "day", "ten_years"),
    [("treasury_par.csv", "2024-09-12", 3.68), ("treasury_real.csv", "2026-10-20", 2.77)],
)
def test_recorded_replies_are_read(file, day, ten_years):
    reply = Reply(Request(""), 200, reference_file(f"replies/{file}").read_bytes())
    assert Treasury().parse("", reply).loc[day, "10 Yr"] == ten_years
