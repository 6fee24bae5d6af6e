"""Each test against a published figure, or a literal version of its definition."""

import itertools
import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from benchmarks.calibration import true_risk
from varengine.validation.statistics import (
    density,
    finite_sample,
    independence,
    null,
    ranking,
    shortfall,
)
from varengine.validation.statistics.confidence_set import confidence_set
from varengine.validation.statistics.result import Outcome, without_overlap


def hits_on(days, size):
    hits = np.zeros(size, dtype=bool)
    hits[list(days)] = True
    return hits


def random_hits(seed, size=1000, rate=0.03):
    return np.random.default_rng(seed).random(size) < rate


def test_christoffersen_matches_matlab():
    # varbacktest.cc: 57 failures in 1,043 days, of which 4 follow another.
    hits = hits_on([*range(10, 540, 10), 11, 21, 31, 41], 1043)
    assert independence.consecutive(hits) == 4
    ind, cc = independence.christoffersen(hits), independence.conditional_coverage(hits, 0.05)
    assert (*ind[:2], *cc[:2]) == pytest.approx((0.25866, 0.61104, 0.72013, 0.69763), abs=5.05e-6)


def test_time_between_failures_is_haas_sum():
    def ratio(hits, days, p=0.05):
        rate = hits / days
        null = p**hits * (1 - p) ** (days - hits)
        return -2 * math.log(null / (rate**hits * (1 - rate) ** (days - hits)))

    expected = ratio(3, 100) + ratio(1, 10) + ratio(1, 1) + ratio(1, 50)
    found = independence.time_between_failures(hits_on([9, 10, 60], 100), 0.05)
    assert found[:2] == pytest.approx((expected, stats.chi2.sf(expected, 4)))


def test_duration_matches_scipys_censored_weibull_fit():
    hits = random_hits(1)
    days = np.flatnonzero(hits) + 1
    whole, cut = np.diff(days), [days[0], 1000 - days[-1]]

    def likelihood(**fixed):
        law = stats.weibull_min(
            *stats.weibull_min.fit(stats.CensoredData(whole, right=cut), floc=0, **fixed)
        )
        return law.logpdf(whole).sum() + law.logsf(cut).sum()

    expected = 2 * (likelihood() - likelihood(f0=1))
    assert independence.duration(hits).statistic == pytest.approx(expected, abs=1e-5)


def test_dynamic_quantile_is_the_wald_statistic_of_its_regression():
    hits, var = random_hits(2), np.random.default_rng(0).uniform(1e6, 2e6, 1000)
    y = hits - 0.02
    x = np.array([[1, var[t], *y[t - 4 : t]] for t in range(4, 1000)])
    slopes = sm.OLS(y[4:], x).fit().params
    expected = slopes @ x.T @ x @ slopes / (0.02 * 0.98)
    found = independence.dynamic_quantile(hits, var, 0.02)
    assert found[:2] == pytest.approx((expected, stats.chi2.sf(expected, 6)))


@pytest.mark.parametrize("overlap", [1, 5])
def test_clustering_counts_the_pairs_just_beyond_the_overlap(overlap):
    hits = random_hits(3, 400, 0.06)
    days, near = np.flatnonzero(hits), range(overlap, overlap + 10)
    pairs = sum(b - a in near for a, b in itertools.combinations(days, 2))
    chance = np.mean([b - a in near for a, b in itertools.combinations(range(400), 2)])
    expected = chance * math.comb(len(days), 2)
    root = math.sqrt(2 * (pairs * math.log(pairs / expected) - pairs + expected))
    found = finite_sample.clustering(hits, 0.05, overlap).statistic
    assert found == pytest.approx(math.copysign(root, pairs - expected))


def test_clustering_finds_bursts_and_ignores_a_wrong_rate():
    bursts = hits_on(
        [start + day for start in range(0, 2500, 500) for day in range(0, 15, 3)], 2500
    )
    assert finite_sample.clustering(bursts, 0.01, 1).p_value < 0.001
    p_values = [finite_sample.clustering(random_hits(s), 0.01, 1).p_value for s in range(200)]
    assert np.mean(np.array(p_values) < 0.05) < 0.08


def test_z2s_null_matches_matlab_and_acerbi_and_szekely():
    normal, t3 = (shortfall.exact_null(1966, 0.025, 0.025, dof) for dof in (math.inf, 3))
    assert 1 - normal.quantile(0.99) == pytest.approx(-0.34639, abs=0.00505)
    assert normal.at_least(1.38265) == pytest.approx(0.0054099, abs=0.00101)
    assert 1 - t3.quantile(0.99) == pytest.approx(-0.42986, abs=0.00505)
    year = shortfall.exact_null(250, 0.025, 0.025, math.inf)
    assert 1 - year.quantile(0.95) == pytest.approx(-0.7, abs=0.0101)
    assert 1 - year.quantile(0.9999) == pytest.approx(-1.8, abs=0.0505)


def test_z1_and_z2_by_hand():
    pnl = np.append([-3.0, -5.0, -2.0], np.zeros(97))
    z1, z2 = shortfall.acerbi_szekely(pnl, np.full(100, 2.0), np.full(100, 2.5), 0.025, 1, 0.05)
    assert (z1.statistic, z2.statistic) == pytest.approx((1 - 3.2 / 2, 1 - 3.2 / 2.5))


def test_z1_of_one_exception_is_the_t4_tail_beyond_it():
    var, es = true_risk("t(4)", 1, 0.975)
    z1, _ = shortfall.acerbi_szekely(
        np.array([-6.0, 0]), np.full(2, var), np.full(2, es), 0.025, 1, 0.05
    )
    assert z1.p_value == pytest.approx(stats.t.sf(6, 4) / 0.025, rel=0.005)


def test_du_escanciano_by_its_definition():
    pit = np.random.default_rng(4).random(800) ** 1.2
    h = [(0.05 - u) / 0.05 * (u <= 0.05) - 0.025 for u in pit]
    u = math.sqrt(800) * np.mean(h) / math.sqrt(0.05 * (1 / 3 - 0.05 / 4))
    gamma = [sum(h[t] * h[t - j] for t in range(j, 800)) / (800 - j) for j in range(6)]
    c = 800 * sum((g / gamma[0]) ** 2 for g in gamma[1:])
    assert shortfall.du_escanciano(pit, 0.05)[:2] == pytest.approx((u, 2 * stats.norm.sf(abs(u))))
    assert shortfall.du_escanciano_conditional(pit, 0.05).statistic == pytest.approx(c)


def test_berkowitz_matches_a_direct_censored_fit():
    z = np.random.default_rng(5).standard_t(6, 2000)
    cut = stats.norm.ppf(0.025)

    def deviance(point):
        law = stats.norm(*point)
        return -2 * (law.logpdf(z[z < cut]).sum() + (z >= cut).sum() * law.logsf(cut))

    best = optimize.minimize(deviance, [0, 1], method="Nelder-Mead", options={"fatol": 1e-9}).fun
    found = density.berkowitz_tail(stats.norm.cdf(z), 0.025)
    assert found.statistic == pytest.approx(deviance([0, 1]) - best, abs=1e-3)


def test_overlapping_dates_are_split_and_joined_by_bonferroni():
    p_values = np.array([0.5, 0.01, 0.2])
    joined = without_overlap(lambda dates: Outcome(1.0, p_values[dates][0]), 3)
    assert joined.p_value == pytest.approx(0.03)


def test_scores_are_lowest_at_the_true_var_and_es():
    pnl = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    var, es = 1.959964, 2.337803
    scales = (0.9, 1.0, 1.1)
    assert np.argmin([ranking.quantile_scores(pnl, var * s, 0.025).mean() for s in scales]) == 1
    joint = {
        (a, b): ranking.joint_scores(pnl, var * a, es * b, 0.025).mean()
        for a, b in itertools.product(scales, scales)
    }
    assert min(joint, key=joint.get) == (1.0, 1.0)
    assert joint[1.0, 1.0] == pytest.approx(math.log(es), abs=1e-4)


def test_diebold_mariano_matches_statsmodels_in_any_unit():
    best, other = np.random.default_rng(6).exponential([[1.0], [1.2]], (2, 100))
    fit = sm.OLS(other - best, np.ones(100)).fit(cov_type="HAC", cov_kwds={"maxlags": 4})
    for unit in (1, 1e-8):
        found = ranking.diebold_mariano(other * unit, best * unit, 1)
        assert found[:2] == pytest.approx((fit.tvalues[0], fit.pvalues[0]))


def test_the_confidence_set_drops_a_bad_model_and_keeps_twins():
    scores = np.random.default_rng(7).exponential([[2.0], [1.0]], (2, 500))
    bad, good, twin = confidence_set(scores[[0, 1, 1]], 1)
    assert bad < 0.01
    assert good == twin == 1


@pytest.mark.parametrize(("overlap", "block"), [(1, 20), (15, 30)])
def test_the_confidence_set_matches_arch(overlap, block):
    from arch.bootstrap import MCS

    scores = np.random.default_rng(8).exponential([[1.1], [1.0], [1.2], [1.1], [1.12]], (5, 400))
    theirs = MCS(scores.T, size=0.05, reps=1000, block_size=block, seed=null.SEED)
    theirs.compute()
    expected = theirs.pvalues["Pvalue"].sort_index().to_numpy()
    assert confidence_set(scores, overlap) == pytest.approx(expected)


def test_the_true_risk_of_the_calibration_trials():
    assert true_risk("normal", 4, 0.975) == pytest.approx((2 * 1.959964, 2 * 2.337803), rel=1e-5)
    assert true_risk("t(4)", 1, 0.99)[0] == pytest.approx(stats.t.ppf(0.99, 4), rel=1e-5)
    lognormal = stats.lognorm(0.5, loc=-1)
    var = lognormal.ppf(0.975)
    expected = var, lognormal.expect(lb=var, conditional=True)
    assert true_risk("skewed", 1, 0.975) == pytest.approx(expected, rel=1e-4)
