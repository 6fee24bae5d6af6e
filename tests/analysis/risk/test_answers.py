"""NAV, levels, groups, change and the benchmark, against plain references."""

import numpy as np
import pandas as pd
import pytest

from tests.analysis.plain import (
    BEFORE,
    EVERY_METHOD,
    HIST,
    LAST,
    PRICES,
    daily_pnl,
    risk,
    shares,
    worth,
)
from tests.helpers import option, run_of, stocks
from tests.instruments import markets
from varengine import InputError

BOOK = stocks(A=6000, B=-1000)
VALUES = {"A": 6000, "B": -1000}


def nav_file(folder, text):
    (folder / "nav.csv").write_text(text)
    return str(folder / "nav.csv")


def test_nav(tmp_path):
    file = nav_file(
        tmp_path, f"Date,Units,NAV\n2019-01-02,5,7000\n{BEFORE},5,8000\n2020-01-02,5,9000\n"
    )
    for given, nav in ((20_000, 20_000), ("auto", 5000), (file, 8000)):
        row = run_of(PRICES, BOOK, HIST, data={"nav": given}).risk.iloc[0]
        assert [row.nav, row.var_nav, row.es_nav] == pytest.approx([nav, *risk(VALUES) / nav])
    assert run_of(PRICES, BOOK, HIST).risk[["nav", "var_nav", "es_nav"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("nav", "words"),
    [
        (0, "nav"),
        (-5, "nav"),
        ("auto", "above zero"),
        (f"Date,NAV\n2019-01-02,7000\n{LAST},0\n", "NAV"),
        (f"Date,NAV\n2019-01-02,7000\n{LAST},-20\n", "NAV"),
        ("Date,NAV\n2020-01-02,7000\n2020-01-03,7000\n", "no NAV on or before"),
    ],
)
def test_a_nav_that_cannot_be_used(nav, words, tmp_path):
    nav = nav_file(tmp_path, nav) if "\n" in str(nav) else nav
    with pytest.raises(InputError, match=words):
        run_of(PRICES, stocks(A=1000, B=-1000), HIST, data={"nav": nav})


def test_levels():
    settings = {"horizon": 1, "start": "2019-03-20", "levels": [0.95, 0.975, 0.99]}
    run = run_of(PRICES, BOOK, EVERY_METHOD, risk_config=settings)
    levels, totals = run.levels.set_index(["level", "model"]), run.risk.set_index("model")
    assert levels.loc[0.95, "historical"].tolist() == pytest.approx(risk(VALUES, LAST, 0.95, 0.95))
    assert levels.loc[0.99]["var"].to_dict() == pytest.approx(totals["var"].to_dict())
    assert levels.loc[0.975]["es"].to_dict() == pytest.approx(totals["es"].to_dict())


FOREIGN = {"ticker": "F", "value": 1e5, "currency": "EUR", "sector": "Banks", "book": "Europe"}
MIXED = {
    ("price", "fx"): FOREIGN,
    ("rate", "spread"): markets.bond("2031-02-15", spread="BAA", book="Credit"),
    ("price", "rate", "vol"): option("A", quantity=50, implied_vol=None),
}


def mixed_run(folder, book, methods):
    vols = 20 * (markets.PRICES["F"] / 100) ** 3
    models = [{"method": method, "window": 250} for method in methods]
    prices, data = markets.PRICES.assign(VIX=vols), {"volatilities": {"A": "VIX"}}
    return markets.run_in(folder, book, models, prices=prices, data=data, start="2024-09-30")


def test_each_dimension_adds_up(tmp_path):
    book = [*MIXED.values(), {"type": "cash", "value": 5e4}]
    run = mixed_run(tmp_path, book, ["historical", "adaptive", "parametric", "monte_carlo"])
    totals, value = run.forecasts.set_index("model"), run.positions["value"].sum()
    sums = run.groups.groupby(["model", "dimension"])[
        ["value", "component_var", "component_es"]
    ].sum()
    assert len(sums) == 4 * 5
    for (model, _), row in sums.iterrows():
        assert row.tolist() == pytest.approx([value, *totals.loc[model, ["var", "es"]]])
    groups = run.groups.set_index(["dimension", "group"]).sort_index(kind="stable")
    own = run.attribution.query("ticker == 'F'")["component_var"].tolist()
    for key in (("book", "Europe"), ("sector", "Banks"), ("currency", "EUR"), ("type", "stock")):
        assert groups.loc[key, "component_var"].tolist() == pytest.approx(own)


@pytest.mark.parametrize("kinds", MIXED)
def test_a_position_is_shared_among_its_risk_classes(kinds, tmp_path):
    groups = mixed_run(tmp_path, [MIXED[kinds]], ["historical"]).groups
    parts = groups.query("dimension == 'risk_class'").set_index("group")["component_es"]
    assert set(parts.index[parts != 0]) == set(kinds)
    if "fx" in kinds:
        losses = -1e5 * markets.PRICES[["F", "EURUSD"]].pct_change().tail(250)
        worst = losses.loc[(1 - losses / 1e5).prod(axis=1).sort_values().index[:7]]
        expected = np.average(worst, axis=0, weights=[1] * 6 + [0.25])
        # The cross term, which is a hundredth of either, belongs to neither.
        assert parts[["price", "fx"]].tolist() == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("start", [None, LAST])
@pytest.mark.parametrize("now", [{"A": 90, "B": -40, "C": 9}, {"A": 60}, {"A": 60, "B": -40}])
def test_change_from_snapshots(now, start, tmp_path):
    then = {"A": 60, "B": -40}
    for day, held in (("2019-03-01", then), (LAST, now)):
        pd.DataFrame(shares(**held)).to_csv(tmp_path / f"book-{day}.csv", index=False)
    table = run_of(PRICES, str(tmp_path / "book-*.csv"), HIST, start=start).change
    previous, kept, current = (
        risk(worth(BEFORE, **then), BEFORE),
        risk(worth(**then)),
        risk(worth(**now)),
    )
    assert table["measure"].tolist() == ["var", "es"]
    expected = np.column_stack([previous, current - kept, kept - previous, current])
    assert table[["previous", "trades", "market", "current"]].to_numpy() == pytest.approx(expected)


def test_the_same_holdings_again_are_no_trade_for_any_method():
    book = shares("2019-03-20", A=60, B=-40) + shares(LAST, A=60, B=-40)
    table = run_of(PRICES, book, EVERY_METHOD).change
    assert (table["trades"] == 0).all()


def test_a_ticker_that_ends_is_no_trade():
    prices = PRICES.assign(B=PRICES["B"][:-1])
    run = run_of(prices, shares("2019-03-20", A=60, B=40), HIST, data={"ended": {"B": "cash"}})
    assert run.change["trades"].tolist() == pytest.approx([0, 0])


def test_change_without_dates_or_a_day_before():
    run = run_of(PRICES, BOOK, HIST, start=LAST)
    assert run.change["trades"].isna().all()
    assert run.change["previous"].tolist() == pytest.approx(risk(VALUES, BEFORE))
    assert any("snapshots" in note for note in run.record.notes)
    first = run_of(PRICES.tail(251), BOOK, HIST).change
    assert first[["previous", "trades", "market"]].isna().all(axis=None)


@pytest.mark.parametrize("benchmark", ["M", "a", {"A": 0.6, "M": 0.4}])
def test_relative(benchmark):
    weights = benchmark if isinstance(benchmark, dict) else {benchmark.upper(): 1}
    theirs = {ticker: 8000 * weight for ticker, weight in weights.items()}
    active = {t: VALUES.get(t, 0) - theirs.get(t, 0) for t in PRICES}
    run = run_of(PRICES, BOOK, HIST, data={"nav": 8000, "benchmark": benchmark})
    ours, other = risk(VALUES)[0], risk(theirs)[0]
    error = daily_pnl(active).std(ddof=1) / 8000 * 252**0.5
    beta = np.polyfit(daily_pnl(theirs), daily_pnl(VALUES), 1)[0]
    expected = [ours, other, ours / other, risk(active)[0], error, beta]
    assert run.relative.iloc[0, 1:].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["same", "late start", "more dates", "later end", "earlier start"])
def test_a_benchmark_leaves_the_forecasts_alone(kind):
    prices = PRICES.copy()
    blank = {"late start": (slice(40), [4]), "more dates": ([100, 200, 300], [0, 1])}
    blank |= {"later end": (slice(-2, None), [0, 1]), "earlier start": (slice(20), [0, 1])}
    prices.iloc[blank.get(kind, ([], []))] = np.nan
    models = [HIST, EVERY_METHOD[1], EVERY_METHOD[-1]]
    run = run_of(prices, BOOK, models, data={"nav": 8000, "benchmark": "M"})
    pd.testing.assert_frame_equal(run.forecasts, run_of(prices, BOOK, models).forecasts)
    assert run.relative.notna().all(axis=None)


def test_a_benchmark_leaves_weekly_dates_alone():
    prices, model = PRICES.assign(A=PRICES["A"][:-2]), HIST | {"window": 50}
    alone, beside = (
        run_of(prices, stocks(A=1000), model, data={"frequency": "weekly", **more}).forecasts
        for more in ({}, {"benchmark": "M"})
    )
    pd.testing.assert_frame_equal(alone, beside)


def test_a_benchmark_leaves_the_dates_of_bonds_alone(tmp_path):
    prices, book = markets.PRICES.drop(markets.DAYS[[-9, -40]]), [markets.bond("2031-02-15")]
    run = markets.run_in(tmp_path, book, prices=prices, data={"nav": 1e6, "benchmark": "A"})
    alone = markets.run_in(tmp_path, book, prices=prices)
    pd.testing.assert_frame_equal(run.forecasts, alone.forecasts)


@pytest.mark.parametrize(
    ("benchmark", "words"),
    [("ZZZ", "benchmark ZZZ"), ({"A": 0.5}, "sum to 0.5"), ("M", "benchmark M has too few")],
)
def test_a_benchmark_that_cannot_be_used(benchmark, words):
    with pytest.raises(InputError, match=words):
        run_of(PRICES.assign(M=PRICES["M"][200:]), BOOK, HIST, data={"benchmark": benchmark})


@pytest.mark.parametrize(
    ("data", "shocks", "words"),
    [
        ({"benchmark": {"C": 0.5, "c": 0.5}}, {"A": -0.1}, "one ticker in two spellings"),
        ({}, {"A": -0.1, "a": -0.2}, "one name in two spellings"),
        ({"benchmark": "C", "moves": {"C": "absolute"}}, {"A": -0.1}, "C moves by differences"),
        ({"benchmark": "M", "ended": {"M": "cash"}}, {"A": -0.1}, "benchmark M ended on"),
        ({"ended": {"M": "cash"}}, {"M": -0.1}, "shock to M in Fall ended on"),
    ],
)
def test_a_ticker_that_cannot_be_followed(data, shocks, words):
    prices = PRICES.assign(M=PRICES["M"].iloc[:-20])
    stress = [{"name": "Fall", "shocks": shocks, "propagate": True}]
    with pytest.raises(InputError, match=words):
        run_of(prices, BOOK, HIST, data=data, stress=stress)


@pytest.mark.parametrize(
    ("more", "use"),
    [
        ({"data": {"benchmark": "M", "nav": 5000}}, "the benchmark"),
        (
            {"stress": [{"name": "S", "shocks": {"M": -0.1}, "propagate": True}]},
            "the stress test S",
        ),
    ],
)
def test_a_split_in_a_ticker_that_is_only_followed_is_a_warning(more, use):
    prices = PRICES.copy()
    prices.loc["2019-01-15":, "M"] /= 2
    (warning,) = run_of(prices, BOOK, HIST, **more).warnings
    assert "M moves from" in warning
    assert "2019-01-15" in warning
    assert f"(in {use})" in warning


@pytest.mark.parametrize(
    ("book", "data", "words"),
    [
        (BOOK, {"nav": 25.31}, "NAV is 25.31, but the positions come to 7,000 gross"),
        (BOOK, {"nav": 5e6}, "the positions come to 7,000 gross"),
        (BOOK, {"nav": 5e4}, None),
        ([{"ticker": "A", "weight": 1}], {"nav": 5e4}, "10,000 by default, but the NAV is 50,000"),
        ([{"ticker": "A", "weight": 1}], {"nav": 5e4, "total_position": 1e4}, None),
    ],
)
def test_a_nav_out_of_scale_with_the_positions_is_a_warning(book, data, words):
    warnings = run_of(PRICES, book, HIST, data=data).warnings
    assert [words in text for text in warnings] == [True] * bool(words)


def test_a_sector_is_one_group_however_it_is_spelt():
    book = [{"ticker": t, "value": 1e4, "sector": s} for t, s in (("A", "Tech"), ("B", "TECH"))]
    rows = run_of(PRICES, book, HIST).groups.query("dimension == 'sector'")
    assert rows[["group", "value"]].to_numpy().tolist() == [["Tech", 2e4]]
