"""The page. Streamlit runs this file from the top after every change."""

import sys
from datetime import date
from pathlib import Path
from typing import Any, get_args

import streamlit as st

from varengine.base.text import listing
from varengine.config.loading import validate
from varengine.methods.registry import CALCULATOR_DEFAULT
from varengine.ui.book import book
from varengine.ui.download import config_archive
from varengine.ui.escaping import plain
from varengine.ui.messages import as_message
from varengine.ui.picker import Selection, pick
from varengine.workflows.calculator import Answer, answer
from varengine.workflows.question import Method, Question

_EARLIEST = date(1900, 1, 1)


def _inputs() -> dict[str, Any]:
    first, second, third = st.columns(3)
    given: dict[str, Any] = {
        "value": first.text_input("Amount held", "1,000,000", help="Negative for a short."),
        "confidence": f"{second.number_input('Confidence (%)', value=99.0, step=0.5):f}%",
        "horizon": third.number_input("Horizon (trading days)", value=1),
    }
    with st.expander("Window, dates and currency"):
        first, second = st.columns(2)
        span: dict[str, Any] = {"value": None, "min_value": _EARLIEST, "format": "YYYY-MM-DD"}
        given |= {
            "window": first.number_input("Window (days)", value=None, step=50, placeholder="1,000"),
            "currency": second.text_input("Report currency", placeholder="That of the prices")
            or None,
            "start": first.date_input(
                "First date", help="With no window, the dates are it.", **span
            ),
            "end": second.date_input("Last date", **span),
        }
    methods = get_args(Method)
    default = methods.index(CALCULATOR_DEFAULT)
    method = st.radio("Method", methods, default, format_func=plain, horizontal=True)
    return given | {"method": method}


@st.cache_resource(ttl=600, max_entries=16, show_spinner="Computing")
def _answer(question: str, modified: float) -> Answer:
    return answer(Question.model_validate_json(question))


def _show(choice: Selection, given: dict[str, Any]) -> None:
    file = choice.history_file
    question = validate(Question, given | {"weights": choice.weights, "history_file": file})
    modified = Path(file).stat().st_mtime if file and Path(file).is_file() else 0.0
    found = _answer(question.model_dump_json(), modified)
    facts, record = found.facts, found.run.record
    first, second = st.columns(2)
    first.metric(record.var_label, found.money(facts["var"]))
    second.metric(record.es_label, found.money(facts["es"]))
    st.markdown(plain(" ".join(found.risk_sentences)))
    marks = {"pass": (st.success, "✓ PASS"), "fail": (st.error, "✗ FAIL")}
    box, mark = marks.get(facts["verdict"], (st.info, "NOT TESTED"))
    box(f"**{mark}** {plain(found.backtest_sentence)}")
    for warning in record.warnings:
        st.warning(plain(warning))
    st.image(found.run.loss_plot(question.method))
    if facts["observations"]:
        st.image(found.backtest.exception_plot(question.method))
    archive = config_archive(found, choice.uploaded)
    st.download_button("Download the two configs", archive, "varengine_configs.zip")
    st.caption("Unzip it in a folder, and run `varengine run` there.")


def _calculator(history_file: str) -> None:
    left, right = st.columns([1, 2.6], gap="large")
    choice = Selection({}, None, False)
    with left, as_message():
        choice = pick(history_file)
    with right, as_message():
        several = len(choice.weights) > 1
        held = [f"{t} {weight:.0%}" if several else t for t, weight in choice.weights.items()]
        st.subheader(plain(listing(held)) or "Choose one or more stocks", anchor=False)
        given = _inputs()
        if choice.weights:
            _show(choice, given)


def main(history_file: str) -> None:
    st.set_page_config(page_title="varengine", layout="wide")
    st.title("Value at Risk calculator")
    first, second = st.tabs(["Calculator", "Your book"], key="tab", on_change="rerun")
    with first:
        _calculator(history_file)
    # Once opened it is always drawn, since Streamlit forgets the uploads of what is not.
    if second.open or st.session_state.get("book opened"):
        st.session_state["book opened"] = True
        with second:
            book(history_file)


if __name__ == "__main__":
    main(sys.argv[1])
