from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.helpers import cli, forecasts_of, option, random_prices, run_of, stocks, write_configs
from varengine import InputError, MarketDataError, VaRModel
from varengine.market.calendars.calendar import Calendar

HIST = {"method": "historical", "window": 100}
BOOK = stocks(A=100, B=100)
DAYS = random_prices().index


def damaged(rows, value=np.nan, factor=None):
    prices = random_prices()
    prices.iloc[rows, 0] = value if factor is None else prices.iloc[rows, 0] * factor
    return prices


def test_a_short_gap_is_carried_forward_with_a_warning():
    prices = damaged(slice(350, 355))
    run = run_of(prices, BOOK, HIST)
    assert "A has no price on 5 dates" in run.record.warnings[0]
    assert run.forecasts.equals(run_of(prices.ffill(), BOOK, HIST).forecasts)


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        (damaged(slice(200, 206)), f"A has no price from {DAYS[200].date()} to {DAYS[205].date()}"),
        (damaged(slice(380, None)), f"set dataend to {DAYS[379].date()}"),
        (damaged(200, 0), f"A has the price 0 on {DAYS[200].date()}"),
        (damaged(200, -3), "price -3"),
        (damaged(slice(200, None), factor=0.01), "accept_jumps"),
        (random_prices().drop(DAYS[200:220]), "on the 20 weekdays"),
        (random_prices(900)[::5], "Daily prices are needed"),
        (random_prices(300)[::5], 'Set frequency to "weekly"'),
        (random_prices().assign(A=lambda frame: frame["A"][::5]), "Daily prices are needed"),
        (random_prices()[:100], "a 100-day window needs 101"),
        (random_prices().drop(columns="B"), "B is not in prices"),
    ],
    ids=range(11),
)
def test_damage_in_use_is_an_error(prices, words):
    with pytest.raises(InputError) as caught:
        run_of(prices, BOOK, HIST)
    assert words in str(caught.value)


def test_damage_outside_the_tickers_and_dates_in_use_is_not():
    prices = damaged([10, 390], 0).assign(C=-1.0)
    dates = {"start": DAYS[200], "end": DAYS[300]}
    run = run_of(prices, BOOK, HIST, **dates)
    assert run.forecasts.equals(run_of(random_prices(), BOOK, HIST, **dates).forecasts)
    assert not run.record.warnings


def test_the_config_can_accept_a_jump_or_a_longer_gap():
    jump = damaged(slice(200, None), factor=0.01)
    found = forecasts_of(jump, BOOK, HIST, data={"accept_jumps": [DAYS[200]]})
    assert found["pnl"].min() < -90
    assert len(forecasts_of(damaged(slice(200, 206)), BOOK, HIST, data={"max_gap_days": 6})) == 300


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        (damaged(slice(200, None), factor=0.5), "after a split"),
        (damaged(slice(200, None), factor=10), "after a split"),
        (damaged(slice(200, 215), random_prices().iloc[200, 0]), "one unchanged price"),
    ],
    ids=range(3),
)
def test_suspicious_prices_are_warned_of(prices, words):
    (warning,) = run_of(prices, BOOK, HIST, end=DAYS[250]).record.warnings
    assert words in warning
    assert str(DAYS[200].date()) in warning


def test_too_little_history_names_the_first_possible_date():
    prices = damaged(slice(0, 50))
    with pytest.raises(
        InputError, match=f"A starts on {DAYS[50].date()}.*full on {DAYS[150].date()}"
    ):
        run_of(prices, BOOK, HIST, start=DAYS[149])
    assert forecasts_of(prices, BOOK, HIST).index[0] == DAYS[150]


def test_age_is_counted_from_today_or_the_as_of_date():
    fresh = {"data": {"max_age_days": 3}}
    with pytest.raises(MarketDataError, match=f"on {date.today()}.*is from 2019-07-12"):
        run_of(random_prices(), BOOK, HIST, **fresh)
    assert (
        forecasts_of(random_prices(), BOOK, HIST, as_of="2019-07-15", **fresh).index[-1] == DAYS[-1]
    )
    with pytest.raises(MarketDataError, match="4 days old"):
        run_of(random_prices(), BOOK, HIST, as_of="2019-07-16", **fresh)


def test_files_serve_tickers_by_name_or_alone(tmp_path):
    for ticker in "AB":
        random_prices()[ticker].rename("Close").to_csv(tmp_path / f"{ticker}_daily.csv")
    files = [str(tmp_path / f"{ticker}_daily.csv") for ticker in "AB"]
    found = forecasts_of(None, stocks(a=100, b=100), HIST, data={"history_file": files})
    assert found.equals(forecasts_of(random_prices(), BOOK, HIST))
    lone = forecasts_of(None, stocks(X=1), HIST, data={"history_file": files[0]})
    assert lone.equals(forecasts_of(random_prices(), stocks(A=1), HIST))
    with pytest.raises(InputError, match=r"\{ticker: file\}"):
        run_of(None, stocks(X=1, Y=1), HIST, data={"history_file": files[0]})


def test_the_default_files_lie_beside_the_config(tmp_path):
    random_prices().to_excel(tmp_path / "data_stock.xlsx")
    pd.Series(30.0, DAYS, name="12MO_PUT_IMP_VOL").to_csv(tmp_path / "impliedvol.csv")
    text = "{use_history: 1, portfolio_type: 3, option_weight: 0.1, option_config: {tickers: [A]}}"
    (tmp_path / "c.yaml").write_text(text)
    found = VaRModel(tmp_path / "c.yaml", {"models": [HIST]}).run().forecasts
    book = [*stocks(A=9000), option("A", value=1000, maturity=1)]
    pd.testing.assert_frame_equal(found, run_of(random_prices(), book, HIST, 5).forecasts)


@pytest.mark.parametrize("cell", ["0.25", "25", "25%", "25,0"])
def test_volatilities_in_percent_or_as_fractions(tmp_path, cell):
    (tmp_path / "v.csv").write_text("Date;B;A\n" + "".join(f"{d};9;{cell}\n" for d in DAYS.date))
    dated, fixed = (
        forecasts_of(random_prices(), [option("A", quantity=1, implied_vol=vol)], HIST)
        for vol in (str(tmp_path / "v.csv"), 0.25)
    )
    pd.testing.assert_frame_equal(dated, fixed)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"IV": 3.0}, "implied_vol_unit"),
        ({"3M_IMP_VOL": 20.0, "12M_IMP_VOL": 22.0}, "implied_vol_column"),
        ({"A": [30.0] * 300 + [0.3] * 100}, "the column's unit"),
        ({"A": [30.0] * 300 + [np.nan] * 100}, "A has no volatility from"),
        ({"SPX": 20.0}, "A is not in"),
    ],
)
def test_doubtful_volatilities_are_refused(tmp_path, columns, words):
    pd.DataFrame(columns, DAYS).to_csv(tmp_path / "v.csv")
    with pytest.raises(InputError, match=words):
        run_of(
            random_prices(), [option("A", quantity=1, implied_vol=str(tmp_path / "v.csv"))], HIST
        )


def test_check_says_what_was_read(tmp_path):
    damaged(slice(200, 203)).to_csv(tmp_path / "p.csv", sep=";", decimal=",")
    data = {"history_file": "../p.csv", "datastart": None, "positions": BOOK}
    result = cli("check", *write_configs(tmp_path, data))
    assert result.exit_code == 0
    assert "semicolons, wide" in result.stdout
    line = next(line for line in result.stdout.splitlines() if line.strip().startswith("A "))
    last = f"{random_prices()['A'].iloc[-1]:.6g}"
    assert line.split() == ["A", "2018-01-01", "2019-07-12", "397", last, "3", "3"]


def test_the_projected_calendar_is_the_real_one_but_for_surprises():
    from tests.helpers import sample

    dates = sample().index.to_numpy().astype("datetime64[D]")
    rows = np.arange(dates.searchsorted(np.datetime64("2003-01-01")), len(dates) - 1)
    wrong = Calendar(dates).end(rows, 1) != dates[rows + 1]
    # Three state funerals, Hurricane Sandy and the first Juneteenth.
    surprises = ["2004-06-10", "2006-12-29", "2012-10-26", "2018-12-04", "2022-06-17"]
    assert dates[rows][wrong].astype(str).tolist() == surprises
