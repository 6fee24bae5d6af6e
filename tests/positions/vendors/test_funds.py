"""Funds' own files: made-up ones in each publisher's layout, and real ones where they are kept."""

import gzip
import json
from datetime import date

import openpyxl
import pytest

from tests.helpers import reference_file
from varengine.base.errors import InputError
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import load_portfolio

TITLES = ["iShares Made-Up Bond ETF", "Fund Holdings as of|Mar 28, 2024"]
HEADER = (
    "Name|Sector|Asset Class|Market Value|Weight (%)|Notional Value|Par Value|Price|Location|"
    "Currency|Duration|FX Rate|Maturity|Coupon (%)|Market Currency|Effective Date"
)


def line(name, sector, value, par, duration, maturity, coupon, price="-", **more):
    kind, code = more.get("kind", "Fixed Income"), more.get("code", "USD")
    cells = [name, sector, kind, value, 1, more.get("notional", value), par, price, "United States"]
    cells += ["USD", duration, more.get("rate", 1), maturity, coupon, code, "Jan 02, 2020"]
    return "|".join(map(str, cells))


def other(name, kind, value, par, duration=0, maturity="-", **more):
    return line(
        name, "Cash and/or Derivatives", value, par, duration, maturity, 0, kind=kind, **more
    )


NOTE = line("TREASURY NOTE", "Treasury", 989000, 1000000, 8.0, "Feb 15, 2034", 4, 98.5)
ACME = line("ACME", "Industrial", 505000, 500000, 2.5, "Jun 01, 2031", 6.5)


def load(path, **settings):
    return load_portfolio(DataConfig.load({"positions": str(path), **settings}))


@pytest.fixture
def read(tmp_path):
    def run(*lines, **settings):
        rows = ('"' + text.replace("|", '","') + '"' for text in lines)
        (tmp_path / "book.csv").write_text("\n".join(rows) + "\n")
        return load(tmp_path / "book.csv", **settings)

    return run


def has(position, **terms):
    return {key: getattr(position, key) for key in terms} == {
        key: pytest.approx(value) if isinstance(value, float) else value
        for key, value in terms.items()
    }


@pytest.mark.parametrize(
    ("row", "terms"),
    [
        (NOTE, {"type": "bond", "issuer": "government", "duration": None, "price": 98.5}),
        (ACME, {"type": "bond", "issuer": "corporate", "duration": 2.5, "dirty_price": 101.0}),
        (
            line("OAK_21-1 A", "Securitized", 1e6, 1e6, 0.12, "Oct 17, 2034", 6.79),
            {"type": "floater", "issuer": "securitised", "dirty_price": 100.0},
        ),
        (
            line("CALLED SOON", "Energy", 1e6, 1e6, 0.1, "Oct 17, 2028", 8.38),
            {"type": "bond", "duration": 0.1},
        ),
        (
            line("BANK (FX-FRN)", "Banking", 1e6, 1e6, 5.4, "Mar 17, 2033", 3.79),
            {"type": "bond", "duration": 5.4},
        ),
        (
            line("UMBS 15YR TBA", "MBS Pass-Through", 95e4, 1e6, 4.1, "Apr 11, 2024", 4),
            {"type": "pool", "issuer": "agency", "expiry": date(2039, 4, 1), "duration": 4.1},
        ),
        (
            line("TREASURY (CPI) NOTE", "Treasuries", 95e4, 1e6, 4, "Jul 15, 2030", 0.13),
            {"type": "linker", "coupon": 0.0013},
        ),
        (
            line("TREASURY BOND", "Treasuries", 556400, 10000, 18, "Feb 15, 2051", 1.88, 55.64),
            {"quantity": 1e6, "dirty_price": 55.64},
        ),
        (
            line("BUND", "Treasury", 1e6, 1e6, 7, "Feb 15, 2032", 1, 99.9, code="EUR", rate=0.9),
            {"currency": "EUR", "quantity": 1e6, "dirty_price": 90.0},
        ),
        (other("EUR CASH", "Cash", 1000, 900, code="EUR", rate=0.9), {"quantity": 900.0}),
        (other("ACME", "Cash", 98e4, 1e6, 0.3, "Jul 15, 2024"), {"type": "bond", "coupon": 0.0}),
        (
            other("US 5YR NOTE", "Futures", 0, -10, 3.9, "Jun 28, 2024", notional=-107e4),
            {"type": "rate_future", "value": -107e4, "duration": 3.9},
        ),
        (
            other("GBP/USD", "Forwards", -5e4, -1e6, 0, "Jun 20, 2024", rate=0.8),
            {"type": "fx_forward", "currency": "GBP", "quantity": -1e6, "strike": 1.2},
        ),
        (
            other("APR24 TLT US C @ 96", "Other Derivatives", -2e4, -1, 9, "Apr 19, 2024", price=2),
            {"type": "call", "ticker": "TLT", "quantity": -100.0, "strike": 96.0},
        ),
    ],
)
def test_an_ishares_row_is_held_as_what_it_is(read, row, terms):
    (position,) = read(*TITLES, HEADER, row).positions
    assert has(position, **terms)


def test_bonds_of_one_issuer_are_excluded_one_at_a_time(read):
    rows = HEADER, ACME, ACME.replace("2031", "2029"), NOTE
    book = read(*rows, exclude=["ACME 6.5% 2029-06-01"])
    assert [p.expiry.year for p in book.positions] == [2031, 2034]
    assert [(row.row, row.value) for row in book.left_out] == [(3, 505000)]
    assert len(read(*rows, exclude=["ACME"]).positions) == 1


def test_bad_rows_are_listed_together_and_unfit_ones_stop_nothing(read):
    bad = ACME.replace("|500000|", "|lots|"), ACME.replace("|6.5|", "|six|")
    book = read(HEADER, *bad, NOTE, NOTE, NOTE, other("SWP: OIS", "Swaps", -1234, 5e6))
    assert [problem.split(": ")[1] for problem in book.problems] == ["row 2", "row 3"]
    assert [(r.name, r.value, r.notional) for r in book.left_out] == [("SWP: OIS", -1234, 5e6)]
    assert any("SWP: OIS (-1,234)" in one.text and not one.is_note for one in book.findings)


@pytest.mark.parametrize("form", ["xlsx", "xls"])
def test_the_holdings_sheet_is_read_and_not_the_small_print(tmp_path, form):
    small_print = [["Holdings, value, and more, may change"], ["Read, A & B, with, care"]]
    rows = [text.split("|") for text in (*TITLES, HEADER, NOTE, ACME)]
    sheets, path = {"Disclaimers": small_print, "Holdings": rows}, tmp_path / f"fund.{form}"
    workbook = openpyxl.Workbook()
    xml = '\ufeff<?xml version="1.0"?><s:Workbook xmlns:s="urn:schemas-microsoft-com:office:'
    xml += 'spreadsheet">'
    for name, lines in sheets.items():
        sheet, xml = workbook.create_sheet(name), f'{xml}<s:Worksheet s:Name="{name}"><s:Table>'
        for cells in lines:
            sheet.append(cells)
            data = "".join(f"<s:Cell><s:Data>{cell}</s:Data></s:Cell>" for cell in cells)
            xml += f"<s:Row>{data}</s:Row>"
        xml += "</s:Table></s:Worksheet>"
    if form == "xlsx":
        workbook.save(path)
    else:
        path.write_text(f"{xml}</s:Workbook>", "utf-8")
    book = load(path)
    assert [p.quantity for p in book.positions] == [1e6, 5e5]
    export = book.export
    assert (export.name, export.nav, export.currency) == (TITLES[0], 1494000, "USD")
    assert (export.written.readings, export.durations) == ((date(2024, 3, 28),), {4: 8, 5: 2.5})


def test_vanguards_layout(read):
    book = read(
        "CUSIP|Holding Name|Ticker|Category|Quantity|Coupon|% of Fund|Market Value|Maturity Date",
        "91282CZZ1|United States Treasury Inflation Indexed Bonds||fixedIncome|100|0.125|1|95|"
        "2030-07-15",
        "3140XZZZ1|Fannie Mae Pool||fixedIncome|100|3|1|90|2051-07-01",
        "CMT000001|MKTLIQ||shortTermReserves|2||1|200|2049-12-31",
    )
    linker, pool, cash = book.positions
    assert has(linker, type="linker", coupon=0.00125, dirty_price=95.0, issuer="government")
    assert has(pool, type="pool", issuer="agency")
    assert has(cash, type="cash", value=200.0)


def tags(**items):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in items.items())


def holding(title, value, inner="", **items):
    return tags(invstOrSec=tags(name=title, title=title, valUSD=value, **items) + inner)


def debt(title, value, face, kind="Fixed", asset="DBT"):
    terms = tags(debtSec=tags(maturityDt="2031-06-01", couponKind=kind, annualizedRt=5))
    return holding(title, value, terms, balance=face, units="PA", curCd="USD", assetCat=asset)


def derivative(title, asset, tag, terms, value=0, category=""):
    inner = f'<derivativeInfo><{tag} derivCat="{category}">{terms}</{tag}></derivativeInfo>'
    return holding(title, value, inner, assetCat=asset, balance=3, units="NC")


def filing(*holdings):
    risk = tags(curCd="USD") + '<intrstRtRiskdv01 period1Yr="-10" period5Yr="-30"/>'
    form = tags(
        genInfo=tags(seriesName="Made-Up Fund", repPdDate="2024-03-28"),
        fundInfo=tags(netAssets=2e6, curMetrics=tags(curMetric=risk)),
        invstOrSecs="".join(holdings),
    )
    root = '<edgarSubmission xmlns="http://www.sec.gov/edgar/nport">'
    return f'\n<?xml version="1.0"?>{root}{tags(formData=form)}</edgarSubmission>'


def test_a_filing_with_its_derivatives(tmp_path):
    swap = tags(terminationDt="2029-03-28", notionalAmt=1e6, curCd="USD")
    pays = '<fixedPmntDesc fixedRt="1"/>'
    forward = tags(amtCurSold=110, curSold="USD", amtCurPur=100, curPur="EUR")
    option = tags(putOrCall="Put", writtenOrPur="Written", shareNo=100, exercisePrice=50)
    option += tags(exercisePriceCurCd="USD", expDt="2024-06-21")
    ticker = tags(identifiers='<ticker value="KO"/>')
    option += tags(descRefInstrmnt=tags(otherRefInst=ticker))
    text = filing(
        debt("Acme", 98e4, 1e6),
        debt("Oak", 1e6, 1e6, "Floating"),
        debt("Elm", -9e5, -1e6, asset="ABS-MBS"),
        holding("Cola", 600, ticker, balance=10, units="NS", assetCat="EC"),
        derivative("US 2YR NOTE", "DIR", "futrDeriv", tags(payOffProf="Short") + swap),
        derivative("IRS", "DIR", "swapDeriv", f"<floatingRecDesc/>{pays}{swap}"),
        derivative("Index", "DCR", "swapDeriv", pays + swap),
        derivative("FX", "DFE", "fwdDeriv", forward + tags(settlementDt="2024-06-20")),
        derivative("KO put", "DE", "optionSwaptionWarrantDeriv", option, -600, "OPT"),
        derivative("Payer", "DIR", "optionSwaptionWarrantDeriv", "", 77, "SWO"),
        debt("Bad", "much", 1),
    )
    (tmp_path / "filing.xml.gz").write_bytes(gzip.compress(text.encode()))
    book = load(tmp_path / "filing.xml.gz")
    bond, floater, pool, stock, future, swap, cds, forward, put = book.positions
    assert has(bond, type="bond", price=98.0, coupon=0.05)
    assert (floater.type, pool.type, pool.quantity) == ("floater", "pool", -1e6)
    assert has(stock, ticker="KO", quantity=10.0)
    assert (future.value, future.duration) == (-1e6, pytest.approx(1.85, abs=0.05))
    assert has(swap, type="swap", quantity=-1e6, coupon=0.01)
    assert has(cds, type="cds", quantity=-1e6, spread=0.01)
    assert has(forward, currency="EUR", quantity=100.0, strike=1.1)
    assert has(put, type="put", ticker="KO", quantity=-3.0, price=2.0)
    assert [(r.name, r.reason, r.value) for r in book.left_out] == [("Payer", "a swaption", 77)]
    assert ["holding 11" in problem for problem in book.problems] == [True]
    assert (book.export.dv01, book.export.nav) == ({"USD": 40}, 2e6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (filing().replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'), "DOCTYPE"),
        (filing()[:-30], "unfinished"),
        ('<?xml version="1.0"?><other/>', "web page or XML"),
    ],
)
def test_xml_that_is_refused(tmp_path, text, cause):
    (tmp_path / "a.xml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load(tmp_path / "a.xml")


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("ACME FLOATING SOFR+110 04/23/2031", {"type": "floater", "margin": 0.011}),
        ("United States Treasury Inflation Indexed Bonds", {"type": "linker"}),
        ("FNMA 30YR UMBS", {"type": "pool"}),
        ("POOL CORP", {"type": "bond"}),
        ("VAR ENERGI", {"type": "bond"}),
    ],
)
def test_a_plain_files_bond_is_what_its_name_says_and_worth_its_value(read, name, terms):
    header = "Description|Face|Coupon|Expiry|Market Value"
    (position,) = read(header, f"{name}|1000000|6.79|2031-04-23|990000").positions
    assert has(position, dirty_price=99.0, **terms)


def test_a_named_floater_with_no_price_is_discounted_at_its_margin(read):
    (position,) = read("Name|Face|Coupon|Expiry", "ACME SOFR+110|1000|5|2031-04-23").positions
    assert has(position, type="floater", margin=0.011, basis=0.011)


def test_a_convertible_in_a_plain_file_is_left_out_with_its_value(read):
    rows = (f"{name}|1000|2|2031-04-23|1400" for name in ("ACME CONVERTIBLE", "OAK"))
    book = read("Name|Face|Coupon|Expiry|Market Value", *rows)
    assert [(row.reason, row.value) for row in book.left_out] == [("a convertible bond", 1400)]


@pytest.mark.parametrize(("quantity", "warns"), [(250, True), (250000, False)])
def test_a_quantity_that_may_be_in_thousands(read, quantity, warns):
    book = read("Name|Quantity|Coupon|Expiry", f"ACME|{quantity}|4|2031-04-23")
    assert any("thousands" in one.text for one in book.findings) == warns


def test_an_isin_is_no_option(read):
    rows = (f"{isin}|1000|4|2031-04-23" for isin in ("US6174468P76", "US345397C684"))
    assert [p.type for p in read("ISIN|Face|Coupon|Expiry", *rows).positions] == ["bond"] * 2


@pytest.mark.parametrize("part", ["CLOA", "NEAR", "TLTW", "LQD", "VTP", "goldman", "dupree"])
def test_a_real_fund_is_read_whole(part):
    every = json.loads(reference_file("funds/expected.json").read_text())
    (name,) = (name for name in every if part in name)
    book, expected = load(reference_file(f"funds/{name}")), every[name]
    values = [entry.value for entry in book.export.entries]
    assert not book.problems
    assert len({entry.row for entry in book.export.entries}) == expected["rows"]
    assert sum(values) == pytest.approx(expected["market_value"])
    assert book.export.written.readings == (date.fromisoformat(expected["date"]),)
    assert sum(abs(row.value) for row in book.left_out) < 0.02 * sum(map(abs, values))


@pytest.mark.parametrize(
    ("value", "duration", "maturity", "kind"),
    [
        (1_012_300, 0.05, "Apr 12, 2024", "floater"),  # 75 days of interest
        (1_027_100, 0.04, "Apr 12, 2024", "bond"),  # 166 days
        (1_007_000, 0.12, "Aug 15, 2024", "floater"),
        (1_007_000, 0.37, "Aug 15, 2024", "bond"),
    ],
)
def test_an_unmarked_floater_is_known_just_before_it_matures(read, value, duration, maturity, kind):
    row = line("BANK", "Banking", value, 1e6, duration, maturity, 5.93, 100)
    assert [p.type for p in read(*TITLES, HEADER, row).positions] == [kind]


@pytest.mark.parametrize(("value", "kind"), [(1_012_300, "floater"), (1_027_100, "bond")])
def test_with_no_price_its_yield_shows_a_floaters_last_coupon(read, value, kind):
    row = line("BANK", "Banking", value, 1e6, 0.04, "Apr 12, 2024", 5.93)
    assert [p.type for p in read(*TITLES, f"{HEADER}|YTM (%)", f"{row}|5.9").positions] == [kind]


def test_a_defaulted_bond_past_its_maturity_is_named(read):
    book = read(*TITLES, HEADER, NOTE, line("BUST", "Energy", 5e4, 1e6, 0, "Jun 01, 2023", 9))
    assert any("BUST" in one.text and "defaulted" in one.text for one in book.findings)


@pytest.mark.parametrize(
    ("header", "name", "cell", "warns"),
    [
        ("Callable", "ACME", "Y", True),
        ("Callable", "ACME", "N", False),
        ("Next Call Date", "ACME", "2027-04-23", True),
        ("Next Call Date", "ACME", "--", False),
        ("Note", "ACME CALLABLE 04/27", "", True),
        ("Note", "ACME NON-CALLABLE", "", False),
        ("Duration", "ACME CALLABLE 04/27", "2.5", False),
    ],
)
def test_a_bond_that_is_marked_callable_is_named(read, header, name, cell, warns):
    book = read(f"Name|Face|Coupon|Expiry|{header}", f"{name}|1000|6|2031-04-23|{cell}")
    assert any("negative convexity" in one.text for one in book.findings) == warns
