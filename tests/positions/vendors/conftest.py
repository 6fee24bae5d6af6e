import pytest

from tests.helpers import ROOT
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import load_portfolio


@pytest.fixture
def load(tmp_path):
    """Read the text of an export as a portfolio, with the made-up prices of AAA to JJJ."""

    def of(text, name="export.csv", **data):
        if text is not None:
            (tmp_path / name).write_text(text, encoding="utf-8")
        files = {
            "positions": tmp_path / name,
            "history_file": ROOT / "tests/fixtures/vendors/prices.csv",
        }
        return load_portfolio(
            DataConfig.model_validate({k: str(f) for k, f in files.items()} | data)
        )

    return of
