"""The values of one session, by subscription or by polling."""

import heapq
import math
import time
from collections.abc import Callable

from asyncua import ua

from connectors.errors import LinkError
from connectors.inbox import Health
from connectors.opcua.nodes import Requests, content, is_good, resolve
from connectors.opcua.session import TIMEOUT
from connectors.opcua.values import Item, believable_time, describe_fault, describe_status, is_missing
from connectors.readings import Reading

_AUDITED_AT_ONCE = 500  # nodes, which is one request
_QUIET = 1.5  # seconds without a message, after which we ask. We request a keep-alive every second
_NO_VALUE = ua.DataValue()

# Takes new readings, and the time up to which the server has reported every change (0 if that is not known).
Deliver = Callable[[list[Reading], float], None]


class Feed:
    """Gets values by polling. Like a subscription, it passes on only those that have changed."""

    def __init__(
        self,
        requests: Requests,
        items: list[Item],
        interval: float,
        own_times: bool,
        health: Health,
        deliver: Deliver,
    ) -> None:
        self._requests = requests
        self._items = items
        self._interval = interval
        self._own_times = own_times
        self._health = health
        self._deliver = deliver
        self._polled_at = -math.inf

    async def attach(self, namespaces: list[str]) -> None:
        """Start to watch each node that is not working. One that fails gets a fault, and stops no other."""
        waiting = []
        for position, item in enumerate(self._items):
            if not item.working:
                try:
                    item.node = resolve(item.text, namespaces)
                    waiting.append(position)
                except ValueError as error:
                    self._fail(item, str(error))
        if waiting:
            await self._watch(waiting)

    async def tend(self) -> None:
        """Poll if that is due. Call this often: it raises when the values have stopped coming."""
        if time.monotonic() - self._polled_at < self._interval:
            return
        self._polled_at = time.monotonic()
        working = [item for item in self._items if item.working]
        values = await self._requests.read([item.node for item in working if item.node])
        changes = [
            (item, value)
            for item, value in zip(working, values, strict=True)
            if item.last is None or _essence(value) != _essence(item.last)
        ]
        self._take(changes)

    async def audit(self) -> None:
        """Mark the nodes that have stopped working, for `attach` to try again. Polling needs no audit."""

    async def _watch(self, positions: list[int]) -> None:
        for position in positions:
            self._items[position].working = True

    def _take(self, changes: list[tuple[Item, ua.DataValue]], complete: bool = True) -> None:
        """Pass on changed values as readings. `complete` says that the server has no more changes waiting."""
        arrived = time.time()
        readings = []
        for item, value in changes:
            # A first value is the present one, however long ago it last changed.
            dated = self._own_times and item.last is not None
            own_time = believable_time(value, arrived, self._interval) if dated else None
            if dated and own_time is None:
                self._health.count("restamped")
            item.last, item.confirmed_at = value, arrived
            for reading in item.readings(value, own_time or arrived, own_time is not None):
                readings.append(reading)
                self._health.judge(reading.address, "" if reading.good else describe_fault(value))
            if is_missing(value.StatusCode):
                item.working = False
        self._deliver(readings, arrived if complete else 0.0)

    def _fail(self, item: Item, cause: str) -> None:
        for address in item.addresses:
            self._health.set_fault(address, cause)
        if item.last is not _NO_VALUE:  # once, to end any value that is being held
            item.last = _NO_VALUE
            self._deliver(item.readings(item.last, time.time(), own_time=False), 0.0)


class SubscribedFeed(Feed):
    """Gets values by subscription.

    It calls the OPC UA services itself, since asyncua's Subscription hides the keep-alives and the result for
    each node, and costs more CPU.
    """

    _subscription: int | None = None
    _heard_at = _asked_at = _cycle = 0.0
    _told_all = False
    _longest_silence = math.inf
    _broken = ""

    async def tend(self) -> None:
        if self._broken:
            raise LinkError(f"{self._broken}. Subscribing again.")
        if time.monotonic() - self._heard_at > self._longest_silence:
            raise LinkError("it has stopped sending values. If this repeats, set poll: true on the source.")
        if self._subscription is None:
            await self._subscribe()
        if self._told_all and time.monotonic() - max(self._heard_at, self._asked_at) > _QUIET:
            # Some servers grant only rare keep-alives. Any answer shows that a change would have come.
            self._asked_at, asked = time.monotonic(), time.time()
            await self._requests.read([self._requests.client.nodes.server_state.nodeid])
            if self._heard_at < self._asked_at - self._cycle:
                self._deliver([], asked - self._cycle)

    async def audit(self) -> None:
        """Read the nodes that have been quiet longest, since a server may drop one without saying so."""
        now = time.time()
        quiet = [
            item for item in self._items if item.working and now - item.confirmed_at > 2 * self._interval
        ]
        quiet = heapq.nsmallest(_AUDITED_AT_ONCE, quiet, key=lambda item: item.confirmed_at)
        values = await self._requests.read([item.node for item in quiet if item.node])
        for item, value in zip(quiet, values, strict=True):
            if item.confirmed_at < now:
                item.confirmed_at = now
                # It may only be a change that is still on its way; subscribing again then does no harm.
                item.working = item.last is not None and _essence(value) == _essence(item.last)

    async def _subscribe(self) -> int:
        interval = min(self._interval, 1.0)  # the keep-alives are our proof that quiet values still hold
        parameters = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=interval * 1000,
            RequestedLifetimeCount=round(60 / interval),
            RequestedMaxKeepAliveCount=round(1 / interval),
            MaxNotificationsPerPublish=0,
            PublishingEnabled=True,
        )
        try:
            granted = await self._requests.client.uaclient.create_subscription(parameters, self._on_publish)
        except ua.UaStatusCodeError as error:
            name = type(error).__name__
            raise LinkError(f"it refuses a subscription ({name}). Set poll: true on the source.") from None
        cycle = self._cycle = granted.RevisedPublishingInterval / 1000
        self._interval = max(self._interval, cycle)
        self._longest_silence = 2 * cycle * (granted.RevisedMaxKeepAliveCount + 1) + TIMEOUT
        self._subscription, self._heard_at = granted.SubscriptionId, time.monotonic()
        return granted.SubscriptionId

    async def _watch(self, positions: list[int]) -> None:
        services = self._requests.client.uaclient
        subscription = await self._subscribe() if self._subscription is None else self._subscription
        items = [self._items[position] for position in positions]
        dead = [item.monitored_id for item in items if item.monitored_id is not None]
        await self._requests.in_chunks(
            dead,
            lambda ids: services.delete_monitored_items(ua.DeleteMonitoredItemsParameters(subscription, ids)),
        )
        for item in items:
            item.working = True  # before asking, as the first value may overtake the answer
        results = await self._requests.in_chunks(
            [self._request(position) for position in positions],
            lambda chunk: services.create_monitored_items(
                ua.CreateMonitoredItemsParameters(subscription, ua.TimestampsToReturn.Both, chunk)
            ),
        )
        for item, result in zip(items, results, strict=True):
            item.monitored_id = result.MonitoredItemId if is_good(result.StatusCode) else None
            if item.monitored_id is None:
                item.working = False
                self._fail(item, describe_status(result.StatusCode))

    def _request(self, position: int) -> ua.MonitoredItemCreateRequest:
        return ua.MonitoredItemCreateRequest(
            ua.ReadValueId(NodeId=self._items[position].node, AttributeId=ua.AttributeIds.Value),
            ua.MonitoringMode.Reporting,
            ua.MonitoringParameters(
                ClientHandle=position + 1,
                SamplingInterval=self._interval * 1000,
                QueueSize=4,
                DiscardOldest=True,
            ),
        )

    def _on_publish(self, result: ua.PublishResult) -> None:
        self._heard_at = time.monotonic()
        message = result.NotificationMessage
        changes = []
        for notification in message.NotificationData or ():
            if isinstance(notification, ua.StatusChangeNotification):
                self._broken = f"it ended our subscription ({notification.Status.name})"
            for change in getattr(notification, "MonitoredItems", None) or ():
                if 0 < change.ClientHandle <= len(self._items):
                    changes.append((self._items[change.ClientHandle - 1], change.Value))
        self._told_all = not (result.MoreNotifications or self._broken)
        self._take(changes, complete=self._told_all)


def _essence(value: ua.DataValue) -> tuple[str, int]:
    """Return what must differ for a value to count as changed: its content or status, but not its time."""
    return repr(content(value)), value.StatusCode.value if value.StatusCode else 0  # repr, as NaN != NaN
