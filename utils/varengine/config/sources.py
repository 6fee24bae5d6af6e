"""The registry of sources of market data. Each is imported only when a run asks it."""

SAMPLE = "sample"

NAMED_SOURCES = {
    SAMPLE: "varengine.market.sources.sample:BundledSample",
    "treasury": "varengine.market.sources.treasury:Treasury",
    "fred": "varengine.market.sources.fred:Fred",
}
"""The names that data_config takes in place of a file of market data, and the class of each."""

DEFAULT_SOURCE = "varengine.market.sources.yahoo:Yahoo"
"""Asked for prices when use_history is 0."""
