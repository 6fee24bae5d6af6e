"""Each rule's tests on a run's last date, and what there is to say about them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from varengine.base.findings import Finding, critical, warning
from varengine.base.text import listing, name_key
from varengine.book.book import Book
from varengine.config.rules import Frtb, Rule
from varengine.config.settings import amount_of
from varengine.methods.base import Model
from varengine.methods.param_config import ParamConfig
from varengine.rules.history import YEAR, NotTestedError, backtest_rows, require_window
from varengine.rules.horizons import Horizon, given_horizons, horizons_of, horizons_table
from varengine.rules.measures import VAR_LEVEL, Measures
from varengine.rules.shortfall import LEVEL, Cascade, Stressed, liquidity_adjusted

Unit = Literal["share", "number", "count", "money"]
TESTS: dict[str, tuple[str, Unit]] = {
    "absolute_var": ("20-day 99% VaR / NAV", "share"),
    "relative_var": ("20-day 99% VaR / benchmark's", "number"),
    "overshootings": ("Overshootings at 99%", "count"),
    "exceptions_99": ("Exceptions at 99%", "count"),
    "exceptions_975": ("Exceptions at 97.5%", "count"),
    "es": ("97.5% ES with liquidity horizons", "money"),
    "stressed_es": ("Stressed ES", "money"),
}
"""Each test's title, and the unit of its value and limit."""
_FORMATS = {"share": ".2%", "number": ".3f", "count": ".0f", "money": ",.2f"}
_SET_NAV = 'There is no nav. Set it in data_config to an amount, a dated file or "auto".'

Measure = Callable[[], tuple[float, str]]
"""Gives a test's value and its note."""


class RuleResult(NamedTuple):
    """One test of one rule has a value and a limit, in the unit that TESTS gives."""

    rule: str
    test: str
    value: float
    limit: float
    status: str
    note: str

    @property
    def excess(self) -> str:
        value, limit = (format(x, _FORMATS[TESTS[self.test][1]]) for x in (self.value, self.limit))
        return f"{self.rule} {self.test} is {value}, above its limit of {limit}."


@dataclass(frozen=True)
class RuleChecks:
    """The tests of each rule in the config are made on a run's last date, when first asked for."""

    book: Book
    models: Sequence[Model[Any]]
    params: ParamConfig
    nav: float
    """NaN unless the config gives it."""
    benchmark: Mapping[str, float]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each test, with the fields of RuleResult."""
        table = pd.DataFrame(self._results, columns=list(RuleResult._fields))
        return table.astype({"value": float, "limit": float})

    @property
    def breaches(self) -> list[str]:
        """A sentence for each test that is above its limit."""
        return [f"Rule breached: {one.excess}" for one in self._results if one.status == "breach"]

    @property
    def findings(self) -> list[Finding]:
        return list(self._findings())

    def _findings(self) -> Iterator[Finding]:
        untested: dict[str, list[str]] = {}
        for one in self._results:
            if one.status == "warning":
                yield critical("overshootings", f"Rule {one.excess} Report the overshootings.")
            elif one.status == "not tested":
                untested.setdefault(one.note, []).append(f"{one.rule} {one.test}")
        for note, tests in untested.items():
            yield critical("rule-not-tested", f"Not tested: {listing(tests, 10)}. {note}")
        idle = "absolute_var" if self.benchmark else "relative_var"
        why = "the relative test replaces it" if self.benchmark else "there is no benchmark"
        for rule in self.params.rules:
            # A saved config spells out its defaults, so only another value counts as set.
            field = type(rule).model_fields.get(idle)
            if field and getattr(rule, idle) != field.default:
                text = f"Rule {rule.rule}: the limit {idle} is not used, since {why}."
                yield warning("unused-limit", text)
        for own in self._measures.values():
            yield from own.findings

    @property
    def liquidity_horizons(self) -> pd.DataFrame:
        """A row for each risk factor, with its FRTB liquidity horizon in days."""
        return horizons_table(self.book.market, self._horizons)

    def rows_used(self) -> dict[str, range]:
        """The rows whose prices each test's result rests on, beyond the last date's window."""
        rules, used = {rule.rule: rule for rule in self.params.rules}, {}
        for one in (one for one in self._results if not math.isnan(one.value)):
            own = self._of(rules[one.rule])
            if one.test == "stressed_es":
                used[f"{one.rule} {one.test}"] = self._stressed.rows
            elif TESTS[one.test][1] == "count":
                first = backtest_rows(own.row).start - own.spec.window
                used[f"{one.rule} {one.test}"] = range(first, own.row + 1)
        return used

    @cached_property
    def _measures(self) -> dict[str, Measures]:
        return {model.spec.name: Measures(self.book, model) for model in self.models}

    def _of(self, rule: Rule) -> Measures:
        return self._measures[self.params.spec_named(rule.model).name]

    @cached_property
    def _results(self) -> list[RuleResult]:
        rules = self.params.rules
        return [self._judge(rule, *test) for rule in rules for test in self._tests(rule)]

    def _tests(self, rule: Rule) -> Iterator[tuple[str, Measure]]:
        if isinstance(rule, Frtb):
            yield "exceptions_99", partial(self._exceptions, rule, VAR_LEVEL)
            yield "exceptions_975", partial(self._exceptions, rule, LEVEL)
            yield "es", partial(self._es, rule)
            yield "stressed_es", lambda: (self._stressed.es, self._stressed.note)
        else:
            yield "relative_var" if self.benchmark else "absolute_var", partial(self._var, rule)
            yield "overshootings", partial(self._exceptions, rule, VAR_LEVEL)

    def _judge(self, rule: Rule, test: str, measure: Measure) -> RuleResult:
        given, frequency = getattr(rule, test), self.book.market.frequency
        limit = math.nan if given is None else amount_of(given, self.nav)
        try:
            if not frequency.daily:
                raise NotTestedError(
                    f"The rules count days, and the prices are {frequency.name}. Give daily prices."
                )
            value, note = measure()
        except NotTestedError as reason:
            return RuleResult(rule.rule, test, math.nan, limit, "not tested", str(reason))
        if given is None:
            return RuleResult(rule.rule, test, value, limit, "ok", f"No limit applies. {note}")
        if math.isnan(limit):
            note = f"Its limit is {given} of NAV. {_SET_NAV}"
            return RuleResult(rule.rule, test, math.nan, limit, "not tested", note)
        beyond = "warning" if test == "overshootings" else "breach"
        # Rounding must not breach a limit that is met exactly, as by twice the benchmark.
        status = "ok" if value <= limit * (1 + 1e-12) else beyond
        return RuleResult(rule.rule, test, value, limit, status, note)

    def _var(self, rule: Rule) -> tuple[float, str]:
        own = self._of(rule)
        if math.isnan(self.nav):
            raise NotTestedError(_SET_NAV)
        require_window(self.book, own.spec, rule.history)
        base, words = self.nav, "NAV"
        if self.benchmark:
            names = {name_key(name): name for name in self.book.market.named("price")}
            weights = {names[name_key(ticker)]: w for ticker, w in self.benchmark.items()}
            base, words = own.benchmark_var(weights, self.nav), "the benchmark's"
            if base <= 0:
                raise NotTestedError(
                    f"The benchmark's VaR is {base:z,.2f}, so there is no ratio. Check its prices, "
                    "or remove benchmark to take the absolute test."
                )
        note = f"Model {own.spec.name}: VaR is {own.fund_var:,.0f}, and {words} is {base:,.0f}."
        return own.fund_var / base, note + self._fixed_volatility(own)

    def _exceptions(self, rule: Rule, level: float) -> tuple[float, str]:
        own, dates = self._of(rule), self.book.dates
        count = own.exceptions(level)
        note = f"Model {own.spec.name}, from {dates[own.row - YEAR + 1]} to {dates[own.row]}"
        if all(position.date is None for position in self.book.periods[0].positions):
            note += ", as if today's positions had been held"
        return float(count), f"{note}."

    def _es(self, rule: Frtb) -> tuple[float, str]:
        own, horizons = self._of(rule), list(self._cascade.books)
        require_window(self.book, own.spec, rule.history)
        terms = own.shortfalls(self._cascade)
        longer = zip(horizons[1:], terms[1:], strict=True)
        parts = (f"; {es:z,.0f} from {days} days up" for days, es in longer)
        note = f"Model {own.spec.name}: ten-day ES is {terms[0]:z,.0f} for all factors"
        note += f"{''.join(parts)}.{self._fixed_volatility(own)}"
        return float(liquidity_adjusted(terms, horizons)), note

    def _fixed_volatility(self, own: Measures) -> str:
        has_vega = self.book.structure(self.book.period_at(own.row)).has_vega
        fixed = has_vega and not own.model.vol_words
        return " The options' volatilities do not move." if fixed else ""

    @property
    def _frtb(self) -> Frtb | None:
        return next((rule for rule in self.params.rules if isinstance(rule, Frtb)), None)

    @cached_property
    def _horizons(self) -> dict[int, Horizon]:
        if (rule := self._frtb) is None:
            return {}
        own = self._of(rule)
        given = given_horizons(rule.liquidity_horizons, self.book.market, self.params.origin)
        return horizons_of(own.model.book.hold(np.array([own.row])), given)

    @cached_property
    def _cascade(self) -> Cascade:
        own = self._of(self._frtb or Frtb())
        days = {column: horizon.days for column, horizon in self._horizons.items()}
        return Cascade(own.model.book, own.row, days)

    @cached_property
    def _stressed(self) -> Stressed:
        return self._cascade.stressed()
