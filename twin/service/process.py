"""The service as a process: signals, and what systemd wants to hear."""

import gc
import logging
import math
import os
import signal
import socket
import threading
import time
from collections.abc import Callable

from twin.service.service import Service
from twin.surface.tracker import warm_up

log = logging.getLogger(__name__)

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")  # each system has only some of them
_LOOK_EVERY_S = 0.2
_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # most readings and rows are freed before then, and never walked


def run_until_signalled(
    service: Service, for_s: float | None = None, on_started: Callable[[], object] | None = None
) -> None:
    """Start it, reload it on SIGHUP, and drain it on Ctrl-C or SIGTERM. Call from the main thread."""
    signals: list[int] = []
    handlers = dict.fromkeys(_STOP_SIGNALS, lambda number, _: signals.append(number))
    handlers["SIGHUP"] = lambda *_: service.reload()
    before = {
        number: signal.signal(number, handler)
        for name, handler in handlers.items()
        if (number := getattr(signal, name, None))
    }
    try:
        with service:
            gc.freeze()  # a fleet's engines are many objects, which each full collection would walk again
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
            tell_systemd("READY=1")
            # After an install the estimate must first be compiled, which would else hold up live rows.
            threading.Thread(target=warm_up, name="warm up", daemon=True).start()
            if on_started:
                on_started()
            _keep_watch(service, lambda: bool(signals), for_s)
            tell_systemd("STOPPING=1")
            log.info("Stopping: storing and sending what is left.")
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def tell_systemd(message: str) -> None:
    """Send one message in systemd's sd_notify protocol. It does nothing unless systemd started us."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address or not hasattr(socket, "AF_UNIX"):
        return
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.settimeout(1.0)
            channel.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)
    except OSError as error:
        log.warning("systemd could not be told %s: %s", message, error)


def _keep_watch(service: Service, is_told_to_stop: Callable[[], bool], for_s: float | None) -> None:
    end = time.monotonic() + (math.inf if for_s is None else for_s)
    watchdog_us = os.environ.get("WATCHDOG_USEC", "")
    feed_every_s = int(watchdog_us) / 4e6 if watchdog_us.isdecimal() else math.inf
    feed_at = 0.0 if watchdog_us.isdecimal() else math.inf
    while not is_told_to_stop() and time.monotonic() < end and not service.wait(_LOOK_EVERY_S):
        # A full disk leaves it fed: a restart would lose the results that wait in memory.
        if time.monotonic() >= feed_at and not service.health().stalled:
            tell_systemd("WATCHDOG=1")
            feed_at = time.monotonic() + feed_every_s
