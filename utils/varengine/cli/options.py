"""Options that several commands share."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from varengine.methods.param_config import ParamConfig
    from varengine.positions.data_config import DataConfig

DataConfigFile = Annotated[
    Path | None,
    typer.Option(
        metavar="F", help="Prices and positions. Default: data/data_config.json or .yaml."
    ),
]
ParamConfigFile = Annotated[
    Path | None,
    typer.Option(metavar="F", help="Models and levels. Default: data/param_config.json or .yaml."),
]
HistoryFile = Annotated[
    list[str] | None,
    typer.Option(metavar="F", help="Take prices from this file, or the bundled 'sample'."),
]
AsOf = Annotated[
    str | None,
    typer.Option(
        metavar="DATE", help="Ignore everything after this date, as that night's run did."
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print nothing unless there is a problem.")]
Refresh = Annotated[
    bool, typer.Option("--refresh", help="Ask every source again, whatever is in the cache.")
]
Offline = Annotated[
    bool, typer.Option("--offline", help="Make no request: the cache answers, or exit with 3.")
]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 4 if a model fails.")]


def output_option(default: str) -> object:
    return typer.Option(metavar="DIR", help=f"Where to make the new folder. Default: {default}.")


def home(context: typer.Context) -> Path:
    """The folder that holds data/, output/ and backtest_results/."""
    return Path(context.obj or ".")


def latest_run(context: typer.Context) -> Path:
    return home(context) / "output" / "latest"


def settings(
    context: typer.Context,
    data_config: Path | None,
    param_config: Path | None,
    history_file: list[str] | None,
    as_of: str | None,
) -> "tuple[DataConfig, ParamConfig, date | None]":
    """The two configs and the date, as the options ask."""
    from varengine.config.document import find_config
    from varengine.config.fields import parse_day
    from varengine.methods.param_config import load_configs

    data, params = load_configs(
        data_config or find_config(home(context) / "data", "data_config"),
        param_config or find_config(home(context) / "data", "param_config"),
    )
    return data.with_history_file(history_file), params, parse_day(as_of, "--as-of")
