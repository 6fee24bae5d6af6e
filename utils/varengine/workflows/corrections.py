"""What has changed since earlier versions, so that `verify` can tell a correction from a fault.

A change to a number is a line in `CORRECTIONS`, and a row in docs/upgrading.md. A change to a
default is a line in `PINS`, and then the old run is recomputed as it was meant.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from varengine.analysis.risk.result_table import Basis
from varengine.analysis.risk.totals import UNASSIGNED
from varengine.analysis.stress.scenarios import CRISES
from varengine.analysis.stress.shocks import shifts_of
from varengine.base.arrays import BoolArray
from varengine.book.ledger import Period
from varengine.book.remarking import successors
from varengine.engine.inputs import Setup
from varengine.engine.run import Run
from varengine.engine.tables import TABLES
from varengine.instruments.position import Position
from varengine.market.calendars.calendar import Calendar
from varengine.methods.registry import METHODS, spec_of
from varengine.methods.shared.filtering import FilteredReplay
from varengine.store.comparison import ROWS, Difference

Dump = dict[str, Any]


@dataclass(frozen=True)
class Scope:
    """The cells of one table that a correction can change."""

    table: str
    columns: Collection[str]
    rows: Mapping[str, Collection[str]]
    """{key column: its values, as the CSV file has them}. A row must match every entry."""

    def covers(self, found: Difference) -> BoolArray:
        inside = found.table == self.table and found.column in set(self.columns)
        covered = np.full(len(found.keys), inside)
        for key, values in self.rows.items() if inside else ():
            covered &= found.keys[key].isin(values).to_numpy() if key in found.keys else False
        return covered


@dataclass(frozen=True)
class Correction:
    version: str
    """The first that gives the corrected numbers."""
    sentence: str
    scope: Callable[[Setup, Run], Iterable[Scope]]
    """For the recomputed run. It yields nothing for a run that the correction cannot affect."""


@dataclass(frozen=True)
class Pin:
    version: str
    """The first with the new default."""
    adjust: Callable[[Dump, Dump], None]
    """Edits an earlier run's data_config and param_config, to say what they meant then."""


def books_holding(setup: Setup, condition: Callable[[Position], bool]) -> dict[str, set[str]]:
    """{forecast date: sub-books}, where a holding meets `condition`. No sub-book is ""."""
    found: dict[str, set[str]] = {}
    task = setup.task.rows
    for period in setup.book.periods:
        books = {p.book or "" for p in period.positions if condition(p)}
        rows = range(max(period.start, task.start), min(period.stop, task.stop))
        found |= {str(setup.book.dates[row]): books for row in rows if books}
    return found


def _following(
    setup: Setup, basis: Basis, models: Collection[str], **rows: Collection[str]
) -> Iterator[Scope]:
    """Every table's columns that are declared with this basis, in the rows of these models."""
    params = setup.params
    rules = [rule.rule for rule in params.rules if params.spec_named(rule.model).name in models]
    rows |= {"model": models, "rule": rules, "measure": ("var", "es")}
    for table in TABLES:
        if columns := [name for name, column in table.columns.items() if column.follows == basis]:
            yield Scope(table.name, columns, {key: rows[key] for key in table.keys if key in rows})


def risk_scopes(
    setup: Setup, models: Collection[str], books: Mapping[str, Collection[str]]
) -> Iterator[Scope]:
    """All that follows from a change to these models' VaR and ES, on the dates of `books`."""
    if books:
        yield from _following(setup, "date", models, date=list(books))
        yield from _following(setup, "history", models)
    days = [str(setup.book.dates[row]) for row in setup.task.rows[-2:]]
    for day in (day for day in days if day in books):
        names = {"", *(book or UNASSIGNED for book in books[day])}
        yield from _following(setup, "change", models, book=names)
        if day == days[-1]:
            yield from _following(setup, "portfolio", models)
            yield from _following(setup, "book", models, book=names)
            yield from _following(setup, "position", models, book=books[day])


def _curved(setup: Setup) -> list[Period]:
    book = setup.book
    return [
        period for period in book.periods_in(setup.task.rows) if book.structure(period).has_vega
    ]


def _models(setup: Setup, *methods: str) -> list[str]:
    return [spec.name for spec in setup.params.specs if spec.method in methods or not methods]


def _books_in(setup: Setup, periods: Iterable[Period]) -> dict[str, set[str]]:
    held = {id(p) for period in periods for p in period.positions}
    return books_holding(setup, lambda p: id(p) in held)


def _stressed(run: Run) -> Scope:
    names = [name for name in run.stress["scenario"] if name.startswith("Stressed ")]
    return Scope("stress", ("pnl", "pnl_nav"), {"scenario": names})


def _realised(days: Collection[str]) -> Scope:
    return Scope("forecasts", ("pnl", "pit"), {"date": days})


def _settlement(setup: Setup, run: Run) -> Iterator[Scope]:
    book, task, days = setup.book, setup.task, set[str]()
    weekends = not np.is_busday(book.dates).all()
    for period in _curved(setup):
        rows = np.arange(max(period.start, task.rows.start), min(period.stop, task.rows.stop))
        dates = book.dates[rows]
        ends = np.maximum(*(book.market.calendar.end(rows, task.horizon, a) for a in (True, False)))
        for expiry in {np.datetime64(p.ends) for p in period.positions if p.ends}:
            days |= set(map(str, dates[(dates < expiry) & ((expiry < ends) | weekends)]))
        if any(p.life(book.tradedays) < task.horizon for p in period.positions):
            days |= set(map(str, dates))
    if books := {d: b for d, b in _books_in(setup, _curved(setup)).items() if d in days}:
        yield from risk_scopes(setup, _models(setup), books)
        yield _realised(days)
        yield _stressed(run)


def _horizon_end(setup: Setup, run: Run) -> Iterator[Scope]:
    book, days = setup.book, setup.task.horizon
    rows = np.array(setup.task.rows)
    moved = book.market.calendar.end(rows, days) != Calendar(book.dates).end(rows, days)
    dates = set(map(str, book.dates[rows[moved]]))
    listed = books_holding(setup, lambda p: p.ends is not None)
    if books := {day: names for day, names in listed.items() if day in dates}:
        yield from risk_scopes(setup, _models(setup), books)
        if moved[-1]:
            yield _stressed(run)


def _quoted_prices(setup: Setup, run: Run) -> Iterator[Scope]:
    market = setup.book.market
    quoted = {name for name, column in market.named("price").items() if column in market.quoted}
    if days := books_holding(setup, lambda p: not p.outright and p.priced in quoted):
        yield _realised(list(days))
        yield Scope("diagnostics", ("statistic", "p_value"), {"series": ["portfolio"]})


def _stressed_volatility(setup: Setup, run: Run) -> Iterator[Scope]:
    if setup.book.market.is_kind("vol").any() and setup.params.stresses_volatility:
        yield _stressed(run)


def _quadratic(setup: Setup, run: Run) -> Iterator[Scope]:
    if (models := _models(setup, "parametric")) and _curved(setup):
        yield from risk_scopes(setup, models, _books_in(setup, _curved(setup)))


def _one_scale(setup: Setup, run: Run) -> Iterator[Scope]:
    """A linear book's numbers change only on the dates where a limit on the scale binds."""
    book, task = setup.book, setup.task
    for spec in setup.params.specs:
        if spec.method in ("filtered", "evt"):
            model, books = METHODS[spec.method](spec, book, task), _books_in(setup, _curved(setup))
            assert isinstance(model, FilteredReplay)
            for period in (p for p in model.periods if book.structure(p).linear):
                for rows in book.blocks(period, task.rows, model.parts_at_once(period)):
                    limited = model.standardised(book.hold(rows)).limited()
                    names = {p.book or "" for p in period.positions}
                    books |= dict.fromkeys(map(str, book.dates[rows[limited]]), names)
            yield from risk_scopes(setup, [spec.name], books)
            # A part of a book has a scale of its own.
            own, parts = [spec.name], set(run.risk["book"]) - {""}
            yield Scope("attribution", ("incremental_var", "standalone_var"), {"model": own})
            yield from _following(setup, "book", own, book=parts)
            yield Scope("risk", ("var_change", "es_change"), {"model": own, "book": parts})


def _smoothed(setup: Setup, run: Run) -> Iterator[Scope]:
    models = _models(setup, "historical", "filtered", "evt")
    yield Scope("attribution", ("component_var",), {"model": models})


def _replay_start(setup: Setup, run: Run) -> Iterator[Scope]:
    starts = {name: start for name, (start, _) in CRISES.items()}
    starts |= {stress.name: stress.start for stress in setup.params.stress if stress.start}
    closed = [name for name, day in starts.items() if np.datetime64(day) not in setup.book.dates]
    yield Scope("stress", ("pnl", "pnl_nav"), {"scenario": closed})


def _shifted_tenors(setup: Setup, run: Run) -> Iterator[Scope]:
    tests = setup.params.stress
    if names := [s.name for s in tests if any(one.tenors for one in shifts_of(s).values())]:
        yield Scope("stress", ("pnl", "pnl_nav"), {"scenario": names})
        yield Scope("stress_contributors", ("pnl", ROWS), {"scenario": names})
        yield Scope("limits", ("value", "use", "status", "near"), {"measure": ["stress"]})


def _settled(setup: Setup, run: Run) -> Iterator[Scope]:
    books = books_holding(setup, lambda p: p.ends is not None)
    ends = [p.ends for period in setup.book.periods for p in period.positions if p.ends]
    if ends and (models := _models(setup, "parametric", "monte_carlo")):
        named = {"", *(p.book or "" for period in setup.book.periods for p in period.positions)}
        yield from risk_scopes(setup, models, {d: named for d in books if d >= str(min(ends))})


def _new_marks(setup: Setup, run: Run) -> Iterator[Scope]:
    book, row = setup.book, setup.task.rows[-1]
    before, after = (book.period_at(one).positions for one in (row - 1, row))
    pairs = zip(before, successors(before, after), strict=True)
    if any(index >= 0 and old.key != after[index].key for old, index in pairs):
        yield Scope("change", ("trades", "market"), {})


def _still_volatility(_: Dump, params: Dump) -> None:
    for model in params.get("models") or ():
        if "vol_risk" in spec_of(model["method"]).model_fields:
            model.setdefault("vol_risk", False)


CORRECTIONS: tuple[Correction, ...] = (
    Correction(
        "0.2.0", "An option ages by its own calendar, and is settled at expiry.", _settlement
    ),
    Correction("0.2.0", "The horizon ends by the exchange's calendar.", _horizon_end),
    Correction("0.2.0", "An option's realised P&L follows the quoted price.", _quoted_prices),
    Correction("0.2.0", "Stressed VaR replays dated volatilities.", _stressed_volatility),
    Correction("0.2.0", "parametric no longer takes the P&L of options as normal.", _quadratic),
    Correction("0.2.0", "A filter has one scale for the whole book, within limits.", _one_scale),
    Correction("0.2.0", "Component VaR is smoothed over the scenarios around VaR.", _smoothed),
    Correction("0.2.0", "A replay starts from the last close up to its start.", _replay_start),
    Correction(
        "0.3.0",
        "A shift by tenor reaches each payment as given, whichever tenors the curve has.",
        _shifted_tenors,
    ),
    Correction("0.3.0", "A position that has ended does not change a book's method.", _settled),
    Correction("0.3.0", "A new mark is a move of the market, and no trade.", _new_marks),
)
PINS: tuple[Pin, ...] = (Pin("0.2.0", _still_volatility),)


def precedes(version: str, other: str) -> bool:
    first, second = ([int(n) for n in re.findall(r"\d+", v)[:3]] for v in (version, other))
    return first < second


def since(version: str) -> list[Correction]:
    return [correction for correction in CORRECTIONS if precedes(version, correction.version)]


def as_meant(version: str, data: Dump, params: Dump) -> tuple[Dump, Dump]:
    """The configs that `version` saved, with the defaults that have changed since pinned."""
    data, params = deepcopy((data, params))
    for pin in PINS:
        if precedes(version, pin.version):
            pin.adjust(data, params)
    return data, params
