"""Every test of one model."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from varengine.validation.rolling import is_basel_case, rolling_shares, rolling_table
from varengine.validation.sample import Sample
from varengine.validation.statistics import (
    basel,
    coverage,
    density,
    finite_sample,
    independence,
    shortfall,
    tail_loss,
)
from varengine.validation.statistics.result import Outcome, chi_square, undefined, without_overlap
from varengine.validation.verdict import Verdict, beside_a_pass, judge

_NO_ES = undefined("It needs ES, and VaR at the same level.")


@dataclass(frozen=True)
class Assessment:
    """Tests one model's sample. Each group of tests runs when it is first asked for.

    `window` is the number of dates in a rolling window, and `significance` the chance, such as
    0.05, that the verdict fails a correct model.
    """

    sample: Sample
    window: int
    significance: float

    @cached_property
    def decisive(self) -> dict[str, Outcome]:
        """The tests behind the verdict."""
        sample = self.sample
        if not len(sample):
            blank = undefined(f"{sample.why_empty}.")
            return dict.fromkeys(("coverage", "independence", "es"), blank)
        case = sample.tail, sample.overlap
        return {
            "coverage": finite_sample.coverage(sample.exceptions, len(sample), *case),
            "independence": finite_sample.clustering(sample.hits, *case),
            "es": _es_test(sample.complete, self.significance),
        }

    @cached_property
    def decision(self) -> Verdict:
        """The verdict by its own tests, without running the others."""
        return judge(self.sample, self.decisive, self.significance)

    @cached_property
    def verdict(self) -> Verdict:
        """The decision, with what a reader may see beside a pass and take for its opposite."""
        if self.decision.verdict != "pass":
            return self.decision
        sample = self.sample
        spans = {min(self.window, len(sample)): self.facts["zone"]}
        if self.facts.get("basel_zone", self.facts["zone"]) != self.facts["zone"]:
            spans[basel.BASEL_DAYS] = self.facts["basel_zone"]
        others = {name: test for name, test in self.tests.items() if name not in self.decisive}
        remarks = beside_a_pass(spans, others, sample.overlap)
        return self.decision._replace(reason=self.decision.reason + remarks)

    @cached_property
    def tests(self) -> dict[str, Outcome]:
        sample = self.sample
        if not len(sample):
            return self.decisive | dict.fromkeys(("es_z2", "es_z1"), self.decisive["es"])
        z_tests = _z_tests(sample.complete, self.significance)
        return self.decisive | z_tests | _var_tests(sample) | _pit_tests(sample.complete)

    @cached_property
    def rolling(self) -> pd.DataFrame:
        return rolling_table(self.sample, self.window)

    @cached_property
    def bounds(self) -> basel.ZoneBounds:
        """The zones of one rolling window."""
        return basel.zone_bounds(self.window, self.sample.tail, self.sample.overlap)

    @cached_property
    def facts(self) -> dict[str, object]:
        """Counts, zones and Basel's factors. What does not apply is left out."""
        sample, hits = self.sample, self.sample.hits
        facts: dict[str, object] = {
            "observations": len(sample),
            "exceptions": sample.exceptions,
            "expected": round(len(sample) * sample.tail, 9),
            "consecutive": independence.consecutive(hits),
            **rolling_shares(self.rolling),
        }
        if len(sample):
            recent = hits[-self.window :]
            facts["zone"] = basel.zone(int(recent.sum()), len(recent), sample.tail, sample.overlap)
        if is_basel_case(sample):
            year = int(hits[-basel.BASEL_DAYS :].sum())
            facts["basel_exceptions"] = year
            facts["basel_zone"] = basel.zone(year, basel.BASEL_DAYS, sample.tail, 1)
            facts["multiplier"] = float(basel.multiplier(year))
            facts["plus_factor"] = basel.plus_factor(year)
        return facts | _desk_test(sample)

    def by_year(self) -> pd.DataFrame:
        sample = self.sample
        years = sample.dates.astype("datetime64[Y]").astype(str)
        table = pd.Series(sample.hits).groupby(years).agg(observations="size", exceptions="sum")
        zones = [
            basel.zone(count, size, sample.tail, sample.overlap) for size, count in table.to_numpy()
        ]
        expected = table["observations"] * sample.tail
        return pd.DataFrame(table).assign(expected=expected, zone=zones).reset_index(names="year")

    def exceptions(self) -> pd.DataFrame:
        found = self.sample.on(self.sample.dates[self.sample.hits])
        table = pd.DataFrame({"date": found.dates, "loss": -found.pnl, "var": found.var})
        return table.assign(
            es=math.nan if found.es is None else found.es,
            excess=table["loss"] - table["var"],
            ratio=table["loss"] / table["var"].where(table["var"] > 0),
        )


def _es_test(sample: Sample, significance: float) -> Outcome:
    if sample.es is None or not len(sample):
        return _NO_ES
    var = sample.var_at_es_level
    floors = [] if var is None else [var]
    if sample.es_tail <= sample.tail:
        floors.append(sample.var)
    if floors and (dates := tail_loss.impossible_dates(np.max(floors, axis=0), sample.es)):
        return tail_loss.impossible(dates)
    if var is None:
        return _NO_ES
    case = sample.es_tail, sample.overlap, significance
    return tail_loss.beyond_var(sample.pnl, var, sample.es, sample.pit, *case)


def _z_tests(sample: Sample, significance: float) -> dict[str, Outcome]:
    z1 = z2 = _NO_ES
    if sample.es is not None and sample.var_at_es_level is not None and len(sample):
        case = sample.es_tail, sample.overlap, significance
        z1, z2 = shortfall.acerbi_szekely(sample.pnl, sample.var_at_es_level, sample.es, *case)
    return {"es_z2": z2, "es_z1": z1}


def _var_tests(sample: Sample) -> dict[str, Outcome]:
    count, size, tail, hits = sample.exceptions, len(sample), sample.tail, sample.hits
    tuff = undefined("It needs an exception.")
    if count:
        tuff = chi_square(float(coverage.kupiec_tuff(int(hits.argmax()) + 1, tail)), 1)
    z = float(coverage.binomial_z(count, size, tail))
    # A missing VaR is no regressor, so the dynamic quantile test takes the usual one there.
    known = sample.complete.var
    var = np.nan_to_num(sample.var, nan=float(np.median(known)) if len(known) else 0.0)
    return {
        "binomial": Outcome(z, coverage.exact_binomial_p(count, size, tail)),
        "pof": chi_square(float(coverage.kupiec_pof(count, size, tail)), 1),
        "tuff": tuff,
        "ind": independence.christoffersen(hits),
        "cc": independence.conditional_coverage(hits, tail),
        "tbf": independence.time_between_failures(hits, tail),
        "duration": independence.duration(hits),
        "dq": without_overlap(
            lambda dates: independence.dynamic_quantile(hits[dates], var[dates], tail),
            sample.overlap,
        ),
    }


def _pit_tests(sample: Sample) -> dict[str, Outcome]:
    tests = {
        "du_escanciano": (shortfall.du_escanciano, sample.es_tail),
        "du_escanciano_conditional": (shortfall.du_escanciano_conditional, sample.es_tail),
        "berkowitz": (density.berkowitz_tail, max(sample.tail, sample.es_tail)),
    }
    if sample.pit is None or not len(sample):
        return dict.fromkeys(tests, undefined("It needs the PIT of every date."))
    pit = density.inside_the_unit_interval(sample.pit)

    def run(name: str) -> Outcome:
        test, tail = tests[name]
        return without_overlap(lambda dates: test(pit[dates], tail), sample.overlap)

    return {name: run(name) for name in tests}


def _desk_test(sample: Sample) -> dict[str, object]:
    var = {sample.es_tail: sample.var_at_es_level, sample.tail: sample.var}
    high, low = var.get(0.01), var.get(0.025)
    if high is None or low is None or not sample.one_day or len(sample) < basel.BASEL_DAYS:
        return {}
    at_99, at_97_5 = (
        int(((-sample.pnl > v) | sample.missing)[-basel.BASEL_DAYS :].sum()) for v in (high, low)
    )
    result = "pass" if basel.desk_passes(at_99, at_97_5) else "fail"
    return {"desk_99": at_99, "desk_97_5": at_97_5, "desk_test": result}
