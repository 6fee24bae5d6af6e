"""What the record keeps of one run, from its tables in memory or from its folder."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import nan
from pathlib import Path
from typing import Any

import pandas as pd

from varengine.analysis.controls import FAILED, WARNING
from varengine.base.errors import InputError
from varengine.store.csv_files import read_numbers
from varengine.store.manifest import altered_files

POSITIONS = "inputs/positions.parquet"
PNL = ("price", "fx", "rate", "spread", "vol", "carry", "cross", "model", "marks", "unexplained")
LIMITS = ("limit", "model", "book", "measure", "scenario", "value", "max", "use", "status")
_NUMBERS = {
    "forecasts": ("var", "es", "pnl", "var_at_es_level"),
    "risk": ("var", "es"),
    "limits": ("value", "max", "use"),
    "rules": ("value", "limit"),
    "change": ("previous", "trades", "market"),
    "controls": ("value", "limit"),
    "pnl_explain": PNL,
    "attribution": (),
}
"""The tables that are read, and their columns that are not text."""
_RULE_STATUSES = {"breach": "breached", "not tested": "not tested"}


@dataclass(frozen=True)
class Night:
    """One run's figures. `facts` are those of its manifest, and `tables` go by their names."""

    run: str
    facts: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    dated: bool
    """Whether the positions have dates. If not, earlier forecasts are of tonight's holdings."""
    digest: str
    """The SHA-256 of the saved positions."""

    @classmethod
    def read(cls, folder: Path, manifest: Mapping[str, Any]) -> "Night":
        """Read a run folder of any format. The files that are read must be as they were saved."""
        paths = {name: folder / f"{name}.csv" for name in _NUMBERS}
        paths = {name: path for name, path in paths.items() if path.name in manifest["files"]}
        needed = {POSITIONS, *(path.name for path in paths.values())}
        if problems := altered_files(folder, dict(manifest), needed):
            raise InputError(problems[0])
        tables = {name: read_numbers(path, _NUMBERS[name]) for name, path in paths.items()}
        dated = bool(pd.read_parquet(folder / POSITIONS, columns=["date"])["date"].notna().any())
        return cls(folder.name, manifest, tables, dated, manifest["files"][POSITIONS])

    @property
    def date(self) -> str:
        return str(self.facts["last_date"])

    def rows(self, table: str, *columns: str) -> list[tuple[Any, ...]]:
        """Return some columns of a table as plain values. What the run lacks is empty or NaN."""
        if (frame := self.tables.get(table)) is None:
            return []
        cells = (frame[key].tolist() if key in frame else [nan] * len(frame) for key in columns)
        return list(zip(*cells, strict=True))

    @cached_property
    def forecasts(self) -> list[tuple[Any, ...]]:
        """Rows of date, model, VaR, ES, P&L, and VaR at the level of ES."""
        rows = self.rows("forecasts", "date", "model", *_NUMBERS["forecasts"])
        return [(str(day)[:10], *rest) for day, *rest in rows]

    @property
    def failed(self) -> list[str]:
        """The names of the controls that failed, whether they are set or have their defaults."""
        rows = self.rows("controls", "control", "status")
        return [name for name, status in rows if status in (FAILED, WARNING)]

    @property
    def holdings(self) -> set[str]:
        return {position for (position,) in self.rows("attribution", "position")}

    @cached_property
    def limits(self) -> list[dict[str, Any]]:
        """Each limit and each rule's test, with the keys of `LIMITS`."""
        found = named_limits(self.tables.get("limits", pd.DataFrame()))
        for rule, test, value, most, status in self.rows(
            "rules", "rule", "test", "value", "limit", "status"
        ):
            if most > 0:
                status = _RULE_STATUSES.get(status, "within")
                cells = f"{rule}:{test}", "", "", test, "", value, most, value / most, status
                found.append(dict(zip(LIMITS, cells, strict=True)))
        return _told_apart(found)

    def cause(self, limit: Mapping[str, Any]) -> str:
        """Return active or passive for a limit that is breached, or nothing if it is not known."""
        if known := self.facts.get("breach_causes", {}).get(limit["limit"]):
            return str(known)
        # An earlier release split only the change in the whole portfolio's VaR and ES.
        changes = self.rows("change", "model", "measure", "previous", "trades", "market")
        for model, measure, previous, trades, market in changes:
            same = (model, measure, "") == (limit["model"], limit["measure"], limit["book"])
            if same and pd.notna(trades):
                return "passive" if previous + market > limit["max"] else "active"
        return ""

    def pnl_by_book(self) -> list[tuple[Any, ...]]:
        """Rows of a sub-book and the columns of `PNL`. The whole portfolio's name is blank."""
        if "pnl_explain" not in self.tables:
            return []
        table = self.tables["pnl_explain"]
        amounts = table.reindex(columns=list(PNL)).astype(float)
        books = amounts.groupby(table["book"].to_numpy(), sort=False).sum(min_count=1)
        named = [row for row in books.itertuples(name=None) if row[0]]
        return [("", *amounts.sum(min_count=1).tolist()), *named]


def named_limits(limits: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows of a limits table, each with a name such as var:Equities:adaptive."""
    found = []
    for row in limits.to_dict("records"):
        parts = (row.get(key) for key in ("measure", "book", "sector", "model", "scenario"))
        name = ":".join(part for part in parts if part)
        found.append({key: row.get(key, "") for key in LIMITS} | {"limit": name})
    return _told_apart(found)


def _told_apart(limits: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A second limit on one measure, as a hard one above a soft one, is numbered."""
    seen = Counter[str]()
    for limit in limits:
        seen[limit["limit"]] += 1
        if (count := seen[limit["limit"]]) > 1:
            limit["limit"] += f":{count}"
    return limits
