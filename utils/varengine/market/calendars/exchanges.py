"""The days on which exchanges trade, and which exchange a series of prices follows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, IntArray, runs
from varengine.market.calendars import holidays

NEW_YORK = "XNYS"
FEWEST_HOLIDAYS = 3
"""Fewer say nothing about the exchange."""
LONGEST_CLOSURE = 8
"""Weekdays in a row that can be a holiday: Taipei's Lunar New Year of 2023 took so many."""

_DAYS = np.arange("1970-01-01", "2100-01-01", dtype="datetime64[D]")
_SUFFIXES = {
    suffix: entry.split()[0]
    for entry in (
        *("XNYS US", "XLON L IL UK", "XTKS T JP", "XETR DE", "XFRA F", "XPAR PA", "XAMS AS"),
        *("XBRU BR", "XLIS LS", "XMIL MI", "XMAD MC", "XSWX SW", "XWBO VI", "XDUB IR", "XSTO ST"),
        *("XCSE CO", "XOSL OL", "XHEL HE", "XICE IC", "XWAR WA", "XPRA PR", "XBUD BD", "ASEX AT"),
        *("XIST IS", "XMOS ME", "XTAE TA", "XSAU SR", "XJSE JO", "XTSE TO V NE CN", "XMEX MX"),
        *("BVMF SA", "XBUE BA", "XSGO SN", "XHKG HK", "XSHG SS SZ SH", "XTAI TW TWO", "XSES SI"),
        *("XKRX KS KQ", "XBOM BO NS", "XKLS KL", "XBKK BK", "XIDX JK", "XASX AX", "XNZE NZ"),
    )
    for suffix in entry.split()[1:]
}
_INDICES = {
    **{"^N225": "XTKS", "^FTSE": "XLON", "^GDAXI": "XETR", "^FCHI": "XPAR", "^SSMI": "XSWX"},
    **{"^HSI": "XHKG", "^AXJO": "XASX", "^GSPTSE": "XTSE", "^KS11": "XKRX", "^NSEI": "XBOM"},
}
# Days (month, day) on which each is always shut. A calendar is slow to build, so these come first.
_SIGNS = {
    "XTKS": (101, 102, 103, 503, 504, 505),
    "XLON": (101, 1225, 1226),
    "XETR": (101, 501, 1224, 1225, 1226),
    "XPAR": (101, 501, 1225, 1226),
    "XSWX": (101, 102, 801, 1225, 1226),
    "XSTO": (101, 106, 501, 1224, 1225, 1226),
    "XTSE": (101, 701, 1225, 1226),
    "XASX": (101, 126, 425, 1225, 1226),
    "XHKG": (101, 501, 701, 1001, 1225),
    "XSHG": (101, 501, 1001, 1002, 1003),
    "XKRX": (101, 301, 505, 606, 815, 1003),
    "XTAI": (101, 228, 501, 1010),
    "XBOM": (126, 815, 1002, 1225),
    "BVMF": (101, 421, 907, 1012, 1102),
}
# First and last days of closures that were not in the year's published calendar.
_SURPRISES = {
    "XTKS": ("2020-10-01",),
    "XLON": ("2022-09-19",),
    "XASX": ("2022-09-22",),
    "XNZE": ("2022-09-26",),
    "XTSE": ("2001-09-11 2001-09-12", "2008-12-17"),
    "XSHG": ("2020-01-31",),
    "XIST": ("1999-08-17 1999-08-25", "2023-02-08 2023-02-14"),
    "ASEX": ("2015-06-29 2015-07-31",),
    "XMOS": ("2022-02-28 2022-03-23",),
}


@dataclass(frozen=True, eq=False)
class Exchange:
    """Knows the days on which an exchange trades. Arrays have a flag a day from 1970."""

    code: str
    traded: BoolArray
    planned: BoolArray
    """`traded`, and the days of closures that nobody knew of in advance."""
    first: np.datetime64
    last: np.datetime64
    """Outside these, its holidays are not known."""
    close: float = 0.0
    """The hour, in UTC."""

    @cached_property
    def _sessions(self) -> DateArray:
        return _DAYS[self.planned]

    def covers(self, dates: DateArray) -> BoolArray:
        return (dates >= self.first) & (dates <= self.last)

    def shut(self, dates: DateArray) -> BoolArray:
        """Whether it is known not to have traded."""
        return self.covers(dates) & ~self.traded.take(dates.view(np.int64), mode="clip")

    def inferred_holidays(self, dates: DateArray) -> DateArray:
        """The weekdays beyond its calendar that a series skips, but for long gaps and the end."""
        if not len(dates) or dates[-1] <= self.last:
            return dates[:0]
        days = np.arange(max(self.last + 1, dates[0]), dates[-1] + 1)
        days = days[self.traded.take(days.view(np.int64), mode="clip")]
        stretches = (days[a:b] for a, b in zip(*runs(~np.isin(days, dates)), strict=True))
        return np.concatenate([days[:0], *(s for s in stretches if len(s) <= LONGEST_CLOSURE)])

    def extended(self, dates: DateArray) -> "Exchange":
        """Return the calendar, carried on beyond its end by the dates of a series."""
        if not len(closed := self.inferred_holidays(dates)):
            return self
        return replace(self, traded=self.traded & ~_flags(closed), last=dates[-1])

    def after(self, dates: DateArray, days: int) -> DateArray:
        indices = self._sessions.searchsorted(dates, side="right") + days - 1
        return self._sessions.take(indices, mode="clip")

    def count(self, dates: DateArray, until: DateArray) -> IntArray:
        ends, starts = (self._sessions.searchsorted(d, side="right") for d in (until, dates))
        return ends - starts


def _flags(days: Iterable[object]) -> BoolArray:
    return np.isin(_DAYS.view(np.int64), np.array(days, dtype="datetime64[D]").view(np.int64))


@cache
def exchange(code: str) -> Exchange:
    """Return the calendar of a code, `weekdays` or `all_days`. New York's needs no library."""
    weekdays, last = holidays.weekday(_DAYS) < 5, _DAYS[-1] - 3650
    if code in ("weekdays", "all_days"):
        days = weekdays | (code == "all_days")
        return Exchange(code, days, days, _DAYS[0], last)
    if code != NEW_YORK:
        return _from_library(code)
    planned = weekdays & ~_flags(holidays.new_york_holidays(holidays.years_of(_DAYS)))
    traded = planned & ~_flags(holidays.NEW_YORK_SURPRISES)
    return Exchange(code, traded, planned, np.datetime64("1971-01-01"), last, 21.0)


def _from_library(code: str) -> Exchange:
    import pandas as pd

    rules = _rules(code)
    first = max(filter(None, (rules.bound_min(), pd.Timestamp("1985-01-01"))))
    last = min(filter(None, (rules.bound_max(), pd.Timestamp("2040-12-31"))))
    start, end = np.datetime64(first.date()), np.datetime64(last.date())
    weekdays = np.is_busday(_DAYS, rules.weekmask)
    sessions = weekdays.copy()
    for since, until, weekmask in getattr(rules, "special_weekmasks", None) or ():
        days = _between((since or first).date(), until.date())
        sessions[days] = np.is_busday(_DAYS[days], weekmask)
    regular = rules.regular_holidays.holidays(first, last) if rules.regular_holidays else ()
    sessions &= ~_flags([pd.Timestamp(day).date() for day in (*rules.adhoc_holidays, *regular)])
    traded = np.where(_between(start, end), sessions, weekdays)
    surprises = _flags(_storms(code))
    for span in map(str.split, _SURPRISES.get(code, ())):
        surprises |= _between(span[0], span[-1])
    close = pd.Timestamp.combine(last, rules.close_times[-1][1]).tz_localize(rules.tz)
    hour = (close.tz_convert(None) - last) / pd.Timedelta(hours=1) + 24 * rules.close_offset
    return Exchange(code, traded, traded | (surprises & weekdays), start, end, hour)


def _rules(code: str) -> Any:
    """The library's calendar, unbuilt: it would work out the hours of every session to 2200."""
    from exchange_calendars import calendar_utils, get_calendar

    kind = getattr(calendar_utils, f"{code}ExchangeCalendar", None)
    return object.__new__(kind) if kind else get_calendar(code)


def _between(first: Any, last: Any) -> BoolArray:
    return np.asarray((np.datetime64(first) <= _DAYS) & (np.datetime64(last) >= _DAYS))


def _storms(code: str) -> list[object]:
    from exchange_calendars import exchange_calendar_xhkg, exchange_calendar_xtai

    storms = {
        "XHKG": exchange_calendar_xhkg.HKAdhocClosures,
        "XTAI": exchange_calendar_xtai.typhoons,
    }
    return list(storms.get(code, ()))


def together(codes: Sequence[str]) -> Exchange:
    """Open whenever one of them is."""
    all_ = [exchange(code) for code in codes]
    if len(all_) == 1:
        return all_[0]
    return Exchange(
        " and ".join(codes),
        np.logical_or.reduce([one.traded for one in all_]),
        np.logical_or.reduce([one.planned for one in all_]),
        max(one.first for one in all_),
        min(one.last for one in all_),
    )


def listed_on(ticker: str) -> str | None:
    """Return the code of the exchange that a ticker's suffix names, or None."""
    stem, _, suffix = ticker.upper().rpartition(".")
    return _SUFFIXES.get(suffix) if stem else _INDICES.get(suffix)


class Attendance:
    """How a series' dates agree with exchanges'. Each count is of the days up to each date."""

    def __init__(self, dates: DateArray, memory: int = 1096) -> None:
        self.days = np.arange(dates[0], dates[-1] + 1)
        self.offsets = (dates - dates[0]).astype(int)
        self.starts = np.maximum(self.offsets + 1 - memory, 0)
        self.present = np.zeros(len(self.days), dtype=bool)
        self.present[self.offsets] = True
        self.absent = ~self.present & (holidays.weekday(self.days) < 5)

    def recent(self, flags: BoolArray) -> IntArray:
        sums = np.append(0, np.cumsum(flags))
        return np.asarray(sums[self.offsets + 1] - sums[self.starts])

    def against(self, one: Exchange) -> tuple[IntArray, IntArray, IntArray]:
        """Its holidays that are kept, those that are not, and its sessions that are missed."""
        shut = one.shut(self.days)
        missed = ~shut & ~self.present & one.traded.take(self.days.view(np.int64), mode="clip")
        return (
            self.recent(shut & self.absent),
            self.recent(shut & self.present),
            self.recent(missed),
        )

    def likely(self, rows: BoolArray) -> Iterator[tuple[str, BoolArray]]:
        """The exchanges worth building for some of `rows`, each with those rows."""
        rows = rows & (self.recent(self.absent) >= FEWEST_HOLIDAYS)
        if not rows.any():
            return
        months = self.days.astype("datetime64[M]")
        names = 100 * (months.astype(int) % 12 + 1) + (self.days - months).astype(int) + 1
        for code, signs in _SIGNS.items():
            marked = np.isin(names, signs)
            kept, broken = self.recent(marked & self.absent), self.recent(marked & self.present)
            if (fitting := rows & (kept >= FEWEST_HOLIDAYS) & (10 * broken <= kept)).any():
                yield code, fitting


def exchange_of(ticker: str, dates: DateArray) -> Exchange | None:
    """Return a ticker's exchange, with the holidays that its dates show beyond the calendar."""
    found = published_calendar(ticker, dates)
    return found.extended(dates) if found else None


def published_calendar(ticker: str, dates: DateArray) -> Exchange | None:
    """Tell a ticker's exchange from its suffix, else from the weekdays that it lacks."""
    if code := listed_on(ticker):
        return exchange(code)
    if not len(dates):
        return None
    seen = Attendance(dates, memory=len(_DAYS))

    def explained(code: str) -> int:
        kept, broken, _ = (int(count[-1]) for count in seen.against(exchange(code)))
        return kept - broken if kept >= max(4 * broken, 1) else 0

    if explained(NEW_YORK) >= FEWEST_HOLIDAYS:
        return exchange(NEW_YORK)
    codes = [NEW_YORK, *(code for code, _ in seen.likely(dates == dates[-1]))]
    best = max(codes, key=explained)
    return exchange(best) if explained(best) else None
