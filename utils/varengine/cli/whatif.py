"""`varengine whatif`."""

from pathlib import Path
from typing import Annotated

import typer

from varengine.cli import options
from varengine.cli.console import session


def whatif(
    context: typer.Context,
    trades: Annotated[Path, typer.Option(metavar="FILE", help="The trades, as a positions file.")],
    data_config: options.DataConfigFile = None,
    param_config: options.ParamConfigFile = None,
    history_file: options.HistoryFile = None,
    as_of: options.AsOf = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the table as JSON.")] = False,
    offline: options.Offline = False,
) -> None:
    """Show the last date's VaR and ES before and after some trades. Saves nothing."""
    with session(offline=offline) as console:
        data, params, day = options.settings(
            context, data_config, param_config, history_file, as_of
        )

        import json

        from varengine.base.progress import StepLog
        from varengine.engine.inputs import read_inputs, set_up
        from varengine.engine.model import run_models
        from varengine.market.sources.source import MarketSources
        from varengine.reports.risk.what_if_table import what_if_table

        with console.progress() as progress:
            inputs = read_inputs(data, params, MarketSources(progress=progress), day)
            run = run_models(set_up(inputs, last_only=True), progress, StepLog())
            table = run.what_if(trades)
        console.caveats([*run.record.warnings, *table.attrs["warnings"]])
        if as_json:
            if run.record.coverage and run.record.coverage.left_out_rows:
                console.problem(run.record.covers)
            console.say(json.dumps(table.to_dict("records"), indent=2))
        else:
            console.table(what_if_table(run.record, run.forecasts["date"].iloc[-1], table))
            console.say(f"  {run.record.covers}")
