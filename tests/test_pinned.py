"""Every table, warning and note that version 0.2 gave is still given."""

import io
import json
import zipfile

import pandas as pd
import pytest

from tests import pinned
from tests.comparison import assert_same

PINNED = pinned.ROOT / "tests/fixtures/tables_0_2"
WORDS = json.loads((PINNED / "words.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", WORDS)
def test_a_case_gives_the_tables_and_words_of_version_0_2(case, tmp_path):
    tables, words = pinned.results(case, tmp_path)
    assert words == WORDS[case]
    with zipfile.ZipFile(PINNED / "tables.zip") as archive:
        files = [file for file in archive.namelist() if file.startswith(f"{case}/")]
        assert bool(files) == bool(tables)
        for file in files:
            table = file.removeprefix(f"{case}/").removesuffix(".csv")
            before = pd.read_csv(io.BytesIO(archive.read(file)))
            assert_same(table, before, pd.read_csv(io.StringIO(tables[table])))
