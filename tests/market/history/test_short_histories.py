import json

import numpy as np
import pandas as pd
import pytest

from tests.helpers import cli, option, random_prices, run_of, sample, stocks
from tests.market.sources.fake_yahoo import Listing
from tests.market.sources.test_yahoo import yahoo  # noqa: F401
from varengine import BacktestCreator, InputError

FULL = random_prices(700, ["OLD", "NEW", "SPY"], start="2019-01-01")
DAYS = FULL.index
HIST = {"method": "historical", "window": 250}
QUIET = {"plot_figure": 0, "save_output": 0}


def without(rows, ticker="NEW", prices=FULL, value=np.nan):
    prices = prices.copy()
    prices.iloc[rows, prices.columns.get_loc(ticker)] = value
    return prices


def run(prices, positions=None, model=HIST, **data):
    return run_of(prices, positions or stocks(OLD=1e6, NEW=5e5), model, data=data, **QUIET)


def prices_of(result, folder):
    return pd.read_parquet(result.save(folder) / "inputs" / "prices.parquet")


def advised(message, key):
    """The line of config that an error gives."""
    start = str(message).index(f'"{key}": ')
    return json.loads("{" + str(message)[start : str(message).index("}", start) + 1] + "}")


YOUNG = without(slice(0, 600))


def test_a_young_stock_is_refused_with_the_line_that_lets_it_run():
    with pytest.raises(InputError, match="NEW starts on") as error:
        run(YOUNG)
    assert run(YOUNG, **advised(error.value, "proxies")).proxies["ticker"].tolist() == ["NEW"]


@pytest.mark.parametrize(
    ("proxies", "scale"),
    [({"new": "SPY"}, None), ({"*": "SPY"}, None), ({"NEW": {"proxy": "SPY", "scale": 1.4}}, 1.4)],
)
def test_missing_returns_are_the_scaled_proxys(proxies, scale):
    returns = YOUNG.pct_change()
    scale = scale or returns["NEW"].std() / returns["SPY"][601:].std()
    growth = 1 + returns["NEW"].fillna(scale * returns["SPY"]).fillna(0)
    expected = run(FULL.assign(NEW=growth.cumprod()))
    result = run(YOUNG, proxies=proxies)
    np.testing.assert_allclose(result.forecasts["var"], expected.forecasts["var"], rtol=1e-9)
    np.testing.assert_allclose(result.stress["pnl"], expected.stress["pnl"], rtol=1e-9)
    assert result.proxies.to_numpy().tolist() == [
        ["NEW", "SPY", pytest.approx(scale), pytest.approx(151 / 250), pytest.approx(1 / 3)]
    ]


@pytest.mark.parametrize("listed", [1, 2, 10])
def test_the_scale_is_one_for_a_few_days(listed):
    result = run(without(slice(0, -listed)), stocks(NEW=1e6), proxies="auto")
    assert result.proxies["scale"].tolist() == [1.0]
    assert len(result.forecasts) == 450


def test_auto_takes_the_best_correlated_series_that_has_the_dates():
    near = FULL["NEW"] * (1 + 0.002 * np.sin(np.arange(700)))
    prices = YOUNG.assign(TWIN=2 * YOUNG["NEW"], NEAR=near, FLAT=1.0)
    assert run(prices, proxies="auto").proxies["proxy"].tolist() == ["NEAR"]
    assert run(FULL, proxies="auto").proxies.empty


@pytest.mark.parametrize("proxies", ["auto", {"*": "SPY"}])
def test_yahoo_is_asked_for_the_proxy(yahoo, proxies):  # noqa: F811
    yahoo.listings = {"SPY": Listing(FULL["SPY"]), "NEW": Listing(FULL["NEW"][600:])}
    result = run(None, stocks(NEW=1e6), proxies=proxies, dataend=str(DAYS[-1].date()))
    assert result.proxies["proxy"].tolist() == ["SPY"]


def test_a_halt_is_joined_to_the_real_prices(tmp_path):
    halted = without(slice(600, 622))
    with pytest.raises(InputError, match="22 trading days") as error:
        run(halted)
    assert advised(error.value, "proxies") == {"proxies": {"NEW": "auto"}}
    result = run(halted, proxies={"NEW": {"proxy": "SPY", "scale": 1}})
    filled = prices_of(result, tmp_path)["NEW"]
    assert filled[halted["NEW"].notna().to_numpy()].tolist() == halted["NEW"].dropna().tolist()
    rest = np.diff(np.log(filled.to_numpy() / FULL["SPY"].to_numpy()))[599:622]
    np.testing.assert_allclose(rest, rest[0])
    notes = BacktestCreator(result).run().record.notes
    assert any("later prices on 22 dates" in note for note in notes)


def test_a_gap_does_not_hide_a_change_of_unit():
    prices = without(slice(600, 622))
    prices.loc[DAYS[622] :, "NEW"] *= 200
    with pytest.raises(InputError, match="change of unit"):
        run(prices, proxies={"NEW": "SPY"})


def test_an_open_gap_is_valued_by_proxy_with_a_warning():
    held = [*stocks(OLD=1e6), {"ticker": "NEW", "quantity": 10}]
    result = run(without(slice(680, None)), held, proxies={"NEW": {"proxy": "SPY", "scale": 1}})
    price = FULL["NEW"].iloc[679] * FULL["SPY"].iloc[-1] / FULL["SPY"].iloc[679]
    assert result.positions["value"][1] == pytest.approx(10 * price)
    assert any("valued by proxy" in text for text in result.warnings)


def test_a_hedge_against_the_proxy_warns_with_its_size():
    prices, hedge = without(slice(0, 640)), stocks(NEW=1e6, SPY=-1e6)
    (text,) = [w for w in run(prices, hedge, proxies={"*": "SPY"}).warnings if "own risk" in w]
    hidden, now = (float(w.strip(".").replace(",", "")) for w in text.split() if w[0].isdigit())
    real = (prices.pct_change() @ [0, 1e6, -1e6]).std()
    assert hidden + now == pytest.approx(2.326 * real, rel=0.15)
    small = run(prices, stocks(OLD=1e6, NEW=3000), proxies={"*": "SPY"})
    assert not any("own risk" in text for text in small.warnings)


def test_a_short_history_warns_of_what_was_not_searched():
    prices = without(slice(0, 350))
    result = run(prices)
    assert f"does not search 2019-01-01 to {DAYS[349].date()}" in result.warnings[0]
    assert "Covid" in result.warnings[0]
    assert f"from {DAYS[350].date()} to {DAYS[-1].date()}" in result.stress["note"].iloc[-1]
    filled = run(prices, **advised(result.warnings[0], "proxies"))
    assert filled.stress["pnl"].notna().all()
    assert not any("not search" in text for text in filled.warnings)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"proxies": {"NEW": "SPX"}}, "SPX is not in"),
        ({"proxies": {"NEWW": "SPY"}}, "Did you mean NEW"),
        ({"proxies": {"NEW": "NEW"}}, "its own name"),
        ({"proxies": "SPY"}, 'must be "auto"'),
        ({"proxies": {"NEW": {"proxy": "SPY", "scale": 0}}}, "must not be 0"),
        ({"ended": {"NEWW": "cash"}}, "Did you mean NEW"),
    ],
)
def test_mistakes_are_named(data, message):
    with pytest.raises(InputError, match=message):
        run(YOUNG, **data)


def test_a_proxy_that_is_short_too_is_not_advised_again():
    with pytest.raises(InputError, match="give NEW a series that starts earlier"):
        run(without(slice(0, 550), "SPY", YOUNG), proxies={"*": "SPY"})


def test_a_proxys_bad_price_is_named():
    with pytest.raises(InputError, match="proxy SPY, which has the price 0"):
        run(without(500, "SPY", YOUNG, 0.0), proxies={"NEW": "SPY"})


@pytest.mark.parametrize(("after", "fate"), [(np.nan, "cash"), (0.0, "worthless")])
def test_an_ended_holding_has_no_more_risk(after, fate):
    prices = without(slice(650, None), value=after)
    held, last = [*stocks(OLD=1e6), {"ticker": "NEW", "quantity": 1000}], FULL["NEW"].iloc[649]
    with pytest.raises(InputError) as error:
        run(prices, held)
    assert advised(error.value, "ended") == {"ended": {"NEW": fate}}
    result = run(prices, held, ended={"NEW": fate})
    both, alone = run(FULL, held).forecasts, run(FULL, held[:1]).forecasts
    expected = np.append(both["var"][:400], alone["var"][400:])
    np.testing.assert_allclose(result.forecasts["var"], expected)
    lost = 1000 * last * (fate == "worthless")
    assert result.forecasts["pnl"][399] == pytest.approx(alone["pnl"][399] - lost)
    assert result.positions["value"][1] == pytest.approx(1000 * last - lost)
    assert not any("NEW" in text for text in result.warnings)


@pytest.mark.parametrize("frequency", ["daily", "weekly"])
def test_a_foreign_takeover_leaves_foreign_cash_at_the_last_price(frequency):
    prices = without(slice(650, None)).assign(GBPUSD=FULL["SPY"] / 80)
    held = [*stocks(OLD=1e6), {"ticker": "NEW", "quantity": 1000, "currency": "GBp"}]
    cash = {"type": "cash", "currency": "GBP", "quantity": 10 * FULL["NEW"].iloc[649]}
    more = {"base_currency": "USD", "frequency": frequency, "model": HIST | {"window": 100}}
    result, expected = (
        run(prices, book, ended={"NEW": "cash"}, **more) for book in (held, [held[0], cash])
    )
    assert result.positions["value"][1] == pytest.approx(expected.positions["value"][1])
    assert result.risk["var"][0] == pytest.approx(expected.risk["var"][0])


def test_an_option_on_an_ended_ticker_is_refused():
    held = [*stocks(OLD=1e6), option("NEW", quantity=1)]
    with pytest.raises(InputError, match="NEW ended on"):
        run(without(slice(650, None)), held, ended={"NEW": "cash"})


def test_a_negative_price_runs_with_the_line_that_its_error_gives():
    prices, held = without(600, value=-37.63), [{"ticker": "NEW", "quantity": 1000}]
    with pytest.raises(InputError, match=r"-37\.63") as error:
        run(prices, held)
    forecasts = run(prices, held, **advised(error.value, "moves")).forecasts
    assert forecasts["pnl"].min() == pytest.approx(1000 * (-37.63 - FULL["NEW"].iloc[599]))


def test_a_saved_run_shows_what_was_filled_and_verifies_alone(tmp_path):
    prices = without(slice(680, None), "OLD", YOUNG)
    models = [HIST, {"method": "filtered", "window": 250}]
    held = stocks(OLD=1e5, NEW=1e5, SPY=1e5)
    result = run(prices, held, models, proxies={"*": "SPY"}, ended={"OLD": "worthless"})
    folder = result.save(tmp_path)
    observed = pd.read_parquet(folder / "inputs" / "observed.parquet")
    assert observed["price NEW"].tolist() == prices["NEW"].notna().tolist()
    assert json.loads((folder / "manifest.json").read_text())["proxies"][0]["proxy"] == "SPY"
    assert "What rests on proxies?" in (folder / "report.html").read_text()
    assert (folder / "proxies.csv").exists()
    outcome = cli("verify", folder)
    assert outcome.exit_code == 0, outcome.output


WEEKEND = [{"name": "Week", "start": "2020-03-07", "end": "2020-03-12"}]


def test_a_replay_starts_from_the_last_close_before_a_weekend():
    row = run_of(FULL, stocks(OLD=1e6), HIST, stress=WEEKEND).stress.iloc[0]
    change = FULL["OLD"]["2020-03-12"] / FULL["OLD"]["2020-03-06"] - 1
    assert (row["pnl"], str(row["start"])) == (pytest.approx(1e6 * change), "2020-03-06")


def test_real_prices_keep_mondays_fall_and_the_older_crises():
    prices = sample()
    row = run_of(prices, stocks(JPM=1e6), HIST, stress=WEEKEND).stress.iloc[0]
    assert row["pnl"] == pytest.approx(-185_322, abs=1)
    prices = prices.assign(NEW=prices["KO"]["2018":])
    before = run(prices, stocks(JPM=5e5, MSFT=5e5)).stress
    filled = run(prices, stocks(JPM=5e5, MSFT=5e5, NEW=3000), proxies="auto")
    assert not any("not search" in text for text in filled.warnings)
    after = filled.stress
    np.testing.assert_allclose(after["pnl"], before["pnl"], rtol=0.01)


def test_a_history_that_covers_every_crisis_is_only_noted():
    prices = random_prices(700, ["OLD", "NEW", "SPY"], start="1998-01-01")
    result = run(without(slice(0, 350), prices=prices))
    assert [one.severity for one in result.findings if one.code == "short-history"] == ["note"]
