"""Whether an exchange rate is upside down, going by the usual level of each currency."""

import numpy as np

from varengine.market.series import Series

_SINCE = np.datetime64("2003-01-01")
# Units for one dollar, with room around the range since then.
_LEVELS = {
    "USD": (1, 1), "EUR": (0.6, 1.05), "GBP": (0.45, 0.95), "JPY": (70, 250), "CHF": (0.65, 1.45),
    "CAD": (0.9, 1.65), "AUD": (0.9, 1.9), "NZD": (1.1, 2.1), "SGD": (1.15, 1.85), "DKK": (4.5, 8),
    "SEK": (5.5, 13), "NOK": (4.5, 13), "CZK": (14, 32), "PLN": (2, 5.5), "HUF": (140, 500),
    "HKD": (7, 8.5), "CNY": (5.5, 8.5), "CNH": (5.5, 8.5), "INR": (35, 150), "KRW": (850, 1900),
    "TWD": (25, 37), "THB": (27, 46), "MYR": (2.8, 5.2), "IDR": (8000, 22000), "PHP": (38, 70),
    "MXN": (9, 28), "BRL": (1.5, 7.5), "ZAR": (5.5, 24), "TRY": (1.1, 150), "ILS": (2.7, 5),
    "RUB": (22, 150), "CLP": (420, 1200), "COP": (1700, 5500), "RON": (2.2, 5.5), "SAR": (3.5, 4),
    "AED": (3.5, 4), "VND": (15000, 30000), "KWD": (0.25, 0.35),
}  # fmt: skip


def upside_down_level(rate: Series, code: str, base: str) -> float | None:
    """Return the median of a rate that can be `code` for one `base`, and not the reverse."""
    recent = rate.values[(rate.dates >= _SINCE) & (rate.values > 0)]
    if not len(recent) or code not in _LEVELS or base not in _LEVELS:
        return None
    low, high = _LEVELS[base][0] / _LEVELS[code][1], _LEVELS[base][1] / _LEVELS[code][0]
    level = float(np.median(recent))
    return level if low <= 1 / level <= high and not low <= level <= high else None
