"""The desk's own P&L, lined up with the forecasts and compared with the engine's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from varengine.base.arrays import DateArray, FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, note, warning
from varengine.base.text import plural
from varengine.validation.observations import some_dates
from varengine.validation.sample import Sample
from varengine.validation.statistics import basel
from varengine.validation.statistics.pnl_attribution import FEWEST_DATES, attribution_test, spearman

_MOST_SHIFT = 10
"""The trading days, either way, by which the desk's dates are tried for a better fit."""
_LONGEST_CLOSURE = np.timedelta64(5, "D")
"""A P&L made later than this after the last forecast is not that forecast's. Easter takes five."""
_UNIT_RATIO = 5
"""One P&L so many times the size of the other is in another unit, or of another book."""
_FEWEST_MARKED, _LEAST_MARKED_SHARE = 10, 0.8
"""Marks stand in for the desk's P&L on so many days, and this share of their span; a judgement.

A day without a P&L counts as an exception, so occasional snapshots would fail any model.
"""


@dataclass(frozen=True, eq=False)
class DeskPnl:
    """The desk's own P&L has an amount of money for each date, negative for a loss."""

    source: str
    dates: DateArray
    """The days on which it was made, in order."""
    pnl: FloatArray
    """NaN where a row is blank."""


def desk_of_marks(
    made: DateArray, pnl: FloatArray, shares: FloatArray, calendar: DateArray
) -> tuple[DeskPnl | None, list[Finding]]:
    """Return the P&L by the snapshots' marks as the desk's, if it has enough days, with a note.

    `shares` are of the gross exposure that has marks on each day, and `calendar` is the book's.
    """
    if not len(made):
        return None, []
    span = int(((made[0] <= calendar) & (calendar <= made[-1])).sum())
    if len(made) < max(_FEWEST_MARKED, _LEAST_MARKED_SHARE * span):
        text = (
            f"The snapshots' marks give a P&L on {plural(len(made), 'day')} of {span:,}. To stand "
            f"in for the desk's P&L they need {_FEWEST_MARKED} days, and "
            f"{_LEAST_MARKED_SHARE:.0%} of those from the first to the last."
        )
        return None, [note("few-marks", text)]
    text = f"The desk's P&L is that of the snapshots' own marks, on {plural(len(made), 'day')}."
    found = note("desk-marks", text)
    if (share := float(shares.mean())) < 0.995:
        text += (
            f" They cover {share:.0%} of gross exposure. The rest counts at the engine's P&L, "
            "which flatters the attribution test."
        )
        found = warning("desk-marks", text)
    return DeskPnl("The snapshots' marks", made, pnl), [found]


@dataclass(frozen=True, eq=False)
class DeskComparison:
    """Lines the desk's P&L up with each model's sample, and tests it against the engine's."""

    desk: DeskPnl
    calendar: DateArray
    """Every date of the forecasts, observed or not."""
    samples: Mapping[str, Sample]
    gapless: bool
    """Whether each of the engine's P&Ls is known to run up to the calendar's next date."""

    @cached_property
    def _aligned(self) -> pd.DataFrame:
        """By forecast date, over the desk's span: the day made, and the desk's P&L or NaN."""
        desk, starts = self.desk, self.calendar
        known = ~np.isnan(desk.pnl)
        days = np.union1d(starts, desk.dates[known & (desk.pnl != 0) & np.is_busday(desk.dates)])
        if self.gapless:
            days = np.union1d(starts, days[days > starts[-1]])
        ends = np.append(days, np.datetime64("NaT", "D"))[days.searchsorted(starts, side="right")]
        if ends[-1] - starts[-1] > _LONGEST_CLOSURE:
            ends[-1] = np.datetime64("NaT", "D")
        # What the desk made while the engine's market was shut is in the engine's next P&L.
        row = np.maximum(starts.searchsorted(desk.dates) - 1, 0)
        inside = known & (starts[row] < desk.dates) & (desk.dates <= ends[row])
        pnl = np.bincount(row[inside], desk.pnl[inside], len(starts))
        pnl = np.where(np.isin(ends, desk.dates[known]), pnl, np.nan)
        spanned = (desk.dates[known][0] <= ends) & (ends <= desk.dates[known][-1])
        return pd.DataFrame({"made": ends[spanned], "desk": pnl[spanned]}, index=starts[spanned])

    @cached_property
    def _engine(self) -> "pd.Series[float]":
        """On each date, the P&L of the first model that has one."""
        each = [pd.Series(one.pnl, one.dates) for one in self.samples.values()]
        return pd.concat(each).groupby(level=0).first()

    @cached_property
    def days(self) -> pd.DataFrame:
        """The observations in the desk's span: date, made, desk and engine."""
        days = self._aligned.join(self._engine.rename("engine"), how="inner")
        if days[["desk", "engine"]].dropna().empty:
            desk, dates = self.desk, self._engine.index
            why = next(iter(self.samples.values())).why_empty
            ours = why[0].lower() + why[1:]
            if len(dates):
                ours = f"the forecasts with a P&L from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
            raise InputError(
                f"{desk.source}: no date lines up. It runs from {desk.dates[0]} to "
                f"{desk.dates[-1]}, and {ours}. Give the desk's daily P&L for those dates, dated "
                "by the day on which it was made: the trading day after the forecast."
            )
        return days.reset_index(names="date")

    @cached_property
    def _pairs(self) -> pd.DataFrame:
        return self.days.dropna().tail(basel.BASEL_DAYS)

    @cached_property
    def test(self) -> pd.DataFrame:
        desk, engine = self._pairs["desk"].to_numpy(), self._pairs["engine"].to_numpy()
        return pd.DataFrame([attribution_test(desk, engine)])

    @cached_property
    def _both(self) -> dict[str, tuple[Sample, Sample]]:
        """Each model on the shared dates, with the engine's P&L and with the desk's."""
        dates, both = np.asarray(self.days["date"], dtype="datetime64[D]"), {}
        for model, sample in self.samples.items():
            ours = sample.on(np.intersect1d(sample.dates, dates))
            pnl = self.days["desk"].to_numpy()[dates.searchsorted(ours.dates)]
            both[model] = ours, replace(ours, pnl=pnl, pit=None)
        return both

    @cached_property
    def counts(self) -> pd.DataFrame:
        """A row for each model, over the last 250 shared dates. The greater count sets the zone."""
        rows = []
        for model, (ours, theirs) in self._both.items():
            size = min(len(ours), basel.BASEL_DAYS)
            engine, desk = (int(one.hits[-basel.BASEL_DAYS :].sum()) for one in (ours, theirs))
            zone = basel.zone(max(engine, desk), size, ours.tail, 1) if size else None
            rows.append((model, size, round(size * ours.tail, 9), engine, desk, zone))
        columns = ["model", "dates", "expected", "exceptions", "desk_exceptions", "zone"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def exceptions(self) -> pd.DataFrame:
        """Every shared date that is an exception on either P&L."""
        tables = []
        for model, (ours, theirs) in self._both.items():
            against = np.where(ours.hits, np.where(theirs.hits, "both", "engine"), "desk")
            table = {
                "model": model,
                "date": ours.dates,
                "made": self._aligned["made"].reindex(ours.dates).to_numpy(),
                "var": ours.var,
                "loss": -ours.pnl,
                "desk_loss": -theirs.pnl,
                "against": against,
            }
            tables.append(pd.DataFrame(table)[ours.hits | theirs.hits])
        return pd.concat(tables, ignore_index=True)

    @property
    def span(self) -> str:
        return " to ".join(f"{day:%Y-%m-%d}" for day in self._pairs["made"].iloc[[0, -1]])

    def findings(self) -> list[Finding]:
        found = [warning("desk-misfit", text) for text in self._misfits()]
        found += [warning("desk-dates", text) for text in self._shortages()]
        return [one.prefixed(f"{self.desk.source}: ") for one in found]

    def _shortages(self) -> Iterator[str]:
        days, count = self.days, len(self._pairs)
        if (missing := days["desk"].isna()).any():
            yield (
                f"there is no P&L on {some_dates(days['made'][missing])}. Each counts as an "
                "exception against the desk's P&L (MAR32.5), and is left out of the attribution "
                "test."
            )
        if count < basel.BASEL_DAYS:
            yield (
                f"the attribution test has {plural(count, 'date')}, and Basel's bounds are for "
                f"{basel.BASEL_DAYS}. "
                + ("Its zone is only a guide." if count >= FEWEST_DATES else "It gives no zone.")
            )
        if later := int((self._engine.index > self._aligned.index[-1]).sum()):
            yield (
                f"it ends on {days['made'].iloc[-1]:%Y-%m-%d}, {plural(later, 'date')} before the "
                "engine's P&L, so the comparison ends there too."
            )
        idle = self._aligned[~self._aligned.index.isin(self._engine.index)]
        if len(made := idle["made"][idle["desk"].abs() > 0]):
            yield f"its P&L on {some_dates(made)} is not compared, since the engine has none."

    def _misfits(self) -> Iterator[str]:
        """What would make the two fit far better. Nothing is changed: the test is of the file."""
        desk, engine = self._pairs["desk"].to_numpy(), self._pairs["engine"].to_numpy()
        if len(desk) < FEWEST_DATES:
            return
        if not np.ptp(desk):
            yield "its P&L is the same on every date, so there is no correlation. Check the column."
            return
        shift, correlation = self._best_shift()
        as_given = spearman(desk, engine)
        if _clearly_better(abs(correlation), as_given, len(desk)):
            way, fix = ("late", "earlier") if shift > 0 else ("early", "later")
            days = plural(abs(shift), "trading day")
            yield (
                f"its dates seem to be {days} {way}. Shifted {days} {fix}, its correlation with "
                f"the engine's P&L is {correlation:.2f}, and not {as_given:.2f}. Date each P&L by "
                "the day on which it was made: the trading day after the forecast."
            )
        elif _clearly_better(spearman(np.diff(desk), engine[1:]), as_given, len(desk)):
            yield "it seems to be a running total. Give each day's own P&L."
            return
        else:
            correlation = as_given
        if _clearly_better(-correlation, 0, len(desk)):
            yield (
                f"its sign seems to be flipped: its correlation with the engine's P&L is "
                f"{correlation:.2f}. If losses are positive, head the column Loss."
            )
        ratio = np.abs(desk).mean() / (np.abs(engine).mean() or np.nan)
        if (times := max(ratio, 1 / ratio)) > _UNIT_RATIO:
            yield (
                f"its P&L is about {float(f'{times:.2g}'):,g} times "
                f"{'larger' if ratio > 1 else 'smaller'} than the engine's. Is it in another unit "
                "or currency, or for another book?"
            )

    def _best_shift(self) -> tuple[int, float]:
        """The rows by which the desk's P&L is most likely late, and its correlation if moved."""
        both = self._aligned.assign(engine=self._engine).loc[self._pairs["date"].iloc[0] :]
        found = {}
        for shift in (*range(-_MOST_SHIFT, 0), *range(1, _MOST_SHIFT + 1)):
            pairs = both.assign(desk=both["desk"].shift(-shift)).dropna()
            if len(pairs) >= FEWEST_DATES / 2:
                found[shift] = spearman(pairs["desk"].to_numpy(), pairs["engine"].to_numpy())
        return max(found.items(), key=lambda item: np.nan_to_num(abs(item[1])), default=(0, 0.0))


def _clearly_better(correlation: float, as_given: float, dates: int) -> bool:
    """Whether a correlation is beyond what the best of some twenty tries reaches by chance.

    That is four standard errors. It must also be 0.4, and beat the one as given by 0.2.
    """
    return bool(correlation > max(0.4, 4 / dates**0.5, abs(as_given) + 0.2))
