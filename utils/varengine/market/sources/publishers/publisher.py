"""What all publishers share: when to ask, what to keep, and what a failure means."""

import csv
import zipfile
import zlib
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from varengine.base.errors import InputError, MarketDataError, VarEngineError
from varengine.base.findings import Finding, distinct, warning
from varengine.config.market import MarketConfig
from varengine.market.calendars.publication import last_published, publishes_on
from varengine.market.factors import Need
from varengine.market.series import Catalog, Origin, Series
from varengine.market.sources import cache
from varengine.market.sources.base import MarketSource
from varengine.market.sources.cache import Cache, Download, locked_cache
from varengine.market.sources.http import (
    FetchError,
    HttpClient,
    Reply,
    Request,
    without_keys,
)
from varengine.market.sources.offline import is_offline
from varengine.market.sources.publishers.replies import changed_layout

OVERLAP = timedelta(10)
"""How much of the cached past is asked for again, for the sake of revisions."""
LEAD = timedelta(14)
"""Fetched before datastart, so that a holiday there has a value to carry forward."""
LATE_RETRY = timedelta(hours=1)
"""How soon a publisher that was behind its usual lag is asked again."""
_SURELY_KEPT = timedelta(2 * 365)
"""No publisher drops dates as recent as this. FRED, which keeps the least, keeps three years."""
_RESCALED = 20
"""Far beyond a revision, and well short of the 100 between percent and basis points."""
_UNREADABLE = (
    ValueError,
    LookupError,
    TypeError,
    csv.Error,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    AttributeError,
)


class UnknownDatasetError(FetchError):
    """The publisher answered that it has no such data."""


@dataclass
class Publisher(MarketSource):
    """A source on the web. A subclass says what to request, and how to read a reply.

    A dataset is what is fetched and cached as one table: a curve, a ticker or a FRED id.
    """

    title: ClassVar[str]
    """What messages and reports call it."""
    hosts: ClassVar[tuple[str, ...]]
    lag: ClassVar[int] = 0
    """The business days after its date on which a value is usually out. 0 is the same evening."""
    restated: ClassVar[bool] = False
    """Whether new data changes the past, so that a history is always fetched whole."""
    timezone: ClassVar[str] = "America/New_York"
    calendar: ClassVar[str | None] = None
    """The exchange whose holidays it keeps, besides the usual bank holidays."""
    earliest: ClassVar[date] = date(1990, 1, 1)
    """Where a history starts without datastart."""
    percent: ClassVar[bool] = False
    """Whether its numbers are in percent. Its series then hold fractions, and say so."""
    curve_kind: ClassVar[Literal["par", "zero"] | None] = None
    """Of its curves, if it has only one kind."""
    advice: ClassVar[str] = "Check the name with the publisher."
    """What to say after naming a series that it lacks."""

    _client: HttpClient = field(default_factory=HttpClient)
    _settled: dict[object, tuple[Download, list[Finding]]] = field(default_factory=dict)
    """So that the runs of one process and day agree, and meet a failure only once."""
    _refreshed: set[str] = field(default_factory=set)

    def datasets(self, needs: Sequence[Need], config: MarketConfig) -> list[str]:
        """Return the datasets that hold these needs. By default, each name is one."""
        return [need.name for need in needs]

    @abstractmethod
    def requests(self, dataset: str, start: date, end: date) -> list[Request]:
        """Return the requests that cover these dates, oldest first. `end` is today."""

    @abstractmethod
    def parse(self, dataset: str, reply: Reply) -> pd.DataFrame:
        """Return dates x columns of numbers, in any order. `replies` has the tools for it.

        Raise FetchError for a bad reply, and UnknownDatasetError for "there is no such series".
        A part of a history may have no rows, if it lies before or after all the others.
        """

    def series(self, dataset: str, table: pd.DataFrame) -> list[Series]:
        """Return the series of a dataset's table. By default, each column is one."""
        dates = table.index.to_numpy().astype("datetime64[D]")
        return [
            Series(
                name=name,
                source=self.title,
                dates=dates,
                values=table[name].to_numpy() / (100 if self.percent else 1),
                had_percent_signs=self.percent,
                layout="as published",
            )
            for name in table.columns
            if table[name].notna().any()
        ]

    def answer(self, needs: Sequence[Need], config: MarketConfig) -> Catalog:
        self._require_curve_kind(needs, config)
        start = config.datastart - LEAD if config.datastart else self.earliest
        datasets = list(dict.fromkeys(self.datasets(needs, config)))
        series, findings = list[Series](), list[Finding]()
        for done, dataset in enumerate(datasets, 1):
            key = dataset, start, config.dataend, cache.first_unfinished_day(self.timezone)
            if key not in self._settled:
                try:
                    with locked_cache(type(self).__name__.lower()) as store:
                        self._settled[key] = self._get(store, dataset, start, config.dataend)
                except UnknownDatasetError:
                    continue
                self.progress(self.title, done, len(datasets))
            copy, doubts = self._settled[key]
            origin = Origin(self.title, copy.fetched, self.lag, self.calendar)
            # What else the cache happens to hold must not change a result.
            table = copy.table[copy.table.index >= pd.Timestamp(start)]
            series += [replace(one, origin=origin) for one in self.series(dataset, table)]
            findings += doubts
        return Catalog(self.title, tuple(series), distinct(findings), self.advice)

    def _require_curve_kind(self, needs: Sequence[Need], config: MarketConfig) -> None:
        for need in needs:
            if need.kind == "rate" and self.curve_kind:
                key, curve = config.curve_entry(need.name)
                if curve.kind != self.curve_kind:
                    raise InputError(
                        f"{config.origin}: {key}.kind is {curve.kind}, but {self.title} publishes "
                        f"{self.curve_kind} yields. Set it to {self.curve_kind}."
                    )

    def _get(
        self, store: Cache, dataset: str, start: date, end: date | None
    ) -> tuple[Download, list[Finding]]:
        cached = store.load(dataset)
        whole = self.refresh and dataset not in self._refreshed and not is_offline()
        held = cached if cached and cached.start <= start else None
        if held and not whole and self._is_final(held, end):
            return held, self._lateness(dataset, held, end)
        spare = held if held and (self._is_today(held) or self._reaches(held, end)) else None
        try:
            copy = self._update(dataset, start, end, cached, whole, retry=spare is None)
        except FetchError as error:
            if isinstance(error, UnknownDatasetError) and not cached:
                raise
            cause = without_keys(str(error))
        else:
            findings = self._lateness(dataset, copy, end)
            if not cached and not self.restated and (aside := store.set_aside(dataset)):
                text = (
                    f"The cache's copy of {dataset} could not be read, and is now {aside}. Dates "
                    f"that {self.title} no longer gives are lost, unless you restore a backup."
                )
                findings.append(warning("cache-damaged", text))
            if store.store(dataset, copy):
                self._refreshed.add(dataset)
            else:
                text = (
                    f"The data of {self.title} could not be cached, so none of it is kept for "
                    "later runs. Set VARENGINE_CACHE_DIR to a folder that can be written."
                )
                findings.append(warning("not-cached", text, effect=0))
            return copy, findings
        if spare is None:
            raise MarketDataError(self._unavailable(dataset, cause, cached, start))
        # It names no dataset, so that all those of one outage share a warning.
        text = (
            f"{self.title} failed ({cause}), so its data comes from the cache of "
            f"{spare.fetched:%Y-%m-%d}, which ends on {_last(spare.table)}."
        )
        failure = [] if is_offline() else [warning("from-cache", text)]
        return spare, failure + self._lateness(dataset, spare, end)

    def _due(self, end: date | None, before: date | None = None) -> date:
        """The last date up to `end` that was usually out when the day `before` began."""
        yesterday = (before or cache.first_unfinished_day(self.timezone)) - timedelta(1)
        out = last_published(yesterday, self.lag, self.calendar)
        return last_published(end, 0, self.calendar) if end and end < out else out

    def _reaches(self, copy: Download, end: date | None) -> bool:
        return _last(copy.table) >= self._due(end)

    def _is_today(self, copy: Download) -> bool:
        return copy.before == cache.first_unfinished_day(self.timezone)

    def _is_final(self, copy: Download, end: date | None) -> bool:
        """Whether asking again could add nothing to the dates wanted."""
        if self._is_today(copy):
            return self._reaches(copy, end) or cache.now() - copy.fetched < LATE_RETRY
        if end is None:
            return False
        was_out = end <= self._due(None, copy.before)
        return _last(copy.table) >= end or (was_out and self._reaches(copy, end))

    def _lateness(self, dataset: str, copy: Download, end: date | None) -> list[Finding]:
        day = min(end or date.max, cache.first_unfinished_day(self.timezone) - timedelta(1))
        if _last(copy.table) >= (due := last_published(day, self.lag, self.calendar)):
            return []
        text = (
            f"{self.title}: {dataset} ends on {_last(copy.table)}, although {due} is "
            "usually out by now."
        )
        return [warning("publisher-late", text)]

    def _unavailable(self, dataset: str, cause: str, cached: Download | None, start: date) -> str:
        fix = "Run varengine fetch with a network" if is_offline() else "Try again later"
        if cached is None:
            held = "the cache has no copy"
        elif cached.start > start:
            held = f"the cache starts only on {cached.start}"
        else:
            held = f"the cache ends on {_last(cached.table)}"
            fix += f", pass --as-of {_last(cached.table)}"
        return f"{self.title} gave no {dataset} ({cause}), and {held}. {fix}, or use a file."

    def _update(
        self,
        dataset: str,
        start: date,
        end: date | None,
        cached: Download | None,
        whole: bool,
        retry: bool,
    ) -> Download:
        """The cached copy with what is new. Dates that the publisher has dropped are kept."""
        since = min(start, cached.start) if cached else start
        partial = cached and cached.start <= start and not whole and not self.restated
        asked = max(since, _last(cached.table) - OVERLAP) if cached and partial else since
        before = cache.first_unfinished_day(self.timezone)
        table = self._download(dataset, asked, end, retry)
        if cached and _last(table) < _last(cached.table):
            raise FetchError(f"the reply ends on {_last(table)}, sooner than an earlier one did")
        if cached and partial and before - _last(cached.table) < _SURELY_KEPT:
            # No later request would go back to fill a hole.
            self._require_no_hole(_last(cached.table), table.index[0].date())
        if cached and not self.restated:
            _require_same_unit(table, cached.table)
            table = table.combine_first(cached.table)
        return Download(table, None, self.timezone, since, before)

    def _download(self, dataset: str, start: date, end: date | None, retry: bool) -> pd.DataFrame:
        today = cache.today_at(self.timezone)
        parts = []
        for request in self.requests(dataset, min(start, today), today):
            reply = self._client.get(request, retry)
            parts.append((reply, self._table(dataset, reply)))
        self._require_whole(parts, end)
        table = pd.concat([part for _, part in parts if len(part)])
        return table[~table.index.duplicated(keep="last")].sort_index()

    def _require_whole(self, parts: list[tuple[Reply, pd.DataFrame]], end: date | None) -> None:
        """Refuse a history that has lost a piece, although each of its replies reads well."""
        filled = [(reply, part) for reply, part in parts if len(part)]
        if not filled or (parts[0][0].status == 200 and not parts[0][0].body.strip()):
            raise FetchError("the reply is empty")
        (first_reply, first), (last_reply, last) = filled[0], filled[-1]
        for (_, older), (_, newer) in pairwise(filled):
            self._require_no_hole(_last(older), newer.index[0].date())
        # Only just after it begins may a period's file be empty.
        if last_reply is not parts[-1][0] and parts[-1][0].request.span:
            self._require_no_hole(_last(last), self._due(end) + timedelta(1))
        if not last_reply.framed and _last(last) < self._due(None):
            raise FetchError(f"the reply seems cut off, at {_last(last)}")
        if not first_reply.framed and (span := first_reply.request.span):
            self._require_no_hole(span[0] - timedelta(1), first.index[0].date())

    def _table(self, dataset: str, reply: Reply) -> pd.DataFrame:
        """One reply's rows that have a value, in date order."""
        try:
            table = self.parse(dataset, reply).dropna(how="all").astype(float)
            table = table.set_axis(pd.DatetimeIndex(table.index).as_unit("s")).sort_index()
        except VarEngineError as error:
            raise changed_layout(str(error)) from None
        except _UNREADABLE as error:
            raise changed_layout(f"{type(error).__name__}: {error}") from None
        if table.index.has_duplicates:
            raise changed_layout("a date comes twice")
        if len(table) and _last(table) > cache.today_at(self.timezone) + timedelta(1):
            raise changed_layout(f"it has a value for {_last(table)}, which is yet to come")
        return table

    def _require_no_hole(self, last: date, first: date) -> None:
        """Between two parts, a day may be a holiday that we do not know. More is a lost piece."""
        days = np.arange(np.datetime64(last) + 1, np.datetime64(first))
        if len(days) and publishes_on(days, self.calendar).sum() > 1:
            raise FetchError(f"a reply is empty or cut off: {days[0]} to {days[-1]} is missing")


def _require_same_unit(new: pd.DataFrame, old: pd.DataFrame) -> None:
    """Values that share their dates with cached ones may be revised, but not rescaled."""
    now, before = (one.abs().to_numpy() for one in new.align(old, join="inner"))
    both = (now > 0) & (before > 0)
    if (
        both.any()
        and not 1 / _RESCALED < (ratio := np.median(now[both] / before[both])) < _RESCALED
    ):
        raise changed_layout(f"its values are {ratio:.3g} times those that it gave before")


def _last(table: pd.DataFrame) -> date:
    last: date = table.index[-1].date()
    return last
