"""Carries one output's items from the outbox to its peer."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path

from connectors.delivery import Delivery, Verdict
from twin.store.database import StoreError
from twin.store.store import Store

log = logging.getLogger(__name__)

Deliver = Callable[[Sequence[str]], Delivery]

_PARCEL_ITEMS = 5000  # the batch size that InfluxDB recommends
_IDLE_S = 2.0  # other processes and jobs fill the outbox without waking us
_AFTER_TROUBLE_S = 10.0  # so that a lasting fault does not keep a core busy


def send_oldest(store: Store, output: str, deliver: Deliver) -> Delivery | None:
    """Offer the peer the front of the outbox, and note what became of it. None when nothing waits."""
    parcel = store.outbox.peek(output, _PARCEL_ITEMS)
    if parcel is None:
        return None
    delivery = deliver(parcel.items)
    judged = zip(parcel.items, delivery.verdicts, strict=True)
    kept = [item for item, verdict in judged if verdict is Verdict.KEPT]
    if len(kept) < len(parcel.items):
        rejected = [(parcel.items[index], why) for index, why in delivery.rejections.items()]
        store.outbox.settle(parcel, time.time(), rejected, kept)
    return delivery


class Sender:
    """Sends one output's items on a thread of its own, so that a slow peer holds up nothing else."""

    def __init__(self, output: str, deliver: Deliver, store_path: Path) -> None:
        self.output = output
        self.problem: str | None = None  # empty while the link works; None until that is known
        self.wake = threading.Event()
        self._deliver = deliver
        self._store_path = store_path
        self._stopping = threading.Event()
        self._give_up_at = 0.0
        self._follow_up_at = math.inf  # when to call an output again that has unfinished work of its own
        self._direct: deque[str] = deque(maxlen=1)
        self._thread = threading.Thread(target=self._run, name=f"send {output}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def send_directly(self, item: str) -> None:
        """Send an item without storing it first. This is for the news that the store itself is failing."""
        self._direct.append(item)
        self.wake.set()

    def finish_by(self, deadline: float) -> None:
        """Send what can be sent before this time of the monotonic clock. The rest stays in the outbox."""
        self._give_up_at = deadline
        self._stopping.set()
        self.wake.set()

    def join(self) -> None:
        if self._thread.is_alive():
            self._thread.join(max(0.0, self._give_up_at - time.monotonic()))

    def _run(self) -> None:
        with Store(self._store_path) as store:
            while not self._stopping.is_set():
                self.wake.clear()
                pause = self._send(store)
                if pause is None:
                    self.wake.wait(_IDLE_S)
                else:
                    self._stopping.wait(pause)
            while time.monotonic() < self._give_up_at and self._send(store) == 0:
                pass

    def _send(self, store: Store) -> float | None:
        """Send once, and return the seconds to wait before the next try, or None if nothing waits."""
        try:
            delivery = (
                self._send_direct() or send_oldest(store, self.output, self._deliver) or self._follow_up()
            )
        except StoreError as error:  # the recorder raises the alarm for this
            log.warning("The outbox of %s cannot be updated: %s", self.output, error)
            return _AFTER_TROUBLE_S
        except Exception:
            log.exception("Sending to %s failed.", self.output)
            self.problem = "sending failed unexpectedly; see the service's log."
            return _AFTER_TROUBLE_S
        if delivery is None:
            self.problem = self.problem or ""
            return None
        self.problem = delivery.problem
        self._follow_up_at = time.monotonic() + delivery.retry_after if delivery.unfinished else math.inf
        return delivery.retry_after if Verdict.KEPT in delivery.verdicts else 0

    def _follow_up(self) -> Delivery | None:
        return self._deliver([]) if time.monotonic() >= self._follow_up_at else None

    def _send_direct(self) -> Delivery | None:
        if not self._direct:
            return None
        delivery = self._deliver([self._direct[0]])
        if Verdict.KEPT not in delivery.verdicts:
            self._direct.clear()
        return delivery
