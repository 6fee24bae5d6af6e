"""The registry of sources of market data. Each is imported only when a run asks it."""

SAMPLE, FRED = "sample", "fred"

NAMED_SOURCES = {
    SAMPLE: "varengine.market.sources.sample:BundledSample",
    "treasury": "varengine.market.sources.treasury:Treasury",
    FRED: "varengine.market.sources.fred:Fred",
    "ecb": "varengine.market.sources.ecb:Ecb",
    "boe": "varengine.market.sources.boe:BankOfEngland",
    "mof": "varengine.market.sources.mof:JapanMof",
    "french": "varengine.market.sources.french:KenFrench",
    "tiingo": "varengine.market.sources.tiingo:Tiingo",
}
"""The names that data_config takes in place of a file of market data, and the class of each."""

YAHOO, YAHOO_CLASS = "yahoo", "varengine.market.sources.yahoo:Yahoo"
"""The default of price_sources. Its symbols also cover exchange rates and volatility indices."""
