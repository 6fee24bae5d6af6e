"""The tables of a backtest's workbook and page."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from varengine.config.settings import BacktestConfig
from varengine.reports.render.tables import Layout, ReportColumn, ReportTable
from varengine.validation.assessment import Assessment
from varengine.validation.comparison import Comparison
from varengine.validation.statistics.basel import ZONES

_DECIDES = "In the verdict"
_TEXTBOOK = "Textbook"
_THINNED = "Large-sample"
TESTS = {
    "verdict": ("The verdict's tests together", "Bonferroni"),
    "coverage": ("Coverage: the number of exceptions", _DECIDES),
    "independence": ("Independence: exceptions in clusters", _DECIDES),
    "es": ("ES: losses beyond VaR over what ES allows", _DECIDES),
    "es_z2": ("ES: Acerbi-Szekely Z2", "Finite-sample"),
    "es_z1": ("ES: Acerbi-Szekely Z1", "Finite-sample"),
    "binomial": ("Binomial z, with its exact p-value", _TEXTBOOK),
    "pof": ("Kupiec POF", _TEXTBOOK),
    "tuff": ("Kupiec TUFF", _TEXTBOOK),
    "ind": ("Christoffersen independence", _TEXTBOOK),
    "cc": ("Conditional coverage", _TEXTBOOK),
    "tbf": ("Time between failures", _TEXTBOOK),
    "duration": ("Duration (Weibull)", _TEXTBOOK),
    "dq": ("Dynamic quantile", _THINNED),
    "du_escanciano": ("ES: Du-Escanciano unconditional", _THINNED),
    "du_escanciano_conditional": ("ES: Du-Escanciano conditional", _THINNED),
    "berkowitz": ("PIT: Berkowitz tail", _THINNED),
}
_MODEL: Layout = {"model": ("Model", "text")}
_COUNTS: Layout = {
    "observations": ("Dates", "count"),
    "exceptions": ("Exceptions", "count"),
    "expected": ("Expected", "number"),
}
VERDICTS: Layout = {
    **_MODEL,
    "verdict": ("Verdict", "status"),
    "zone": ("Zone", "status"),
    **_COUNTS,
    "rank": ("Rank", "count"),
    "reason": ("Reason", "prose"),
}


@dataclass(frozen=True)
class BacktestTables:
    """Lays out a backtest's results as the tables of its workbook and page."""

    results: Comparison
    settings: BacktestConfig

    def verdicts(self) -> ReportTable:
        note = f"The zone is that of the last {self.settings.window} dates."
        if self.settings.overlap == "ignore":
            note += " Overlap is ignored here, so a verdict holds only if the P&Ls do not overlap."
        return ReportTable.of("Verdicts", self.results.details, VERDICTS, note)

    def evidence(self) -> ReportTable:
        layout: Layout = {
            **_MODEL,
            "verdict_p": ("Together p", "p"),
            "coverage_p": ("Coverage p", "p"),
            "independence_p": ("Independence p", "p"),
            "es_p": ("ES p", "p"),
            "es_ratio": ("ES ratio", "number"),
            "consecutive": ("Consecutive exceptions", "count"),
        }
        note = "Together is the smallest p-value times the number of tests."
        return ReportTable.of("The evidence", self.results.details, layout, note)

    def ranking(self) -> ReportTable:
        layout: Layout = {
            **_MODEL,
            "rank": ("Rank", "count"),
            "quantile_score": ("Quantile score", "money"),
            "joint_score": ("Joint VaR-ES score", "auto"),
            "dm": ("Diebold-Mariano", "number"),
            "dm_p": ("Its p", "p"),
            "mcs_p": ("Confidence set p", "p"),
            "set": ("Confidence set", "prose"),
        }
        ranking, significance = self.results.ranking, self.settings.significance
        member = np.where(ranking["mcs_p"] > significance, "In the set. ", "Out of the set. ")
        remarks = np.where(ranking["mcs_p"].isna(), "", member) + ranking["note"]
        shared = ranking["dates"].fillna(0).max()
        note = f"The scores are from the {shared:,.0f} dates that the models share."
        return ReportTable.of("Ranking", ranking.assign(set=remarks.str.strip()), layout, note)

    def traffic_light(self) -> ReportTable:
        layout: Layout = {
            **_MODEL,
            **{f"{zone}_share": (f"Windows {zone}", "share") for zone in ZONES},
            "basel_exceptions": ("Exceptions in 250 days", "count"),
            "basel_zone": ("Basel zone", "status"),
            "plus_factor": ("1996 plus factor", "number"),
            "multiplier": ("MAR32 multiplier", "number"),
            "desk_99": ("Desk: at 99%", "count"),
            "desk_97_5": ("Desk: at 97.5%", "count"),
            "desk_test": ("Desk test", "status"),
        }
        amber, red = next(iter(self.results.assessments.values())).bounds
        note = (
            f"A window of {self.settings.window} dates is amber from {amber} exceptions, and red "
            f"from {red}. Basel's zone and factors are for the last 250 days of one-day 99% VaR. "
            "Its desk test needs the 97.5% VaR too, and allows 12 and 30 exceptions."
        )
        if not all(one.sample.daily for one in self.results.assessments.values()):
            note += " Both are for daily data only, so they are blank here."
        return ReportTable.of("Traffic light", self.results.details, layout, note)

    def rejections(self) -> ReportTable:
        layout: Layout = {
            f"{test.lower()}_reject_{level}": (f"{test} at {level}%", "share")
            for test in ("Binomial", "POF", "TUFF")
            for level in (95, 99)
        }
        title = f"Share of {self.settings.window}-date windows that a textbook test rejects"
        note = "TUFF counts only the windows that have an exception."
        return ReportTable.of(title, self.results.details, {**_MODEL, **layout}, note)

    def tests(self, model: str | None = None) -> ReportTable:
        tests = self.results.tests
        tests = tests if model is None else tests[tests["model"] == model]
        named = pd.DataFrame([TESTS[test] for test in tests["test"]], tests.index, ["name", "kind"])
        layout: Layout = {
            **(_MODEL if model is None else {}),
            "name": ("Test", "text"),
            "statistic": ("Statistic", "number"),
            "critical_value": ("Critical value", "number"),
            "p_value": ("p-value", "p"),
            "kind": ("Kind of p-value", "text"),
            **({"note": ("Note", "prose")} if any(tests["note"]) else {}),
        }
        note = (
            "Textbook p-values are too small with overlapping P&L. Large-sample ones use dates "
            "that do not overlap. Both are rough with few exceptions."
        )
        return ReportTable.of("Every test", tests.join(named), layout, note)

    def years(self) -> ReportTable:
        layout: Layout = {**_MODEL, "year": ("Year", "text"), **_COUNTS, "zone": ("Zone", "status")}
        return ReportTable.of("By calendar year", self.results.stack(Assessment.by_year), layout)

    def year_grid(self) -> ReportTable:
        years = self.results.stack(Assessment.by_year)
        years["cell"] = [
            f"{z}: {n}" for z, n in zip(years["zone"], years["exceptions"], strict=True)
        ]
        grid = years.pivot(index="year", columns="model", values="cell")
        grid = grid.reindex(columns=list(self.results.assessments)).sort_index(ascending=False)
        columns = [ReportColumn(str(model), "status", grid[model].tolist()) for model in grid]
        return ReportTable(
            "Exceptions by year", [ReportColumn("Year", "text", grid.index.tolist()), *columns]
        )

    def exceptions(self, table: pd.DataFrame, explained: bool = False) -> ReportTable:
        layout: Layout = {
            **_MODEL,
            "date": ("Forecast date", "date"),
            "loss": ("Loss", "money"),
            "var": ("VaR", "money"),
            "es": ("ES", "money"),
            "excess": ("Loss beyond VaR", "money"),
            "ratio": ("Loss / VaR", "number"),
            "cause": ("Cause", "prose"),
        }
        note = "Latest first."
        if table["cause"].str.endswith("%").any():
            note += (
                " The cause is the positions that lost most, each with its share of the loss. "
                "Shares pass 100% where other positions gained."
            )
        return ReportTable.of("Exceptions", table, layout, note if explained else "")

    def causes(self, table: pd.DataFrame) -> ReportTable:
        layout: Layout = {
            "date": ("Forecast date", "date"),
            "position": ("Position", "text"),
            "book": ("Book", "text"),
            "loss": ("Loss", "money"),
        }
        return ReportTable.of("Causes", table.assign(loss=-table["pnl"]), layout)

    def rolling(self) -> ReportTable:
        layout: Layout = {
            **_MODEL,
            "date": ("Last date", "date"),
            "exceptions": ("Exceptions", "count"),
            "zone": ("Zone", "status"),
            "multiplier": ("MAR32 multiplier", "number"),
            "binomial_z": ("Binomial z", "number"),
            "pof_lr": ("POF ratio", "number"),
            "tuff_lr": ("TUFF ratio", "number"),
            "basel_zone": ("Basel zone, 250 days", "status"),
        }
        return ReportTable.of("Rolling windows", self.results.rolling, layout)
