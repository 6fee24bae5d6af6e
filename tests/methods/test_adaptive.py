import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests import reference
from tests.helpers import cli, forecasts_of, random_prices, reference_prices, run_of, stocks
from varengine import InputError
from varengine.methods.shared.filtering import FilteredScenarios, Standardised
from varengine.numerics.scenarios import Scenarios

ADAPTIVE = {"method": "adaptive", "window": 300}
NUMBERS = ["var", "es", "var_at_es_level", "pit"]


@pytest.mark.parametrize(
    ("book", "expected"),
    [
        (stocks(IBM=1e6), [109_310.67, 29_076.67, 186_300.20]),
        (stocks(XOM=-1e6), [34_854.34, 27_117.63, 169_614.15]),
        (stocks(JNJ=1e6, PFE=-1e6), [38_998.99, 27_869.48, 44_343.60]),
    ],
)
def test_the_published_figures(book, expected):
    prices = reference_prices("stocks.csv")[[position["ticker"] for position in book]]
    found = forecasts_of(prices, book, {"method": "adaptive"}, start="2018-10-16")["var"]
    days = pd.to_datetime(["2018-10-16", "2019-06-14", "2020-03-16"])
    assert found[days].tolist() == pytest.approx(expected, rel=1e-3)


def average(values, decay):
    weights = decay ** np.arange(1500)
    sums, counts = (np.convolve(x, weights)[: len(values)] for x in (values, np.ones(len(values))))
    return sums / counts


def echo_weights():
    weights = {}
    for lag in range(46, 2146):
        quarters = round(lag / 91.3125)
        weekday = {0: 1, 1: 0.25, 6: 0.25, 2: 0.1, 5: 0.1}.get(lag % 7, 0)
        weight = weekday * np.exp(-((lag - 91.3125 * quarters) ** 2) / 24.5) / 2 ** (quarters / 12)
        if weight >= 0.01:
            weights[lag] = weight
    return pd.Series(weights) / sum(weights.values())


def volatility(prices, amounts, horizon, index=None, echo=True):
    """The forecast made at the end of each day but the first, on a calendar of weekdays."""
    daily, dates = prices.pct_change().to_numpy()[1:], prices.index[1:]
    size, direction = np.abs(daily @ amounts), np.sign(daily @ np.abs(amounts))
    medium, slow = average(size, 0.97), average(size, 0.997)
    usual = np.r_[medium[0], medium[:-1]]
    shock = size + 3 * np.clip(size - 2 * usual, 0, 4 * usual)
    fast = average(shock * (1 - 0.6 * direction), 0.75)
    level = 0.2 * fast + 0.5 * medium + 0.3 * slow
    if index is not None:
        ratio = (index.to_numpy() / average(index.to_numpy(), 0.98))[1:]
        level = (0.15 * fast + 0.5 * medium + 0.35 * slow) * ratio**0.6
    surprise = np.clip(size / usual - 2, 0, 5)
    surprise, weights = pd.Series(surprise - average(surprise, 0.997), dates), echo_weights()
    for step in range(1, horizon * echo + 1):
        ahead = np.busday_offset(dates.to_numpy("datetime64[D]"), step)
        earlier = (ahead[:, None] - weights.index.to_numpy()).ravel()
        heard = surprise.reindex(earlier, fill_value=0).to_numpy().reshape(len(dates), -1)
        level = level + 4.5 * np.maximum(heard @ weights.to_numpy() - 0.07, 0) * slow / horizon
    return level * np.where((dates.day_of_week == 4) & (horizon == 1), 1.07, 1)


def losses_of(prices, amounts, horizon, sigma):
    """The last date's scenarios, for a book on which neither the cap nor the bend binds."""
    moves = reference.scenario_returns(prices, len(prices) - 1, 300, horizon) @ amounts
    standard = np.sort(-moves / sigma[-301:-horizon])[::-1]
    net, count = amounts.sum() / np.abs(amounts).sum(), len(standard)
    for rank in range(1, (count + 1) // 5 + 1):
        tail = rank / (count + 1)
        pull = 0.5 * min(1, (0.2 - tail) / 0.1)
        pooled = 0.87 * horizon**0.5 * stats.t.isf(tail, 5)
        standard[rank - 1] += pull * (pooled * (1 + 0.07 * net) - standard[rank - 1])
        standard[-rank] += pull * (-pooled * (1 - 0.07 * net) - standard[-rank])
    return standard * sigma[-1]


def with_index(prices):
    return prices.assign(VIX=random_prices(len(prices), "V", seed=5)["V"].to_numpy() / 5)


@pytest.mark.parametrize(
    ("days", "horizon", "sizes", "key", "index"),
    [
        (700, 1, [70, 50, 20], "value", None),
        (700, 1, [-70, -50, 0.5], "value", None),
        (4800, 1, [70, -50, 20], "value", None),
        (700, 5, [70, -50, 20], "value", None),
        (700, 10, [-70, -50, -20], "quantity", None),
        (700, 1, [70, 50, 20], "quantity", "VIX"),
        (700, 3, [-70, 50, -20], "value", "VIX"),
    ],
)
def test_var_es_and_pit_match_the_plain_recipe(days, horizon, sizes, key, index):
    prices = with_index(random_prices(days, seed=days + horizon, vol=0.008, start="2003-01-01"))
    book = [{"ticker": t, key: size} for t, size in zip("ABC", sizes, strict=True)]
    spec = ADAPTIVE | {"vol_index": index}
    found = forecasts_of(prices, book, spec, horizon, start=prices.index[-60]).dropna(subset="pnl")
    held = prices[list("ABC")]
    friday = found.index[found.index.day_of_week == 4][-1]
    # The other two put a loss and a gain in the pooled tails.
    for day in (friday, found["pit"].idxmin(), found["pit"].idxmax()):
        amounts = np.array(sizes) * (held.loc[day].to_numpy() if key == "quantity" else 1)
        sigma = volatility(held[:day], amounts, horizon, prices[index][:day] if index else None)
        losses, row = losses_of(held[:day], amounts, horizon, sigma), found.loc[day]
        assert row["var"] == pytest.approx(np.quantile(losses, 0.99, method="weibull"), rel=1e-8)
        assert row["es"] == pytest.approx(reference.var_es(losses, 0.975)[1], rel=1e-8)
        assert row["pit"] == pytest.approx(np.mean(losses >= -row["pnl"]))


def awkward(case):
    prices = random_prices(700, "AB", seed=3, vol=0.05 if case == "bend" else 0.004)
    if case == "cap":
        prices.iloc[330:, 0] *= 0.75
    if case == "bend":
        prices.iloc[450:460, 0] *= np.tile([0.7, 1.0], 5)
    if case == "thin":
        prices.iloc[np.flatnonzero(np.arange(700) % 5)[160:]] = np.nan
    return prices.ffill()


@pytest.mark.parametrize("method", ["adaptive", "filtered"])
@pytest.mark.parametrize("case", ["plain", "cap", "bend", "thin"])
@pytest.mark.parametrize(("horizon", "level", "side"), [(1, 0.99, 1), (5, 0.95, -1), (2, 0.85, 1)])
def test_the_rolling_path_agrees_with_the_general_one(
    monkeypatch, method, case, horizon, level, side
):
    limited, original = [], Standardised.limited
    book, spec = stocks(A=side * 1e4, B=-side * 1e3), ADAPTIVE | {"method": method}
    monkeypatch.setattr(
        Standardised, "limited", lambda self: limited.append(original(self)) or limited[-1]
    )
    fast = forecasts_of(awkward(case), book, spec, horizon, level, level)
    share = np.concatenate(limited).mean()
    assert share == 0 if case == "plain" else share > 0

    def revalued(self, held):
        return Scenarios(-held.pnl(self.moves(held)), rule="unbiased")

    monkeypatch.setattr(FilteredScenarios, "distribution", revalued)
    general = forecasts_of(awkward(case), book, spec, horizon, level, level)
    pd.testing.assert_frame_equal(fast[NUMBERS], general[NUMBERS], rtol=1e-9)


def test_a_note_says_how_far_the_echo_has_raised_var():
    prices, amounts = random_prices(1100, "A", vol=0.005), np.array([1e6])
    for quarter, row in enumerate(range(20, 1100, 65)):
        prices.iloc[row:] *= 1.06 ** (-1) ** quarter
    eve, notes = prices[:1060], {}
    for name, known in (("eve", eve), ("between", prices[:1030])):
        run = run_of(known, stocks(A=1e6), ADAPTIVE, start=known.index[-1])
        notes[name] = [note for note in run.record.notes if "echo" in note]
    sigma, quiet = volatility(eve, amounts, 1), volatility(eve, amounts, 1, echo=False)[-1]
    var = np.quantile(losses_of(eve, amounts, 1, sigma), 0.99, method="weibull")
    (note,), ratio = notes["eve"], sigma[-1] / quiet
    assert ratio > 1.5
    assert (
        f"{eve.index[-1].date()} by {ratio - 1:.0%}, from {var / ratio:,.0f} to {var:,.0f}" in note
    )
    assert notes["between"] == []


def test_a_misspelt_vol_index_is_refused():
    with pytest.raises(InputError, match=r"(?s)VIXX.*VIX\b"):
        run_of(with_index(random_prices()), stocks(A=1e4), ADAPTIVE | {"vol_index": "VIXX"})


def test_later_values_of_the_index_do_not_change_a_forecast():
    prices, spec = with_index(random_prices()), ADAPTIVE | {"vol_index": "VIX"}
    known, whole = (forecasts_of(p, stocks(A=1e4), spec)["var"] for p in (prices[:350], prices))
    pd.testing.assert_series_equal(whole[: len(known)], known, rtol=1e-9)


@pytest.mark.parametrize("source", ["prices", "volatility_file"])
def test_a_saved_run_with_a_vol_index_verifies(tmp_path, source):
    prices, file, data = with_index(random_prices()), tmp_path / "vix.csv", {}
    spec = ADAPTIVE | {"vol_index": "VIX"}
    expected = forecasts_of(prices, stocks(A=1e4), spec)["var"].to_numpy()
    prices[["VIX"]].to_csv(file)
    if source == "volatility_file":
        prices, data = prices.drop(columns="VIX"), {source: str(file)}
    run = run_of(prices, stocks(A=1e4), spec, data=data, plot_figure=0)
    assert run.forecasts["var"].to_numpy() == pytest.approx(expected, rel=1e-9)
    folder = run.save(tmp_path / "out")
    file.unlink()
    assert cli("verify", folder).exit_code == 0
