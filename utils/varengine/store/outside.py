"""Reads another system's forecasts: a table with a date, P&L and VaR in each row."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from varengine.base.arrays import DateArray, FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, distinct, note, warning
from varengine.base.text import listing, name_key, percent, shorten
from varengine.config.market import TableOptions
from varengine.config.settings import OutsideForecasts
from varengine.store.record import RunRecord
from varengine.tables.dated import check_undated_rows, date_columns, locate_dated
from varengine.tables.dates import read_dates
from varengine.tables.frames import table_of_frame
from varengine.tables.numbers import NumberReader
from varengine.tables.reader import read_table
from varengine.tables.table import Table

_EXPECTED = "a header row with date, P&L and VaR, and then a row for each day"
_BASEL_ES_LEVEL = 0.975
# Each is matched against a header's words: first alone, and then among other words.
_HEADERS = {
    "var_at_es_level": "var at es level",
    "es": "es|cvar|etl|tvar|expected ?shortfall|conditional var",
    "var": "var|value ?at ?risk",
    "pnl": "pnl|pl|p l|p and l|(profits?|gains?) ?(and |or )?loss(es)?|profit",
    "loss": "loss|losses",
    "return": "returns?|reali[sz]ed",
    "pit": "pit",
    "model": "model|method",
}
_OUTCOMES = ("pnl", "loss", "return")
"""In order of preference."""
_LEVEL = re.compile(r"(?<![\d.,])(?:0[.,])?(9\d)(?:[.,_]?(\d\d?)(?![\ddD]|[ _-]day))?(?!\d)")
_TAIL = re.compile(r"(?<![\d.,])(?:(\d(?:\.\d)?|10) ?%|(0\.0\d+))")


def _words(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=VaR|PnL|PL|ES)", " ", header)
    return " ".join(re.findall(r"[a-z]+", re.sub(r"(?<!\d)(?<!\d )%", " pct ", spaced).lower()))


def outcome_kind(header: str) -> str | None:
    """pnl, loss or return, if the header names one."""
    return next((k for k in _OUTCOMES if re.search(rf"\b({_HEADERS[k]})\b", _words(header))), None)


def require_sign(table: Table, header: str) -> None:
    if re.search(r"\bloss(es)? (or |and )?(profit|gain)", _words(header)):
        raise InputError(
            f"{table.source}: {header} does not say which sign a loss has. Head it Loss if losses "
            "are positive, and P&L if they are negative."
        )


def amounts(table: Table, numbers: NumberReader, index: int, dates: DateArray) -> FloatArray:
    """A column in which every dated row has a finite number, or is blank."""
    cells = numbers.read(table.columns[index], percent=True)
    infinite = {int(row): "inf" for row in np.flatnonzero(np.isinf(cells.values))}
    for row, text in (cells.unreadable | infinite).items():
        if not np.isnat(dates[row]):
            header = table.head[-1][index] if table.head else f"column {index + 1}"
            raise InputError(
                f"{table.source}: row {table.row_numbers[row]} has '{shorten(text)}' for "
                f"{header}. Correct it, or leave it blank."
            )
    return cells.values


def _level_in(header: str) -> float | None:
    if match := _LEVEL.search(header):
        return round(float(f"0.{match[1]}{match[2] or ''}"), 6)
    if match := _TAIL.search(header):
        return round(1 - (float(match[1]) / 100 if match[1] else float(match[2])), 6)
    return None


def read_forecasts(
    source: pd.DataFrame | Path,
    given: OutsideForecasts,
    options: TableOptions,
    pnl_column: str | None,
) -> tuple[pd.DataFrame, RunRecord]:
    """Return the forecasts in the form of forecasts.csv, and what is known about them."""
    if isinstance(source, pd.DataFrame):
        if source.empty:
            raise InputError(f"The forecasts are empty. They need {_EXPECTED}.")
        table, name = table_of_frame(source, "forecasts"), "Outside forecasts"
    else:
        table = read_table(source, locate_dated, _EXPECTED, options.sheet, options.encoding)
        name = source.name
    reader = _Reader(table, options, {"var": given.level, "es": given.es_level}, pnl_column)
    frame, es_level = reader.settle_es(reader.frame(), given.level)
    models = dict.fromkeys(frame["model"], "Forecasts of another system")
    findings = distinct(reader.findings)
    return frame, RunRecord(name, given.horizon, given.level, es_level, models, None, findings)


@dataclass
class _Reader:
    table: Table
    options: TableOptions
    levels: dict[str, float | None]
    pnl_column: str | None
    findings: list[Finding] = field(default_factory=list)

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.table.source}: {problem}")

    def _note(self, code: str, text: str) -> None:
        self.findings.append(note(code, text))

    def _warn(self, code: str, text: str) -> None:
        self.findings.append(warning(code, text))

    def _columns(self, dates: int) -> dict[str, int]:
        headers = self.table.head[-1] if self.table.head else []
        free = {index: header for index, header in enumerate(headers) if index != dates}
        found = {}
        if self.pnl_column:
            chosen = [p for p, h in free.items() if name_key(h) == name_key(self.pnl_column)]
            if not chosen:
                raise self._error(
                    f"--pnl-column is {self.pnl_column}, but the headers are "
                    f"{listing(headers, 20)}."
                )
            found[outcome_kind(free.pop(chosen[0])) or "pnl"] = chosen[0]
        for key, pattern in _HEADERS.items():
            named = {p: h for p, h in free.items() if re.search(rf"\b({pattern})\b", _words(h))}
            free = {index: header for index, header in free.items() if index not in named}
            plain = {p: h for p, h in named.items() if re.fullmatch(pattern, _words(h))}
            if named and not (key in _OUTCOMES and found.keys() & _OUTCOMES):
                found[key] = self._choose(key, plain or named)
        if "var" not in found or not found.keys() & _OUTCOMES:
            raise self._error(
                f"no column is headed {'P&L' if 'var' in found else 'VaR'}. The headers are "
                f"{listing([h for h in headers if h]) or 'missing'}. It needs {_EXPECTED}."
            )
        require_sign(self.table, headers[next(found[key] for key in _OUTCOMES if key in found)])
        if "return" in found:
            found["pnl"] = found.pop("return")
        if len(found) < len(headers) - 1:
            read = [f"{key} from {headers[index]}" for key, index in found.items()]
            text = f"{self.table.source}: {listing(read, 10)}; no other column is read."
            self._note("columns-read", text)
        return found

    def _choose(self, key: str, named: dict[int, str]) -> int:
        """A header such as 'VaR 95%' says which level its column is for."""
        wanted = self.levels.get(key)
        fitting = [p for p, h in named.items() if not wanted or _level_in(h) in (None, wanted)]
        if wanted and not fitting:
            raise self._error(
                f"{listing(list(named.values()))} is not for the level {percent(wanted)}. Give the "
                f"right one with {'--level' if key == 'var' else '--es-level'}."
            )
        if len(fitting) > 1:
            fix = "Keep one. For several models, add a model column and give each its own rows."
            raise self._error(
                f"{listing([named[index] for index in fitting])} could each be the {key} column. "
                + ("Name one with --pnl-column." if key in _OUTCOMES else fix)
            )
        if key == "es":
            self.levels["es"] = wanted or _level_in(named[fitting[0]])
        return fitting[0]

    def frame(self) -> pd.DataFrame:
        table, dated = self.table, date_columns(self.table)[0]
        columns = self._columns(dated)
        dates = read_dates(table, dated, self.options.date_order).settled()
        names = table.columns[columns.pop("model")].texts if "model" in columns else "external"
        numbers = NumberReader(table, self.options.decimal)
        values = {key: amounts(table, numbers, index, dates) for key, index in columns.items()}
        self.findings += numbers.findings
        self.findings += check_undated_rows(table, dated, dates, [values["var"]], blanks_pass=False)
        if "loss" in values:
            values["pnl"] = -values.pop("loss")
            self._note("loss-column", "The loss column is read as positive for a loss.")
        frame = pd.DataFrame({"date": dates, "model": names, **values}, index=table.row_numbers)
        frame = frame[frame["date"].notna()]
        for row in frame.index[frame["model"] == ""][:1]:
            raise self._error(f"row {row} names no model. Fill it in, or remove the row.")
        return pd.concat(self._model(rows) for _, rows in frame.groupby("model", sort=False))

    def _model(self, rows: pd.DataFrame) -> pd.DataFrame:
        name, rows = rows["model"].iloc[0], rows.sort_values("date", kind="stable")
        for row, day in rows["date"][rows["date"].duplicated()].head(1).items():
            raise self._error(
                f"row {row} repeats the date {day:%Y-%m-%d} for {name}. Keep one row for each "
                "date and model; a model column tells models apart."
            )
        for key, label in (("var", "VaR"), ("es", "ES"), ("var_at_es_level", "VaR")):
            if key not in rows:
                continue
            below, above = int((rows[key] < 0).sum()), int((rows[key] > 0).sum())
            if below and not above:
                rows[key] = -rows[key]
                self._note(
                    "negative-var",
                    f"The {label} of {name} is all negative, so it is read as a sign "
                    f"convention: -100 is a loss of 100.",
                )
            elif below > above:
                raise self._error(
                    f"the {label} of {name} is negative on {below:,} dates and positive on "
                    f"{above:,}. Give it one sign for a loss throughout."
                )
        held = rows[rows["var"].abs() > 0]
        var, pnl = held["var"].abs().median(), held["pnl"].abs().mean()
        # A normal 99% VaR is about three times the mean size of P&L. The bounds leave wide room.
        if var > 50 * pnl > 0 or pnl > 10 * var > 0:
            self._warn(
                "units-differ",
                f"{name}: VaR is typically {var:,.4g} and P&L {pnl:,.4g}. Are they in one unit?",
            )
        if "pit" in rows and not rows["pit"].dropna().between(0, 1).all():
            raise self._error(f"a PIT of {name} is not between 0 and 1. Correct the column.")
        return rows

    def settle_es(self, frame: pd.DataFrame, level: float) -> tuple[pd.DataFrame, float]:
        """ES can be tested only beside the VaR at its own level."""
        es_level = self.levels["es"]
        if "es" not in frame:
            return frame.drop(columns="var_at_es_level", errors="ignore"), es_level or level
        gaps = (frame.get("var_at_es_level", frame["var"]) - frame["var"]).abs()
        own_var = bool(gaps[frame["var"] != 0].median() > 0)
        ratio = (frame["es"] / frame["var"].replace(0, math.nan)).median()
        if es_level is None:
            # At one level, ES lies well above VaR. At 97.5%, it is close to the 99% VaR.
            lower = own_var or ratio < 1.04 or bool((frame["es"] < frame["var"]).any())
            if lower and level <= _BASEL_ES_LEVEL:
                raise self._error("ES is not at the level of VaR. Give its level with --es-level.")
            es_level = _BASEL_ES_LEVEL if lower else level
            self._note(
                "es-level", f"ES is taken to be at {percent(es_level)}. If not, set --es-level."
            )
        if es_level == level:
            return frame.assign(var_at_es_level=frame["var"]), es_level
        if not own_var:
            self._note(
                "es-not-tested",
                f"ES is not tested, since that needs the {percent(es_level)} VaR too. Add it "
                f"as a column named var_at_es_level.",
            )
            frame = frame.drop(columns="var_at_es_level", errors="ignore")
            if (level, es_level) == (0.99, _BASEL_ES_LEVEL) and ratio < 0.95:
                self._warn(
                    "es-too-low",
                    f"ES is only {ratio:.0%} of VaR, and is not tested. A 97.5% ES is about as "
                    "large as a 99% VaR, so it looks too low. If it is at 99%, set --es-level "
                    "0.99.",
                )
        return frame, es_level


def overlap_of(dates: "pd.Series[pd.Timestamp]", horizon: int) -> int:
    """Count the consecutive P&Ls that share a day: 1 for ten-day P&L dated every ten days."""
    days = np.unique(dates.to_numpy().astype("datetime64[D]"))
    spacing = np.median(np.busday_count(days[:-1], days[1:])) if len(days) > 1 else 1
    return math.ceil(horizon / max(spacing, 1))
