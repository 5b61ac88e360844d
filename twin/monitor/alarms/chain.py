"""All of a unit's alarms, root causes first."""

import numpy as np

from twin.arrays import Mask
from twin.config.plant import Exchanger, Site
from twin.equipment.unit import Column, Unit
from twin.monitor.alarms.board import Board, either
from twin.monitor.alarms.dead_drop import DeadDropAlarm
from twin.monitor.alarms.deposit import DepositAlarms
from twin.monitor.alarms.deviation import DeviationAlarm
from twin.monitor.alarms.heat_balance import BalanceAlarms
from twin.monitor.alarms.limits import LimitAlarms
from twin.monitor.alarms.losses import LossAlarms
from twin.monitor.alarms.oscillation import OscillationAlarm
from twin.monitor.alarms.sensor_faults import SensorAlarms
from twin.monitor.alarms.witnesses import Witnesses
from twin.monitor.measure.chain import Measurer
from twin.monitor.measure.control import Control, Loop
from twin.monitor.measure.dynamics import Twin
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory
from twin.monitor.surface.surface import Seen
from twin.surface.conditions import SIDES


class AlarmChain:
    """Runs a unit's alarms in order. Each excuses the later ones, so that one fault raises one alarm."""

    def __init__(
        self,
        exchanger: Exchanger,
        site: Site,
        equipment: tuple[Unit, list[Column]],
        measuring: tuple[Measurer, Control],
        board: Board,
        memory: Memory,
    ) -> None:
        (unit, columns), (measurer, control), settings = equipment, measuring, exchanger.alarms
        instruments, tags = measurer.instruments, set(exchanger.tags)
        self.sensors = SensorAlarms(unit, instruments, measurer.classifier.flow_tags, settings, board, memory)
        self._drops = [DeadDropAlarm(side, board, memory) for side in SIDES if f"{side}.dp" in tags]
        self._balance = BalanceAlarms(unit, instruments.rated, settings, board)
        self._oscillation = OscillationAlarm(settings, control, board, memory)
        self._witnesses = Witnesses(unit, tags, memory)
        self._losses = LossAlarms(unit, settings, board)
        self._deviation = DeviationAlarm(settings, board, memory)
        self.limits = LimitAlarms(exchanger, site, unit, columns, board)
        self.deposit = DepositAlarms(exchanger, site, unit, board)

    @property
    def keys(self) -> set[str]:
        """These are the keys of all the alarms that this unit can raise."""
        rules = (self._oscillation.rule, self._deviation.rule, *(drop.rule for drop in self._drops))
        groups = (self.sensors, self._balance, self._losses, self.limits, self.deposit)
        return {*(rule.key for rule in rules), *(key for group in groups for key in group.keys)}

    def watch(self, rows: Rows, seen: Seen | None, twin: Twin | None, loop: Loop) -> Mask:
        """Raise and clear all alarms over a block, and return the rows that say nothing of a deposit.

        Instruments come first, then the heat balance and the control loop, then quick losses, and only then
        a deposit. `seen` is None for a unit without an estimate of its surface.
        """
        trend = seen.trend if seen else None
        faulty = self.sensors.watch(rows)
        for drop in self._drops:
            if (dead := drop.watch(rows)) is not None and (ratio := f"{drop.side}_dp_ratio") in rows.values:
                rows.values[ratio][dead] = np.nan
        unbalanced = self._balance.watch(rows, rows.imbalance, trend, faulty) if rows.imbalance else None
        hunting = self._oscillation.watch(rows, loop)
        swinging = rows.crosses.swinging & ~rows.steadiness.steady
        excused = either(faulty, unbalanced, hunting, swinging)

        witnesses = self._witnesses.update(rows, trend)
        lost = rows.flooded
        if seen:
            lost, explained = self._losses.watch(rows, seen, witnesses, excused)
            if seen.shown and not seen.learning:
                self.deposit.watch(rows, seen.trend, seen.model, either(explained, faulty, rows.flooded))
        starved = self._losses.watch_supply(rows, witnesses, either(lost, faulty, hunting))
        if trend and twin:
            self._deviation.watch(rows, twin, trend, either(lost, excused, starved, trend.stepped > 0))
        self.limits.watch(rows, seen.drop_bands if seen else {}, lost)
        unsound = either(
            lost, rows.flooded, faulty, swinging, rows.imbalance.unexplained if rows.imbalance else None
        )
        assert unsound is not None
        return unsound
