"""Every exception of a backtest, with its size and what caused it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from varengine.analysis.risk.causes import COLUMNS, REST, causes
from varengine.base.findings import Finding, note
from varengine.base.text import shorten
from varengine.book.book import Book
from varengine.validation.assessment import Assessment
from varengine.validation.comparison import Comparison
from varengine.validation.observations import some_dates

_NAMED = 3
"""The positions that an exception's cause names."""
_NO_CAUSES = pd.DataFrame(columns=COLUMNS).astype({"date": "datetime64[s]", "pnl": float})


def _share(fraction: float) -> str:
    return f" {fraction:,.{0 if fraction >= 0.01 else 2}%}"


@dataclass(frozen=True, eq=False)
class ExceptionList:
    """Lists every model's exceptions, and the positions that lost most on their dates."""

    results: Comparison
    observed: Mapping[str, pd.DataFrame]
    """Each model's observations."""
    horizon: int
    book: Callable[[], Book] | None
    """Called only if there is an exception to explain."""

    @cached_property
    def _sizes(self) -> pd.DataFrame:
        table = self.results.stack(Assessment.exceptions)
        for model, rows in self.observed.items():
            if "given_es" in rows:
                own = table["model"] == model
                given = rows.set_index("date")["given_es"]
                table.loc[own, "es"] = given.reindex(table.loc[own, "date"]).to_numpy()
        return table

    @cached_property
    def _explained(self) -> tuple[pd.DataFrame, list[Finding]]:
        losses = self._sizes.groupby("date")["loss"].first()
        if self.book is None or losses.empty:
            return _NO_CAUSES, []
        try:
            found = causes(self.book(), np.asarray(losses.index, "datetime64[D]"), self.horizon)
        except Exception as error:
            # The verdict needs only the forecasts, so no fault in the inputs may stop it.
            reason = shorten(" ".join(str(error).split()), 200).rstrip(".")
            text = f"The exceptions have no causes, since inputs/ is unusable: {reason}."
            return _NO_CAUSES, [note("no-causes", text)]
        total, gross = (
            amounts.groupby(found["date"]).sum().reindex(losses.index)
            for amounts in (found["pnl"], found["pnl"].abs())
        )
        # The causes must add up to the saved loss, but for rounding.
        wrong = losses.index[~((total + losses).abs() <= 1e-6 * gross)]
        text = (
            f"No cause is given on {some_dates(wrong.to_numpy())}, where this version's P&L is not "
            "the saved one. `varengine verify` says why."
        )
        findings = [note("causes-differ", text)] if len(wrong) else []
        return found[~found["date"].isin(wrong)].reset_index(drop=True), findings

    @property
    def causes(self) -> pd.DataFrame:
        return self._explained[0]

    @property
    def findings(self) -> list[Finding]:
        return self._explained[1]

    @cached_property
    def table(self) -> pd.DataFrame:
        losers = self.causes[(self.causes["pnl"] < 0) & (self.causes["position"] != REST)]
        totals = self.causes.groupby("date")["pnl"].sum().to_dict()
        phrases: dict[object, list[str]] = {}
        for date, position, book, pnl in losers.groupby("date").head(_NAMED).to_numpy():
            share = _share(pnl / totals[date]) if totals[date] < 0 else ""
            name = f"{position} ({book})" if book else position
            phrases.setdefault(date, []).append(name + share)
        table = self._sizes
        cause = pd.Series([", ".join(phrases.get(date, ())) for date in table["date"]], dtype="str")
        cause = cause.mask(table["var"].isna(), "VaR is missing")
        return table.assign(cause=cause.mask(table["loss"].isna(), "P&L is missing"))
