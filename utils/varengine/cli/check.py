"""`varengine check`."""

import typer

from varengine.base.findings import notes_of, warnings_of
from varengine.cli import options
from varengine.cli.console import session


def check(
    context: typer.Context,
    data_config: options.DataConfigFile = None,
    param_config: options.ParamConfigFile = None,
    history_file: options.HistoryFile = None,
    as_of: options.AsOf = None,
    offline: options.Offline = False,
) -> None:
    """Validate the configs and the data, and say what was read. Writes nothing."""
    with session(offline=offline) as console:
        from varengine.analysis.controls import FAILED, control_findings, outcomes, sentences
        from varengine.analysis.risk.coverage import coverage_of
        from varengine.base.text import plural
        from varengine.engine.inputs import read_inputs, set_up
        from varengine.engine.left_out import omissions
        from varengine.engine.model import build_models
        from varengine.engine.run import findings
        from varengine.market.sources.source import MarketSources
        from varengine.reports.risk.controls import controls_report
        from varengine.reports.risk.inventory import layouts, series_table

        data, params, day = options.settings(
            context, data_config, param_config, history_file, as_of
        )
        with console.progress() as progress:
            inputs = read_inputs(data, params, MarketSources(progress=progress), day)
        console.say(f"Configs: {data.origin} and {params.origin}")
        if export := inputs.portfolio.export:
            console.say(f"Read {export.source}: {export.vendor or 'a plain table of positions'}")
        for line in layouts(inputs.quotes):
            console.say(f"Read {line}")
        console.table(series_table(inputs.quotes, data.datastart, inputs.last_day))
        setup = set_up(inputs)
        models = build_models(setup)
        console.say(f"\nPositions: {len(setup.positions):,}")
        for row in setup.excluded:
            console.say(f"Left out: {row}")
        left_out = omissions(setup)
        console.say(coverage_of(setup.reliance, left_out).sentence)
        for model in models:
            console.say(f"Model {model.spec.name}: {model.description}")
        review = setup.review(models, left_out)
        console.table(controls_report(review.cached(outcomes)))
        for line in sentences(review, FAILED):
            console.say(line)
        found = (*control_findings(review), *findings(setup, models, left_out).ranked())
        console.caveats(warnings_of(found), notes_of(found))
        rows, dates = setup.task.rows, setup.book.dates
        console.say(
            f"Ready to forecast {plural(len(rows), 'date')}, "
            f"from {dates[rows[0]]} to {dates[rows[-1]]}."
        )
