"""Which of a model's rows are observations, and what is suspect in another system's."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from varengine.base.arrays import BoolArray, DateArray
from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing, percent, plural
from varengine.market.calendars.exchanges import exchange, exchange_of
from varengine.validation.look_ahead import rows_late
from varengine.validation.sample import NO_PNL_YET

# All of these thresholds are judgements.
_PLACEHOLDER = 1000
"""A VaR so many times its usual size, and any P&L, is a code for "missing", such as 9999999."""
_SPIKE = 4
"""A VaR leaps if it is so many times the median of the two weeks around it."""
_LONE_RISE = 1.25
"""A VaR stands alone if it is so many times that of the dates on both sides."""
_SPELL = 3
"""Fewer idle rows in a run than this look like a hole, and not like a closed book."""
_MOST_HOLIDAYS = 0.08
"""The share of dates, about 20 a year, that may be an unknown market's holidays."""
_RECURS = 3
"""An absent date is a holiday if its calendar rule is absent so many times."""
_SELDOM = 0.05
"""The share of dates after which VaR's rise counts as a large one."""
_BY_CHANCE = 1e-3
"""The binomial probability below which so many large rises after a P&L of 0 are no chance."""
_MOST_FILLED = 0.25
"""The largest share of dates on which a missing ES is filled in."""
_MOST_AT_ODDS = 0.1
"""The dates on which the PIT may disagree with VaR, as a share of the exceptions."""


def some_dates(dates: "pd.Series[pd.Timestamp] | DateArray") -> str:
    """Return the count of some dates, with the first three, for a message."""
    days = np.asarray(dates, dtype="datetime64[D]")
    return f"{plural(len(days), 'date')} ({listing(list(days), 3)})"


def idle(rows: pd.DataFrame) -> BoolArray:
    """Nothing at risk and nothing made: such a date could never be an exception."""
    at_risk = rows["es"] > 0 if "es" in rows else np.zeros(len(rows), dtype=bool)
    return np.asarray((rows["var"] == 0) & (rows["pnl"] == 0) & ~at_risk)


def why_empty(rows: pd.DataFrame) -> str:
    """Return the reason to give if none of a model's rows is an observation."""
    if rows["var"].isna().all():
        return "No row has a VaR"
    if idle(rows).any():
        return "Nothing is held or at risk on any date with a known P&L"
    return NO_PNL_YET


def _up_to_last(flags: BoolArray) -> BoolArray:
    return np.logical_or.accumulate(flags[::-1])[::-1]


def _between(flags: BoolArray) -> BoolArray:
    return np.asarray(np.logical_or.accumulate(flags) & _up_to_last(flags))


@dataclass
class Screen:
    """Picks each model's observations from its rows, in date order, and gathers the findings."""

    overlap: int
    var_level: float
    findings: list[Finding] = field(default_factory=list)

    def own(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return a run's observations. It lacks only the P&L that the prices do not give yet."""
        return self._held(rows[rows["pnl"].notna()], "")

    def outside(self, name: str, rows: pd.DataFrame, all_dates: DateArray) -> pd.DataFrame:
        """Return the observations among another system's rows for one model.

        `all_dates` are those on which any model of the table has a VaR and a P&L.
        """
        rows = self._without_placeholders(name, rows)
        var, pnl = rows["var"].notna().to_numpy(), rows["pnl"].notna().to_numpy()
        waiting = int((var & ~_up_to_last(pnl)).sum())
        if not var.any():
            self._warn("no-var", f"{name}: no row has a VaR, so there is nothing to test.")
        if pnl.any() and waiting > self.overlap + 1:
            self._warn(
                "pnl-not-known",
                f"{name}: the last {waiting:,} forecasts have no P&L, which is more than the "
                "horizon explains. They are taken as not yet known, and are not tested.",
            )
        rows = rows[_between(var) & _up_to_last(pnl) & (var | pnl)]
        self._check_dates(name, rows, all_dates)
        rows = self._held(rows, f"{name}: ")
        whole = rows["var"].notna() & rows["pnl"].notna()
        if not whole.all():
            self._warn(
                "missing-rows",
                f"{name}: VaR or P&L is missing on {some_dates(rows['date'][~whole])}. Each "
                f"counts as an exception (MAR32.5), and takes no part in the ES tests or the "
                f"scores.",
            )
        self._check_var(name, rows)
        self._check_zeros(name, rows[whole])
        return self._checked_pit(name, self._filled_es(name, rows, whole), whole)

    def _warn(self, code: str, text: str) -> None:
        self.findings.append(warning(code, text))

    def _held(self, rows: pd.DataFrame, prefix: str) -> pd.DataFrame:
        if (empty := idle(rows)).any():
            text = (
                f"{prefix}{'n' if prefix else 'N'}othing is held or at risk on "
                f"{some_dates(rows['date'][empty])}: VaR and P&L are both 0. Such dates are "
                "not observations."
            )
            self.findings.append(note("nothing-held", text))
        return rows[~empty]

    def _without_placeholders(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        usual = rows["var"][rows["var"] > 0].median()
        absurd = rows["var"] > _PLACEHOLDER * max(usual, rows["pnl"].abs().max())
        if not absurd.any():
            return rows
        self._warn(
            "placeholder-var",
            f"{name}: on {some_dates(rows['date'][absurd])}, VaR is over {_PLACEHOLDER:,} "
            f"times its usual size and any P&L. That is no forecast, so it is read as missing.",
        )
        return rows.assign(var=rows["var"].mask(absurd))

    def _check_dates(self, name: str, rows: pd.DataFrame, all_dates: DateArray) -> None:
        """Rows that were deleted, emptied or zeroed cannot be counted, but they leave holes."""
        empty = pd.Series(idle(rows))
        spell = empty.groupby((empty != empty.shift()).cumsum()).transform("size")
        hole = (empty & (spell < _SPELL)).to_numpy()
        dates = np.asarray(rows["date"], dtype="datetime64[D]")[~hole]
        if len(dates) < 2:
            return
        others = all_dates[(dates[0] < all_dates) & (all_dates < dates[-1])]
        absent = np.union1d(np.setdiff1d(others, dates), _absent_trading_days(dates))
        if len(absent):
            self._warn(
                "absent-dates",
                f"{name}: there is no VaR and no P&L on {some_dates(absent)}, which no known "
                "holiday explains. They are not tested, so the verdict is too kind if they "
                "were bad days. Add those on which the book was open.",
            )

    def _check_var(self, name: str, rows: pd.DataFrame) -> None:
        var, pnl = rows["var"], rows["pnl"]
        around = var.rolling(11, center=True, min_periods=5).median()
        # A model raises VaR after a loss, and keeps it up. This is a rise for the loss alone.
        saved = (var > _SPIKE * around) & (-pnl > around) & (-pnl <= var) & (around > 0)
        beside = np.maximum(var.shift(1), var.shift(-1))
        alone = var > _LONE_RISE * beside
        rescued = alone & (-pnl > beside) & (-pnl <= var)
        # Honest spikes, as from a position held for a day, mostly fall on ordinary days.
        if rescued.sum() >= max(3, alone.sum() / 2):
            saved |= rescued
        if saved.any():
            self._warn(
                "var-leaps",
                f"{name}: VaR leaps on {some_dates(rows['date'][saved])}, just when the loss "
                f"would have exceeded the VaR of the dates around. Check that it was forecast "
                f"beforehand.",
            )
        if late := rows_late(pnl.to_numpy(float), var.to_numpy(float), self.overlap):
            self._warn(
                "look-ahead",
                f"{name}: look-ahead. The P&L seems to be {plural(late, 'row')} late: VaR "
                f"moves with P&L that it should not have seen yet, so the verdict is too kind. "
                f"Shift the P&L up by {plural(late, 'row')}, to the VaR that was a forecast "
                f"for it.",
            )

    def _check_zeros(self, name: str, rows: pd.DataFrame) -> None:
        """A loss that was overwritten with 0 still shows in the VaR that it raised."""
        zero = (rows["pnl"] == 0) & (rows["var"] > 0)
        rise = rows["var"].shift(-1) / rows["var"].where(rows["var"] > 0)
        # The floor keeps the rounding of a flat VaR from passing for a rise.
        leaps = rise > max(rise[~zero].quantile(1 - _SELDOM), 1.001)
        found = int((zero & leaps).sum())
        if self.overlap == 1 and found and bdtrc(found - 1, int(zero.sum()), _SELDOM) < _BY_CHANCE:
            self._warn(
                "zero-pnl",
                f"{name}: the P&L is exactly 0 on {some_dates(rows['date'][zero & leaps])}, "
                f"but VaR then rises as it does after a large move. If the P&L is not known, "
                f"leave it blank: a 0 hides any exception.",
            )

    def _filled_es(self, name: str, rows: pd.DataFrame, whole: "pd.Series[bool]") -> pd.DataFrame:
        """Blanking ES on the worst days must neither hide them nor switch its test off."""
        keys = ["es", "var_at_es_level"]
        if not set(keys) <= set(rows) or rows.loc[whole, keys].isna().all().any():
            return rows
        blank = whole & rows[keys].isna().any(axis=1)
        if not blank.any():
            return rows
        problem = (
            f"{name}: ES, or VaR at its level, is missing on {some_dates(rows['date'][blank])}"
        )
        if blank.sum() > _MOST_FILLED * whole.sum():
            self._warn("es-not-tested", f"{problem}. That is too many, so ES is not tested.")
            return rows
        self._warn("es-filled", f"{problem}. The tests take it at its usual ratio to VaR there.")
        var = rows["var"].where(rows["var"] > 0)
        filled = {key: rows[key].fillna(rows["var"] * (rows[key] / var).median()) for key in keys}
        return rows.assign(**filled, given_es=rows["es"])

    def _checked_pit(self, name: str, rows: pd.DataFrame, whole: "pd.Series[bool]") -> pd.DataFrame:
        if "pit" not in rows or rows["pit"][whole].isna().all():
            return rows
        blank, beyond = whole & rows["pit"].isna(), -rows["pnl"] > rows["var"]
        # A factor of two leaves room for the ways of reading a quantile off few scenarios.
        tail, pit = 1 - self.var_level, rows["pit"]
        at_odds = whole & np.where(beyond, pit > 2 * tail, pit < tail / 2)
        if blank.any():
            problem = f"is missing on {some_dates(rows['date'][blank])}"
        elif at_odds.sum() > _MOST_AT_ODDS * beyond.sum():
            problem = (
                f"disagrees with VaR on {some_dates(rows['date'][at_odds])} about whether the loss "
                f"is in the {percent(tail)} tail"
            )
        else:
            return rows
        self._warn("pit-unused", f"{name}: the PIT {problem}, so no test uses it.")
        return rows.drop(columns="pit")


def _recurring(dates: DateArray) -> BoolArray:
    """Holidays that the exchange does not have, such as banks': they come back in other years."""
    days = pd.DatetimeIndex(dates)
    easter = np.array(
        [(day.replace(month=1, day=1) + pd.offsets.Easter()).day_of_year for day in days]
    )
    # The same date; the same weekday of a month, such as its first Monday; the days from Easter.
    rules = (
        100 * days.month + days.day,
        100 * days.month + 10 * ((days.day - 1) // 7) + days.day_of_week,
        days.day_of_year - easter,
    )
    return np.asarray(
        np.any([pd.Series(r).map(r.value_counts()) >= _RECURS for r in rules], axis=0)
    )


def _absent_trading_days(dates: DateArray) -> DateArray:
    """Of a daily series. Empty where they cannot be told from an unknown market's holidays."""
    days = np.arange(dates[0], dates[-1])
    absent = np.setdiff1d(days[np.is_busday(days)], dates)
    if not len(absent) or np.median(np.busday_count(dates[:-1], dates[1:])) > 1:
        return absent[:0]
    if known := exchange_of("", dates):
        absent = absent[known.covers(absent) & ~known.shut(absent)]
        return np.asarray(absent[~_recurring(absent)])
    # Nearly every market shuts on New Year's Day or at Christmas.
    shut = exchange("XNYS").shut(dates) & np.is_busday(dates)
    worked = {str(day)[5:] for day in dates[shut]} >= {"01-01", "12-25"}
    return absent if worked or len(absent) > max(3, _MOST_HOLIDAYS * len(dates)) else absent[:0]
