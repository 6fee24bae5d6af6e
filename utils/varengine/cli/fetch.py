"""`varengine fetch`."""

import typer

from varengine.base.findings import notes_of, warnings_of
from varengine.cli import options
from varengine.cli.console import session


def fetch(
    context: typer.Context,
    data_config: options.DataConfigFile = None,
    param_config: options.ParamConfigFile = None,
    history_file: options.HistoryFile = None,
    as_of: options.AsOf = None,
    quiet: options.Quiet = False,
    refresh: options.Refresh = False,
    offline: options.Offline = False,
) -> None:
    """Fill the cache with the market data that the configs need, and list each series' source."""
    with session(quiet, offline=offline) as console:
        data, params, day = options.settings(
            context, data_config, param_config, history_file, as_of
        )

        from varengine.market.sources.source import MarketSources
        from varengine.reports.risk.sources_table import sources_table
        from varengine.workflows.fetch import fetch_all

        with console.progress() as progress:
            source = MarketSources(progress=progress, refresh=refresh, offline=offline)
            entries, findings = fetch_all(data, params, source, day)
        console.caveats(warnings_of(findings), notes_of(findings))
        console.table(sources_table(entries))
