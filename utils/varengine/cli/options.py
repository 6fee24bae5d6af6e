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
Verbose = Annotated[bool, typer.Option("--verbose", help="List the notes too.")]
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


def config_file(context: typer.Context, given: Path | None, stem: str) -> Path:
    """The config that an option names, or else the one in data/."""
    from varengine.config.document import find_config

    return given or find_config(home(context) / "data", stem)


def settings(
    context: typer.Context,
    data_config: Path | None,
    param_config: Path | None,
    history_file: list[str] | None,
    as_of: str | None,
) -> "tuple[DataConfig, ParamConfig, date | None]":
    """The two configs and the date, as the options ask."""
    from varengine.config.fields import parse_day
    from varengine.methods.param_config import load_configs

    data, params = load_configs(
        config_file(context, data_config, "data_config"),
        config_file(context, param_config, "param_config"),
    )
    return data.with_history_file(history_file), params, parse_day(as_of, "--as-of")
