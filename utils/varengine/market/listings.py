"""The currency that an exchange trades in, from its name or a ticker's suffix."""

import re
from functools import cache

from varengine.market.calendars.exchanges import listed_on
from varengine.tables.words import squeeze

# ISO 10383 codes, then squeezed names and brokers' codes. TSE is left out: it is Tokyo, Toronto
# and Taipei. So are venues that trade in several currencies, such as a bare Euronext or Cboe.
_EXCHANGES = {
    "USD": "xnys xnas xase arcx bats nyse nasdaq nasdaqgs nasdaqgm nasdaqcm nms amex arca nysearca "
    "nyseamerican nysemkt newyork newyorkinc",
    "EUR": "xetr xfra xpar xams xbru xlis xmil mtaa xmad xwbo xdub xhel asex xetra ibis ibis2 fwb "
    "frankfurt stuttgart tradegate deutscheboerse deutscheboersexetra paris sbf epa amsterdam aeb "
    "brussels lisbon milan borsaitaliana bvme madrid bolsademadrid vienna wien dublin helsinki "
    "athens",
    "GBP": "xlon lse lseetf lon london",
    "JPY": "xtks xjpx tsej tyo jpx tokyo",
    "CHF": "xswx xvtx six swx ebs swiss sixswiss zurich",
    "CAD": "xtse xtsx tsx tsxv tsxventure toronto",
    "AUD": "xasx asx australian sydney",
    "NZD": "xnze nzx newzealand",
    "HKD": "xhkg sehk hkex hkse hongkong",
    "SGD": "xses sgx singapore",
    "CNY": "xshg xshe szse shanghai shenzhen",
    "TWD": "xtai twse taiwan",
    "KRW": "xkrx krx kospi kosdaq korea",
    "INR": "xbom xnse nse bse bombay nationalofindia",
    "SEK": "xsto sfb stockholm",
    "DKK": "xcse copenhagen",
    "NOK": "xosl oslo oslobors",
    "ISK": "xice iceland",
    "PLN": "xwar gpw warsaw",
    "CZK": "xpra prague",
    "HUF": "xbud budapest",
    "TRY": "xist bist istanbul borsaistanbul",
    "RUB": "xmos moex moscow",
    "ILS": "xtae tase telaviv",
    "SAR": "xsau tadawul saudi",
    "ZAR": "xjse jse johannesburg",
    "MXN": "xmex bmv mexico",
    "BRL": "bvmf b3 bovespa saopaulo",
    "ARS": "xbue buenosaires",
    "CLP": "xsgo santiago",
    "MYR": "xkls bursamalaysia",
    "THB": "xbkk ofthailand",
    "IDR": "xidx indonesia",
}
_CURRENCIES = {name: code for code, names in _EXCHANGES.items() for name in names.split()}
_FILLER = re.compile("stock|securities|exchange|(nyse)?euronext|^nasdaq(omx)?(?=.{6})|^b(oe|o)rse")
_BLOOMBERG = {
    "USD": "US UN UW UQ",
    "EUR": "GY GR FP NA BB IM SM SQ AV FH ID PL",
    "GBP": "LN",
    "JPY": "JP JT",
    "CHF": "SW SE VX",
    "CAD": "CN CT",
    "AUD": "AU AT",
    "HKD": "HK",
    "SEK": "SS",
    "DKK": "DC",
    "NOK": "NO",
}
HUNDREDTHS = {"GBP": "GBp", "ZAR": "ZAc", "ILS": "ILA"}
"""London, Johannesburg and Tel Aviv quote most shares in these, but not all, nor do all files."""


@cache
def currency_of_exchange(name: str) -> str | None:
    """Return the currency of an exchange such as XETRA or Tokyo Stock Exchange, if it is known."""
    text = squeeze(name)
    return _CURRENCIES.get(text) or _CURRENCIES.get(_FILLER.sub("", text))


def currency_of_suffix(ticker: str) -> str | None:
    """Return the currency of the exchange in SAP.DE, SAP:xetr or SAP GY. BRK.B names none."""
    text = ticker.upper().removesuffix(" EQUITY")
    if ":" in text:
        return next(filter(None, (_CURRENCIES.get(p.lower()) for p in text.split(":"))), None)
    if " " in text:
        venue = text.rpartition(" ")[2]
        return next((code for code, known in _BLOOMBERG.items() if venue in known.split()), None)
    if ".PR." in text or text.endswith(".IL"):
        # A US preferred share such as NLY.PR.F, or London's order book in dollars.
        return "USD"
    return _CURRENCIES.get((listed_on(text) or "").lower())
