"""The last date of a run in depth: how much, why, what changed, and whether within limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from varengine.analysis.risk import variants
from varengine.analysis.risk.attribution import Attribution, risk_of_parts
from varengine.analysis.risk.change import Change
from varengine.analysis.risk.groups import UNASSIGNED, groups_table
from varengine.analysis.risk.limits import check_limits, untested
from varengine.analysis.risk.position_tables import (
    greeks_table,
    positions_table,
    sensitivities_table,
)
from varengine.analysis.risk.relative import relative_table
from varengine.analysis.stress.scenarios import CRISES, StressTests
from varengine.base.arrays import FloatArray
from varengine.base.findings import Finding, warning
from varengine.base.text import name_key
from varengine.book.book import Book
from varengine.book.holdings import Holdings
from varengine.config.settings import Limit
from varengine.methods.base import Model
from varengine.methods.historical import Historical, HistoricalSpec
from varengine.methods.param_config import ParamConfig

WORST_SCENARIOS = 5
OTHER_LEVEL = "other-level"
"""The code of a warning that a model gives at one of risk_config.levels."""
TOLERABLE_ERROR = 0.005
LARGEST_CONTRIBUTORS = 5


@dataclass(frozen=True)
class Review:
    """Each table is computed when it is first asked for. The whole portfolio's `book` is blank."""

    book: Book
    models: Sequence[Model[Any]]
    forecasts: pd.DataFrame
    params: ParamConfig
    nav: float = math.nan
    benchmark: Mapping[str, float] = field(default_factory=dict)
    ends: Mapping[str, date] = field(default_factory=dict)

    @cached_property
    def held(self) -> Holdings:
        return self.book.hold(np.array(self.models[0].task.rows[-1:]))

    def _held_by(self, model: Model[Any]) -> Holdings:
        """With the factors that the model moves."""
        same = np.array_equal(model.book.factors_of(self.held.structure.period), self.held.factors)
        return self.held if same else model.book.hold(self.held.rows)

    @property
    def day(self) -> date:
        day: date = self.book.dates[self.held.rows[0]].item()
        return day

    def _totals(self, model: Model[Any]) -> list[list[float]]:
        """VaR and ES on the last date, and on the one before if the run has it."""
        rows = self.forecasts.loc[self.forecasts["model"] == model.spec.name, ["var", "es"]]
        return list(rows.to_numpy()[:-3:-1].tolist())

    @cached_property
    def _attributions(self) -> dict[str, Attribution]:
        return {
            m.spec.name: Attribution(m, self._held_by(m), *self._totals(m)[0]) for m in self.models
        }

    @cached_property
    def risk(self) -> pd.DataFrame:
        """VaR and ES by model and sub-book, with the change since the date before."""
        books = list(dict.fromkeys(line.book or "" for line in self.held.positions))
        books = books if any(books) else []
        sizes = np.abs(self.held.exposures[0])
        gross = [sizes.sum(), *(_members(self.held, books) @ sizes)]
        tables = []
        for model in self.models:
            risk = np.full((2, 2, len(books) + 1), np.nan)
            for back, totals in enumerate(self._totals(model)):
                risk[back] = np.column_stack([totals, self._sub_books(model, books, back)])
            (var, es), (var_change, es_change) = risk[0], risk[0] - risk[1]
            columns = {"var": var, "es": es, "var_change": var_change, "es_change": es_change}
            names = ["", *(book or UNASSIGNED for book in books)]
            tables.append(
                pd.DataFrame({"model": model.spec.name, "book": names, "gross": gross, **columns})
            )
        table = pd.concat(tables, ignore_index=True)
        exposure = table["gross"].where(table["gross"] > 0)
        table = table.assign(var_share=table["var"] / exposure, es_share=table["es"] / exposure)
        return table.assign(
            nav=self.nav, var_nav=table["var"] / self.nav, es_nav=table["es"] / self.nav
        )

    def _sub_books(self, model: Model[Any], books: list[str], back: int) -> FloatArray:
        """2 x sub-books: VaR and ES, some dates before the last."""
        held, task = model.book.hold(self.held.rows - back), model.task
        members = _members(held, books)
        if books and isinstance(model, Historical) and held.structure.costly and len(held.factors):
            # Its scenarios are the same whatever is held, so each line is revalued once.
            found = None if back else self._attributions[model.spec.name].breakdown
            found = found or model.breakdown(held)
            losses = found.read(members @ found.losses)
            return np.array([losses.var(task.var_level), losses.es(task.es_level)])
        return risk_of_parts(model, int(held.rows[0]), members)

    @property
    def levels(self) -> pd.DataFrame:
        return self._at_levels[0]

    @property
    def level_findings(self) -> dict[str, list[Finding]]:
        """By model: its warnings at the levels of risk_config.levels."""
        return self._at_levels[1]

    @cached_property
    def _at_levels(self) -> tuple[pd.DataFrame, dict[str, list[Finding]]]:
        row, rows, findings = int(self.held.rows[0]), [], dict[str, list[Finding]]()
        for model in self.models:
            for level in dict.fromkeys(self.params.risk_config.levels):
                own = variants.remade(model, self.book, row, var_level=level, es_level=level)
                # A simulation's paths depend on its levels, and one level gets one answer.
                same = np.equal(level, [model.task.var_level, model.task.es_level])
                risk = np.where(same, self._totals(model)[0], variants.risk_on(own, row))
                rows.append((model.spec.name, level, *risk))
                findings.setdefault(model.spec.name, []).extend(
                    replace(one, code=OTHER_LEVEL) for one in own.findings if not one.is_note
                )
        return pd.DataFrame(rows, columns=["model", "level", "var", "es"]), findings

    @cached_property
    def groups(self) -> pd.DataFrame:
        return groups_table(self._attributions)

    @cached_property
    def change(self) -> Change:
        totals = {model.spec.name: self._totals(model)[1:] for model in self.models}
        previous = {name: (both[0][0], both[0][1]) for name, both in totals.items() if both}
        return Change(self.book, self._attributions, previous, self.ends)

    @cached_property
    def relative(self) -> pd.DataFrame:
        names = {name_key(name): name for name in self.book.market.named("price")}
        weights = {names[name_key(ticker)]: weight for ticker, weight in self.benchmark.items()}
        return relative_table(self.book, self._attributions, weights, self.nav)

    @cached_property
    def limits(self) -> pd.DataFrame:
        return check_limits(self.params.limits, self.risk, self.nav, self._measure)

    def _measure(self, limit: Limit) -> float:
        held, book = self.held, name_key(limit.book or "")
        inside = np.array([book in ("", name_key(line.book or "")) for line in held.positions])
        if limit.measure == "gross":
            return float(np.abs(held.exposures[0]) @ inside)
        if limit.measure == "stress":
            named = limit.scenario or ""
            alike = [name for name in self.stress["scenario"] if name_key(name) == name_key(named)]
            pnl = self._stress_tests.by_position.get(
                alike[0] if alike and named not in alike else named
            )
            return math.nan if pnl is None else 0.0 - float(pnl[inside].sum())
        if limit.measure == "dv01":
            return (
                abs(float(held.by_position(lambda batch: batch.slope("rate"))[0] @ inside)) * 1e-4
            )
        return abs(float(self.greeks[limit.measure].to_numpy() @ inside))

    @cached_property
    def attribution(self) -> pd.DataFrame:
        lines = self.held.positions
        tables = (
            pd.DataFrame(
                {
                    "model": name,
                    "ticker": [line.ticker or "" for line in lines],
                    "type": [line.type for line in lines],
                    "book": [line.book or "" for line in lines],
                    "value": self.held.values[0],
                    "component_var": one.components[0],
                    "component_es": one.components[1],
                    "incremental_var": one.incremental_var,
                    "standalone_var": one.standalone_var,
                    "position": [line.label for line in lines],
                }
            )
            for name, one in self._attributions.items()
        )
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def diversification(self) -> pd.DataFrame:
        rows = [(name, a.standalone_var.sum(), a.var) for name, a in self._attributions.items()]
        table = pd.DataFrame(rows, columns=["model", "standalone_var", "var"])
        benefit, apart = table["standalone_var"] - table["var"], table["standalone_var"]
        return table.assign(benefit=benefit, share=benefit / apart.where(apart > 0))

    @cached_property
    def worst_scenarios(self) -> pd.DataFrame:
        """Of each model that replays history, or else of a plain replay of the longest window."""
        found = {name: one.breakdown for name, one in self._attributions.items()}
        dated = {name: b for name, b in found.items() if b and b.end_rows is not None}
        book, task = self.book, self.models[0].task
        window = max(model.spec.window for model in self.models)
        if not dated and window > task.horizon and len(self.held.factors):
            replay = Historical(HistoricalSpec(window=window), book, task)
            dated = {"plain replay": replay.breakdown(self._held_by(replay))}
        rows = []
        for name, one in dated.items():
            totals = one.losses.sum(axis=0)
            for place in np.argsort(-totals, kind="stable")[:WORST_SCENARIOS]:
                day = book.dates[np.asarray(one.end_rows)[place]].item()
                line = self.held.positions[int(one.losses[:, place].argmax())]
                rows.append((name, day, totals[place], line.label))
        return pd.DataFrame(rows, columns=["model", "date", "loss", "position"])

    @cached_property
    def _stress_tests(self) -> StressTests:
        return StressTests(self.book, self.held, self.models[0].spec.window)

    @cached_property
    def stress(self) -> pd.DataFrame:
        tests = self._stress_tests
        stressed = tests.stressed_risk(self.models[0].task, self.params.stresses_volatility)
        table = pd.DataFrame([*tests.results(self.params.stress), *stressed])
        return table.assign(pnl_nav=table["pnl"] / self.nav)

    @cached_property
    def stress_contributors(self) -> pd.DataFrame:
        """The positions that gain or lose most in each scenario."""
        rows, lines = [], self.held.positions
        for name in self.stress.loc[self.stress["pnl"].notna(), "scenario"]:
            pnl = self._stress_tests.by_position.get(name, np.zeros(0))
            # Rounded, so that equal positions keep their order on any machine.
            sizes = np.abs(pnl).astype(np.float32)
            for place in np.argsort(-sizes, kind="stable")[:LARGEST_CONTRIBUTORS]:
                if pnl[place]:
                    rows.append((name, lines[place].label, lines[place].book or "", pnl[place]))
        return pd.DataFrame(rows, columns=["scenario", "position", "book", "pnl"])

    @property
    def crises_not_covered(self) -> list[str]:
        return [name for name, span in CRISES.items() if not self._stress_tests.covers(*span)]

    @cached_property
    def greeks(self) -> pd.DataFrame:
        return greeks_table(self.held)

    @cached_property
    def positions(self) -> pd.DataFrame:
        return positions_table(self.held)

    @cached_property
    def sensitivities(self) -> pd.DataFrame:
        return sensitivities_table(self.held)

    @cached_property
    def simulation_errors(self) -> pd.DataFrame:
        """The standard errors of the Monte Carlo models."""
        simulated = [model for model in self.models if model.spec.simulated]
        rows = [
            (m.spec.name, *self._totals(m)[0], *m.standard_errors(self._held_by(m)))
            for m in simulated
        ]
        table = pd.DataFrame(rows, columns=["model", "var", "es", "var_error", "es_error"])
        size = table["var"].abs().where(table["var"] != 0)
        return table.assign(share=table["var_error"] / size)

    def loss_histogram(self, model: Model[Any]) -> tuple[FloatArray, FloatArray, float, float]:
        """The edges of some bins of loss, the probability of each bin, and VaR and ES."""
        (var, es), losses = self._totals(model)[0], model.predict(self._held_by(model))
        edges = np.linspace(-1, 1, 61) * 1.6 * (max(abs(var), abs(es)) or 1.0)
        return edges, np.diff([losses.cdf(edge[None])[0] for edge in edges]), var, es

    @property
    def findings(self) -> list[Finding]:
        errors, asked = self.simulation_errors, {stress.name for stress in self.params.stress}
        rough = errors.loc[errors["share"] > TOLERABLE_ERROR, ["model", "share"]].to_numpy()
        blank = self.stress[self.stress["pnl"].isna() & self.stress["scenario"].isin(asked)]
        return [
            *untested(self.limits),
            *self._stress_tests.short_histories(self.params.stress),
            *(
                warning(
                    "simulation-error",
                    f"Model {m}: VaR has a simulation error of {s:.1%}. Raise n_paths.",
                )
                for m, s in rough
            ),
            *(
                warning("stress-no-result", f"Stress test {s} has no result. {n}")
                for s, n in blank[["scenario", "note"]].values
            ),
        ]


def _members(held: Holdings, books: list[str]) -> FloatArray:
    """Sub-books x lines."""
    flags = [[(line.book or "") == book for line in held.positions] for book in books]
    return np.array(flags, dtype=float).reshape(len(books), len(held.positions))
