import gzip
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.helpers import random_prices
from varengine import InputError, read_prices
from varengine.tables import table

DAYS = pd.to_datetime(["1999-12-30", "1999-12-31", "2000-01-03"])
A, B = [1234.5, 1240.25, 1251.0], [10.5, 10.75, 11.0]
ISO = "1999-12-30 1999-12-31 2000-01-03"


def read(tmp_path, text, name="p.csv", **options):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_prices(tmp_path / name, **options)


def rows(pattern, days=ISO, a=A, b=B):
    days = days.split() if isinstance(days, str) else days
    return "".join(pattern.format(d=d, a=x, b=y) + "\n" for d, x, y in zip(days, a, b, strict=True))


def assert_holds(frame, **expected):
    assert frame.to_dict("list") == expected
    assert list(frame.index) == list(DAYS)


WIDE = "Date,A,B\n" + rows("{d},{a},{b}")
TWO_TICKERS = {
    "wide": WIDE,
    "tabs": WIDE.replace(",", "\t"),
    "bars": WIDE.replace(",", "|"),
    "spaces": WIDE.replace(",", "   "),
    "old Mac line ends": WIDE.replace("\n", "\r"),
    "stray spaces": " date , A,B \n" + rows(" {d} , {a} ,{b} "),
    "trailing separators": WIDE.replace("\n", ",,\n"),
    "no header for the dates": WIDE.removeprefix("Date"),
    "R's row names": "A B\n" + rows('"{d}" {a} {b}'),
    "row numbers": ",Date,A,B\n" + rows("7,{d},{a},{b}"),
    "dates last": "A,B,Date\n" + rows("{a},{b},{d}"),
    "titles": "Prices; daily\nStart Date,1/1/1999\nDate:,2000-01-04,2\n\n" + WIDE,
    "footers": WIDE + "\n,,\nAverage,1241.9,10.75\nSource: a vendor, with thanks, and more\n",
    "blank rows": WIDE.replace("\n1999-12-31", "\n\n,,\n1999-12-31"),
    "live quote": WIDE.replace("B\n", "B\n,1260.5,11.5\n") + ",1260.5,11.5\n",
    "units row": WIDE.replace("B\n", "B\n,USD,USD\n"),
    "repeated header and row": WIDE + WIDE,
    "holidays": WIDE + "2000-01-01,null,.\n2000-01-02,-,#N/A\n",
    "newest first": "Date,A,B\n" + rows("{d},{a},{b}", ISO.split()[::-1], A[::-1], B[::-1]),
    "quoted lines": "".join(f'"{line}"\n' for line in WIDE.splitlines()),
    "long": "Date,Symbol,Close\n" + rows("{d},A,{a}\n{d}, B ,{b}"),
    "long, any word": "ticker;day;px\n" + rows("A;{d};{a}") + rows("B;{d};{b}"),
    "field then ticker": "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n"
    + rows("{d},{a},{b},1,1"),
    "ticker then field": "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n"
    + rows("{d},1,{a},1,{b}"),
    "merged tickers": ",A US Equity,,B US Equity,\nDates,PX_LAST,PX_OPEN,PX_LAST,PX_OPEN\n"
    + rows("{d},{a},1,{b},1"),
    "merged fields": ",Close,,Open,\n,A,B,A,B\nDate,,,,\n" + rows("{d},{a},{b},1,1"),
    "joined headers": "Date,A.Open,A.Adjusted,A.Close,Close_B\n" + rows("{d},1,{a},2,{b}"),
    "a calendar each": "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n"
    "1999-12-30,1234.5,,2000-01-03,11\n1999-12-31,1240.25,,1999-12-31,10.75\n"
    "2000-01-03,1251,,1999-12-30,10.5\n",
}


@pytest.mark.parametrize("kind", TWO_TICKERS)
def test_layouts(tmp_path, kind):
    assert_holds(read(tmp_path, TWO_TICKERS[kind]), A=A, B=B)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Open,Close,Adj Close,Volume\n" + rows("{d},1,2,{a},100"),
        "Date Open Adj Close\n" + rows("{d} 00:00:00 1 {a}"),
        "Date, Close/Last, Low\n" + rows("{d}, ${a}, $1"),
        "<DATE>,<OPEN>,<CLOSE>\n" + rows("{d},1,{a}"),
        "Datum;Eröffnung;Schlusskurs (EUR)\n" + rows("{d};1;{a}"),
        "Date;Ouverture;Clôture\n" + rows("{d};1;{a}"),
        "Data,Otwarcie,Zamknięcie\n" + rows("{d},1,{a}"),
        "Fecha,Último,Apertura\n" + rows("{d},{a},1"),
        "observation_date,VALUE\n" + rows("{d},{a}"),
        rows("{d},{a}"),
    ],
)
def test_a_file_that_names_no_ticker_is_named_after_itself(tmp_path, text):
    assert_holds(read(tmp_path, text, "NKE.csv"), NKE=A)


def test_tickers_that_are_also_words_stay_tickers(tmp_path):
    text = "Date,LOW,OPEN,NA,DAY,ID,7203\n" + rows("{d},{a},{b},{a},{b},{a},{b}")
    assert_holds(read(tmp_path, text), LOW=A, OPEN=B, NA=A, DAY=B, ID=A, **{"7203": B})


@pytest.mark.parametrize(
    "days",
    [
        "12/30/1999 12/31/1999 1/3/2000",
        "30/12/1999 31/12/1999 03/01/2000",
        "30.12.99 31.12.99 03.01.00",
        "12/30/99 12/31/99 01/03/00",
        "99-12-30 99-12-31 00-01-03",
        "19991230 19991231 20000103",
        "36524 36525.0 36528.66",
        "30DEC1999 31-Dec-99 03-jan-2000",
        ["Dec 30, 1999", "Friday, December 31st, 1999", "3. Januar 2000"],
        ["1999-12-30 00:00:00+09:00", "1999-12-31T23:00:00-05:00", "2000/1/3 4:00 PM"],
    ],
)
def test_dates(tmp_path, days):
    assert_holds(read(tmp_path, "Date;A\n" + rows("{d};{a}", days)), A=A)


@pytest.mark.parametrize(
    "numbers",
    [
        ["1234,5", "1240,25", "1251"],
        ["1.234,5", "1.240,25", "1.251"],
        ["1,234.5", "1,240.25", "1,251"],
        ["1 234,50 €", "1\u00a0240,25 €", "1\u202f251,00 €"],
        ["CHF 1'234.50", "CHF 1'240.25", "CHF 1'251.00"],
        ["$1,234.50", " $ 1,240.25 ", "$1251"],
        ["1.2345E+03", "+1240.25", '="1251"'],
    ],
)
def test_numbers(tmp_path, numbers):
    assert_holds(read(tmp_path, "Date;A\n" + rows("{d};{a}", a=numbers)), A=A)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    text = WIDE.replace("B", "Nestlé").replace("\n", "\r\n")
    assert_holds(read(tmp_path, text.encode(encoding)), A=A, Nestlé=B)


def test_gzip_parquet_and_several_files(tmp_path):
    assert_holds(read(tmp_path, gzip.compress(WIDE.encode()), "p.csv.gz"), A=A, B=B)
    frame = pd.DataFrame({"A": A, "B": B}, DAYS.tz_localize("Asia/Tokyo"))
    assert_holds(read(tmp_path, frame.to_parquet(), "p.parquet"), A=A, B=B)
    long = frame.stack().rename_axis(["date", "ticker"]).rename("close").reset_index()
    assert_holds(read(tmp_path, long.to_parquet(), "p.parquet"), A=A, B=B)
    frame[:2].to_csv(tmp_path / "old.csv")
    frame[1:].to_csv(tmp_path / "new.csv")
    assert_holds(read_prices([tmp_path / "old.csv", tmp_path / "new.csv"]), A=A, B=B)
    (tmp_path / "x.csv").write_text("Date,Close\n" + rows("{d},{b}"))
    assert_holds(read_prices({"A": tmp_path / "p.parquet", "C": tmp_path / "x.csv"}), A=A, C=B)


def test_a_workbook_gives_its_first_table_or_the_named_sheet(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes on the prices"])
    for name, values in (("A", A), ("B", B)):
        sheet = workbook.create_sheet(f"Sheet {name}")
        for row in [["Daily prices"], [], ["Date", name], *zip(DAYS, values, strict=True)]:
            sheet.append(row)
    workbook.save(tmp_path / "p.xlsx")
    assert_holds(read_prices(tmp_path / "p.xlsx"), A=A)
    assert_holds(read_prices(tmp_path / "p.xlsx", sheet="sheet b"), B=B)
    with pytest.raises(InputError, match="has no sheet Other"):
        read_prices(tmp_path / "p.xlsx", sheet="Other")


def test_price_column_picks_any_other_column(tmp_path):
    text = "Date,Bid,Close\n" + rows("{d},{a},{b}")
    assert_holds(read(tmp_path, text, price_column=" BID"), p=A)


def test_what_is_ambiguous_names_the_key_that_settles_it(tmp_path):
    text = "Date,A\n01/02/2024,5\n02/02/2024,6\n05/02/2024,7\n"
    with pytest.raises(InputError, match=r"could be 2024-01-02 or 2024-02-01.*date_order"):
        read(tmp_path, text)
    assert read(tmp_path, text, date_order="dmy").index[-1].date() == date(2024, 2, 5)
    for numbers, mark in ((["1,234", "1,240", "1,251"], "."), (["1.234", "1.240", "1.251"], ",")):
        text = "Date;A\n" + rows("{d};{a}", a=numbers)
        with pytest.raises(InputError, match="Set decimal"):
            read(tmp_path, text)
        assert_holds(read(tmp_path, text, decimal=mark), A=[1234, 1240, 1251])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WIDE.replace("1240.25", "12x40"), "A has '12x40' on 1999-12-31 (row 3)"),
        (WIDE.replace("1240.25", "#REF!"), "not a number"),
        (WIDE.replace("1240.25", "0"), "price 0 on 1999-12-31"),
        (WIDE.replace("1240.25", "(5)"), "price -5"),
        (WIDE.replace("1240.25", "inf"), "price inf"),
        (WIDE.replace("1240.25", "1,240.25"), "line 3 has 4 cells"),
        (WIDE.replace("1240.25", '"1240.25'), "stray quote"),
        (WIDE.replace(",", " ").replace(" 1240.25", ""), "line 3 has 2 cells"),
        (WIDE + "1999-12-31,1240.26,10.75\n", "two different values on 1999-12-31"),
        (WIDE.replace("1999-12-31", "1999-02-30"), "not a real date"),
        (WIDE.replace("1999-12-31", "soon"), "'soon' for a date"),
        (WIDE.replace("1999-12-31", ""), "row 3 has numbers but no date"),
        (WIDE + WIDE.replace("A,B", "B,A"), "second table"),
        ("Date,A\n" + rows("{d},{a}", "2020-01-03 2020-01-10 2020-01-17"), "Daily prices"),
        ("Date,Close,Close\n" + rows("{d},{a},{b}"), "not clear which"),
        ("Date,Ticker,Close\n" + rows("{d},,{a}"), "no ticker"),
        (rows("{d},{a},{b}"), "no header row"),
        ("Date,A\n", "no table was found"),
        ("", "no table was found"),
        (b"\xd0\xcf\x11\xe0....", ".xlsx"),
        (b"PK\x03\x04junk", "not a readable workbook"),
        (b"PAR1junk", "not a readable Parquet"),
        (gzip.compress(WIDE.encode(), mtime=0)[:-12], "damaged"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_damage_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=r"p\.csv") as caught:
        read(tmp_path, text)
    assert words in str(caught.value)


def test_days_and_months_that_a_spreadsheet_swapped_are_refused(tmp_path):
    days = pd.bdate_range("2023-01-02", periods=120)
    texts = [f"{d:%Y-%d-%m}" if d.day <= 12 else f"{d:%d/%m/%Y}" for d in days]
    with pytest.raises(InputError, match="swapped"):
        read(tmp_path, "Date,A\n" + "".join(f"{text},5\n" for text in texts))


def test_the_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MAX_BYTES", 20_000)
    frame = pd.DataFrame({"A": 1.0}, pd.bdate_range("2020-01-01", periods=600))
    frame.to_excel(tmp_path / "p.xlsx")
    (tmp_path / "p.gz").write_bytes(gzip.compress((WIDE * 1000).encode()))
    for name in ("p.xlsx", "p.gz"):
        assert (tmp_path / name).stat().st_size < 20_000
        with pytest.raises(InputError, match="when unpacked"):
            read_prices(tmp_path / name)


def test_full_precision_survives(tmp_path):
    prices = random_prices()
    assert np.array_equal(read(tmp_path, prices.to_csv()), prices)
