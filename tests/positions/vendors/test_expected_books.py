"""Files in the vendors' layouts, with made-up holdings: as they come, and saved in other ways."""

import csv
import io
import json
import re
from contextlib import suppress

import pandas as pd
import pytest

from tests.helpers import ROOT, reference_file
from tests.positions.exports.test_exports import PARAMS, matches, stock_value
from varengine import InputError, VaRModel
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import load_portfolio

FOLDER = ROOT / "tests/fixtures/vendors"


def cases_in(folder):
    cases = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    return [case | {"folder": folder} for case in cases if case["role"] == "positions"]


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=[case["file"] for case in cases])


CASES = cases_in(FOLDER)


def data_of(case, path=None):
    folder, config = case["folder"], case["config"]
    files = {"positions": path or folder / case["file"]}
    files["history_file"] = folder / config.get("history_file", "prices.csv")
    return config | {key: str(file) for key, file in files.items()}


def check(case, data):
    if "refuse" in case:
        with pytest.raises(InputError) as error:
            VaRModel(data, PARAMS).run()
        assert all(word in str(error.value) for word in case["refuse"])
        return
    run = VaRModel(data, PARAMS).run()
    rows = run.positions.to_dict("records")
    if "dv01" in case:
        rates = run.sensitivities.query("kind == 'rate'")
        assert abs(rates["sensitivity"].sum()) == pytest.approx(case["dv01"], rel=0.1)
    else:
        assert len(rows) == len(case["holdings"])
    for holding in case["holdings"]:
        assert sum(matches(row, holding) for row in rows if row["type"] == holding["type"]) == 1
    assert stock_value(run) == pytest.approx(case["net_stock_value"])


@each([case for case in CASES if "curves" not in case["config"]])
def test_a_file_gives_its_book(case):
    check(case, data_of(case))


@each([case for case in CASES if "curves" in case["config"]])
@pytest.mark.parametrize("real", [False, True], ids=["made-up curve", "Treasury's curve"])
def test_a_file_with_bonds_gives_its_book(case, real, tmp_path):
    curve = reference_file("markets/ust_par_yields.csv.gz") if real else tmp_path / "curve.csv"
    if not real:
        days = pd.read_csv(FOLDER / "prices.csv", index_col=0).index
        yields = [4.2 + 0.01 * (day % 7) for day in range(len(days))]
        pd.DataFrame(dict.fromkeys(["1Y", "5Y", "10Y", "30Y"], yields), days).to_csv(curve)
    check(case, data_of(case) | {"curves": {"USD": {"file": str(curve), "kind": "par"}}})


def with_separator(mark):
    def save(text):
        old = ";" if ";" in text.partition("\n")[0].replace('"', "")[:15] else ","
        rows, saved = csv.reader(io.StringIO(text), delimiter=old), io.StringIO()
        csv.writer(saved, delimiter=mark).writerows(rows)
        return saved.getvalue().encode()

    return save


DATES = {
    r"\d{4}-\d\d-\d\d": "%Y-%m-%d",
    r"\d{4}/\d\d/\d\d": "%Y/%m/%d",
    r"20\d{6}": "%Y%m%d",
    r"\d\d/\d\d/\d{4}": "%m/%d/%Y",
    r"\d\d-\d\d-\d{4}": "%d-%m-%Y",
    r"[A-Z][a-z]{2} \d\d, \d{4}": "%b %d, %Y",
}


def with_dates(spelling):
    """Only whole cells, as a spreadsheet changes them."""

    def spell(day):
        old = next(old for pattern, old in DATES.items() if re.fullmatch(pattern, day[0]))
        return pd.to_datetime(day[0], format=old).strftime(spelling)

    def save(text):
        return re.sub(rf'(?<=[,;"])(?:{"|".join(DATES)})(?=[,;"\r\n])', spell, text).encode()

    return save


def in_code_page(text):
    lines = re.sub(r"\r?\n", "\r\n", text)
    for page in ("cp1252", "cp1251"):
        with suppress(UnicodeError):
            return lines.encode(page)
    return lines.encode()


SAVINGS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows": in_code_page,
    "day first": with_dates("%d/%m/%Y"),
    "month first": with_dates("%m/%d/%y"),
    "month by name": with_dates("%d-%b-%Y"),
}
SEPARATORS = {f"separator {mark!r}": with_separator(mark) for mark in ",;\t|"}


def book_of(case, path=None):
    data = {key: value for key, value in data_of(case, path).items() if key != "curves"}
    data["option_config"] = {"implied_vol": 0.3}
    book = load_portfolio(DataConfig.model_validate(data))
    if book.problems:
        raise InputError(book.problems[0])
    return book.positions


EXPORTS = [case for case in cases_in(FOLDER.with_name("exports")) if case["file"].endswith(".csv")]


@each([case for case in CASES + EXPORTS if "refuse" not in case])
def test_a_file_that_is_saved_another_way_gives_the_same_book_or_an_error(case, tmp_path):
    data, path = (case["folder"] / case["file"]).read_bytes(), tmp_path / case["file"]
    text = data.decode("cp1251" if "cp1251" in path.name else "cp1252", errors="replace")
    with suppress(UnicodeError):
        text = data.decode("utf-8-sig")
    book, refused = book_of(case), {}
    for name, save in (SAVINGS | (SEPARATORS if path.suffix == ".csv" else {})).items():
        path.write_bytes(save(text))
        try:
            assert book_of(case, path) == book, name
        except InputError as error:
            refused[name] = str(error)
    # Only the order of day and month can be in doubt.
    assert refused.keys() <= {"day first", "month first"}, refused
    assert all(path.name in error and "date_order" in error for error in refused.values())
