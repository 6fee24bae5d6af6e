"""The settings that an export and its prices suggest."""

import glob
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from varengine.base.arrays import DateArray
from varengine.market.currency import currency_in_header, currency_of_unit, major_unit, may_mean
from varengine.market.quality.conventions import in_todays_shares
from varengine.market.series import Series, spacing
from varengine.methods.spec import DEFAULT_WINDOW
from varengine.positions.data_config import DataConfig
from varengine.positions.reader.columns import find_columns
from varengine.positions.reader.lexicon import OWN_CURRENCY
from varengine.positions.reader.tables import find_table
from varengine.tables.words import squeeze

_WINDOWS = (DEFAULT_WINDOW, 750, 500, 250)
"""In returns, longest first: the default, then three years, two and one."""
_SPARE_DATES = 50
"""Kept back from the window, so that there is something to backtest."""
_YEAR = 250
_FIRST_RUN_DAYS, _FEWEST_FORECASTS = 3 * 365, 500
"""Enough for the report's chart and a backtest."""
_MANY_CONTRACTS = 200
"""A book of more bonds or options than this starts with one year of forecasts."""
RECENT_RETURNS, _FEWEST_RETURNS = 63, 10
"""A quarter of trading days, and the two weeks below which a volatility is only noise."""


def count(series: Series) -> int:
    return int(np.count_nonzero(~np.isnan(series.values)))


def window_for(prices: Sequence[Series], others: Sequence[Series]) -> int:
    """One that half of the prices fill, and all of `others`, which can have no proxy."""
    counts = sorted(map(count, prices))
    limits = [*counts[len(counts) // 2 :][:1], *map(count, others)]
    if not limits:
        return DEFAULT_WINDOW
    returns = min(limits) - 1
    fitting = (window for window in _WINDOWS if window + _SPARE_DATES <= returns)
    return next(fitting, max(2, min(_YEAR, returns * 9 // 10)))


def short_histories(prices: Mapping[str, Series], window: int) -> list[str]:
    """Those that would stop the run, or leave less than a year to backtest where others do not."""
    counts = {ticker: count(series) for ticker, series in prices.items()}
    usual = sorted(counts.values())[len(counts) // 2] if counts else 0
    enough = max(window + 1, min(window + _YEAR, usual * 9 // 10))
    return [ticker for ticker, days in counts.items() if days < enough]


def recent_start(dates: DateArray, contracts: int = 0) -> date | None:
    """Where to start among the dates that can be forecast, if all would make a first run slow.

    `contracts` counts the positions that are revalued in full.
    """
    if contracts > _MANY_CONTRACTS and len(dates) > _YEAR + 1:
        start: date = dates[-_YEAR - 1].item()
        return start
    recent = int(dates.searchsorted(dates[-1] - _FIRST_RUN_DAYS))
    row = min(recent, len(dates) - _FEWEST_FORECASTS)
    return dates[row].item() if row > 0 else None


def recent_volatility(series: Series) -> float | None:
    """For a year, from the last returns. None if they are too few, or no option could have it."""
    known = series.values > 0
    values = in_todays_shares(series).values[known]
    returns = np.diff(np.log(values[-RECENT_RETURNS - 1 :]))
    if len(returns) < _FEWEST_RETURNS:
        return None
    frequency = spacing(series.dates[known])
    yearly = returns.std(ddof=1) * np.sqrt(252 if frequency.daily else frequency.per_year or 252)
    volatility = round(float(yearly), 4)
    return volatility if 0 < volatility <= 5 else None


def stated_base(file: str, config: DataConfig) -> list[str]:
    """The currencies, as codes or signs, that an export gives its own values in."""
    paths = [file] if Path(file).exists() else sorted(glob.glob(file))  # noqa: PTH207
    if not paths or not Path(paths[-1]).is_file():
        return []
    table = find_table(Path(paths[-1]), config, [])
    headers = table.head[-1]
    names = [squeeze(header) for header in headers]
    rows = [table.row(row) for row in range(min(len(table.row_numbers), 200))]
    values = [i for i, name in enumerate(names) if any(w in name for w in _VALUE_WORDS)]
    if units := {unit for i in values if (unit := currency_in_header(headers[i]))}:
        return sorted(units)
    # Beside a holding's own currency, plain Currency is the fund's or the account's.
    known = _BASE_HEADERS if set(names).isdisjoint(OWN_CURRENCY) else (*_BASE_HEADERS, "currency")
    own = [name for name in names if name in known]
    found = {currency_of_unit(row[names.index(name)]) for name in own for row in rows}
    found |= {currency_of_unit(r[1]) for r in table.head[:-1] if squeeze(r[0]) in _BASE_HEADERS}
    signs = {s for i in values for row in rows for s in "$€£" if row[i].lstrip("-+(")[:1] == s}
    return sorted({code for code in found if code} or signs or _at_par(headers, rows))


def _at_par(headers: list[str], rows: list[list[str]]) -> set[str]:
    """Of cash in several currencies, the one whose value is its amount is that of the values."""
    indices = find_columns(headers, {})
    if not indices.keys() >= {"ticker", "currency", "quantity", "value"}:
        return set()
    cash = [row for row in rows if row[indices["ticker"]] == row[indices["currency"]] != ""]
    same = {r[indices["currency"]] for r in cash if r[indices["quantity"]] == r[indices["value"]]}
    return same if len(same) == 1 < len(cash) and currency_of_unit(min(same)) else set()


_VALUE_WORDS = ("value", "wert", "waarde", "valeur", "valor")
_BASE_HEADERS = ("basecurrency", "fundcurrency", "accountcurrency", "reportingcurrency")


def base_currency(stated: Sequence[str], held: Sequence[str]) -> tuple[str | None, bool]:
    """The currency to report in, and whether it is more than the commonest of `held`."""
    common = [code for code, _ in Counter(major_unit(c)[0] for c in held).most_common()]
    if len(stated) == 1:
        unit = stated[0]
        codes = (major_unit(unit)[0],) if unit.isalpha() else (*common, "USD", "EUR", "GBP")
        if code := next((c for c in codes if unit.isalpha() or may_mean(unit, c)), None):
            return code, True
    return next(iter(common), None), len(common) <= 1
