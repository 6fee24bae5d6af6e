"""Takes a series for each tenor out of a dated table of yields, in the table's own unit."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import PurePath

import numpy as np

from varengine.base.arrays import DateArray, IntArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, shorten
from varengine.config.market import TableOptions
from varengine.market.files.extraction import unreadable_cells
from varengine.market.files.tenors import Quoted, Tenor, read_tenor
from varengine.market.series import Catalog, Series, in_date_order
from varengine.tables import words
from varengine.tables.dated import check_undated_rows, dated_blocks
from varengine.tables.dates import read_dates
from varengine.tables.numbers import NumberReader, Numbers
from varengine.tables.table import Table

_TENOR_WORDS = words.vocabulary("tenor term maturity datatypefm laufzeit")
_YIELD_WORDS = words.vocabulary("yield rate zero zerorate paryield spot obsvalue value close mid")
_EXAMPLES = "such as 3M, 10Y or 0.25 for years"


@dataclass
class CurveFile:
    """Reads one curve, of par or zero yields as `kind` says, from a dated table."""

    table: Table
    options: TableOptions
    kind: Quoted
    key: str
    """The curve's key in the config, for messages."""
    findings: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.reader = NumberReader(self.table, self.options.decimal, self.findings)

    def catalog(self) -> Catalog:
        """Return a series for each tenor, shortest first, each named by its header."""
        found = [one for block in dated_blocks(self.table) for one in self._block(*block)]
        found = [one for one in found if one.faults or not np.isnan(one.values).all()]
        chosen: dict[float, Series] = {}
        for tenor, one in sorted(self._yields(found), key=lambda pair: pair[0].years):
            if np.isnan(one.values).all():
                raise InputError(f"{one.source}: {shorten(one.name)} {one.faults[0][1]}")
            # 0.0833 is one month, and 52W is one year.
            twin = next((y for y in chosen if tenor.years - y < 0.005 * min(y, 2)), None)
            if twin is not None:
                raise InputError(
                    f"{one.source}: the columns {shorten(chosen[twin].name)} and "
                    f"{shorten(one.name)} are the same tenor. Keep one."
                )
            chosen[_exact_years(tenor)] = one
        series = in_date_order([replace(one, tenor=years) for years, one in chosen.items()])
        return Catalog(self.table.source, tuple(series), tuple(self.findings))

    def _warn(self, code: str, text: str) -> None:
        self.findings.append(warning(code, f"{self.table.source}: {text}"))

    def _block(self, date_column: int, columns: list[int]) -> list[Series]:
        table = self.table
        if not table.head:
            raise InputError(
                f"{table.source}: there is no header row. Add one, with Date and then the "
                f"tenors, {_EXAMPLES}."
            )
        header = max(
            reversed(table.head), key=lambda row: sum(bool(read_tenor(row[p])) for p in columns)
        )
        names = [header[column] for column in columns]
        if names[-1:] == ["value"] and "realtime_start" in header:
            # FRED's records do not name their series, so the file's name has to, as in DGS10.json.
            header, columns = [PurePath(table.source).stem] * len(header), columns[-1:]
        tenors, yields = words.find(names, _TENOR_WORDS), words.find(names, _YIELD_WORDS)
        if tenors is not None and yields is not None:
            self._require_one_yield(names)
        read = {
            column: self.reader.read(table.columns[column], percent=True)
            for column in (columns if tenors is None or yields is None else [columns[yields]])
        }
        found = read_dates(table, date_column, self.options.date_order)
        dates, values = found.settled(), [numbers.values for numbers in read.values()]
        self.findings += check_undated_rows(table, date_column, dates, values, False)
        rows, layout = np.flatnonzero(~np.isnat(dates)), ", ".join([table.form, found.form])
        parts: list[tuple[str, Numbers, IntArray]]
        if tenors is None or yields is None:
            parts = [(header[p] or f"column {p + 1}", numbers, rows) for p, numbers in read.items()]
        else:
            numbers = read[columns[yields]]
            parts = [(name, numbers, own) for name, own in self._rows(columns[tenors], rows)]
        return [self._series(*part, dates, layout.strip(", ")) for part in parts]

    def _require_one_yield(self, names: list[str]) -> None:
        rivals = [name for name in names if words.squeeze(name) in _YIELD_WORDS]
        if len(rivals) > 1:
            raise InputError(
                f"{self.table.source}: it is not clear which of the columns {listing(rivals)} "
                "holds the yields. Keep one."
            )

    def _rows(self, tenor_column: int, rows: IntArray) -> Iterator[tuple[str, IntArray]]:
        names, which = self.table.columns[tenor_column].distinct()
        for name in dict.fromkeys(names):
            own = np.isin(which[rows], [index for index, text in enumerate(names) if text == name])
            yield name or "a blank tenor", rows[own]

    def _series(
        self, name: str, numbers: Numbers, rows: IntArray, dates: DateArray, layout: str
    ) -> Series:
        return Series(
            name=name,
            source=self.table.source,
            dates=dates[rows],
            values=numbers.values[rows],
            had_percent_signs=numbers.unit == "%",
            faults=unreadable_cells(self.table, numbers, dates[rows], rows),
            layout=layout,
        )

    def _yields(self, found: list[Series]) -> list[tuple[Tenor, Series]]:
        source, real = self.table.source, self.key.startswith("real_curves")
        others = [one for one in found if (t := read_tenor(one.name)) and t.real is (not real)]
        found = [one for one in found if one not in others]
        if others and not any(read_tenor(one.name) for one in found):
            held, needed = ("nominal", "real") if real else ("real", "nominal")
            raise InputError(
                f"{source}: by its name, {others[0].name} is a {held} yield, but {self.key} "
                f"needs {needed} ones. Name another file."
            )
        pairs = [(tenor, one) for one in found if (tenor := read_tenor(one.name))]
        if not pairs:
            held = listing([shorten(one.name) for one in found]) or "only blank columns"
            raise InputError(
                f"{source}: no column of yields is headed by a tenor, {_EXAMPLES}. It has {held}."
            )
        if any(tenor.kind == self.kind for tenor, _ in pairs):
            pairs = [pair for pair in pairs if pair[0].kind in (None, self.kind)]
        for tenor, one in [pair for pair in pairs if pair[0].kind not in (None, self.kind)][:1]:
            self._warn(
                "curve-kind",
                f"by its name, {shorten(one.name)} is a {tenor.kind} yield, but it "
                f"is read as a {self.kind} yield. Check {self.key}.kind.",
            )
        if left := [shorten(one.name) for one in found if all(one is not p[1] for p in pairs)]:
            self._warn(
                "curve-columns-left-out",
                f"the curve leaves out {listing(left, 5)}. A column of {self.kind} "
                f"yields needs a tenor for its header, {_EXAMPLES}.",
            )
        if len(families := {tenor.family: shorten(one.name) for tenor, one in pairs}) > 1:
            self._warn(
                "mixed-curve",
                f"{listing(list(families.values()), 3)} are named differently, but "
                f"are read as one curve. Remove any column that is not part of it.",
            )
        _require_years(source, [tenor.years for tenor, _ in pairs if tenor.bare])
        for _, one in pairs:
            if re.search(r"\b(bps?|basis points)\b", one.name.lower()):
                raise InputError(f"{source}: {one.name} is in basis points. Divide it by 100.")
        return [(tenor, replace(one, name=shorten(one.name, 30))) for tenor, one in pairs]


def curve_points(series: Iterable[Series]) -> list[Series]:
    """Give each series the tenor that its name says, and return them shortest first."""
    by_years = {_exact_years(tenor): one for one in series if (tenor := read_tenor(one.name))}
    return [replace(by_years[years], tenor=years) for years in sorted(by_years)]


def _exact_years(tenor: Tenor) -> float:
    """From a month (0.0833 years) on, whole months get one exact value."""
    return round(tenor.years * 12, 9) / 12 if tenor.years > 0.08 else tenor.years


def _require_years(source: str, bare: list[float]) -> None:
    """Headers such as 1, 3, 6, 12 count months, and 30, 90, 180 days."""
    if not bare or any(number % 1 for number in bare) or ({5, 10} <= set(bare) and 120 not in bare):
        return
    if max(bare) > 50 or {12, 24, 36} & set(bare) or (6 in bare and 5 not in bare):
        raise InputError(
            f"{source}: the tenors {listing([f'{number:g}' for number in sorted(bare)])} could be "
            "days, months or years. Give each its unit, as in 90D, 12M or 12Y."
        )
