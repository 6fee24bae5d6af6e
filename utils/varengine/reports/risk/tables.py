"""The morning report's details: stress tests, positions and their sensitivities."""

import pandas as pd

from varengine.analysis.risk.coverage import Omission
from varengine.analysis.risk.position_tables import (
    GREEKS,
    coverage_table,
    greeks_table,
    last_positions_table,
    sensitivities_table,
)
from varengine.analysis.risk.result_table import (
    ResultTable,
)
from varengine.analysis.risk.stress_tables import (
    stress_contributors_table,
    stress_table,
    stress_tests,
)
from varengine.analysis.risk.totals import simulation_errors_table
from varengine.analysis.stress.scenarios import CRISES
from varengine.base.text import listing, plural, tenor_name
from varengine.market.factors import KINDS, Kind
from varengine.methods.monte_carlo import REPEATED_POSITIONS
from varengine.reports.render.tables import Layout, ReportSheet, ReportTable
from varengine.reports.risk.base import WHOLE, RiskSection, largest_first

_LOSS: Layout = {"loss": ("Loss", "money"), "loss_nav": ("Loss / NAV", "share")}
_PARALLEL: dict[Kind, str] = {"rate": "yield", "spread": "spread"}


class Details(RiskSection):
    def sheet(self, table: ResultTable) -> ReportSheet:
        """Show a table as it is declared."""
        shown = self.table(table.title, table.saved(self.review), table.layout(), table.note)
        return ReportSheet(table.sheet, [shown], table.sheet)

    def coverage(self) -> list[ReportTable]:
        """Nothing for a book that is all priced, as the headline says."""
        rows = coverage_table(self.review)
        if not rows["rows"][1:].any():
            return []
        note = "Amounts are absolute. A mapped position follows a duration or a proxy."
        if unknown := sum(one.value is None for one in self.review.left_out):
            note += f" The shares lack {plural(unknown, 'row')} of unknown value."
        return [self.table("How much of the book is covered?", rows, coverage_table.layout(), note)]

    def left_out(self) -> ReportTable:
        rows = pd.DataFrame(self.review.left_out, columns=list(Omission._fields))
        rows = largest_first(rows.astype({"value": float, "notional": float}), "value")
        layout: Layout = {
            "name": ("Position", "text"),
            **coverage_table.layout("value", "notional"),
            "row": ("Row", "count"),
            "reason": ("Why", "prose"),
        }
        note = "A row with no value could not be valued." if rows["value"].isna().any() else ""
        return self.table("Left out of every number", rows, layout, note)

    def _losses(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(loss=0 - rows["pnl"], loss_nav=0 - rows["pnl"] / self.review.nav)

    def stress(self) -> list[ReportTable]:
        rows, tests = self._losses(stress_table(self.review)), self.review.cached(stress_tests)
        # Stressed VaR and ES are the last two rows.
        scenarios, stressed = rows[:-2].sort_values("loss", ascending=False), rows[-2:].copy()
        missed = [name for name, span in CRISES.items() if not tests.covers(*span)]
        note = f"The prices in use do not cover: {listing(missed)}." if missed else ""
        how = " ".join([*stressed.pop("note").unique(), note if scenarios.empty else ""]).strip()
        parts = self._losses(stress_contributors_table(self.review))
        rank = {scenario: index for index, scenario in enumerate(scenarios["scenario"])}
        parts = parts.sort_values("scenario", key=lambda names: names.map(rank), kind="stable")
        layout = {
            **stress_table.layout("scenario"),
            **_LOSS,
            **stress_table.layout("start", "end", "note"),
        }
        measures: Layout = {**layout, "scenario": ("Measure", "text")}
        tables = [
            self.table("Scenarios, worst first", scenarios, layout, note),
            self.table("In the worst year for today's book", stressed, measures, how),
        ]
        if self.several:
            layout = {**stress_contributors_table.layout("scenario", "position", "book"), **_LOSS}
            tables.append(self.table("The largest contributors to each scenario", parts, layout))
        return tables

    def positions(self) -> ReportTable:
        rows = largest_first(last_positions_table(self.review), "exposure")
        names = ("position", "book", "type", "currency", "quantity", "price", "value", "exposure")
        layout = last_positions_table.layout(*names)
        if (rows["quantity"] % 1 == 0).all():
            layout["quantity"] = ("Quantity", "count")
        # Two decimals would hide the moves of a price such as an exchange rate.
        if (rows["price"].abs() < 2).any():
            layout["price"] = ("Price", "auto")
        trivial = {
            "type": (rows["type"] == "stock").all(),
            "currency": rows["currency"].isin(["", self.record.currency]).all(),
            "exposure": rows["exposure"].equals(rows["value"]),
        }
        rows = rows.drop(columns=[key for key, same in trivial.items() if same])
        return self.table("", rows, layout, of_nav=["value"])

    def sensitivities(self) -> ReportTable:
        by_factor = sensitivities_table(self.review).groupby(
            ["kind", "factor", "tenor"], dropna=False
        )
        rows = by_factor["sensitivity"].sum().reset_index()
        # What is traded is shown falling, and a yield, spread or volatility rising.
        kinds = [KINDS[kind] for kind in rows["kind"]]
        rows = rows.assign(
            tenor=rows["tenor"].map(tenor_name, na_action="ignore"),
            move=[
                f"{k.risk_class} {'falls' if k.traded else 'rises'} {k.bump_words}" for k in kinds
            ],
            pnl=rows["sensitivity"] * [-1 if kind.traded else 1 for kind in kinds],
        )
        layout: Layout = {
            **sensitivities_table.layout("factor", "tenor"),
            "move": ("Move", "text"),
            "loss": ("Loss", "money"),
        }
        note = self._parallel_losses(rows)
        rows = rows[rows["pnl"].abs() >= 0.5 * 10**-self.decimals]
        return self.table("", self._losses(rows), layout, note)

    def _parallel_losses(self, rows: pd.DataFrame) -> str:
        """The sums that a bond book is run by: its DV01 and duration, and those of its spreads."""
        sentences = []
        for kind, name in _PARALLEL.items():
            loss = -rows.loc[rows["kind"] == kind, "pnl"].sum()
            if abs(loss) >= 0.5 * 10**-self.decimals:
                text = f"If every {name} rises 1 bp, the loss is {loss:,.{self.decimals}f}"
                if nav := self.record.nav:
                    text += f": a duration of {loss / nav / KINDS[kind].bump:.2f} years on NAV"
                sentences.append(f"{text}.")
        return " ".join(sentences)

    def greeks(self) -> ReportTable:
        """Of each option. The rest of the book is one row, so that the total adds up."""
        greeks = greeks_table(self.review)
        options, sums = greeks["implied_vol"].notna(), ["value", *GREEKS]
        totals = pd.DataFrame({"Other positions": greeks.loc[~options, sums].sum()})
        totals[WHOLE] = greeks[sums].sum()
        totals = totals.T.where(totals.T != 0).reset_index(names="position")
        parts = [totals[1:], greeks[options]] if self.several else [greeks[options]]
        if not options.all():
            parts.append(totals[:1])
        return self.table("", pd.concat(parts), greeks_table.layout())

    def simulation_errors(self) -> ReportTable:
        rows, layout = simulation_errors_table(self.review), simulation_errors_table.layout()
        note = "Standard errors, from repeating the last date with eight other seeds."
        if len(self.review.held.positions) > REPEATED_POSITIONS:
            note = "Standard errors, from drawing the last date's paths again."
        return self.table("Monte Carlo error", rows, layout, note)
