"""The lines of data_config that let a run go on, for errors and warnings to quote."""

import json
from collections.abc import Iterable, Sequence

from varengine.base.text import listing, name_key


def config_line(key: str, tickers: Iterable[str], value: str) -> str:
    return f'"{key}": {json.dumps(dict.fromkeys(tickers, value), ensure_ascii=False)}'


def by_proxy(*tickers: str) -> str:
    line = config_line("proxies", tickers if len(tickers) <= 3 else ["*"], "auto")
    return (
        f"To fill in the returns of a longer series of the price source, add {line} to "
        'data_config, or name that series in place of "auto".'
    )


def for_late_start(tickers: Sequence[str], proxied: Iterable[str]) -> str:
    """Say how to lengthen these histories. `proxied` are the keys that proxies already has."""
    keys = set(map(name_key, proxied))
    if lacking := [ticker for ticker in tickers if not keys & {"*", name_key(ticker)}]:
        return by_proxy(*lacking)
    return f"In proxies, give {listing(tickers, 3)} a series that starts earlier."


def by_ending(ticker: str) -> str:
    """Say how to declare that a ticker's prices have stopped for good."""
    line = config_line("ended", [ticker], "cash")
    return f'If it was taken over or delisted, add {line} to data_config, or "worthless".'


def for_gap(ticker: str, to_the_end: bool, absolute: bool) -> str:
    ending = f"{by_ending(ticker)} " if to_the_end else ""
    return ending if absolute else f"{ending}{by_proxy(ticker)} "


def for_zero(ticker: str, to_the_end: bool) -> str:
    moves = f"If it is real, add {config_line('moves', [ticker], 'absolute')} to data_config."
    ended = f" If the holding is lost, add {config_line('ended', [ticker], 'worthless')} instead."
    return moves + ended if to_the_end else moves
