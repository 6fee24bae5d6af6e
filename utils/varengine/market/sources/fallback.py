"""Asks price sources in turn. Their adjustments differ, so a ticker is never spliced from two."""

from collections.abc import Callable, Sequence

from varengine.base.errors import MarketDataError
from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing
from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.series import Catalog

Ask = Callable[[str, Sequence[Need], MarketConfig], Catalog]


def first_answers(
    ask: Ask, names: Sequence[str], needs: Sequence[Need], config: MarketConfig
) -> Catalog:
    """Return each ticker from the first of the named sources that gives it.

    One that no source knows is left out. One that a source may have, but could not give, raises.
    """
    if len(names := list(dict.fromkeys(names))) == 1 or not needs:
        return ask(names[0], needs, config)
    left, answers, findings = list(needs), list[Catalog](), list[Finding]()
    failures: dict[str, list[MarketDataError]] = {}
    for name in names:
        if not left:
            break
        catalogs = _what_it_can(ask, name, left, config, failures, last=name == names[-1])
        found = dict.fromkeys(series.name for one in catalogs for series in one.series)
        if found and name != names[0]:
            findings += _handovers(list(found), catalogs[0].source, names[0], failures)
        left = [need for need in left if need.name not in found]
        answers += catalogs
    if lost := [need.name for need in left if need.name in failures]:
        causes = dict.fromkeys(map(str, failures[lost[0]]))
        raise MarketDataError(
            "\n".join([f"None of price_sources gave {listing(lost, 50)}.", *causes])
        )
    used = [one for one in answers if one.series] if not left else answers
    return Catalog(
        " or ".join(dict.fromkeys(one.source for one in used)),
        tuple(series for one in answers for series in one.series),
        (*findings, *(finding for one in answers for finding in one.findings)),
        " ".join(dict.fromkeys(one.advice for one in answers)),
    )


def _what_it_can(
    ask: Ask,
    name: str,
    needs: Sequence[Need],
    config: MarketConfig,
    failures: dict[str, list[MarketDataError]],
    last: bool,
) -> list[Catalog]:
    """A failure ends a whole answer, so the tickers are then asked for one by one.

    That takes no longer: what came is cached, and a source's patience is for the whole run.
    """
    try:
        return [ask(name, needs, config)]
    except MarketDataError as error:
        if last or len(needs) == 1:
            for need in needs:
                failures.setdefault(need.name, []).append(error)
            return []
    return [c for need in needs for c in _what_it_can(ask, name, [need], config, failures, last)]


def _handovers(
    tickers: Sequence[str], title: str, first: str, failures: dict[str, list[MarketDataError]]
) -> list[Finding]:
    findings = []
    if unknown := [ticker for ticker in tickers if ticker not in failures]:
        text = f"{title} gave the prices of {listing(unknown, 20)}, which {first} does not have."
        findings.append(note("second-source", text))
    if failed := [ticker for ticker in tickers if ticker in failures]:
        cause = str(failures[failed[0]][0]).partition(". ")[0]
        text = f"{title} gave the prices of {listing(failed, 20)}, since {first} failed: {cause}."
        findings.append(warning("source-failed", text))
    return findings
