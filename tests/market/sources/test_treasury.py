from datetime import date

import numpy as np
import pytest

from tests.market.sources.stand_in import treasury_curve
from varengine.base.errors import InputError
from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.sources.treasury import Treasury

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
