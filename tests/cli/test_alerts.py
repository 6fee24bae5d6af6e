"""Alerts reach a real mail server and a webhook, both on loopback."""

import email
import email.policy
import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.helpers import cli, free_port, write_configs
from varengine.config.alerts import Alert
from varengine.workflows import alerts

BREACHED = [{"max": 1}]


@pytest.fixture
def hook():
    """`hook.got` has each request's line by its path. /broken fails, and /slow never answers."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.got[self.path.strip("/")] = body["message"]
            if self.path == "/slow":
                over.wait()
                return
            self.send_response(500 if self.path.startswith("/broken") else 200)
            self.end_headers()

        def log_message(self, *args):
            pass

    over = threading.Event()
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.got, server.url = {}, f"json://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        over.set()
        server.shutdown()


@pytest.fixture
def mail():
    class Box:
        async def handle_DATA(self, server, session, envelope):
            box.got.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    def log_in(server, session, envelope, mechanism, login):
        box.passwords.append(login.password.decode())
        return AuthResult(success=True)

    box = Box()
    box.got, box.passwords, box.port = [], [], free_port()
    server = Controller(
        box,
        "127.0.0.1",
        box.port,
        authenticator=log_in,
        auth_require_tls=False,
        server_hostname="x",
    )
    server.start()
    yield box
    server.stop()


def night(folder, entries, *options, data=None, **params):
    data = {"datastart": "2021-06-01", **(data or {})}
    configs = write_configs(folder, data, {"alerts": entries, **params})
    return cli("run", *configs, "--output", folder / "out", "--quiet", *options)


def each_occasion(hook):
    return [
        {"to": f"{hook.url}/{on}", "on": [on]}
        for on in ("breach", "near", "control", "failure", "always")
    ]


def test_a_breach_is_mailed_as_text_with_a_password_from_the_environment(
    tmp_path, mail, monkeypatch
):
    monkeypatch.setenv("MAIL_PASSWORD", "p@ss/w#rd&1")
    to = f"mailto://me:${{MAIL_PASSWORD}}@127.0.0.1:{mail.port}?from=a@example.com&to=b@example.com"
    result = night(tmp_path, [{"to": to}], data={"name": "<b>Fünd</b>"}, limits=BREACHED)
    assert (result.exit_code, mail.passwords) == (4, ["p@ss/w#rd&1"])
    [message] = mail.got
    assert (message["Subject"], message["To"]) == ("varengine: breach update", "b@example.com")
    assert message.get_content_type() == "text/plain"
    assert message.get_content().startswith("<b>Fünd</b> on ")


def test_a_quiet_night_reaches_only_those_who_always_hear(tmp_path, hook):
    result = night(tmp_path, each_occasion(hook))
    assert (result.exit_code, result.output, list(hook.got)) == (0, "", ["always"])
    report = (tmp_path / "out/latest/report.html").resolve()
    assert report.exists()
    assert hook.got["always"].endswith(f"Report: {report}")
    var = float(hook.got["always"].split("VaR is ")[1].split()[0].replace(",", ""))
    assert night(tmp_path, each_occasion(hook), limits=[{"max": var / 0.95}]).exit_code == 0
    assert set(hook.got) == {"always", "near"}
    assert "which is 95% of" in hook.got["near"]


def test_a_failed_control_exits_with_5_before_4_and_is_told_with_the_breach(tmp_path, hook):
    data = {"nav": 20_000, "controls": {"nav_gap": 0.01}}
    result = night(tmp_path, each_occasion(hook), data=data, limits=BREACHED)
    assert (result.exit_code, result.stdout) == (5, "")
    assert set(hook.got) == {"always", "breach", "control"}
    control = result.stderr.splitlines()[0]
    assert control in hook.got["control"]
    assert hook.got["breach"].index(control) < hook.got["breach"].index("Limit breached")


def test_a_breach_is_told_as_it_begins_continues_and_ends(tmp_path, hook):
    told = []
    for day, most in (("20", 1), ("21", 1), ("22", 1e6), ("23", 1e6)):
        options = "--as-of", f"2022-12-{day}"
        result = night(tmp_path, [{"to": f"{hook.url}/a"}], *options, limits=[{"max": most}])
        told.append((result.exit_code, result.stderr, hook.got.pop("a", "")))
    assert [code for code, _, _ in told] == [4, 4, 0, 0]
    assert all("New breach of" in text for text in told[0][1:])
    assert all("continues (2 nights since 2022-12-20" in text for text in told[1][1:])
    assert told[2][1] == ""
    assert "has ended (2 nights" in told[2][2]
    assert told[3][1:] == ("", "")


def test_a_damaged_record_is_printed_and_told_but_the_run_stands(tmp_path, hook):
    night(tmp_path, [])
    [record] = tmp_path.glob("out/*.sqlite*")
    record.write_text("not a database" * 100)
    result = night(tmp_path, [{"to": f"{hook.url}/a", "on": "failure"}])
    assert result.exit_code == 0
    assert record.name in result.stderr
    assert record.name in hook.got["a"]


@pytest.mark.parametrize(
    ("data", "params", "code", "cause"),
    [
        ({"datastrat": 1}, {}, 2, "Did you mean datastart?"),
        ({}, {"seed": -1}, 2, "seed is -1"),
        ({"max_age_days": 1}, {}, 3, "max_age_days"),
    ],
)
def test_no_report_is_a_failure(data, params, code, cause, tmp_path, hook):
    assert night(tmp_path, each_occasion(hook), data=data, **params).exit_code == code
    assert set(hook.got) == {"always", "failure"}
    assert hook.got["failure"].startswith(f"No new risk report in {tmp_path / 'out'}")
    assert cause in hook.got["failure"]


def test_failed_alerts_change_nothing_and_no_secret_is_saved_or_printed(
    tmp_path, hook, monkeypatch
):
    monkeypatch.setenv("HOOK", f"{hook.url}/hunter2")
    monkeypatch.delenv("NOT_SET", raising=False)
    urls = [f"{hook.url}/broken/hunter2", "nosuch://me:hunter2@127.0.0.1", "${NOT_SET}", "${HOOK}"]
    result = night(tmp_path, [{"to": url} for url in urls], limits=BREACHED)
    assert result.exit_code == 4
    assert "hunter2" in hook.got
    for fault in ("[0] (json://...): the server answered with status 500", "accept", "NOT_SET."):
        assert fault in result.stderr
    assert "hunter2" not in result.output
    assert not [
        f for f in tmp_path.glob("out/**/*") if f.is_file() and b"hunter2" in f.read_bytes()
    ]
    assert cli("verify", tmp_path / "out/latest").exit_code == 0


@pytest.mark.parametrize(
    "entries",
    [
        "json://me:hunter2@127.0.0.1",
        ["json://me:hunter2@127.0.0.1"],
        [{"to": "hunter2"}],
        [{"json://me:hunter2@127.0.0.1": "breach"}],
        [{"to": "${A}", "on": "json://me:hunter2@127.0.0.1"}],
        [{"to": "${A}", "on": []}],
    ],
)
def test_a_bad_entry_is_refused_without_its_secret(entries, tmp_path):
    result = night(tmp_path, entries)
    assert result.exit_code == 2
    assert "alerts" in result.stderr
    assert "hunter2" not in result.output


def test_a_server_that_never_answers_is_given_up(hook, monkeypatch):
    monkeypatch.setattr(alerts, "WAIT_SECONDS", 0.2)
    [fault] = alerts.send([Alert(to=f"{hook.url}/slow")], alerts.News("F:", {"breach": ["B."]}))
    assert "no answer in 0.2 seconds" in fault


def test_the_missing_extra_is_named_before_anything_is_due(monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    news = alerts.News("Fund:", {})
    assert 'pip install ".[alerts]"' in alerts.send([Alert(to="${A}")], news)[0]
    assert alerts.send([], news) == []


def test_a_message_is_one_short_line_that_calls_no_channel():
    news = alerts.News("@everyone <!here>:", {"breach": ["One\ntwo."] * 7}, "Report: r")
    _, line = news.message(Alert(to="${A}"))
    assert line == f"@\u200beveryone <\u200b!here>: {'One two. ' * 5}And 2 more. Report: r"
