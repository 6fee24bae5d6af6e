"""The holdings of a SPDR fund."""

from varengine.positions.data_config import DataConfig
from varengine.positions.exports.export import read_export

FILE = """Name,Ticker,Identifier,SEDOL,Weight,Sector,Shares Held,Local Currency
DOLLAR GENERAL CORP,DG,256677105,B5B1S13,90,-,10,USD
SSI US GOV MONEY MARKET CLASS,-,924QSGII3,-,6,-,50,USD
US DOLLAR,-,999USDZ92,-,4,-,30,USD
"""


def test_its_money_fund_is_cash(tmp_path):
    (path := tmp_path / "holdings.csv").write_text(FILE)
    export = read_export(path, DataConfig.model_validate({"positions": str(path)}))
    held = [(entry.position.type, entry.position.quantity) for entry in export.entries]
    assert (export.vendor, held) == ("SPDR", [("stock", 10), ("cash", 50), ("cash", 30)])
