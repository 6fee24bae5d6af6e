"""Small exports in the layouts of further brokers and funds, through `init` and a run."""

import json

import pytest

from tests.helpers import cli, random_prices, run_of
from varengine import BacktestCreator, InputError, VaRModel
from varengine.base.findings import notes_of
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import load_portfolio

LAST = {"AAA": 80.0, "BBB": 50.0, "CCC": 20.0, "BRK-B": 400.0, "EURUSD": 1.08}
DAY = "2024-03-28"


@pytest.fixture
def files(tmp_path):
    prices = random_prices(64, list(LAST), start="2024-01-01", vol=0.005)
    assert str(prices.index[-1].date()) == DAY
    (prices / prices.iloc[-1] * list(LAST.values())).to_csv(tmp_path / "prices.csv")

    def write(text):
        (tmp_path / "export.csv").write_text(text, encoding="utf-8")
        return str(tmp_path / "export.csv"), str(tmp_path / "prices.csv")

    return write


@pytest.fixture
def run(files):
    def of(text, **data):
        export, prices = files(text)
        params = {
            "risk_config": {
                "horizon": 1,
                "start": DAY,
                "var_percentile": 0.9,
                "es_percentile": 0.9,
            },
            "models": [{"method": "historical", "window": 50}],
        }
        return VaRModel({"positions": export, "history_file": prices, **data}, params).run()

    return of


def values(run):
    """In the order of the file."""
    return [pytest.approx(value) for value in run.positions["value"]]


def test_orders_in_an_account_statement_are_not_held(run):
    result = run("""Account Statement for 1 since 3/1/24 through 3/28/24

Account Order History
Notes,,Time Placed,Spread,Side,Qty,Pos Effect,Symbol,Exp,Strike,Type,PRICE,,TIF,Status
,,3/4/24 09:31:00,STOCK,BUY,+500,TO OPEN,BBB,,,STOCK,50.10,LMT,DAY,CANCELED

Equities
Symbol,Description,Qty,Trade Price,Mark,Mark Value
AAA,AAA INC,+100,70.00,80.00,"$8,000.00"
,OVERALL TOTALS,,,,"$8,000.00"

Options
Symbol,Option Code,Exp,Strike,Type,Qty,Trade Price,Mark,Mark Value
AAA,AAA240621P80,21 JUN 24,80,PUT,-2,2.10,3.00,($600.00)
,OVERALL TOTALS,,,,,,,($600.00)

Profits and Losses
Symbol,Description,P/L Open,P/L Day,Mark Value
AAA,AAA INC,$820.00,$5.00,"$7,400.00"
CCC,CCC INC,$0.00,$0.00,$0.00
""")
    assert values(result) == [8000, -600]
    assert result.positions["style"].iloc[1] == "american"
    assert not [text for text in result.warnings if "export.csv" in text]


def test_a_table_needs_no_blank_line_above_it(run):
    result = run("""Account,Symbol,ReportDate,Quantity,MarkPrice
U1,AAA,20240328,10,80
Account,CurrencyPrimary,LevelOfDetail,ToDate,EndingCash
U1,USD,Currency,20240328,12000.25
""")
    assert values(result) == [800]
    assert any("EndingCash) is skipped" in text for text in result.warnings)


def test_the_markers_of_a_flex_query_are_no_positions(run):
    result = run("""BOF,U1,Daily,1,20240328
BOS,POST,Position; trade date basis
HEADER,POST,ClientAccountID,Symbol,Quantity,PositionValue
DATA,POST,U1,AAA,10,800
EOS,POST,1,800
EOA,U1
EOF,U1
""")
    assert values(result) == [800]


@pytest.mark.parametrize(
    "text",
    [
        "Fund Ticker,Holding Ticker,Shares/Par Value,Name\nQQQ,AAA ,10,Aaa Inc\nQQQ,BBB ,-4,Bbb Co",
        "Account,StockTicker,SecurityName,Shares\nZZZ,AAA,Aaa Inc,10\nZZZ,BBB,Bbb Co,-4",
        "Equity Symbol,Equity Description,Quantity\nAAA,Aaa Inc,10\nBBB,Bbb Co,-4",
        "Financial Instrument,Position,Market Value\nAAA,10,800\nBBB,-4,-200",
        "Code,Stock,Units held\nAAA,Aaa Group plc,10\nBBB,Bbb plc,-4",
        "Code,Stock,Units held\nX1,AAA,10\nX2,BBB,-4",
        "Security Name,Identifier,Shares / Quantity\nAaa Inc,AAA,10\nBbb Co,BBB,-4",
        "Slice,Name,Owned quantity\nAAA,Apple,10\nBBB,Coca-Cola,-4",
        "Name,Identifier,Shares\nAAA,X1,10\nBBB,X2,-4",
        "Symbol,Security Type,Quantity,Position Direction,Market Price Currency\n"
        "AAA,EXCHANGE_TRADED_FUND,10,LONG,USD\nBBB,EQUITY,4,SHORT,USD",
        "Asset Class,Ticker,Quantity\nFixed Income & Cash,AAA,10\nAlternative Assets,BBB,-4",
        "Asset Class,Ticker,Quantity\nFixed Income,AAA,10\nEquity,BBB,-4",
    ],
)
def test_the_ticker_is_found_beside_names(run, text):
    assert values(run(text)) == [800, -200]


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Long Quantity,Short Quantity,Market Value\nAAA,10,0,800\nBBB,0,4,200",
        "Symbol,Long Qty,Short Qty\nAAA,12,2\nBBB,,-4",
        "Long Positions\nSymbol,Quantity\nAAA,10\n\nShort Positions\nSymbol,Quantity\nBBB,4",
        "Long Positions\nSymbol,Quantity\nAAA,10\n\nShort Positions\nSymbol,Quantity\nBBB,-4",
        "Symbol,Quantity\nLong positions,\nAAA,10\nShort positions,\nBBB,4",
        "Symbol,Quantity\nAAA,10\nShorts,\nBBB,4\nLongs,\nCCC,0",
    ],
)
def test_a_short_position_without_a_minus_sign_is_short(run, text):
    assert values(run(text))[:2] == [800, -200]


def test_a_title_over_the_first_table_may_make_it_short(run):
    text = "Short Positions\nSymbol,Quantity\nBBB,4\n\nEquities\nSymbol,Quantity\nAAA,10"
    assert values(run(text)) == [-200, 800]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Long-Short\nSymbol,Value\nAAA,800", [800]),
        ("Symbol,Value\nAAA,800\nEquities - Short,\nBBB,200\nUSD Cash,50", [800, -200, 50]),
        ("Symbol,Value\nShorts,\nBBB,200\nSubtotal,200\nAAA,800", [-200, 800]),
    ],
)
def test_a_section_of_shorts_ends_at_its_total_or_at_cash(run, text, expected):
    assert values(run(text)) == expected


@pytest.mark.parametrize(
    "description",
    [
        "PUT AAA INC $80 EXP 06/21/24",
        "PUT (AAA) AAA INC JUN 21 24 $80 (100 SHS)",
        "PUT AAA INC $80.00 EXP 06-21-24",
    ],
)
def test_an_option_under_its_underliers_symbol_is_read_by_its_description(run, description):
    result = run(f"Symbol,Description,Quantity,Price\nAAA,AAA INC,10,80\nAAA,{description},-2,3")
    assert values(result) == [800, -600]
    assert result.positions[["type", "strike"]].iloc[1].tolist() == ["put", 80]


def test_an_option_that_cannot_be_read_is_not_held_as_shares(run):
    with pytest.raises(InputError, match=r"row 2.*seems to be an option"):
        run("Symbol,Description,Quantity\nAAA,AAA Jun24 80.0 Put,-2")
    assert values(run("Symbol,Description,Quantity\nAAA,S&P 500 COVERED CALL ETF,10")) == [800]


@pytest.mark.parametrize(
    "row",
    [
        "--,990156937,ML DIRECT DEPOSIT PROGRM,774,1.00,774",
        ",,OTHER PAYABLE & RECEIVABLES,774,1.0,774",
        "$USD,,US Dollar,774,,774",
    ],
)
def test_cash_is_known_by_its_description_beside_a_cusip(run, row):
    text = f"Symbol,CUSIP,Security Description,Quantity,Price,Value\nAAA,1,AAA,10,80,800\n{row}"
    assert values(result := run(text)) == [800, 774]
    assert result.positions["type"].tolist() == ["stock", "cash"]


@pytest.mark.parametrize(
    "text",
    [
        "View Summary - All Positions\n"
        "Symbol,Quantity,Value\nAAA,10,800\n  01/15/2021,6,480\n  02/16/2022,4,320\nTOTAL,,800",
        "Instrument,Symbol,Quantity,Value\nShares (1),,,800\nAaa Inc,AAA,10,800",
        "Positions for account Roth\n"
        "Symbol,Quantity,Value\nAAA,10,800\nFutures Positions Market Value,--,$0.00",
    ],
)
def test_rows_that_repeat_a_holding_are_skipped(run, text):
    assert values(result := run(text)) == [800]
    assert not [text for text in result.warnings if "export.csv" in text]


def test_a_fund_that_was_priced_a_day_earlier_is_still_held(run):
    result = run("Symbol,Last,As of,Quantity\nAAA,80,03/28/2024,10\nBBB,50,03/27/2024,4")
    assert values(result) == [800, 200]


@pytest.mark.parametrize("symbol", ["BRK.B", "BRK/B", "BRK B", "BRKB", "BRK/B US", "BRKb:xnys"])
def test_a_share_class_finds_its_prices_in_any_spelling(run, symbol):
    assert values(run(f"Symbol,Quantity\n{symbol},2\nAAA UW,10")) == [800, 800]


@pytest.mark.parametrize("symbol", ["AAA.L", "AAA LN", "AAA:xetr", "BRK.A"])
def test_another_listing_does_not_take_those_prices(run, symbol):
    with pytest.raises(InputError, match="is not in"):
        run(f"Symbol,Quantity\n{symbol},2\nBBB,10")


STATEMENT = """Statement,Header,Field Name,Field Value
Statement,Data,Period,"March 1, 2024 - March 28, 2024"
Statement,Data,WhenGenerated,"2024-04-06, 09:47:33 EDT"
Account Information,Header,Field Name,Field Value
Account Information,Data,Base Currency,EUR
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Value
Open Positions,Data,Summary,Stocks,EUR,CCC,100,2000
Open Positions,Data,Summary,Stocks,USD,AAA,100,8000
Open Positions,Data,Summary,Stocks,USD,BBB,100,5000
"""
FUND = """Fund Holdings as of,28/Mar/2024
Ticker,Name,Asset Class,Market Value,Shares,Price,Market Currency
AAA,AAA,Equity,8000,100,80,USD
BBB,BBB,Equity,5400,100,54,EUR
CCC,CCC,Equity,2160,100,21.6,EUR
EUR,EUR CASH,Cash,540,500,108,EUR
USD,USD CASH,Cash,300,300,100,USD
"""


def test_a_statement_is_of_the_end_of_its_period(files, tmp_path):
    export, prices = files(STATEMENT)
    result = cli("init", tmp_path, "--positions", export, "--history-file", prices)
    assert "the export is of 2024-03-28" in " ".join(result.output.split())


def test_values_in_their_own_currencies_agree_although_days_have_passed(run):
    result = run(STATEMENT.replace("March 28", "April 12"), base_currency="USD")
    assert not [text for text in result.warnings if "export.csv" in text]


@pytest.mark.parametrize(("text", "base"), [(STATEMENT, "EUR"), (FUND, "USD")])
def test_init_reports_in_the_currency_of_the_account(files, tmp_path, text, base):
    export, prices = files(text)
    result = cli("init", tmp_path, "--positions", export, "--history-file", prices)
    data = json.loads((tmp_path / "data/data_config.json").read_text())
    assert (data["base_currency"], data.get("exclude")) == (base, None)
    assert "prices can explain" not in " ".join(result.output.split())


def test_a_funds_future_is_sized_by_its_notional_if_it_has_no_multiplier(run):
    result = run(
        "Ticker,Asset Class,Market Value,Notional Value,Shares,Price\n"
        "AAA,Equity,800,800,10,80\nBBB,Futures,0.00,5000,2,50\nCCC,Futures,0.00,2000,-1,20"
    )
    assert result.positions["exposure"].tolist() == pytest.approx([800, 5000, -2000])


def test_a_folder_of_snapshots_is_backtested_on_what_was_held(tmp_path):
    prices = random_prices(130, "AB")
    held = {100: (10, -4), 104: (3, 0), 115: (-7, 20)}
    for row, (a, b) in held.items():
        text = f"As of {prices.index[row]:%d %b %Y}\nSymbol,Quantity\nA,{a}\n" + f"B,{b}" * bool(b)
        (tmp_path / f"export{row}.csv").write_text(text)
    model = {"method": "historical", "window": 90}
    run = run_of(prices, str(tmp_path / "*.csv"), model, level=0.8, plot_figure=0, save_output=0)
    shares = [held[max(r for r in held if r <= row)] for row in range(100, 129)]
    made = (prices.diff().to_numpy()[101:] * shares).sum(axis=1)
    assert run.forecasts["pnl"].tolist()[:-1] == pytest.approx(made)
    summary = BacktestCreator(run.save(tmp_path / "out")).run().summary
    assert summary["exceptions"].item() == (-made > run.forecasts["var"][:-1]).sum() > 0


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Amount,Price,Market Value\nAAA,10,80,800\nBBB,-4,50,200",
        "Product,Symbol/ISIN,Amount,Closing,Local value,Value in USD\n"
        'Aaa,AAA,10,"80,00",USD 800.00,"800,00"\nBbb,BBB,-4,"50,00",USD -200.00,"-200,00"',
        "Symbol,Amount,Price,Worth\nAAA,10,80,800\nBBB,-4,50,-200",
    ],
)
def test_an_amount_that_gives_the_value_at_the_price_counts_shares(run, text):
    assert values(result := run(text)) == [800, -200]
    assert not [text for text in result.warnings if "export.csv" in text]


def test_an_amount_beside_only_a_price_is_money_with_a_warning(run):
    assert values(result := run("Symbol,Amount,Price\nAAA,10,80")) == [10]
    assert any('{"quantity": "Amount"}' in text for text in result.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Quantity,Short\nAAA,10,N\nBBB,4,Y",
        "Symbol,Quantity,Is Short\nAAA,10,false\nBBB,-4,true",
        "Symbol,Quantity,Account Type\nAAA,10,Margin\nBBB,4,Short",
        "Symbol,Position\nAAA,10 Long\nBBB,4 Short",
    ],
)
def test_a_short_position_may_be_flagged_in_its_row(run, text):
    assert values(run(text)) == [800, -200]


def test_the_figures_under_a_position_statement_are_no_holdings(run):
    result = run("""Instrument,Qty,Mark,P/L Open,BP Effect
AAA,,,$1.00,$0.00
AAA INC COM,+10,80.00,$1.00,
Subtotals:,,,$1.00,$0.00

Cash & Sweep Vehicle,$500.00
OVERALL P/L YTD,$1.00
BP ADJUSTMENT,$0.00
OVERNIGHT FUTURES BP,$900.00
AVAILABLE DOLLARS,$900.00
""")
    assert values(result) == [800, 500]


@pytest.mark.parametrize(
    "text",
    [
        "symbol,asset_class,qty\nAAA,us_equity,10\n-USD CASH-,Cash Bal,500",
        "Slice,Name,Owned quantity,Value\nAAA,Aaa Inc,10,800\nCash,,,500",
        "Security ID,Trade Date Quantity,Total Market Value\nAAA,10,800\nCash,,500",
        "company,ticker,cusip,shares,market value\nAaa,AAA,1,10,800\nSOME TRSY OBLIG,,X9,500,500",
    ],
)
def test_further_words_for_shares_and_cash(run, text):
    assert values(run(text)) == [800, 500]


def test_symbols_with_spaces_are_no_names(run):
    text = "Security,Identifier,Quantity,Price\nBBB US,X1,-4,50\nAAA 21JUN24 80 P,X2,1,3"
    assert values(run(text)) == [-200, 300]


@pytest.mark.parametrize(
    ("above", "noted"),
    [
        ('Total cash:,"1,250.00"', True),
        ("Account,EndingValue,Cash Balance\nU1,9000,1250", True),
        ("Cash,0.00", False),
        ("Cash account of A. Holder", False),
    ],
)
def test_cash_above_the_table_is_not_left_out_in_silence(above, noted, tmp_path):
    table = "Symbol,Description,Quantity\nKO,Coca-Cola,10\nPEP,PepsiCo,5\n"
    (file := tmp_path / "export.csv").write_text(f"{above}\n\n{table}")
    found = load_portfolio(DataConfig.load({"positions": str(file)}))
    assert [position.ticker for position in found.positions] == ["KO", "PEP"]
    assert any("add a row for it" in note for note in notes_of(found.findings)) == noted
