"""The verdict: its rule, its sentence, its false alarms and its power."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.calibration import Case, true_model_dropped
from varengine.validation.assessment import Assessment
from varengine.validation.comparison import Comparison
from varengine.validation.sample import Sample
from varengine.validation.statistics import finite_sample, ranking
from varengine.validation.statistics.confidence_set import confidence_set
from varengine.validation.statistics.result import Outcome
from varengine.validation.verdict import judge


def sample_of(days, size, **fields):
    """A 99% VaR of 1, and a loss of 1.2 on some days."""
    pnl = np.where(np.isin(np.arange(size), list(days)), -1.2, 0.5)
    dates = np.arange(size).astype("datetime64[D]")
    return replace(Sample(dates, pnl, np.ones(size), None, None, None, 0.99, 0.99, 1, 1), **fields)


def assess(sample):
    return Assessment(sample, 252, 0.05)


@pytest.mark.parametrize(
    ("p_values", "verdict", "together", "words"),
    [
        ((0.016, 0.5, 0.5), "fail", 0.048, "expected, so VaR is too high"),
        ((0.5, 0.016, 0.5), "fail", 0.048, "chance explains, but they come in clusters"),
        ((0.5, 0.5, 0.016), "fail", 0.048, "but the losses in the tail exceed what ES allows"),
        ((0.017, 0.017, 0.017), "pass", 0.051, "(coverage, independence, ES) rejects"),
        ((0.024, 0.5, math.nan), "fail", 0.048, ""),
        (
            (0.026, 0.5, math.nan),
            "pass",
            0.052,
            "independence) rejects the model; ES is not tested",
        ),
        ((0.9, 0.9, 0.9), "pass", 1, ""),
    ],
)
def test_the_tests_that_were_made_share_the_significance(p_values, verdict, together, words):
    names = "coverage", "independence", "es"
    tests = {name: Outcome(0, p) for name, p in zip(names, p_values, strict=True)}
    found = judge(sample_of([5], 500), tests, 0.05)
    assert (found.verdict, found.p_value) == (verdict, pytest.approx(together))
    assert words in found.reason


@pytest.mark.parametrize(("overlap", "needed"), [(1, 100), (20, 200)])
def test_a_pass_needs_one_expected_exception_and_ten_horizons(overlap, needed):
    tests = dict.fromkeys(("coverage", "independence", "es"), Outcome(0, 0.5))
    found = [judge(sample_of([], n, overlap=overlap), tests, 0.05) for n in (needed - 1, needed)]
    assert [one.verdict for one in found] == ["too little data", "pass"]


def test_a_pass_states_its_zone_and_the_other_tests_objections():
    calm = assess(sample_of(range(50, 2500, 100), 2500)).verdict
    assert "; the last 252 dates are in the green zone" in calm.reason
    late = assess(sample_of([*range(90, 2200, 150), *range(2260, 2500, 24)], 2500)).verdict
    assert late.verdict == "pass"
    assert "; but the last 252 dates are in the red zone" in late.reason
    early = assess(sample_of([0, 40, 200, 290, 480], 500)).verdict
    p_value = stats.chi2.sf(-2 * math.log(0.01), 1)
    assert early.verdict == "pass"
    assert early.reason.endswith(f"outside the verdict, Kupiec's TUFF has p = {p_value:.4f}")


def test_basels_zone_and_multiplier_count_the_same_250_dates():
    one = assess(sample_of([249, 300, 350, 400, 450], 500))
    row = Comparison({"m": one}).summary.iloc[0]
    found = row[["zone", "basel_exceptions", "basel_zone", "multiplier"]].tolist()
    assert found == ["amber", 4, "green", 1.5]
    assert "amber zone, and the last 250 dates are in the green zone" in row["reason"]
    pairs = set(zip(one.rolling["basel_zone"], one.rolling["multiplier"], strict=True))
    assert pairs == {("green", 1.5), ("amber", 1.7)}


@pytest.mark.parametrize("fields", [{}, {"es_level": 0.975, "var_at_es_level": np.ones(500)}])
def test_an_es_below_var_is_named_even_without_an_exception(fields):
    es = np.append([0.99, 0.99, 1 - 1e-9], np.full(497, 1.3))
    verdict, reason, _ = assess(sample_of([], 500, es=es, **fields)).verdict
    assert verdict == "fail"
    assert reason.endswith("ES is below VaR at its own level on 2 dates, which is impossible")


def test_an_es_may_be_below_a_var_of_a_higher_level():
    fields = {"es": np.full(500, 0.95), "es_level": 0.975, "var_at_es_level": np.full(500, 0.8)}
    assert assess(sample_of([100, 300], 500, **fields)).verdict.verdict == "pass"


def test_a_low_var_at_es_level_does_not_excuse_a_low_es():
    honest = next(Case("normal", 1000).samples(1))
    # The 90% VaR and ES, handed in as those of 97.5%.
    low = replace(honest, var_at_es_level=np.full(1000, 1.2816), es=np.full(1000, 1.7550))
    assert assess(low).decisive["es"].p_value < 0.001 < assess(honest).decisive["es"].p_value


@pytest.mark.parametrize("pit", [False, True])
def test_es_is_tested_at_its_own_level_and_by_the_pit_if_there_is_one(pit):
    one = next(Case("short put", 1000, pit=pit, es_share=1.2).samples(1))
    excess = np.maximum(-one.pnl - one.var_at_es_level, 0) / (one.es - one.var_at_es_level)
    sizes = np.maximum(np.log(0.025 / one.pit), 0) if pit else excess
    assert assess(one).decisive["es"].statistic == pytest.approx(sizes.sum() / 25)


def test_a_missing_row_counts_as_an_exception_and_not_towards_es():
    whole = next(Case("normal", 500, pit=True).samples(1))
    quiet = np.flatnonzero(whole.pnl > 0)[:3]
    holed = replace(whole, pnl=np.where(np.isin(np.arange(500), quiet), np.nan, whole.pnl))
    found, expected = assess(holed).tests, assess(whole.on(np.delete(whole.dates, quiet))).tests
    assert found["coverage"].statistic == whole.exceptions + 3
    for test in ("es", "es_z1", "es_z2", "berkowitz"):
        assert found[test][:2] == expected[test][:2]


@pytest.mark.parametrize("count", [0, 3, 12, 20])
def test_coverage_with_overlap_doubles_the_smaller_tail_of_a_plain_simulation(count):
    tails = []
    for law in (stats.norm, stats.t(4)):
        daily = law.rvs(size=(4000, 504), random_state=0)
        sums = sum(daily[:, day : day + 500] for day in range(5))
        counts = (sums > np.quantile(sums, 0.99)).sum(axis=1)
        tails.append(min((counts <= count).mean(), (counts >= count).mean()))
    found = finite_sample.coverage(count, 500, 0.01, 5).p_value
    assert found == pytest.approx(2 * max(tails), rel=0.1, abs=0.005)


@pytest.mark.parametrize(("overlap", "days"), [(1, [10, 15]), (5, [10, 17, 24, 90])])
def test_the_p_value_of_clusters_is_that_of_a_plain_simulation(overlap, days):
    found, shares = finite_sample.clustering(sample_of(days, 150).hits, 0.01, overlap), []
    for law in (stats.norm, stats.t(4)):
        daily = law.rvs(size=(3000, 149 + overlap), random_state=0)
        sums = sum(daily[:, day : day + 150] for day in range(overlap))
        draws = [hits for hits in sums > np.quantile(sums, 0.99) if hits.sum() >= 2]
        chance = [finite_sample.clustering(hits, 0.01, overlap).statistic for hits in draws]
        shares.append(np.mean(np.array(chance) >= found.statistic - 1e-9))
    assert found.p_value == pytest.approx(max(shares), abs=0.02)
    # Fat tails change the law under overlap, and the larger p-value counts.
    nulls = (finite_sample._clustering_null(150, 0.01, overlap, law) for law in ("normal", "t4"))
    assert overlap == 1 or found.p_value == max(one.at_least(found.statistic) for one in nulls)


@pytest.mark.parametrize(
    "case",
    [
        Case("normal", 250),
        Case("t(4)", 500, level=0.95, pit=True),
        Case("t(4)", 2500, 5),
        Case("normal", 500, 5, pit=True),
        Case("short put", 1000),
        Case("short put", 1000, pit=True),
        Case("far short put, t(4)", 1000),
        Case("far short put, t(4)", 1000, pit=True),
    ],
    ids=lambda case: f"{case.book}-{case.dates}-{case.horizon}-{case.pit}",
)
def test_the_verdict_seldom_fails_a_correct_model(case):
    assert 0.002 < case.failure_rate(600) <= 0.065


@pytest.mark.parametrize(("law", "power"), [("normal", 0.95), ("t(4)", 0.90)])
def test_the_verdict_fails_a_var_that_is_30_percent_too_low(law, power):
    assert Case(law, 1000, share=0.7).failure_rate(200) >= power


@pytest.mark.parametrize("pit", [False, True])
@pytest.mark.parametrize("book", ["normal", "t(4)", "skewed", "short put"])
def test_the_verdict_fails_an_es_that_alone_is_30_percent_too_low(book, pit):
    assert Case(book, 1000, pit=pit, es_share=0.7).failure_rate(100) > 0.9


def test_the_verdict_fails_a_model_that_ignores_volatility_clusters():
    assert Case("normal", 2500, garch=True).failure_rate(100) > 0.8


@pytest.mark.parametrize(("dates", "tested"), [(124, False), (999, False), (1000, True)])
def test_ranks_are_tested_only_with_ten_expected_exceptions(dates, tested):
    true = next(Case("normal", dates).samples(1))
    table = ranking.rank({"true": true, "high": replace(true, var=2 * true.var)})
    assert table["rank"].tolist() == [1, 2]
    assert table.loc["high", ["dm_p", "mcs_p"]].notna().tolist() == [tested] * 2
    assert ("needs 1,000 shared dates" in table.loc["high", "note"]) != tested


@pytest.mark.parametrize(("dates", "factor"), [(499, 2), (500, 1)])
def test_the_sets_p_values_are_doubled_below_25_expected_exceptions(dates, factor):
    scores = np.random.default_rng(0).exponential([[1.0], [1.3]], (2, dates))
    plain = confidence_set(scores, 1)
    assert 0 < plain[1] < 0.5
    assert ranking.set_p_values(scores, 0.05, 1).tolist() == [1, factor * plain[1]]


def test_the_true_model_seldom_leaves_the_confidence_set_once_it_is_tested():
    case = Case("normal", ranking.dates_needed(0.05, 1), level=0.95)
    assert true_model_dropped(case, (0.9, 0.95, 1.1), 400) <= 0.05
