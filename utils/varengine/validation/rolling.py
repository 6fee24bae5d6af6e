"""Statistics over trailing windows. Only full windows count."""

import math

import numpy as np
import pandas as pd

from varengine.base.arrays import BoolArray, IntArray
from varengine.validation.sample import Sample
from varengine.validation.statistics import basel, coverage


def rolling_counts(hits: BoolArray, window: int) -> IntArray:
    totals = np.append(0, np.cumsum(hits))
    return np.asarray(totals[window:] - totals[:-window])


def is_basel_case(sample: Sample) -> bool:
    return sample.one_day and sample.tail == 0.01 and len(sample) >= basel.BASEL_DAYS


def rolling_table(sample: Sample, window: int) -> pd.DataFrame:
    """A row for each full window, dated by its last day. TUFF is blank without an exception."""
    counts = rolling_counts(sample.hits, window)
    starts, days = np.arange(len(counts)), np.flatnonzero(sample.hits)
    waits = np.append(days, len(sample))[days.searchsorted(starts)] - starts + 1
    zones = basel.zone_bounds(window, sample.tail, sample.overlap).zones(counts)
    multipliers = np.full(len(sample), np.nan)
    basel_zones = np.full(len(sample), None)
    if is_basel_case(sample):
        in_a_year = rolling_counts(sample.hits, basel.BASEL_DAYS)
        multipliers[basel.BASEL_DAYS - 1 :] = basel.multiplier(in_a_year)
        bounds = basel.zone_bounds(basel.BASEL_DAYS, sample.tail)
        basel_zones[basel.BASEL_DAYS - 1 :] = np.array(basel.ZONES)[bounds.zones(in_a_year)]
    return pd.DataFrame(
        {
            "date": sample.dates[window - 1 :],
            "exceptions": counts,
            "zone": np.array(basel.ZONES)[zones],
            "multiplier": multipliers[window - 1 :],
            "binomial_z": coverage.binomial_z(counts, window, sample.tail),
            "pof_lr": coverage.kupiec_pof(counts, window, sample.tail),
            "tuff_lr": np.where(counts > 0, coverage.kupiec_tuff(waits, sample.tail), np.nan),
            "basel_zone": basel_zones[window - 1 :],
        }
    )


def rolling_shares(rolling: pd.DataFrame) -> dict[str, float]:
    """The share of windows in each zone, and of those in which each test rejects."""

    def share(flags: "pd.Series[bool]") -> float:
        return float(flags.mean()) if len(flags) else math.nan

    shares = {f"{zone}_share": share(rolling["zone"] == zone) for zone in basel.ZONES}
    for test, column, critical in (
        ("binomial", "binomial_z", coverage.BINOMIAL_CRITICAL),
        ("pof", "pof_lr", coverage.KUPIEC_CRITICAL),
        ("tuff", "tuff_lr", coverage.KUPIEC_CRITICAL),
    ):
        for level, bound in critical.items():
            shares[f"{test}_reject_{level * 100:.0f}"] = share(rolling[column].dropna() > bound)
    return shares
