"""The one HTTP client: bounded in time, size and retries, and silent about keys."""

import logging
import os
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from time import sleep
from urllib.parse import quote_plus, urlencode, urljoin, urlsplit

import requests
from urllib3.exceptions import HTTPError

from varengine.base.errors import InputError
from varengine.base.version import __version__
from varengine.market.sources.offline import is_offline

REQUEST_SECONDS = 20.0
"""The most that a request may take, from looking up the host to the last byte."""
ATTEMPTS = 3
PATIENCE_SECONDS = 60.0
"""The most time that one client may lose to failures and waiting, Retry-After included."""
MAX_BYTES = 100_000_000
"""Of a reply, once decompressed. The largest that is expected has 39 MB."""
_REDIRECTS = 3
_PASSING = (408, 429, 500, 502, 503, 504)
"""The statuses after which asking again may help."""
_keys: set[str] = set()


class FetchError(Exception):
    """There was no usable reply. The text is a clause, such as "the reply is empty"."""


class _PassingError(FetchError):
    def __init__(self, text: str, wait: float = 0.0) -> None:
        super().__init__(text)
        self.wait = wait


@dataclass(frozen=True)
class Request:
    """One GET. Keys belong in `params` or `headers`, which are never shown."""

    url: str
    params: Mapping[str, str] = field(default_factory=dict, repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    accept: tuple[int, ...] = ()
    """Statuses besides 200 that are an answer, such as a 404 for an unknown series."""
    patience: float = 1.0
    """The multiple of REQUEST_SECONDS that it may take, for a large file."""
    span: tuple[date, date] | None = None
    """The dates that it covers, where a history comes in several parts."""


@dataclass(frozen=True)
class Reply:
    """The whole body that came back for a request."""

    request: Request
    status: int
    body: bytes = field(repr=False)
    framed: bool = True
    """Whether HTTP marked its end. If not, a broken connection looks like the end."""


def read_key(variable: str) -> str | None:
    """Return the key in an environment variable, and keep it out of messages and logs."""
    if not (key := os.environ.get(variable, "").strip()):
        return None
    if not (key.isascii() and key.isprintable()):
        raise InputError(f"{variable} holds characters that no key has. Set it to the key alone.")
    _keys.update((key, quote_plus(key)))
    return key


def without_keys(text: str) -> str:
    """Return the text with every key that has been read blotted out."""
    for key in sorted(_keys, key=len, reverse=True):
        text = text.replace(key, "***")
    return text


def _blot(record: logging.LogRecord) -> bool:
    record.msg, record.args = without_keys(record.getMessage()), None
    return True


# These log whole URLs.
for _name in ("connectionpool", "connection", "response", "util.retry"):
    logging.getLogger(f"urllib3.{_name}").addFilter(_blot)


def mirrored(url: str) -> str:
    """Return where a request goes: to URL/host/path if VARENGINE_MIRROR is URL."""
    mirror = os.environ.get("VARENGINE_MIRROR", "").strip().rstrip("/")
    if not mirror or url.startswith(f"{mirror}/"):
        return url
    if not mirror.lower().startswith(("http://", "https://")):
        raise InputError("VARENGINE_MIRROR must start with http:// or https://. Correct it.")
    return f"{mirror}/{url.partition('://')[2]}"


@dataclass
class HttpClient:
    """Asks one publisher, and gives up on it once its failures have cost PATIENCE_SECONDS."""

    _lost: float = 0.0
    _failure: str = ""

    def get(self, request: Request, retry: bool = True) -> Reply:
        """Return the reply, or raise a FetchError that shows no URL, header or key."""
        if is_offline():
            raise FetchError("this run is offline")
        for attempt in range(1, ATTEMPTS + 1):
            if self._lost >= PATIENCE_SECONDS:
                break
            began = time.monotonic()
            try:
                return _in_time(request)
            except _PassingError as error:
                self._failure, asked = str(error), error.wait
            self._lost += time.monotonic() - began
            wait = max(asked, 2.0 ** (attempt - 1))
            if not retry or attempt == ATTEMPTS or self._lost + wait > PATIENCE_SECONDS:
                if asked:
                    # The next request would come sooner than the publisher allows.
                    self._lost = PATIENCE_SECONDS
                    self._failure += f", and it asks for a wait of {asked:.0f} s"
                break
            self._lost += wait
            sleep(wait)
        raise FetchError(self._failure)


def _in_time(request: Request) -> Reply:
    """A socket's timeout starts again with each byte, so a thread does the waiting."""
    seconds, outcome = REQUEST_SECONDS * request.patience, Future[Reply]()
    late = _PassingError(f"no whole reply came within {seconds:g} s")

    def work() -> None:
        try:
            outcome.set_result(_exchange(request, seconds))
        except requests.Timeout:
            outcome.set_exception(late)
        except InputError as error:
            outcome.set_exception(error)
        # Their own texts hold the URL, and so perhaps a key.
        except (OSError, ValueError, HTTPError) as error:
            outcome.set_exception(_PassingError(_cause(error)))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        failure = outcome.exception(seconds)
    except TimeoutError:
        failure = late
    if failure:
        raise failure
    return outcome.result()


def _cause(error: Exception) -> str:
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the reply is cut off"
    if isinstance(error, requests.exceptions.SSLError):
        return "no secure connection could be made; for a firm's proxy, set REQUESTS_CA_BUNDLE"
    return f"the connection failed: {type(error).__name__}"


def _exchange(request: Request, seconds: float) -> Reply:
    deadline = time.monotonic() + seconds
    url = f"{request.url}?{urlencode(request.params)}" if request.params else request.url
    own = dict(request.headers)
    for _ in range(_REDIRECTS + 1):
        headers = {"User-Agent": f"varengine/{__version__}", **own}
        with requests.get(
            mirrored(url), headers=headers, timeout=seconds, stream=True, allow_redirects=False
        ) as response:
            if not response.is_redirect:
                return _read(request, response, deadline)
            # Followed here, so that it goes through the mirror and takes no key elsewhere.
            target = urljoin(url, response.headers["Location"])
            own = own if urlsplit(target)[:2] == urlsplit(url)[:2] else {}
            url = target
    raise FetchError("it redirects in a circle")


def _read(request: Request, response: requests.Response, deadline: float) -> Reply:
    status, headers = response.status_code, response.headers
    if status not in (200, *request.accept):
        if status in _PASSING:
            raise _PassingError(f"HTTP {status}", retry_after(headers))
        raise FetchError(f"HTTP {status}")
    body = bytearray()
    for chunk in response.iter_content(1 << 16):
        body += chunk
        if len(body) > MAX_BYTES:
            raise FetchError(f"the reply is larger than {MAX_BYTES / 1e6:g} MB")
        if time.monotonic() > deadline:
            raise requests.Timeout
    framed = "Content-Length" in headers or "chunked" in headers.get("Transfer-Encoding", "")
    return Reply(request, status, bytes(body), framed)


def retry_after(headers: Mapping[str, str]) -> float:
    """Return the seconds that Retry-After asks for, as a number or a date (RFC 9110, 10.2.3)."""
    text = headers.get("Retry-After", "")
    if text.strip().isdecimal():
        return float(text)
    try:
        return max(0.0, (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds())
    except (TypeError, ValueError):
        return 0.0
