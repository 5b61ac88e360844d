"""Server addresses, with any user name and password in them kept apart from what may be shown."""

import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urlsplit

from connectors.errors import BadInputError

OPCUA_PORTS = {"opc.tcp": 4840}
MQTT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
HTTP_PORTS = {"http": 80, "https": 443}

_CREDENTIALS = re.compile(r"(?<=://)\S*@")


@dataclass(frozen=True)
class Url:
    """A server's address. It prints without its user name and password."""

    scheme: str
    host: str
    port: int
    path: str = ""
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}{self.path}"


def parse_url(text: str, default_ports: dict[str, int]) -> Url:
    """Read a URL whose scheme is among `default_ports`. No error repeats it, since it may hold a password."""
    scheme, _, rest = text.strip().partition("://")
    scheme = scheme.lower()
    if scheme not in default_ports:
        starts = " or ".join(f"{known}://" for known in default_ports)
        raise BadInputError(f"the URL must start with {starts}")
    # Split by hand: people do not percent-encode the / # ? in a password, and urlsplit takes it for a host.
    credentials, _, place = rest.rpartition("@")
    example = f"{scheme}://10.0.0.5:{default_ports[scheme]}"
    try:
        parts = urlsplit(f"//{place}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or port == 0 or re.search(r"[\s$]|\.\.|^\.|[^.]{64}", host):
        raise BadInputError(f"the URL needs a host and a port from 1 to 65535, as in {example}")
    if parts.query:
        raise BadInputError("the URL takes nothing after a '?'. Give credentials under their own keys")
    username, has_password, password = credentials.partition(":")
    return Url(
        scheme,
        host,
        port or default_ports[scheme],
        parts.path.rstrip("/"),
        unquote(username) or None,
        unquote(password) if has_password else None,
    )


def without_logins(text: str) -> str:
    """Return the text without the user name and password of any URL in it."""
    return _CREDENTIALS.sub("", text)


def scrub(text: str, *secrets: str | None) -> str:
    """Return a peer's or a library's words as one short line, without these secrets or any URL's login."""
    for secret in filter(None, secrets):
        # As it is, as a URL has it, and as Python quotes it in an error about an HTTP header.
        for spelling in (
            secret,
            quote(secret, safe=""),
            repr(secret)[1:-1],
            repr(secret.encode(errors="replace"))[2:-1],
        ):
            # A short secret is hidden only where it stands alone, or it would eat into ordinary words.
            pattern = re.escape(spelling) if len(secret) > 5 else rf"(?<![\w.]){re.escape(spelling)}(?!\w)"
            text = re.sub(pattern, "***", text)
    text = " ".join(without_logins(text).split())
    return "".join(letter if letter.isprintable() else "?" for letter in text[:600])
