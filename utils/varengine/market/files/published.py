"""The habits of publishers' tables, whether they were fetched or saved by hand."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varengine.market.series import Series
from varengine.tables.table import Cells, Table, text_array

_FRED_VINTAGE = ("REALTIME_START", "REALTIME_END")
_ECB_RATE = re.compile(r"EXR\.\w\.([A-Z]{3})\.([A-Z]{3})\.SP00\.\w")
_FRENCH_MISSING = (-99.99, -999.0)


def without_attributes(table: Table) -> Table:
    """Keep only dates, names and values of FRED's records and of the ECB's long tables (SDMX)."""
    header = table.head[-1] if table.head else []
    columns = dict(zip(map(str.upper, header), table.columns, strict=False))
    if {*_FRED_VINTAGE, "DATE", "VALUE"} == set(columns):
        kept = {"Date": columns["DATE"], "Value": columns["VALUE"]}
    elif {"TIME_PERIOD", "OBS_VALUE"} < set(columns) and (names := _series_names(columns)):
        kept = {"Date": columns["TIME_PERIOD"], "Ticker": Cells(text_array(names))}
        kept["OBS_VALUE"] = columns["OBS_VALUE"]
    elif any(map(_ecb_pair, header)):
        return replace(table, head=[[_ecb_pair(name) or name for name in header]])
    else:
        return table
    return replace(table, head=[list(kept)], columns=list(kept.values()))


def with_aliases(series: Sequence[Series], header: Sequence[str]) -> tuple[Series, ...]:
    """Let the series that `without_attributes` renamed also go by the file's own headers."""
    aliases = {pair: (name,) for name in header if (pair := _ecb_pair(name))}
    if len(series) == 1 and "OBS_VALUE" in map(str.upper, header):
        aliases[series[0].name] = ("OBS_VALUE",)
    return tuple(replace(s, aliases=aliases[s.name]) if s.name in aliases else s for s in series)


def _series_names(columns: dict[str, Cells]) -> list[str]:
    """An exchange rate is named as a pair: the ECB's USD against EUR is EURUSD."""
    if "KEY" in columns:
        return [_ecb_pair(key) or key for key in columns["KEY"].texts]
    if "CURRENCY" not in columns:
        return []
    codes = columns["CURRENCY"].texts
    if "CURRENCY_DENOM" not in columns:
        return codes
    return [one + code for one, code in zip(columns["CURRENCY_DENOM"].texts, codes, strict=True)]


def _ecb_pair(text: str) -> str | None:
    """Return the pair of the ECB's key for an exchange rate, if the text has one.

    >>> _ecb_pair("US dollar/Euro (EXR.D.USD.EUR.SP00.A)")
    'EURUSD'
    """
    match = _ECB_RATE.search(text)
    return match[2] + match[1] if match else None


def is_french(table: Table) -> bool:
    """Tell a file of Ken French's library by the prose above its header."""
    prose = " ".join(cell for row in table.head[:-1] for cell in row)
    return bool(re.search(r"created (by|using).* CRSP database", prose))


def french_returns(series: Series) -> Series:
    """Return a column of such a file as fractions, without its marks for missing returns."""
    values = np.where(np.isin(series.values, _FRENCH_MISSING), np.nan, series.values / 100)
    layout = f"{series.layout}, Ken French's percentages"
    return replace(series, values=values, had_percent_signs=True, layout=layout)
