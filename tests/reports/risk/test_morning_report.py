import openpyxl
import pandas as pd
import pytest

from tests.helpers import cli, option, random_prices, run_of, stocks, write_configs

PRICES = random_prices(400)
MODEL = {"name": "hist", "method": "historical", "window": 100}
CRASH = [{"name": "Crash", "shocks": {"*": -0.1}}]


def report_of(folder, positions, **more):
    """Each sheet's rows, without their empty cells."""
    run = run_of(PRICES, positions, MODEL, plot_figure=0, **more)
    book = openpyxl.load_workbook(run.save(folder) / "risk_report.xlsx")
    rows = {s.title: [[v for v in row if v is not None] for row in s.values] for s in book}
    return run, {name: [row for row in own if row] for name, own in rows.items()}


def row_of(rows, first):
    return next(row for row in rows if row[0] == first)


def text_of(*sheets):
    return "\n".join(str(value) for rows in sheets for row in rows for value in row)


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    return report_of(
        tmp_path_factory.mktemp("fund"),
        stocks(A=6e5, B=-2e5),
        data={"nav": 1e6, "benchmark": "C", "base_currency": "USD"},
        stress=CRASH,
        limits=[{"measure": "gross", "max": "85%"}],
    )


def test_the_headline_gives_var_its_share_of_nav_and_its_change(fund):
    before, now = fund[0].forecasts["var"].iloc[-2:]
    summary = text_of(fund[1]["Summary"])
    assert f"The 1-day 99% VaR is {now:,.0f} USD, or {now / 1e6:.2%} of NAV, " in summary
    move = f"{'up' if now > before else 'down'} {abs(now - before):,.0f}"
    assert ("unchanged" if round(now - before) == 0 else move) in summary


def test_a_limit_that_is_near_is_marked(fund):
    assert "Near a limit: the gross exposure" in text_of(fund[1]["Summary"])
    found = row_of(fund[1]["Summary"], "Gross exposure")
    assert found[1:] == pytest.approx([8e5, 0.8, 8.5e5, 0.85, 80 / 85, "near"])


def test_losses_are_positive_in_the_report_and_negative_in_the_table(fund):
    run, sheets = fund
    assert row_of(sheets["Stress"], "Crash")[1:3] == pytest.approx([4e4, 0.04])
    assert ["Crash", "B", pytest.approx(-2e4), pytest.approx(-0.02)] in sheets["Stress"]
    pnl = run.stress.set_index("scenario")["pnl"]["Stressed VaR (99%)"]
    assert row_of(sheets["Stress"], "Stressed VaR (99%)")[1] == pytest.approx(-pnl)
    assert pnl < 0


def test_a_term_is_explained_once_and_only_if_it_is_used(fund):
    text = text_of(*fund[1].values())
    assert text.count("Value at Risk:") == text.count("book less the benchmark.") == 1
    assert "Gamma" not in text


def test_one_stock_has_no_trivial_section(tmp_path):
    _, sheets = report_of(tmp_path, stocks(A=1e6))
    assert not {"Change", "Benchmark", "Sensitivities", "Greeks", "Proxies"} & set(sheets)
    text = text_of(*sheets.values())
    assert [w for w in ("NAV", "Diversification", "By type", "limits") if w in text] == []


def test_only_options_have_their_own_greeks(tmp_path):
    _, sheets = report_of(tmp_path, [*stocks(A=6e5, B=-2e5), option("A", quantity=10)])
    assert not {"A", "B"} & {row[0] for row in sheets["Greeks"]}
    assert row_of(sheets["Greeks"], "Other positions")[1:] == pytest.approx([4e5, 4e5])
    assert row_of(sheets["Sensitivities"], "B")[1:] == ["Price falls 1%", pytest.approx(-2e3)]


def test_a_run_of_one_date_puts_a_doubled_holding_down_to_trades(tmp_path):
    first, last = (day.date() for day in PRICES.index[[0, -1]])
    sizes = {first: 1e6, last: 2e6}
    book = [{"ticker": "A", "value": value, "date": day} for day, value in sizes.items()]
    run, sheets = report_of(tmp_path, book, start=last)
    *_, trades, _, now = row_of(sheets["Change"], "hist")
    assert (trades, now) == pytest.approx(run.forecasts["var"].iloc[-1] * pd.Series([0.5, 1]))
    assert ", up " in text_of(sheets["Summary"])


def test_a_book_without_risk_has_a_report(tmp_path):
    _, sheets = report_of(tmp_path, stocks(A=1e6) + stocks(A=-1e6))
    assert "VaR is 0.00, unchanged" in text_of(sheets["Summary"])


def test_the_console_shows_shares_of_nav_and_near_limits(tmp_path):
    limits = [{"measure": "gross", "max": 10_500}]
    options = write_configs(tmp_path, {"nav": 20_000}, {"limits": limits})
    result = cli("run", *options, "--output", tmp_path)
    var = pd.read_csv(tmp_path / "latest/forecasts.csv")["var"].iloc[-1]
    assert result.exit_code == 0
    assert f"{var / 20_000:.2%}" in result.stdout
    assert "95% of 10,500" in result.stdout
