"""A filing's own figures, and its shares and debt."""

import re
from contextlib import suppress
from functools import partial
from xml.etree.ElementTree import Element

from varengine.base.errors import InputError
from varengine.base.findings import note
from varengine.positions.funds.debt import ListedDebt, is_emerging
from varengine.positions.funds.fund import Fields, Fund, FundRow, Unfit
from varengine.positions.symbols.bond_names import kind_by_name
from varengine.positions.vendors.publishers.nport import items
from varengine.positions.vendors.publishers.nport.derivatives import Derivatives
from varengine.positions.vendors.publishers.nport.items import number, required, text
from varengine.positions.vendors.vendor import Reading, Vendor

_ISSUERS = {"UST": "government", "USGA": "agency", "USGSE": "agency", "MUN": "municipal"}
_SECTORS = {
    "ABS-MBS": "Mortgage-backed",
    "ABS-CBDO": "Collateralised debt",
    "ABS-O": "Asset-backed",
    "ABS-APCP": "Asset-backed",
}


class FormNPort(Vendor):
    name = "SEC Form N-PORT"

    def fund_in_xml(self, root: Element, source: str, reading: Reading) -> Fund | None:
        if root.tag != "edgarSubmission" or root.find("formData/genInfo/repPdDate") is None:
            return None
        try:
            return _Filing(root, reading).fund(source)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None


class _Filing:
    def __init__(self, root: Element, reading: Reading) -> None:
        self.root, self.holdings = root, root.findall("formData/invstOrSecs/invstOrSec")
        if (day := items.day(root, "formData/genInfo/repPdDate")) is None:
            raise InputError("it has no repPdDate. Add the date of the holdings.")
        self.day = day
        self.rates: dict[str, float] = {}
        # A forward may state its own rate, so those of other holdings come last, and win.
        for holding in sorted(self.holdings, key=lambda h: h.find(".//fwdDeriv") is None):
            with suppress(InputError):
                if rate := number(holding, "currencyConditional", "exchangeRt"):
                    self.rates[items.currency(holding)] = abs(rate)
        self.rates["USD"] = 1.0
        self.derivatives = Derivatives(day, self.rates, reading.base_currency or "USD")

    def fund(self, source: str) -> Fund:
        rows = [
            FundRow(index).read(partial(self._legs, holding))
            for index, holding in enumerate(self.holdings, 1)
        ]
        general, own = "formData/genInfo/", "formData/fundInfo/"
        clean = (
            f"{source}: a filing's values are without accrued interest, which ours include. Cash "
            "and debts that it does not list as holdings are not read."
        )
        return Fund(
            source,
            "Form N-PORT",
            rows,
            "USD",
            titles=[f"As of {self.day}"],
            name=text(self.root, f"{general}seriesName") or text(self.root, f"{general}regName"),
            nav=number(self.root, f"{own}netAssets"),
            dv01=self._dv01(rows),
            findings=(note("filed-values", clean),),
            row_word="holding",
        )

    def _dv01(self, rows: list[FundRow]) -> dict[str, float]:
        """Item B.3. Filers differ in its sign, which only a book that is mainly long shows."""
        totals = {}
        for metric in self.root.iterfind("formData/fundInfo/curMetrics/curMetric"):
            tenors = ("3Mon", "1Yr", "5Yr", "10Yr", "30Yr")
            parts = (number(metric, "intrstRtRiskdv01", f"period{tenor}") for tenor in tenors)
            totals[text(metric, "curCd")] = sum(part or 0.0 for part in parts)
        debts = zip(rows, self.holdings, strict=True)
        long = sum(row.value or 0.0 for row, one in debts if one.find("debtSec") is not None) > 0
        sign = -1 if long and sum(totals.values()) < 0 else 1
        return {code: sign * total for code, total in totals.items()}

    def _legs(self, holding: Element, row: FundRow) -> list[Fields]:
        row.name = text(holding, "title") or text(holding, "name")
        numbers = text(holding, "cusip"), text(holding, "identifiers/isin", "value")
        row.aliases = (row.name, *numbers)
        row.value = value = required(holding, "valUSD")
        if (derivative := holding.find("derivativeInfo/*")) is not None:
            return self.derivatives.legs(holding, derivative, row)
        asset, code = items.category(holding, "asset"), items.currency(holding) or "USD"
        amount = required(holding, "balance")
        if text(holding, "payoffProfile") == "Short":
            row.value, value, amount = -abs(value), -abs(value), -abs(amount)
        if text(holding, "units") == "PA" and holding.find("debtSec") is not None:
            return [self._debt(holding, row.name, amount, value).fields(row, self.day)]
        fund = items.category(holding, "issuer") == "RF"
        at_par = abs(value - amount) <= 1e-3 * abs(amount)
        if (
            asset == "RA"
            or (asset == "STIV" and holding.find("debtSec") is None)
            or (fund and at_par)
        ):
            return [{"type": "cash", "currency": code, "value": value}]
        if asset not in ("EC", "EP") and not fund:
            raise Unfit(f"a holding of the category {asset or 'none'}, with too few terms")
        ticker = text(holding, "identifiers/ticker", "value")
        return [{"type": "stock", "ticker": ticker, "quantity": amount, "currency": code}]

    def _debt(self, holding: Element, title: str, face: float, value: float) -> ListedDebt:
        code, asset = items.currency(holding) or "USD", items.category(holding, "asset")
        rate = number(holding, "currencyConditional", "exchangeRt") or self.rates.get(code)
        name, issuer = text(holding, "name"), _issuer(holding, code)
        percent = number(holding, "debtSec/annualizedRt")
        defaulted = text(holding, "debtSec/isDefault") == "Y"
        if defaulted or (percent is None and text(holding, "debtSec/couponKind") == "None"):
            percent = 0.0
        debt = ListedDebt(
            # Some filers' title is only a kind, such as Senior Note.
            title if name[:3].upper() in title.upper() or asset in _SECTORS else f"{name} {title}",
            _kind(holding, f"{name} {title}"),
            issuer,
            code,
            face,
            rate and rate * value,
            percent,
            items.day(holding, "debtSec/maturityDt"),
            sector=_SECTORS.get(asset, issuer.capitalize()),
        )
        if debt.kind == "floater" and issuer == "agency" and asset == "ABS-MBS":
            # An agency's floating tranche that is this cheap is a strip, with no principal.
            debt.issuer = "securitised" if abs(value) < abs(face) / 2 else issuer
        price = 100 * debt.worth / face if debt.worth and face else 0.0
        debt.price = None if defaulted else price
        return debt


def _issuer(holding: Element, currency: str) -> str:
    asset, category = items.category(holding, "asset"), items.category(holding, "issuer")
    emerging = is_emerging(text(holding, "invCountry"))
    if category in _ISSUERS:
        return _ISSUERS[category]
    if asset in _SECTORS or asset == "LON":
        return "loan" if asset == "LON" else "securitised"
    if category == "NUSS" and currency != "USD" and not (emerging and currency == "EUR"):
        return "government"
    return "emerging" if emerging else "agency" if category == "NUSS" else "corporate"


def _kind(holding: Element, name: str) -> str | None:
    asset, coupon = items.category(holding, "asset"), text(holding, "debtSec/couponKind")
    named = kind_by_name(name)
    if holding.find("debtSec/dbtSecRefInstruments") is not None:
        return "convertible"
    if named in ("linker", "convertible", "strip", "perpetual"):
        return named
    # Some filers say Variable of floaters too, and others keep it for coupons that reset later.
    loan = asset in ("LON", "ABS-CBDO", "STIV") or bool(re.search("VRD[NO]", name))
    if coupon == "Floating" or (coupon == "Variable" and (loan or named == "floater")):
        return "floater"
    if asset in ("ABS-MBS", "ABS-CBDO", "ABS-O"):
        return "pool"
    return "resetting" if coupon == "Variable" else None
