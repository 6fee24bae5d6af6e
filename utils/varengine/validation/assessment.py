"""Every test of one model."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from varengine.validation import basel, coverage
from varengine.validation.result import Outcome, chi_square, undefined
from varengine.validation.rolling import is_basel_case, rolling_shares, rolling_table
from varengine.validation.sample import Sample


@dataclass(frozen=True)
class Assessment:
    sample: Sample
    row: dict[str, object]
    """The model's row of the summary."""
    rolling: pd.DataFrame
    bounds: basel.ZoneBounds
    """The zones of one rolling window."""


def _tuff(sample: Sample) -> Outcome:
    if not sample.exceptions:
        return undefined("TUFF needs an exception.")
    return chi_square(float(coverage.kupiec_tuff(int(sample.hits.argmax()) + 1, sample.tail)), 1)


def assess(sample: Sample, window: int, significance: float) -> Assessment:
    count, size, tail, hits = sample.exceptions, len(sample), sample.tail, sample.hits
    rolling = rolling_table(sample, window)
    row: dict[str, object] = {"observations": size, "exceptions": count, "expected": size * tail}
    if size:
        recent = hits[-window:]
        zone = basel.zone_bounds(len(recent), tail, sample.overlap).zones(int(recent.sum()))
        pof, tuff = chi_square(float(coverage.kupiec_pof(count, size, tail)), 1), _tuff(sample)
        year = int(hits[-basel.BASEL_DAYS :].sum())
        row |= {
            "consecutive": int(np.count_nonzero(hits[1:] & hits[:-1])),
            "zone": basel.ZONES[zone],
            "multiplier": float(basel.multiplier(year)) if is_basel_case(sample) else math.nan,
            "binomial_z": float(coverage.binomial_z(count, size, tail)),
            "pof_lr": pof.statistic,
            "pof_p": pof.p_value,
            "tuff_lr": tuff.statistic,
            "tuff_p": tuff.p_value,
            **rolling_shares(rolling),
        }
    return Assessment(sample, row, rolling, basel.zone_bounds(window, tail, sample.overlap))
