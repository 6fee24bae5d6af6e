"""One verdict from the tests of coverage, independence and ES."""

import math
from typing import NamedTuple

from varengine.text import plural
from varengine.validation.sample import Sample

MIN_HORIZONS = 10


class Verdict(NamedTuple):
    verdict: str
    reason: str
    p_value: float
    """The smallest of the tests' p-values times their number: Bonferroni's correction."""


def judge(
    sample: Sample, coverage_p: float, independence_p: float, es_p: float, significance: float
) -> Verdict:
    """A test that could not be made is NaN, and takes no share of the significance."""
    if not len(sample):
        return Verdict("too little data", "No forecast has a known P&L yet", math.nan)
    made = [p for p in (coverage_p, independence_p, es_p) if not math.isnan(p)]
    bound, p_value = significance / len(made), min(1.0, min(made) * len(made))
    expected = len(sample) * sample.tail
    shown = f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}"
    verb = "was" if shown == "1" else "were"
    count = f"{plural(sample.exceptions, 'exception')} where {shown} {verb} expected"
    if min(made) < bound:
        faults = [
            *["they come in clusters"] * (independence_p < bound),
            *["the losses in the tail exceed what ES allows"] * (es_p < bound),
        ]
        if coverage_p < bound and sample.exceptions < expected:
            count += ", so VaR is too high"
        link = ", and " if coverage_p < bound else ", which chance explains, but "
        return Verdict("fail", count + link * bool(faults) + ", and ".join(faults), p_value)
    needed = max(math.ceil(1 / sample.tail - 1e-9), MIN_HORIZONS * sample.overlap)
    if len(sample) < needed:
        reason = f"{count}; a verdict needs {needed:,} dates, and there are {len(sample):,}"
        return Verdict("too little data", reason, math.nan)
    return Verdict("pass", f"{count}, and no test rejects the model", p_value)
