"""Tells people of a run by mail, chat or webhook, through Apprise. Nothing here raises."""

import os
import re
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Self
from urllib.parse import quote

from varengine.base.errors import InputError
from varengine.base.text import listing, shorten
from varengine.config.alerts import VARIABLE, Alert, Occasion
from varengine.config.document import read_document
from varengine.config.loading import validate

WAIT_SECONDS = 20.0
"""For all the alerts of a run, which are sent at the same time."""
MOST_SENTENCES = 5
_LONGEST_SENTENCE = 400
_TITLES: dict[Occasion, str] = {
    "failure": "failure",
    "control": "a control failed",
    "breach": "breach update",
    "near": "near a limit",
    "always": "risk report",
}
"""The gravest first."""
# Chat services call a whole channel on these, even in plain text.
_MENTION = re.compile(r"(@(?=everyone|here|channel|all\b|room)|<(?=[!@#]))")


@dataclass(frozen=True)
class News:
    """What there is to tell of one run: sentences by occasion, between an opening and a close."""

    opening: str
    sentences: Mapping[Occasion, Sequence[str]]
    close: str = ""

    @classmethod
    def of_failure(cls, output: Path, reason: str) -> Self:
        """Return the news of a run that did not end with a report."""
        return cls(f"No new risk report in {output.absolute()}:", {"failure": [reason]})

    def message(self, alert: Alert) -> tuple[str, str] | None:
        """Return the title and the one line for a destination, or None if it is not concerned."""
        happened = [occasion for occasion in _TITLES if self.sentences.get(occasion)]
        if "always" not in alert.on and not set(happened) & set(alert.on):
            return None
        # Whoever hears of a breach, or of its end, must know if the numbers are in doubt.
        told = [one for one in happened if {one, "always"} & {*alert.on, "control"}]
        told_of = [text for occasion in told for text in self.sentences[occasion]]
        parts = [shorten(text, _LONGEST_SENTENCE) for text in told_of[:MOST_SENTENCES]]
        if len(told_of) > MOST_SENTENCES:
            parts.append(f"And {len(told_of) - MOST_SENTENCES:,} more.")
        line = " ".join(" ".join([self.opening, *parts, self.close]).split())
        return f"varengine: {_TITLES[told[0]]}", _MENTION.sub("\\1\u200b", line)


def alerts_in(param_config: Path) -> list[Alert]:
    """Return the sound entries of a file's `alerts`, whatever else is wrong with either config."""
    try:
        entries = read_document(param_config).get("alerts")
    except InputError:
        return []
    alerts = []
    for entry in entries if isinstance(entries, list) else ():
        with suppress(InputError):
            alerts += [validate(Alert, entry)] if isinstance(entry, dict) else []
    return alerts


def send(alerts: Sequence[Alert], news: News) -> list[str]:
    """Send what is due, and return a sentence for each alert that fails, or would if it were due.

    No sentence quotes Apprise, whose messages may hold parts of a URL.
    """
    if alerts and not find_spec("apprise"):
        return ['No alert can be sent without Apprise. Install it: pip install ".[alerts]"']
    faults: dict[int, str] = {}

    def deliver(index: int, url: str, title: str, line: str) -> None:
        try:
            faults[index] = _notify(url, title, line)
        except Exception as error:
            faults[index] = f"Apprise raised {type(error).__name__}. Check the URL."

    threads = []
    for index, alert in enumerate(alerts):
        url = alert.to.get_secret_value()
        if unset := [name for name in VARIABLE.findall(url) if not os.environ.get(name)]:
            faults[index] = f"the environment lacks {listing(unset)}. Set it for the job."
        elif message := news.message(alert):
            faults[index] = f"there was no answer in {WAIT_SECONDS:g} seconds. Check the server."
            # A daemon, so that a server which never finishes cannot keep the process alive.
            arguments = index, _expanded(url), *message
            threads.append(threading.Thread(target=deliver, args=arguments, daemon=True))
            threads[-1].start()
    deadline = time.monotonic() + WAIT_SECONDS
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    return [
        f"Alert failed: alerts[{index}] ({alerts[index].label}): {fault}"
        for index, fault in faults.items()
        if fault
    ]


def _expanded(url: str) -> str:
    """In a login or a query, a value's / @ # or & would otherwise end that part of the URL."""
    login = re.match(r"[^/]*://[^/?]*@", url)

    def value(found: re.Match[str]) -> str:
        text, start = os.environ[found[1]].strip(), found.start()
        inside = (login and start < login.end()) or url[:start].endswith("=")
        return quote(text, safe="%:") if inside else text

    return VARIABLE.sub(value, url)


def _notify(url: str, title: str, line: str) -> str:
    """Return what went wrong, or nothing."""
    import apprise

    # Without its own time limit, Apprise starts no threads that the process would wait for.
    asset = apprise.AppriseAsset(async_mode=False, service_timeout=0, interpret_emojis=False)
    service = apprise.Apprise(asset=asset)
    if not service.add(url):
        return "Apprise does not accept the URL. Check it against Apprise's list of services."
    body = line.encode(errors="backslashreplace").decode()
    if result := service.notify(body, title, body_format=apprise.NotifyFormat.TEXT):
        return ""
    status = re.search(r"error=([45]\d\d)\b", " ".join(entry.message for entry in result.logs()))
    what = f"answered with status {status[1]}" if status else "was not reached, or refused it"
    return f"the server {what}. Check the address and the login."
