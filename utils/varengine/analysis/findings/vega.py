"""Says where a run leaves volatility risk out, and how much of it there is."""

from collections.abc import Iterator, Sequence

import numpy as np

from varengine.analysis.findings.ranking import rounded
from varengine.base.arrays import BoolArray
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, plural
from varengine.book.book import Book
from varengine.market.factors import KINDS
from varengine.methods.base import Task
from varengine.methods.spec import ModelSpec

_BAD_DAY_POINTS = 3.0
"""About what an implied volatility moves on a day in the tail. It only ranks the warnings."""


def vega_warnings(book: Book, specs: Sequence[ModelSpec], task: Task) -> list[Finding]:
    """Return the warnings about volatility risk that is left out, with the vega of the last date on
    which the book has any.
    """
    periods = [p for p in book.periods_in(task.rows) if book.structure(p).has_vega]
    if not periods:
        return []
    period = periods[-1]
    start, row = max(period.start, task.rows.start), min(period.stop, task.rows.stop) - 1
    ends = [p.ends for p in period.positions if p.ends]
    held = book.hold(np.array([row]))
    if ends and not held.by_position(lambda batch: batch.slope("vol")).any():
        row = min(row, max(start, int(book.dates.searchsorted(np.datetime64(max(ends)))) - 1))
        held = book.hold(np.array([row]))
    vegas = KINDS["vol"].bump * held.by_position(lambda batch: batch.slope("vol"))[0]
    structure, is_vol = held.structure, book.volatilities
    dated = np.isin(np.arange(len(vegas)), structure.link_positions[is_vol[structure.link_columns]])

    def size(chosen: BoolArray) -> str:
        net, gross = vegas[chosen].sum(), np.abs(vegas[chosen]).sum()
        both = f" ({rounded(gross)} gross)" if gross > 1.01 * abs(net) else ""
        return f"a vega of {rounded(net)}{both} for one point of volatility on {book.dates[row]}"

    def sized(code: str, text: str, chosen: BoolArray) -> Finding:
        tonight = row == task.rows[-1]
        effect = tonight * vegas[chosen].sum() * _BAD_DAY_POINTS * task.horizon**0.5
        return warning(code, text, effect=effect)

    findings: list[Finding] = []
    if (fixed := ~dated & (vegas != 0)).any():
        tickers = list(dict.fromkeys(held.positions[i].priced for i in np.flatnonzero(fixed)))
        text = (
            f"Volatility risk is left out: the options on {listing(tickers, 5)} have {size(fixed)}"
            ", and a fixed implied volatility. Set volatilities in data_config, such as "
            f'{{{tickers[0]}: VIX}} or {{"*": VIX}}'
        )
        classic = not all(spec.moves_volatility for spec in specs)
        text += ", and list the model under models." if classic else "."
        findings.append(sized("fixed-volatility", text, fixed))
    if vegas[dated].any():
        if still := [spec.name for spec in specs if not spec.moves_volatility]:
            text = (
                f"Volatility risk is left out of {listing(still)}: the book has {size(dated)}. "
                "List the model under models, with vol_risk: true and without the assumption gbm."
            )
            findings.append(sized("no-volatility-risk", text, dated))
        window = max((spec.window for spec in specs if spec.moves_volatility), default=0)
        findings += _short_series(book, task, window, size(dated)) if window else []
    return findings


def _short_series(book: Book, task: Task, window: int, size: str) -> Iterator[Finding]:
    market, names, short = book.market, [], np.zeros(len(book.dates), dtype=int)
    for period in book.periods_in(task.rows):
        rows = np.arange(max(period.start, task.rows.start), min(period.stop, task.rows.stop))
        columns = book.structure(period).columns
        for column in columns[book.volatilities[columns]]:
            blank = np.append(0, np.cumsum(np.isnan(market.values[:, column])))
            lacking = blank[rows + 1] - blank[np.maximum(rows - window, 0)]
            short[rows] = np.maximum(short[rows], lacking)
            if lacking.any():
                names.append(market.factors[column].title)
    if not names:
        return
    last, unit = np.flatnonzero(short)[-1], market.frequency.unit
    yield warning(
        "short-volatilities",
        f"Volatility risk is partly left out on {plural(int((short > 0).sum()), 'date')}, up "
        f"to {book.dates[last]}: {listing(list(dict.fromkeys(names)), 3)} is not known on as "
        f"many as {short.max():,} of the window's {window:,} {unit}s, and stands still there. "
        f"The book has {size}. Give longer volatilities, a shorter window, or a later "
        f"risk_config.start.",
    )
