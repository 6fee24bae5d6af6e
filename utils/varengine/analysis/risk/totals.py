"""How much can be lost: each model's forecasts, by sub-book and level, and how exact they are."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from varengine.analysis.risk import variants
from varengine.analysis.risk.attribution import risk_of_parts
from varengine.analysis.risk.result_table import BOOK, MODEL, ResultColumn, Rows, result_table
from varengine.analysis.risk.review import Review
from varengine.base.arrays import FloatArray
from varengine.base.findings import Finding, warning
from varengine.book.holdings import Holdings
from varengine.methods.base import Model
from varengine.methods.historical import Historical

UNASSIGNED = "(no sub-book)"
OTHER_LEVEL = "other-level"
"""The code of a warning that a model gives at one of risk_config.levels."""
TOLERABLE_ERROR = 0.005
"""The standard error of a simulated VaR, as a share of it, above which there is a warning."""
_BINS, _REACH = 60, 1.6
"""A histogram of losses has this many bins, out to this many times ES on either side."""

_DATE = {"date": ResultColumn("Date", "date")}
_FORECASTS = {
    **_DATE,
    **MODEL,
    "var": ResultColumn("VaR", "money", "date"),
    "es": ResultColumn("ES", "money", "date"),
    "pnl": ResultColumn("PnL", "money"),
    "var_at_es_level": ResultColumn("VaR at the level of ES", "money", "date"),
    # Rounding can move one simulated path to the other side of the P&L.
    "pit": ResultColumn("PIT", "p", "date", simulation_slack=1e-3),
}
_RISK = {
    **MODEL,
    **BOOK,
    "gross": ResultColumn("Gross exposure", "money"),
    "var": ResultColumn("VaR", "money", "book"),
    "es": ResultColumn("ES", "money", "book"),
    "var_change": ResultColumn("Change in VaR", "change", "change", rounded_like="var"),
    "es_change": ResultColumn("Change in ES", "change", "change", rounded_like="es"),
    "var_share": ResultColumn("VaR / gross", "share", "book"),
    "es_share": ResultColumn("ES / gross", "share", "book"),
    "nav": ResultColumn("NAV", "money"),
    "var_nav": ResultColumn("VaR / NAV", "share", "book"),
    "es_nav": ResultColumn("ES / NAV", "share", "book"),
}
_LEVELS = {
    **MODEL,
    "level": ResultColumn("Level", "share"),
    "var": ResultColumn("VaR", "money", "portfolio"),
    "es": ResultColumn("ES", "money", "portfolio"),
}
_ERRORS = {
    **MODEL,
    "var_error": ResultColumn("Error of VaR", "money"),
    "share": ResultColumn("Share of VaR", "share"),
    "es_error": ResultColumn("Error of ES", "money"),
}


@result_table("forecasts", _FORECASTS, keys=("model", "date"))
def forecasts_table(review: Review) -> Rows:
    """VaR, ES and the P&L that followed, with a row for each model and date."""
    return review.forecasts


@result_table("parameters", MODEL | _DATE, keys=("model", "date"))
def parameters_table(review: Review) -> Rows:
    """A row for each fit that a model made, with a column for each of its parameters."""
    models = review.models
    return pd.DataFrame([{"model": m.spec.name, **fit} for m in models for fit in m.parameters()])


@result_table("risk", _RISK, keys=("model", "book"))
def risk_table(review: Review) -> Rows:
    """The last VaR and ES by model and sub-book. The whole portfolio's `book` is blank."""
    held, nav = review.held, review.nav
    books = list(dict.fromkeys(position.book or "" for position in held.positions))
    books = books if any(books) else []
    names = ["", *(book or UNASSIGNED for book in books)]
    sizes = np.abs(held.exposures[0])
    gross = np.array([sizes.sum(), *(_members(held, books) @ sizes)])
    exposure, rows = np.where(gross > 0, gross, np.nan), []
    for model in review.models:
        risk = np.full((2, 2, len(names)), np.nan)  # Dates back x (VaR, ES) x books.
        for back, totals in enumerate(review.totals(model)):
            risk[back] = np.column_stack([totals, _sub_books(review, model, books, back)])
        now, before = risk
        by_book = zip(names, gross, *now, *(now - before), *(now / exposure), strict=True)
        for own, of_nav in zip(by_book, now.T / nav, strict=True):
            rows.append((model.spec.name, *own, nav, *of_nav))
    return rows


def _sub_books(review: Review, model: Model[Any], books: list[str], back: int) -> FloatArray:
    """2 x sub-books: VaR and ES, `back` dates before the last."""
    held, task = model.book.hold(review.held.rows - back), model.task
    members = _members(held, books)
    if books and isinstance(model, Historical) and held.structure.costly and len(held.factors):
        # Its scenarios are the same whatever is held, so each position is revalued once.
        found = None if back else review.attributions[model.spec.name].breakdown
        found = found or model.breakdown(held)
        losses = found.read(members @ found.losses)
        return np.array([losses.var(task.var_level), losses.es(task.es_level)])
    return risk_of_parts(model, int(held.rows[0]), members)


def _members(held: Holdings, books: list[str]) -> FloatArray:
    """Sub-books x positions: 1 where the position is in the sub-book."""
    flags = [[(position.book or "") == book for position in held.positions] for book in books]
    return np.array(flags, dtype=float).reshape(len(books), len(held.positions))


@result_table("levels", _LEVELS, keys=("model", "level"))
def levels_table(review: Review) -> Rows:
    """The last VaR and ES at each of risk_config.levels."""
    return review.cached(_at_levels)[0]


def level_findings(review: Review) -> dict[str, list[Finding]]:
    """Return each model's warnings at the levels of risk_config.levels, by the model's name."""
    return review.cached(_at_levels)[1]


def _at_levels(review: Review) -> tuple[Rows, dict[str, list[Finding]]]:
    row, rows, findings = int(review.held.rows[0]), [], dict[str, list[Finding]]()
    for model in review.models:
        for level in dict.fromkeys(review.params.risk_config.levels):
            own = variants.remade(model, review.book, row, var_level=level, es_level=level)
            # A simulation's paths depend on its levels, and one level gets one answer.
            same = np.equal(level, [model.task.var_level, model.task.es_level])
            risk = np.where(same, review.totals(model)[0], variants.risk_on(own, row))
            rows.append((model.spec.name, level, *risk))
            findings.setdefault(model.spec.name, []).extend(
                replace(one, code=OTHER_LEVEL) for one in own.findings if not one.is_note
            )
    return rows, findings


@result_table("simulation_errors", _ERRORS)
def simulation_errors_table(review: Review) -> Rows:
    """The standard errors of the Monte Carlo models' last VaR and ES."""
    rows = []
    for model in (model for model in review.models if model.spec.simulated):
        var_error, es_error = model.standard_errors(review.held_by(model))
        size = abs(review.totals(model)[0][0]) or np.nan
        rows.append((model.spec.name, var_error, var_error / size, es_error))
    return rows


def simulation_findings(review: Review) -> list[Finding]:
    """Warn of each simulated VaR that has too few paths."""
    text = "Model {}: VaR has a simulation error of {:.1%}. Raise n_paths."
    errors = simulation_errors_table(review)[["model", "share"]].to_numpy()
    return [
        warning("simulation-error", text.format(m, s)) for m, s in errors if s > TOLERABLE_ERROR
    ]


def loss_histogram(
    review: Review, model: Model[Any]
) -> tuple[FloatArray, FloatArray, float, float]:
    """Return the edges of some bins of loss, the probability of each bin, and VaR and ES."""
    (var, es), losses = review.totals(model)[0], model.predict(review.held_by(model))
    edges = np.linspace(-1, 1, _BINS + 1) * _REACH * (max(abs(var), abs(es)) or 1.0)
    return edges, np.diff([losses.cdf(edge[None])[0] for edge in edges]), var, es
