"""Where alarms go. Every message here goes to a receiver on loopback."""

import json
import socket
import stat
from urllib.parse import urlsplit

import pytest
from requests.adapters import HTTPAdapter

from connectors.notify_channels import channels_of
from tests.support.peers.process import free_port
from tests.support.peers.receivers import HttpReceiver, SmtpReceiver
from twin.config.loader import load_plant
from twin.setup.recipients import Recipient, _url_of

PLANT = "version: 1\nexchangers:\n  E-1:\n    tags: {duty: {column: Q, unit: kW}}\n"
WORKFLOW = (
    "https://mock.logic.azure.com/workflows/abc123/triggers/manual/paths/invoke?api-version=1&sig=s3cret"
)


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    look_up = socket.getaddrinfo

    def guarded(host, *others, **options):
        assert host in ("127.0.0.1", "localhost"), host
        return look_up(host, *others, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)


@pytest.fixture
def hosted(monkeypatch):
    """Stands in for Telegram and Teams: whatever is sent by HTTP goes to this receiver."""
    send = HTTPAdapter.send

    def diverted(adapter, request, **_):
        request.url = receiver.url + urlsplit(request.url).path
        return send(adapter, request, timeout=30)

    with HttpReceiver() as receiver:
        monkeypatch.setattr(HTTPAdapter, "send", diverted)
        yield receiver


def test_mail_is_tested_kept_apart_and_removed(start):
    page = start(plant=PLANT)
    answers = {"way": "email", "to": "a+1@example.com; b@example.com", "sender": "hx@example.com"}
    answers["encryption"] = "insecure"
    assert "not taken" in page.refusal("add-recipient", **answers, server=f"127.0.0.1:{free_port()}")
    with SmtpReceiver() as receiver:
        answers["server"] = f"127.0.0.1:{receiver.port}"
        receiver.unknown = {"b@example.com"}
        assert "only some" in page.refusal("add-recipient", **answers)
        assert page.session.draft.text == PLANT
        receiver.unknown = set()
        page.do("add-recipient", **answers, min_priority="high", digest=False)
        page.do("test-recipient", name="email")
        assert {to: len(mails) for to, mails in receiver.mailboxes.items()} == {
            "a+1@example.com": 3,
            "b@example.com": 2,
        }
    assert "A test message was sent" in page.step("live")
    page.do("save")
    spec = load_plant(page.path).outputs.notify["email"]
    assert (spec.min_priority, spec.digest) == ("high", False)
    assert stat.S_IMODE(page.path.with_name("plant.email.url").stat().st_mode) == 0o600
    page.do("remove-recipient", name="email")
    assert page.session.draft.text.strip() == PLANT.strip()


@pytest.mark.parametrize(
    ("answers", "path"),
    [
        (
            {"way": "telegram", "token": "123456789:s3cret_A-b", "chat": "-100123"},
            "/bot123456789:s3cret_A-b/sendMessage",
        ),
        ({"way": "teams", "webhook": WORKFLOW}, "/workflows/abc123/triggers/manual/paths/invoke"),
    ],
)
def test_a_hosted_service_gets_its_test_and_its_secret_shows_nowhere(start, hosted, answers, path):
    page = start(plant=PLANT)
    hosted.status = 401
    refusal = page.refusal("add-recipient", **answers)
    assert "not taken" in refusal
    hosted.status = 200
    page.do("add-recipient", **answers)
    assert hosted.requests[-1].path == path
    assert "will come this way" in json.dumps(json.loads(hosted.requests[-1].body))
    assert "s3cret" not in refusal + page.session.draft.text + page.step("live")


def test_a_login_with_odd_signs_arrives_as_typed():
    login = {"username": "hx@example.com", "password": "p@ss/w%41 rd&#?+"}
    (channel,) = channels_of(_url_of(Recipient("email", "a@example.com", server="127.0.0.1:2525", **login)))
    mail = channel._plugin
    assert (mail.user, mail.password, mail.smtp_host, mail.port) == (*login.values(), "127.0.0.1", 2525)


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ({"way": "email", "to": "shift"}, "who gets the mail"),
        ({"way": "email", "to": "a@example.com", "server": "a b"}, "mail server"),
        ({"way": "email", "to": "a@example.com", "server": "127.0.0.1"}, "sender"),
        ({"way": "telegram", "token": "s3cret"}, "whole token"),
        ({"way": "telegram", "token": "1:s3cret"}, "chat by its number"),
        ({"way": "teams", "webhook": "s3cret"}, "whole address"),
        ({"way": "other", "url": "s3cret"}, "Apprise"),
    ],
)
def test_a_faulty_answer_is_named_and_nothing_is_sent(start, answers, words):
    page = start(plant=PLANT)
    refusal = page.refusal("add-recipient", **answers)
    assert words in refusal and "s3cret" not in refusal and page.session.draft.text == PLANT
