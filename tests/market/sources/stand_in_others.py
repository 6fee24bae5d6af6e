"""The ECB, the Bank of England, Japan's ministry, Ken French and Tiingo at the stand-in.

The layouts are theirs, and the numbers are made up. Importing this module adds them.
"""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import xlsxwriter

from tests.market.sources.stand_in import Answer, serves

TIINGO_KEY = "fedcba9876543210fedcba9876543210fedcba98"
PER_EURO = {"USD": 1.1, "GBP": 0.85, "JPY": 160.0, "CHF": 0.96, "CAD": 1.5, "AUD": 1.65}
TIINGO_PRICES = {"AAPL": 180.0, "MSFT": 400.0, "KO": 60.0, "JPM": 190.0, "BRK-B": 410.0}
SPLIT_DAY, DIVIDEND_DAY = pd.Timestamp("2024-06-10"), pd.Timestamp("2024-08-12")


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def curve(server, name, level, tenors):
    """Dates x years, in percent: a level that wanders, and a slope that does."""
    height, slope = server.values(name, level, 0.04), server.values(f"{name} slope", 0.4, 0.01)
    return pd.DataFrame({years: height + slope * np.log1p(years) for years in tenors}).round(3)


def _months(table):
    """What is dated before this month, and the rest."""
    old = table.index < pd.Timestamp.today().normalize().replace(day=1)
    return table[old], table[~old]


def ecb_curve(server):
    years = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30)
    table = curve(server, "euro", 2.0, years)
    return table.rename(columns=lambda y: f"{y:g}Y" if y >= 1 else f"{12 * y:g}M")


def per_euro(server):
    rates = {code: server.values(code, level, level / 250) for code, level in PER_EURO.items()}
    return pd.DataFrame(rates).round(4)


def ecb_csv(dimensions, series):
    """`series` maps keys to values."""
    lines = [f"KEY,{dimensions},TIME_PERIOD,OBS_VALUE"]
    for key, values in series.items():
        parts = ",".join(key.split(".")[1:])
        lines += [f"{key},{parts},{day.date()},{value}" for day, value in values.items()]
    return "\r\n".join(lines) + "\r\n"


ECB_FX = "FREQ,CURRENCY,CURRENCY_DENOM,EXR_TYPE,EXR_SUFFIX"
ECB_CURVE = "FREQ,REF_AREA,CURRENCY,PROVIDER_FM,INSTRUMENT_FM,PROVIDER_FM_ID,DATA_TYPE_FM"


@serves("data-api.ecb.europa.eu")
def _ecb(server, asked):
    flow, key = asked.path.split("/")[-2:]
    since = slice(asked.query["startPeriod"], None)
    if flow == "YC":
        stem, _, points = key.rpartition(".")
        table = ecb_curve(server)[since]
        series = {f"YC.{stem}.{point}": table[point[3:]] for point in sorted(points.split("+"))}
        return Answer(ecb_csv(ECB_CURVE, series))
    if (code := key.split(".")[1]) not in PER_EURO:
        return Answer("No results found.", 404)
    return Answer(ecb_csv(ECB_FX, {f"EXR.{key}": per_euro(server)[code][since]}))


def gilt_curve(server, family="nominal"):
    """Fewer points than the Bank's, among them some that are not read."""
    years = (1 / 12, 0.25, 0.5, 1, 1.5, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40)
    if family == "real":
        return curve(server, "linkers", 0.3, [one for one in years if one > 2])
    return curve(server, "gilts", 3.8, years)


def gilt_workbook(table, family="nominal", label="years:"):
    """The forward rates come first, as they do in the Bank's workbooks."""
    buffer = io.BytesIO()
    short, whole = table.loc[:, table.columns <= 5], table.loc[:, table.columns >= 0.5]
    sheets = {"2. fwd curve": whole[:3] + 1, "3. spot, short end": short, "4. spot curve": whole}
    with xlsxwriter.Workbook(
        buffer, {"default_date_format": "dd mmm yy", "in_memory": True}
    ) as book:
        book.add_worksheet("info").write(0, 0, "Yield curves")
        for name, rates in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write(0, 1, f"UK {family} {'forward' if 'fwd' in name else 'spot'} curve")
            sheet.write(2, 0, "Maturity")
            sheet.write_row(
                3, 0, [label, *(rates.columns * (0.99999996 if "short" in name else 1))]
            )
            for number, (day, *row) in enumerate(rates.itertuples(), 5):
                sheet.write_row(number, 0, [day, *(None if np.isnan(x) else x for x in row)])
    return buffer.getvalue()


@serves("www.bankofengland.co.uk")
def _boe(server, asked):
    file, books = asked.path.rpartition("/")[2], {}
    for family in ("nominal", "real"):
        past, month = _months(gilt_curve(server, family))
        name = f"GLC {family.title()} daily data"
        if file == "latest-yield-curve-data.zip":
            books[f"{name} current month.xlsx"] = gilt_workbook(month, family)
        elif file == f"glc{family}ddata.zip":
            books[f"{name}_2016 to 2024.xlsx"] = gilt_workbook(past[:"2024"], family)
            books[f"{name}_2025 to present.xlsx"] = gilt_workbook(past["2025":], family)
    return Answer(zipped(books)) if books else Answer("<html>Not found</html>", 404)


def jgb_curve(server):
    return curve(server, "JGB", 0.5, (1, 2, 3, 5, 7, 10, 20, 30, 40)).add_suffix("Y")


def mof_csv(table, footer=False):
    commas = "," * table.shape[1]
    lines = [f"Interest Rate{commas}(Unit : %)", ",".join(["Date", *table])]
    for day, *row in table.itertuples():
        cells = ("-" if np.isnan(value) else f"{value:g}" for value in row)
        lines.append(",".join([f"{day.year}/{day.month}/{day.day}", *cells]))
    if footer:
        lines += [
            commas,
            f'"  ※Should this file be out of date, empty the cache and retry."{commas}',
        ]
    return ("\r\n".join(lines) + "\r\n").encode("shift_jis")


@serves("www.mof.go.jp")
def _mof(server, asked):
    past, month = _months(jgb_curve(server))
    return Answer(mof_csv(past) if "historical" in asked.path else mof_csv(month, footer=True))


def factors(server):
    """Daily returns in percent."""
    names = ("Mkt-RF", "SMB", "HML", "RMW", "CMA", "Mom")
    table = pd.DataFrame({name: server.values(name, 0.0, 0.8).diff() for name in names})
    return table.assign(RF=0.02).dropna().round(2)


def french_csv(table):
    rows = table.to_csv(date_format="%Y%m%d", float_format="%8.2f", lineterminator="\r\n")
    prose = "This file was created by using the 202511 CRSP database.\r\nBills, too, are here.\r\n"
    return f"{prose}\r\n{rows}\r\nCopyright 2025 the authors\r\n"


@serves("mba.tuck.dartmouth.edu")
def _french(server, asked):
    table = factors(server)
    table = table[["Mom"]] if "Momentum" in asked.path else table.drop(columns="Mom")
    return Answer(zipped({"factors_daily.csv": french_csv(table)}))


def tiingo_bars(server, ticker):
    """Each ticker splits four for one, and later pays 1% of its price."""
    level = TIINGO_PRICES[ticker]
    adjusted = server.values(ticker, level, level / 100).round(4)
    days = adjusted.index
    close = adjusted * np.where(days < SPLIT_DAY, 4, 1) / np.where(days < DIVIDEND_DAY, 0.99, 1)
    bars = {"close": close.round(2), "open": close.round(1), "volume": 1000, "adjClose": adjusted}
    bars["divCash"] = np.where(days == DIVIDEND_DAY, (0.01 * close.shift()).round(2), 0.0)
    return pd.DataFrame(bars | {"splitFactor": np.where(days == SPLIT_DAY, 4.0, 1.0)})


def tiingo_json(bars):
    records = bars.to_dict("index").items()
    return json.dumps([{"date": f"{day.date()}T00:00:00.000Z", **bar} for day, bar in records])


@serves("api.tiingo.com")
def _tiingo(server, asked):
    if asked.headers.get("Authorization") != f"Token {TIINGO_KEY}":
        return Answer('{"detail": "Invalid token."}', 403)
    if (ticker := asked.path.split("/")[3]) not in TIINGO_PRICES:
        return Answer(json.dumps({"detail": f"Error: Ticker '{ticker}' not found"}), 404)
    return Answer(tiingo_json(tiingo_bars(server, ticker)[asked.query["startDate"] :]))
