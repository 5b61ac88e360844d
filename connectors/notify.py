"""Messages to people, through Apprise.

Waiting notices are folded into one message, so that nobody is flooded. Each address has its own hourly
allowance and its own retries, so an address that is dead, or a notice that is refused, holds up no other.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence

from connectors.delivery import Backoff, Delivery, Verdict
from connectors.errors import BadInputError
from connectors.notices import MOST_LISTED, PRIORITIES, Notice, by_urgency, fold, rank
from connectors.notify_channels import Channel, channels_of

__all__ = ["PRIORITIES", "Notice", "Notifier"]

_HOUR = 3600.0
_RECHECK_S = 30.0  # while the allowance is used up, in case an urgent notice joins those that wait
_FAILURES_BEFORE_SORTING = 3  # fewer are most likely a hiccup of the server, and no fault of the message
_MOST_SORTING_MESSAGES = 5  # enough to single out one notice among MOST_LISTED by halving
_MOST_MISSED = 1000  # notices that are held in memory for an address that fails while others work
_REFUSED = "it takes other messages, but not this one. Look at its limits and filters."


class Notifier:
    """One recipient of the plant file, whose URL may hold several addresses. For use by one thread."""

    def __init__(
        self,
        name: str,
        url: str,
        min_priority: str = "medium",
        max_per_hour: int = 6,
        digest: bool = True,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.digest = digest
        self._name = name
        self._min_priority = min_priority
        self._addresses = [_Address(channel, max_per_hour, clock) for channel in channels_of(url)]
        if not self._addresses:
            raise BadInputError(
                f"outputs.notify.{name}.url is not one that Apprise knows. It looks like "
                f"mailtos://USER:PASSWORD@example.com, tgram://TOKEN/CHAT or json://HOST/PATH."
            )

    def wants(self, priority: str) -> bool:
        """Return whether this recipient hears of alarms of that priority."""
        return rank(priority) >= rank(self._min_priority)

    def send(self, notices: Sequence[Notice]) -> Delivery:
        """Offer the notices to every address, as one message.

        A notice is kept until some address has taken or refused it. From then on, the addresses that missed
        it hold it in memory, and the delivery is `unfinished` until they have caught up.
        """
        # Those that work go first, since a dead one may take seconds to fail.
        addresses = sorted(self._addresses, key=lambda address: address.failures)
        answers = [address.offer(notices) for address in addresses]
        verdicts = [_overall(for_notice) for for_notice in zip(*answers, strict=True)]
        for address, own in zip(addresses, answers, strict=True):
            address.missed.extend(
                notice
                for notice, here, overall in zip(notices, own, verdicts, strict=True)
                if here is Verdict.KEPT and overall is not Verdict.KEPT
            )
        waits = [address.wait for address in addresses if address.missed or Verdict.KEPT in verdicts]
        return Delivery(
            verdicts,
            self._problem(),
            min(waits, default=0.0),
            {index: _REFUSED for index, verdict in enumerate(verdicts) if verdict is Verdict.REJECTED},
            unfinished=any(address.missed for address in addresses),
        )

    def _problem(self) -> str:
        failing = [address.channel for address in self._addresses if address.failures]
        if not failing:
            return ""
        start = f"Notifications to '{self._name}' ({failing[0].service})"
        if len(failing) == len(self._addresses):
            cure = "Check its url and login, and that this machine can reach the server."
            return f"{start} cannot be sent. {cure}"
        mailboxes = ", ".join(channel.mailbox for channel in failing if channel.mailbox)
        return (
            f"{start} do not reach {len(failing)} of its {len(self._addresses)} addresses"
            f"{mailboxes and f' ({mailboxes})'}. The others get them. Correct its url."
        )


def _overall(verdicts: Sequence[Verdict]) -> Verdict:
    """Return what became of one notice, given what each address did with it."""
    return next(one for one in (Verdict.ACCEPTED, Verdict.REJECTED, Verdict.KEPT) if one in verdicts)


class _Address:
    """One address, with its hourly allowance and its retries."""

    def __init__(self, channel: Channel, max_per_hour: int, clock: Callable[[], float]) -> None:
        self.channel = channel
        self.missed: deque[Notice] = deque(
            maxlen=_MOST_MISSED
        )  # no longer in the outbox, but not yet sent here
        self.failures = 0  # in a row
        self.wait = 0.0  # seconds until the next offer is worth making
        self._clock = clock
        self._sent_at: deque[float] = deque(maxlen=max_per_hour)
        self._urgent_at = -math.inf
        self._backoff = Backoff(5.0, 300.0)

    def offer(self, notices: Sequence[Notice]) -> list[Verdict]:
        """Send these together with those that were missed, and return a verdict for each of these."""
        missed = list(self.missed)
        verdicts = self._send([*missed, *notices])
        self.missed.clear()
        self.missed.extend(
            one for one, verdict in zip(missed, verdicts, strict=False) if verdict is Verdict.KEPT
        )
        return verdicts[len(missed) :]

    def _send(self, notices: list[Notice]) -> list[Verdict]:
        kept = [Verdict.KEPT] * len(notices)
        if not notices:
            return kept
        message = fold(notices, self.channel.room)
        if wait := self._wait_for_allowance(message.priority):
            self.wait = min(wait, _RECHECK_S)
            return kept
        if self._transmit(message):
            return [Verdict.ACCEPTED] * len(notices)
        self.failures += 1
        self.wait = self._backoff.next_wait()
        # Apprise does not say why it failed. If a message without any of the plant's text gets through,
        # the address works, and the trouble is in one of the notices.
        may_sort = self.failures >= _FAILURES_BEFORE_SORTING and not self.channel.is_shared
        if may_sort and self._transmit(_stand_in(len(notices), message.priority)):
            return self._sort_out(notices)
        return kept

    def _sort_out(self, notices: list[Notice]) -> list[Verdict]:
        """Send the notices in ever smaller groups, most urgent first, to single out the refused ones."""
        verdicts = [Verdict.KEPT] * len(notices)
        groups = [by_urgency(notices)[:MOST_LISTED]]  # the rest were not in the message, and go in the next
        sent = 0
        refused_since: list[int] = []  # since the last message that got through
        while groups and sent < _MOST_SORTING_MESSAGES:
            group = groups.pop()
            message = fold([notices[index] for index in sorted(group)], self.channel.room)
            if self._transmit(message) or (len(group) == 1 and self._transmit(_title_only(message))):
                sent, refused_since = sent + 1, []
                for index in group:
                    verdicts[index] = Verdict.ACCEPTED
            elif len(group) == 1:
                verdicts[group[0]] = Verdict.REJECTED
                refused_since += group
            else:
                groups += [group[len(group) // 2 :], group[: len(group) // 2]]
        # Several refusals in a row may also mean that the server has gone again. Then nothing is given up.
        if len(refused_since) > 1 and not self._transmit(_stand_in(len(refused_since), message.priority)):
            for index in refused_since:
                verdicts[index] = Verdict.KEPT
        return verdicts

    def _wait_for_allowance(self, priority: str) -> float:
        """Return the seconds until the hourly allowance lets a message of this priority go, or 0."""
        now = self._clock()
        # Lesser messages must not use up the hour and hold back the first urgent one.
        is_first_urgent = priority == "high" and now - self._urgent_at >= _HOUR
        if is_first_urgent or len(self._sent_at) != self._sent_at.maxlen:
            return 0.0
        return max(0.0, self._sent_at[0] + _HOUR - now)

    def _transmit(self, message: Notice) -> bool:
        taken = self.channel.transmit(message)
        if taken or self.channel.is_shared:  # somebody got it, or may have
            self._sent_at.append(self._clock())
            if message.priority == "high":
                self._urgent_at = self._clock()
        if taken:
            self.failures, self.wait = 0, 0.0
            self._backoff.reset()
        return taken


def _stand_in(count: int, priority: str) -> Notice:
    body = (
        f"A message with {count} notice{'s' * (count != 1)} was refused on its way here. See the alarms page."
    )
    return Notice("hxtwin: a message was refused", body, priority)


def _title_only(notice: Notice) -> Notice:
    return notice._replace(body="See the alarms page.")
