"""Names in a draft the publishers and the tickers that its book needs."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

from varengine.base.findings import note
from varengine.base.text import listing
from varengine.market.factors import Need
from varengine.market.series import Catalog
from varengine.positions.portfolio import Portfolio
from varengine.workflows.onboarding import dates, estimates, publishers, rows, tickers
from varengine.workflows.onboarding.draft import FEW, FEWEST_SOUND_WINDOW, Draft


def choose_sources(draft: Draft, portfolio: Portfolio, catalog: Catalog | None, add: bool) -> bool:
    """With `add`, name the publishers that the book needs. Tell whether all in the draft answer."""
    positions = portfolio.positions
    choices = publishers.wanted(draft.data, portfolio, catalog, draft.source)
    on_file = "history_file" in draft.data
    if on_file or not add:
        offers = [one for one in choices if not (add and one.users)]
        choices = [one for one in choices if one not in offers]
        if options := [one.option for one in offers if one.users or one.key == "spread_file"]:
            text = f"To take what is lacking from its publisher, add {' '.join(options)}."
            draft.findings.append(note("publishers-offered", text))
    published = {k: v for k, v in _with(draft.data, choices).items() if k != "use_history"}
    draft.about_to_ask(publishers.hosts(published))
    failures = publishers.outages(_with(draft.data, choices), positions, draft.source)
    lost = [one for one in choices if one.publisher in failures]
    users = {index for one in lost for index in one.users}
    if lost and on_file and rows.share_of(users, portfolio) <= FEW:
        choices = [one for one in choices if one not in lost]
        for one in lost:
            draft.needed.append(
                f"{failures[one.publisher]}. The few rows that need {one.what} are left out. "
                f"To hold them, run init with {one.option} once it answers."
            )
        named = {one.publisher for one in publishers.named_in(_with(draft.data, choices))}
        failures = {name: text for name, text in failures.items() if name in named}
    draft.data = _with(draft.data, choices)
    for failure in failures.values():
        draft.say_unanswered(failure)
    if not failures and any(one.key == "spread_file" and not one.users for one in choices):
        _require_spreads_in_time(draft, portfolio)
    return not failures


def _require_spreads_in_time(draft: Draft, portfolio: Portfolio) -> None:
    """FRED may have dropped the years before an old export."""
    spreads = draft.source.ask(publishers.FRED, [Need("spread", "IG_OAS")], draft.config).series
    last = dates.last_date(portfolio, None, spreads)
    end = draft.config.dataend or (last[0] if last else None)
    known = [estimates.count(dates.until(one, end)) for one in spreads]
    if max(known, default=0) <= FEWEST_SOUND_WINDOW:
        del draft.data["spread_file"]
        draft.needed.append(
            f"FRED has under a year of spreads up to {end or 'today'}, so credit risk is left "
            "out. Give a longer history with --spread-file."
        )


def identify(draft: Draft, portfolio: Portfolio, at_yahoo: bool) -> dict[str, str]:
    """Write `identifiers`, and return why a row has no ticker, by its location."""
    export = portfolio.export
    if not (export and at_yahoo and (sought := tickers.sought_in(export, draft.config))):
        return {}
    readings = export.written.readings if export.written else ()
    day = draft.config.dataend or (readings[0] if len(readings) == 1 else None)
    draft.about_to_ask([publishers.yahoo("the tickers of identifiers")])
    found = tickers.search(sought, day)
    if found.tickers:
        draft.data["identifiers"], draft.identified = found.tickers, found.evidence
    if found.unasked:
        draft.runs = not any(one.unusable for one in found.unasked)
        draft.needed.append(
            f"{found.cause}, so {listing([one.identifier for one in found.unasked])} got no "
            'ticker. Run init again, or add "identifiers": {"NUMBER": "TICKER"} to data_config.'
        )
    draft.needed += [f"{one.identifier}: {why}" for one, why in found.misfits.items()]
    why = "No ticker that fits was found. See what is still needed."
    only = len(sought) == len(found.misfits) >= len(export.entries)
    return {at: text if only else why for o, text in found.misfits.items() for at in o.locations}


def _with(data: dict[str, Any], choices: Sequence[publishers.Choice]) -> dict[str, Any]:
    return reduce(lambda draft, choice: choice.added_to(draft), choices, data)
