from dataclasses import replace

import numpy as np

from varengine.config.market import MarketConfig
from varengine.market.factors import Conventions, Factor
from varengine.market.market import Market
from varengine.store.market_files import read_entries, read_market, write_market


def test_the_points_of_a_surface_are_saved_and_restored(tmp_path):
    point = Factor("vol", "KO", 0.5, axes=(("strike", 0.9),))
    factors = (Factor("price", "KO"), point, replace(point, axes=(("strike", 1.1),)))
    dates = np.array(["2021-06-29", "2021-06-30"], dtype="datetime64[D]")
    values = np.array([[50.0, 0.3, 0.2], [51.0, 0.31, 0.19]])
    conventions = Conventions(MarketConfig(), {}, None)
    known = {"observed": values > 0, "quoted": {}, "splits": {}, "conventions": conventions}
    write_market(tmp_path, Market(dates=dates, factors=factors, values=values, **known))
    files = [path.name for path in tmp_path.iterdir()]
    restored = read_market(tmp_path, files, read_entries(tmp_path), conventions)
    assert restored.factors == factors
    assert restored.values.tolist() == values.tolist()
