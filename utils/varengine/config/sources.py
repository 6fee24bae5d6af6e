"""The registry of sources of market data. Each is imported only when a run asks it."""

SAMPLE, FRED = "sample", "fred"

NAMED_SOURCES = {
    SAMPLE: "varengine.market.sources.sample:BundledSample",
    "treasury": "varengine.market.sources.publishers.treasury:Treasury",
    FRED: "varengine.market.sources.publishers.fred:Fred",
    "ecb": "varengine.market.sources.publishers.ecb:Ecb",
    "boe": "varengine.market.sources.publishers.boe:BankOfEngland",
    "mof": "varengine.market.sources.publishers.mof:JapanMof",
    "french": "varengine.market.sources.publishers.french:KenFrench",
    "tiingo": "varengine.market.sources.publishers.tiingo:Tiingo",
}
"""The names that data_config takes in place of a file of market data, and the class of each."""

YAHOO, YAHOO_CLASS = "yahoo", "varengine.market.sources.yahoo:Yahoo"
"""The default of price_sources. Its symbols also cover exchange rates and volatility indices."""
