"""The morning report's terms, each explained once, and only if it is used."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from varengine.analysis.risk.limits import NEAR
from varengine.base.text import percent
from varengine.reports.render.tables import HistoryChart, ReportSheet
from varengine.store.record import RunRecord

_TERMS = {
    "Exception": "A date on which the loss that followed was greater than VaR.",
    "NAV": "Net asset value.",
    "Gross exposure": "The sum of the sizes of the positions, long and short alike.",
    "Use": f"The share of a limit that is taken up. Above {percent(NEAR)}, the limit is near.",
    "DV01": "The size of the gain or loss if every yield moves by 1 bp.",
    "Carry": "What the day would have made if no price, rate or volatility had moved.",
    "Cross": "What several kinds of risk made together, beyond what each made alone.",
    "Unexplained": "The P&L by your own prices less ours: what the model does not see.",
    "From the market": "How the risk would have changed with no trade. Trades explain the rest.",
    "Component VaR": "A part's contribution. The parts add up to VaR; a negative one is a hedge.",
    "Component ES": "A part's contribution to ES, in the same way.",
    "Incremental VaR": "What VaR would fall by if the position were closed.",
    "Stand-alone VaR": "The VaR of the position if nothing else were held.",
    "Relative VaR": "The book's VaR divided by the benchmark's.",
    "Active VaR": "The VaR of the book less the benchmark.",
    "Tracking error": "The yearly volatility of the book's return less the benchmark's.",
    "Beta": "The book's usual return, in percent of NAV, when the benchmark makes 1%.",
    "Stressed VaR": "Historical VaR in the year in which it is highest, with that year's ES.",
    "Exposure": "The notional of a future, forward or swap; 0 for home cash; otherwise the value.",
    "Delta": "The holding of the underlier that would gain or lose as much.",
    "Gamma": "The change in delta if the underlier rises 1%.",
    "Vega": "The change in value if implied volatility rises one point.",
    "Theta": "The change in value over one calendar day.",
    "Rho": "The change in value if interest rates rise one percentage point.",
}


def explained(sheets: Sequence[ReportSheet], record: RunRecord) -> list[ReportSheet]:
    var, es = percent(1 - record.var_level), percent(1 - record.es_level)
    left = {
        "VaR": f"Value at Risk: the {record.span} loss that is exceeded {var} of the time.",
        "ES": f"Expected Shortfall: the average {record.span} loss in the worst {es} of cases.",
        **_TERMS,
    }
    result = []
    for sheet in sheets:
        text = "\n".join(_labels(sheet))
        used = [term for term in left if re.search(rf"\b{term}\b", text)]
        result.append(replace(sheet, terms=[(term, left.pop(term)) for term in used]))
    return result


def _labels(sheet: ReportSheet) -> Iterator[str]:
    """The report's own words, and not the names of positions or scenarios."""
    for table in sheet.tables:
        for column in table.columns:
            yield column.title
            if column.title == "Measure":
                yield from column.texts()
    if sheet.headline:
        yield sheet.subtitle
    if any(isinstance(chart, HistoryChart) for chart in sheet.charts):
        yield "Exception"
