"""`varengine init`."""

import json
import os
import shlex
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from varengine.base.errors import InputError
from varengine.cli import options
from varengine.cli.console import MOST_WARNINGS, Console, session
from varengine.market.sources.offline import is_offline

if TYPE_CHECKING:
    from varengine.workflows.onboarding import LayoutDraft, MarketFiles, Proposal

STARTER = Path(__file__).with_name("starter")
_FILE_KEYS = (
    "positions",
    "layouts",
    "history_file",
    "curves",
    "real_curves",
    "spread_file",
    "fx_file",
    "volatility_file",
)
MOST_POSITIONS = 60
"""About a screenful. A larger book is shown by its largest positions."""


def _file(text: str) -> object:
    return typer.Option(metavar="F", help=text)


def _curves(text: str) -> object:
    return typer.Option(metavar="USD=F", help=text)


def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to make data/.")] = Path(),
    positions: Annotated[
        list[str] | None,
        typer.Option(metavar="F", help="A broker's export, or a quoted pattern of nightly ones."),
    ] = None,
    layout: Annotated[
        list[str] | None, _file("What the export's columns and rows mean. Repeatable.")
    ] = None,
    history_file: options.HistoryFile = None,
    curve: Annotated[
        list[str] | None, _curves("A currency's yields: a file or a publisher. Repeatable.")
    ] = None,
    real_curve: Annotated[list[str] | None, _curves("Its real yields, for linkers.")] = None,
    spread_file: Annotated[str | None, _file("Dated credit spreads, or fred.")] = None,
    fx_file: Annotated[str | None, _file("Dated exchange rates, or ecb.")] = None,
    volatility_file: Annotated[str | None, _file("Dated implied volatilities, or fred.")] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="The date of the holdings, and of the run.")
    ] = None,
    offline: Annotated[
        bool, typer.Option("--offline", help="Make no request. Only the cache answers.")
    ] = False,
) -> None:
    """Write configs for an export, or starter ones for the bundled sample. Overwrites nothing."""
    with session(offline=offline) as console:
        if positions:
            from varengine.config.fields import parse_day
            from varengine.workflows.onboarding import MarketFiles

            curves = _by_currency("--curve", curve), _by_currency("--real-curve", real_curve)
            files = MarketFiles(*curves, spread_file, fx_file, volatility_file)
            day = parse_day(as_of, "--as-of")
            _from_export(console, folder, positions, history_file or [], files, day, context)
        elif layout:
            raise InputError("--layout goes with --positions. Name your export too.")
        elif history_file:
            raise InputError("--history-file goes with --positions. Name your export too.")
        elif any((curve, real_curve, spread_file, fx_file, volatility_file, as_of)):
            raise InputError("Market data and --as-of go with --positions. Name your export too.")
        else:
            _starter(console, folder)


def _by_currency(option: str, given: list[str] | None) -> dict[str, str]:
    files: dict[str, str] = {}
    for text in given or ():
        name, _, file = text.partition("=")
        code = name.strip().upper()
        if not (file and len(code) == 3 and code.isalpha()):
            raise InputError(
                f"{option} is {text}, but takes a currency and a file or a publisher: USD=F."
            )
        if code in files:
            raise InputError(f"{option} names {code} twice. Keep one.")
        files[code] = file
    return files


def _starter(console: Console, folder: Path) -> None:
    with _writing(folder / "data") as data:
        for source in sorted(STARTER.glob("*.json")):
            if existing := _existing(data / source.name):
                console.say(f"Kept {existing}")
            else:
                _write(console, data / source.name, source.read_bytes())
    _next(console, folder)


def _from_export(
    console: Console,
    folder: Path,
    positions: list[str],
    history: list[str],
    files: "MarketFiles",
    as_of: date | None,
    context: typer.Context,
) -> None:
    from varengine.workflows.onboarding import draft_layout, propose

    if folder.is_file():
        raise InputError(
            f"{folder} is a file, and not a folder for the configs. Put a pattern in quotes, as "
            'in --positions "exports/*.csv".'
        )

    def announce(hosts: str) -> None:
        if not is_offline():
            console.problem(f"May now ask {hosts}")

    layouts = context.params["layout"] or ()
    try:
        proposal = propose(positions, history, files, as_of, layouts, announce)
    except InputError as error:
        if layouts or not (draft := draft_layout(positions)):
            raise
        # The reader's own advice is for a config, and there is none yet.
        cause = draft.reason if "positions_columns" in str(error) else error
        raise InputError(f"{cause}\n{_drafted(draft, folder, context, 'Then run')}") from None
    _account(console, proposal)
    console.say()
    paths = {
        key: _portable(proposal.data_config[key], folder)
        for key in _FILE_KEYS
        if key in proposal.data_config
    }
    configs = {
        folder / "data" / "data_config.json": proposal.data_config | paths,
        folder / "data" / "param_config.json": proposal.param_config,
    }
    with _writing(folder / "data"):
        # One new config beside an old one would be neither book.
        if kept := [str(existing) for target in configs if (existing := _existing(target))]:
            console.say(
                f"Kept {' and '.join(kept)}. The configs for this export were not written, so "
                "`varengine run` there does not use it.\nTo go on, name a new folder, as in "
                "`varengine init mybook --positions ...`, or move the old configs away."
            )
            return
        for target, config in configs.items():
            text = json.dumps(config, indent=2, ensure_ascii=False) + "\n"
            _write(console, target, text.encode(errors="backslashreplace"))
    if start := proposal.param_config["risk_config"].get("start"):
        console.say(
            f"Forecasts start on {start}, so that a run is quick. For a longer backtest, move "
            "risk_config.start back, or remove it."
        )
    elif "use_history" in proposal.data_config:
        console.say(
            "Every date that Yahoo allows is forecast. To be quicker, set risk_config.start."
        )
    if proposal.runs:
        _next(console, folder)
    else:
        console.say("They do not run yet. See to what is still needed, then: varengine check")
    if proposal.left_out and not layouts and (draft := draft_layout(positions)):
        then = "To read them, then delete the two configs and run"
        console.say(f"\n{draft.reason}\n{_drafted(draft, folder, context, then)}")


def _drafted(draft: "LayoutDraft", folder: Path, context: typer.Context, then: str) -> str:
    """Write a layout under a free name, and return two lines on how to go on."""
    content = draft.text.encode()
    with _writing(folder / "data") as data:
        for number in count(1):
            target = data / ("layout.yaml" if number == 1 else f"layout-{number}.yaml")
            if not (target.exists() or target.is_symlink()):
                with target.open("xb") as file:
                    file.write(content)
            if target.is_file() and target.read_bytes() == content:
                break
    words = ["varengine", "init", *([] if folder == Path() else [str(folder)])]
    for name, given in (context.params | {"folder": None, "layout": str(target)}).items():
        for value in given if isinstance(given, list | tuple) else [given] if given else []:
            flag = f"--{name.replace('_', '-')}"
            words += [flag] if value is True else [flag, value]
    return (
        f"Edit the draft {target}: confirm each line marked Check, and replace each CHOOSE.\n"
        f"{then}: {shlex.join(words)}"
    )


def _account(console: Console, proposal: "Proposal") -> None:
    from varengine.base.text import listing
    from varengine.reports.render.tables import ReportColumn, ReportTable

    book, base = proposal.book, proposal.data_config.get("base_currency")
    shown = book
    if len(book) > MOST_POSITIONS:
        shown = book.sort_values("value", key=abs, ascending=False).head(MOST_POSITIONS)
    sizes = [f"{size:,.10g}".replace("nan", "") for size in shown["quantity"].round(4)]
    when = f"valued on {proposal.valued_on}" if proposal.valued_on else "with the export's values"
    columns = [
        ReportColumn("Position", "text", shown["position"].tolist()),
        ReportColumn("Type", "text", shown["type"].tolist()),
        ReportColumn("Quantity", "auto", sizes),
        ReportColumn("Value", "money", shown["value"].tolist()),
    ]
    console.say(proposal.read_as)
    console.table(ReportTable(f"The book, {when}{f', in {base}' if base else ''}", columns))
    if len(shown) < len(book):
        console.say(f"  ... and {len(book) - len(shown):,} smaller positions")
    if book["value"].notna().all():
        console.say(f"  Net value: {book['value'].sum():,.2f}")
    if proposal.covers:
        console.say(f"  {proposal.covers}")
    # The account is the command's result, so its warnings keep their place in it.
    warnings = list(proposal.warnings[:MOST_WARNINGS])
    if more := len(proposal.warnings) - len(warnings):
        warnings.append(f"There are {more:,} more, which a run's manifest lists.")
    by_reason = defaultdict(list)
    for row in proposal.left_out:
        by_reason[row.reason].append(row)
    left_out = []
    for reason, rows in by_reason.items():
        names = listing(list(dict.fromkeys(row.name or row.location for row in rows)), 8)
        worth = sum(abs(row.value or 0.0) for row in rows)
        size = f" (worth {worth:,.0f} by the file)" if worth else ""
        left_out.append(f"{names}: {reason}{size}")
    if left_out:
        left_out.append("The risk of these is not counted. Once mended, take them out of exclude.")
    identified = list(proposal.identified[:MOST_POSITIONS])
    if more := len(proposal.identified) - len(identified):
        identified.append(f"... and {more:,} more.")
    sections = {
        "": [f"Warning: {warning}" for warning in warnings],
        "How it was read": proposal.notes,
        "Tickers from Yahoo's search, written under identifiers for you to check": identified,
        "Controls": proposal.controls,
        "A run will ask": proposal.hosts,
        "Could not be placed, and listed under exclude": left_out,
        "Still needed": proposal.needed,
    }
    for title, lines in sections.items():
        if lines:
            console.say(f"\n{title}:" if title else "")
        for line in lines:
            console.say(f"  {line}" if title else line)


def _portable(files: Any, folder: Path) -> Any:
    """Files inside the folder move with it. Others keep their whole path."""
    if isinstance(files, list):
        return [_portable(file, folder) for file in files]
    if isinstance(files, dict):
        return {key: _portable(value, folder) for key, value in files.items()}
    if not Path(files).is_absolute():
        return files
    path = Path(files).parent.resolve() / Path(files).name
    if not path.is_relative_to(folder.resolve()):
        return str(path)
    relative = Path(os.path.relpath(path, (folder / "data").resolve())).as_posix()
    return relative if relative.startswith("../") else f"./{relative}"


@contextmanager
def _writing(data: Path) -> Iterator[Path]:
    try:
        data.mkdir(parents=True, exist_ok=True)
        yield data
    except OSError as error:
        raise InputError(
            f"{data} cannot be written ({error.strerror}). Choose another folder."
        ) from None


def _existing(target: Path) -> Path | None:
    """That config, in any format."""
    from varengine.config.document import SUFFIXES

    twins = (target.with_suffix(suffix) for suffix in SUFFIXES)
    return next((twin for twin in twins if twin.exists() or twin.is_symlink()), None)


def _write(console: Console, target: Path, content: bytes) -> None:
    with target.open("xb") as file:
        file.write(content)
    console.say(f"Wrote {target}")


def _next(console: Console, folder: Path) -> None:
    where = "" if folder == Path() else f", in {folder}"
    console.say(f"Next{where}: varengine run, then varengine backtest")
