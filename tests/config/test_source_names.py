import pytest

from varengine.base.errors import InputError
from varengine.config.market import MarketConfig


def test_a_publisher_knows_its_kind_of_curve_and_survives_saving():
    config = MarketConfig.load({"curves": {"USD": "Treasury", "EUR": {"file": "ecb"}}})
    found = [(curve.file, curve.kind) for curve in config.curves.values()]
    assert found == [("treasury", "par"), ("ecb", "zero")]
    assert MarketConfig.load(config.model_dump(mode="json")).curves == config.curves


def test_a_file_that_is_named_like_a_source_is_still_read(tmp_path):
    given = {"fx_file": "ecb", "spread_file": "fred", "volatility_file": "fred"}
    given["curves"] = {"EUR": {"file": "ecb", "kind": "par"}}
    (tmp_path / "ecb").write_text("Date,USD\n")
    (tmp_path / "fred").mkdir()
    config = MarketConfig.load(given, folder=tmp_path)
    assert config.fx_file == config.curves["EUR"].file == str(tmp_path / "ecb")
    assert config.spread_file == config.volatility_file == "fred"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"curves": {"USD": "tresury"}}, "Did you mean treasury"),
        ({"curves": {"USD": "curve.csv"}}, "or a file with its kind"),
        ({"real_curves": {"EUR": "ecb"}}, "ecb gives no real yields"),
        ({"price_sources": ["yahoo", "stooq"]}, "must be yahoo or tiingo"),
        ({"price_sources": []}, "must not be empty"),
        ({"price_sources": ["tiingo"], "history_file": "sample"}, "choose with use_history"),
    ],
)
def test_a_source_that_cannot_serve_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        MarketConfig.load(given)
