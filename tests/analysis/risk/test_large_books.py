"""The short cuts that a large book's report takes, each beside the long way."""

import numpy as np
import pytest

from benchmarks.fund import write_fund
from tests.helpers import forecasts_of, option, random_prices, run_of, stocks
from tests.reference import var_es
from varengine import VaRModel
from varengine.analysis.risk.attribution import _shifted_var
from varengine.book import structure
from varengine.market.moves import Moves
from varengine.methods import monte_carlo
from varengine.methods.base import Breakdown
from varengine.methods.shared.filtering import FilteredReplay

WINDOW = 250
NORMAL = {"window": WINDOW, "assumption": "normal"}


def assert_each_line_is_a_run_of_its_own(prices, positions, model):
    def var(held):
        return forecasts_of(prices, held, [model])["var"].iloc[-1]

    table = run_of(prices, positions, [model]).attribution
    for place in (0, len(positions) - 1):
        rest = var(positions[:place] + positions[place + 1 :])
        assert var(positions) - table["incremental_var"][place] == pytest.approx(rest, rel=1e-6)
        assert table["standalone_var"][place] == pytest.approx(var([positions[place]]), rel=1e-9)


@pytest.mark.parametrize("largest", [300, 1e9])
def test_parametric_lines_in_closed_form_even_beside_one_that_is_all_of_the_risk(largest):
    positions = stocks(A=largest, B=-200, C=100)
    model = {"method": "parametric", **NORMAL}
    assert_each_line_is_a_run_of_its_own(random_prices(WINDOW + 5), positions, model)


def test_filtered_lines_share_what_they_hold_alike(monkeypatch):
    monkeypatch.setattr(FilteredReplay, "parts_at_once", lambda *_: 2)
    prices = random_prices(WINDOW + 5, "ABCDEFGHIJ")
    positions = stocks(**{ticker: 100 * place - 350 for place, ticker in enumerate(prices)})
    assert_each_line_is_a_run_of_its_own(
        prices, positions, {"method": "filtered", "window": WINDOW}
    )


@pytest.mark.parametrize("size", [0.001, 0.1, 10])
def test_only_the_paths_near_var_need_sorting(size):
    rng = np.random.default_rng(0)
    base, shifts = rng.normal(size=2000), size * rng.normal(size=(5, 2000))
    weights = rng.dirichlet(np.ones(2000))
    plain = [var_es(base + shift, 0.99, weights)[0] for shift in shifts]
    assert _shifted_var(Breakdown(shifts, weights), base, shifts, 0.99) == pytest.approx(plain)


@pytest.mark.parametrize("book", ["long", "hedged", "straddles"])
def test_resampled_paths_tell_the_spread_over_seeds(monkeypatch, book):
    prices = random_prices(WINDOW + 1, [f"T{n}" for n in range(12)], vol=0.03)
    side = -1 if book == "hedged" else 1
    positions = stocks(**{ticker: 1000 * side**n for n, ticker in enumerate(prices)})
    if book == "straddles":
        positions = [option(t, kind, quantity=-1) for t in prices for kind in ("put", "call")]
    model = {"method": "monte_carlo", "n_paths": 2000, **NORMAL}
    review, errors = run_of(prices, positions, [model])._review, []
    monkeypatch.setattr(monte_carlo, "REPLICATIONS", 30)
    for lines in (1000, 10):
        monkeypatch.setattr(monte_carlo, "REPEATED_POSITIONS", lines)
        errors.append(review.models[0].standard_errors(review.held))
    var, es = np.divide(errors[1], errors[0])
    assert 0.6 < var < 2
    assert 0.6 < es < 6


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    mix = {"stock": 0.3, "european": 0.3, "bond": 0.2, "future": 0.1, "fx_forward": 0.1}
    data = write_fund(tmp_path_factory.mktemp("fund"), 40, WINDOW + 1, mix)
    return lambda **model: VaRModel(data, {"models": [{"window": WINDOW, **model}]}).run()


@pytest.mark.parametrize("method", ["historical", "adaptive", "monte_carlo"])
def test_a_sub_book_needs_only_its_own_lines(monkeypatch, fund, method):
    model = {"method": method} | ({"n_paths": 1000} if method == "monte_carlo" else {})
    whole = fund(**model).risk
    monkeypatch.setattr(structure, "MANY_POSITIONS", 10)
    run = fund(**model)
    assert run.risk[["var", "es"]].to_numpy() == pytest.approx(whole[["var", "es"]], rel=1e-4)
    assert run._review.held.structure.costly


def test_factors_that_share_no_line_are_probed_together(fund):
    held = fund(method="historical")._review.held
    steps = np.where(held.absolute, 0.002, 0.05)
    logs = steps[:, None] / 10 + np.hstack([np.diag(steps), -np.diag(steps), 0 * steps[:, None]])
    changes = np.where(held.absolute[:, None], logs, np.expm1(logs))
    pnl = held.pnl(Moves(held.factors, changes[None], 1))[0]
    found = held.each_alone(steps / 10, steps, 1)
    assert found.ravel() == pytest.approx(pnl[:-1] - pnl[-1], abs=1e-4)
    assert held.structure.probes.max() + 1 < len(steps)


@pytest.mark.parametrize(("method", "within"), [("evt", 0.05), ("parametric", 0.03)])
def test_a_large_funds_lines_are_close_to_their_own_forecasts(monkeypatch, fund, method, within):
    columns = ["component_var", "incremental_var", "standalone_var"]
    exact = fund(method=method).attribution[columns].to_numpy()
    monkeypatch.setattr(structure, "MANY_POSITIONS", 10)
    rough = fund(method=method).attribution[columns].to_numpy()
    var = exact[:, 0].sum()
    assert rough[:, 0].sum() == pytest.approx(var)
    assert 0 < np.abs(rough - exact).max() < within * var
