import json
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pytest

from varengine.base.errors import InputError
from varengine.config.market import MarketConfig
from varengine.instruments.position import Position
from varengine.instruments.registry import TYPES
from varengine.market.factors import KINDS, Conventions, Factor
from varengine.market.market import Market
from varengine.store.manifest import write_manifest
from varengine.store.run_folder import SavedRun, write_inputs

CONFIG = MarketConfig()
DATES = np.arange("2020-01-01", "2020-01-08", dtype="datetime64[D]")
FORMAT_1 = Path(__file__).parent.parent / "fixtures"
MIXED = (
    Factor("rate", "USD", 1 / 12),
    Factor("price", "EUR"),
    Factor("vol", "A in B", file="/x in y/vols.csv"),
    Factor("vol", "A in B", file="other.csv"),
    Factor("rate", "USD", 10.0),
    Factor("rate", "USD", 10 + 1e-12),
    Factor("fx", "EUR"),
    Factor("spread", "BAA10Y"),
    Factor("price", "NA"),
    *(Factor(kind, "index") for kind in KINDS),
)


def position(kind, **fields):
    return TYPES[kind].model_validate({"type": kind, "quantity": 1 / 3, **fields})


def market_of(factors):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(len(DATES), len(factors)))
    values[0, ::2] = np.nan
    quoted = {place: rng.normal(size=len(DATES)) for place in range(len(factors))[:3]}
    splits = {"NA": np.linspace(7, 1, len(DATES))} if factors == MIXED else {}
    conventions = Conventions(CONFIG, {"NA": "EUR"}, "USD")
    return Market(DATES, factors, values, values > 0, quoted, splits, conventions)


def saved(folder, market=None, positions=None):
    write_inputs(folder, market or market_of(()), positions or [position("cash")])
    write_manifest(folder, "run", {"currencies": {"NA": "EUR"}, "currency": "USD"})
    return SavedRun.open(folder)


@pytest.mark.parametrize("factors", [MIXED, MIXED[:1], ()], ids=["mixed", "no prices", "nothing"])
def test_a_market_is_restored_bit_for_bit(tmp_path, factors):
    market = market_of(factors)
    restored = saved(tmp_path, market).market(CONFIG)
    assert restored.factors == factors
    for name in ("dates", "values", "observed"):
        np.testing.assert_array_equal(getattr(restored, name), getattr(market, name), strict=True)
    np.testing.assert_equal(restored.quoted, market.quoted)
    np.testing.assert_equal(restored.splits, market.splits)
    assert vars(restored.conventions) == vars(market.conventions)


def test_the_files_and_columns_of_format_1_stay(tmp_path):
    saved(tmp_path, market_of(MIXED))
    old = sorted((FORMAT_1 / "format_1_options/inputs").iterdir())
    assert len(old) == 6
    columns = {p.stem: pd.read_parquet(tmp_path / "inputs" / p.name).columns.tolist() for p in old}
    assert columns["prices"] == ["EUR", "NA", "index"]
    assert columns["closes"] == ["EUR"]
    assert columns["volatilities"][0] == "A in B in /x in y/vols.csv"
    released = pd.read_parquet(FORMAT_1 / "format_1/inputs/positions.parquet").columns.tolist()
    assert columns["positions"][: len(released)] == released


def test_positions_are_restored_exactly(tmp_path):
    put = position("put", ticker="007", moneyness=1, maturity=0.5, implied_vol=0.3, book="NA")
    positions = [
        position("stock", ticker="nan", date="2020-01-02", sector="None"),
        put,
        put.model_copy(update={"implied_vol": r"C:\risk\vols.csv"}),
        position("cash", currency="GBp"),
        position("future", ticker="ES", multiplier=50, expiry="2020-03-20"),
        position("fx_forward", currency="EUR", maturity=0.25),
        position("bond", coupon="par", maturity=10, spread="BAA10Y", frequency=1),
        position("bond", coupon=0.045, expiry="2030-02-28", spread=0.012, day_count="30/360"),
        position("bond", coupon="28.7%", expiry="2030-02-28", price=99.5, basis=1e-3 / 7),
    ]
    restored = saved(tmp_path, positions=positions).positions()
    assert list(map(repr, restored)) == list(map(repr, positions))


class Novel(Position):
    type: Literal["novel"] = "novel"
    count: int | None = None
    flag: bool = False
    size: int | float | str = 0
    cap: float | None = 1.0
    steps: tuple[float, ...] = ()


def test_a_new_type_with_new_fields_needs_no_edit(tmp_path, monkeypatch):
    monkeypatch.setitem(TYPES, "novel", Novel)
    positions = [
        position("novel", count=2**60 + 1, flag=True, size=2, cap=None, steps=[0.1, 0.2]),
        position("novel", size=2.0),
        position("novel", size="2"),
        position("cash"),
    ]
    run = saved(tmp_path, positions=positions)
    assert list(map(repr, run.positions())) == list(map(repr, positions))
    monkeypatch.delitem(TYPES, "novel")
    with pytest.raises(InputError, match=r"holds a novel.*Upgrade"):
        run.positions()


def test_format_1_gives_its_prices_then_exchange_rates_then_volatilities():
    run = SavedRun.open(FORMAT_1 / "format_1_options")
    assert json.loads((run.folder / "manifest.json").read_text())["format"] == 1
    market, (option, stock, *_) = run.market(CONFIG), run.positions()
    assert market.factors == (
        Factor("price", "A"),
        Factor("price", "B in X"),
        Factor("fx", "EUR"),
        Factor("vol", "A", file=option.implied_vol),
        Factor("vol", "B in X", file=option.implied_vol),
    )
    assert option.implied_vol.endswith("a in b/vols.csv")
    assert type(stock) is TYPES["stock"]
    closes = pd.read_parquet(run.folder / "inputs/closes.parquet")
    np.testing.assert_array_equal(market.levels[:, 0], closes["A"])
    assert set(market.splits["A"]) == {1, 2}
