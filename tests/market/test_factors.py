"""Factors and their kinds."""

from varengine.config.settings import Stress
from varengine.market.factors import KINDS, Factor


def test_the_points_of_a_surface_are_distinct_factors_of_one_need():
    low, high = (Factor("vol", "SPY", 1.0, axes=(("strike", k),)) for k in (0.9, 1.1))
    assert low != high
    assert low.need == high.need
    assert low.coordinate == (("tenor", 1.0), ("strike", 0.9))
    assert low.label == f"{Factor('vol', 'SPY', 1.0).label} strike 0.9"


def test_every_kind_can_be_stressed_by_name_or_by_its_key():
    assert all(one.traded or one.stress_key in Stress.model_fields for one in KINDS.values())
