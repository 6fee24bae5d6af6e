"""Answers one question for `quick` and `ui`, through VaRModel and BacktestCreator."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from varengine.base.errors import InputError
from varengine.base.progress import Progress, no_progress
from varengine.base.text import percent, plural
from varengine.engine.backtester import Backtest, BacktestCreator
from varengine.engine.inputs import calendar, read_inputs
from varengine.engine.model import VaRModel
from varengine.engine.run import Run
from varengine.market.sources.source import MarketSources
from varengine.methods.param_config import ParamConfig
from varengine.methods.spec import DEFAULT_WINDOW
from varengine.positions.data_config import DataConfig
from varengine.workflows.question import Question


@dataclass(frozen=True)
class Answer:
    """Holds a question's run and backtest, and words them. `window` is in daily returns."""

    question: Question
    window: int
    run: Run
    backtest: Backtest

    @property
    def facts(self) -> dict[str, Any]:
        """What `quick --json` prints."""
        last, found = self.run.forecasts.iloc[-1], self.backtest.summary.iloc[0]
        p_value = float(self.backtest.tests.set_index("test")["p_value"]["verdict"])
        return {
            "var": float(last["var"]),
            "es": float(last["es"]),
            "date": f"{last['date']:%Y-%m-%d}",
            "exceptions": int(found["exceptions"]),
            "observations": int(found["observations"]),
            "p_value": None if math.isnan(p_value) else p_value,
            "verdict": found["verdict"],
        }

    def money(self, amount: float) -> str:
        return f"{amount:z,.2f} {self.run.record.currency or ''}".strip()

    @property
    def risk_sentences(self) -> list[str]:
        facts, asked, record = self.facts, self.question, self.run.record
        book = record.book[0].lower() + record.book[1:]
        return [
            f"With {percent(asked.confidence)} confidence, the loss on "
            f"{self.money(abs(asked.value))} {book} over {plural(asked.horizon, 'trading day')} "
            f"from {facts['date']} should not exceed {self.money(facts['var'])}.",
            f"If it does, the average loss (Expected Shortfall) is {self.money(facts['es'])}.",
        ]

    @property
    def backtest_sentence(self) -> str:
        facts, reason = self.facts, self.backtest.summary["reason"].iloc[0]
        if not facts["observations"]:
            return "Backtest: too little history. The window takes all of the prices."
        if facts["p_value"] is None:
            return f"Backtest: too little history. {reason}."
        p_value = "p < 0.0001" if facts["p_value"] < 1e-4 else f"p = {facts['p_value']:.4f}"
        dates = plural(facts["observations"], "earlier date")
        return f"Backtest on {dates}: {facts['verdict']} ({p_value}). {reason}."


def answer(question: Question, progress: Progress = no_progress) -> Answer:
    """Forecast the VaR and ES that a question asks for, and backtest them on earlier dates."""
    data = _holding(question)
    window = question.window or _window(data, question.start, progress)
    params = ParamConfig.load(question.param_config(window), origin="The method")
    run = VaRModel(data, params, progress=progress).run()
    return Answer(question, window, run, BacktestCreator(run).run())


def require_prices(question: Question) -> None:
    """Raise the error of a ticker that the source does not have."""
    _window(_holding(question), None, no_progress)


def _holding(question: Question) -> DataConfig:
    return DataConfig.load(question.data_config(), origin="The holding")


def _window(data: DataConfig, start: date | None, progress: Progress) -> int:
    """The returns from `start` on; without it, the default window or as much as there is."""
    inputs = read_inputs(data, ParamConfig(), MarketSources(progress=progress))
    dates = calendar(inputs)
    known = (one.dates[~np.isnan(one.values)][:1] for one in inputs.quotes.prices.values())
    first = np.concatenate([*known, [np.datetime64(start or date.min)]]).max()
    returns = len(dates) - int(dates.searchsorted(first)) - 1
    if returns < 2:
        raise InputError(
            f"{inputs.quotes.source}: there are fewer than three prices from {first} to "
            f"{dates[-1]}. Choose an earlier start, or a later end."
        )
    return returns if start else min(returns, DEFAULT_WINDOW)
