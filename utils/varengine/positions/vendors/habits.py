"""The habits of brokers' and funds' exports, as data. Vocabularies are squeezed."""

import re

from varengine.tables.words import vocabulary

TICKERS = vocabulary(
    "ticker tickers tickersymbol symbol symbool issuerticker emittententicker holdingticker "
    "stockticker securityticker equitysymbol securitysymbol instrumentsymbol tradingsymbol"
)
CODES = vocabulary("code stockcode securitycode asxcode epic tidm identifier securityid slice")
"""These hold the tickers where a column such as Stock holds names, or there is no other."""
HEADERS = {
    "quantity": vocabulary(
        "quantidade antal ilosc sharesparvalue sharespar unitsheld sharesquantity quantityheld "
        "availunits ownedquantity tradedatequantity"
    ),
    "side": vocabulary("positiondirection"),
    "value": vocabulary(
        "totalvalue totalmarketvalue markvalue waarde marktwaarde valore controvalore varde wartosc"
    ),
    "type": vocabulary("assetcategory anlageklasse"),
    "price": vocabulary("closing slotkoers schlusskurs cloture shareprice"),
    "label": vocabulary("investmentname product produkt produit producto prodotto produto"),
}
"""These come after the usual words for each key."""
NAMES = vocabulary("name securityname description securitydescription label company")
OWN_CURRENCY = vocabulary(
    "marketcurrency marktwahrung localcurrency localccy tradingcurrency quotecurrency "
    "listingcurrency marketpricecurrency"
)
"""Beside one of these, a plain Currency is that of the fund or the account."""
LONG_SIZES = vocabulary("longquantity longqty longshares longposition quantitylong qtylong")
SHORT_SIZES = tuple(word.replace("long", "short") for word in LONG_SIZES)
SHORT_FLAGS = {
    **dict.fromkeys(vocabulary("short isshort shortflag"), vocabulary("y yes true x")),
    **dict.fromkeys(vocabulary("accounttype accttype"), ("short",)),
}
"""By header, the cells that mark a short position."""
FX_RATES = vocabulary("fxrate exchangerate wechselkurs")
LOT_SIZES = vocabulary("lotsize")
"""A contract's multiplier, but only the round lot of a stock."""

TYPE_WORDS = {
    "stock": vocabulary(
        "aktien mutualfund mutualfunds closedendfund preferredstock ordinaryshares stocksetfs "
        "exchangetradedfund exchangetradedfunds etp etn cef usequity commonshares depositaryreceipt"
    ),
    "cash": vocabulary(
        "cashandmoneymarket moneymarket moneymarketfund moneymarketfunds mmf sweep cashbal "
        "geldmarkt cashandcashequivalents cashandequivalents cashcashinvestments "
        "cashcollateralandmargins"
    ),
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

CASH_ROW = re.compile(
    r"pending activity|money accounts?|cash (&|and) (cash|money|sweep)\b.*|(unsettled|uninvested"
    r"|available) (cash|funds)|cash available|barbestand|kontostand|liquidit(ät|és|eiten)",
    re.IGNORECASE,
)
"""The whole name of a row that is money."""
MONEY_FUND = re.compile(
    r"money (market|mkt|fund)|\bmmkt\b|\bmmf\b|\bsweep\b|\bcash\b|\bcsh\b|\bfdic\b|geldmarkt"
    r"|deposit (progra?m|account)|bank deposit|liquidity f|payables? (&|and) receiv"
    r"|other assets|(trsy|treasury|govt|government) oblig",
    re.IGNORECASE,
)
"""Part of the name of one that is money if it stands at par."""
MONEY_SYMBOL = re.compile(r"[A-Z]{3}XX\**|\w+\*\*")
"""Nasdaq ends money-market funds in XX, and Fidelity stars an account's core position."""

TOTALS = vocabulary(
    "total totals grandtotal subtotal accounttotal positionstotal portfoliototal sum summe gesamt "
    "gesamtsumme zwischensumme totaal subtotaal totale overalltotals subtotals"
)
ACCOUNT_FIGURES = vocabulary(
    "overallplytd bpadjustment overnightfuturesbp availabledollars netliquidatingvalue "
    "buyingpower stockbuyingpower optionbuyingpower netaccountvalue"
)
"""Under the positions, these sum them up in other ways."""
EMPTY_TOTALS = vocabulary("futurespositionsmarketvalue")
"""Unless it is 0, such a row stands for positions that the file does not list."""
TOTAL_PHRASE = re.compile(
    r"^(grand |sub-? ?)?(totals?|totaal|summe|gesamt)\b|\b(sub-?)?(totals?|totaal|gesamt)\W*$",
    re.IGNORECASE,
)
"""Companies and funds have such names too, so it takes more to make the row a total."""
HEADINGS = vocabulary("balances options positions holdings securities")

TRANSACTIONS = vocabulary(
    "transactiontype transactiondate transactiondescription transcode activitydate activitytype "
    "rundate tradeid orderid ordertype exectime buchungstag "
    "timeplaced poseffect orderstatus ordernumber timeinforce tif ibcommission"
)
"""A table with such a header lists trades."""
TRADE_HINTS = vocabulary(
    "tradedate settlementdate settledate commission commissions commissionfees commfee fees "
    "netamount proceeds action activity datesold buysell"
)
"""So does one with such a header, if the file has a table of positions without any."""
GAINS = vocabulary("plopen plytd")
"""With such a header and no quantity, a table sums up the others by underlier."""

STATEMENT_POSITIONS = vocabulary("openpositions longopenpositions shortopenpositions")
"""Interactive Brokers starts each line with its section, and Header, Data or Total."""
MARKERS = ("BOF", "BOA", "BOS", "EOS", "EOA", "EOF")
STATEMENT_CASH = ("cashreport", "endingcash")

IDENTIFIERS = vocabulary("isin cusip sedol")
COMPANIES = vocabulary("name company securityname investmentname issuer description product")
LISTINGS = (*vocabulary("exchange listingexchange borse location country standort"), *OWN_CURRENCY)
