"""The exchanges' specifications of well-known futures, and the symbols that name them."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

DELIVERY = r"[FGHJKMNQUVXZ](?:20\d\d|\d\d?)"
"""The letter of a month, and a year."""

# By exchange and currency: each root, and what a contract gains when the exchange's quote rises by
# one. So 5,000 bushels of corn, which is quoted in cents, have 50.
_MULTIPLIERS = {
    "CME USD": "ES 50, MES 5, NQ 20, MNQ 2, RTY 50, M2K 5, EMD 100, NKD 5, SR3 2500, SR1 4167, "
    "6E 125000, E7 62500, M6E 12500, 6J 12500000, J7 6250000, MJY 1250000, 6B 62500, M6B 6250, "
    "6A 100000, M6A 10000, 6C 100000, MCD 10000, 6S 125000, MSF 12500, 6N 100000, 6M 500000, "
    "6L 100000, BTC 5, MBT 0.1, ETH 50, MET 0.1, LE 400, HE 400, GF 500",
    "CME JPY": "NIY 500",
    "CBOT USD": "YM 5, MYM 0.5, ZT 2000, Z3N 2000, ZF 1000, ZN 1000, TN 1000, ZB 1000, UB 1000, "
    "ZQ 4167, 2YY 1000, 10Y 1000, ZC 50, ZS 50, ZW 50, KE 50, ZO 50, ZL 600, ZM 100, ZR 2000, "
    "XC 10, XK 10, XW 10, MZC 5, MZS 5, MZW 5, MZL 60, MZM 10",
    "NYMEX USD": "CL 1000, QM 500, MCL 100, BZ 1000, NG 10000, QG 2500, MNG 1000, RB 42000, "
    "HO 42000, PL 50, PA 100",
    "COMEX USD": "GC 100, QO 50, MGC 10, SI 5000, QI 2500, SIL 1000, HG 25000, QC 12500, MHG 2500",
    "Cboe USD": "VX 1000, VXM 100",
    "ICE USD": "BRN 1000, WBS 1000, GOIL 100, DX 1000, KC 375, SB 1120, CT 500, OJ 150, CC 10, "
    "MME 50, MFS 50",
    "ICE GBP": "Z 10, R 1000",
    "Eurex EUR": "FESX 10, FSXE 1, FDAX 25, FDXM 5, FDXS 1, FXXP 50, FESB 50, FVS 100, FGBS 1000, "
    "FGBM 1000, FGBL 1000, FGBX 1000, FOAT 1000, FBTP 1000, FBTS 1000, FEU3 2500",
    "Eurex CHF": "FSMI 10, CONF 1000",
    "OSE JPY": "NK225 1000, NK225M 100, NK225MC 10, TOPIX 10000, TOPIXM 1000, JGB 1000000",
    "HKEX HKD": "HSI 50, MHI 10, HHI 50, MCH 10, HTI 50",
}
_ALIASES = (
    "VIX VX, ESTX50 FESX, GBS FGBS, GBM FGBM, GBL FGBL, GBX FGBX, COIL BRN, N225 NK225, "
    "N225M NK225M, N225MC NK225MC, TOPX TOPIX, MNTPX TOPIXM, HSTECH HTI, JGBL JGB"
)
# Bloomberg has roots of its own, and gives some of the exchanges' to other contracts: its MES is
# MSCI Emerging Markets, and its UB the Buxl. Those that it quotes in another unit are left out.
_BLOOMBERG = {
    "INDEX": "ES ES, NQ NQ, RTY RTY, DM YM, HWA MES, HWB MNQ, HWI MYM, NX NKD, NH NIY, UX VX, "
    "MES MME, MFS MFS, Z Z, VG FESX, GX FDAX, DFW FDXM, SXO FXXP, CA FESB, SM FSMI, NK NK225, "
    "NO NK225M, TP TOPIX, TMI TOPIXM, HI HSI, HC HHI",
    "COMDTY": "TU ZT, FV ZF, TY ZN, UXY TN, US ZB, WN UB, SFR SR3, FF ZQ, DU FGBS, OE FGBM, "
    "RX FGBL, UB FGBX, OAT FOAT, IK FBTP, G R, JB JGB, CL CL, CO BRN, QS GOIL, NG NG, GC GC, "
    "SI SI, PL PL, PA PA, C ZC, S ZS, W ZW, KW KE, BO ZL, SM ZM, LC LE, LH HE, KC KC, SB SB, "
    "CT CT, CC CC",
    "CURNCY": "EC 6E, DX DX",
}
# A round price in the exchange's unit, for those that vendors quote both in cents and in dollars.
_CENTS = {
    "ZC XC MZC ZW XW MZW KE ZO": 450,
    "ZS XK MZS": 1000,
    "ZL MZL": 40,
    "LE HE GF KC CT OJ": 120,
    "SB": 15,
}
_DOLLARS = {"HG QC MHG RB HO": 2.5, "6J J7 MJY": 0.009, "6B M6B 6A M6A 6C MCD 6S MSF 6N": 1}
_SHARES = ("HEN3", "PAH3", "SIX2", "SIX3")
"""German shares, which read like hogs, palladium and silver."""


class FutureSpec(NamedTuple):
    """A future: one contract gains `multiplier` of `currency` when its quote rises by one."""

    root: str
    exchange: str
    currency: str
    multiplier: float
    in_cents: bool
    usual_price: float | None
    """Its order of size, where prices also circulate in a unit 100 times larger or smaller."""


def _pairs(text: str) -> dict[str, str]:
    return dict(pair.split() for pair in text.split(", "))


def _specs() -> Iterator[FutureSpec]:
    cents, dollars = (
        {root: price for roots, price in prices.items() for root in roots.split()}
        for prices in (_CENTS, _DOLLARS)
    )
    for venue, text in _MULTIPLIERS.items():
        exchange, currency = venue.split()
        for root, multiplier in _pairs(text).items():
            usual = cents.get(root, dollars.get(root))
            yield FutureSpec(root, exchange, currency, float(multiplier), root in cents, usual)


SPECS = {spec.root: spec for spec in _specs()}
_ROOTS = SPECS | {alias: SPECS[root] for alias, root in _pairs(_ALIASES).items()}
_MONTH = "(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)"
# The shortest root that fits is taken: VXM4 is June's VX, and the mini's is VXMM4.
_SYMBOL = re.compile(
    rf"(?P<mark>[/@])?(?P<root>{'|'.join(sorted(_ROOTS, key=len))})"
    rf"(?:(?P<rolled>=F|\d!)| ?(?P<delivery>{DELIVERY})"
    rf"|(?P<month> +(?:\d\d ?)?{_MONTH} ?'?\d\d(?:'?\d\d)?| 20\d{{4,6}}(?: M)?))?"
    r"(?::[A-Z]+|\.(?:CME|CBT|NYM|CMX|NYB))?"
)
_YELLOW_KEY = re.compile(rf"([A-Z]{{1,3}}?) ?(?:{DELIVERY}|\d) ({'|'.join(_BLOOMBERG)})")


@lru_cache(maxsize=4096)
def spec_of(symbol: str) -> FutureSpec | None:
    """Return the specification behind the symbol or bare root of what is known to be a future.

    >>> [spec_of(symbol).multiplier for symbol in ("/ESM4", "ZC=F", "VGM4 Index", "CL")]
    [50.0, 50.0, 10.0, 1000.0]
    """
    text = symbol.strip().upper()
    if found := _YELLOW_KEY.fullmatch(text):
        return SPECS.get(_pairs(_BLOOMBERG[found[2]]).get(found[1], ""))
    found = _SYMBOL.fullmatch(text)
    return _ROOTS[found["root"]] if found else None


def names_future(symbol: str) -> bool:
    """Tell whether a symbol alone shows a well-known future. A bare root may be a share."""
    text = symbol.strip().upper()
    if not (found := _SYMBOL.fullmatch(text)):
        return spec_of(text) is not None
    dated = found["delivery"] and len(found["root"]) > 1 and text not in _SHARES
    return bool(found["mark"] or found["rolled"] or found["month"] or dated)


def delivery_of(symbol: str) -> tuple[str, str] | None:
    """Return what all spellings of one contract share: its root, and M4 for June 2024 if dated."""
    found = _SYMBOL.fullmatch(symbol.strip().upper())
    if not found or found["month"] or not names_future(symbol):
        return None
    code = found["delivery"]
    return _ROOTS[found["root"]].root, code[0] + code[-1] if code else ""
