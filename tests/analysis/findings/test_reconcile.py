"""An export's date, its own values, and a folder of exports."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import cli, write_configs
from varengine.base.errors import InputError
from varengine.base.findings import notes_of
from varengine.engine.inputs import read_inputs, set_up
from varengine.market.sources.source import MarketSources
from varengine.methods.param_config import ParamConfig
from varengine.positions.data_config import DataConfig
from varengine.positions.exports import export_date

DAYS = pd.bdate_range(end="2024-03-28", periods=120)
LAST = {"AAA": 80.0, "BBB": 50.0, "CCC": 120.0, "EEE": 40.0, "EURUSD": 1.08}
WALK = np.random.default_rng(3).normal(0, [0.01] * 4 + [0.003], (120, 5)).cumsum(axis=0)
PRICES = pd.DataFrame(np.exp(WALK - WALK[-1]) * list(LAST.values()), DAYS, list(LAST))
PARAMS = {"risk_config": {"horizon": 1}, "models": [{"method": "historical", "window": 100}]}
TITLE = "Positions as of 2024-03-28\n"
VALUED = "Symbol,Quantity,Market Value\n"


@pytest.fixture
def load(tmp_path):
    PRICES.to_csv(tmp_path / "prices.csv", index_label="Date")
    (tmp_path / "in").mkdir()

    def load(files, as_of=None, **more):
        single = isinstance(files, str)
        for name, text in ({"book.csv": files} if single else files).items():
            (tmp_path / "in" / name).write_text(text)
        positions = str(tmp_path / "in" / ("book.csv" if single else "*.csv"))
        data = {"positions": positions, "history_file": str(tmp_path / "prices.csv"), **more}
        return set_up(
            read_inputs(DataConfig.load(data), ParamConfig.load(PARAMS), MarketSources(), as_of)
        )

    return load


def alarm(setup):
    return " ".join(one.text for one in setup.findings if one.severity == "critical")


@pytest.mark.parametrize(
    "line",
    [
        "Positions for account Individual ...001 as of 06:40 PM ET, 2024/03/28",
        "Position Statement for 100000003 (sample) on 3/28/24 16:31:07",
        "Fund Holdings as of Mar 28, 2024",
        "Holdings: As of 28-Mar-2024",
        "Statement March 1, 2024 - March 28, 2024",
        "Depot, Stand 28.03.2024",
    ],
)
def test_a_title_gives_the_date(line):
    found = export_date.in_lines([line, "Inception Date Jun 14, 2011"], [], None)
    assert found.readings == (date(2024, 3, 28),)


@pytest.mark.parametrize(
    "name",
    ["Positions_Mar-28-2024", "U12_20240328", "a_2024_03_28", "x-2024-03-28-171200", "p03282024"],
)
def test_a_name_gives_the_date(name):
    assert export_date.in_name(Path(f"{name}.csv"), None).readings == (date(2024, 3, 28),)


@pytest.mark.parametrize("day", ["2024-03-22", "2024-04-01", "01/04/2024"])
def test_one_date_near_the_last_price_starts_no_history(load, day):
    text = f"Date,Symbol,Quantity\n{day},AAA,10\n"
    assert len(load(text).task.rows) == 20
    assert len(load(text, as_of=date(2024, 3, 14)).task.rows) == 10


def test_a_named_or_older_date_starts_a_history(load):
    text = "Date,Symbol,Quantity\n2024-03-22,AAA,10\n"
    assert len(load(text, positions_columns={"date": "Date"}).task.rows) == 5
    assert len(load(text.replace("03-22", "03-18")).task.rows) == 9
    with pytest.raises(InputError, match="no positions are left"):
        load(text.replace("03-22", "03-18"), as_of=date(2024, 3, 14))


def test_a_mark_is_of_the_exports_date_and_its_value_shows_the_multiplier(load):
    text = (
        "Symbol,Type,Quantity,Strike,Expiry,Price,Market Value\nAAA,call,2,85,2024-06-21,4,{}\n\n"
        '"Date downloaded Mar-26-2024 5:12 p.m ET"\n'
    )
    setup = load(text.format(800))
    assert (setup.positions[0].price_date, alarm(setup)) == (date(2024, 3, 26), "")
    assert "80.00 in the file, but 800.00 here: check its mult" in alarm(load(text.format(80)))


@pytest.mark.parametrize(
    ("value", "cause"),
    [(80, "pence"), (-8000, "sign"), (32000, "split"), (21700, "another company")],
)
def test_a_row_that_is_off_gets_both_figures_and_a_cause(load, value, cause):
    text = alarm(load(f"{TITLE}{VALUED}BBB,10,500\nAAA,100,{value}\n"))
    assert f"AAA (row 4) is {value:,.2f} in the file, but 8,000.00 here" in text
    assert cause in text
    assert "BBB" not in text


def test_the_largest_comes_first_and_a_price_stands_in_for_a_value(load):
    text = alarm(load("Symbol,Quantity,Last Price\nBBB,10,5\nAAA,100,800\nCCC,1,120\n"))
    assert 0 < text.index("AAA") < text.index("BBB")


def test_values_are_compared_on_the_exports_date_whatever_as_of_is(load):
    value = 100 * PRICES.loc["2024-03-20", "AAA"]
    setup = load(f"As of 2024-03-20\n{VALUED}AAA,100,{value:.2f}\n", as_of=date(2024, 3, 8))
    assert any(
        "agree with the engine's for 1 row, on 2024-03-20" in n for n in notes_of(setup.findings)
    )


@pytest.mark.parametrize("value", [4000, 4320])
def test_values_may_be_in_the_local_or_the_base_currency(load, value):
    text = f"{TITLE}Symbol,Quantity,Value,Currency\nAAA,100,8000,USD\nEEE,100,{value},EUR\n"
    assert not alarm(load(text, base_currency="USD", fx={"EUR": "EURUSD"}))


def test_a_currency_that_was_not_given_shows(load):
    assert "EEE" in alarm(load(f"{VALUED}AAA,100,8000\nBBB,100,5000\nEEE,100,4320\n"))


def test_a_total_shows_a_missing_row_but_not_an_excluded_one(load):
    text = VALUED + "AAA,100,8000\nBBB,100,5000\nTotal,,{}\n"
    assert not alarm(load(text.format(13000), exclude=["BBB"]))
    assert "19,000.00, but the rows that were read come to 13,000" in alarm(load(text.format(19e3)))


SNAPSHOTS = {
    "b_03-04-2024.csv": "Symbol,Quantity\nAAA,10\nCCC,1\n",
    "b_03-14-2024.csv": "Symbol,Quantity\nBBB,20\n",
    "a_2020-01-01.csv": "As of 2024-03-21\nSymbol,Quantity\nAAA,30\n",
    "~$b.csv": "locked",
}


def test_snapshots_are_dated_by_their_contents_or_else_their_names(load):
    held = [(p.date.day, p.ticker) for p in load(SNAPSHOTS, exclude=["CCC"]).positions]
    assert held == [(4, "AAA"), (14, "BBB"), (21, "AAA")]
    assert load({}, as_of=date(2024, 3, 20)).positions[-1].ticker == "BBB"


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([], "no file matches"),
        (["a"], "has no date"),
        (["a20240304", "b2024-03-04"], "are both of 2024-03-04"),
        (["03-04-2024"], "Set date_order"),
    ],
)
def test_snapshots_that_cannot_be_dated_are_refused(load, names, message):
    with pytest.raises(InputError, match=message):
        load({f"{name}.csv": "Symbol,Quantity\nAAA,1\n" for name in names})


def test_a_run_of_listed_snapshots_verifies(tmp_path):
    names = [f"../{day}.csv" for day in ("2021-03-01", "2021-09-01")]
    for name, ticker in zip(names, ("KO", "JPM"), strict=True):
        (tmp_path / name[3:]).write_text(f"Symbol,Quantity\n{ticker},10\n")
    options = write_configs(tmp_path, {"positions": names})
    assert cli("run", *options, "--output", tmp_path / "out").exit_code == 0
    assert cli("verify", tmp_path / "out" / "latest").exit_code == 0


def test_bonds_futures_and_cash_are_compared_in_their_own_ways(load, tmp_path):
    pd.DataFrame({"1Y": 4.0, "10Y": 4.2}, DAYS).to_csv(tmp_path / "usd.csv", index_label="Date")
    curves = {"USD": {"file": str(tmp_path / "usd.csv"), "kind": "zero", "unit": "percent"}}
    text = TITLE + (
        "Symbol,Type,Quantity,Multiplier,Coupon,Expiry,Price,Market Value\n"
        "T,bond,10000,,5%,2030-05-15,101,{}\nAAA,future,2,50,,,80,{}\nCash,cash,700,,,,,700\n"
    )
    for future in (8000, 0, -137.5):
        assert not alarm(load(text.format(10100, future), curves=curves))
    found = alarm(load(text.format(1010, 160000), curves=curves))
    assert "2 rows of 3" in found
    assert "160,000.00 in the file, but 8,000.00 here: check its multiplier" in found
