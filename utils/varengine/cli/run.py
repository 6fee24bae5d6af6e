"""`varengine run`."""

from pathlib import Path
from typing import Annotated

import typer

from varengine.cli import options
from varengine.cli.console import session


def run(
    context: typer.Context,
    data_config: options.DataConfigFile = None,
    param_config: options.ParamConfigFile = None,
    output: Annotated[Path | None, options.output_option("output")] = None,
    history_file: options.HistoryFile = None,
    as_of: options.AsOf = None,
    quiet: options.Quiet = False,
    refresh: options.Refresh = False,
    offline: options.Offline = False,
) -> None:
    """Compute VaR and ES for every date, and save a run folder with its reports."""
    output = output or options.home(context) / "output"
    with session(quiet, output, offline) as console:
        data, params, day = options.settings(
            context, data_config, param_config, history_file, as_of
        )

        from varengine.analysis.risk.limits import near_misses
        from varengine.analysis.risk.totals import risk_table
        from varengine.engine.model import VaRModel
        from varengine.reports.render.tables import ReportTable
        from varengine.reports.risk.rules import rules_table

        with console.progress() as progress:
            model = VaRModel(
                data, params, as_of=day, progress=progress, refresh=refresh, offline=offline
            )
            result = model.run()
            folder = result.save(output, progress=progress)
        record, last = result.record, result.forecasts.groupby("model", sort=False).tail(1)
        console.caveats(result.warnings, record.notes)
        layout = risk_table.layout("model")
        layout["var"], layout["es"] = (record.var_label, "money"), (record.es_label, "money")
        if record.nav:
            last = last.assign(var_nav=last["var"] / record.nav, es_nav=last["es"] / record.nav)
            layout |= risk_table.layout("var_nav", "es_nav")
        title = f"{record.book} on {last['date'].iloc[0]:%Y-%m-%d}"
        console.table(ReportTable.of(title, last, layout))
        console.say(f"  {record.covers}")
        if len(result.rules):
            console.table(rules_table(result.rules, notes=False))
        for line in near_misses(result.limits):
            console.say(line)
        console.saved(output, folder)
        console.finish(result.breaches)
