"""What a book cannot hold when its history gives returns, and so no prices."""

from varengine.base.text import name_key
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import Portfolio


def needing_prices(portfolio: Portfolio, data: DataConfig) -> list[str]:
    """Return a problem for each position that only a price can value."""
    if data.history_kind == "prices":
        return []
    absolute = {name_key(name) for name, rule in data.moves.items() if rule == "absolute"}
    problems = []
    for position, location in zip(portfolio.positions, portfolio.locations, strict=True):
        if not position.priced:
            continue
        if name_key(position.priced) in absolute:
            what, fix = "absolute moves", "Take it out of moves"
        elif getattr(position, "strike", None) is not None:
            what, fix = "a strike", "Give moneyness and maturity"
        elif position.quantity is not None:
            what, fix = "a quantity", "Give its value or weight"
        elif position.marked:
            what, fix = "a price of its own", "Give implied_vol"
        else:
            continue
        problems.append(
            f"{location}: {position.label} has {what}, which cannot be valued without a price, and "
            f'history_kind is "returns". {fix} instead, or use a file of prices.'
        )
    return problems
