"""These tests ask the real publishers. Only `make test-live` collects them."""

import os

import pytest

LIVE = os.environ.get("VARENGINE_LIVE_TESTS") == "1"
collect_ignore_glob = [] if LIVE else ["test_*.py"]


@pytest.fixture(autouse=True)
def _no_internet(monkeypatch, tmp_path):
    """In place of the guard of all other tests. An empty cache makes each test ask."""
    # A file that is named on the command line is collected in any case.
    if not LIVE:
        pytest.skip("only make test-live asks the publishers")
    monkeypatch.setenv("VARENGINE_CACHE_DIR", str(tmp_path))
