"""A filing's futures, forwards, swaps and options: item C.11."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from math import copysign
from xml.etree.ElementTree import Element

from varengine.positions.funds.derivatives import bond_future_duration, cds_spread, forward_legs
from varengine.positions.funds.fund import Fields, FundRow, Unfit
from varengine.positions.vendors.publishers.nport import items
from varengine.positions.vendors.publishers.nport.items import number, required, text

_OPTIONS = {"DFE": "an FX option", "DIR": "an option on rates", "DCR": "an option on a CDS"}
_INFLATION = re.compile(r"CPI|CPURNSA|CPTFEMU|HICP|RPI\b|INFLATION|PRICE INDEX", re.IGNORECASE)
_OVERNIGHT = re.compile("SOFR|OVERNIGHT|SONIA|ESTR|OIS|FED(?:ERAL)? FUND|TONA", re.IGNORECASE)


@dataclass(frozen=True)
class Derivatives:
    """Reads the derivatives of one filing. `rates` has each currency's units for a dollar."""

    day: date
    rates: Mapping[str, float]
    base: str

    def legs(self, holding: Element, terms: Element, row: FundRow) -> list[Fields]:
        asset, code = items.category(holding, "asset"), text(terms, "curCd")
        code = code or items.currency(holding) or "USD"
        if terms.find("amtCurSold") is not None:
            return self._forward(terms, row)
        if terms.tag == "optionSwaptionWarrantDeriv":
            return [self._option(holding, terms, row)]
        amount = number(terms, "notionalAmt")
        row.notional = self._dollars(amount, code)
        if amount and terms.tag == "futrDeriv":
            return [self._future(holding, terms, row, code)]
        if amount and terms.tag == "swapDeriv" and asset in ("DIR", "DCR"):
            return [self._swap(terms, row, abs(amount), code, credit=asset == "DCR")]
        swap = terms.tag == "swapDeriv"
        raise Unfit("a total return or currency swap" if swap else "a derivative of another kind")

    def _dollars(self, amount: float | None, code: str) -> float | None:
        return amount / self.rates[code] if amount and code in self.rates else None

    def _end(self, terms: Element, path: str) -> date:
        if (end := items.day(terms, path)) is None or end <= self.day:
            raise Unfit("a derivative that has ended" if end else "a derivative with no end date")
        return end

    def _amounts(self, forward: Element) -> dict[str, float]:
        return {
            text(forward, "curPur"): abs(number(forward, "amtCurPur") or 0.0),
            text(forward, "curSold"): -abs(number(forward, "amtCurSold") or 0.0),
        }

    def _size(self, amounts: Mapping[str, float]) -> float | None:
        sizes = (self._dollars(abs(amount), code) for code, amount in amounts.items())
        return abs(amounts.get("USD", 0.0)) or next(filter(None, sizes), None)

    def _forward(self, terms: Element, row: FundRow) -> list[Fields]:
        amounts = self._amounts(terms)
        row.notional, end = self._size(amounts), self._end(terms, "settlementDt")
        row.name = f"{'/'.join(amounts)} forward {end}"
        return forward_legs(amounts, end, self.base, self.rates)

    def _future(self, holding: Element, terms: Element, row: FundRow, code: str) -> Fields:
        if row.notional and (side := text(terms, "payOffProf")):
            row.notional = copysign(row.notional, -1 if side == "Short" else 1)
        if items.category(holding, "asset") != "DIR":
            raise Unfit("a future that is not on a bond")
        names = row.name, text(terms, ".//indexName"), text(terms, ".//issueTitle")
        if not (duration := next(filter(None, map(bond_future_duration, names)), None)):
            raise Unfit("a future on a short rate, or on a bond that is not known")
        if not row.notional:
            raise Unfit("a future with no exchange rate")
        return {
            "type": "rate_future",
            "value": row.notional,
            "duration": duration,
            "currency": code,
        }

    def _swap(self, terms: Element, row: FundRow, size: float, code: str, credit: bool) -> Fields:
        """Filers differ in the notional's sign, so the side is that of the fixed leg."""
        rates = {leg: number(terms, leg, "fixedRt") for leg in ("fixedRecDesc", "fixedPmntDesc")}
        fixed = [leg for leg, rate in rates.items() if rate is not None]
        # Some list both legs as fixed, with nothing on the one that pays on default.
        fixed = [leg for leg in fixed if rates[leg]] or fixed
        if len(fixed) != 1:
            raise Unfit("a swap without one fixed leg")
        sign, percent = 1 if fixed == ["fixedRecDesc"] else -1, required(terms, fixed[0], "fixedRt")
        end = self._end(terms, "terminationDt")
        row.notional = self._dollars(sign * size, code)
        fields = {"quantity": sign * size, "coupon": f"{percent}%", "expiry": end, "currency": code}
        if credit:
            if row.notional is None or row.value is None:
                raise Unfit("a CDS with no exchange rate")
            names = (text(terms, f".//{tag}") for tag in ("indexName", "issuerName", "issueTitle"))
            row.name = f"CDS {next(filter(None, names), row.name)[:55]} {end}"
            years = (end - self.day).days / 365
            spread = cds_spread(percent / 100, row.value / row.notional, years)
            return {"type": "cds", **fields, "spread": spread}
        other = "floatingPmntDesc" if sign > 0 else "floatingRecDesc"
        index = text(terms, other, "floatingRtIndex")
        if _INFLATION.search(f"{index} {row.name}"):
            raise Unfit("an inflation swap")
        codes = {text(terms, leg, "curCd") for leg in (other, fixed[0])} - {""}
        if terms.find(other) is None or len(codes) > 1:
            raise Unfit("a swap that is not of a fixed for a floating rate in one currency")
        row.name = f"{code} swap {'receiving' if sign > 0 else 'paying'} {percent:.4g}% {end}"
        annual = code == "EUR" or _OVERNIGHT.search(index)
        return {"type": "swap", **fields, "frequency": 1 if annual else 2}

    def _option(self, holding: Element, terms: Element, row: FundRow) -> Fields:
        asset = items.category(holding, "asset")
        if (nested := terms.find("descRefInstrmnt/nestedDerivInfo/*")) is not None:
            face = self._dollars(number(nested, "notionalAmt"), text(nested, "curCd"))
            row.notional = face or self._size(self._amounts(nested))
        if terms.get("derivCat") != "OPT":
            raise Unfit("a swaption" if terms.get("derivCat") == "SWO" else "a warrant")
        if asset != "DE" or nested is not None:
            raise Unfit(_OPTIONS.get(asset, "an option on another derivative"))
        count, shares = abs(required(holding, "balance")), number(terms, "shareNo")
        strike, code = number(terms, "exercisePrice"), text(terms, "exercisePriceCurCd")
        # shareNo is of one contract for some filers, and of them all for others.
        standard = shares in (100, 100 * count) and text(holding, "units") == "NC"
        row.notional = self._dollars(100 * count * (strike or 0), code) if standard else None
        ticker = text(terms, "descRefInstrmnt/otherRefInst/identifiers/ticker", "value")
        right = text(terms, "putOrCall").lower()
        listed = standard and right in ("call", "put") and code == "USD"
        if not (listed and count and ticker and strike):
            raise Unfit("an option that is not a standard contract on a US ticker")
        return {
            "type": right,
            "ticker": ticker,
            "quantity": -count if text(terms, "writtenOrPur") == "Written" else count,
            "strike": strike,
            "expiry": self._end(terms, "expDt"),
            "price": abs(row.value or 0.0) / count / 100,
            "style": "american",
        }
