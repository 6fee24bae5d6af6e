"""The tables of a backtest, across its models."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from varengine.validation.assessment import Assessment
from varengine.validation.statistics.ranking import rank

SUMMARY_COLUMNS = (
    *("model", "observations", "exceptions", "expected", "consecutive", "zone", "multiplier"),
    *("green_share", "amber_share", "red_share", "binomial_z", "pof_lr", "pof_p", "tuff_lr"),
    *("tuff_p", "ind_lr", "ind_p", "cc_lr", "cc_p", "coverage_p", "independence_p", "es_z2"),
    *("es_p", "pit_p", "quantile_score", "rank", "verdict", "reason"),
    *("basel_exceptions", "basel_zone", "es_ratio"),
)
# The summary's columns for each test's statistic and p-value.
_TEST_COLUMNS = {
    **{test: (f"{test}_lr", f"{test}_p") for test in ("pof", "tuff", "ind", "cc")},
    "binomial": ("binomial_z", ""),
    "coverage": ("", "coverage_p"),
    "independence": ("", "independence_p"),
    "es": ("es_ratio", "es_p"),
    "es_z2": ("es_z2", ""),
    "berkowitz": ("", "pit_p"),
}


@dataclass(frozen=True)
class Comparison:
    """Gathers the assessments of a backtest's models, by name, into tables."""

    assessments: Mapping[str, Assessment]

    @cached_property
    def ranking(self) -> pd.DataFrame:
        samples = {model: one.sample for model, one in self.assessments.items()}
        return rank(samples).reset_index(names="model")

    @cached_property
    def details(self) -> pd.DataFrame:
        """A row for each model, with the summary's columns and all the other facts."""
        rows = []
        for model, one in self.assessments.items():
            verdict, reason, p_value = one.verdict
            row = {"model": model, **one.facts, "verdict": verdict, "reason": reason}
            for test in _TEST_COLUMNS.keys() & one.tests.keys():
                row |= zip(_TEST_COLUMNS[test], one.tests[test][:2], strict=True)
            rows.append(row | {"verdict_p": p_value})
        return pd.concat([pd.DataFrame(rows), self.ranking[["quantile_score", "rank"]]], axis=1)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self.details.reindex(columns=SUMMARY_COLUMNS)

    @cached_property
    def tests(self) -> pd.DataFrame:
        rows: list[dict[str, object]] = []
        for model, one in self.assessments.items():
            rows.append(
                {"model": model, "test": "verdict", "p_value": one.verdict.p_value, "note": ""}
            )
            rows += [{"model": model, "test": k, **v._asdict()} for k, v in one.tests.items()]
        columns = ["model", "test", "statistic", "critical_value", "p_value", "note"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def rolling(self) -> pd.DataFrame:
        return self.stack(lambda one: one.rolling)

    def stack(self, table: Callable[[Assessment], pd.DataFrame]) -> pd.DataFrame:
        """One model's table after another, with a leading `model` column."""
        tables = {model: table(one) for model, one in self.assessments.items()}
        return pd.concat(tables, names=["model"]).reset_index("model").reset_index(drop=True)
