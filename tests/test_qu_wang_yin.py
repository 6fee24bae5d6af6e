"""The figures of Qu, Wang and Yin, Risk Calculation System (2022), on their configs."""

import json

import pytest

from tests.helpers import reference_prices
from varengine import BacktestCreator, VaRModel

DATA = json.loads("""
{"use_history": 0, "datastart": "2002-01-01", "dataend": "2022-11-30",
 "portfolio_type": 1, "total_position": 10000, "option_weight": 0,
 "stock_config": {"long_tickers": ["BA", "NOC"], "long_weight": "custom",
                  "long_custom_weight": [0.3, 0.7], "short_tickers": ["JNJ", "PFE"],
                  "short_weight": "equal", "short_custom_weight": [0.5, 0.5]},
 "option_config": {"tickers": [], "option_type": "put", "moneyness": 1.0}}""")
PARAMS = json.loads("""
{"risk_config": {"horizon": 5, "start": "2010-01-04", "end": "2022-08-30",
                 "var_percentile": 0.99, "es_percentile": 0.975},
 "tradedays": 252, "calib_window": 5, "calib_lambda": 0.998, "calib_weighting": "unweighting",
 "param_model": 1, "param_config": {"assumption": "gbm"},
 "hist_model": 1, "hist_window": 5,
 "mc_model": 1, "mc_config": {"n_paths": 10000, "assumption": "gbm"},
 "plot_figure": 1, "save_output": 0}""")

EQUAL = {"stock_config": {"long_tickers": ["BA", "NOC"]}}
SHORT = {"portfolio_type": 2}
NORMAL = {"param_config": {"assumption": "normal"}, "mc_config": {"assumption": "normal"}}
CENT = {"abs": 0.01}


def puts(share):
    options = {"tickers": ["BA"], "implied_vol": 0.3}
    return {"portfolio_type": 3, "option_weight": share, "option_config": options}


def model(data=(), params=()):
    risk = {"risk_config": PARAMS["risk_config"] | {"end": "2010-01-05"}}
    return VaRModel(DATA | dict(data), PARAMS | risk | dict(params), reference_prices("stocks.csv"))


@pytest.mark.parametrize(
    ("data", "params", "name", "expected", "tolerance"),
    [
        (EQUAL, {}, "param", (811.71, 814.85), CENT),
        ({}, {}, "param", (786.56, 789.63), CENT),
        ({}, {"calib_weighting": "exponential"}, "param", (936.44, 939.90), CENT),
        ({}, NORMAL, "param", (812.78, 816.86), CENT),
        ({}, {}, "hist", (1173.00, 1196.26), CENT),
        ({}, {"calib_weighting": "exponential"}, "hist", (1173.00, 1196.26), CENT),
        ({}, NORMAL, "mc", (785.5, 788.4), {"rel": 0.005}),
        ({}, {}, "mc", (786.56, 789.63), {"rel": 0.005}),
        (SHORT, {}, "param", (688.33, 692.35), CENT),
        (SHORT, NORMAL, "param", (671.46, 674.74), CENT),
        (SHORT, {}, "hist", (672.26, 686.43), CENT),
        (puts(0.05), {}, "param", (741.39, 743.33), {"rel": 0.001}),
        (puts(0.05), {}, "hist", (974.80, 956.41), CENT),
        (puts(0.25), {}, "param", (84.98, 84.94), {"rel": 0.001}),
    ],
)
def test_var_and_es_on_2010_01_04(data, params, name, expected, tolerance):
    result = getattr(model(data, params), f"{name}_result").loc["2010-01-04"]
    assert (result[f"{name}_VaR"], result[f"{name}_ES"]) == pytest.approx(expected, **tolerance)


def test_the_next_day_and_the_realised_pnl():
    assert model(EQUAL).param_result["param_VaR"].iloc[1] == pytest.approx(810.65, **CENT)
    assert model().run().forecasts["pnl"].iloc[0] == pytest.approx(330.48, **CENT)


def test_calibration_on_2022_11_29():
    classic = VaRModel(DATA, PARAMS, reference_prices("stocks.csv"))
    day, close = "2022-11-29", {"abs": 1e-6}
    drift, vol = classic.calib_drift.loc[day], classic.calib_vol.loc[day]
    assert (drift["BA"], drift["NOC"]) == pytest.approx((0.055721, 0.168933), **close)
    assert (vol["BA"], vol["NOC"]) == pytest.approx((0.508236, 0.287876), **close)
    assert classic.calib_corr.loc[day, "BA-NOC"] == pytest.approx(0.371576, **close)


@pytest.mark.parametrize(
    ("side", "expected"),
    [
        ("long", [(57, 45.1, 32.4, 22.6), (56, 45.1, 34.3, 20.6), (30, 65.0, 35.0, 0)]),
        ("short", [(39, 63.9, 17.7, 18.5), (39, 63.9, 17.7, 18.5), (28, 68.2, 31.8, 0)]),
    ],
)
def test_baseline_backtest(side, expected):
    data = {
        "portfolio_type": 1 if side == "long" else 2,
        "stock_config": {f"{side}_tickers": ["BA", "NOC", "INTC", "IBM", "KWR"]},
    }
    params = {
        "risk_config": {"horizon": 1, "start": "2012-01-03", "end": "2021-12-31"},
        "models": [
            {"name": "gbm", "method": "parametric", "assumption": "gbm", "window": 252},
            {"name": "normal", "method": "parametric", "assumption": "normal", "window": 252},
            {"method": "historical", "window": 252},
        ],
    }
    run = VaRModel(data, params, reference_prices("stocks.csv")).run()
    summary = BacktestCreator(run).run().summary
    shares = (summary[["green_share", "amber_share", "red_share"]] * 100).round(1).to_numpy()
    assert summary["observations"].tolist() == [2517] * 3
    assert [(n, *row) for n, row in zip(summary["exceptions"], shares, strict=True)] == expected
