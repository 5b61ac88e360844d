"""Raises `sensor_fault`: for a flawed tag, for readings that contradict each other, or for a dead meter."""

from functools import partial

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.config.monitoring import Alarms
from twin.equipment.unit import Problem, Unit
from twin.messages import say, sentences
from twin.monitor.alarms.board import Board, Finding, Rule, either
from twin.monitor.filters import Average, keep_last
from twin.monitor.measure.instruments import Instruments, is_rated
from twin.monitor.measure.rows import Rows
from twin.monitor.measure.screen import FLAW_WORDS, Flaw
from twin.monitor.memory import Memory

_FLAW_DELAY_S = 60.0  # a flaw is plain to see, so it needs less time than the other alarms
_MISSING_MEMORY_S, _MISSING_SHARE = HOUR, 0.97  # a tag counts as missing after some three running hours
_RELAPSE_S = 30 * DAY  # a loose wire fails again and again, so a fault within this time is the same one
_HEAT_PASSING = 0.3  # of the usual duty: far more than stored heat or a drifting thermometer gives

# For each temperature cross: the outlet that has crossed, and the side whose inlet it has crossed.
_CROSSED = {Problem.COLD_OUT_TOO_WARM: ("cold.t_out", "hot"), Problem.HOT_OUT_TOO_COLD: ("hot.t_out", "cold")}


class SensorAlarms:
    def __init__(
        self,
        unit: Unit,
        instruments: Instruments,
        flow_tags: list[str],
        settings: Alarms,
        board: Board,
        memory: Memory,
    ) -> None:
        self._instruments, self._board = instruments, board
        self._meters = flow_tags
        # Steam or feed may go on flowing to other ends, so it cannot show that the other meter is dead.
        self._checked_meters = flow_tags if len(instruments.streams) == 2 else []
        self._isothermal = {"hot": unit.hot_traits.isothermal, "cold": unit.cold_traits.isothermal}
        delay = min(_FLAW_DELAY_S, settings.on_delay)
        *self._rules, self._shared_rule = (
            Rule(f"sensor:{name}", delay, 5 * delay, 3, _RELAPSE_S)
            for name in (*instruments.measured, "shared")
        )
        self._cross_rule = Rule("sensor:impossible", 0.0, 3 * HOUR, 1, _RELAPSE_S)
        self._meter_rules = [
            Rule(f"sensor:idle:{tag}", HOUR, settings.off_delay, 5, _RELAPSE_S)
            for tag in self._checked_meters
        ]
        self._missing_share = Average(memory, "sensors.missing", len(instruments.measured))
        self._latest = memory.array("sensors.latest", len(instruments.measured))

    @property
    def keys(self) -> list[str]:
        return [rule.key for rule in (*self._rules, self._shared_rule, self._cross_rule, *self._meter_rules)]

    def health(self) -> dict[str, str]:
        """Return what is wrong with each measured tag now, in words; empty for a sound one."""
        latest = {
            tag: FLAW_WORDS[Flaw(int(flaw))]
            for tag, flaw in zip(self._instruments.measured, self._latest, strict=True)
        }
        accused = {e.tag: e.message for e in self._board.standing() if e.tag in latest and e.event != "limit"}
        return {tag: words or accused.get(tag, "") for tag, words in latest.items()}

    def watch(self, rows: Rows) -> Mask | None:
        """Raise and clear the alarms. Return the rows on which the instruments as a whole are in doubt."""
        self._watch_tags(rows)
        return either(self._watch_crosses(rows), self._watch_meters(rows))

    def _watch_tags(self, rows: Rows) -> None:
        flaws, shared, running = rows.screened.flaws, rows.screened.shared, ~rows.activity.stopped
        keep_last(flaws, self._latest)
        keep = rows.pace.keep(_MISSING_MEMORY_S, 0.3)
        if not np.count_nonzero(flaws) and not any(
            map(self._board.is_busy, (*self._rules, self._shared_rule))
        ):
            self._missing_share.update(np.zeros(flaws.shape), running, keep)
            return
        # When every tag is gone it is a hole in the data, not a fault of each.
        running &= ~((flaws == Flaw.MISSING) | (flaws == Flaw.LINK_DOWN)).all(axis=0)
        watched = running & (flaws != Flaw.LINK_DOWN) & (flaws != Flaw.SPIKE)
        # Files often record some tags less often than others, so a few empty cells accuse nobody.
        missing = self._missing_share.update((flaws == Flaw.MISSING) * 1.0, watched, keep).after
        faulty = np.where(flaws == Flaw.MISSING, missing > _MISSING_SHARE, flaws != 0)
        # While heat passes backwards the pumps still run, so a meter that shows a flow should still move.
        for tag in self._meters:
            index = self._instruments.measured.index(tag)
            pumping = rows.activity.backwards & ~rows.screened.standstill.any_sign
            watched[index] |= (flaws[index] == Flaw.FROZEN) & pumping
        watched &= ~shared
        for index, rule in enumerate(self._rules):
            condition = (faulty[index], (flaws[index] == 0) & ~rows.screened.suspect[index])
            self._board.watch(rule, rows.pace, watched[index], condition, partial(self._flawed, rows, index))

        # Where another tag is faulty too, its alarm has already sent somebody to these instruments.
        several = np.asarray(shared.any(axis=0))
        condition = (several & ~(faulty & ~shared).any(axis=0), ~several)
        self._board.watch(self._shared_rule, rows.pace, running, condition, partial(self._shared, rows))

    def _flawed(self, rows: Rows, index: int, row: int) -> Finding:
        tag, flaw = self._instruments.measured[index], Flaw(rows.screened.flaws[index, row])
        cause, costs_k = flaw.name.lower(), is_rated(tag) and not rows.activity.rated[row]
        values = {"tag": tag, "effect": say("k_needs_tag" if costs_k else "k_does_without_tag")}
        if flaw > Flaw.MISSING:
            values["reading"] = f"{rows.screened.raw[index, row]:g} {self._instruments.tags[tag].unit.text}"
        return Finding(
            "sensor_fault", "medium" if costs_k else "low", say(f"tag_{cause}", **values), cause, tag
        )

    def _shared(self, rows: Rows, row: int) -> Finding:
        indices = np.flatnonzero(rows.screened.shared[:, row])
        cause = "frozen" if Flaw.FROZEN in rows.screened.flaws[indices, row] else "sentinel"
        tags = ", ".join(self._instruments.measured[index] for index in indices)
        return Finding("sensor_fault", "medium", say(f"several_tags_{cause}", tags=tags), cause)

    def _watch_crosses(self, rows: Rows) -> Mask | None:
        crosses = rows.crosses
        condition = (crosses.spoilt & crosses.crossed, crosses.sound)
        self._board.watch(
            self._cross_rule, rows.pace, crosses.judged, condition, partial(self._crossed, rows)
        )
        return crosses.spoilt

    def _crossed(self, rows: Rows, row: int) -> Finding:
        problem, share = Problem(rows.rating.problem[row]), rows.crosses.share[row]
        kind, tags = f"impossible_{problem.name.lower()}", self._instruments.tags
        if problem not in _CROSSED:
            return Finding("sensor_fault", "medium", say(kind, share=share), "impossible")
        outlet, side = _CROSSED[problem]
        ends = ("t_sat", "pressure", "wet_bulb", "t_in") if self._isothermal[side] else ("wet_bulb", "t_in")
        other = next((name for name in (f"{side}.{end}" for end in ends) if name in tags), f"the {side} side")
        message = sentences(
            say(kind, share=share, outlet=outlet, other=other),
            say("check_gauge_or_absolute") if other.endswith("pressure") else "",
            say("compare_when_idle"),
        )
        return Finding("sensor_fault", "medium", message, "impossible", outlet if outlet in tags else "")

    def _watch_meters(self, rows: Rows) -> Mask | None:
        """Watch for a meter that reads no flow while the other side shows heat passing."""
        stands, activity = None, rows.activity
        for index, (tag, rule) in enumerate(zip(self._checked_meters, self._meter_rules, strict=True)):
            idle = activity.idle_flows[index]
            other = rows.rating.cold if tag == "hot.flow" else rows.rating.hot
            duty = rows.readings.get("duty", other.duty)
            passing = idle & (duty > _HEAT_PASSING * activity.usual_duty)
            passing &= ~rows.screened.standstill.switched_off
            if "duty" not in rows.readings:  # the other side's duty is then only as good as its own meter
                passing &= activity.idle_flows.sum(axis=0) == 1
            find = partial(self._idle_meter, tag, duty)
            watched = passing | activity.rated
            stands = either(stands, self._board.watch(rule, rows.pace, watched, (passing, ~idle), find))
        return stands

    @staticmethod
    def _idle_meter(tag: str, duty: Array, row: int) -> Finding:
        return Finding(
            "sensor_fault", "medium", say("meter_reads_no_flow", tag=tag, duty=duty[row]), "no_flow", tag
        )
