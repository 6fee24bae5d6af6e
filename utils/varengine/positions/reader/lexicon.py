"""The words of positions files in general. All are squeezed."""

import re

from varengine.tables.words import vocabulary

TICKERS = vocabulary(
    "ticker tickers tickersymbol symbol symbool issuerticker emittententicker holdingticker "
    "stockticker securityticker equitysymbol securitysymbol instrumentsymbol tradingsymbol"
)
CODES = vocabulary("code stockcode securitycode asxcode epic tidm identifier securityid slice")
"""These hold the tickers where a column such as Stock holds names, or there is no other."""
NAMES = vocabulary("name securityname description securitydescription label company")
OWN_CURRENCY = vocabulary(
    "marketcurrency marktwahrung localcurrency localccy tradingcurrency quotecurrency "
    "listingcurrency marketpricecurrency"
)
"""Beside one of these, a plain Currency is that of the fund or the account."""
LONG_SIZES = vocabulary("longquantity longqty longshares longposition quantitylong qtylong")
SHORT_SIZES = tuple(word.replace("long", "short") for word in LONG_SIZES)
LONG_WORDS = vocabulary(
    "kauf lang achat longue compra larga largo longa comprado acquisto lunga koop kop kupno dluga"
)
SHORT_WORDS = vocabulary(
    "verkauf leerverkauf kurz vente courte court venta corta corto venda curta vendido vendita "
    "verkoop kort salj sprzedaz krotka"
)
"""The sides in the other languages."""
_YES = vocabulary("y yes true t 1 x ja j oui si sim wahr vrai")
_NO = vocabulary("n no false f 0 nein nee nej non nao falsch faux")
SHORT_FLAGS = {
    **dict.fromkeys(
        vocabulary(
            "short isshort shortflag shortind shortindicator shortposition isshortposition "
            "shortsale shortsell soldshort shorted shortyn leerverkauf"
        ),
        ((*_YES, "short", "s"), (*_NO, "long", "l")),
    ),
    **dict.fromkeys(vocabulary("islong longflag"), ((*_NO, "short"), (*_YES, "long"))),
    **dict.fromkeys(vocabulary("accounttype accttype"), (("short",), ())),
}
"""By header, the cells that mark a short position, and all others if they can be listed."""
LOT_SIZES = vocabulary("lotsize")
"""A contract's multiplier, but only the round lot of a stock."""

TYPE_WORDS = {
    "stock": "mutualfund mutualfunds closedendfund preferredstock ordinaryshares stocksetfs cef "
    "exchangetradedfund exchangetradedfunds etp etn usequity commonshares depositaryreceipt "
    "aktie aktien actions acciones azioni aandelen aktier",
    "cash": "moneymarket moneymarketfund moneymarketfunds mmf sweep cashbal "
    "cashandcashequivalents cashandequivalents cashandmoneymarket cashcashinvestments "
    "geldmarkt cashcollateralandmargins cashalternative cashalternatives cashmoneymarketfunds",
}
FUNDS = vocabulary("mutualfund mutualfunds")
"""Types that a money-market fund may go by."""
CLASSES = vocabulary("fixedincome fixedincomecash alternativeassets alternatives realestate")
"""Beside a fund's ticker, these say what it invests in."""
ACCOUNTS = vocabulary(
    "margin financing ira rothira roth traditionalira rolloverira 401k taxable brokerage "
    "individual joint isa sipp tfsa rrsp"
)
"""Under Type these are the account's, and say nothing of the holding. Cash and Short may be."""

TOTALS = vocabulary(
    "total totals grandtotal subtotal accounttotal positionstotal portfoliototal sum summe gesamt "
    "gesamtsumme zwischensumme totaal subtotaal totale overalltotals subtotals totalt summa razem"
)
TOTAL_PHRASE = re.compile(
    r"^(grand |sub-? ?)?(totals?|totaal|summe|gesamt)\b|\b(sub-?)?(totals?|totaal|gesamt)\W*$"
    r"|^(shares|stocks|equities|etfs|bonds|funds|options|futures) \(\d+\)$",
    re.IGNORECASE,
)
"""Companies and funds have such names too, so the row is a total only if it is a sum."""
HEADINGS = vocabulary("balances options positions holdings securities")

TRANSACTIONS = vocabulary(
    "transactiontype transactiondate transactiondescription activitydate activitytype tradeid "
    "orderid ordertype buchungstag orderstatus ordernumber timeinforce tif rundate transcode "
    "exectime timeplaced poseffect ibcommission"
)
"""A table with such a header lists trades."""
TRADE_HINTS = vocabulary(
    "tradedate settlementdate settledate commission commissions commissionfees commfee fees "
    "netamount proceeds action activity datesold buysell"
)
"""So does one with such a header, if the file has a table of positions without any."""
GAINS = vocabulary("plopen plytd")
"""A table with one of these, and no quantity, sums up the others by underlier."""

IDENTIFIERS = vocabulary("isin cusip sedol")
COMPANIES = vocabulary("name company securityname investmentname issuer description product")
LISTINGS = (*vocabulary("exchange listingexchange borse location country standort"), *OWN_CURRENCY)
