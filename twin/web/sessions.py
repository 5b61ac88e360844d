"""Signed-in browsers, and how often one address may try something."""

import hmac
from collections import Counter
from typing import NamedTuple

SESSION_S = 30 * 86400


class Visitor(NamedTuple):
    name: str  # of the token; empty for the single one
    role: str

    def signature(self, person: str) -> str:
        """Return who acted, for the journal. A typed name proves nothing, so the token's name is added."""
        return (
            f"{person} ({self.name})" if self.name and person not in ("", self.name) else person or self.name
        )


def same_secret(offered: str, secret: str) -> bool:
    """Compare in a time that does not show how much of the secret was right."""
    return hmac.compare_digest(offered.encode(errors="replace"), secret.encode(errors="replace"))


def new_session(token: str, now: float) -> str:
    """Return a cookie that signs a browser in.

    It does not hold the token. It survives a restart, and ends when the token is changed.
    """
    return _signed(str(int(now) + SESSION_S), token)


def is_session(cookie: str, token: str, now: float) -> bool:
    """Return whether the cookie was made for this token, and has not yet ended."""
    ends = cookie.partition(".")[0]
    return same_secret(cookie, _signed(ends, token)) and now < int(ends)


def _signed(ends: str, token: str) -> str:
    key, text = (part.encode(errors="replace") for part in (token, f"hxtwin session {ends}"))
    return f"{ends}.{hmac.new(key, text, 'sha256').hexdigest()}"


class Allowance:
    """Counts each client's tries against a limit for each minute.

    All clients start afresh together, so the table cannot grow for ever.
    """

    def __init__(self, a_minute: int) -> None:
        self._most = a_minute
        self._spent: Counter[str] = Counter()
        self._renewed = 0.0

    def is_spent(self, client: str, now: float) -> bool:
        if now - self._renewed >= 60:
            self._spent.clear()
            self._renewed = now
        return self._spent[client] >= self._most

    def spend(self, client: str) -> None:
        self._spent[client] += 1
