"""One verdict from the tests of coverage, independence and ES."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from varengine.base.text import plural
from varengine.validation.sample import Sample
from varengine.validation.statistics.result import Outcome

MIN_HORIZONS = 10
NOTABLE_P = 0.01
"""Another test below this is mentioned beside a pass."""
_TITLES = {
    "binomial": "the binomial test",
    "pof": "Kupiec's POF",
    "tuff": "Kupiec's TUFF",
    "ind": "Christoffersen's test",
    "cc": "conditional coverage",
    "tbf": "the time between failures",
    "duration": "the duration test",
    "dq": "the dynamic quantile test",
    "es_z1": "Z1",
    "es_z2": "Z2",
    "du_escanciano": "Du and Escanciano's test",
    "du_escanciano_conditional": "Du and Escanciano's conditional test",
    "berkowitz": "Berkowitz's test",
}
_BLIND_TO_OVERLAP = ("binomial", "pof", "tuff", "ind", "cc", "tbf", "duration")


class Verdict(NamedTuple):
    verdict: str
    reason: str
    p_value: float
    """The smallest of the tests' p-values times their number: Bonferroni's correction."""


def judge(sample: Sample, tests: Mapping[str, Outcome], significance: float) -> Verdict:
    """A test that could not be made is NaN, and takes no share of the significance."""
    if not len(sample):
        return Verdict("too little data", sample.why_empty, math.nan)
    p_values = {
        "coverage": tests["coverage"].p_value,
        "independence": tests["independence"].p_value,
        "ES": tests["es"].p_value,
    }
    coverage_p, independence_p, es_p = p_values.values()
    made = {name: p for name, p in p_values.items() if not math.isnan(p)}
    smallest = min(made.values())
    bound, p_value = significance / len(made), min(1.0, smallest * len(made))
    expected = len(sample) * sample.tail
    shown = f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}"
    verb = "was" if shown == "1" else "were"
    count = f"{plural(sample.exceptions, 'exception')} where {shown} {verb} expected"
    if smallest < bound:
        # Only an impossible ES has a p-value of 0.
        es_fault = "the losses in the tail exceed what ES allows" if es_p else tests["es"].note[:-1]
        p_values = {"they come in clusters": independence_p, es_fault: es_p}
        faults = ", and ".join(fault for fault, p in p_values.items() if p < bound)
        if coverage_p < bound and sample.exceptions < expected:
            count += ", so VaR is too high"
        link = ", and " if coverage_p < bound else ", which chance explains, but "
        return Verdict("fail", count + link + faults if faults else count, p_value)
    needed = max(math.ceil(1 / sample.tail - 1e-9), MIN_HORIZONS * sample.overlap)
    if len(sample) < needed:
        reason = f"{count}; a verdict needs {needed:,} dates, and there are {len(sample):,}"
        return Verdict("too little data", reason, math.nan)
    reason = f"{count}, and no test in the verdict ({', '.join(made)}) rejects the model"
    return Verdict("pass", reason if "ES" in made else f"{reason}; ES is not tested", p_value)


def beside_a_pass(zones: Mapping[int, object], others: Mapping[str, Outcome], overlap: int) -> str:
    """The zone of each number of last dates, and the strongest objection of the other tests."""
    remarks = "; " if all(zone == "green" for zone in zones.values()) else "; but "
    remarks += ", and ".join(f"the last {n:,} dates are in the {z} zone" for n, z in zones.items())
    low = {name: test.p_value for name, test in others.items() if test.p_value < NOTABLE_P}
    if not low:
        return remarks
    name = min(low, key=low.__getitem__)
    p_value = "p < 0.0001" if low[name] < 1e-4 else f"p = {low[name]:.4f}"
    remarks += f"; outside the verdict, {_TITLES[name]} has {p_value}"
    if overlap > 1 and name in _BLIND_TO_OVERLAP:
        remarks += " but ignores overlap"
    return f"{remarks}, one of {len(low)} tests below {NOTABLE_P}" if len(low) > 1 else remarks
