"""Saves a run into the record of its output folder, and asks the record about earlier nights."""

import sqlite3
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from varengine.analysis.risk import variants
from varengine.analysis.risk.change import is_dated
from varengine.analysis.risk.limits import limits_table
from varengine.analysis.risk.review import Review
from varengine.base.errors import InputError
from varengine.book.book import Book
from varengine.book.endings import settled
from varengine.book.ledger import build_periods
from varengine.store.history.breaches import RecordedDate, recorded_dates
from varengine.store.history.database import RecordError, opened
from varengine.store.history.night import POSITIONS, Night, named_limits
from varengine.store.history.series import continued, series_of
from varengine.store.history.tonight import Recollection, recollect
from varengine.store.history.writing import fill_in
from varengine.store.manifest import sha256
from varengine.store.run_folder import SavedRun

_UNVALUED = (InputError, OSError, KeyError)
"""An earlier book's folder may be gone, and tonight's market may lack what has since been sold."""


@dataclass
class Memory:
    """One saving of a run. A record that cannot be used is a `problem`, and never an error."""

    output: Path
    review: Review
    recollection: Recollection = field(default_factory=Recollection)
    facts: dict[str, Any] = field(default_factory=dict)
    """For the manifest: what only this run can work out, so that its folder tells all."""
    problems: list[str] = field(default_factory=list)
    _usable: bool = True

    def consult(self, folder: Path, facts: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
        """Set a run against the earlier ones. `folder` is unfinished, but has the inputs."""
        night = Night("", facts, tables, is_dated(self.review.book), sha256(folder / POSITIONS))
        try:
            with opened(self.output) as db:
                self.problems += fill_in(db, self.output)
                series = continued(db, series_of(night))
                dates = recorded_dates(db, series.id) if series else []
                earlier = [day for day in dates if day.date < night.date]
                self.facts = {
                    "breach_causes": self._causes(db, night, earlier),
                    "earlier_pnl": self._earlier_pnl(db, night, earlier),
                }
                self.recollection = recollect(db, replace(night, facts=facts | self.facts))
        except RecordError as error:
            self._fail(error)

    def keep(self) -> bool:
        """Add the finished folder to the record, and say whether older ones may now be removed."""
        if self._usable:
            try:
                with opened(self.output) as db:
                    found = fill_in(db, self.output)
                self.problems += [one for one in found if one not in self.problems]
            except RecordError as error:
                self._fail(error)
        return self._usable

    def _fail(self, error: RecordError) -> None:
        self._usable = False
        self.problems.append(
            f"The run is saved, but is not in the record: {error} The next run will add it, and "
            "keep_runs removes nothing until then."
        )

    def _causes(
        self, db: sqlite3.Connection, night: Night, earlier: list[RecordedDate]
    ) -> dict[str, str]:
        """A breach is passive if the night before's holdings would be in breach tonight too."""
        over = {one["limit"] for one in named_limits(limits_table(self.review)) if _over(one)}
        before = next((day for day in reversed(earlier) if day.sound), None)
        query = "SELECT name FROM limits WHERE run = ? AND status = 'breached'"
        over -= {name for (name,) in db.execute(query, (before and before.standing,))}
        if not over:
            return {}
        limits = named_limits(self._untraded_limits(db, night, before))
        return {
            one["limit"]: "passive" if _over(one) else "active"
            for one in limits
            if one["limit"] in over and np.isfinite(one["value"])
        }

    def _untraded_limits(
        self, db: sqlite3.Connection, night: Night, before: RecordedDate | None
    ) -> pd.DataFrame:
        """Tonight's limits table for the holdings of an earlier night. Empty if not known."""
        review, book = self.review, self.review.book
        row = int(review.held.rows[0])
        if before:
            run, digest = _saved_as(db, before.standing)
            if digest == night.digest and not night.dated:
                return limits_table(review)
            with suppress(*_UNVALUED):
                return self._limits_of(self._book_of(run, before.date))
        then = int(book.dates.searchsorted(np.datetime64(before.date))) if before else row - 1
        if night.dated and then >= book.periods[0].start:
            with suppress(InputError):
                ends = review.reliance.histories.ends
                return self._limits_of(variants.untraded(book, then + 1, ends))
        return pd.DataFrame()

    def _limits_of(self, book: Book) -> pd.DataFrame:
        review, row = self.review, int(self.review.held.rows[0])
        models = [variants.remade(model, book, row) for model in review.models]
        risk = [(model.spec.name, *variants.risk_on(model, row)) for model in models]
        forecasts = pd.DataFrame(risk, columns=["model", "var", "es"])
        if forecasts["var"].isna().any():
            return pd.DataFrame()
        return limits_table(replace(review, book=book, models=models, forecasts=forecasts))

    def _earlier_pnl(
        self, db: sqlite3.Connection, night: Night, earlier: list[RecordedDate]
    ) -> dict[str, float]:
        """The P&L of the last nights' own holdings, where tonight's forecasts do not give it."""
        horizon, dates, found = night.facts["horizon"], self.review.book.dates, {}
        covered = {row[0] for row in night.forecasts}
        for day in earlier[-horizon:]:
            run, digest = _saved_as(db, day.standing)
            row = int(dates.searchsorted(np.datetime64(day.date)))
            given = day.date in covered and (night.dated or digest == night.digest)
            if given or row + horizon >= len(dates) or str(dates[row]) != day.date:
                continue
            with suppress(*_UNVALUED):
                book = self._book_of(run, day.date)
                found[day.date] = float(book.realised_pnl(book.hold(np.array([row])), horizon)[0])
        return {day: pnl for day, pnl in found.items() if np.isfinite(pnl)}

    def _book_of(self, run: str, day: str) -> Book:
        """What a saved run held on its date, in tonight's market."""
        saved, book = SavedRun.locate(self.output / run), self.review.book
        held = [one for one in saved.positions() if not one.date or str(one.date) <= day]
        periods = build_periods(held, book.dates, saved.manifest["data_config"]["total_position"])
        ends = self.review.reliance.histories.ends
        return Book(settled(periods[-1:], book.market, ends), book.market, book.tradedays)


def _over(limit: dict[str, Any]) -> bool:
    return bool(limit["status"] == "breached")


def _saved_as(db: sqlite3.Connection, run: int) -> tuple[str, str]:
    name, digest = db.execute("SELECT run, digest FROM runs WHERE id = ?", (run,)).fetchone()
    return name, digest
