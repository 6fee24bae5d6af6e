"""Brings vendors' conventions to ours: trading days only, and closes in today's shares."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from varengine.base.arrays import BoolArray
from varengine.base.findings import Finding, warning
from varengine.base.text import listing
from varengine.market.calendars.holidays import weekday
from varengine.market.series import Series

_FEWEST_WEEKEND_DAYS = 4
"""Two whole weekends. Fewer rows are strays, and no habit of the vendor."""


def without_filled_weekends(
    series: Mapping[str, Series],
) -> tuple[dict[str, Series], list[Finding]]:
    """Blank weekends that repeat Friday's price, and warn: they would pass for calm days."""
    filled = {}
    for name, one in series.items():
        weekend = weekday(one.dates) >= 5
        if weekend.sum() >= _FEWEST_WEEKEND_DAYS and _is_filled(one, weekend):
            filled[name] = replace(one, values=np.where(weekend, np.nan, one.values))
    if not filled:
        return dict(series), []
    text = (
        f"{next(iter(filled.values())).source}: the weekend prices of {listing(list(filled), 3)} "
        "repeat Friday's, and are left out. Holidays that were filled in the same way still count "
        "as days with no move."
    )
    return {**series, **filled}, [warning("filled-weekends", text)]


def _is_filled(series: Series, weekend: BoolArray) -> bool:
    known = ~np.isnan(series.values)
    moved, weekend = np.diff(series.values[known]) != 0, weekend[known][1:]
    if weekend.sum() < _FEWEST_WEEKEND_DAYS or not moved[~weekend].any():
        return False
    # A market that does trade at weekends moves on far more than a twentieth as many of them.
    return bool(moved[weekend].mean() < 0.05 * moved[~weekend].mean())


def in_todays_shares(series: Series) -> Series:
    """Restate a series for its splits, which show as steps of the close against the price."""
    if series.closes is None:
        return _adjusted_for_listed_splits(series) if series.splits else series
    rows = np.flatnonzero((series.closes > 0) & (series.values > 0))
    ratios = series.closes[rows] / series.values[rows]
    steps = ratios[:-1] / ratios[1:]
    closes, splits = series.closes, dict(series.splits)
    # A step of under 4% is taken for a dividend. A split must explain its step to within 2%.
    for index in np.flatnonzero((np.abs(steps - 1) > 0.04) & (steps > 0) & np.isfinite(steps)):
        row, step = rows[index + 1], float(steps[index])
        day = series.dates[row].item()
        split = splits.get(day) or _usual_split(step)
        if split and abs(step / split - 1) < 0.02:
            closes, splits[day] = np.append(closes[:row] / split, closes[row:]), split
    return series if closes is series.closes else replace(series, closes=closes, splits=splits)


def _usual_split(step: float) -> float | None:
    """A small ratio has to fit closely, since a large dividend makes a step too."""
    size = max(step, 1 / step)
    small = next((ratio for ratio in (5 / 4, 4 / 3) if abs(size / ratio - 1) < 0.002), None)
    ratio = round(2 * size) / 2 if size > 1.4 else small
    return ratio and (ratio if step > 1 else 1 / ratio)


def _adjusted_for_listed_splits(series: Series) -> Series:
    """For a source with one price. Only a split too large to be a day's move can be told."""
    values, known = series.values, np.flatnonzero(series.values > 0)
    for day, split in series.splits.items():
        index = int(series.dates[known].searchsorted(np.datetime64(day)))
        if 0 < index < len(known) and max(split, 1 / split) >= 1.25:
            row = known[index]
            move = np.log(series.values[known[index - 1]] / series.values[row])
            if abs(move - np.log(split)) < abs(move):
                values = np.append(values[:row] / split, values[row:])
    return series if values is series.values else replace(series, values=values)
