"""What a stopped unit means for the rest of its network, worked out from each row's readings.

Two things are in doubt while a unit is stopped:

- Its thermometers may lie in a header, where the stream still passes, or in a dead leg.
- Its parallel branch may be shut, so that the other branches take its flow, or the stream may go round the
  unit by a bypass line and leave their flows as they were.

The rows come here without those thermometers and with that flow left free. They leave with the thermometers
that are live, and with each branch settled. A unit in a bank that has no signal of its own for a stop is
found here too.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from twin.arrays import DAY, Array, Mask
from twin.monitor.filters import Average
from twin.monitor.measure.pace import Pace
from twin.monitor.memory import Memory
from twin.network.balances import BYPASS_SHARE_U95, Z95, Evidence, Solution
from twin.network.evidence import Gathered, without_stopped_thermometers
from twin.network.layout import Layout, Line, Pass, Split, passes_in

_USUAL_OVER_S = 3 * DAY  # long enough to average the daily swing, and short enough to follow a season
_AGREES_SIGMAS = 2.5  # under the score at which a sensor is blamed, so that one let back in never is
_GROSS_SIGMAS = 5.0  # a score that no sound instrument reaches
# How far an inlet that nothing checks may be from its usual value and still count as live, as a share of the
# difference between the unit's inlets. The second holds if it reads like the unit's idle metal. Guesses.
_INLET_MOVES, _INLET_MOVES_TOWARDS_METAL = 0.3, 0.1
_SAME_METAL_K = 2.0  # between two thermometers on one idle shell
_BEYOND_INLETS_K = 1.0  # more than two thermometers' errors: no running unit's outlet lies there
_UNLIKE_SISTERS = 0.1  # of the difference between the inlets: about what heavy fouling does to an outlet
_CLUE_LOG_ODDS = 2.0  # the weight of a clue about a branch, about 7 to 1: a clear balance overrules it


class Stops:
    def __init__(self, layout: Layout, solve: Callable[[Evidence], Solution], memory: Memory) -> None:
        self._layout, self._solve = layout, solve
        self._passes = list(layout.passes.values())
        self._branches = [(split, branch) for split in layout.splits for branch in split.branches]
        self._usual_ends = Average(memory, "stops.ends", 2 * len(self._passes))
        self._usual_shares = Average(memory, "stops.shares", max(len(self._branches), 1))

    def settle(self, gathered: Gathered, solution: Solution, pace: Pace) -> bool:
        """Amend `gathered.evidence`, of which `solution` is the solution. Return whether it changed."""
        evidence = gathered.evidence
        values, band = np.where(solution.known, solution.values, np.nan), solution.band.copy()
        if (rows := self._find_silent_stops(gathered, solution)).any():
            again = self._solve(evidence[rows])
            values[rows], band[rows] = np.where(again.known, again.values, np.nan), again.band
        ends, shares = self._usual(values, evidence.stopped, pace)
        rows = np.any(evidence.stopped, axis=1) & ~np.all(evidence.stopped, axis=1)
        if rows.any():
            part, as_read = evidence[rows], gathered.as_read[rows]
            self._let_live_thermometers_in(part, as_read, values[rows], band[rows], ends[..., rows])
            self._settle_branches(part, as_read, gathered.switched_off[rows], shares[:, rows])
            for name in ("values", "closed", "bypassed"):
                getattr(evidence, name)[rows] = getattr(part, name)
        return bool(rows.any())

    def _usual(self, values: Array, stopped: Mask, pace: Pace) -> tuple[Array, Array]:
        """Return what was usual while the units ran, and NaN before they have.

        That is each pass's inlet and outlet in K, as 2 by passes by rows; and each branch's share of its
        header's flow while all the branches were in service, as branches by rows.
        """
        layout, keep = self._layout, pace.keep(_USUAL_OVER_S)
        ends = [getattr(part, end) for end in ("t_in", "t_out") for part in self._passes]
        runs = ~stopped.T[[layout.place[part.unit] for part in self._passes] * 2]
        usual_ends = self._usual_ends.update(np.where(runs, values.T[ends], np.nan), 1.0, keep).before
        shares = np.full((max(len(self._branches), 1), len(values)), np.nan)
        for number, (split, branch) in enumerate(self._branches):
            in_service = ~layout.branches_out(split, stopped).any(axis=0)
            shares[number] = np.where(in_service, values[:, branch.flow] / values[:, split.flow], np.nan)
        usual_shares = self._usual_shares.update(shares, 1.0, keep).before
        return usual_ends.reshape(2, len(self._passes), -1), usual_shares

    def _find_silent_stops(self, gathered: Gathered, solution: Solution) -> Mask:
        """Mark as stopped a unit in a bank that no `running` tag or meter speaks for. Return those rows.

        Its two outlets then read the same idle metal. A running unit's can be alike too, so they must also
        lie outside its inlets. Or else both must be far from the other branches' outlets, which one faulty
        thermometer cannot do. They must then spoil balances that close once the unit's branches are shut; or,
        if no balance checks them, both lie near the cold inlet.
        """
        layout, evidence, as_read = self._layout, gathered.evidence, gathered.as_read
        found = np.zeros(evidence.stopped.shape, dtype=bool)
        is_spoilt = np.nan_to_num(np.abs(solution.scores)).max(axis=1, initial=0.0) > _GROSS_SIGMAS
        for unit, place in layout.place.items():
            sides = layout.passes_of(unit)
            banks = [(split, part) for split in layout.splits for part in sides if part.flow in split.flows]
            if not banks or len(sides) < 2:
                continue
            hot_in, cold_in = (self._read(as_read, part.t_in) for part in sides)
            hot_out, cold_out = (self._read(as_read, part.t_out) for part in sides)
            idle = np.abs(hot_out - cold_out) < _SAME_METAL_K
            idle &= ~evidence.stopped[:, place] & ~gathered.said_to_run[:, place]
            metal = (hot_out + cold_out) / 2
            beyond = (metal < cold_in - _BEYOND_INLETS_K) | (metal > hot_in + _BEYOND_INLETS_K)
            apart, far = idle.copy(), _UNLIKE_SISTERS * (hot_in - cold_in)
            for split, part in banks:
                others = [self._read(as_read, one.t_out) for one in split.branches if one.flow != part.flow]
                apart &= np.fmin.reduce(np.abs(others - metal)) > far
            is_unchecked = np.isnan(self._read(solution.scores, sides[0].t_out)) & (len(banks) == 2)
            found[:, place] = (idle & beyond) | (apart & is_unchecked & (metal < cold_in + 2 * far))
            if (rows := apart & is_spoilt & ~found[:, place]).any():
                found[rows, place] = self._closes_without(unit, evidence[rows])
        evidence.stopped |= found
        gathered.switched_off |= found
        evidence.values = without_stopped_thermometers(layout, evidence.values, evidence.stopped)
        return np.any(found, axis=1)

    def _closes_without(self, unit: str, trial: Evidence) -> Mask:
        """Return the rows whose balances close with this unit stopped, and its branches shut."""
        layout = self._layout
        trial.stopped[:, layout.place[unit]] = True
        for part in layout.passes_of(unit):
            trial.values[:, [sensor.quantity == part.t_out for sensor in layout.sensors]] = np.nan
        for split in layout.splits:
            trial.closed[:, split.flows] = layout.branches_out(split, trial.stopped).T
        return np.fmax.reduce(np.abs(self._solve(trial).scores), axis=1) < _GROSS_SIGMAS

    def _read(self, by_sensor: Array, quantity: int) -> Array:
        """Return each row's number for a sensor on this quantity, or NaN if there is none."""
        own = [number for number, sensor in enumerate(self._layout.sensors) if sensor.quantity == quantity]
        return np.fmax.reduce(by_sensor[:, own], axis=1, initial=np.nan)

    def _let_live_thermometers_in(
        self, evidence: Evidence, as_read: Array, values: Array, band: Array, usual: Array
    ) -> None:
        """Give back the stopped units' thermometers that a running unit needs, where they are live.

        A stream keeps its temperature past a stopped unit. So a live thermometer, at either end, is near the
        side's usual inlet, or agrees with what the other readings give. It must not spoil a balance.
        """
        layout, were_out = self._layout, np.isnan(evidence.values)
        for number, part in enumerate(self._passes):
            stopped = evidence.stopped[:, layout.place[part.unit]]
            if not stopped.any():
                continue
            inlet, outlet = usual[:, number]
            others = [one for one in layout.passes_of(part.unit) if one is not part]
            span, metal = (
                2 * np.abs(outlet - inlet),
                np.full(len(inlet), np.nan),
            )  # if the other side is steam
            if others:
                span = np.fmax(np.abs(usual[0, self._passes.index(others[0])] - inlet), span / 2)
                metal = self._read(as_read, others[0].t_out)
            for sensor in self._shared_thermometers(part):
                reading, is_outlet = as_read[:, sensor], layout.sensors[sensor].quantity == part.t_out
                is_like_metal = np.abs(reading - metal) < _SAME_METAL_K
                allowed = span * np.where(is_like_metal, _INLET_MOVES_TOWARDS_METAL, _INLET_MOVES)
                if is_outlet:  # one that holds its last value must not pass
                    allowed = np.minimum(allowed, np.abs(outlet - inlet) / 2)
                plausible = ~(np.abs(reading - inlet) > allowed)
                sigma = np.hypot(band[:, part.t_in] / Z95, evidence.sigmas[:, sensor])
                agrees = np.abs(reading - values[:, part.t_in]) < _AGREES_SIGMAS * sigma
                live = stopped & (plausible | agrees)
                if is_outlet:  # the inlet's own thermometer is the better witness
                    live &= np.isnan(self._read(evidence.values, part.t_in))
                evidence.values[live, sensor] = reading[live]
        if (let_in := were_out & np.isfinite(evidence.values)).any():
            evidence.values[let_in & (np.abs(self._solve(evidence).scores) > _AGREES_SIGMAS)] = np.nan

    def _shared_thermometers(self, part: Pass) -> list[int]:
        """Return the sensors that this side lists and that other units can need, its inlet's first."""
        layout = self._layout
        return [
            number
            for end in ("t_in", "t_out")
            for number, sensor in enumerate(layout.sensors)
            if (part.unit, f"{part.side}.{end}") in sensor.listed and len(layout.served_by(sensor)) > 1
        ]

    def _settle_branches(self, evidence: Evidence, as_read: Array, switched_off: Mask, shares: Array) -> None:
        """Decide for each split whether its branches that are out of service are shut or bypassed.

        With their flow left free, the balances give it as f ± sigma. Shut means 0, and bypassed about the
        usual flow m. The log odds of a bypass are then (f - m/2) m / sigma², plus those of `_clue`.
        """
        layout = self._layout
        outs = [layout.branches_out(split, evidence.stopped) for split in layout.splits]
        outs = [out & ~out.all(axis=0) for out in outs]  # with no branch in service, it matters to nobody
        if not any(out.any() for out in outs):
            return
        # A meter that idles may lie inside the bypass, so it is a clue and no proof.
        flows = np.array([sensor.quantity for sensor in layout.sensors])
        inside = np.zeros(evidence.values.shape, dtype=bool)
        for split, out in zip(layout.splits, outs, strict=True):
            for flow, is_out in zip(split.flows, out, strict=True):
                inside |= is_out[:, None] & (flows == flow) & (evidence.values == 0)
        free = self._solve(replace(evidence, values=np.where(inside, np.nan, evidence.values)))

        for split, out in zip(layout.splits, outs, strict=True):
            usual = shares[[number for number, (owner, _) in enumerate(self._branches) if owner is split]]
            stated = np.array(split.shares or [1 / len(split.flows)] * len(split.flows))[:, None]
            usual = np.where(usual > 0, usual, stated) * free.values[:, split.flow]
            least = np.where(out, usual, np.inf).min(axis=0)
            flow = (free.values[:, split.flows] * out.T).sum(axis=1)
            variance = ((free.spread[:, split.flows] * out.T[:, :, None]).sum(axis=1) ** 2).sum(axis=1)
            by_balances = np.nan_to_num((flow - least / 2) * least / variance, posinf=0.0, neginf=0.0)
            clues = [
                self._clue(split, branch, as_read, free, switched_off | self._idling(inside))
                for branch in split.branches
            ]
            goes_round = by_balances + _CLUE_LOG_ODDS * np.where(out, clues, -1.0).max(axis=0) > 0
            is_measured = Z95 * np.sqrt(variance) < BYPASS_SHARE_U95 * least
            evidence.closed[:, split.flows] = (out & ~goes_round).T
            evidence.bypassed[:, split.flows] = (out & goes_round & ~is_measured).T
            evidence.values[inside & np.isin(flows, split.flows) & goes_round[:, None]] = np.nan

    def _idling(self, idle_meters: Mask) -> Mask:
        """Return, as rows by units, the units that list one of these meters."""
        layout = self._layout
        lists = [
            [any(unit == own for own, _ in one.listed) for unit in layout.units] for one in layout.sensors
        ]
        return idle_meters @ np.array(lists, dtype=bool).reshape(len(layout.sensors), len(layout.units))

    def _clue(self, split: Split, branch: Line, as_read: Array, free: Solution, isolated: Mask) -> Array:
        """Return 1 for rows that hint at a flow through a branch that is out of service, and else -1.

        The plant file's word comes first. Next, an outlet that follows the header's inlet has the stream
        passing it. With no such thermometer, it is shut if its units are switched off or its meter idles.
        """
        if split.when_stopped:
            return np.full(len(as_read), 1.0 if split.when_stopped == "bypassed" else -1.0)
        places = [self._layout.place[part.unit] for part in passes_in(branch.parts)]
        inlet = np.where(free.known[:, split.t_in], free.values[:, split.t_in], np.nan)
        apart = np.abs(self._read(as_read, branch.t_out) - inlet)
        passing = np.where(np.isnan(apart), ~isolated[:, places].all(axis=1), apart < _SAME_METAL_K)
        return np.where(passing, 1.0, -1.0)
