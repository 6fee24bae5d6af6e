import os
import shutil
import socket
import sys

import pytest
from curl_cffi import requests as curl_requests
from hypothesis import settings

# Set before the helpers load the package, and inherited by every process that a test starts.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")

_CURL_REQUEST = curl_requests.Session.request


class NetworkUsed(BaseException):
    """Not an Exception, since yfinance swallows those."""


@pytest.fixture(autouse=True)
def _no_internet(monkeypatch, tmp_path_factory, _shut_port):
    def refuse(*args, **kwargs):
        raise NetworkUsed(args)

    def local_only(host, *args, **kwargs):
        if host not in ("127.0.0.1", "localhost", "::1", None):
            refuse(host)
        return lookup(host, *args, **kwargs)

    lookup = socket.getaddrinfo
    # libcurl does not go through Python's sockets.
    monkeypatch.setattr(curl_requests.Session, "request", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", local_only)
    monkeypatch.setenv("VARENGINE_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
    # A process that a test starts has none of these patches, but inherits a mirror that is shut.
    monkeypatch.setenv("VARENGINE_MIRROR", f"http://127.0.0.1:{_shut_port}")
    monkeypatch.setenv("no_proxy", "*")
    # Set, not removed, so that they are restored after a test that passes --offline.
    for name in ("VARENGINE_OFFLINE", "FRED_API_KEY", "TIINGO_API_KEY"):
        monkeypatch.setenv(name, "")


@pytest.fixture(scope="session")
def _shut_port():
    """A port of our own on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture
def stand_in(monkeypatch, _no_internet):
    """The publishers, on loopback. `stand_in.waits` lists the pauses, which take no time."""
    from tests.market.sources.stand_in import StandIn
    from varengine.market.sources import http

    def only_to_the_stand_in(session, method, url, *args, **kwargs):
        if not url.startswith(f"{server.url}/"):
            raise NetworkUsed(url)
        return _CURL_REQUEST(session, method, url, *args, **kwargs | {"allow_redirects": False})

    with StandIn() as server:
        monkeypatch.setattr(curl_requests.Session, "request", only_to_the_stand_in)
        monkeypatch.setenv("VARENGINE_MIRROR", server.url)
        monkeypatch.setattr(http, "sleep", server.waits.append)
        yield server


@pytest.fixture(autouse=True, scope="module")
def _own_main_module():
    """Streamlit's AppTest leaves its script as __main__, which a spawned worker would then run."""
    main = sys.modules["__main__"]
    yield
    sys.modules["__main__"] = main


@pytest.fixture
def page():
    """Headless Chromium. `page.elsewhere` lists the requests that were stopped from leaving."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    quiet = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.elsewhere = []
        local = ("file:", "data:", "blob:", "http://127.0.0.1:")
        page.on("request", lambda r: r.url.startswith(local) or page.elsewhere.append(r.url))
        yield page
        browser.close()
