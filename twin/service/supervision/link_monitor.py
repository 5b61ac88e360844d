"""How every link stands, for the alarm list, `status` and `/health`."""

import logging
from collections.abc import Mapping
from typing import TYPE_CHECKING

from connectors.readings import LinkStatus
from twin.monitor.records import Event, Priority
from twin.service.feed import Feed
from twin.service.link_alarms import LinkAlarms, Trouble
from twin.service.live_exchanger import LiveExchanger
from twin.service.logs import EVERY_TIME
from twin.service.recorder import MOST_HELD_ROWS, STORE, Recorder
from twin.service.sender import Sender
from twin.service.supervision.clock_check import ClockCheck
from twin.service.wording import some_of, span
from twin.store.outbox import Tally
from twin.store.status import LinkReport
from twin.store.store import Store

if TYPE_CHECKING:
    from connectors.publishing import Publisher

log = logging.getLogger(__name__)

_CONNECTING_S = 30.0  # a first attempt may take this long
_SILENCE_DELAY_S = 30.0  # so that exchangers which fall silent together are one alarm
_FEW_SILENT = 3
_CLOCK_SLACK_S = 60.0
_LOSSES: dict[str, Priority] = {"dropped": "high", "rejected": "medium"}
_LOSS_STANDS_S = 600.0  # after the last item that was dropped or rejected


class LinkMonitor:
    def __init__(
        self,
        store: Store,
        recorder: Recorder,
        feeds: list[Feed],
        exchangers: list[LiveExchanger],
        senders: list[Sender],
        publishers: Mapping[str, "Publisher"],
    ) -> None:
        self.links: list[LinkReport] = []
        self.results_ahead_s = 0.0  # how far the newest stored result lies ahead of the clock
        self.tallies = store.outbox.tallies()
        self._store = store
        self._recorder = recorder
        self._feeds = feeds
        self._exchangers = exchangers
        self._senders = senders
        self._publishers = publishers
        self._alarms = LinkAlarms(store.alarms.read())
        self._clocks = ClockCheck()
        self._changes: dict[tuple[str, str], tuple[bool, float]] = {}
        self._lost_at: dict[tuple[str, str], float] = {}
        self._troubles: list[Trouble] = []
        self._unknown: set[str] = set()

    def check(self, now: float, others: list[Trouble]) -> list[Event]:
        """Bring `links` up to date, and return the raisings and clearings, also for the `others` troubles."""
        self._troubles, self._unknown = [*others], set()
        self._check_losses(now)
        links = [self._check_source(feed, now) for feed in self._feeds]
        links += [self._check_sender(sender, now) for sender in self._senders]
        for name, publisher in self._publishers.items():
            links.append(self._check_link("output", name, publisher.status(), now))
        if problem := self._recorder.problem:
            held = f"Results cannot be stored. The newest {MOST_HELD_ROWS} wait in memory. {problem}"
            self._troubles.append(Trouble(STORE, "output_down", STORE, held, "high"))
        misdated = [tag for live in self._exchangers for tag in live.aligner.tags if tag.clock_error_s]
        self._troubles += self._clocks.troubles(misdated, now)
        self._unknown |= {
            f"clock:{tag.feed.name}" for tag in misdated if self._alarms.stands(f"clock:{tag.feed.name}")
        }
        self._check_silence(now)
        self._check_clock(now)
        self.links = links
        events = self._alarms.update(self._troubles, self._unknown, now)
        for event in events:
            where = event.exchanger or event.cause
            log.warning("%s %s (%s): %s", event.event, event.change, where, event.message, extra=EVERY_TIME)
        return events

    def _check_source(self, feed: Feed, now: float) -> LinkReport:
        status = feed.status
        detail = "catching up" if status.up and status.catching_up else status.detail
        counts = {**status.counts, **feed.counts, "failing_tags": len(status.faults)}
        return self._check_link("source", feed.name, LinkStatus(status.up, detail, counts=counts), now)

    def _check_sender(self, sender: Sender, now: float) -> LinkReport:
        tally = self.tallies.get(sender.output, Tally())
        counts = {name: getattr(tally, name) for name in ("waiting", "sent", "rejected", "dropped")}
        problem = sender.problem
        detail = (
            "connecting" if problem is None else problem or ("working" if tally.sent else "nothing sent yet")
        )
        return self._check_link(
            "output", sender.output, LinkStatus(problem == "", detail, counts=counts), now
        )

    def _check_link(self, role: str, name: str, status: LinkStatus, now: float) -> LinkReport:
        was_up, since = self._changes.get((role, name), (False, now))
        if was_up != status.up:
            since = now
            log.info("%s %s: %s", role.capitalize(), name, status.detail)
        self._changes[role, name] = status.up, since
        if not status.up:
            message = f"{role.capitalize()} {name} is down: {status.detail}"
            if status.detail == "connecting" and now - since < _CONNECTING_S:
                self._unknown.add(f"{role}:{name}")
            else:
                self._troubles.append(Trouble(f"{role}:{name}", f"{role}_down", name, message))
        return LinkReport(name, role, status.up, status.detail, since, status.counts)

    def _check_losses(self, now: float) -> None:
        before, self.tallies = self.tallies, self._store.outbox.tallies()
        for output, tally in self.tallies.items():
            for kind, priority in _LOSSES.items():
                key = f"{kind}:{output}"
                if getattr(tally, kind) > getattr(before.get(output, Tally()), kind):
                    self._lost_at[kind, output] = now
                elif self._alarms.stands(key):
                    self._lost_at.setdefault((kind, output), now)  # from before a restart
                if (kind, output) in self._lost_at and now - self._lost_at[kind, output] < _LOSS_STANDS_S:
                    message = "" if self._alarms.stands(key) else self._describe_loss(kind, output)
                    self._troubles.append(Trouble(key, "output_down", output, message, priority, delay_s=0))

    def _describe_loss(self, kind: str, output: str) -> str:
        if output == STORE:
            return "Results were dropped while the store could not be written. `hxtwin status` counts them."
        if kind == "dropped":
            return (
                f"The outbox is at its limit, so the oldest items for {output} are being dropped. "
                "Bring the output back, or raise storage.outbox_limit. `hxtwin status` counts them."
            )
        why = next((why for _, name, _, why in self._store.outbox.set_aside() if name == output), "")
        return f"Output {output} rejects some of what it is sent, which is set aside. It says: {why[:300]}"

    def _check_clock(self, now: float) -> None:
        """Alarm stored results that lie ahead of the clock. Nothing is rated until it has passed them."""
        ahead = {
            live.name: by
            for live in self._exchangers
            if (by := (live.aligner.last or now) - now) > _CLOCK_SLACK_S
        }
        self.results_ahead_s = max(ahead.values(), default=0.0)
        if ahead:
            message = (
                f"The stored results of {some_of(list(ahead))} end {span(max(ahead.values()))} from now, "
                "and nothing is rated until then. Check this computer's clock. If it is right, stop the "
                "service and run `hxtwin rerate --drop-future`."
            )
            self._troubles.append(Trouble("clock", "source_down", "clock", message))

    def _check_silence(self, now: float) -> None:
        """A few silent exchangers get an alarm each; many have a common cause, and get one."""
        silent: dict[Feed, list[str]] = {}
        for live in self._exchangers:
            if not live.aligner.is_dark or any(tag.has_lost_time(now) for tag in live.aligner.tags):
                continue
            feed = next((feed for feed in live.aligner.feeds if feed.status.up), live.aligner.feeds[0])
            if feed.status.up and live.aligner.is_silent():
                silent.setdefault(feed, []).append(live.name)
            elif self._alarms.stands(f"silent:{live.name}"):
                self._unknown.add(f"silent:{live.name}")
        advice = "Check the program or gateway that publishes them, and the tags' addresses."
        for feed in self._feeds:
            key, names = f"silent source:{feed.name}", silent.get(feed, [])
            if len(names) > _FEW_SILENT or (names and self._alarms.stands(key)):
                message = (
                    f"Source {feed.name} is connected, but no values come for {some_of(names)}. {advice}"
                )
                self._troubles.append(
                    Trouble(key, "source_down", feed.name, message, delay_s=_SILENCE_DELAY_S)
                )
                self._unknown |= {f"silent:{name}" for name in names}
                continue
            if self._alarms.stands(key) and any(
                live.aligner.is_dark for live in self._exchangers if feed in live.aligner.feeds
            ):
                self._unknown.add(key)
            for name in names:
                message = (
                    f"Source {feed.name} is connected, but none of this exchanger's values come. {advice}"
                )
                self._troubles.append(
                    Trouble(
                        f"silent:{name}", "sensor_fault", "silent", message, "medium", name, _SILENCE_DELAY_S
                    )
                )
