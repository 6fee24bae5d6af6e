"""How a result table is declared. `Run`, the CSV files, the reports and `verify` follow from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import pandas as pd

from varengine.analysis.risk.review import Review
from varengine.base.arrays import FloatArray

Unit = Literal[
    "text", "prose", "status", "date", "money", "change", "share", "count", "number", "p", "auto"
]
"""`money` and `change` are in the base currency, `share` is a fraction, and `p` a probability."""

Basis = Literal["date", "portfolio", "book", "position", "change", "history"]
"""Which of a model's VaR and ES a column follows from, and so which corrections can change it.

date: the portfolio's, on the row's date. portfolio, book, position: on the last date, that of
the whole, of the row's sub-book, or of its position alone. change: the row's book's, on either of
the last two dates. history: the portfolio's, on any date.
"""

TOLERANCE = 1e-9
"""The relative error that another machine's rounding may leave in a forecast."""
SLOPE_TOLERANCE = 1e-6
"""Slopes by finite differences keep fewer digits than the forecasts themselves."""

Rows = pd.DataFrame | Sequence[tuple[Any, ...]]


class ResultColumn(NamedTuple):
    """A column's heading and unit in reports, and how `verify` treats it."""

    title: str
    unit: Unit = "text"
    follows: Basis | None = None
    compared: bool = True
    saved: bool = True
    rounded_like: str = ""
    """The column that this is a difference of, and whose rounding error it carries."""
    simulation_slack: float = 0.0
    """The absolute error that is allowed too, in the rows of a simulated model."""


MODEL = {"model": ResultColumn("Model")}
BOOK = {"book": ResultColumn("Book")}
POSITION = {"position": ResultColumn("Position"), **BOOK}
VALUE = {"value": ResultColumn("Value", "money")}
# A note is prose with rounded figures.
NOTE = {"note": ResultColumn("Note", "prose", compared=False)}


@dataclass(frozen=True)
class ResultTable:
    """One table of a run. Call it with a `Review` for its rows, which are computed only once."""

    name: str
    """Of its CSV file, and of its member of `Run`."""
    columns: Mapping[str, ResultColumn]
    """In the file's order. Any that depend on what is held or fitted come after these."""
    compute: Callable[[Review], Rows]
    """Gives a frame, or a tuple for each row. Its docstring becomes that of `Run`'s member."""
    keys: Sequence[str] = ()
    """The columns that identify a row, in the order in which `verify` names them."""
    tolerance: float | Callable[[pd.DataFrame], FloatArray] = TOLERANCE
    """The relative error that `verify` puts down to rounding: one for all rows, or one for each."""
    may_grow: bool = False
    """Whether a later version may give rows that an earlier one did not save."""
    saved_if: Callable[[Review], bool] = lambda review: True
    sheet: str = ""
    """The name of its own sheet and section, unless the morning report lays it out by hand."""
    title: str = ""
    note: str = ""
    """This and `title` go with the table on its own sheet."""

    def __call__(self, review: Review) -> pd.DataFrame:
        return review.cached(self._frame)

    def _frame(self, review: Review) -> pd.DataFrame:
        rows = self.compute(review)
        if isinstance(rows, pd.DataFrame):
            return rows
        return pd.DataFrame(rows, columns=list(self.columns))

    def saved(self, review: Review) -> pd.DataFrame:
        """Return what the CSV file holds. No rows mean that there is no file."""
        if not self.saved_if(review):
            return pd.DataFrame()
        unsaved = [name for name, column in self.columns.items() if not column.saved]
        return self(review).drop(columns=unsaved) if unsaved else self(review)

    def layout(self, *names: str) -> dict[str, tuple[str, Unit]]:
        """Return the heading and unit of these columns, or else of them all, for a report."""
        chosen = {name: self.columns[name] for name in names} or self.columns
        return {name: (column.title, column.unit) for name, column in chosen.items()}


def result_table(
    name: str, columns: Mapping[str, ResultColumn], **options: Any
) -> Callable[[Callable[[Review], Rows]], ResultTable]:
    """Declare the function that follows as a table. `options` are fields of `ResultTable`."""
    return lambda compute: ResultTable(name, columns, compute, **options)
