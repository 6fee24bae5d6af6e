"""Holidays by rule, in NumPy: pandas' rules would take longer than a whole forecast."""

import numpy as np

from varengine.base.arrays import DateArray, IntArray

NEW_YORK_SURPRISES = (
    *("1972-12-28", "1973-01-25", "1977-07-14", "1985-09-27", "1994-04-27", "2001-09-11"),
    *("2001-09-12", "2001-09-13", "2001-09-14", "2004-06-11", "2007-01-02", "2012-10-29"),
    *("2012-10-30", "2018-12-05", "2025-01-09"),
)


def weekday(dates: DateArray) -> IntArray:
    """Return each date's day of the week, from 0 for Monday. Day 0 of NumPy was a Thursday."""
    return (dates.view(np.int64) + 3) % 7


def years_of(dates: DateArray) -> IntArray:
    """From the first date's year to the one after the last."""
    first, last = dates[[0, -1]].astype("datetime64[Y]").astype(int) + 1970
    return np.arange(first, last + 2)


def on(years: IntArray, month: int, day: int) -> DateArray:
    months = (12 * (years - 1970) + month - 1).astype("datetime64[M]")
    return np.asarray(months.astype("datetime64[D]") + (day - 1))


def _first(name: str, years: IntArray, month: int, day: int) -> DateArray:
    """The first Monday, say, on or after a day."""
    return np.busday_offset(on(years, month, day), 0, roll="forward", weekmask=name)


def _off_sunday(days: DateArray) -> DateArray:
    return np.where(weekday(days) == 6, days + 1, days)


def _off_weekend(days: DateArray) -> DateArray:
    return np.where(weekday(days) == 5, days - 1, _off_sunday(days))


def _rules(years: IntArray) -> dict[str, DateArray]:
    from dateutil.easter import easter as easter_of

    easter = np.array([easter_of(year) for year in years.tolist()], dtype="datetime64[D]")
    return {
        "King": _first("Mon", years[years >= 1986], 1, 15),
        "Presidents": _first("Mon", years, 2, 15),
        "Good Friday": easter - 2,
        "Easter Monday": easter + 1,
        "Labor": _first("Mon", years, 9, 1),
        "Thanksgiving": _first("Thu", years, 11, 22),
        "Late May": _first("Mon", years, 5, 25),
        "Early May": _first("Mon", years, 5, 1),
        "Late August": _first("Mon", years, 8, 25),
        "New Year": _off_sunday(on(years, 1, 1)),
        "Juneteenth": _off_weekend(on(years, 6, 19)),
        "Independence": _off_weekend(on(years, 7, 4)),
        "Christmas": _off_weekend(on(years, 12, 25)),
        "May Day": on(years, 5, 1),
        **{f"December {day}": on(years, 12, day) for day in (24, 26, 31)},
    }


def new_york_holidays(years: IntArray) -> DateArray:
    """The stock exchange's planned holidays, right from 1971 on."""
    rules = _rules(years)
    always = ("New Year", "Presidents", "Good Friday", "Late May", "Independence", "Labor")
    since = {"King": "1998", "Juneteenth": "2022"}
    return np.concatenate(
        [
            *(rules[name] for name in (*always, "Thanksgiving", "Christmas")),
            *(rules[name][rules[name] >= np.datetime64(year)] for name, year in since.items()),
            _first("Tue", np.array([1972, 1976, 1980]), 11, 2),  # Elections
        ]
    )


def bank_holidays(years: IntArray) -> DateArray:
    """When the US bond market, the Federal Reserve or the ECB publishes nothing."""
    rules = _rules(years)
    del rules["Early May"], rules["Late August"]
    rules["Juneteenth"] = rules["Juneteenth"][rules["Juneteenth"] >= np.datetime64("2021")]
    columbus, veterans = _first("Mon", years, 10, 8), _off_weekend(on(years, 11, 11))
    surprises = np.array(NEW_YORK_SURPRISES, dtype="datetime64[D]")
    return np.concatenate([*rules.values(), columbus, veterans, surprises])


def expected_holidays(dates: DateArray) -> DateArray:
    """The common holidays on which this market was closed the last time that they fell.

    The calendar's own later dates would be exact, but a forecast must not depend on them.
    """
    expected = dates[:0]
    for days in _rules(years_of(dates)).values():
        # 24 December, when it stands in for Christmas, says nothing about Christmas Eve.
        days = days[(days >= dates[0]) & np.is_busday(days) & ~np.isin(days, expected)]
        closed = dates[np.minimum(dates.searchsorted(days), len(dates) - 1)] > days
        expected = np.concatenate([expected, days[1:][closed[:-1]]])
    return expected
