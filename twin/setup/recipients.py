"""Where alarms and the Monday digest go. A recipient is added only once a test message has been taken."""

import re
from dataclasses import dataclass
from itertools import count
from typing import Literal
from urllib.parse import quote, urlencode

from connectors.delivery import Verdict
from connectors.notify import Notice, Notifier
from connectors.notify_channels import channels_of
from twin.errors import InputError
from twin.setup.secret_files import kept_apart
from twin.setup.session import Session

_MAILBOX = re.compile(r"[^@\s,;<>]+@[^@\s,;<>]+")
_MAIL_SERVER = re.compile(r"[A-Za-z0-9][\w.-]*(?::(\d{1,5}))?", re.ASCII)
_BOT_TOKEN = re.compile(r"(?:bot)?(\d+:[\w-]+)", re.ASCII)
_CHAT = re.compile(r"-?\d{1,32}|@[A-Za-z]\w+", re.ASCII)
_HIGHEST_PORT = 65535
_CURES = {
    "email": "Check the mail server, its port, the encryption, the login and the addresses.",
    "telegram": "Check the token and the chat, and that the bot is in that chat.",
    "teams": "Check that the workflow is turned on, and copy its address again.",
}
_ANY_CURE = "Check its address and login."


@dataclass
class Recipient:
    """The answers of the form. Only those of the chosen `way` count."""

    way: Literal["email", "telegram", "teams", "other"]
    to: str = ""  # e-mail addresses, with commas between
    sender: str = ""
    server: str = ""  # HOST or HOST:PORT
    encryption: Literal["starttls", "ssl", "insecure"] = "starttls"
    username: str = ""
    password: str = ""
    token: str = ""  # of a Telegram bot
    chat: str = ""
    webhook: str = ""  # of a Teams workflow
    url: str = ""  # any that Apprise knows
    min_priority: Literal["high", "medium", "low"] = "medium"
    digest: bool = True


def add(session: Session, recipient: Recipient) -> None:
    """Send a test message and, if it is taken, put the recipient into the draft."""
    session.tested_recipient = ""
    url = _url_of(recipient)
    _send_test(session, url, _CURES.get(recipient.way, _ANY_CURE) + " Nobody was added.")
    folder, stem = session.plant.folder, session.draft.path.stem
    names = (recipient.way if number == 1 else f"{recipient.way}-{number}" for number in count(1))
    # The saved plant file may still use the file of a recipient that was removed from the draft.
    name = next(
        name
        for name in names
        if name not in session.plant.outputs.notify and not (folder / f"{stem}.{name}.url").exists()
    )
    keys = {
        "url": kept_apart(folder / f"{stem}.{name}.url", url),
        "min_priority": recipient.min_priority,
        "digest": recipient.digest,
    }
    session.draft.change({("outputs", "notify", name): keys})
    session.tested_recipient = name


def send_test(session: Session, name: str) -> None:
    session.tested_recipient = ""
    if (spec := session.plant.outputs.notify.get(name)) is None:
        raise InputError("That recipient is no longer in the plant file. Load the page again.")
    _send_test(session, spec.url.reveal(), _CURES.get(name.partition("-")[0], _ANY_CURE))
    session.tested_recipient = name


def remove(session: Session, name: str) -> None:
    """Take a recipient out of the draft, together with the sections that it leaves empty."""
    place: tuple[str, ...] = ("outputs", "notify", name)
    while len(place) > 1 and list(session.draft.get(*place[:-1]) or ()) == [place[-1]]:
        place = place[:-1]
    session.draft.change({place: None})


def _send_test(session: Session, url: str, cure: str) -> None:
    """Raise an InputError unless every address takes the message. No error quotes the URL, a secret."""
    if not channels_of(url):
        raise InputError("That is not an address that Apprise knows. It looks like ntfy://HOST/TOPIC.")
    notice = Notice("hxtwin: test message", f"Alarms of {session.plant.site.name} will come this way.")
    delivery = Notifier("test", url).send([notice])
    if delivery.verdicts != [Verdict.ACCEPTED]:
        raise InputError(f"The test message was not taken. {cure}")
    if delivery.problem:
        raise InputError(f"The test message reached only some of the addresses. {cure}")


def _url_of(recipient: Recipient) -> str:
    """Return the Apprise URL for the answers, or raise an InputError that names the faulty one."""
    if recipient.way == "email":
        return _mail_url(recipient)
    if recipient.way == "telegram":
        if not (token := _BOT_TOKEN.fullmatch(recipient.token.strip())):
            raise InputError(
                "Copy the bot's whole token from BotFather. It has a number, a colon and letters."
            )
        if not _CHAT.fullmatch(chat := recipient.chat.strip()):
            raise InputError("Give the chat by its number, like -1001234567890, or a channel by its @name.")
        return f"tgram://{token[1]}/{quote(chat)}"
    if recipient.way == "teams":
        url = recipient.webhook.strip()
        if "/workflows/" not in url or not channels_of(url):
            raise InputError(
                "Paste the whole address that the Teams workflow shows. It starts with https://."
            )
        return url
    return recipient.url.strip()


def _mail_url(recipient: Recipient) -> str:
    mailboxes = [one for one in re.split(r"[,;\s]+", recipient.to) if one]
    if not mailboxes or not all(map(_MAILBOX.fullmatch, mailboxes)):
        raise InputError("Type who gets the mail, like shift@example.com. Put commas between several.")
    server = _MAIL_SERVER.fullmatch(recipient.server.strip())
    if not server or int(server[1] or 0) > _HIGHEST_PORT:
        raise InputError("Type the mail server's name, like smtp.example.com or smtp.example.com:587.")
    username = recipient.username.strip()
    if not _MAILBOX.fullmatch(sender := recipient.sender.strip() or username):
        raise InputError("Type the sender's address, like hxtwin@example.com.")
    # Without `smtp`, Apprise would pick a server of its own for the domains that it knows.
    keys = {"smtp": server[0].partition(":")[0], "mode": recipient.encryption, "from": sender}
    login = f"{quote(username, safe='')}:{quote(recipient.password, safe='')}@" if username else ""
    scheme = "mailto" if recipient.encryption == "insecure" else "mailtos"
    return f"{scheme}://{login}{server[0]}?{urlencode(keys | {'to': ','.join(mailboxes)}, quote_via=quote)}"
