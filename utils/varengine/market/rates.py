"""Finds the exchange rates that a book needs."""

import re
from dataclasses import replace

import numpy as np

from varengine.config.data import DataConfig
from varengine.errors import InputError
from varengine.market.currency import major_unit
from varengine.market.series import Series
from varengine.market.source import PriceSource


def exchange_rates(
    config: DataConfig, foreign: list[str], base: str, source: PriceSource
) -> tuple[dict[str, Series], list[str]]:
    """Base units for one unit of each foreign currency, and the warnings."""
    chosen = {major_unit(code)[0]: column for code, column in config.fx.items()}
    warnings = [
        f"{config.origin}: fx names {code}, but no position is known to be in {code}, so nothing "
        "is converted from it. If one is, give it a currency."
        for code in chosen
        if code not in (*foreign, base)
    ]
    if not foreign:
        return {}, warnings
    catalog = source.rates(config, [chosen.get(code, f"{code}{base}=X") for code in foreign])
    rates = {}
    for code in foreign:
        pairs = [f"{code}{base}", f"{base}{code}"]
        names = [chosen[code]] if code in chosen else [p + s for p in pairs for s in ("", "=X")]
        lone = bool(config.fx_file) and len(foreign) == 1
        found = catalog.find(names) or catalog.find(names[:1], lone)
        if not found:
            raise InputError(
                f"{config.origin}: the book holds {code}, but {names[0]} is not in "
                f'{catalog.source}. Add the rates, and set fx to {{"{code}": "COLUMN"}}, naming '
                f"the column with {base} for one {code}. {catalog.contents}"
            )
        rate = rates[code] = next(iter(found.values()))
        if pairs[1] in re.sub("[^A-Z]", "", rate.name.upper()):
            inverse = np.divide(1, rate.values, out=rate.values.copy(), where=rate.values > 0)
            rates[code] = replace(rate, values=inverse, layout=f"{rate.layout}, inverted")
            if code in chosen:
                warnings.append(
                    f"{rate.source}: by its name, {rate.name} is {code} for one {base}, so its "
                    f"inverse is used. If it is {base} for one {code}, name it {pairs[0]}."
                )
    return rates, [*warnings, *catalog.warnings]
