"""The morning report's details: stress tests, positions and their sensitivities."""

import pandas as pd

from varengine.base.text import listing, tenor_name
from varengine.market.factors import KINDS
from varengine.methods.monte_carlo import REPEATED_POSITIONS
from varengine.reports.render.tables import Layout, ReportTable
from varengine.reports.risk.base import MODEL, POSITION, WHOLE, RiskSection, largest_first

_GREEKS = ["delta", "gamma", "vega", "theta", "rho"]
_LOSS: Layout = {"loss": ("Loss", "money"), "loss_nav": ("Loss / NAV", "share")}
_PERIOD: Layout = {"start": ("From", "date"), "end": ("To", "date"), "note": ("Note", "prose")}
# The move that is shown for each kind of factor, and its sign.
_MOVES = {
    "price": ("falls 1%", -1),
    "fx": ("falls 1%", -1),
    "rate": ("rises 1 bp", 1),
    "spread": ("rises 1 bp", 1),
    "vol": ("rises 1 point", 1),
}


def proxies_table(proxies: pd.DataFrame) -> ReportTable:
    layout: Layout = {
        "ticker": ("Ticker", "text"),
        "proxy": ("Proxy", "text"),
        "scale": ("Scale", "number"),
        "window_share": ("Share of the window", "share"),
        "gross_share": ("Share of gross exposure", "share"),
    }
    note = "Where a ticker has no price, its return is the scale times its proxy's."
    return ReportTable.of("What rests on proxies?", proxies, layout, note)


class Details(RiskSection):
    def _losses(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(loss=0 - rows["pnl"], loss_nav=0 - rows["pnl"] / self.review.nav)

    def stress(self) -> list[ReportTable]:
        review, rows = self.review, self._losses(self.review.stress)
        # Stressed VaR and ES are the last two rows.
        scenarios, stressed = rows[:-2].sort_values("loss", ascending=False), rows[-2:].copy()
        missed = listing(review.crises_not_covered) if review.crises_not_covered else ""
        note = f"The prices in use do not cover: {missed}." if missed else ""
        name: Layout = {"scenario": ("Scenario", "text")}
        how = " ".join([*stressed.pop("note").unique(), *[note] * scenarios.empty]).strip()
        parts = self._losses(review.stress_contributors)
        rank = {scenario: place for place, scenario in enumerate(scenarios["scenario"])}
        parts = parts.sort_values("scenario", key=lambda names: names.map(rank), kind="stable")
        tables = [
            self.table("Scenarios, worst first", scenarios, {**name, **_LOSS, **_PERIOD}, note),
            self.table(
                "In the worst year for today's book",
                stressed,
                {"scenario": ("Measure", "text"), **_LOSS, **_PERIOD},
                how,
            ),
        ]
        if self.several:
            title = "The largest contributors to each scenario"
            tables.append(self.table(title, parts, {**name, **POSITION, **_LOSS}))
        return tables

    def positions(self) -> ReportTable:
        rows = largest_first(self.review.positions, "exposure")
        rows = rows.assign(value_nav=rows["value"] / self.review.nav)
        layout: Layout = {
            **POSITION,
            "type": ("Type", "text"),
            "currency": ("Currency", "text"),
            "quantity": ("Quantity", "count" if (rows["quantity"] % 1 == 0).all() else "number"),
            "price": ("Price", "auto" if (rows["price"].abs() < 2).any() else "number"),
            "value": ("Value", "money"),
            "value_nav": ("Value / NAV", "share"),
            "exposure": ("Exposure", "money"),
        }
        trivial = {
            "type": (rows["type"] == "stock").all(),
            "currency": rows["currency"].isin(["", self.record.currency]).all(),
            "exposure": rows["exposure"].equals(rows["value"]),
        }
        return self.table("", rows.drop(columns=[k for k, same in trivial.items() if same]), layout)

    def sensitivities(self) -> ReportTable:
        keys = ["kind", "factor", "tenor"]
        rows = self.review.sensitivities.groupby(keys, dropna=False, as_index=False)[
            ["sensitivity"]
        ].sum()
        kinds = rows["kind"].tolist()
        rows = rows.assign(
            tenor=rows["tenor"].map(tenor_name, na_action="ignore"),
            move=[f"{KINDS[kind].noun.capitalize()} {_MOVES[kind][0]}" for kind in kinds],
            pnl=rows["sensitivity"] * [_MOVES[kind][1] for kind in kinds],
        )
        layout: Layout = {
            "factor": ("Factor", "text"),
            "tenor": ("Tenor", "text"),
            "move": ("Move", "text"),
            "loss": ("Loss", "money"),
        }
        rows = rows[rows["pnl"].abs() >= 0.5 * 10**-self.decimals]
        return self.table("", self._losses(rows), layout)

    def greeks(self) -> ReportTable:
        """Of each option. The rest of the book is one row, so that the total adds up."""
        greeks = self.review.greeks
        options, sums = greeks["implied_vol"].notna(), ["value", *_GREEKS]
        totals = pd.DataFrame({"Other positions": greeks.loc[~options, sums].sum()})
        totals[WHOLE] = greeks[sums].sum()
        totals = totals.T.where(totals.T != 0).reset_index(names="position")
        parts = [totals[1:]] * self.several + [greeks[options]] + [totals[:1]] * (not options.all())
        layout: Layout = {
            **POSITION,
            "value": ("Value", "money"),
            "implied_vol": ("Implied volatility", "share"),
            **{key: (key.title(), "money") for key in _GREEKS},
        }
        return self.table("", pd.concat(parts), layout)

    def simulation_errors(self) -> ReportTable:
        layout: Layout = {
            **MODEL,
            "var_error": ("Error of VaR", "money"),
            "share": ("Share of VaR", "share"),
            "es_error": ("Error of ES", "money"),
        }
        note = "Standard errors, from repeating the last date with eight other seeds."
        if len(self.review.held.positions) > REPEATED_POSITIONS:
            note = "Standard errors, from drawing the last date's paths again."
        return self.table("Monte Carlo error", self.review.simulation_errors, layout, note)
