"""The tab for a whole book: an uploaded export, how it was read, and its report."""

from pathlib import Path

import streamlit as st

from varengine.base.text import plural
from varengine.config.sources import SAMPLE
from varengine.ui.escaping import plain
from varengine.ui.messages import as_message, bullets, warn
from varengine.ui.morning import Morning, Report, morning
from varengine.ui.trades import what_if
from varengine.ui.uploads import without_folders
from varengine.workflows.onboarding import Proposal

_FILE, _YAHOO = "A price file", "Yahoo"


@st.fragment
def book(history_file: str) -> None:
    with as_message():
        if found := _morning(history_file):
            _account(found.proposal)
            if found.problem:
                st.error(plain(without_folders(found.problem)))
            if found.report:
                report, trades = st.tabs(["Morning report", "What if"])
                with report:
                    _report(found.report)
                with trades:
                    what_if(found.report.run)


def _morning(history_file: str) -> Morning | None:
    left, middle, right = st.columns([2, 1, 2], gap="large")
    export = left.file_uploader("Upload a positions export", key="export")
    on_file = middle.radio("Prices from", (_FILE, _YAHOO)) == _FILE
    prices = right.file_uploader("Upload its prices (optional)", key="prices") if on_file else None
    own = history_file if on_file and prices is None else None
    if own:
        name = "the bundled sample, which ends in 2022" if own == SAMPLE else Path(own).name
        right.caption(plain(f"Without an upload, the prices are those of {name}."))
    if export is None:
        st.session_state.pop("morning", None)
        left.caption("Your broker's file as it comes, or a table of ticker and quantity.")
        return None
    modified = own and Path(own).is_file() and Path(own).stat().st_mtime
    key = (export.file_id, prices and prices.file_id, own, modified)
    if st.session_state.get("morning", (None,))[0] != key:
        with st.spinner("Reading the export and computing its risk"):
            st.session_state["morning"] = key, morning(export, prices or own)
    found: Morning = st.session_state["morning"][1]
    return found


def _account(proposal: Proposal) -> None:
    held, base = proposal.book, proposal.data_config.get("base_currency", "")
    st.subheader("How it was read", anchor=False)
    said = plural(len(held), "position")
    if held["value"].notna().all():
        said += f", with a net value of {held['value'].sum():,.2f} {base}".rstrip()
    said += f" on {proposal.valued_on}." if proposal.valued_on else ", as the export states them."
    st.markdown(plain(said))
    warn(proposal.warnings)
    if rows := proposal.left_out:
        reasons = bullets(f"{row.name or row.location}: {row.reason}" for row in rows)
        title = f"**{plural(len(rows), 'row')} could not be placed.** The risk leaves them out."
        with st.container(height=300 if len(rows) > 8 else "content", border=False):
            st.error(f"{title}\n{reasons}")
    if proposal.identified:
        st.info(
            f"**Tickers from Yahoo's search, for you to check**\n{bullets(proposal.identified)}"
        )
    if proposal.hosts:
        st.markdown(f"**Market data is asked of**\n{bullets(proposal.hosts)}")
    if proposal.needed:
        box = st.info if proposal.runs else st.error
        title = "Still needed" if proposal.runs else "There is no report until this is seen to"
        box(f"**{title}**\n{bullets(proposal.needed)}")
    with st.expander("The book, and notes on reading it"):
        amount = st.column_config.NumberColumn(format="localized")
        st.dataframe(
            held.round({"value": 2}).rename(columns=str.capitalize),
            hide_index=True,
            column_config={"Quantity": amount, "Value": amount},
        )
        st.markdown(bullets(proposal.notes))
    st.caption("To change a setting, `varengine init --positions FILE` writes the configs to edit.")


def _report(report: Report) -> None:
    with st.container(horizontal=True):
        st.download_button("Download the report", report.page, "report.html", on_click="ignore")
        st.download_button(
            "Download the workbook", report.workbook, "risk_report.xlsx", on_click="ignore"
        )
    # In a frame, a bare #link would load the page around it.
    st.iframe(report.page.replace('<a href="#', '<a href="about:srcdoc#'), height=850)
