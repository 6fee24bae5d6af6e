"""The habits of CRSP's stock files."""

from datetime import date

import numpy as np

from varengine.base.arrays import DateArray, FloatArray
from varengine.tables.words import vocabulary

PRICES = vocabulary("prc dlyprc mthprc")
FACTORS = vocabulary("cfacpr dlycumfacpr")
RETURNS = vocabulary("retx dlyretx mthretx ret dlyret mthret")
FIELDS = (*FACTORS, *RETURNS, *vocabulary("permno permco shrout bidlo askhi openprc cusip vol"))


def prices(values: FloatArray) -> FloatArray:
    """A minus sign marks the average of bid and ask, and zero a day with neither."""
    return np.where(values == 0, np.nan, np.abs(values))


def splits(
    dates: DateArray, closes: FloatArray, evidence: FloatArray, is_factor: bool
) -> dict[date, float]:
    """Prices are not adjusted. Splits show in the cumulative factor, or against the returns."""
    rows = np.flatnonzero(closes > 0)
    rows = rows[np.argsort(dates[rows], kind="stable")]
    if len(rows) < 2:
        return {}
    before, after = rows[:-1], rows[1:]
    if is_factor:
        factors = np.where(evidence > 0, evidence, np.nan)
        ratios = factors[before] / factors[after]
        found = np.abs(ratios - 1) > 1e-4
    else:
        ratios = (1 + evidence[after]) * closes[before] / closes[after]
        # Across rows that were left out, a return covers only the last step.
        steps = (dates[after] - dates[before]).astype(int)
        adjacent = steps <= max(5, 1.2 * float(np.median(steps)))
        # Dividends and rounding stay within 15%, and a 5-for-4 split is beyond it.
        found = adjacent & (ratios > 0) & (np.abs(ratios - 1) > 0.15)
    return {dates[r].item(): float(x) for r, x in zip(after[found], ratios[found], strict=True)}
