"""Sends each unit's verdict, money, booking and notes to InfluxDB, so that Grafana agrees with the page."""

from collections.abc import Callable, Iterable

from twin.arrays import HOUR
from twin.config.plant import Plant
from twin.display import Display, known
from twin.service.points import INFLUXDB, Points
from twin.store.bookings import open_bookings
from twin.store.notes import NOTE, read_notes
from twin.store.store import Store
from twin.web.fleet import SiteAt, ranking, standing_of

_REPEAT_S = HOUR  # a dashboard looks for the newest point within its time range
_UNITS_A_SECOND = 500  # a large fleet is ranked less often, so that this takes about 1 % of a core
_NOTES_SENT = "notes announced"  # among the store's progress: the journal's last entry that was looked at


class VerdictAnnouncer:
    """One of the service's jobs. It writes a verdict when that changes, and every hour."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._points = plant, Points.of(plant)
        self._said: dict[str, tuple[object, float]] = {}  # by unit: what the verdict rested on, and when
        self._ranked_at = 0.0

    def announce(self, store: Store, clock: Callable[[], float]) -> None:
        if self._points is None:
            return
        self._announce_notes(store, self._points)
        if 0 <= (now := clock()) - self._ranked_at < len(self._plant.exchangers) / _UNITS_A_SECOND:
            return
        self._ranked_at, site = now, SiteAt(self._plant, store, now)
        planned_at, bookings = store.plans.made_at(), open_bookings(store)
        due = {}
        for unit in ranking(site):
            points = [round(100 * share) for share in (unit.cleanliness, unit.band) if known(share)]
            basis = (unit.level, unit.label, points, planned_at.get(unit.name), bookings.get(unit.name))
            said, said_at = self._said.get(unit.name, (None, 0.0))
            if basis != said or not 0 <= now - said_at < _REPEAT_S:
                due[unit.name] = (basis, now)
        store.outbox.put(
            INFLUXDB, [line for name in due for line in _verdict_lines(site, self._points, name)]
        )
        self._said |= due

    def _announce_notes(self, store: Store, points: Points) -> None:
        """Write again all the notes of each unit that has gained or lost one."""
        found = store.database.all(
            "SELECT id, exchanger FROM journal WHERE id > ? AND event = ? ORDER BY id",
            *(store.progress.get(_NOTES_SENT, 0), NOTE),
        )
        if not found:
            return
        with store.transaction():
            for name in {name for _, name in found}:
                _post_notes(store, points, name)
            store.progress.put(_NOTES_SENT, found[-1][0])


def post_verdicts(plant: Plant, store: Store, names: Iterable[str], now: float) -> None:
    """Write these units' verdicts and notes once, after their history was published, corrected or resent.

    With no service running, each is judged as of its last result, as a replay would judge it.
    """
    if (points := Points.of(plant)) is None:
        return
    service = store.progress.service()
    for name in filter(plant.exchangers.__contains__, names):
        _post_notes(store, points, name)
        if latest := store.units.latest(name).get(name):
            moment = now if service and service.is_running(now) else latest.time
            store.outbox.put(INFLUXDB, _verdict_lines(SiteAt(plant, store, moment), points, name))


def _post_notes(store: Store, points: Points, name: str) -> None:
    """Write a unit's notes, and delete just those that were sent before and have been taken back since."""
    notes, key = read_notes(store, name), f"notes:{name}"
    sent, present = store.progress.get(key, []), [[note.id, note.time] for note in notes]
    gone = [number for number, time in sent if [number, time] not in present]
    with store.transaction():
        store.outbox.put(INFLUXDB, points.note_deletions(name, gone) + points.notes(name, notes))
        if sent != present:
            store.progress.put(key, present)


def _verdict_lines(site: SiteAt, points: Points, name: str) -> list[str]:
    show = Display.of(site.plant, "si").about(name)  # the dashboards are in SI
    return points.verdict(site.now, standing_of(site, name), show)
