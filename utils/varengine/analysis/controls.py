"""Tests a run's inputs before its numbers are believed. docs/controls.md defines each control."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from varengine.analysis.findings.ranking import rounded
from varengine.analysis.risk.coverage import coverage_of
from varengine.analysis.risk.pnl_explain import pnl_explain_table
from varengine.analysis.risk.result_table import ResultColumn, Rows, result_table
from varengine.analysis.risk.review import Review
from varengine.base.findings import Finding, critical, warning
from varengine.base.text import listing, plural
from varengine.book.holdings import Holdings
from varengine.config.controls import Controls, fraction
from varengine.market.quality.frozen import frozen_days

OK, WARNING, FAILED, NOT_TESTED = "ok", "warning", "failed", "not tested"
UNRELIABLE = "Not to be relied on"
DEFAULTS = Controls(
    positions_age_days=4,  # A long weekend.
    coverage="95%",
    nav_gap="10%",
    value_change="10%",
    frozen_days=0,
    unexplained="0.5%",
)
"""Judgements: wide enough for a day's ordinary flows, and far short of a lost part of a file."""
_ROUNDING = 1e-9


class Measurement(NamedTuple):
    """What a control measures: days or a share, or NaN if it cannot be tested."""

    value: float
    words: str
    """What was found, or why nothing could be."""
    advice: str = ""


class ControlResult(NamedTuple):
    """A control's reading against its limit."""

    control: str
    reading: Measurement
    setting: int | str
    """As a config writes it: days, or a share such as "5%"."""
    is_set: bool

    @property
    def limit(self) -> float:
        return fraction(self.setting) if isinstance(self.setting, str) else float(self.setting)

    @property
    def in_days(self) -> bool:
        return self.control.endswith("_days")

    @property
    def status(self) -> str:
        excess = self.reading.value - self.limit
        if isnan(excess):
            return NOT_TESTED
        if (-excess if self.control == "coverage" else excess) <= _ROUNDING:
            return OK
        return FAILED if self.is_set else WARNING

    @property
    def sentence(self) -> str:
        """For a control that does not pass: what was found, the limit, and what to do."""
        words, advice = self.reading[1:]
        if self.status == NOT_TESTED:
            return f"The control {self.control} is set, but not tested: {words}."
        limit = self.setting
        if self.is_set:
            return f"Control failed: {words}, and controls.{self.control} is {limit}. {advice}"
        words = words[0].upper() + words[1:]
        return f"{words}, and controls.{self.control} defaults to {limit}. {advice}"


@dataclass(frozen=True)
class _Gauges:
    """Takes each control's reading on a run's last date."""

    review: Review

    @cached_property
    def dates(self) -> list[date]:
        """Of the holdings up to the last price. An export that is later counts as of that day."""
        day, stated = self.review.day, self.review.position_dates
        return [one for one in stated if one <= day] or ([day] if stated else [])

    @cached_property
    def usual_age(self) -> int:
        """The default age: a long weekend, on top of the usual wait for the next holdings."""
        sampling, waits = self.review.data.sampling, np.diff([d.toordinal() for d in self.dates])
        wait = max(365 // sampling.per_year, int(np.median(waits)) if len(waits) else 1)
        return (DEFAULTS.positions_age_days or 0) + wait - 1

    def _share(self, amount: float, gross: float) -> tuple[float, str]:
        """Return an amount's size as a share of NAV, or else of `gross`, and that in words."""
        nav = self.review.nav
        base, name = (gross, "gross exposure") if isnan(nav) else (nav, "NAV")
        share = abs(amount) / base if base else 0.0
        return share, f"{rounded(abs(amount))} ({share:.1%} of {name})"

    def positions_age_days(self) -> Measurement:
        data, day = self.review.data, self.review.day
        if not self.dates:
            return Measurement(nan, "the positions have no date")
        if not data.position_files and data.controls.positions_age_days is None:
            return Measurement(nan, "the positions are written in the config")
        age = (day - self.dates[-1]).days
        words = f"the positions are of {self.dates[-1]}, {plural(age, 'day')} before the last price"
        return Measurement(age, words, "Check that the latest export has arrived.")

    def coverage(self) -> Measurement:
        covered = coverage_of(self.review.reliance, self.review.left_out)
        least = fraction(self.review.data.controls.coverage or DEFAULTS.coverage or "")
        # With rows of unknown value the share is an upper bound, which can fail but not pass.
        if covered.share is None or (covered.unvalued_rows and covered.share >= least):
            return Measurement(nan, "the value of what is left out is not known")
        most = "at most " if covered.unvalued_rows else ""
        words = (
            f"VaR covers {most}{np.floor(covered.share * 1000 + _ROUNDING) / 10:.1f}% of the book"
        )
        return Measurement(covered.share, words, "Mend or map the rows that are left out.")

    def nav_gap(self) -> Measurement:
        review = self.review
        if review.data.nav in (None, "auto"):
            return Measurement(nan, "there is no nav apart from the positions' own value")
        # A standing list with no cash, beside a round nav, does not claim to be the whole fund.
        whole = self.dates or any(position.type == "cash" for position in review.held.positions)
        if not (whole or isinstance(review.data.nav, str) or review.data.controls.nav_gap):
            return Measurement(nan, "the positions list no cash")
        net = float(review.held.values.sum()) + sum(one.value or 0.0 for one in review.left_out)
        share, size = self._share(net - review.nav, nan)
        side = "below" if net < review.nav else "above"
        words = f"the positions are worth {rounded(net)}, which is {size} {side} nav"
        return Measurement(
            share, words, "Check that they are complete, with cash, and nav is current."
        )

    def value_change(self) -> Measurement:
        review, book = self.review, self.review.book
        rows = np.unique(book.dates.searchsorted(np.array(self.dates, dtype=book.dates.dtype)))
        if len(rows) < 2:
            return Measurement(nan, "there is no previous snapshot")
        if (review.day - self.dates[-1]).days > self.usual_age:
            return Measurement(nan, f"there is no snapshot since {self.dates[-1]}")
        before, now = book.hold(rows[-2:-1]), book.hold(rows[-1:])
        change = float(now.values.sum() - before.values.sum())
        # Weights are of a fixed total, which prices do not move.
        if all(position.weight is None for position in now.positions):
            change -= float(book.realised_pnl(before, int(rows[-1] - rows[-2]))[0])
        if isnan(change):
            return Measurement(nan, "the previous snapshot cannot be valued")
        share, size = self._share(change, float(before.gross[0] or now.gross[0]))
        words = (
            f"the book's value {'fell' if change < 0 else 'rose'} by {size} since "
            f"{book.dates[rows[-2]]}, beyond what prices explain{_gone(before, now)}"
        )
        return Measurement(share, words, "Check both exports: their rows and their marks.")

    def frozen_days(self) -> Measurement:
        held, market = self.review.held, self.review.book.market
        weights, columns = np.zeros(len(market.factors)), market.named("price")
        for position, size in zip(held.positions, np.abs(held.exposures[0]), strict=True):
            if position.priced in columns:
                weights[columns[position.priced]] += size
        what, share = "most of the book's prices repeat", 0.5
        if not weights.any():
            # Yields have few digits, and single ones often repeat.
            weights[held.factors], what, share = 1.0, "all of the book's market data repeats", 1.0
        if not weights.any():
            return Measurement(nan, "the book depends on no prices")
        known = slice(int(held.rows[0]) + 1)
        days = frozen_days(market.values[known], market.observed[known], weights, share)
        words = f"{what} on the last {plural(days, 'date') if days > 1 else 'date'}"
        words = words if days else "there is no sign of a frozen feed"
        return Measurement(days, words, "That makes VaR too low. Check the feed.")

    def unexplained(self) -> Measurement:
        gaps = pnl_explain_table(self.review).dropna(subset="unexplained")
        if gaps.empty:
            return Measurement(nan, "no position has a mark on both of the last two dates")
        by_position = gaps.groupby("position", sort=False)["unexplained"].sum()
        worst = str(by_position.abs().idxmax())
        # Two wrong marks may cancel.
        gap = max(abs(by_position.sum()), abs(by_position[worst]))
        share, size = self._share(gap, float(self.review.held.gross[0]))
        words = f"{size} of the day's P&L by the marks is unexplained, most of all in {worst}"
        return Measurement(share, words, "Check the marks.")


def _gone(before: Holdings, now: Holdings) -> str:
    """Name the largest positions that the newer snapshot lacks."""
    kept = {(p.label, p.book) for p in now.positions}
    largest = (before.positions[i] for i in np.argsort(-np.abs(before.values[0]), kind="stable"))
    gone = [p.label for p in largest if (p.label, p.book) not in kept]
    return f" (gone: {listing(list(dict.fromkeys(gone)), 3)})" if gone else ""


def outcomes(review: Review) -> list[ControlResult]:
    """Test every control, against its setting or else its default."""
    gauges, found = _Gauges(review), []
    defaults = dict(DEFAULTS) | {"positions_age_days": gauges.usual_age}
    for name, given in review.data.controls:
        read: Callable[[], Measurement] = getattr(gauges, name)
        setting = defaults[name] if given is None else given
        found.append(ControlResult(name, read(), setting, given is not None))
    return found


_CONTROLS = {
    "control": ResultColumn("Control"),
    "value": ResultColumn("Now", "auto"),
    "limit": ResultColumn("Limit", "auto"),
    "status": ResultColumn("Status", "status"),
}


@result_table("controls", _CONTROLS, keys=("control",))
def controls_table(review: Review) -> Rows:
    """Each control's value and limit, in days or as a fraction, and whether it passes."""
    found = review.cached(outcomes)
    return [(one.control, float(one.reading.value), one.limit, one.status) for one in found]


def sentences(review: Review, status: str) -> list[str]:
    """Return a sentence for each control that has this status."""
    return [one.sentence for one in review.cached(outcomes) if one.status == status]


def control_findings(review: Review) -> list[Finding]:
    """Mark a run whose controls fail, and warn of defaults that fail and settings not tested."""
    tested = review.cached(outcomes)
    found = [critical("control-warning", text) for text in sentences(review, WARNING)]
    if failed := [one.control for one in tested if one.status == FAILED]:
        text = f"{UNRELIABLE}: this run failed its controls ({listing(failed)})."
        found.insert(0, critical("controls-failed", text))
    untested = (one for one in tested if one.is_set and one.status == NOT_TESTED)
    return found + [warning("control-not-tested", one.sentence) for one in untested]
