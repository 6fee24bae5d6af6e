"""Backtests the VaR that was first published each night, against the P&L that followed."""

import os
from pathlib import Path

from varengine.config.loading import validate
from varengine.config.settings import BacktestConfig
from varengine.engine.backtester import BacktestCreator, DeskSource, _Subject
from varengine.store.history.database import RECORD
from varengine.store.history.published import read_published


class PublishedBacktest(BacktestCreator):
    """Tests the record of an output folder. The other arguments are as for `BacktestCreator`."""

    def __init__(
        self,
        output: str | os.PathLike[str] = "output",
        *,
        series: int | None = None,
        overlap: str | None = None,
        desk_pnl: DeskSource = None,
        desk_column: str | None = None,
        date_order: str | None = None,
    ) -> None:
        forecasts, record, given = read_published(Path(output), series)
        settings = validate(BacktestConfig, given | ({"overlap": overlap} if overlap else {}))
        provenance = {"Forecasts": f"As first published, in {Path(output).absolute() / RECORD}"}
        subject = _Subject(forecasts, record, settings, provenance, record.horizon)
        self._subject = subject.with_desk(desk_pnl, desk_column, date_order)
