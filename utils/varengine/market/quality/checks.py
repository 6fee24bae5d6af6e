"""Checks market data. Damage on a date in use is an error; elsewhere it is only left out."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, FloatArray, IntArray, runs
from varengine.base.errors import InputError, MarketDataError
from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing, plural
from varengine.market import remedies
from varengine.market.factors import Factor
from varengine.market.history.alignment import Aligned
from varengine.market.quality.gaps import (
    Carried,
    carried_forward,
    days_off,
    usual_end,
    weekdays_lost,
)
from varengine.market.quality.suspects import Suspect
from varengine.market.series import Series, not_positive, require_frequency

UNIT_JUMP = 70.0
"""A move by this factor or more in a day is taken for a change of unit, such as pence."""
LONGEST_HOLIDAY = 5
"""Weekdays on which a market may be shut without an error: a whole week, as at Lunar New Year."""
MOST_LISTED = 20
"""Problems that one error spells out."""


def series_name(factor: Factor, series: Series) -> str:
    """Return what the user holds a series as, or else what its source calls it."""
    return factor.name if factor.traits.traded else series.name


@dataclass
class Checker:
    """Collects the errors and warnings of all series, so that they are reported together."""

    max_gap_days: int
    accept_jumps: tuple[date, ...] = ()
    errors: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    calendar: str | None = None
    window: DateArray = field(default_factory=lambda: np.array([], dtype="datetime64[D]"))
    """The dates that the last forecast looks at. A gap before them is only a note."""
    carried: list[Carried] = field(default_factory=list)
    left_out: list[Suspect] = field(default_factory=list)
    """Bad values on dates that no forecast uses."""

    def clean(self, aligned: Aligned, in_use: BoolArray, until: IntArray) -> FloatArray:
        """The checked values, with NaN in place of damage that lies outside `in_use`.

        From row `until` on nothing depends on a series, so there its last sound value stands.
        """
        values = aligned.values.copy()
        suspect, frequency = _suspects(aligned), aligned.conventions.config.sampling
        for row, (factor, series) in enumerate(aligned.series.items()):
            if suspect[row] or series.faults:
                own = values[row]
                one = _Inspection(self, aligned, factor, own, in_use[row])
                seen = aligned.dates[aligned.observed[row] & in_use[row]]
                require_frequency(seen, series.source, one.name, frequency)
                one.run(aligned.observed[row], row)
                if len(lost := np.flatnonzero(np.isnan(own[until[row] :]))):
                    own[until[row] + lost[0] :] = own[until[row] + lost[0] - 1]
        self.findings += carried_forward(self.carried, self.window)
        return values

    def check_calendar(self, dates: DateArray, source: str, tickers: list[str]) -> None:
        """Weekdays that every ticker lacks: a holiday if they are few, else missing rows."""
        require_frequency(dates, source, listing(tickers, 3))
        after = np.flatnonzero(np.diff(dates.view(np.int64)) > 3)
        after = after[np.busday_count(dates[after] + 1, dates[after + 1]) >= 3]
        missing = np.array(weekdays_lost(dates, after.tolist(), tickers, self.calendar))
        limit = max(self.max_gap_days, LONGEST_HOLIDAY)
        for row, count in zip(after[missing > limit], missing[missing > limit], strict=True):
            self.errors.append(
                f"{source}: there are no prices for {listing(tickers, 3)} on the {count} weekdays "
                f"between {dates[row]} and {dates[row + 1]}. Fill the gap or, if the market was "
                f"closed, set max_gap_days to {count}."
            )
        if len(long := after[missing >= 3]):
            recent = np.isin(dates[long], self.window[:-1]).any()
            make = warning if recent else note
            text = (
                f"{source}: no ticker has a price for three or more weekdays after "
                f"{listing(dates[long].tolist(), 3)}. The move over such a gap counts as one day's."
            )
            self.findings.append(make("missing-days", text))

    def raise_errors(self) -> None:
        if errors := list(dict.fromkeys(self.errors)):
            more = len(errors) - MOST_LISTED
            rest = [f"... and {plural(more, 'more problem')}."] if more > 0 else []
            raise InputError("\n".join(errors[:MOST_LISTED] + rest))


def _suspects(aligned: Aligned) -> BoolArray:
    """A quick screen of all series at once; only those that it flags are looked at one by one."""
    values = aligned.values
    flagged = ~(aligned.observed & (values > 0) & (values < np.inf)).all(axis=1)
    before, after = values[:, :-1], values[:, 1:]
    flagged |= ((after >= UNIT_JUMP * before) | (before >= UNIT_JUMP * after)).any(axis=1)
    return np.asarray(flagged)


@dataclass
class _Inspection:
    """Checks one series, and blanks its damage in `values`."""

    checker: Checker
    aligned: Aligned
    factor: Factor
    values: FloatArray
    in_use: BoolArray

    def __post_init__(self) -> None:
        conventions, traits = self.aligned.conventions, self.factor.traits
        self.series, self.dates = self.aligned.series[self.factor], self.aligned.dates
        self.absolute = conventions.moves_absolutely(self.factor)
        self.frequency, self.noun = conventions.config.sampling, traits.noun
        self.name, self.traded = series_name(self.factor, self.series), traits.traded

    def run(self, observed: BoolArray, column: int) -> None:
        damage = [*self._bad_values(), *self._gaps(observed)]
        for rows, _ in damage:
            self.values[rows] = np.nan
        if not self.absolute:
            damage += self._jumps()
        for rows, message in damage:
            self.values[rows] = np.nan
            if self.in_use[rows].any():
                self.checker.errors.append(f"{self.series.source}: {message}")
            elif observed[rows.start]:
                self.checker.left_out.append(
                    Suspect("damage", column, rows.start, rows.stop - 1, words=message)
                )

    def _bad_values(self) -> Iterator[tuple[slice, str]]:
        for day, message in self.series.faults:
            row = int(np.searchsorted(self.dates, np.datetime64(day)))
            if row < len(self.dates) and self.dates[row] == np.datetime64(day):
                yield slice(row, row + 1), f"{self.name} {message}"
        wrong = np.isinf(self.values) | ((self.values <= 0) & (not self.absolute))
        for start, stop in zip(*runs(wrong), strict=True):
            fault = not_positive(self.noun, self.values[start], self.dates[start])
            if self.factor.kind == "price" and self.values[start] <= 0:
                lost = not (self.values[start:] > 0).any()
                fault += f" {remedies.for_zero(self.name, lost)}"
            yield slice(start, stop), f"{self.name} {fault}"

    def _gaps(self, observed: BoolArray) -> Iterator[tuple[slice, str]]:
        limit = self.checker.max_gap_days
        missing = ~observed & ~np.isnan(self.values)
        if not missing.any():
            return
        starts, stops = runs(missing)
        if self.frequency.daily:
            missing &= ~days_off(self.factor, self.series, self.dates, self.checker.calendar)
        if len(carried := self.dates[missing & self.in_use]):
            found = Carried(self.series.source, self.name, self.noun, carried, self.traded)
            self.checker.carried.append(found)
        lost = np.append(0, np.cumsum(missing))
        long = lost[stops] - lost[starts] > limit
        for start, stop in zip(starts[long], stops[long], strict=True):
            fix = "Fill the gap, raise max_gap_days, or choose dates that avoid it."
            length = plural(lost[stop] - lost[start], self.frequency.period)
            if to_the_end := bool(stop == len(self.dates)):
                fix = f"Bring it up to date, or set dataend to {self.dates[start - 1]}."
            if self.factor.kind == "price":
                fix = remedies.for_gap(self.name, to_the_end, self.absolute) + fix
            yield (
                slice(lost.searchsorted(lost[start] + limit, side="right") - 1, stop),
                f"{self.name} has no {self.noun} from {self.dates[start]} to "
                f"{self.dates[stop - 1]} ({length}), and max_gap_days is {limit}. {fix}",
            )

    def _jumps(self) -> Iterator[tuple[slice, str]]:
        ratios = self.values[1:] / self.values[:-1]
        factors = np.maximum(ratios, 1 / ratios)
        for row in np.flatnonzero(factors >= UNIT_JUMP) + 1:
            move = f"from {self.values[row - 1]:.6g} to {self.values[row]:.6g} on {self.dates[row]}"
            if self.dates[row].item() not in self.checker.accept_jumps:
                yield (
                    slice(row, row + 1),
                    f"{self.name} moves {move}, a factor of {factors[row - 1]:,.0f}. That looks "
                    "like a change of unit, such as pence to pounds. Correct the values or, if the "
                    f'move is real, add "{self.dates[row]}" to accept_jumps.',
                )


def require_fresh(series: dict[str, Series], until: date, today: date, max_age_days: int) -> None:
    """Refuse series whose last value, up to `until`, is too old on `today`.

    A publisher's usual lag and its holidays do not count towards the age.
    """
    stale = []
    for name, one in series.items():
        known = one.dates[~np.isnan(one.values) & (one.dates <= np.datetime64(until))]
        if not len(known):
            continue
        last = known[-1].item()
        if (age := (today - last).days) > max_age_days and (
            today - usual_end(one, last)
        ).days > max_age_days:
            stale.append(f"{name} ({one.source}) is from {last}, {plural(age, 'day')} old")
    if stale:
        raise MarketDataError(
            f"Prices are stale on {today}: the last price of {listing(stale, 5)}, and max_age_days "
            f"is {max_age_days}. Update the prices, or raise max_age_days."
        )
