"""Every table that version 0.1 gave is still given, with the same numbers."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from tests import released
from tests.comparison import assert_same
from tests.helpers import ROOT

PINNED = ROOT / "tests/fixtures/tables_0_1"


def corrected(book, table, column, rows):
    """The cells that docs/upgrading.md lists. Their right values are tested elsewhere."""
    options = book in ("options", "one_underlier")
    if table == "stress":
        return rows["scenario"].str.startswith("Stressed") & options | (column == "note")
    risk = column.startswith(("var", "es", "pit", "component", "incremental", "standalone"))
    if not (risk or table == "limits") or "model" not in rows:
        return np.zeros(len(rows), dtype=bool)
    models = ["normal", "filtered", "filtered vol", "evt"] * options
    models += ["parametric"] * (book == "options")
    if column == "component_var":
        models += ["historical", "historical vol", "aged", "root", "filtered", "evt"]
    return rows["model"].isin(models)


@pytest.mark.parametrize("book", released.NAMES)
def test_a_book_gives_the_tables_of_version_0_1(book, tmp_path):
    found, files = released.tables(book, tmp_path), sorted((PINNED / book).glob("*.csv"))
    assert len(files) >= 9
    for file in files:
        excused = partial(corrected, book, file.stem)
        assert_same(file.stem, pd.read_csv(file), found[file.stem], excused)
