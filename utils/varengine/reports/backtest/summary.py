"""What a backtest says first: the verdict in a sentence, its picture, and its terms."""

from dataclasses import dataclass

from varengine.base.text import percent, plural
from varengine.config.settings import BacktestConfig
from varengine.reports.render.tables import Bars, HistoryChart
from varengine.store.record import RunRecord
from varengine.validation.comparison import Comparison

_MOST_BARS = 9
_VERBS = {"pass": "passes", "fail": "fails", "too little data": "has too little data"}


@dataclass(frozen=True)
class BacktestSummary:
    """Words and charts the first screen of a backtest's page and workbook."""

    record: RunRecord
    results: Comparison
    settings: BacktestConfig

    @property
    def _models(self) -> list[str]:
        """Those that pass, then those that fail, each by rank."""
        rows = self.results.details
        rows = rows.assign(
            order=rows["verdict"].map(list(_VERBS).index), untested=rows["observations"] == 0
        )
        return [str(model) for model in rows.sort_values(["order", "untested", "rank"])["model"]]

    def headline(self) -> str:
        verdicts = [one.verdict.verdict for one in self.results.assessments.values()]
        lead = self._models[0]
        verdict, reason, _ = self.results.assessments[lead].verdict
        reason = reason[0].lower() + reason[1:]
        if len(verdicts) == 1:
            return f"The model {lead} {_VERBS[verdict]}: {reason}."
        if verdict not in ("pass", "fail"):
            return f"There is too little data to judge any model. For {lead}: {reason}."
        count, unjudged = verdicts.count(verdict), verdicts.count("too little data")
        verb = _VERBS[verdict] if count == 1 else verdict
        tally = f"{count} of {len(verdicts)} models {verb}"
        if count == len(verdicts):
            tally = f"{'Both' if count == 2 else f'All {count}'} models {verb}"
        if unjudged:
            tally += f", and {unjudged} cannot be judged yet"
        ranked = self.results.details.set_index("model")["rank"].notna()[lead]
        best = "The best ranked is" if count == len(verdicts) else "The best ranked of those is"
        which = best if ranked else "One is"
        return f"{tally}. {'That is' if count == 1 else which} {lead}: {reason}."

    def alerts(self) -> list[str]:
        """The failures that the headline does not explain."""
        verdicts = {name: self.results.assessments[name].verdict for name in self._models[1:]}
        return [f"{name} fails: {v.reason}." for name, v in verdicts.items() if v.verdict == "fail"]

    def charts(self) -> list[HistoryChart | Bars]:
        samples = {name: self.results.assessments[name].sample for name in self._models}
        tested = [(name, sample) for name, sample in samples.items() if len(sample)]
        if not tested:
            return []
        lead, observed = tested[0]
        sample = observed.complete
        title = f"{lead}: {self.record.var_label} and the loss that followed"
        if missing := len(observed) - len(sample):
            title += f", less {plural(missing, 'exception')} with no VaR or P&L"
        shown = tested[:_MOST_BARS]
        some = f", in {len(shown)} of {len(tested):,} models" if len(tested) > _MOST_BARS else ""
        charts: list[HistoryChart | Bars] = [
            HistoryChart(title, self.record.unit, sample.dates, sample.var, -sample.pnl),
            Bars(
                f"Exceptions{some}",
                "",
                [f"{name} ({len(one) * one.tail:,.1f} expected)" for name, one in shown],
                [one.exceptions for _, one in shown],
            ),
        ]
        # The history is empty if every date lacks its VaR or its P&L.
        return [chart for chart in charts if len(chart)]

    def terms(self) -> list[tuple[str, str]]:
        settings = self.settings
        proviso = ", if the P&Ls do not overlap" if settings.overlap == "ignore" else ""
        return [
            ("Loss", "The fall in the book's value. Losses are positive, and gains negative."),
            ("VaR", "Value at risk: the loss to be exceeded only as often as its level allows."),
            ("ES", "Expected shortfall: the average loss in the tail beyond its level."),
            (
                "Exception",
                "A date whose loss was greater than its VaR, or that lacks one of the two.",
            ),
            (
                "Verdict",
                "The tests of coverage, independence and ES together. It fails a correct model "
                f"at most {percent(settings.significance)} of the time{proviso}.",
            ),
            ("Coverage", "Whether there are as many exceptions as expected."),
            ("Independence", "Whether exceptions are spread out, or come in clusters."),
            ("ES ratio", "The losses beyond VaR over what ES allows. Above 1, ES is too low."),
            ("Z1, Z2", "Acerbi and Szekely's tests of ES. Below zero, ES is too low."),
            ("p", "The chance that a correct model gives a result at least this extreme."),
            ("Zone", "Basel's green, amber or red, by the number of exceptions in a window."),
            ("Rank", "The place by quantile score. 1 is the best."),
            ("Quantile score", "A penalty for both exceptions and needless VaR. Lower is better."),
            ("Joint score", "The same for VaR and ES together."),
            ("Diebold-Mariano", "A test of whether a quantile score is worse than the best."),
            (
                "Confidence set",
                f"The models that include the best, with {percent(1 - settings.significance)} "
                "confidence.",
            ),
            ("Plus factor, multiplier", "What Basel's capital rules make of a year's exceptions."),
            (
                "POF, TUFF",
                "Kupiec's tests of the proportion of failures and the time until the first.",
            ),
            ("PIT", "Where an outcome fell in the forecast distribution, from 0 (the worst) to 1."),
        ]
