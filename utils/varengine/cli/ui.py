"""`varengine ui`."""

import socket
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from varengine.base.errors import InputError
from varengine.cli import options
from varengine.cli.console import session
from varengine.market.sources.offline import no_requests

HOST = "127.0.0.1"
_SETTINGS = {
    "server.address": HOST,
    "server.headless": "true",
    "server.fileWatcherType": "none",
    "browser.gatherUsageStats": "false",
    "client.showErrorDetails": "none",
    "client.toolbarMode": "minimal",
    "logger.hideWelcomeMessage": "true",
    "runner.magicEnabled": "false",
    "theme.primaryColor": "#0072B2",
}


def ui(
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535)] = 8501,
    history_file: Annotated[
        str, typer.Option(metavar="F", help="The price file that the page opens with.")
    ] = "sample",
    offline: options.Offline = False,
) -> None:
    """Serve the calculator, and the report of an uploaded export, for this machine only."""
    with session() as console:
        if find_spec("streamlit") is None:
            raise InputError('The page needs Streamlit. Install it: pip install ".[ui]"')
        from varengine.market.files.price_file import list_tickers

        list_tickers(history_file)
        with socket.socket() as probe:
            if probe.connect_ex((HOST, port)) == 0:
                raise InputError(f"Port {port} is in use. Choose another with --port.")
        console.say(f"Open http://{HOST}:{port} in a browser. Ctrl+C stops the page.")
    from streamlit.web.cli import main

    page = Path(__file__).parent.parent / "ui" / "page.py"
    settings = [f"--{key}={value}" for key, value in {**_SETTINGS, "server.port": port}.items()]
    with no_requests() if offline else nullcontext():
        main(["run", str(page), *settings, "--", history_file], prog_name="varengine ui")
