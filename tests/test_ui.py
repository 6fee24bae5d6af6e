import subprocess
import zipfile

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
from varengine.ui import watch_list

expect.set_options(timeout=60_000)


def api_var(prices, book, method, **more):
    return forecasts_of(prices, book, {"method": method, **more}, 1, 0.95, 0.95)["var"].iloc[-1]


def choose(page, ticker):
    page.get_by_test_id("stMultiSelect").locator("input").fill(ticker)
    page.get_by_role("option", name=ticker, exact=True).click()
    page.keyboard.press("Escape")


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


@pytest.fixture
def server():
    port = free_port()
    with subprocess.Popen(command("ui", "--port", port)) as process:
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
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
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
    monkeypatch.setattr("varengine.market.yahoo.search_symbols", lambda text: {text.upper(): "Inc"})
    app = AppTest.from_function(picker, default_timeout=60).run()
    app.radio[0].set_value("Yahoo search").run()
    for text in ("nke", "ko"):
        app.text_input[0].set_value(text).run()
        app.multiselect[0].select(text.upper()).run()
    assert app.session_state["choice"].weights == {"NKE": 0.5, "KO": 0.5}
