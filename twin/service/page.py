"""Serves the web page from a thread of its own."""

import errno
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Self

import uvicorn
from fastapi import APIRouter, FastAPI

from connectors.serving import serve
from twin.config.plant import Plant
from twin.config.service import Web
from twin.errors import RunError
from twin.service.applying_edits import apply_edit
from twin.web.app import create_app

LOOPBACK = "127.0.0.1"
_EVERY_INTERFACE = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def free_port(wanted: int = 0) -> int:
    """The wanted port if nothing listens on it, else any free one."""
    for port in (wanted, 0):
        with suppress(OSError), socket.create_server((LOOPBACK, port)) as probe:
            return probe.getsockname()[1]
    raise RunError(f"No port can be opened on {LOOPBACK}. Check the firewall and the loopback interface.")


class PageServer:
    """It takes its port at once, so that a taken one is refused before anything else starts."""

    def __init__(self, web: Web) -> None:
        if web.token:
            web.token.reveal()
        family = socket.AF_INET6 if ":" in web.host else socket.AF_INET
        try:
            self._socket = socket.create_server((web.host, web.port), family=family)
        except OSError as error:
            cause = (
                "another program has that port. Stop it, or give web.listen another port"
                if error.errno == errno.EADDRINUSE
                else f"{error.strerror}. Give web.listen an address of this computer"
            )
            raise RunError(f"The page cannot listen on {web.listen}: {cause}.") from None
        host = _EVERY_INTERFACE.get(web.host, web.host)
        self.address = f"http://{f'[{host}]' if ':' in host else host}:{self._socket.getsockname()[1]}"
        self._running: tuple[uvicorn.Server, threading.Thread] | None = None

    def start(self, get_plant: Callable[[], Plant], routes: APIRouter) -> None:
        self.serve(create_app(get_plant, routes, apply_edit))

    def serve(self, app: FastAPI) -> None:
        # No access log: an address may hold the token.
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(
            target=lambda: serve(server.serve([self._socket])), name="page", daemon=True
        )
        self._running = server, thread
        thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._running:
            server, thread = self._running
            server.should_exit = True
            thread.join(5.0)
        self._socket.close()
