"""Vendors' habits in price files, workbooks and code pages."""

from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.helpers import random_prices, reference_file, run_of
from varengine.base.errors import InputError
from varengine.config.fields import parse_day
from varengine.config.market import TableOptions
from varengine.market.files.price_file import read_catalog, read_prices
from varengine.market.quality.fx_levels import upside_down_level
from varengine.methods.param_config import ParamConfig
from varengine.positions.data_config import DataConfig
from varengine.tables.code_pages import guess

DAYS = pd.bdate_range("2024-03-11", periods=5)
CLOSES = [10.0, 10.4, 10.1, 10.6, 10.2]


def write(tmp_path, header, lines):
    path = tmp_path / "X.csv"
    path.write_text(header + "\n".join(lines), encoding="utf-8")
    return path


def dated(tmp_path, header, form):
    lines = (form.format(d=day.date(), c=c) for day, c in zip(DAYS, CLOSES, strict=True))
    return write(tmp_path, header and header + "\n", lines)


@pytest.mark.parametrize("unit", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("header", ["Open time,Close\n", "time,close\n", ""])
def test_unix_times(tmp_path, unit, header):
    lines = (f"{int(d.timestamp()) * unit},{c}" for d, c in zip(DAYS, CLOSES, strict=True))
    prices = read_prices(write(tmp_path, header, lines))
    assert list(prices.index) == list(DAYS)
    assert prices["X"].tolist() == CLOSES


@pytest.mark.parametrize(
    "form", ["00:00,{o},{h},{l},{c},900", "{l},{h},{o},{c}", "X,{o},{c},{h},{l}"]
)
def test_bars_with_no_header(tmp_path, form):
    lines = (
        f"{d.date()}," + form.format(o=o, c=c, h=max(o, c) + 0.125, l=min(o, c) - 0.125)
        for d, o, c in zip(DAYS, [9.9, *CLOSES], CLOSES, strict=False)
    )
    with pytest.warns(UserWarning, match="no header"):
        assert read_prices(write(tmp_path, "", lines))["X"].tolist() == CLOSES


def test_four_tickers_with_no_header_are_not_bars(tmp_path):
    with pytest.raises(InputError, match="no header row"):
        read_prices(dated(tmp_path, "", "{d},{c},90,5,20"))


@pytest.mark.parametrize(
    ("header", "form", "name"),
    [
        ("date,PERMNO,PRC", "{d},10107,-{c}", "10107"),
        ("日期,股票代码,开盘,收盘", "{d},000001,1,{c}", "000001"),
        ("日付,始値,終値", "{d},1,{c}", "X"),
        ("Date,KO,PRC,LOW", "{d},1,{c},2", "PRC"),
        ("Price,Close,Close\nTicker,PRC,KO\nDate,,", "{d},{c},2", "PRC"),
    ],
)
def test_headers(tmp_path, header, form, name):
    assert read_prices(dated(tmp_path, header, form))[name].tolist() == CLOSES


@pytest.mark.parametrize(("column", "cells"), [("CFACPR", (2, 2, 1)), ("RET", ("C", 0, 0.02))])
def test_crsp_splits(tmp_path, column, cells):
    lines = (f"{d.date()},1,{p},{x}" for d, p, x in zip(DAYS, (100, 100, 51), cells, strict=False))
    path = write(tmp_path, f"date,PERMNO,PRC,{column}\n", lines)
    (series,) = read_catalog(str(path), TableOptions()).series
    assert series.splits == pytest.approx({date(2024, 3, 13): 2})


def test_full_width_digits(tmp_path):
    wide = {code: code + 0xFEE0 for code in map(ord, "0123456789.-")}
    path = dated(tmp_path, "Date,X", "{d},{c}")
    path.write_text(path.read_text().translate(wide), encoding="utf-8")
    assert read_prices(path)["X"].tolist() == CLOSES


def workbook(tmp_path, rows, epoch=None, number_format="General"):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = number_format
    book.save(tmp_path / "X.xlsx")
    return str(tmp_path / "X.xlsx")


def test_1904_serials(tmp_path):
    rows = [["Date", "X"], *([(day - pd.Timestamp("1904-01-01")).days, 1.5] for day in DAYS)]
    assert list(read_prices(workbook(tmp_path, rows, CALENDAR_MAC_1904)).index) == list(DAYS)


@pytest.mark.parametrize(("number_format", "shown"), [("0.0%", True), ('0.0"%"', False)])
def test_percent_formats(tmp_path, number_format, shown):
    path = workbook(tmp_path, [["Date", "X"], *([d, 2.5] for d in DAYS)], None, number_format)
    (series,) = read_catalog(path, TableOptions(), volatility=True).series
    assert (series.had_percent_signs, series.values[0]) == (shown, 2.5)


def test_formula_with_no_result(tmp_path):
    with pytest.raises(InputError, match="no stored result in B3"):
        read_prices(workbook(tmp_path, [["Date", "X"], [DAYS[0], 1], [DAYS[1], "=B2"]]))


def test_formula_with_a_placeholder_or_a_result(tmp_path):
    def prices(*result):
        with xlsxwriter.Workbook(tmp_path / "X.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_column("A1", ["Date", "2024-03-11", "2024-03-12"])
            sheet.write_column("B1", ["X", 7])
            sheet.write_formula("B3", "=B2", None, *result)
        return read_prices(tmp_path / "X.xlsx")["X"].tolist()

    assert prices(7) == [7, 7]
    with pytest.raises(InputError, match="B3"):
        prices()


def test_xls():
    prices = read_prices(reference_file("exports/legacy_xls_fred.xls"))
    assert (len(prices), prices["AAA"].iloc[-1]) == (12, 80)


NAMES = {
    "cp1252": "Société Müller España Ações Cœur Førde Città £ € Nestlé® L\u2019Oréal Größe Åland",
    "cp1251": "Хедж Основной Дивиденды Акции Сбербанк ГАЗПРОМ Рост Облигации Фонд",
    "cp1253": "Μετοχές Κύριο Ομόλογα Ανάπτυξη Αθήνα Τράπεζα",
    "cp1250": "Główny Oszczędności Spółki Łódź Żywiec Część Růst Długi",
    "cp932": "株式 トヨタ 成長 日本株 ヘッジ 配当",
    "gb18030": "股票 主账户 对冲 成长 贵州茅台 价值",
    "cp949": "삼성전자 주식",
    "cp950": "台積電 股票",
}


@pytest.mark.parametrize("page", NAMES)
def test_one_short_name_tells_the_code_page(page):
    read = {}
    for name in [*NAMES[page].split(), NAMES[page]]:
        data = f"book;ticker\n{name};AAA\n".encode(page)
        found, doubt = guess(data)
        read[name] = data.decode(found, "replace")[12:-5]
        assert bool(doubt) == (page != "cp1252"), name
    assert list(read.values()) == list(read)


def test_a_guessed_encoding_is_a_warning(tmp_path):
    path = dated(tmp_path, "Дата,Сбербанк", "{d},{c}")
    path.write_bytes(path.read_text("utf-8").encode("cp1251"))
    with pytest.warns(UserWarning, match="guess, cp1251"):
        assert list(read_prices(path)) == ["Сбербанк"]


@pytest.mark.parametrize(("code", "rate"), [("JPY", 0.0067), ("GBP", 1.27), ("CAD", 0.74)])
def test_upside_down_rates(tmp_path, code, rate):
    path = dated(tmp_path, "Date,A,B", f"{{d}},{rate},{1 / rate}")
    right, wrong = read_catalog(str(path), TableOptions()).series
    assert upside_down_level(right, code, "USD") is None
    assert np.isclose(upside_down_level(wrong, code, "USD"), 1 / rate)


def test_dates_with_month_names_in_a_config():
    assert parse_day("2 Jan 2020", "x") == parse_day("January 2, 2020", "x") == date(2020, 1, 2)
    with pytest.raises(InputError):
        parse_day("02/01/2020", "x")


def test_swapped_configs():
    with pytest.raises(InputError, match="swapped"):
        ParamConfig.load({"history_file": "sample", "positions": "book.csv"})
    with pytest.raises(InputError, match="swapped"):
        DataConfig.load(dict.fromkeys(list(ParamConfig.model_fields)[1:4], 1))


@pytest.mark.parametrize(
    ("headers", "named", "level"),
    [
        (["A_IV"], "A_IV", 0.2),
        (["A_IV"], "A", 0.2),
        (["A_IV", "B_IV"], "B_IV", 0.3),
        (["A_IV30", "A_IV90"], "A_IV90", 0.3),
    ],
)
def test_a_column_of_volatilities_is_named_by_its_header(tmp_path, headers, named, level):
    prices = random_prices(60, "AB")
    vols = pd.DataFrame(dict(zip(headers, (0.2, 0.3), strict=False)), prices.index)
    vols.to_csv(tmp_path / "vols.csv")
    put = {"ticker": "A", "type": "put", "quantity": 1, "moneyness": 1.0, "maturity": 0.5}
    data = {"volatility_file": str(tmp_path / "vols.csv"), "volatilities": {"A": named}}
    run = run_of(prices, [put], {"method": "historical", "window": 50}, data=data)
    assert run.positions["implied_vol"].item() == pytest.approx(level)
