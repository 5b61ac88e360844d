"""One undeliverable notice or address never holds up the others."""

import html
import json
import re

import pytest
from apprise.plugins.discord import NotifyDiscord
from apprise.plugins.telegram import NotifyTelegram
from apprise.url import URLBase

from connectors.delivery import Verdict
from connectors.notify import Notice, Notifier
from connectors.notify_channels import channels_of
from tests.support.peers.process import wait_for
from tests.support.peers.receivers import HttpReceiver, SmtpReceiver
from twin.service.connections import Links
from twin.service.journal_relay import post_notice
from twin.service.sender import Sender
from twin.store.store import Store

TELEGRAM = "tgram://123456789:abcdefg_hijklmnop/1001"
DISCORD = f"discord://{'1' * 18}/{'t' * 64}"


class Chat(HttpReceiver):
    """Stands in for a chat service. It refuses what `refuses` says, and keeps the rest in `shown`."""

    def __init__(self):
        super().__init__()
        self.refuses = lambda text, chat: False
        self.shown = []

    def answer(self, request):
        sent = json.loads(request.body)
        if "text" in sent:  # Telegram counts what is left when the markup is taken out
            text = html.unescape(re.sub(r"<[^>]+>", "", sent["text"]))
        else:
            text = sent.get("content") or f"{sent['title']}\n{sent['message']}"
        if self.refuses(text, sent.get("chat_id")):
            return 400, {}, b"{}"
        self.shown.append(text)
        return 200, {}, b"{}"


@pytest.fixture(autouse=True)
def chat(monkeypatch):
    with Chat() as chat:
        monkeypatch.setattr(NotifyTelegram, "notify_url", f"{chat.url}/bot")
        monkeypatch.setattr(NotifyDiscord, "notify_url", chat.url)
        monkeypatch.setattr(URLBase, "throttle", lambda *_, **__: None)
        chat.hook = f"json://127.0.0.1:{chat.port}"
        yield chat


def alarms(count):
    body = "Cleanliness is 0.78 & falling, <slowly>. " * 7
    return [Notice(f"Works, HX-{n:02}: fouling (medium)", body, "medium") for n in range(count)]


def offer(notifier, notices, times):
    """Offers what is kept again, as the sender does. Returns each notice's last verdict."""
    verdicts = dict.fromkeys(notices, Verdict.KEPT)
    for _ in range(times):
        waiting = [notice for notice in notices if verdicts[notice] is Verdict.KEPT]
        verdicts.update(zip(waiting, notifier.send(waiting).verdicts, strict=True))
    return list(verdicts.values())


@pytest.mark.parametrize(("url", "limit"), [(TELEGRAM, 4096), (DISCORD, 2000)])
def test_waiting_alarms_are_folded_to_fit_the_service_and_all_are_named(chat, url, limit):
    chat.refuses = lambda text, _: len(text) > limit
    urgent = Notice("Works, HX-99: capacity loss (high)", "Vent the shell.", "high")
    assert offer(Notifier("shift", url), [*alarms(16), urgent], 1) == [Verdict.ACCEPTED] * 17
    (text,) = chat.shown
    assert "Vent the shell." in text
    assert all(alarm.title in text for alarm in alarms(16))


def test_a_long_digest_arrives_whole_in_parts_and_an_endless_notice_is_cut(chat):
    chat.refuses = lambda text, _: len(text) > 2000
    lines = [f"- HX-{n}: fouling, since 2026-01-05 (unacknowledged)" for n in range(60)]
    notifier = Notifier("shift", DISCORD)
    assert offer(notifier, [Notice("The week", "\n".join(lines))], 1) == [Verdict.ACCEPTED]
    assert len(chat.shown) == 2
    assert all(line in "".join(chat.shown) for line in lines)
    assert offer(notifier, [Notice("Endless", "word " * 20_000)], 1) == [Verdict.ACCEPTED]
    assert len(chat.shown) <= 2 + 5


def test_a_notice_that_is_refused_for_its_text_is_set_aside_and_the_others_arrive(chat):
    chat.refuses = lambda text, _: "HX-05" in text
    notifier = Notifier("shift", chat.hook)
    verdicts = offer(notifier, alarms(16), 3)
    assert verdicts == [Verdict.ACCEPTED] * 5 + [Verdict.REJECTED] + [Verdict.ACCEPTED] * 10
    assert "was refused" in chat.shown[0]
    assert all(f"{one.title}\n{one.body.strip()}" in "".join(chat.shown) for one in alarms(16)[6:])
    assert len(chat.shown) == 5
    later = notifier.send([Notice("HX-99: capacity loss", "Vent the shell.", "high")])
    assert (later.verdicts, later.problem) == ([Verdict.ACCEPTED], "")


def test_a_notice_over_a_limit_that_apprise_does_not_know_arrives_as_its_title(chat):
    chat.refuses = lambda text, _: len(text) > 200
    assert offer(Notifier("shift", chat.hook), alarms(1), 3) == [Verdict.ACCEPTED]
    assert chat.shown[-1].startswith("Works, HX-00: fouling")


def test_a_server_that_works_for_one_message_only_gets_nothing_set_aside(chat):
    chat.refuses = lambda text, _: bool(chat.shown) or "was refused" not in text
    assert offer(Notifier("shift", chat.hook), alarms(4), 3) == [Verdict.KEPT] * 4


def test_a_long_outage_sets_nothing_aside_and_ends_in_one_message(chat):
    chat.refuses = lambda text, _: True
    notifier = Notifier("shift", chat.hook)
    assert offer(notifier, alarms(4), 10) == [Verdict.KEPT] * 4
    chat.refuses = lambda text, _: False
    assert offer(notifier, alarms(4), 1) == [Verdict.ACCEPTED] * 4
    assert len(chat.shown) == 1


@pytest.mark.parametrize(
    "others", ["to=gone@example.com,b@example.com", "cc=gone@example.com&bcc=b@example.com"]
)
def test_a_dead_mailbox_is_named_and_the_others_get_each_alarm_once_within_the_rate(others):
    with SmtpReceiver() as smtp:
        smtp.unknown = {"gone@example.com"}
        url = f"mailto://127.0.0.1:{smtp.port}/a@example.com?from=hxtwin@example.com&{others}"
        notifier = Notifier("shift", url, max_per_hour=2)
        verdicts = [offer(notifier, [alarm], 4) for alarm in alarms(3)]
        assert verdicts == [[Verdict.ACCEPTED], [Verdict.ACCEPTED], [Verdict.KEPT]]
        assert "1 of its 3 addresses (gone@example.com)" in notifier.send([]).problem
    for mailbox in ("a@example.com", "b@example.com"):
        assert [mail["Subject"] for mail in smtp.mailboxes[mailbox]] == [one.title for one in alarms(2)]


def test_a_dead_chat_is_not_named_and_does_not_flood_the_other(chat):
    chat.refuses = lambda _, chat_id: chat_id == 2002
    notifier = Notifier("shift", f"{TELEGRAM}/2002")
    assert offer(notifier, alarms(1), 5) == [Verdict.ACCEPTED]
    assert len(chat.shown) == 1
    assert "do not reach 1 of its 2 addresses. " in notifier.send([]).problem


def test_the_sender_catches_up_an_address_that_works_again_though_the_outbox_is_empty(tmp_path, monkeypatch):
    monkeypatch.setattr("connectors.delivery.Backoff.next_wait", lambda _: 0.05)
    monkeypatch.setattr("twin.service.sender._IDLE_S", 0.02)
    with SmtpReceiver() as smtp, Store(tmp_path / "store.db") as store:
        smtp.unknown = {"full@example.com"}
        links = Links({}, notifiers={"shift": Notifier("shift", f"{smtp.url},full@example.com")})
        post_notice(store, "shift", alarms(1)[0])
        sender = Sender(*links.deliveries().popitem(), store.database.path)
        sender.start()
        try:
            wait_for(lambda: "full@example.com" in (sender.problem or ""))
            assert store.outbox.tallies()["notify.shift"].waiting == 0
            smtp.unknown = set()
            wait_for(lambda: sender.problem == "")
        finally:
            sender.finish_by(0)
    assert smtp.mailboxes["full@example.com"][-1]["Subject"] == alarms(1)[0].title
    assert len(smtp.mailboxes["shift@example.com"]) == 1


@pytest.mark.parametrize(
    "url",
    [
        "ntfy://127.0.0.1/one/two?mode=private",
        "ntfy://127.0.0.1/one/two?mode=private&retry=2",
        "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ/#one/#two",
        "matrix://user:pass@127.0.0.1/#one/#two",
        "rocket://user:pass@127.0.0.1/#one/@two",
        "json://127.0.0.1/one, json://127.0.0.1/two",
    ],
)
def test_other_services_are_split_by_address_too(url):
    assert [channel.is_shared for channel in channels_of(url)] == [False, False]
