"""Each model's own workbook and figure."""

from pathlib import Path

import pandas as pd

from varengine.analysis.risk.totals import forecasts_table
from varengine.base.progress import Progress
from varengine.base.text import file_names
from varengine.reports.render.tables import ReportSheet, ReportTable
from varengine.reports.render.workbook import write_workbook
from varengine.store.record import RunRecord

_CLASSIC_WORKBOOKS = {"param": "parametric", "hist": "historical", "mc": "montecarlo"}
COMPARISON = "figures/comparison.png"


def run_facts(record: RunRecord) -> list[tuple[str, object]]:
    """Return a run's book, measures, models, warnings and notes, each with its label."""
    return [
        ("Book", record.book),
        ("Measures", f"{record.var_label} and {record.es_label}, positive for losses"),
        *([("Coverage", record.covers)] if record.coverage else []),
        ("Currency", record.currency or "That of the prices"),
        *((f"Model {name}", description) for name, description in record.models.items()),
        *(("Warning", warning) for warning in record.warnings),
        *(("Note", note) for note in record.notes),
    ]


def write_model_workbooks(
    folder: Path, record: RunRecord, forecasts: pd.DataFrame, progress: Progress
) -> None:
    """Write result_<model>.xlsx in `folder` for each model."""
    classic = {name: stem for name, stem in _CLASSIC_WORKBOOKS.items() if name in record.models}
    stems = classic | file_names((m for m in record.models if m not in classic), classic.values())
    for done, model in enumerate(record.models, 1):
        layout = forecasts_table.layout("date", "var", "es", "pnl", "pit")
        layout["var"], layout["es"] = (f"{model}_VaR", "money"), (f"{model}_ES", "money")
        table = ReportTable.of(model, forecasts[forecasts["model"] == model], layout)
        facts = [
            *run_facts(record),
            ("PnL", "What the book held on Date made over the horizon; blank until it is known"),
            ("PIT", "The model's probability of a P&L at or below PnL"),
        ]
        about = ReportSheet(
            "About", [ReportTable.of_facts("", facts)], f"{model}: {record.models[model]}"
        )
        write_workbook(
            folder / f"result_{stems[model]}.xlsx", [ReportSheet("Forecasts", [table]), about]
        )
        progress("Workbooks", done, len(record.models))


def write_model_figures(
    folder: Path, record: RunRecord, forecasts: pd.DataFrame, progress: Progress
) -> None:
    """Draw each model's VaR and ES through time, and the models side by side, in `folder`."""
    from varengine.reports.render.charts import save_figure
    from varengine.reports.risk.forecast_figures import comparison_figure, model_figure

    save_figure(comparison_figure(record, forecasts), folder / COMPARISON)
    for done, (model, stem) in enumerate(file_names(record.models).items(), 1):
        figure = model_figure(record, model, forecasts[forecasts["model"] == model])
        save_figure(figure, folder / "figures" / f"{stem}_var_es.png")
        progress("Figures", done, len(record.models))
