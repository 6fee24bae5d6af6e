"""The left of the page: which prices, which tickers, and their weights."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import streamlit as st

from varengine.market.files.price_file import list_tickers
from varengine.ui import uploads, watch_list
from varengine.ui.escaping import plain

_FILE, _WATCHED, _SEARCH = "Price file", "Watch list", "Yahoo search"


@dataclass(frozen=True)
class Selection:
    weights: dict[str, float]
    history_file: str | None
    uploaded: bool


def pick(history_file: str) -> Selection:
    source = st.radio("Choose from", (_FILE, _WATCHED, _SEARCH), key="source")
    file, upload = None, None
    if source == _FILE:
        upload = _upload()
        file = upload or history_file
        st.caption(plain("The bundled sample, to 2022" if file == "sample" else Path(file).name))
        names = dict.fromkeys(list_tickers(file), "")
    else:
        st.caption("Prices come from Yahoo.")
        names = _watched() if source == _WATCHED else _searched()
    key = f"tickers {source} {file}"
    # What is already chosen stays on offer when a new search or an edit changes the list.
    names = dict.fromkeys(st.session_state.get(key, []), "") | names
    tickers = st.multiselect(
        "Stocks",
        list(names),
        format_func=lambda ticker: f"{ticker} {names[ticker]}".strip(),
        placeholder="Type to search",
        key=key,
    )
    return Selection(_weights(tickers), file, upload is not None)


def _weights(tickers: list[str]) -> dict[str, float]:
    if len(tickers) < 2:
        return dict.fromkeys(tickers, 1.0)
    st.caption("Weights are relative, and negative for a short.")
    given = {
        ticker: st.number_input(
            plain(f"Weight of {ticker}"), value=1.0, step=0.5, key=f"w {ticker}"
        )
        for ticker in tickers
    }
    total = sum(map(abs, given.values())) or 1.0
    return {ticker: weight / total for ticker, weight in given.items()}


def _upload() -> str | None:
    upload = st.file_uploader("Upload a price file", key="upload")
    if upload is None:
        return None
    if st.session_state.get("upload id") != upload.file_id:
        # The folder goes when the browser's session does, or with the next upload.
        folder = tempfile.TemporaryDirectory(prefix=uploads.PREFIX)
        path = uploads.write(upload, folder.name)
        st.session_state.update({"upload id": upload.file_id, "folder": folder, "path": path})
    return str(st.session_state["path"])


def _watched() -> dict[str, str]:
    with st.expander("Edit the watch list"):
        kept = st.session_state.get("watch list") or watch_list.load()
        text = st.session_state["watch list"] = st.text_area("Symbol, name", kept, height=260)
        if st.button("Keep it for next time"):
            watch_list.save(text)
            st.caption(plain(f"Saved in {watch_list.saved_path()}"))
    return watch_list.parse(text)


@st.cache_data(ttl=3600, show_spinner="Searching Yahoo")
def _search(text: str) -> dict[str, str]:
    from varengine.market.sources.yahoo import search_symbols

    return search_symbols(text)


def _searched() -> dict[str, str]:
    text = st.text_input("Company or symbol").strip()
    return _search(text) if text else {}
