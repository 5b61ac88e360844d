"""Works through the store's requests a short step at a time, so that live rows are never kept waiting."""

import logging
from collections.abc import Callable, Iterator
from itertools import groupby

from twin.arrays import HOUR
from twin.config.plant import Plant
from twin.errors import InputError
from twin.network.monitored import as_monitored
from twin.service.corrections.rerating import Rerating
from twin.service.corrections.resending import Resending
from twin.service.corrections.withdrawing import send_withdrawals
from twin.service.networks.records import network_asked
from twin.service.networks.rerating import NetworkRerating
from twin.service.points import Points
from twin.service.supervision.store_care import DAMAGED_READINGS
from twin.store.database import DamagedFileError, StoreError
from twin.store.requests import RATINGS, Request
from twin.store.states import DamagedStateError
from twin.store.store import Store

log = logging.getLogger(__name__)

_RETRY_S = HOUR
_SENDINGS = ("refill", "replace", "resend")


class Corrections:
    def __init__(
        self,
        plant: Plant,
        store: Store,
        clock: Callable[[], float],
        on_rated: Callable[[str], None] = lambda name: None,
    ) -> None:
        """The caller holds the store's lock. `on_rated` is called with each exchanger whose state is new."""
        self.problems: dict[str, str] = {}  # by exchanger
        self._plant, self._store, self._clock, self._on_rated = as_monitored(plant), store, clock, on_rated
        self._waiting: dict[str, list[Request]] = {}
        self._failed: dict[str, tuple[int, float]] = {}  # the last request that it failed on, and when
        self._work: tuple[list[Request], Iterator[None]] | None = None

    @property
    def has_work(self) -> bool:
        return bool(self._work or self._waiting)

    @property
    def is_sending(self) -> bool:
        """Whether the work in hand is for InfluxDB, and so should wait while the outbox is full."""
        return self._work is not None and self._work[0][0].kind not in RATINGS

    def look_for_work(self, requests: list[Request]) -> None:
        """Queue these requests. Ratings go before the work for InfluxDB, which a slow server can draw out."""
        requests = sorted((r for r in requests if r.kind != "reload"), key=lambda request: request.exchanger)
        waiting = {name: list(own) for name, own in groupby(requests, key=lambda request: request.exchanger)}
        for name, (last_id, failed_at) in self._failed.items():
            if name in waiting and waiting[name][-1].id <= last_id and self._clock() < failed_at + _RETRY_S:
                del waiting[name]
        self._waiting = dict(sorted(waiting.items(), key=lambda item: (not _ratings(item[1]), item[1][0].id)))
        if self.is_sending and any(map(_ratings, self._waiting.values())):
            self._work = None  # its request stands, so it is done again

    def step(self) -> None:
        """Do a few hundredths of a second's work. All that was rated live must have been committed first."""
        if self._work is None:
            if not self._waiting:
                return
            del self._waiting[name := next(iter(self._waiting))]
            if not (own := self._store.requests.waiting(name)):
                return
            requests = _ratings(own) or own
            self._work = requests, (self._rerate if _ratings(own) else self._resend)(requests)
        (requests, steps), self._work = self._work, None
        try:
            next(steps)
            self._work = requests, steps
        except StopIteration:
            pass
        except (InputError, DamagedStateError, DamagedFileError) as error:
            self._fail(requests, str(error))
        except StoreError:
            raise  # the requests stand, and are taken up again
        except Exception:
            log.exception("The stored readings of %s could not be rated.", requests[0].exchanger)
            self._fail(requests, "The calculation failed. The log has the details.")

    def _rerate(self, requests: list[Request]) -> Iterator[None]:
        name, store = requests[0].exchanger, self._store
        network = network_asked(self._plant, name)
        if name not in self._plant.exchangers and not network:
            store.requests.finish(requests)
            return
        rerating: Rerating | NetworkRerating = (
            NetworkRerating(self._plant, store, network)
            if network
            else Rerating(self._plant, store, requests, self._clock)
        )
        yield from rerating.steps()
        self._on_rated(network.layout.name if network else name)
        self._failed.pop(name, None)
        self.problems.pop(name, None)
        if name in store.readings.damaged:
            store.readings.damaged.remove(name)
            self.problems[name] = DAMAGED_READINGS
            rerating.notes.append(DAMAGED_READINGS)
        for note in rerating.notes:
            log.info("%s: %s", name, note)
        store.requests.put_outcome(requests[-1], notes=rerating.notes)

    def _resend(self, requests: list[Request]) -> Iterator[None]:
        plant, store, points = self._plant, self._store, Points.of(self._plant)
        send_withdrawals(store, points, plant.site.name, self._clock())  # a name may have changed hands
        if points and requests[0].exchanger in plant.exchangers:
            for request in _without_overlap(requests):
                yield from Resending(plant, store, points, request, self._clock()).steps()
        self._store.requests.finish(requests)

    def _fail(self, requests: list[Request], cause: str) -> None:
        name = requests[0].exchanger
        self.problems[name] = f"Its stored readings could not be rated again. {cause}"
        log.error("%s: %s", name, self.problems[name])
        self._failed[name] = max(request.id for request in self._store.requests.waiting(name)), self._clock()
        self._store.requests.put_outcome(requests[-1], problem=self.problems[name])


def _without_overlap(requests: list[Request]) -> list[Request]:
    """Return the requests for InfluxDB whose work is not part of another's, those that delete first."""
    needed: list[Request] = []
    for request in sorted(requests, key=lambda one: (_SENDINGS.index(one.kind), one.since, -one.until)):
        if not any(
            other.kind in (request.kind, "refill")
            and other.since <= request.since
            and other.until >= request.until
            for other in needed
        ):
            needed.append(request)
    return needed


def _ratings(requests: list[Request]) -> list[Request]:
    return [request for request in requests if request.kind in RATINGS]
