"""Where prices come from."""

import pandas as pd

from varengine.market.frames import catalog_of_frame
from varengine.market.sample import SAMPLE_FILE


class PriceSource:
    def __init__(self, frame=None, progress=None):
        self.frame = frame

    def prices(self, config, tickers):
        if self.frame is not None:
            return catalog_of_frame(self.frame)
        file = SAMPLE_FILE if config.history_file == "sample" else config.history_file
        return catalog_of_frame(pd.read_csv(file, index_col=0, parse_dates=True), str(file))
