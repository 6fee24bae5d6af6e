"""Weekly and monthly histories, and files of returns."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.helpers import (
    cli,
    forecasts_of,
    model_of,
    option,
    random_prices,
    run_of,
    stocks,
    write_configs,
)
from varengine import BacktestCreator, InputError, VaRModel
from varengine.config.frequency import MONTHLY, WEEKLY
from varengine.market.calendars.periods import PeriodCalendar

PRICES = random_prices(2003, start="2012-01-02")
BOOK = stocks(A=6000, B=4000)
HISTORICAL = {"method": "historical", "window": 50}
RETURNS = {"history_kind": "returns"}


def period_ends(prices, frequency):
    return prices.groupby(prices.index.to_period(frequency[0].upper())).tail(1)


def worst_loss(prices):
    """The 99% VaR of 50 scenarios."""
    return -(prices[["A", "B"]].pct_change().tail(50) @ [6000, 4000]).min()


@pytest.mark.parametrize(("frequency", "unit"), [("weekly", "week"), ("monthly", "month")])
@pytest.mark.parametrize("daily", [True, False])
def test_horizons_and_windows_count_periods(frequency, unit, daily):
    ends = period_ends(PRICES, frequency)
    run = run_of(PRICES if daily else ends, BOOK, HISTORICAL, data={"frequency": frequency})
    assert list(run.forecasts["date"]) == list(ends.index[50:])
    assert run.forecasts["var"].iloc[-1] == pytest.approx(worst_loss(ends))
    assert run.record.var_label == f"1-{unit} 99% VaR"
    assert f"50-{unit} window" in run.record.models["historical"]
    stressed = run.stress.set_index("scenario").loc["Stressed VaR (99%)"]
    assert 355 < (pd.Timestamp(stressed["end"]) - pd.Timestamp(stressed["start"])).days < 370


@pytest.mark.parametrize("frequency", ["weekly", "monthly"])
def test_the_refusal_of_coarser_prices_names_the_key(frequency):
    with pytest.raises(InputError, match=f'Set frequency to "{frequency}"'):
        run_of(period_ends(PRICES, frequency), BOOK, HISTORICAL)


def test_monthly_prices_do_not_pass_for_weekly_ones():
    with pytest.raises(InputError, match='Set frequency to "monthly"'):
        run_of(period_ends(PRICES, "monthly"), BOOK, HISTORICAL, data={"frequency": "weekly"})


def test_a_run_that_ends_in_midweek_sees_no_later_price():
    found = forecasts_of(PRICES, BOOK, HISTORICAL, data={"frequency": "weekly"}, as_of="2018-06-13")
    assert found.index[-1] == pd.Timestamp("2018-06-13")
    assert found["var"].iloc[-1] == pytest.approx(
        worst_loss(period_ends(PRICES[:"2018-06-13"], "weekly"))
    )


def test_years_and_annual_volatility_are_in_weeks():
    params = {"calib_window": 2, "hist_window": 1, "mc_model": 0}
    model = VaRModel({"positions": BOOK, "frequency": "weekly"}, params, PRICES)
    logs = np.log(period_ends(PRICES, "weekly")["A"]).diff().tail(104)
    assert model.calib_vol["A"].iloc[-1] == pytest.approx(logs.std(ddof=0) * 52**0.5)
    assert "52-week window" in model.run().record.models["hist"]


def test_the_default_windows_error_counts_weeks():
    with pytest.raises(InputError, match="1,000-week window"):
        run_of(PRICES, BOOK, {"method": "historical"}, data={"frequency": "weekly"})


def test_an_option_ages_by_a_month():
    from scipy.stats import norm

    flat = period_ends(PRICES, "monthly")[["A"]].copy()
    flat.iloc[-2:] = 100.0
    data = {"frequency": "monthly", "risk_free_rate": 0}
    pnl = forecasts_of(flat, [option("A", value=1000)], HISTORICAL, data=data)["pnl"].iloc[-2]
    later, now = (2 * norm.cdf(0.15 * years**0.5) - 1 for years in (5 / 12, 0.5))
    assert pnl == pytest.approx(1000 * (later / now - 1))


def test_periods_ahead():
    dates = np.array(["2022-12-15", "2022-12-30"], dtype="datetime64[D]")
    rows = np.arange(2)
    months, weeks = PeriodCalendar(dates, MONTHLY), PeriodCalendar(dates, WEEKLY)
    assert months.end(rows, 2).astype(str).tolist() == ["2023-02-15", "2023-02-28"]
    assert weeks.count(rows, dates + np.array([3, 14]), 4).tolist() == [1, 2]


def test_a_daily_curve_follows_monthly_prices(tmp_path):
    yields = 3 * random_prices(2003, ["1Y", "10Y"], 1, "2012-01-02", 0.005) / 100
    yields.to_csv(tmp_path / "daily.csv")
    period_ends(yields, "monthly").to_csv(tmp_path / "monthly.csv")
    book = [*BOOK, {"type": "bond", "quantity": 1e5, "coupon": 0.03, "expiry": "2025-06-15"}]

    def forecasts(name):
        curve = {"file": str(tmp_path / name), "kind": "zero", "unit": "percent"}
        data = {"frequency": "monthly", "curves": {"USD": curve}}
        return forecasts_of(period_ends(PRICES, "monthly"), book, HISTORICAL, data=data)

    pd.testing.assert_frame_equal(forecasts("daily.csv"), forecasts("monthly.csv"))


def test_a_weekly_run_is_saved_verified_and_backtested_without_basels_measures(tmp_path):
    models = [{"method": "adaptive", "window": 104}]
    data = {"frequency": "weekly", "datastart": "2012-01-01"}
    options = write_configs(tmp_path, data, {"models": models, "hist_model": 1, "hist_window": 2})
    latest = tmp_path / "out" / "latest"
    assert cli("run", *options, "--output", tmp_path / "out").exit_code == 0
    assert json.loads((latest / "manifest.json").read_text())["frequency"] == "weekly"
    assert cli("verify", latest).exit_code == 0
    backtest = BacktestCreator(latest).run()
    assert backtest.record.var_label == "1-week 99% VaR"
    assert len(backtest.rolling)
    assert backtest.rolling["multiplier"].isna().all()


@pytest.mark.parametrize("frequency", ["daily", "monthly"])
@pytest.mark.parametrize("form", ["fraction", "percent", "signs"])
def test_returns_give_what_their_prices_give(tmp_path, form, frequency):
    prices = PRICES[:51] if frequency == "daily" else period_ends(PRICES, frequency)[:51]
    returns = prices.pct_change().dropna() * (1 if form == "fraction" else 100)
    returns.to_csv(tmp_path / "r.csv", float_format="%.10f" + "%%" * (form == "signs"))
    data = {"history_file": str(tmp_path / "r.csv"), "frequency": frequency}
    found = forecasts_of(None, BOOK, HISTORICAL, data=data | RETURNS)
    assert found["var"].iloc[-1] == pytest.approx(worst_loss(prices))
    with pytest.raises(InputError, match="history_kind"):
        run_of(None, BOOK, {**HISTORICAL, "window": 20}, data=data)


def test_returns_of_a_doubtful_size_need_their_unit():
    returns = PRICES.pct_change() * 8
    with pytest.raises(InputError, match="return_unit"):
        run_of(returns, BOOK, HISTORICAL, data=RETURNS)
    found = forecasts_of(returns, BOOK, HISTORICAL, data=RETURNS | {"return_unit": "percent"})
    assert found["var"].iloc[-1] == pytest.approx(0.08 * worst_loss(PRICES))


@pytest.mark.parametrize(
    ("history", "position", "words"),
    [
        (PRICES.pct_change(), {"ticker": "A", "quantity": 5}, "has a quantity"),
        (PRICES.pct_change(), option("A", strike=90, expiry="2030-01-18", value=5), "has a strike"),
        (PRICES, BOOK[0], "looks like prices"),
    ],
)
def test_what_returns_cannot_value_is_refused(history, position, words):
    with pytest.raises(InputError, match=words):
        model_of(history, [position], HISTORICAL, data=RETURNS).run()


def test_a_stock_that_ends_in_midweek_keeps_its_last_move():
    prices = PRICES.copy()
    prices.loc["2019-06-13":, "B"] = np.nan
    data = {"frequency": "weekly", "ended": {"B": "cash"}}
    pnl = forecasts_of(prices, BOOK, HISTORICAL, data=data)["pnl"]
    moves = prices.ffill().loc["2019-06-14"] / prices.loc["2019-06-07"] - 1
    assert pnl["2019-06-07"] == pytest.approx(6000 * moves["A"] + 4000 * moves["B"])


def test_months_stamped_on_weekends_stay_under_an_exchanges_calendar():
    prices = PRICES[:"2019-08"].resample("ME").last()
    data = {"frequency": "monthly", "calendar": "XNYS"}
    run = run_of(prices, BOOK, HISTORICAL, data=data)
    assert list(run.forecasts["date"]) == list(prices.index[50:])
    assert run.forecasts["var"].iloc[-1] == pytest.approx(worst_loss(prices))


def weekly_run(prices, **more):
    return run_of(prices, BOOK, HISTORICAL, data={"frequency": "weekly"}, **more)


def test_a_weekly_run_counts_weeks_in_its_messages():
    prices = PRICES.resample("W-FRI").last()[:-1]
    spiked, gapped = prices.copy(), prices.copy()
    spiked.iloc[-9, 0] *= 0.5
    gapped.iloc[-20:-12, 0] = np.nan
    assert any("undone next week" in text for text in weekly_run(spiked).warnings)
    with pytest.raises(InputError, match=r"\(8 weeks\), and max_gap_days is 5"):
        weekly_run(gapped)
    inside = [{"name": "Midweek", "start": "2015-03-09", "end": "2015-03-11"}]
    assert any("needs two weeks" in text for text in weekly_run(prices, stress=inside).warnings)


def test_weeks_that_every_ticker_lacks_are_limited_like_days():
    prices = PRICES.resample("W-FRI").last()[:-1]
    prices = prices.drop(prices.index[-20:-12])
    with pytest.raises(InputError, match="no prices in the 8 weeks between"):
        weekly_run(prices)
    data = {"frequency": "weekly", "max_gap_days": 8}
    assert any("as one week's" in w for w in run_of(prices, BOOK, HISTORICAL, data=data).warnings)
