"""The words of positions files in general, joined with the vendors' own. All are squeezed."""

import re

from varengine.positions.vendors.registry import VENDORS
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
SHORT_FLAGS = {
    **dict.fromkeys(vocabulary("short isshort shortflag"), vocabulary("y yes true x")),
    **dict.fromkeys(vocabulary("accounttype accttype"), ("short",)),
}
"""By header, the cells that mark a short position."""
LOT_SIZES = vocabulary("lotsize")
"""A contract's multiplier, but only the round lot of a stock."""

TYPE_WORDS = {
    "stock": "mutualfund mutualfunds closedendfund preferredstock ordinaryshares stocksetfs cef "
    "exchangetradedfund exchangetradedfunds etp etn usequity commonshares depositaryreceipt",
    "cash": "moneymarket moneymarketfund moneymarketfunds mmf sweep cashbal "
    "cashandcashequivalents cashandequivalents",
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

_CASH_NAMES = (
    r"money accounts?|cash (&|and) (cash|money|sweep)\b.*|cash available|barbestand|kontostand",
    r"(unsettled|uninvested|available) (cash|funds)|liquidit(ät|és|eiten)",
    *(pattern for vendor in VENDORS for pattern in vendor.cash_names),
)
CASH_ROW = re.compile("|".join(_CASH_NAMES), re.IGNORECASE)
"""The whole name of a row that is money."""
MONEY_FUND = re.compile(
    r"money (market|mkt|fund)|\bmmkt\b|\bmmf\b|\bsweep\b|\bcash\b|\bcsh\b|\bfdic\b|geldmarkt"
    r"|deposit (progra?m|account)|bank deposit|liquidity f|payables? (&|and) receiv"
    r"|other assets|(trsy|treasury|govt|government) oblig",
    re.IGNORECASE,
)
"""Part of the name of one that is money if it stands at par."""
MONEY_SYMBOL = re.compile(
    "|".join([r"[A-Z]{3}XX\**", *(one for vendor in VENDORS for one in vendor.money_symbols)])
)
"""Nasdaq ends the symbols of money-market funds in XX."""

TOTALS = vocabulary(
    "total totals grandtotal subtotal accounttotal positionstotal portfoliototal sum summe gesamt "
    "gesamtsumme zwischensumme totaal subtotaal totale overalltotals subtotals"
)
ACCOUNT_FIGURES = tuple(word for vendor in VENDORS for word in vendor.account_figures.split())
EMPTY_TOTALS = tuple(word for vendor in VENDORS for word in vendor.empty_totals.split())
TOTAL_PHRASE = re.compile(
    r"^(grand |sub-? ?)?(totals?|totaal|summe|gesamt)\b|\b(sub-?)?(totals?|totaal|gesamt)\W*$",
    re.IGNORECASE,
)
"""Companies and funds have such names too, so it takes more to make the row a total."""
HEADINGS = vocabulary("balances options positions holdings securities")

TRANSACTIONS = vocabulary(
    "transactiontype transactiondate transactiondescription activitydate activitytype tradeid "
    "orderid ordertype buchungstag orderstatus ordernumber timeinforce tif"
) + tuple(word for vendor in VENDORS for word in vendor.trade_headers.split())
"""A table with such a header lists trades."""
TRADE_HINTS = vocabulary(
    "tradedate settlementdate settledate commission commissions commissionfees commfee fees "
    "netamount proceeds action activity datesold buysell"
)
"""So does one with such a header, if the file has a table of positions without any."""
GAINS = tuple(word for vendor in VENDORS for word in vendor.gain_headers.split())

IDENTIFIERS = vocabulary("isin cusip sedol")
COMPANIES = vocabulary("name company securityname investmentname issuer description product")
LISTINGS = (*vocabulary("exchange listingexchange borse location country standort"), *OWN_CURRENCY)
