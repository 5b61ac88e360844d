"""The network's own alarms: a sensor that is lost or astray, and a unit that cannot be rated for days.

A sensor's alarm goes to the first unit that lists it, and to no other.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from twin.arrays import DAY, HOUR, Mask
from twin.display.instruments import instrument_name
from twin.messages import say, sentences, verbatim
from twin.monitor.alarms.board import Board, Finding, Rule
from twin.monitor.filters import Average, since
from twin.monitor.measure.pace import Pace
from twin.monitor.measure.screen import FLAW_WORDS, Flaw
from twin.monitor.memory import Memory
from twin.monitor.records import Event
from twin.network.drift import Judged
from twin.network.evidence import Gathered
from twin.network.layout import Layout
from twin.network.members import Member, Survey
from twin.network.suspects import Suspect

KEY_PREFIX = "network:"
UNRATED = "unrated"  # the cause of the alarm on a unit that the network cannot give its values
_MISSING_FOR_S = 3 * HOUR  # files often record some tags less often than others
_RELAPSE_S = 30 * DAY
_FEW_RIVALS = 2  # with more, the alarm is about the balance and no longer about one sensor
# A unit counts as unrated while it has its values on under a tenth of its last hours, and as rated again from
# a half. So a lone row that happens to work neither ends the alarm nor puts it off.
_RATED_OVER_S, _UNRATED_BELOW, _RATED_FROM = 3 * HOUR, 0.1, 0.5
_UNRATED_FOR_S = 2 * DAY
_FLUID_CAN_EXPLAIN = 0.1  # the largest error of a meter that a new composition could be mistaken for


def accusation(layout: Layout, suspect: Suspect, reading: float) -> str:
    """Say which sensor reads how far off, and which others could be to blame. `reading` is its own, in SI."""

    def named(number: int) -> str:
        unit, tag = layout.sensors[number].listed[0]
        return f"{unit}'s {instrument_name(tag, layout.exchangers[unit].tags[tag])}"

    error = way = "high" if suspect.error > 0 else "low"
    if layout.is_temperature[layout.sensors[suspect.sensor].quantity]:
        error = say("network_off_by_kelvin", size=abs(suspect.error), way=way)
    elif (true := reading - suspect.error) > 0:
        error = say("network_off_by_share", size=abs(suspect.error / true), way=way)
    values = {"sensor": verbatim(named(suspect.sensor)), "error": error, "network": layout.name}
    if not suspect.rivals:
        return say("network_sensor_off", **values)
    return say("network_sensor_or_rivals", rivals=verbatim(", ".join(map(named, suspect.rivals))), **values)


@dataclass
class Rows:
    """What the alarms are told of some reconciled rows."""

    pace: Pace
    gathered: Gathered
    judged: Judged
    checked: Mask  # rows by sensors: a balance checks it
    known: Mask  # rows by quantities


class NetworkAlarms:
    def __init__(self, survey: Survey, boards: Mapping[str, Memory], memory: Memory) -> None:
        self._layout = layout = survey.layout
        self._rated = [member for member in survey.members.values() if member.is_rated]
        self._boards = {u: Board(u, one.alarms, boards[u]) for u, one in layout.exchangers.items()}
        self._present_at = memory.array("present_at", len(layout.sensors), np.nan)
        self._latest = memory.array("latest_flaws", len(layout.sensors))
        self._rated_share = Average(memory, "rated_share", max(len(self._rated), 1))
        self._rules = [
            (
                Rule(f"{KEY_PREFIX}lost:{tag}", 60.0, 300.0, 3, _RELAPSE_S),
                Rule(f"{KEY_PREFIX}astray:{tag}", 2 * HOUR, 6 * HOUR, 5, _RELAPSE_S),
            )
            for _, tag in (sensor.listed[0] for sensor in layout.sensors)
        ]
        self._unrated = Rule(
            KEY_PREFIX + UNRATED, _UNRATED_FOR_S, 12 * HOUR, when_over=say("network_rated_again")
        )

    def forget_removed(self, time: float) -> None:
        """Clear the alarms of tags that an edit of the plant file has taken away."""
        pairs = zip(self._layout.sensors, self._rules, strict=True)
        kept = {(sensor.listed[0][0], rule.key) for sensor, rules in pairs for rule in rules}
        kept |= {(member.units[0], self._unrated.key) for member in self._rated}
        for unit, board in self._boards.items():
            for key in board.keys():  # noqa: SIM118
                if (unit, key) not in kept:
                    board.clear(key, time, "The plant file no longer has this tag.")

    def watch(self, rows: Rows) -> None:
        has_data = np.any(np.isfinite(rows.gathered.as_read[:, self._is_read[:, 0]]), axis=1)
        lacking = np.array([self._lacks(member, rows) & has_data for member in self._rated], dtype=bool)
        lacking = lacking.reshape(len(self._rated), len(has_data))
        self._watch_units(rows, lacking, has_data, self._watch_sensors(rows, lacking))

    def take_events(self) -> dict[str, list[Event]]:
        return {unit: board.take_events() for unit, board in self._boards.items()}

    def standing(self, unit: str) -> list[Event]:
        return self._boards[unit].standing() if unit in self._boards else []

    def health(self, unit: str) -> dict[str, str]:
        """Return what is wrong with each of the unit's tags, with an empty text for nothing."""
        health = {}
        for sensor, flaw in zip(self._layout.sensors, self._latest, strict=True):
            owner, own_tag = sensor.listed[0]
            if (owner, own_tag) not in self._layout.at:  # a steam meter, which the unit's engine screens
                continue
            for tag in (tag for lister, tag in sensor.listed if lister == unit):
                accused = (event.message for event in self.standing(owner) if event.tag == own_tag)
                health[tag] = FLAW_WORDS[Flaw(int(flaw))] or next(accused, "")
        return health

    @property
    def _is_read(self) -> Mask:
        """A column by sensor, which is false for a constant in the plant file."""
        listed = (sensor.listed[0] for sensor in self._layout.sensors)
        is_read = [not self._layout.exchangers[unit].tags[tag].is_constant for unit, tag in listed]
        return np.array(is_read, dtype=bool)[:, None]

    def _runs(self, units: list[str] | tuple[str, ...], rows: Rows) -> Mask:
        """Return, as rows by these units, which of them run."""
        return ~rows.gathered.evidence.stopped[:, [self._layout.place[unit] for unit in units]]

    def _lacks(self, member: Member, rows: Rows) -> Mask:
        """Return the rows on which a member runs, and the network cannot give it what a rating needs."""
        quantities = [quantity for tag, quantity in member.fed.items() if tag != "duty"]
        unknown = (~rows.known[:, quantities]).sum(axis=1) > member.spare
        runs = self._runs(member.units, rows)
        return runs.any(axis=1) & (unknown | ~runs.all(axis=1))

    def _watch_sensors(self, rows: Rows, lacking: Mask) -> Mask:
        """Raise and clear the sensors' alarms. Return the rows on which one accounts for unrated units."""
        layout, pace, flaws = self._layout, rows.pace, rows.gathered.flaws.T
        self._latest[:] = flaws[:, -1]
        self._present_at[np.isnan(self._present_at)] = pace.time[0]
        long_missing = since(flaws != Flaw.MISSING, pace.time, self._present_at) >= _MISSING_FOR_S
        faulty = np.where(flaws == Flaw.MISSING, long_missing, flaws != 0)
        absent = (flaws == Flaw.MISSING) | (flaws == Flaw.LINK_DOWN)
        # When every tag is gone it is a hole in the data, not a fault of each.
        is_hole = absent.any(axis=0) & ~(~absent & self._is_read).any(axis=0)
        watched = ~is_hole & (flaws != Flaw.LINK_DOWN) & (flaws != Flaw.SPIKE)
        accused = np.zeros(flaws.shape, dtype=bool)
        ends = [*(row for row, _ in rows.judged.suspects[1:]), len(pace.time)]
        for (start, suspects), end in zip(rows.judged.suspects, ends, strict=True):
            accused[[one.sensor for one in suspects], start:end] = True
        explained = (flaws == Flaw.LINK_DOWN).any(axis=0)  # the source has an alarm of its own
        for number, (lost, astray) in enumerate(self._rules):
            sensor = layout.sensors[number]
            board, unknown = self._boards[sensor.listed[0][0]], ~rows.known[:, sensor.quantity]
            # A stopped unit's instrument matters if others go unrated without it. It may well stand still.
            matters = unknown & self._runs(layout.served_by(sensor), rows).any(axis=1) & lacking.any(axis=0)
            matters = (matters & (flaws[number] != Flaw.FROZEN)) | (flaws[number] == 0)
            matters |= self._runs([sensor.listed[0][0]], rows)[:, 0] | sensor.is_on_header
            matters &= self._runs(layout.served_by(sensor), rows).any(axis=1)
            find = partial(self._lost, rows, lacking, number)
            stands = board.watch(
                lost, pace, watched[number] & matters, (faulty[number], flaws[number] == 0), find
            )
            find, condition = (
                partial(self._astray, rows, lacking, number),
                (accused[number], ~accused[number]),
            )
            blamed = board.watch(astray, pace, rows.checked[:, number], condition, find)
            for alarm in (one for one in (stands, blamed) if one is not None):
                explained |= alarm & unknown
        return explained

    def _watch_units(self, rows: Rows, lacking: Mask, has_data: Mask, explained: Mask) -> None:
        """Name each member that goes unrated for days, unless a sensor's alarm has said so already."""
        if not self._rated:
            return
        watched = np.array([self._runs(member.units, rows).any(axis=1) & has_data for member in self._rated])
        shares = self._rated_share.update(
            np.where(watched, ~lacking, np.nan), 1.0, rows.pace.keep(_RATED_OVER_S)
        )
        for member, lacks, own, share in zip(self._rated, lacking, watched, shares.after, strict=True):
            is_unrated = (share < _UNRATED_BELOW) & ~explained
            # A row that it has its values on counts towards the end only, since `find` needs one that lacks.
            own &= lacks | ~is_unrated
            find = partial(self._not_rated, rows, member)
            self._boards[member.units[0]].watch(
                self._unrated, rows.pace, own, (is_unrated, share > _RATED_FROM), find
            )

    def _unrated_at(self, lacking: Mask, row: int) -> str:
        names = [member.name for member, lacks in zip(self._rated, lacking[:, row], strict=True) if lacks]
        return say("network_units_unrated", units=", ".join(names)) if names else ""

    def _lost(self, rows: Rows, lacking: Mask, number: int, row: int) -> Finding:
        sensor, flaw = self._layout.sensors[number], Flaw(rows.gathered.flaws[row, number])
        tag, filled = sensor.listed[0][1], rows.known[row, sensor.quantity]
        effect: str = say("network_stand_in", network=self._layout.name)
        if not filled:
            effect = self._unrated_at(lacking, row) or say("network_nobody_needs")
        message = say("network_sensor_lost", tag=tag, flaw=FLAW_WORDS[flaw], effect=effect)
        return Finding("sensor_fault", "low" if filled else "medium", message, flaw.name.lower(), tag)

    def _astray(self, rows: Rows, lacking: Mask, number: int, row: int) -> Finding:
        suspects = next(suspects for start, suspects in reversed(rows.judged.suspects) if start <= row)
        suspect, sensor = next(one for one in suspects if one.sensor == number), self._layout.sensors[number]
        reading = float(rows.gathered.evidence.values[row, number])
        if not rows.judged.left_out[row, number]:
            advice = say("network_always_off")
        elif suspect.rivals:
            advice = sentences(self._unrated_at(lacking, row), say("network_calibrate_one"))
        else:
            advice = say("network_stand_in_calibrate")
        if abs(suspect.error) < _FLUID_CAN_EXPLAIN * reading and (stream := self._of_given_cp(number)):
            advice = sentences(advice, say("network_or_new_fluid", stream=stream))
        message = sentences(accusation(self._layout, suspect, reading), advice)
        event = "sensor_fault" if len(suspect.rivals) <= _FEW_RIVALS else "heat_balance"
        return Finding(event, "medium", message, "network", sensor.listed[0][1])

    def _of_given_cp(self, number: int) -> str | None:
        """Return a meter's stream, if the plant file gives that a cp and does not say that it varies."""
        layout, sensor = self._layout, self._layout.sensors[number]
        unit, tag = sensor.listed[0]
        if not layout.is_flow[sensor.quantity]:
            return None
        fluid = getattr(layout.exchangers[unit], tag.partition(".")[0]).fluid
        stream = layout.stream_of(sensor)
        is_listed = stream and stream.name in layout.streams.keys() - layout.spec.cp_varies.keys()
        return stream.name if stream and is_listed and fluid and fluid.cp else None

    def _not_rated(self, rows: Rows, member: Member, row: int) -> Finding:
        layout, is_stopped = self._layout, rows.gathered.evidence.stopped[row]
        stopped = [unit for unit, place in layout.place.items() if is_stopped[place]]
        tags = [tag for tag, quantity in member.fed.items() if not rows.known[row, quantity]]
        if own := [unit for unit in stopped if unit in member.units]:
            tags, why = [], say("network_unrated_as_group", units=", ".join(own))
        else:
            cause = (
                say("network_while_stopped", units=", ".join(stopped)) if stopped else say("network_by_load")
            )
            why = say("network_unrated_for_lack", network=layout.name, tags=", ".join(tags), cause=cause)
        message = say("network_unrated", name=member.name, span=_UNRATED_FOR_S, why=why)
        return Finding("sensor_fault", "low", message, UNRATED, tags[0] if tags else "")
