"""Everything that runs on one version of the plant file, turned a step at a time by a given clock."""

import logging
import math
import time
from collections.abc import Container
from importlib.metadata import version
from typing import TYPE_CHECKING

from twin.config.plant import Exchanger, Plant
from twin.config.tags import readings_of
from twin.monitor.records import Event, Results
from twin.network.monitored import as_monitored, models_of
from twin.service import links as builders
from twin.service.aligner import Aligner
from twin.service.backlog_merger import BacklogMerger
from twin.service.connections import Links
from twin.service.corrections.queue import Corrections
from twin.service.feed import Feed
from twin.service.jobs import Jobs
from twin.service.journal_relay import JournalRelay, notice_item, notice_of, notify_output
from twin.service.link_alarms import STORE_ALARM, Trouble
from twin.service.live_exchanger import LiveExchanger
from twin.service.live_tag import LiveTag
from twin.service.networks.live import LiveNetwork
from twin.service.networks.records import with_records
from twin.service.points import INFLUXDB, Points
from twin.service.recorder import Recorder
from twin.service.scada import Scada
from twin.service.sender import Sender
from twin.service.supervision.damage_alarms import DamageAlarms
from twin.service.supervision.link_monitor import LinkMonitor
from twin.service.supervision.store_care import STORE_DAMAGED
from twin.service.turns import Turns
from twin.service.wording import some_of
from twin.store.future import CLOCK_STEP_S, take_back_future
from twin.store.mending import check_and_mend
from twin.store.outbox import Tally
from twin.store.requests import Request
from twin.store.rows import label_texts
from twin.store.status import ServiceReport
from twin.store.store import CLOCK_SLACK_S, Store

if TYPE_CHECKING:
    from connectors.publishing import Publisher

log = logging.getLogger(__name__)

_HOUSEKEEP_EVERY_S = 1.0
_REPORT_EVERY_S = 5.0
_CHECKED_A_SECOND = 200  # exchangers; a larger fleet is checked less often, but for every report
_INFLUX_REPORT_EVERY_S = 60.0
_BUSY_CALLS_A_SECOND = 50  # beyond it an engine is handed two rows a call, which halves the work
_FLUSH_S = 10.0
_MOST_WAITING_LINES = 5000  # ahead of live ones, while history is being sent


class Runtime:
    def __init__(self, plant: Plant, store: Store, links: Links, now: float) -> None:
        """Build it all from the store, whose lock the caller holds. Nothing connects until `start`."""
        check_and_mend(store)
        if misdated := take_back_future(store, now):
            log.warning(
                "This computer's clock has been ahead. What was stored of %s meanwhile is taken back.",
                some_of(misdated),
            )
        self.plant = plant = as_monitored(plant)
        self.page = ""  # the service's part of the report
        self.reload_requests: list[Request] = []  # for the service to take
        self.damage: frozenset[str] = frozenset()
        self.turned_at = time.monotonic()
        self._store = store
        self._links = links
        self._started_at = self._now = now
        self._version = version("hxtwin")
        self._points = Points.of(plant)
        self.recorder = Recorder(store, self._points, plant.storage.outbox_limit, self._relay_journal)
        self.feeds = {name: Feed(name, source, now) for name, source in links.sources.items()}
        self._networks: dict[str, LiveNetwork] = {}
        self._in_no_network: set[LiveExchanger] = set()
        self.exchangers = self._build_exchangers(now)
        self._turns = Turns(self.exchangers.values(), self._in_no_network, self.recorder)
        columns = {
            name: [column.name for column in live.engine.columns]
            for name, live in self.exchangers.items()
            if name in plant.exchangers
        }
        self.publishers: dict[str, Publisher] = builders.build_publishers(plant, columns)
        self._scada = Scada(plant, store, self.publishers)
        self._scada.clear_removed(now)
        self._relay = JournalRelay(plant, store, self._points, links.notifiers, self._scada)
        self._damage_alarms = DamageAlarms(store, self.recorder, set(plant.exchangers))
        self.senders = [Sender(*output, store.database.path) for output in links.deliveries().items()]
        self.recorder.wake_on_commit = [sender.wake for sender in self.senders]
        self.jobs = Jobs(plant, [name for name, notifier in links.notifiers.items() if notifier.digest])
        self._link_monitor = LinkMonitor(
            store,
            self.recorder,
            [*self.feeds.values()],
            [*self.exchangers.values()],
            self.senders,
            self.publishers,
        )
        self._corrections = Corrections(plant, store, lambda: self._now, self._continue_from_correction)
        self._backlog = BacklogMerger(store, self.recorder, self.exchangers, with_records(plant))
        self._housekept_at = self._checked_at = self._influx_report_at = -math.inf
        self._check_every_s = min(len(self.exchangers) // _CHECKED_A_SECOND, _REPORT_EVERY_S)
        self._stored_report: ServiceReport | None = None
        self._update_alarms_and_plans(now)
        self.report = self._report(now)

    def start(self) -> None:
        if unwatched := [name for name in self.plant.exchangers if name not in self.exchangers]:
            log.warning(
                "No tag of %s has a source, so there is nothing to watch live there.", some_of(unwatched)
            )
        for feed in self.feeds.values():
            rated = [
                live.aligner.last
                for live in self.exchangers.values()
                if feed in live.aligner.feeds and live.aligner.last
            ]
            feed.source.start(min(rated, default=None))
        for publisher in self.publishers.values():
            publisher.start()
        self._housekeep(self._started_at)  # the senders then find something with which to try their links
        for sender in self.senders:
            sender.start()
        self.jobs.start()

    def must_be_rebuilt(self, now: float) -> bool:
        """Whether the clock was set back, or damage was found, which is mended with the engines idle."""
        if self.recorder.problem or self.jobs.care.is_gone():
            return False  # results that wait in memory would be lost
        return now < self._now - CLOCK_STEP_S or self.jobs.care.to_mend is not None

    @property
    def waits_for_the_clock(self) -> bool:
        """Whether some exchanger's results end so far ahead that its readings are not being rated."""
        return self._link_monitor.results_ahead_s > CLOCK_SLACK_S

    def is_behind(self) -> bool:
        """Whether a backlog or a correction could use another step at once."""
        return self._is_correcting() or self._turns.has_backlog

    def step(self, now: float) -> None:
        """Rate the live rows that are due, and then do a little of any backlog or correction."""
        self._now = now
        self._poll(now, self._turns.crowded_feeds())
        self._turns.call_up(now)
        while self._turns.rate_some_live(now):
            self.turned_at = time.monotonic()
        self._turns.rate_some_backlog(now)
        if not 0 <= now - self._housekept_at < _HOUSEKEEP_EVERY_S:
            self._housekeep(now)
        if self._is_correcting() and self.recorder.commit(now):
            if self._backlog.has_work:  # all of it first, or each piece would have the record rated again
                self._backlog.step(now)
            else:
                self._corrections.step()
        self.turned_at = time.monotonic()

    def stop(self, now: float, *, for_good: bool = True) -> None:
        """Rate what has come, store it, and send as much as the outputs take in a few seconds."""
        try:
            self.jobs.stop()
            self._poll(now)
            for live in self.exchangers.values():
                live.advance(now, draining=True)
            self._commit(now, insist=True)
            for sender in self.senders:
                sender.finish_by(time.monotonic() + (_FLUSH_S if for_good else 1.0))
        finally:
            for source in self._links.sources.values():
                source.stop()
            for publisher in self.publishers.values():
                publisher.stop()
        for sender in self.senders:
            sender.join()
        if self._links.influx:
            self._links.influx.close()
        if for_good and not self.recorder.problem:
            self._link_monitor.check(now, self._troubles(now))
            self._store.progress.put_service(self._report(now, stopped=True))
        self.jobs.care.rescue(self._store.database)

    def _poll(self, now: float, left_out: Container[Feed] = ()) -> None:
        for feed in self.feeds.values():
            if feed not in left_out:
                feed.poll(now)
        self._backlog.collect(now)

    def _is_correcting(self) -> bool:
        if self.recorder.problem or not (self._backlog.has_work or self._corrections.has_work):
            return False
        if self._corrections.is_sending and any(
            s.output == INFLUXDB and s.problem == "" for s in self.senders
        ):
            return self._store.outbox.tallies().get(INFLUXDB, Tally()).waiting < _MOST_WAITING_LINES
        return True

    def _housekeep(self, now: float) -> None:
        """Once a second: check the links, commit, and look for requests."""
        self._housekept_at = now
        if not self.recorder.problem:
            self.recorder.add_write("expire", lambda store: store.alarms.expire(now))
            self.recorder.add_write("pack", lambda store: store.pack_when_due())
        if not 0 <= now - self._checked_at < self._check_every_s:
            self._check_and_report(now)
        self._commit(now)
        if not self.recorder.problem:
            self._look_for_work(now)

    def _check_and_report(self, now: float) -> None:
        self._checked_at = now
        events = self._link_monitor.check(now, self._troubles(now))
        self.recorder.add_events(events)
        for event in events:
            if event.key == STORE_ALARM and event.change == "raised":
                self._notify_without_the_store(event)
        self.report = report = self._report(now)
        if _is_worth_storing(report, self._stored_report):
            self._stored_report = report
            self.recorder.add_write("report", lambda store: store.progress.put_service(report))
        if self._points and not 0 <= now - self._influx_report_at < _INFLUX_REPORT_EVERY_S:
            settling = (
                any(link.detail == "connecting" for link in report.links) and now < self._started_at + 5
            )
            self._influx_report_at = now - (_INFLUX_REPORT_EVERY_S - 5 if settling else 0)
            lines = self._points.service(report)[: 1 if settling else None]
            self.recorder.add_write("influx report", lambda store: store.outbox.put(INFLUXDB, lines))

    def _look_for_work(self, now: float) -> None:
        requests = self._store.requests.waiting()
        self.reload_requests = [request for request in requests if request.kind == "reload"]
        self._corrections.look_for_work(requests)
        self._backlog.look_for_work(now)

    def _troubles(self, now: float) -> list[Trouble]:
        self.jobs.care.check_presence(self._store.database)
        troubles = self.jobs.care.troubles() + self._damage_alarms.troubles(now)
        troubles += [trouble for live in self.exchangers.values() for trouble in live.troubles(now)]
        troubles += [
            Trouble(f"rating:{name}", STORE_DAMAGED, "readings", problem, "medium", name)
            for name, problem in self._corrections.problems.items()
        ]
        self.damage = frozenset(trouble.cause for trouble in troubles if trouble.event == STORE_DAMAGED)
        return troubles

    def _continue_from_correction(self, name: str) -> None:
        if name in self._networks:
            self._networks[name].take_up_stored_state()
            return
        if name in self.exchangers:
            self.exchangers[name].take_up_stored_state()
        self._scada.publish_alarms([name])

    def _notify_without_the_store(self, event: Event) -> None:
        outputs = [
            notify_output(name) for name, n in self._links.notifiers.items() if n.wants(event.priority)
        ]
        for sender in self.senders:
            if sender.output in outputs:
                sender.send_directly(notice_item(notice_of(self.plant, event, f"({event.priority})")))

    def _commit(self, now: float, *, insist: bool = False) -> None:
        if self.recorder.commit(now, insist=insist):
            for feed in self.feeds.values():
                feed.acknowledge()

    def _report(self, now: float, *, stopped: bool = False) -> ServiceReport:
        rated = [
            live.aligner.last
            for live in self.exchangers.values()
            if live.aligner.last and not live.aligner.is_dark
        ]
        tallies = self._link_monitor.tallies
        return ServiceReport(
            heartbeat=now,
            started_at=self._started_at,
            stopped=stopped,
            version=self._version,
            page=self.page,
            lag_s=round(max(0.0, now - self.plant.period - min(rated, default=now)), 1),
            results=self.recorder.results,
            outbox_rows=sum(tallies[s.output].waiting for s in self.senders if s.output in tallies),
            dropped=sum(tally.dropped for tally in tallies.values()) + self.recorder.dropped_rows,
            links=self._link_monitor.links,
            notice=self.jobs.plant_file.notice,
        )

    def _build_exchangers(self, now: float) -> dict[str, LiveExchanger]:
        plant, store, recorder = self.plant, self._store, self.recorder
        rows_a_call = 2 if len(plant.exchangers) / plant.period > _BUSY_CALLS_A_SECOND else 1
        exchangers: dict[str, LiveExchanger] = {}

        def aligner_for(name: str, exchanger: Exchanger) -> Aligner | None:
            tags = [
                LiveTag(tag, builders.address_of(tag), self.feeds[tag.source], plant.period)
                for tag in readings_of(exchanger.tags).values()
                if tag.source
            ]
            saved, phase = store.units.alignment(name), len(exchangers)
            return (
                Aligner(tags, plant.period, saved, now, rows_a_call, phase, exchanger.tags) if tags else None
            )

        for name, model in models_of(plant).items():
            self._networks[name] = LiveNetwork(model, plant, aligner_for, store, recorder, self._publish)
            exchangers |= self._networks[name].parts()
        for name, exchanger in plant.exchangers.items():
            if name not in exchangers and (aligner := aligner_for(name, exchanger)):
                exchangers[name] = LiveExchanger(name, plant, aligner, store, recorder, self._publish)
                self._in_no_network.add(exchangers[name])
        return exchangers

    def _update_alarms_and_plans(self, now: float) -> None:
        """Bring the stored alarms and plans in line with the plant file, which may have been edited."""
        for name, live in self.exchangers.items():
            live.reconcile_alarms(self._store.alarms.read(name), now)
        self.recorder.add_events(
            [
                alarm.clearing(now, "The exchanger is no longer in the plant file.")
                for alarm in self._store.alarms.read()
                if alarm.active and alarm.exchanger and alarm.exchanger not in self.plant.exchangers
            ]
        )
        self.recorder.add_write("plans", lambda store: store.plans.mark_outdated(*self.plant.exchangers))

    def _relay_journal(self, now: float) -> None:
        self._relay.relay(now)

    def _publish(self, exchanger: str, results: Results) -> None:
        if self.publishers and len(results.time):
            row: dict[str, float | str] = {name: float(values[-1]) for name, values in results.values.items()}
            row |= {name: label_texts(results, name)[-1] for name in results.labels}
            for publisher in self.publishers.values():
                publisher.publish_result(exchanger, float(results.time[-1]), row)


def _is_worth_storing(report: ServiceReport, stored: ServiceReport | None) -> bool:
    if stored is None or not 0 <= report.heartbeat - stored.heartbeat < _REPORT_EVERY_S:
        return True
    return [link.up for link in report.links] != [link.up for link in stored.links]
