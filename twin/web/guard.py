"""Decides who may ask what, before any route runs."""

import ipaddress
import time
from collections import Counter
from collections.abc import Callable
from urllib.parse import parse_qs, quote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from twin.config.plant import Plant
from twin.config.service import Credential
from twin.errors import InputError
from twin.web.rendering import render
from twin.web.sessions import SESSION_S, Allowance, Visitor, is_session, new_session, same_secret

MOST_BODY_BYTES = 16_384
MOST_ADDRESS_BYTES = 4_096
WRONG_TOKENS_A_MINUTE = 10
ACTIONS_A_MINUTE = 300
UNGUESSABLE_LENGTH = 20  # characters. Even as random digits, that is 66 bits: out of reach over a network

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_FORMS = ("/login", "/logout")
_ONLY_ASKING = "/what-if"  # a POST that stores nothing


class _RefusedError(Exception):
    def __init__(self, status: int, kind: str, message: str) -> None:
        self.status, self.kind, self.message = status, kind, message


class Guard:
    """ASGI middleware that checks tokens, roles, origins and sizes, and adds the security headers.

    `refusals` counts the requests that it turned away, by kind.
    """

    def __init__(
        self,
        app: ASGIApp,
        get_plant: Callable[[], Plant],
        refusals: Counter[str],
        most_body_bytes: int = MOST_BODY_BYTES,
    ) -> None:
        self._app = app
        self._most_body_bytes = most_body_bytes
        self._get_plant = get_plant
        self._refusals = refusals
        self._guesses = Allowance(WRONG_TOKENS_A_MINUTE)
        self._actions = Allowance(ACTIONS_A_MINUTE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope, receive)
        handler: ASGIApp
        try:
            tokens = self._tokens()
            visitor = self._admit(request, tokens)
            scope.setdefault("state", {})["visitor"] = visitor and Visitor(visitor.name, visitor.role)
            if request.method not in ("GET", "HEAD"):
                if visitor and visitor.role == "viewer" and not scope["path"].endswith(_ONLY_ASKING):
                    message = f"The token '{visitor.name}' may only look. To act, use an operator's token."
                    raise _RefusedError(403, "role", message)
                receive = _replaying(body := await self._admit_action(request), receive)
                handler = self._form(request, tokens, body) if scope["path"] in _FORMS else self._app
            else:
                handler = _login_page(request) if tokens and scope["path"] == "/login" else self._app
        except _RefusedError as refusal:
            self._refusals[refusal.kind] += 1
            handler = _answer(request, refusal)
        except ClientDisconnect:
            return None
        return await handler(scope, receive, send_with_headers)

    def _tokens(self) -> list[Credential]:
        """Return the plant's tokens. One that is empty or cannot be read locks the page for everybody."""
        try:
            tokens = self._get_plant().web.credentials()
        except InputError:
            tokens = [Credential("", "", "viewer")]
        if not all(token.secret for token in tokens):
            raise _RefusedError(
                503, "token", "web.token or one of web.tokens cannot be used. Run hxtwin check to see why."
            )
        return tokens

    def _admit(self, request: Request, tokens: list[Credential]) -> Credential | None:
        """Return the visitor's token, or None where none is needed. Refuse a visitor who lacks one."""
        path = request.scope["path"]
        if len(path) + len(request.scope["query_string"]) > MOST_ADDRESS_BYTES:
            raise _RefusedError(414, "size", f"The address is over {MOST_ADDRESS_BYTES} bytes long.")
        if not tokens:
            _admit_local(request)
            return None
        if path in ("/health", *_FORMS) or path.startswith("/static/"):
            return None
        scheme, _, offered = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self._try_token(request, offered, tokens)
        cookie = request.cookies.get(_cookie_name(request), "")
        for token in tokens:
            if is_session(cookie, token.secret, time.time()):
                return token
        raise _RefusedError(401, "signed_out", "Sign in, or send the header Authorization: Bearer TOKEN.")

    def _try_token(self, request: Request, offered: str, tokens: list[Credential]) -> Credential:
        """Return the token that was offered, or refuse it and count the wrong guess.

        Behind a proxy or a router, many visitors may share one address. So a client that has used up its
        guesses is still let in with a token that is too long to have been guessed.
        """
        client = _client(request)
        has_guesses_left = not self._guesses.is_spent(client, time.monotonic())
        for token in tokens:
            if same_secret(offered.strip(), token.secret) and (
                has_guesses_left or len(token.secret) >= UNGUESSABLE_LENGTH
            ):
                return token
        if not has_guesses_left:
            raise _RefusedError(429, "rate", "Too many wrong tokens. Wait a minute and try again.")
        self._guesses.spend(client)
        raise _RefusedError(401, "token", "That is not the token. It is set under web in the plant file.")

    async def _admit_action(self, request: Request) -> bytes:
        """Return the body of a request that changes something. Refuse one that is foreign, or too much."""
        if _is_cross_site(request):
            message = "Another site's page may not act here. A proxy in front must pass on the Host header."
            raise _RefusedError(403, "cross_site", message)
        # A page elsewhere cannot send JSON without asking first, and we never agree.
        kind = request.headers.get("content-type", "application/json").partition(";")[0].strip().lower()
        if kind != "application/json" and request.scope["path"] not in _FORMS:
            raise _RefusedError(
                415, "cross_site", "Send JSON, with the header Content-Type: application/json."
            )
        if request.scope["path"] not in _FORMS:
            client, now = _client(request), time.monotonic()
            if self._actions.is_spent(client, now):
                raise _RefusedError(
                    429, "rate", f"Over {ACTIONS_A_MINUTE} actions in a minute. Wait and try again."
                )
            self._actions.spend(client)
        body = b""
        async for chunk in request.stream():
            body += chunk
            if len(body) > self._most_body_bytes:
                raise _RefusedError(413, "size", f"The request is over {self._most_body_bytes} bytes long.")
        return body

    def _form(self, request: Request, tokens: list[Credential], body: bytes) -> Response:
        """Sign a browser in or out."""
        if not tokens or request.scope["path"] == "/logout":
            response = RedirectResponse("/", 303)
            response.delete_cookie(_cookie_name(request))
            return response
        token = self._try_token(
            request, parse_qs(body.decode(errors="replace")).get("token", [""])[0], tokens
        )
        response = RedirectResponse(_next_page(request), 303)
        response.set_cookie(
            _cookie_name(request),
            new_session(token.secret, time.time()),
            max_age=SESSION_S,
            httponly=True,
            samesite="lax",
            secure=request.scope["scheme"] == "https",
        )
        return response


def _admit_local(request: Request) -> None:
    """Without a token only this computer may ask, and only by a name that nobody else can point here."""
    host = _host_name(request.headers.get("host", ""))
    if not (host == "localhost" or _is_loopback(host)) or _is_loopback(_client(request)) is False:
        message = "Without web.token the page answers only this computer, as localhost or 127.0.0.1."
        raise _RefusedError(403, "host", message)


def _is_loopback(address: str) -> bool | None:
    """Return whether an IP address is this computer's own, or None if it is no IP address."""
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        return None
    return (getattr(parsed, "ipv4_mapped", None) or parsed).is_loopback


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_cross_site(request: Request) -> bool:
    """Browsers say where a request comes from, in one header or the other. Scripts send neither."""
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return (
        origin is not None and origin.partition("://")[2].lower() != request.headers.get("host", "").lower()
    )


def _client(request: Request) -> str:
    return request.client.host if request.client else ""


def _cookie_name(request: Request) -> str:
    # Browsers share cookies between the ports of a host, where other plants may be served.
    return f"hxtwin_{(request.scope.get('server') or ('', 0))[1]}"


def _next_page(request: Request) -> str:
    """Return where to go after signing in, which is never another site."""
    wanted = request.query_params.get("next", "/")
    ours = (
        wanted.startswith("/") and not wanted.startswith("//") and "\\" not in wanted and wanted.isprintable()
    )
    return wanted if ours else "/"


def _login_page(request: Request, problem: str = "", status: int = 200) -> Response:
    return HTMLResponse(
        render("login.html", problem=problem, next=quote(_next_page(request), safe="")), status
    )


def _answer(request: Request, refusal: _RefusedError) -> Response:
    if "text/html" in request.headers.get("accept", ""):
        if request.scope["path"] == "/login" and refusal.status in (401, 429):
            return _login_page(request, refusal.message, refusal.status)
        if refusal.kind == "signed_out":
            query = request.scope["query_string"].decode("latin-1")
            wanted = request.scope.get("raw_path", b"/").decode("latin-1") + (f"?{query}" if query else "")
            return RedirectResponse(f"/login?next={quote(wanted, safe='')}", 303)
    headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "60"}}.get(refusal.status)
    return JSONResponse({"error": refusal.message}, refusal.status, headers)


def _replaying(body: bytes, receive: Receive) -> Receive:
    """Return a `receive` that gives the route the body, which the guard has already read to measure it."""
    waiting: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay
