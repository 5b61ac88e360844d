"""Names the instruments that are faulty."""

from functools import partial

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.config.monitoring import Alarms
from twin.equipment.unit import Problem, Unit
from twin.monitor.alarms.board import Board, Finding, Rule, either
from twin.monitor.filters import Average, keep_last
from twin.monitor.measure.activity import PROBLEM_WORDS
from twin.monitor.measure.instruments import Instruments, is_rated
from twin.monitor.measure.rows import Rows
from twin.monitor.measure.screen import FLAW_WORDS, Flaw
from twin.monitor.memory import Memory

_ADVICE = {
    Flaw.BAD: "Check the transmitter, its wiring and the tag's address.",
    Flaw.STALE: "Its source is connected, so check the device that sends it.",
    Flaw.MISSING: "Check that it is still recorded, and under this name.",
    Flaw.SENTINEL: "Check the sensor and its wiring for a break or a short.",
    Flaw.RANGE: "Check the sensor, its wiring, and the tag's unit in the plant file.",
    Flaw.FROZEN: "It used to move. Check for a blocked line, a forced value or a hung transmitter.",
}
_FLAW_DELAY_S = 60.0
_MISSING_DELAY_S = HOUR
_RELAPSE_S = 30 * DAY

# The outlet that has crossed and the side that it has crossed, and how each would have to be wrong.
_ENDS = {
    Problem.COLD_OUT_TOO_WARM: (("cold.t_out", "high"), ("hot", "low")),
    Problem.HOT_OUT_TOO_COLD: (("hot.t_out", "low"), ("cold", "high")),
}
_DRIVING = ("t_sat", "pressure", "wet_bulb", "t_in")
_ADVICE_FOR = {
    Problem.REVERSED: "Look for swapped inlet and outlet tags, or swapped sides",
    Problem.BEYOND_ARRANGEMENT: "Check the arrangement and the number of shells, then the thermometers",
    Problem.FLUID_RANGE: "Check each side's fluid, process and pressure, and whether that is gauge",
}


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
        # Steam or feed may go on flowing to other ends, so it proves no heat passing.
        self._flow_tags = [] if unit.hot_traits.isothermal or unit.cold_traits.isothermal else flow_tags
        self._meters = flow_tags
        self._isothermal = {"hot": unit.hot_traits.isothermal, "cold": unit.cold_traits.isothermal}
        delay = min(_FLAW_DELAY_S, settings.on_delay)
        self._rules = [Rule(f"sensor:{tag}", delay, 5 * delay, 3, _RELAPSE_S) for tag in instruments.measured]
        self._cross_rule = Rule("sensor:impossible", 0.0, 3 * HOUR, 1, _RELAPSE_S)
        self._meter_rules = [
            Rule(f"sensor:idle:{tag}", HOUR, settings.off_delay, 5, _RELAPSE_S) for tag in self._flow_tags
        ]
        self._missing_for = Average(memory, "sensors.missing", len(instruments.measured))
        self._latest = memory.array("sensors.latest", len(instruments.measured))

    @property
    def keys(self) -> list[str]:
        return [rule.key for rule in (*self._rules, self._cross_rule, *self._meter_rules)]

    def health(self) -> dict[str, str]:
        latest = {
            tag: FLAW_WORDS[Flaw(int(flaw))]
            for tag, flaw in zip(self._instruments.measured, self._latest, strict=True)
        }
        accused = {e.tag: e.message for e in self._board.standing() if e.tag in latest and e.event != "limit"}
        return {tag: words or accused.get(tag, "") for tag, words in latest.items()}

    def watch(self, rows: Rows) -> Mask | None:
        """Returns the rows on which the instruments as a whole cannot be believed."""
        self._watch_tags(rows)
        return either(self._watch_crosses(rows), self._watch_meters(rows))

    def _watch_tags(self, rows: Rows) -> None:
        flaws = rows.screened.flaws
        keep_last(flaws, self._latest)
        keep = rows.pace.keep(_MISSING_DELAY_S, 0.3)
        if not np.count_nonzero(flaws) and not any(map(self._board.is_busy, self._rules)):
            self._missing_for.update(np.zeros(flaws.shape), ~rows.activity.stopped, keep)
            return
        # When every tag is gone it is a hole in the data, not a fault of each.
        absent = (flaws == Flaw.MISSING) | (flaws == Flaw.LINK_DOWN)
        watched = (
            ~rows.activity.stopped & ~absent.all(axis=0) & (flaws != Flaw.LINK_DOWN) & (flaws != Flaw.SPIKE)
        )
        # Files often record some tags less often than others, so a few empty cells accuse nobody.
        long_missing = self._missing_for.update((flaws == Flaw.MISSING) * 1.0, watched, keep).after > 0.97
        faulty = np.where(flaws == Flaw.MISSING, long_missing, flaws != 0)
        # A stop freezes nothing that is flowing.
        for tag, idle in zip(self._meters, rows.activity.idle_flows, strict=True):
            if tag in self._instruments.measured:
                index = self._instruments.measured.index(tag)
                watched[index] |= (flaws[index] == Flaw.FROZEN) & ~idle & rows.activity.backwards
        for index, rule in enumerate(self._rules):
            condition = (faulty[index], flaws[index] == 0)
            self._board.watch(rule, rows.pace, watched[index], condition, partial(self._flawed, rows, index))

    def _flawed(self, rows: Rows, index: int, row: int) -> Finding:
        tag, flaw = self._instruments.measured[index], Flaw(rows.screened.flaws[index, row])
        raw = rows.screened.raw[index, row]
        shown = f" ({raw:g} {self._instruments.tags[tag].unit.text})" if flaw > Flaw.MISSING else ""
        costs_k = is_rated(tag) and not rows.activity.rated[row]
        effect = "k cannot be worked out without it." if costs_k else "k does not need it."
        message = f"{tag} {FLAW_WORDS[flaw]}{shown}. {effect} {_ADVICE[flaw]}"
        return Finding("sensor_fault", "medium" if costs_k else "low", message, flaw.name.lower(), tag)

    def _watch_crosses(self, rows: Rows) -> Mask | None:
        crosses = rows.crosses
        condition = (crosses.spoilt & crosses.crossed, crosses.sound)
        self._board.watch(
            self._cross_rule, rows.pace, crosses.judged, condition, partial(self._crossed, rows)
        )
        return crosses.spoilt

    def _crossed(self, rows: Rows, row: int) -> Finding:
        problem = Problem(rows.rating.problem[row])
        what = PROBLEM_WORDS[problem].removeprefix("temperature cross: ")
        message = (
            f"k cannot be measured: in {rows.crosses.share[row]:.0%} of the recent running rows, {what}."
        )
        if problem not in _ENDS:
            return Finding("sensor_fault", "medium", f"{message} {_ADVICE_FOR[problem]}.", "impossible")
        (outlet, way), (side, other_way) = _ENDS[problem]
        tags = self._instruments.tags
        ends = _DRIVING if self._isothermal[side] else _DRIVING[2:]
        other = next((name for name in (f"{side}.{end}" for end in ends) if name in tags), f"the {side} side")
        gauge = " Check whether that pressure is gauge or absolute." * other.endswith("pressure")
        message += f" Either {outlet} reads {way}, or {other} reads {other_way}.{gauge}"
        message += " Compare the two with the unit idle."
        return Finding("sensor_fault", "medium", message, "impossible", outlet if outlet in tags else "")

    def _watch_meters(self, rows: Rows) -> Mask | None:
        """A meter that reads no flow while the other side shows heat passing."""
        stands = None
        for index, (tag, rule) in enumerate(zip(self._flow_tags, self._meter_rules, strict=True)):
            idle = rows.activity.idle_flows[index]
            other = rows.rating.cold if tag == "hot.flow" else rows.rating.hot
            duty = rows.readings.get("duty", other.duty)
            passing = (
                idle & (duty > 0.3 * rows.activity.usual_duty) & (rows.readings.get("running", 1.0) > 0.5)
            )
            if "duty" not in rows.readings:  # the other side's duty is then only as good as its own meter
                passing &= rows.activity.idle_flows.sum(axis=0) == 1
            find = partial(self._idle_meter, tag, duty)
            watched = passing | rows.activity.rated
            stands = either(stands, self._board.watch(rule, rows.pace, watched, (passing, ~idle), find))
        return stands

    @staticmethod
    def _idle_meter(tag: str, duty: Array, row: int) -> Finding:
        message = (
            f"{tag} reads no flow, yet the other side shows {duty[row] / 1e3:,.1f} kW passing. "
            f"The meter has failed or is below its range, or the other side's heat goes elsewhere."
        )
        return Finding("sensor_fault", "medium", message, "no_flow", tag)
