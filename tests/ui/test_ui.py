import io
import os
import subprocess
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect
from streamlit.testing.v1 import AppTest

from tests.helpers import (
    cli,
    command,
    forecasts_of,
    free_port,
    is_listening,
    random_prices,
    sample,
    stocks,
    wait_for,
)
from varengine import VaRModel
from varengine.ui import uploads, watch_list
from varengine.ui.morning import morning

expect.set_options(timeout=60_000)


def api_var(prices, book, method, **more):
    return forecasts_of(prices, book, {"method": method, **more}, 1, 0.95, 0.95)["var"].iloc[-1]


def settle(page):
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")


def choose(page, ticker):
    settle(page)
    # The list of the last price file stays on the page until the new one is drawn.
    expect(page.get_by_test_id("stMultiSelect")).to_have_count(1)
    page.get_by_test_id("stMultiSelect").locator("input").fill(ticker)
    page.get_by_role("option", name=ticker, exact=True).click()
    page.keyboard.press("Escape")


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def send(page, label, name, text):
    box = page.get_by_test_id("stFileUploader").filter(has_text=label)
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    box.locator("input[type=file]").set_input_files(file)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("scratch")


@pytest.fixture(scope="module")
def server(scratch):
    port, env = free_port(), os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command("ui", "--port", port), env=env) as process:
        try:
            wait_for(lambda: is_listening(port))
            yield port, process
        finally:
            process.kill()


def test_the_page_in_a_browser(server, page, tmp_path, monkeypatch):
    port, process = server
    listening = [c for c in psutil.Process(process.pid).net_connections() if c.status == "LISTEN"]
    assert [tuple(c.laddr) for c in listening] == [("127.0.0.1", port)]
    page.goto(f"http://127.0.0.1:{port}")
    shown = page.get_by_test_id("stMetricValue").first
    choose(page, "KO")
    enter(page, "Confidence (%)", "95")
    expect(shown).to_have_text(f"{api_var(sample(), stocks(KO=1e6), 'filtered'):,.2f}")
    page.get_by_text("historical", exact=True).click()
    expect(shown).to_have_text(f"{api_var(sample(), stocks(KO=1e6), 'historical'):,.2f}")
    expect(page.get_by_text("✗ FAIL")).to_be_visible()
    expect(page.get_by_test_id("stImage").locator("img")).to_have_count(2)

    enter(page, "Amount held", "**lots**")
    expect(page.get_by_role("alert").first).to_contain_text('"**lots**", but must be an amount')
    enter(page, "Amount held", "1m")
    expect(page.get_by_test_id("stImage").locator("img")).to_have_count(2)
    settle(page)
    upload = page.locator("input[type=file]")
    upload.set_input_files({"name": "x.csv", "mimeType": "text/csv", "buffer": b"no prices"})
    expect(page.get_by_role("alert").first).to_contain_text("no table was found")

    prices = random_prices(600, ["AAA", "BBB"])
    upload.set_input_files(
        {"name": "my.csv", "mimeType": "text/csv", "buffer": prices.to_csv().encode()}
    )
    expect(page.get_by_test_id("stCaptionContainer").first).to_have_text("my.csv")
    choose(page, "AAA")
    expect(page.get_by_role("heading", name="AAA")).to_be_visible()
    choose(page, "BBB")
    enter(page, "Weight of BBB", "-3")
    var = api_var(prices, stocks(AAA=25e4, BBB=-75e4), "historical", window=599)
    expect(shown).to_have_text(f"{var:,.2f}")
    settle(page)
    with page.expect_download() as download:
        page.get_by_text("Download the two configs").click()
    zipfile.ZipFile(download.value.path()).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert cli("run").exit_code == 0
    assert pd.read_csv("output/latest/forecasts.csv")["var"].item() == pytest.approx(var)

    page.set_viewport_size({"width": 375, "height": 800})
    wait_for(lambda: page.get_by_test_id("stMain").evaluate("e => e.scrollWidth") <= 375, 10)
    assert page.get_by_test_id("stException").count() == 0
    assert page.elsewhere == []


def adaptive_var(prices, window, **shares):
    book = [{"ticker": ticker, "quantity": size} for ticker, size in shares.items()]
    risk = {"horizon": 1, "var_percentile": 0.99, "es_percentile": 0.975}
    params = {
        "risk_config": risk | {"start": f"{prices.index[-1]:%Y-%m-%d}"},
        "models": [{"method": "adaptive", "window": window}],
    }
    return VaRModel({"positions": book}, params, prices).run().forecasts["var"].item()


def test_an_export_gives_its_report_and_a_what_if(server, scratch, page):
    before = set(scratch.rglob("*"))
    page.goto(f"http://127.0.0.1:{server[0]}")
    page.get_by_role("tab", name="Your book").click()
    send(page, "positions export", "empty.csv", "nothing here")
    expect(page.get_by_role("alert").first).to_contain_text("empty.csv")
    expect(page.get_by_role("alert").first).not_to_contain_text(str(scratch))

    odd = "**<b>NOPE</b>**"
    export = f"Symbol,Quantity,Market Value\nKO,1000,99000\nMSFT,500,116700\n{odd},5,50\n"
    send(page, "positions export", "my book.csv", export)
    report = page.frame_locator("iframe")
    var = adaptive_var(sample(), 1000, KO=1000, MSFT=500)
    expect(report.locator("body")).to_contain_text(f"VaR is {var:,.0f},")
    expect(report.locator("body")).not_to_contain_text(str(scratch))
    expect(page.get_by_role("alert").first).to_contain_text("99,000")
    expect(page.get_by_role("alert").filter(has_text="could not be placed")).to_contain_text(odd)
    report.get_by_role("link", name="Provenance").click()
    expect(report.get_by_role("heading", name="Provenance")).to_be_in_viewport()
    with page.expect_download() as download:
        page.get_by_text("Download the workbook").click()
    workbook = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes()))
    assert workbook.sheetnames[0] == "Summary"

    page.get_by_role("tab", name="What if").click()
    shown = page.get_by_test_id("stMetricValue")
    for label, text in {"Ticker 1": "KO", "Size 1": "-400", "Ticker 2": "JPM"}.items():
        page.get_by_label(label).fill(text)
    enter(page, "Size 2", "300")
    after = adaptive_var(sample(), 1000, KO=600, MSFT=500, JPM=300)
    expect(shown.nth(1)).to_have_text(f"{after:,.2f}")
    expect(shown.first).to_have_text(f"{var:,.2f}")
    page.get_by_text("Upload them").click()
    send(page, "Upload trades", "trades.csv", "ticker,quantity\nMSFT,-200\n")
    expect(shown.nth(1)).to_have_text(f"{adaptive_var(sample(), 1000, KO=1000, MSFT=300):,.2f}")
    assert set(scratch.rglob("*")) <= before
    assert page.elsewhere == []


def upload_of(name, text):
    file = io.BytesIO(text.encode())
    file.name = name
    return file


def test_uploaded_prices_serve_a_what_if_after_their_file_is_gone():
    prices = random_prices(600, ["AAA", "BBB"])
    export = upload_of("a.csv", "ticker,quantity\nAAA,100\n")
    found = morning(export, upload_of("a.csv", prices.to_csv()))
    assert not os.path.exists(found.proposal.data_config["history_file"])  # noqa: PTH110
    assert len(found.report.run.forecasts) <= 253
    window = found.proposal.param_config["models"][0]["window"]
    after = found.report.run.what_if([{"ticker": "BBB", "quantity": 50}])["var_after"].item()
    assert after == pytest.approx(adaptive_var(prices, window, AAA=100, BBB=50))


@pytest.mark.parametrize("name", ["../../up.csv", "/a/b.csv", "..", "*.csv", "a.1.2.3.4.csv"])
def test_an_upload_stays_in_its_folder_and_keeps_its_ending(name, tmp_path):
    path = uploads.write(upload_of(name, "x"), str(tmp_path))
    assert [str(file) for file in tmp_path.iterdir()] == [path]
    assert path.endswith(".csv") == name.endswith(".csv")


def picker():
    import streamlit as st

    from varengine.ui.picker import pick

    st.session_state["choice"] = pick("sample")


def test_the_watch_list_starts_as_the_ftse_100_and_keeps_edits(tmp_path, monkeypatch):
    monkeypatch.setattr(watch_list, "saved_path", lambda: tmp_path / "list.txt")
    app = AppTest.from_function(picker, default_timeout=60).run()
    app.radio[0].set_value("Watch list").run()
    assert len(app.multiselect[0].options) == 100
    app.text_area[0].set_value("# mine\nnke, Nike").run()
    app.button[0].click().run()
    assert app.multiselect[0].options == ["NKE Nike"]
    assert watch_list.parse(watch_list.load()) == {"NKE": "Nike"}


def test_a_second_search_keeps_what_the_first_one_chose(monkeypatch):
    monkeypatch.setattr(
        "varengine.market.sources.yahoo.search_symbols", lambda text: {text.upper(): "Inc"}
    )
    app = AppTest.from_function(picker, default_timeout=60).run()
    app.radio[0].set_value("Yahoo search").run()
    for text in ("nke", "ko"):
        app.text_input[0].set_value(text).run()
        app.multiselect[0].select(text.upper()).run()
    assert app.session_state["choice"].weights == {"NKE": 0.5, "KO": 0.5}


def test_the_page_shows_the_hosts_and_the_tickers_that_were_found():
    def show(proposal):
        from varengine.ui.book import _account

        _account(proposal)

    export = upload_of("a.csv", "ticker,quantity\nKO,100\n")
    found = morning(export, upload_of("p.csv", random_prices(300, ["KO"]).to_csv())).proposal
    found = replace(found, hosts=("FRED: spreads",), identified=("An ISIN is KO",))
    page = AppTest.from_function(show, args=(found,)).run(timeout=60)
    assert "An ISIN is KO" in page.info[0].value
    assert any("spreads" in one.value for one in page.markdown)
