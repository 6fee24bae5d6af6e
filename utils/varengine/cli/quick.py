"""`varengine quick`."""

import json
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from varengine.base.errors import InputError
from varengine.cli import options
from varengine.cli.console import Console, session
from varengine.methods.registry import CALCULATOR_DEFAULT, METHODS, RECOMMENDED

if TYPE_CHECKING:
    from varengine.workflows.question import Question

_METHODS = " or ".join(", ".join(METHODS).rsplit(", ", 1))
# Each prompt, and its default. A blank default leaves the choice to the calculator.
_PROMPTS = {
    "value": ("Amount held (negative for a short)", "1,000,000"),
    "confidence": ("Confidence level", "0.99"),
    "horizon": ("Horizon in trading days", "1"),
    "window": ("Window in trading days (Enter for up to 1,000, or to give dates)", ""),
    "start": ("First date of the prices (Enter to skip)", ""),
    "end": ("Last date of the prices (Enter for the latest)", ""),
    "method": (f"Method: {_METHODS}", CALCULATOR_DEFAULT),
}


def _option(metavar: str, text: str) -> object:
    return typer.Option(metavar=metavar, help=text)


def quick(
    ticker: Annotated[
        str | None, typer.Argument(metavar="[TICKER]", help="Leave it out to be asked.")
    ] = None,
    value: Annotated[
        str | None, _option("AMOUNT", "Such as 250000 or 100m; negative if short. Default: 1m.")
    ] = None,
    confidence: Annotated[str | None, _option("P", "For VaR and ES. Default: 0.99.")] = None,
    horizon: Annotated[int | None, _option("DAYS", "Trading days. Default: 1.")] = None,
    window: Annotated[
        int | None, _option("DAYS", "Daily returns to look back on. Default: up to 1,000.")
    ] = None,
    method: Annotated[
        str | None,
        _option("NAME", f"{_METHODS}. Default: {CALCULATOR_DEFAULT}. Recommended: {RECOMMENDED}."),
    ] = None,
    quantile: Annotated[
        str | None, _option("RULE", "For historical: empirical, linear or unbiased.")
    ] = None,
    ddof: Annotated[int | None, _option("0|1", "For variance_covariance. Default: 1.")] = None,
    start: Annotated[
        str | None,
        _option("DATE", "The window's first price or, with --window, the first price to use."),
    ] = None,
    end: Annotated[str | None, _option("DATE", "The last price. Default: the latest.")] = None,
    history_file: options.HistoryFile = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    offline: options.Offline = False,
) -> None:
    """The VaR and ES of one holding, and whether its backtest passes. Prices: Yahoo, or a file."""
    with session(offline=offline) as console:
        from varengine.workflows.calculator import answer

        given: dict[str, Any] = {
            "value": value,
            "confidence": confidence,
            "horizon": horizon,
            "window": window,
        }
        given |= {"method": method, "quantile": quantile, "ddof": ddof, "start": start, "end": end}
        if history_file and len(history_file) > 1:
            raise InputError("quick takes one --history-file. Keep the one that has the ticker.")
        given["history_file"] = history_file[0] if history_file else None
        given = {key: item for key, item in given.items() if item is not None}
        if ticker is None and not sys.stdin.isatty():
            raise InputError("Name a ticker, as in: varengine quick AAPL --history-file sample")
        question = _interview(console, given) if ticker is None else _question(ticker, given)
        with console.progress() as progress:
            found = answer(question, progress)
        console.caveats(found.run.record.warnings)
        if as_json:
            console.say(json.dumps(found.facts))
            return
        method_line = f"Method: {found.run.record.models[question.method]}."
        console.say("\n".join([*found.risk_sentences, found.backtest_sentence, method_line]))


def _question(ticker: str, given: dict[str, Any]) -> "Question":
    from varengine.config.loading import validate
    from varengine.workflows.question import Question

    return validate(Question, {"weights": {ticker.upper(): 1}, **given})


def _interview(console: Console, given: dict[str, Any]) -> "Question":
    """Asks for what the options left open, and again after a bad answer."""
    from varengine.market.files.price_file import list_tickers
    from varengine.workflows.calculator import require_prices

    def ask(text: str, default: str | None, check: Callable[[str], object]) -> str:
        while True:
            reply = str(typer.prompt(text, default, show_default=bool(default), err=True)).strip()
            try:
                check(reply)
            except InputError as error:
                console.problem(str(error))
            else:
                return reply

    # Bad options cannot be mended by an answer, so they stop the command first.
    _question("X", given)
    if "history_file" not in given:
        text = "Prices: yahoo, sample, or the name of a file"
        source = ask(text, "yahoo", lambda reply: reply.lower() == "yahoo" or list_tickers(reply))
        given |= {} if source.lower() == "yahoo" else {"history_file": source}
    ticker = ask("Ticker", None, lambda reply: require_prices(_question(reply, given)))
    for key, (text, default) in _PROMPTS.items():
        if key not in given and not (key == "start" and "window" in given):

            def check(reply: str, key: str = key) -> object:
                return reply and _question(ticker, given | {key: reply})

            if reply := ask(text, default, check):
                given[key] = reply
    return _question(ticker, given)
