"""The verdict's test of ES, against closed forms and plain simulations."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.calibration import true_risk
from varengine.validation.statistics import tail_loss

TAIL = 0.025


def outcome(losses, size, var=2.0, es=2.5, pits=None, overlap=1):
    """The first dates have these losses and PITs, and the others are quiet."""
    pnl, pit = np.full(size, 5.0), np.full(size, 0.5)
    pnl[: len(losses)] = np.negative(losses)
    pit[: len(losses)] = pits or 0.5
    forecasts = np.broadcast_to(var, size), np.broadcast_to(es, size)
    return tail_loss.beyond_var(pnl, *forecasts, pit if pits else None, TAIL, overlap, 0.05)


def test_the_ratio_by_hand_weighs_each_date_by_its_es():
    assert outcome([3, 5, 2], 200).statistic == pytest.approx(4 / (200 * TAIL * 0.5))
    var, es = np.tile([2.0, 30.0], 100), np.tile([2.5, 40.0], 100)
    expected = (1 / 2.5 + 20 / 40) / (100 * TAIL * (0.5 / 2.5 + 10 / 40))
    assert outcome([3, 50], 200, var, es).statistic == pytest.approx(expected)


def test_a_var_and_es_that_are_gains_can_be_tested():
    assert outcome([1], 200, var=-2.0, es=-1.0).statistic == pytest.approx(3 / (200 * TAIL))


@pytest.mark.parametrize("dof", [4, 3, 2])
def test_one_date_has_the_tail_of_the_t_law_that_its_gap_implies(dof):
    law = stats.t(dof)
    var = law.isf(TAIL)
    found = outcome([9.0], 1, var, law.expect(lb=var, conditional=True))
    assert found.p_value == pytest.approx(law.sf(9), rel=0.01)


def test_a_thin_tail_is_still_given_that_of_t4():
    var, es = true_risk("t(4)", 1, 0.975)
    assert outcome([2.3], 1, 2.0, 2.1).p_value == pytest.approx(
        stats.t.sf(var + 3 * (es - var), 4), rel=0.01
    )


def test_dates_without_a_gap_are_no_evidence():
    es = np.append(np.full(100, 2.5), np.full(900, 2.0))
    expected = outcome([3, 4], 100)
    assert outcome([3, 4], 1000, es=es)[:3] == pytest.approx(expected[:3], rel=1e-3)


def test_with_a_pit_the_law_is_a_binomial_mixture_of_gammas():
    def beyond(total):
        counts = np.arange(1, 201)
        return stats.binom.pmf(counts, 200, TAIL) @ stats.gamma.sf(total, counts)

    found = outcome([2.1, 2.2, 2.3], 200, pits=[TAIL * np.exp(-k) for k in (2, 3, 7)])
    assert found[:2] == pytest.approx((12 / 5, beyond(12)), rel=0.005)
    assert beyond(5 * found.critical_value) == pytest.approx(0.05, rel=0.005)


@pytest.mark.parametrize(("es", "by_pit"), [(3.45, True), (3.35, False)])
def test_the_pit_counts_only_if_it_implies_no_more_than_the_stated_es(es, by_pit):
    # 2 + (3 x 0.005 + 2 x 0.01) / 0.025 = 3.4
    found = outcome([4, 5], 200, es=es, pits=[0.015, 0.005])
    assert (found.note == "From the PIT.") == by_pit


def test_a_loss_beyond_every_scenario_counts_by_its_size():
    assert outcome([30], 200, pits=[0.0]) == outcome([30], 200)


def test_rare_jumps_get_markovs_bound_and_a_low_var_gains_nothing():
    assert outcome([50.1], 200, var=0.1, es=1.1)[:3] == pytest.approx((10, 0.1, 20))
    assert outcome([], 2000, var=0.1, es=1.1).p_value == 1
    assert outcome([0.2] * 60, 200, var=0.1, es=1.1).p_value < 0.001


@pytest.mark.parametrize("by_pit", [False, True])
def test_with_overlap_the_law_is_that_of_a_plain_simulation(by_pit):
    daily = stats.t.rvs(4, size=(25_000, 254), random_state=0)
    losses = sum(daily[:, day : day + 250] for day in range(5))
    var, es = true_risk("t(4)", 5, 0.975)
    beyond = np.maximum(losses - var, 0) / (es - var)
    if by_pit:
        pit = stats.rankdata(-beyond[beyond > 0]) / beyond.size
        beyond[beyond > 0] = np.log(TAIL / pit)
    ratios = beyond.mean(axis=1) / TAIL
    loss, pits = (var + 0.1, [TAIL * np.exp(-22)]) if by_pit else (var + 22 * (es - var), None)
    found = outcome([loss], 250, var, es, pits, overlap=5)
    assert found.critical_value == pytest.approx(np.quantile(ratios, 0.95), rel=0.04)
    assert found.p_value == pytest.approx((ratios >= 22 / 6.25).mean(), rel=0.1)
