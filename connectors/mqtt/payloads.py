"""Turns the messages of one topic, bare numbers or JSON, into readings with their times and qualities."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from connectors.inbox import Health
from connectors.mqtt import remarks
from connectors.mqtt.documents import parse
from connectors.mqtt.keys import keys_of
from connectors.mqtt.labels import Conventions, Labeller, Labels, is_series, member_around
from connectors.mqtt.offers import fields_in
from connectors.mqtt.paths import EVERY, Document, Found, Parents, Step, steps_of
from connectors.mqtt.senders import SenderWatch, mixture_in
from connectors.numbers import glimpse, in_expected_unit, read_number
from connectors.readings import Address, Reading
from connectors.words import fold_id

_MESSAGES_REVIEWED = 2  # of each tag, for remarks; a publisher seldom changes its form
_MISSES_EXPLAINED = 20  # and then only every so many, since listing a message's fields is slow
_NAMES_SHOWN = 12


@dataclass
class _Wanted:
    """One address, and what its messages have shown so far."""

    address: Address
    steps: tuple[Step, ...]
    batch_steps: tuple[Step, ...] | None = None  # the same with [*] for [0], to be tried on a batch
    needs_where: bool = True  # a message that lacks a key of its `where` is not for it
    messages: int = 0  # that had a value for it
    misses: int = 0  # messages before the first of those
    senders: SenderWatch = field(default_factory=SenderWatch)
    passed_over: dict[str, None] = field(default_factory=dict)  # what stood there in place of its `where`


class _Message(Document):
    """A parsed message. Its fields often share their objects, whose labels are then read only once."""

    def __init__(self, root: Any, arrived: float, labeller: Labeller) -> None:
        super().__init__(root)
        self.arrived, self._labeller = arrived, labeller
        self._known: dict[int, tuple[Parents, Labels]] = {}  # the objects are kept, so no id is used again

    def labels(self, parents: Parents) -> Labels:
        nearest = id(parents[-1]) if parents else 0
        if nearest not in self._known:
            self._known[nearest] = parents, self._labeller.labels(parents, self.arrived)
        return self._known[nearest][1]


class PlainDecoder:
    """Decodes the messages of one topic for the fields that are wanted from it."""

    def __init__(self, addresses: Iterable[Address], conventions: Conventions, health: Health) -> None:
        self.addresses = list(addresses)
        self._conventions = conventions
        self._health = health
        self._wanted = [_Wanted(address, steps_of(address.field)) for address in self.addresses]
        self._labeller = Labeller(conventions, {step.key for one in self._wanted for step in one.steps})
        # A list of which some tag takes a later item is no batch, so there [0] means the first alone.
        by_position = {
            one.steps[:place] for one in self._wanted for place, step in enumerate(one.steps) if step.position
        }
        wheres: dict[str | None, set[object]] = {}
        for address in self.addresses:
            wheres.setdefault(address.field, set()).add(address.where)
        for one in self._wanted:
            widened = tuple(
                Step(EVERY) if step.position == 0 and one.steps[:place] not in by_position else step
                for place, step in enumerate(one.steps)
            )
            one.batch_steps = widened if widened != one.steps else None
            one.needs_where = not one.address.expected.where_is_optional or len(wheres[one.address.field]) > 1

    def decode(self, payload: bytes, arrived: float) -> list[Reading]:
        """Return the readings in a message. Raises PayloadError only."""
        message = _Message(parse(payload), arrived, self._labeller)
        readings = []
        for wanted in self._wanted:
            batch = self._batch(wanted, message) if wanted.batch_steps else None
            if found := batch or self._found(wanted, wanted.steps, message):
                readings += self._readings(wanted, found, message)
                if wanted.messages < _MESSAGES_REVIEWED:
                    self._review(wanted, found[0], message, is_batch=bool(batch))
                wanted.messages += 1
            elif not wanted.messages:  # once seen, it may be left out of a message that reports only changes
                wanted.misses += 1
                if wanted.misses <= _MISSES_EXPLAINED or wanted.misses % _MISSES_EXPLAINED == 0:
                    self._health.set_note(wanted.address, _why_missing(wanted, message.root))
        return readings

    def _found(self, wanted: _Wanted, steps: tuple[Step, ...], message: _Message) -> list[Found]:
        found = message.values_at(wanted.address.field, steps)
        return [one for one in found if self._is_chosen(wanted, one)] if wanted.address.where else found

    def _batch(self, wanted: _Wanted, message: _Message) -> list[Found]:
        """Return all the samples of a list that the field enters at [0], if they are one sender's batch."""
        found = self._found(wanted, wanted.batch_steps or (), message)
        if wanted.address.where and len(found) == 1:
            return found  # the where picks the item, wherever it stands in the list
        labels = [message.labels(one.parents) for one in found]
        senders = {one.names for one in labels}
        return found if len(senders) == 1 and is_series([one.time for one in labels]) else []

    def _is_chosen(self, wanted: _Wanted, found: Found) -> bool:
        for key, value in wanted.address.where:
            held = member_around(found.parents, key)
            if held is None and not wanted.needs_where:
                remark = f"the message has no '{key}', so the tag's where serves only for files"
                self._health.add_remark(wanted.address, remark)
                continue
            wanted.needs_where = True
            if held is None or fold_id(str(held)[:200]) != fold_id(value):
                if len(wanted.passed_over) < _NAMES_SHOWN:
                    wanted.passed_over[f"no '{key}'" if held is None else f"{key} {glimpse(held)}"] = None
                return False
        return True

    def _readings(self, wanted: _Wanted, found: list[Found], message: _Message) -> list[Reading]:
        address, arrived = wanted.address, message.arrived
        samples = [(*self._number(address, one), message.labels(one.parents)) for one in found]
        if len(samples) > 1:
            if fault := mixture_in([(number, labels) for number, _, labels in samples]):
                self._health.judge(address, fault)
                return [Reading(address, arrived, math.nan, False, False)]
            if len({labels.time for _, _, labels in samples}) < len(samples):
                self._health.add_remark(address, remarks.SAME_TIME)
            samples.sort(key=lambda sample: sample[2].time or arrived)
        readings = []
        for number, fault, labels in samples:
            mixed = wanted.senders.fault(number, labels, arrived) if labels.names else ""
            fault = mixed or labels.fault or fault
            self._health.judge(address, fault)
            readings.append(Reading(address, labels.time or arrived, number, not fault, bool(labels.time)))
        return readings

    def _number(self, address: Address, found: Found) -> tuple[float, str]:
        """Return the value in the tag's unit, which {"value": 1.2, "unit": "MW"} is converted to."""
        number, fault = read_number(found.value, address.expected)
        holder = found.parents[-1] if found.parents else None
        if fault or not holder or not (keys := keys_of(holder)).unit or holder[keys.value] is not found.value:
            return number, fault
        unit = holder[keys.unit]
        if not isinstance(unit, str) or (isinstance(found.value, str) and not found.value[-1].isdigit()):
            return number, ""
        converted, at_odds = in_expected_unit(number, unit[:40], address.expected)
        if at_odds:  # as with a file's heading, the plant file wins, and the user is told
            self._health.add_remark(address, at_odds)
        return number if at_odds else converted, ""

    def _review(self, wanted: _Wanted, found: Found, message: _Message, is_batch: bool) -> None:
        if not isinstance(message.root, dict | list):
            return
        labels = message.labels(found.parents)
        is_chosen = bool(wanted.address.where) or any(step.selector for step in wanted.steps)
        for remark in (
            *(() if is_batch else remarks.on_positions(message, wanted.steps, bool(wanted.batch_steps))),
            *remarks.on_labels(found.parents, labels, self._conventions, message.arrived),
            *remarks.on_sender(labels, is_chosen),
        ):
            self._health.add_remark(wanted.address, remark)


def _why_missing(wanted: _Wanted, document: Any) -> str:
    field = wanted.address.field
    if wanted.passed_over:
        where = ", ".join(f"{key} '{value}'" for key, value in wanted.address.where)
        return f"no message has {where}, as the tag's where asks. They have {', '.join(wanted.passed_over)}"
    fields = dict.fromkeys(name for name, _ in islice(fields_in(document), 200) if name)
    if not fields:
        return f"the topic carries {glimpse(document)}, which has no fields. Remove the tag's field"
    lack = f"has no number under '{field}'" if field else "is JSON, so the tag needs a field"
    return f"the message {lack}. It has {', '.join(map(glimpse, islice(fields, _NAMES_SHOWN)))}"
