import json

import pytest

from varengine import DataConfig, InputError, ParamConfig
from varengine.base.findings import warnings_of
from varengine.methods.param_config import load_configs

LONG = {"stock_config": {"long_tickers": ["A", "B"]}}


def custom(*weights):
    stocks = {"long_tickers": ["A", "B"], "long_weight": "custom", "long_custom_weight": weights}
    return {"stock_config": stocks}


def problem(load, source):
    with pytest.raises(InputError) as caught:
        load(source)
    return str(caught.value)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (
            LONG | {"datastrat": "2020-01-01"},
            "datastrat is not a known key. Did you mean datastart?",
        ),
        (custom(0.3, 0.6), "sums to 0.9"),
        (custom(1.0), "1 weight for 2 tickers"),
        (custom(1.5, -0.5), "cannot be negative"),
        ({"stock_config": {"long_tickers": ["A", "a "]}}, "Remove the second A"),
        ({"stock_config": {"long_tickers": "A"}}, "must be a list"),
        (LONG | {"portfolio_type": 2}, "short_tickers is missing"),
        (LONG | {"portfolio_type": 4}, "portfolio_type is 4, but must be at most 3"),
        (LONG | {"datastart": "2021-01-01", "dataend": "2020-01-01"}, "before datastart"),
        (LONG | {"datastart": "01/02/2021"}, "year first"),
        (LONG | {"datastart": "2021-01-01", "datestart": "2021-01-01"}, "one setting"),
        (LONG | {"option_weight": 1}, "must be below 1"),
        (LONG | {"total_position": float("nan")}, "total_position is NaN"),
        (LONG | {"option_config": {"implied_vol": 30}}, "Did you mean 0.3?"),
        (LONG | {"risk_free_rate": 5}, "Did you mean 0.05?"),
        (LONG | {"positions": [{"ticker": "A", "value": 1}]}, "Keep one or the other"),
        ({"positions": []}, "must not be empty"),
        ({"positions": [{"ticker": "A", "value": 1, "quantity": 1}]}, "exactly one of"),
        ({"positions": [{"ticker": "A", "valeu": 1}]}, "positions[0].valeu is not a known key"),
        ({"positions": [{"ticker": "A", "value": 1, "strike": 5}]}, "set type to call or put"),
        ({"positions": [{"ticker": "A", "value": 1, "type": "put"}]}, "needs strike with expiry"),
    ],
)
def test_a_bad_data_config_names_the_key_and_the_fix(config, words):
    assert words in problem(DataConfig.load, config)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"risk_config": {"var_percentile": 99}}, "is 99, but must lie between 0 and 1. Did you"),
        ({"risk_config": {"es_percentile": 0.025}}, "Did you mean 0.975?"),
        ({"risk_config": {"horizon": True}}, "must be a number"),
        ({"risk_config": {"start": "2021-01-01", "end": "2020-01-01"}}, "before start"),
        ({"mc_config": {"n_paths": 10**12}}, "at most 2,000,000"),
        ({"calib_window": 252}, "It is in years"),
        ({"param_model": 0, "hist_model": 0, "mc_model": 0}, "no model is switched on"),
        ({"models": [{"method": "histrical"}]}, "Did you mean historical?"),
        ({"models": [{"method": "historical", "n_paths": 5}]}, "models[0].n_paths is not a known"),
        ({"models": [{"method": "historical"}] * 2}, "two models are named historical"),
        ({"models": [{"method": "historical", "window": 3}]}, "too short for a horizon of 5"),
        ({"models": [{"method": "historical", "decay": 0.9, "quantile": "linear"}]}, "Use hist"),
        ({"models": [{"method": "evt", "tail_fraction": 0.02}]}, "or use adaptive"),
        ({"models": [{"method": "garch", "window": 30}]}, "variance_covariance"),
        ({"limits": [{"model": "hst", "max": 1}]}, "Did you mean hist?"),
        ({"stress": [{"name": "x", "shocks": {"*": -20}}]}, "at least -1"),
        ({"stress": [{"name": "x", "start": "2020-01-01"}]}, "both start and end"),
    ],
)
def test_a_bad_param_config_names_the_key_and_the_fix(config, words):
    assert words in problem(ParamConfig.load, config)


def test_the_problems_of_both_configs_are_listed_at_once():
    with pytest.raises(InputError) as caught:
        load_configs(custom(0.1, 0.1) | {"oops": 1}, {"seed": -1, "tradedays": "many"})
    assert len(str(caught.value).splitlines()) == 4


def test_defaults_are_the_classic_three_over_five_years():
    specs = ParamConfig.load({}).specs
    assert [(s.name, s.window, s.decay) for s in specs] == [
        (name, 1260, 1) for name in ("param", "hist", "mc")
    ]
    assert [s.name for s in ParamConfig.load({"models": [{"method": "evt"}]}).specs] == ["evt"]
    assert not DataConfig.load(LONG).use_history
    assert DataConfig.load(LONG | {"history_file": "x.csv"}).use_history


def test_type_3_spends_option_weight_of_each_holding_on_options():
    config = DataConfig.load(custom(0.25, 0.75) | {"portfolio_type": 3, "option_weight": 0.2})
    assert [(p.ticker, p.type, round(p.weight, 9)) for p in config.holdings] == [
        ("A", "stock", 0.2),
        ("A", "put", 0.05),
        ("B", "stock", 0.6),
        ("B", "put", 0.15),
    ]


def test_settings_that_have_no_effect_are_warned_of():
    stocks = {"long_tickers": ["A"], "long_custom_weight": [1]}
    data = DataConfig.load({"stock_config": stocks, "option_weight": 0.1})
    assert len(warnings_of(data.findings)) == 2


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("c.json", '{"seed": 1,\n "tradedays": }', "line 2"),
        ("c.json", '{"seed": 1, "seed": 2}', "seed is repeated"),
        ("c.yaml", "risk_config:\n  horizon: 1\n  horizon: 2", "horizon is repeated"),
        ("c.yaml", "risk_config:\n\thorizon: 1", "not valid YAML at line 2"),
        ("c.yaml", "seed: !!python/name:os.getcwd", "not valid YAML"),
        ("c.yaml", "", "must hold keys and values"),
        ("c.toml", "", "must end in .json"),
        ("c.json", "[" * 100_000, "nested"),
        ("c.yaml", "a: " + "[" * 100_000, "nested"),
        ("c.yaml", "a: &a [*a]", "nested"),
        ("c.json", " " * 2_000_001, "larger than 2 MB"),
        (
            "c.yaml",
            "k0: &k0 [1]\n"
            + "".join(f"k{i + 1}: &k{i + 1} [{f'*k{i},' * 9}]\n" for i in range(12)),
            "fewer aliases",
        ),
    ],
    ids=range(12),
)
def test_a_broken_file_is_named_with_its_cause(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    message = problem(ParamConfig.load, tmp_path / name)
    assert name in message
    assert words in message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("suffix", [".json", ".yml"])
def test_configs_load_as_windows_saves_them(tmp_path, encoding, suffix):
    text = json.dumps(LONG | {"name": "Zürich"}, indent=1, ensure_ascii=False)
    path = tmp_path / f"c{suffix}"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert DataConfig.load(path).name == "Zürich"


def test_yaml_keeps_tickers_as_written_and_paths_beside_the_config(tmp_path):
    path = tmp_path / "c.yaml"
    path.write_text(
        "stock_config: {long_tickers: [ON, NO, 0700, 7203]}\n"
        "total_position: 1e6\ndatestart: 2020-01-02\nhistory_file: p.csv\n"
    )
    config = DataConfig.load(path)
    assert config.stock_config.long_tickers == ("ON", "NO", "0700", "7203")
    assert (config.total_position, str(config.datastart)) == (1e6, "2020-01-02")
    assert config.history_file == str(tmp_path / "p.csv")


def test_yaml_merge_keys_may_be_overridden(tmp_path):
    path = tmp_path / "c.yaml"
    path.write_text("models:\n- &a {name: a, method: evt, window: 500}\n- {<<: *a, name: b}\n")
    assert [(s.name, s.window) for s in ParamConfig.load(path).specs] == [("a", 500), ("b", 500)]
