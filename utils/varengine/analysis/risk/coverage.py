"""How much of a book its VaR covers: what is priced, what is mapped, and what is left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from varengine.analysis.findings.stand_ins import Reliance
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, plural

PRICED, MAPPED, LEFT_OUT = "priced", "mapped", "left out"


class Omission(NamedTuple):
    """A row whose risk is in no number. Amounts are in the base currency, or None if unknown."""

    row: int
    name: str
    reason: str
    value: float | None
    derivative: bool = False
    notional: float | None = None


@dataclass(frozen=True)
class Coverage:
    """What stands beside every VaR. Shares are of the absolute market value that is known."""

    share: float | None
    """Priced or mapped. None if rows are left out of a book that has no value."""
    mapped_share: float
    mapped_rows: int
    left_out_rows: int
    unvalued_rows: int
    """Those that are left out, and whose value is not known. Then `share` is an upper bound."""
    left_out_value: float
    left_out_notional: float

    @property
    def sentence(self) -> str:
        """What is covered, with the size of what is mapped or left out."""
        mapped = f"{self.mapped_share:.1%}" if self.mapped_share >= 0.0005 else None
        mapped = f"{mapped or plural(self.mapped_rows, 'position')} mapped to a duration or a proxy"
        if not self.left_out_rows:
            return f"VaR covers the whole book{f', with {mapped}' if self.mapped_rows else ''}."
        rows = f"{plural(self.left_out_rows, 'row')} left out"
        if self.unvalued_rows == self.left_out_rows or self.share is None:
            share, rows = "an unknown share", f"{rows}, of unknown value"
        else:
            # Rounded down, so that a book with a hole in it never reads as whole.
            share = f"{floor(self.share * 1000 + 1e-9) / 10:.1f}%"
            rows += f", worth {self.left_out_value:,.0f}"
            if self.unvalued_rows:
                share = f"at most {share}"
                rows += f" without the {self.unvalued_rows:,} of unknown value"
        if self.left_out_notional:
            rows += f", with a notional of {self.left_out_notional:,.0f}"
        end = f"; {mapped}" if self.mapped_rows else ""
        return f"VaR covers {share} of the book's value ({rows}{end})."


def treatments(reliance: Reliance, left_out: Sequence[Omission]) -> pd.DataFrame:
    """Return the three rows of the coverage table, for the last date."""
    held, proxies = reliance.held, reliance.table
    borrowed = set(proxies.loc[proxies["window_share"] > 0, "ticker"])
    mapped = np.array([position.priced in borrowed for position in held.positions])
    notionals = np.zeros(len(mapped))
    for batch, indices in held.batches:
        mapped[indices] |= batch.mapped
        notionals[indices] = np.abs(batch.notionals)
    values = np.abs(held.values[0])
    rows = [
        (name, int(own.sum()), values[own].sum(), notionals[own].sum())
        for name, own in ((PRICED, ~mapped), (MAPPED, mapped))
    ]
    sizes = [one.notional for one in left_out if one.derivative]
    rows.append((LEFT_OUT, len(left_out), _gross([one.value for one in left_out]), _gross(sizes)))
    table = pd.DataFrame(rows, columns=["treatment", "rows", "value", "notional"])
    table.insert(3, "share", table["value"] / (table["value"].sum() or nan))
    return table


def _gross(amounts: Sequence[float | None]) -> float:
    """NaN if there are some, and none is known."""
    known = [abs(amount) for amount in amounts if amount is not None]
    return float(sum(known)) if known or not amounts else nan


def coverage_of(reliance: Reliance, left_out: Sequence[Omission]) -> Coverage:
    """Sum up the last date's `treatments`."""
    table = treatments(reliance, left_out)
    _, mapped, omitted = table.fillna(0.0).to_dict("records")
    valued = table["value"].sum() > 0 or not left_out
    return Coverage(
        share=1 - omitted["share"] if valued else None,
        mapped_share=mapped["share"],
        mapped_rows=mapped["rows"],
        left_out_rows=omitted["rows"],
        unvalued_rows=sum(one.value is None for one in left_out),
        left_out_value=omitted["value"],
        left_out_notional=omitted["notional"],
    )


def derivative_warnings(left_out: Sequence[Omission]) -> list[Finding]:
    """Warn of the derivatives that are left out, since their value says little of their risk."""
    found = sorted((one for one in left_out if one.derivative), key=lambda o: -abs(o.notional or 0))
    if not found:
        return []
    names = [
        f"{one.name} ({'notional unknown' if one.notional is None else f'{one.notional:,.0f}'})"
        for one in found
    ]
    total = sum(abs(one.notional or 0.0) for one in found)
    least = "at least " if any(one.notional is None for one in found) else ""
    size = f", with a gross notional of {least}{total:,.0f}" if total else ""
    text = (
        f"VaR leaves out {plural(len(found), 'derivative')}{size}: {listing(names, 3)}. A "
        "derivative's value says little of its risk, so the share that is covered may flatter."
    )
    return [warning("derivatives-left-out", text)]
