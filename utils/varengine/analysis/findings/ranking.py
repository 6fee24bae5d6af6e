"""Sorts what a run has to say: warnings by their effect on the last VaR, and the rest as notes."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from varengine.analysis.stress.scenarios import CRISES
from varengine.base.errors import InputError
from varengine.base.findings import Finding, note, ranked, warning
from varengine.base.text import listing
from varengine.book.book import Book
from varengine.market.quality.suspects import Suspect, find_suspects, without
from varengine.methods.base import Model
from varengine.methods.monte_carlo import REPEATED_POSITIONS
from varengine.methods.param_config import ParamConfig
from varengine.methods.shared.replay import ReplayModel

ACCEPT_ALL = "accept-jumps"
"""The code of the note that gives the line which accepts every move that is warned of."""
UNKNOWN_SHARE = 0.02
"""A warning whose effect is not known ranks as if it moved VaR by this share."""
# How many suspect values a warning describes, and how many a note lists.
_IN_FULL, _IN_A_NOTE = 3, 300
# The days before its window on which a value still sways a volatility filter; a judgement.
_FILTER_MEMORY = 60
_WORDS = {
    "spike": (
        "bad-prints",
        "Possible bad prints",
        "Each is used as it stands: correct it or, if it is real, add its date to accept_jumps.",
    ),
    "jump": (
        "price-jumps",
        "Possible splits or wrong values",
        "Each is used as a real move: use adjusted prices, correct it or, if it is real, add its "
        "date to accept_jumps.",
    ),
    "stale": ("stale-prices", "Stale prices", "They make risk look smaller than it is."),
    "damage": ("bad-values", "Bad values, left out", "A stress test that needs one has no result."),
}


@dataclass(frozen=True)
class RunFindings:
    """A run's findings are gathered and ranked here, when first asked for.

    No forecast is changed.
    """

    book: Book
    models: Sequence[Model[Any]]
    params: ParamConfig
    accepted: Sequence[date]
    damage: Sequence[Suspect]
    raised: Sequence[Finding]
    """The findings of reading the inputs."""
    known_var: Mapping[str, float] | None = None
    """Each model's last VaR, where it has been forecast."""
    rule_rows: Callable[[], Mapping[str, range]] = dict
    """The rows that each test of a rule rests on."""
    watched: Mapping[int, str] = field(default_factory=dict)
    """By column: what else rests on its last window, such as the benchmark."""

    def ranked(
        self,
        further: Iterable[Finding] = (),
        by_model: Mapping[str, Sequence[Finding]] | None = None,
    ) -> tuple[Finding, ...]:
        """Rank all of the run's findings. Those `by_model` name follow that model's own."""
        found = [one for one in self.raised if not self._is_past(one)]
        found += [one for one in self._suspects if not one.is_note]
        for model in self.models:
            found += [*model.findings, *(by_model or {}).get(model.spec.name, ())]
        found += [*further, *(one.as_note() for one in self.raised if self._is_past(one))]
        found += [one for one in self._suspects if one.is_note]
        # VaR may have to be forecast, so it is asked for only where the order depends on it.
        effects = [one.effect for one in found if not one.is_note]
        sized = len(effects) > 1 and any(effects)
        largest = max(map(abs, self._var.values()), default=0.0) if sized else 1.0
        return ranked(found, UNKNOWN_SHARE * largest)

    @property
    def _row(self) -> int:
        return self.models[0].task.rows[-1]

    @cached_property
    def _first_row(self) -> int:
        """The earliest whose value can change the last forecast."""
        reach = max(m.spec.window + _FILTER_MEMORY * m.uses_all_history for m in self.models)
        return max(0, self._row - reach)

    def _is_past(self, finding: Finding) -> bool:
        until = finding.until
        return until is not None and until < self.book.dates[self._first_row].item()

    @cached_property
    def _var(self) -> Mapping[str, float]:
        return self.known_var or self._forecast(self.book, self.models)

    def _forecast(self, book: Book, models: Sequence[Model[Any]]) -> dict[str, float]:
        found = {}
        for model in models:
            try:
                fresh = type(model)(model.spec, book, model.task)
                losses = fresh.predict(fresh.book.hold(np.array([self._row])))
            except InputError:
                continue
            if np.isfinite(var := float(losses.var(model.task.var_level)[0])):
                found[model.spec.name] = var
        return found

    @cached_property
    def _stress_rows(self) -> dict[str, tuple[int, int]]:
        asked = {s.name: (s.start, s.end) for s in self.params.stress if s.start and s.end}
        dates, rows = self.book.dates, {}
        for name, span in (CRISES | asked).items():
            first, last = dates.searchsorted(np.array(span, dtype=dates.dtype), "right") - 1
            if first >= 0 and np.datetime64(span[1]) <= dates[-1] + 4:
                rows[name] = int(first), int(last)
        return rows

    def _stresses(self, one: Suspect) -> list[str]:
        """The stress tests whose result it changes. They go from one close to another."""
        return [
            name
            for name, (first, last) in self._stress_rows.items()
            if (one.kind == "jump" and first < one.row <= last)
            or (one.kind == "damage" and first <= one.last and one.row <= last)
            or (one.kind == "spike" and one.row in (first, last))
            or (one.kind == "stale" and any(one.row < end <= one.last for end in (first, last)))
        ]

    def _rules(self, one: Suspect) -> list[str]:
        used = self.rule_rows().items()
        return [name for name, rows in used if rows.start <= one.last and one.row < rows.stop]

    def _in_use(self, one: Suspect) -> bool:
        return bool(self._in_window(one) or self._stresses(one) or self._rules(one))

    def _in_window(self, one: Suspect) -> bool:
        return self._first_row < one.last and one.row <= self._row

    def _watched(self, one: Suspect) -> str:
        return self.watched.get(one.column, "") if self._in_window(one) else ""

    @cached_property
    def _suspects(self) -> list[Finding]:
        return list(self._suspect_findings())

    def _suspect_findings(self) -> Iterator[Finding]:
        """For each kind, at most one warning, and notes of what it leaves out."""
        found = [*find_suspects(self.book.market, self.accepted), *self.damage]
        if not found:
            return
        deltas = self._deltas()
        found.sort(
            key=lambda s: (not self._in_window(s), -deltas.get(s.column, 0) * (abs(s.excess) or 1))
        )
        end = self._row + self.models[0].task.horizon
        named = set[date]()
        for kind, (code, title, advice) in _WORDS.items():
            listed = self.book.market.splits_listed
            if kind == "jump" and all(one.column in listed for one in found if one.kind == kind):
                title, advice = "Possible wrong values", _WORDS["spike"][2]
            live, idle = list[Suspect](), list[Suspect]()
            for one in (one for one in found if one.kind == kind):
                if self._watched(one) or (one.column in deltas and self._in_use(one)):
                    live.append(one)
                elif one.row <= end:
                    idle.append(one)
            if live:
                shown = self._distinct(live)
                if kind in ("spike", "jump"):
                    named |= {self.book.dates[one.row].item() for one in live}
                effect, sentence = self._effect([one for one in live if one.column in deltas])
                if any(map(self._watched, live)):
                    effect = max(effect, UNKNOWN_SHARE * max(self._var.values(), default=0.0))
                text = "; ".join(map(self._describe, shown[:_IN_FULL]))
                if rest := shown[_IN_FULL:]:
                    text += f"; and {len(rest):,} more, which a note lists"
                    yield note(code, f"{title}, beyond those in the warning: {self._brief(rest)}.")
                yield warning(code, f"{title}: {text}.{sentence} {advice}", effect=effect)
            if idle:
                yield note(
                    code,
                    f"{title}, which the VaR of {self.book.dates[self._row]} does not rest on, but "
                    f"other dates and stressed VaR may: {self._brief(self._distinct(idle))}.",
                )
        if named:
            days = json.dumps([str(day) for day in sorted({*named, *self.accepted})])
            yield note(
                ACCEPT_ALL,
                "If every move in the warnings is real, this line in data_config accepts them all: "
                f'"accept_jumps": {days}',
            )

    def _deltas(self) -> dict[int, float]:
        """By column, for all that the last date's book depends on, exchange rates included."""
        held, deltas = self.book.hold(np.array([self._row])), dict[int, float]()
        for column, delta in zip(held.factors.tolist(), held.deltas[0].tolist(), strict=True):
            for one in (column, int(self.book.market.conversion[column])):
                deltas[one] = deltas.get(one, 0.0) + abs(delta)
        return deltas

    def _distinct(self, suspects: Sequence[Suspect]) -> list[Suspect]:
        """One bad yield moves several tenors of a curve."""
        factors, first = self.book.market.factors, dict[object, Suspect]()
        for one in sorted(suspects, key=lambda one: -abs(one.excess)):
            first.setdefault((factors[one.column].need, one.row), one)
        chosen = set(first.values())
        return [one for one in suspects if one in chosen]

    def _effect(self, suspects: Sequence[Suspect]) -> tuple[float, str]:
        """On the model whose VaR changes most."""
        book, moves = self.book, [one for one in suspects if one.excess and self._in_window(one)]
        if not moves:
            stale = any(one.kind == "stale" and self._in_window(one) for one in suspects)
            return UNKNOWN_SHARE * max(self._var.values(), default=0.0) if stale else 0.0, ""
        # A large book's covariance is slow to build again, and a replay tells the effect as well.
        large = len(book.period_at(self._row).positions) > REPEATED_POSITIONS
        models = [m for m in self.models if not large or isinstance(m, ReplayModel)] or self.models
        mended = Book(book.periods, without(book.market, moves), book.tradedays)
        after = self._forecast(mended, models)
        changes = {name: abs(var - after[name]) for name, var in self._var.items() if name in after}
        if not changes:
            return 0.0, ""
        name = max(changes, key=changes.__getitem__)
        now, then = (rounded(var[name]) for var in (self._var, after))
        outcome = f"would be {then}, not {now}" if then != now else f"would still be {now}"
        return changes[name], (
            f" Without {'it' if len(self._distinct(moves)) == 1 else 'them'}, the VaR of "
            f"{book.dates[self._row]} by {name} {outcome}."
        )

    def _name(self, one: Suspect) -> str:
        factor = self.book.market.factors[one.column]
        return (
            factor.label if factor.kind == "price" else f"the {factor.label} {factor.traits.noun}"
        )

    def _brief(self, suspects: Sequence[Suspect]) -> str:
        dates = self.book.dates
        words = [
            f"{self._name(one)} from {dates[one.row]} to {dates[one.last]}"
            if one.kind == "stale"
            else f"{self._name(one)} on {dates[one.row]}"
            for one in suspects
        ]
        return listing(words, _IN_A_NOTE)

    def _describe(self, one: Suspect) -> str:
        market, name = self.book.market, self._name(one)
        traits, day = market.factors[one.column].traits, market.dates[one.row]
        if one.kind == "damage":
            text = one.words.rstrip(".")
        elif one.kind == "stale":
            text = f"{name} has one unchanged {traits.noun} from {day} to {market.dates[one.last]}"
        else:
            pair = market.values[one.row - 1 : one.row + 1, one.column]
            before, after = (format(value, ".6g" if traits.traded else ".2%") for value in pair)
            text = f"{name} moves from {before} to {after} on {day}"
            if one.ranges >= 2:
                text += f", {one.ranges:,.0f} times its usual move"
            if one.kind == "spike":
                text += f", and that is undone next {market.frequency.unit}"
            if one.words:
                text += f", as it would after a split of {one.words}"
        rules = [] if self._in_window(one) else self._rules(one)
        uses = [f"the rule {listing(rules, 2)}"] if rules else []
        if use := self._watched(one):
            uses.append(use)
        elif tests := self._stresses(one):
            uses.append(f"the stress test {listing(tests, 2)}")
        return f"{text} (in {', and in '.join(uses)})" if uses else text


def rounded(amount: float) -> str:
    """Write an amount of money in whole units, or to three digits if it is small."""
    return f"{amount:,.0f}" if abs(amount) >= 100 else f"{amount:.3g}"
