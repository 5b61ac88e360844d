"""Tells a total loss from a stop, in rows where no heat passes.

Both streams flow and their inlets are far apart, yet nothing passes between them: a bypass is wide open, or
the shell is full of gas or condensate. Each stream must prove that it flows. Where one cannot, the row stays
a stop, since a stream that stands would give the same readings.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array, Mask
from twin.config.plant import Exchanger
from twin.equipment.unit import Problem, Rating, Stream, Unit
from twin.monitor.filters import Average
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.pace import Pace
from twin.monitor.measure.reconcile import Reconciled
from twin.monitor.measure.standstill import Standstill
from twin.monitor.measure.usual import USUAL_OVER_S
from twin.monitor.memory import Memory

_FLOWING = 0.25  # of a meter's usual reading: well clear of anything that an idle one reads
_REAL_DIFFERENCE = 0.6  # of the usual difference between the inlets
_LIVE_STEAM_K = ZERO_CELSIUS + 102  # a shell that is shut off and vented reads 100 degC at most
_ABOVE_ANY_ROOM_K = ZERO_CELSIUS + 55
_HARDLY_COOLED = 0.6  # of the hot stream's usual fall, each as a share of the difference between the inlets
_VALVE_OPEN = 0.5
_DEMAND_K = 2.0  # by which a set point must lie between the inlets
# Of the usual duty. Less cannot be told from none, and the estimate needs a UA above zero.
_LEAST_DUTY = 0.01


@dataclass
class TotalLoss:
    rows: Mask
    usual_duty: Array  # W
    usual_streams: (
        Array  # hot flow, cold flow (kg/s) and their capacity rates (W/K), for a side with no meter
    )

    def rated(self, reconciled: Reconciled, unit: Unit) -> Reconciled:
        """Return the rating with a small positive UA in these rows, so that they count as a loss."""
        rows, rating = self.rows, reconciled.rating
        if not np.count_nonzero(rows):
            return reconciled
        duty = np.fmax(rating.duty, _LEAST_DUTY * self.usual_duty)
        # A flow that is inferred from a duty near zero would be near zero too, and hide the loss.
        metered = unit.balance(rating.readings)
        hot, cold = (
            _with_flow(stream, own, usual, rows, traits.isothermal)
            for stream, own, usual, traits in (
                (rating.hot, metered.hot, self.usual_streams[::2], unit.hot_traits),
                (rating.cold, metered.cold, self.usual_streams[1::2], unit.cold_traits),
            )
        )
        ua = duty / (hot.t_drive - cold.t_drive)
        lost = replace(
            rating,
            hot=hot,
            cold=cold,
            duty=np.where(rows, duty, rating.duty),
            ua=np.where(rows, ua, rating.ua),
            effectiveness=np.where(rows, ua / np.fmin(hot.capacity, cold.capacity), rating.effectiveness),
            problem=np.where(rows, Problem.NONE.value, rating.problem).astype(np.int8),
        )
        # No instrument's error could undo such a loss, and two duties near zero have no balance.
        shifts = ("ua_shift", "duty_shift", "hot_flow_shift", "cold_flow_shift")
        return replace(
            reconciled,
            rating=lost,
            ua_u95=np.where(rows, 1.0, reconciled.ua_u95),
            imbalance=np.where(rows, np.nan, reconciled.imbalance),
            **{name: np.where(rows, 0.0, getattr(reconciled, name)) for name in shifts},
        )


def _with_flow(stream: Stream, metered: Stream, usual: Array, rows: Mask, isothermal: bool) -> Stream:
    """Return the stream with its metered flow and capacity rate in these rows, or else the usual ones.

    Its own duty is only noise there, and is left unknown.
    """
    if isothermal:
        return stream
    own = np.array((metered.flow, metered.capacity))
    flow, capacity = np.where(rows, np.where(np.isnan(own), usual, own), (stream.flow, stream.capacity))
    return replace(stream, flow=flow, capacity=capacity, duty=np.where(rows, np.nan, stream.duty))


class TotalLossDetector:
    def __init__(self, exchanger: Exchanger, unit: Unit, instruments: Instruments, memory: Memory) -> None:
        measured = instruments.measured
        meters = {"hot": ("hot.flow", "power"), "cold": ("cold.flow", "cold.vapour_flow", "power")}
        self._meters = {
            side: [
                measured.index(tag)
                for tag in tags
                if tag in measured and (side not in instruments.streams or tag.endswith(".flow"))
            ]
            for side, tags in meters.items()
        }
        self._hot_stream_is_unmetered = "hot" in instruments.streams and "hot.flow" not in measured
        is_steam = unit.hot_traits.isothermal and unit.gas_indicator_can_clear
        self._reads_steam = is_steam and bool({"hot.pressure", "hot.t_sat"} & set(measured))
        # Whatever the plant file names as a control may have taken the surface out of use on purpose.
        controlled = exchanger.hot.control or exchanger.cold.control or exchanger.depends_on
        self._can_tell = unit.has_surface and not controlled
        self._usual = Average(memory, "total_loss.usual", 6)

    def update(
        self, rating: Rating, standstill: Standstill, no_heat: Mask, usual_duty: Array, pace: Pace
    ) -> TotalLoss:
        """Find the rows in which both streams flow and heat is wanted, but none passes.

        `no_heat` marks the rows with a duty near zero, and `usual_duty` is in W.
        """
        hot, cold = rating.hot, rating.cold
        stands = standstill.switched_off | standstill.no_flow
        difference = hot.t_drive - cold.t_drive
        cooled = (hot.t_in - hot.t_out) / difference
        signals = np.array((difference, cooled, hot.flow, cold.flow, hot.capacity, cold.capacity))
        weight = np.where((rating.problem == Problem.NONE.value) & ~no_heat & ~stands, rating.duty, 0.0)
        usual = self._usual.update(signals, weight, pace.keep(USUAL_OVER_S)).before

        rows = no_heat & ~stands & (difference > _REAL_DIFFERENCE * usual[0]) & self._can_tell
        if np.count_nonzero(rows):
            hot_flows, cold_flows = (
                (standstill.share_of_usual[self._meters[side]] > _FLOWING).any(axis=0)
                for side in ("hot", "cold")
            )
            if self._reads_steam:
                hot_flows |= hot.t_drive > _LIVE_STEAM_K
            if self._hot_stream_is_unmetered:
                # A hot stream that stands cools down. Only one that flows can leave hotter than it used to.
                hot_flows |= (hot.t_out > _ABOVE_ANY_ROOM_K) & (cooled < _HARDLY_COOLED * usual[1])
            rows &= hot_flows & cold_flows & ~_no_heat_wanted(rating)
        return TotalLoss(rows, usual_duty, usual[2:])


def _no_heat_wanted(rating: Rating) -> Mask:
    """Return where a valve, a set point, a defrost or a resting rotor shows that no heat is meant to pass."""
    readings = rating.readings
    unwanted = np.zeros(len(rating.duty), dtype=bool)
    if "valve" in readings:
        unwanted |= readings["valve"] < _VALVE_OPEN
    if (setpoint := readings.get("setpoint")) is not None:
        unwanted |= np.minimum(setpoint - rating.cold.t_drive, rating.hot.t_drive - setpoint) < _DEMAND_K
    if "defrost" in readings:
        unwanted |= readings["defrost"] > 0
    if "rotor_speed" in readings:
        unwanted |= readings["rotor_speed"] <= 0
    return unwanted
