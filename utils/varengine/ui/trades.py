"""The what-if: trades that are typed or uploaded, and the risk before and after them."""

from typing import Any

import pandas as pd
import streamlit as st

from varengine.engine.run import Run
from varengine.reports.risk.what_if_table import what_if_table
from varengine.ui.escaping import plain
from varengine.ui.messages import as_message, warn
from varengine.ui.uploads import on_disk

ROWS = 4
_TYPED, _UPLOADED = "Type them", "Upload them"
_UNITS = {"Shares": "quantity", "Money": "value"}


@st.fragment
def what_if(run: Run) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        typing = st.radio("Trades", (_TYPED, _UPLOADED), horizontal=True) == _TYPED
        typed = _typed() if typing else []
        upload = None if typing else st.file_uploader("Upload trades, as a positions file")
    with right, as_message():
        if upload is not None:
            with on_disk(upload) as file:
                _show(run, run.what_if(file))
        elif typed:
            _show(run, run.what_if(typed))


def _typed() -> list[dict[str, Any]]:
    trades = []
    with st.form("trades"):
        for row in range(1, ROWS + 1):
            first, second, third = st.columns(3)
            ticker = first.text_input(f"Ticker {row}").strip()
            size = second.text_input(f"Size {row}").strip()
            unit = third.selectbox(f"Unit {row}", list(_UNITS))
            given = {"ticker": ticker, _UNITS[unit]: size}
            if ticker or size:
                trades.append({key: text for key, text in given.items() if text})
        st.caption("Stocks, held or not. A sale is negative. Upload other kinds of trade.")
        st.form_submit_button("Show the effect", type="primary")
    return trades


def _show(run: Run, found: pd.DataFrame) -> None:
    table = what_if_table(run.record, run.forecasts["date"].iloc[-1], found)
    st.markdown(plain(table.title))
    for before, after, change in (table.columns[1:4], table.columns[4:7]):
        first, second = st.columns(2)
        first.metric(plain(f"{before.title} before"), before.texts()[0])
        second.metric(
            plain(f"{before.title} after"),
            after.texts()[0],
            change.texts()[0] if change.values[0] else None,
            delta_color="inverse",
        )
    st.caption(plain(table.note))
    warn(found.attrs["warnings"])
