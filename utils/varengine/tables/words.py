"""The words that head columns, in English and the common European and Asian languages."""

import re
import unicodedata
from functools import lru_cache

from varengine.base.text import half_width

_UNIT = re.compile(
    r"^\d\. |[(\[][^)\]]*[)\]]\W*$|\b(?:in )?(?:usd|eur|gbp|gbx|chf|jpy|pln|sek)\W*$"
)


@lru_cache(maxsize=4096)
def squeeze(header: str, keep_unit: bool = False) -> str:
    """Reduce a header to lower-case letters and digits, without accents or a unit like (USD)."""
    header = half_width(header)
    text = header.casefold() if keep_unit else _UNIT.sub("", header.casefold()) or header.casefold()
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.replace("ł", "l"))))


def vocabulary(text: str) -> tuple[str, ...]:
    """Split a list of words at its spaces, keeping their order of preference."""
    return tuple(word if word.isascii() else squeeze(word) for word in text.split())


DATE = vocabulary(
    "date dates datum data fecha dato datetime timestamp tradedate tradingdate tradingday "
    "pricedate datadate observationdate asof asofdate valuationdate businessdate cobdate "
    "dlycaldt handelstag seance paivamaara дата mthcaldt caldt "
    "日期 交易日期 交易日 净值日期 日付 年月日 날짜 일자 "
    "opentime closetime unix unixtime unixtimestamp timestampms epoch"
)
WEAK_DATE = vocabulary("day time tag jour dia period index dt 时间 時間")
"""These may be tickers too, so they name the dates only where the cells are dates."""
TICKER = vocabulary(
    "ticker tickers tickersymbol symbol symbols stocksymbol symbole simbolo sym tic ric underlying "
    "underlier stock instrument asset security code wkn isin aktie walor permno tscode "
    "股票代码 证券代码 代码 "
    "股票代號 證券代號 代號 銘柄コード コード 종목코드 id name"
)
"""In order of preference, as are the next two."""
ADJUSTED = vocabulary(
    "adjclose adjustedclose closeadj closeadjusted adjcloseprice adjustedcloseprice "
    "adjustedclosingprice adjusted adjprice adjustedprice bereinigterschlusskurs adjschlusskurs "
    "bereinigterschluss adjschluss schlusskursbereinigt clotureajustee clotureajuste "
    "coursdeclotureajuste cierreajustado cierreajus chiusuraaggiustata chiusurarettificata "
    "fechamentoajustado aangepasteslotkoers 复权收盘价 前复权收盘价 后复权收盘价 调整后收盘价 "
    "調整後終値 수정종가"
)
CLOSE = vocabulary(
    "close closelast closeprice closingprice closing priceclose pxlast last lastprice lasttrade "
    "schlusskurs schluss zuletzt letzter letzterkurs cloture coursdecloture fermeture dernier "
    "derniercours cierre preciodecierre ultimo ultimoprecio chiusura prezzodichiusura fechamento "
    "fecho slot slotkoers laatste zamkniecie kurszamkniecia ostatnio stangningskurs slutkurs "
    "senaste sluttkurs lukkekurs paatoskurssi zaverecnykurz закрытие "
    "收盘 收盘价 收盤 收盤價 收市 收市价 收市價 今收 最新价 单位净值 終値 종가 mthprc "
    "price prices prc prccd dlyprc kurs cours koers preis prix precio prezzo preco cena цена"
)
WEAK_VALUE = vocabulary(
    "value values obsvalue nav level rate mid wert valor valeur settle return returns ret"
)
"""These name the price only where there is no other column."""
OTHER_FIELDS = vocabulary(
    "open high low volume vol dividends stocksplits capitalgains change openprice highprice "
    "lowprice pxopen pxhigh pxlow pxvolume bid ask vwap "
    "开盘 开盘价 最高 最高价 最低 最低价 成交量 成交额"
)
CURRENCY = vocabulary(
    "currency ccy crncy curr currencycode pricecurrency quotecurrency tradingcurrency "
    "localcurrency currencyprimary curcdd wahrung waehrung devise moneda divisa valuta waluta"
)
SPLITS = vocabulary("stocksplits splitfactor splitcoefficient splitratio")
DIVIDENDS = vocabulary("dividends dividend dividendamount divcash exdividend")
_ADJUSTED = re.compile(r"(?<!un)(?<!non)(?<!not)(?:adj|ajus|bereinig)")
_A_CLOSE = re.compile("clos|cls|last|pri[cx]|prc|cours|clot|kurs|schluss|cierre")
_NOT_A_CLOSE = re.compile("open|high|low|vol|fac|ratio|adjustment")
_VOLATILITY = re.compile(
    r"imp(lied)?vol|volatilit|^(iv|ivol|vol|vols|vola|sigma)$|^iv\d|\d[dmy]iv$"
)


def is_date(header: str) -> bool:
    return squeeze(header) in DATE


def is_ticker(header: str) -> bool:
    return squeeze(header) in TICKER


def is_price(header: str) -> bool:
    return squeeze(header) in _PRICES


def is_adjusted(header: str) -> bool:
    """Of a ticker's fields, whether this is an adjusted close, in whatever words."""
    text = squeeze(header, keep_unit=True)
    loosely = _ADJUSTED.search(text) and _A_CLOSE.search(text) and not _NOT_A_CLOSE.search(text)
    return bool(loosely or (squeeze(header) in ADJUSTED))


def is_field(header: str) -> bool:
    return squeeze(header) in _FIELDS or is_volatility(header)


def is_volatility(header: str) -> bool:
    return bool(_VOLATILITY.search(squeeze(header)))


def find(headers: list[str], known: tuple[str, ...]) -> int | None:
    """Return the index of the header that comes first in `known`, or None."""
    squeezed = [squeeze(header) for header in headers]
    return next((squeezed.index(word) for word in known if word in squeezed), None)


_PRICES = frozenset(ADJUSTED + CLOSE)
_FIELDS = _PRICES | frozenset(OTHER_FIELDS)
