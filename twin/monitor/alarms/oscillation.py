"""Raises `oscillation` when the controlled outlet swings regularly although its load does not.

A band-pass filter takes the swing out of the outlet and out of each load signal. Each change of the swing's
sign ends a half cycle. The loop hunts when the last few half cycles are alike, wide enough, not dying away,
and not explained by the load.
"""

from functools import partial

import numpy as np

from twin.arrays import HOUR, Array, Mask
from twin.config.monitoring import Alarms
from twin.messages import say, sentences
from twin.monitor.alarms.board import Board, Finding, Rule
from twin.monitor.filters import Average, changes, hold, previous, trailing
from twin.monitor.measure.control import Control, Loop
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory
from twin.monitor.side_by_side import rows_of, units_with

_BAND_S = np.array([4.0, 180.0])  # the two lags whose difference is the swing
_HALF_CYCLES = 5
_LONGEST_PERIOD_S = HOUR
_LONGEST_WITHOUT_LOOP_S = 1000.0  # slower swings may be steps in the other flow, unless a loop moves it
_QUICKEST_STEPS_S = 300.0  # no operator or recipe moves a set point to and fro in less
_FEW_ROWS_A_PERIOD = 4.5  # with fewer, the rows cannot show whether a swing is regular, nor its true period
_WIDE = 3.0  # times the least amplitude: more than a sound thermometer's noise
_NOISE_REACHES = 1.7  # times its mean second difference, which is 3.3 standard deviations
_NOISE_MEMORY = 0.995  # kept from row to row
_IRREGULAR = 1.5  # longest period over shortest
_EVEN, _CLOCKWORK = 1.25, 1.1  # the same, and the widest swing over the narrowest
_DYING = 0.6  # last swing over first
_LOAD_EXPLAINS = 0.45  # of the outlet's swing
_LOAD_WEIGHTS = np.array([0.0, 1.0, 0.25, 1.0, 1.0])  # outlet, inlet, other inlet, flow, set point
_PERIOD_IN_MINUTES_FROM_S = 300.0
_DWELLING = 0.65  # a half cycle's mean over its peak; a sine has less


class OscillationAlarm:
    def __init__(self, settings: Alarms, control: Control, board: Board, memory: Memory) -> None:
        self._least, self._board = settings.oscillation, board
        self.rule = Rule("oscillation", 0.4 * settings.on_delay, settings.off_delay, least_rows=6)
        self._held = memory.array("swing.held", 5, np.nan)
        self._trail = memory.array("swing.trail", 5 * len(_BAND_S))
        self._last_change = memory.array("swing.last_change", 1)
        self._noise = Average(memory, "swing.noise", 1)
        self._sign = memory.array("swing.sign", 1, np.nan)
        self._cycles = _Cycles(self._least, control, memory)

    def watch(self, rows: Rows, loop: Loop) -> Mask | None:
        """Raise and clear the alarm, and return the rows on which it stands."""
        # In a wide swing, the lagging outlet crosses the other side now and then. Those rows count too.
        pace, running = rows.pace, ~rows.activity.stopped & np.isfinite(loop.outlet)
        wanted = rows.readings.get("setpoint", pace.time * 0.0)
        signals = np.array((loop.outlet, loop.inlet, loop.other_inlet, np.log(loop.flow), wanted))
        signals[:, ~running] = np.nan
        change = changes(signals, self._held)
        quick, slow = trailing(change, pace.step, _BAND_S, self._trail)
        band = quick - slow
        swing = band[0]
        band[3] *= loop.outlet - loop.inlet
        terms = np.fmax(np.array((swing**2, _LOAD_WEIGHTS @ band**2, signals[0], running)), 0.0)

        sign = hold(np.where(np.abs(swing) > 0.6 * self._least, np.sign(swing), np.nan), self._sign)
        ends = np.where(sign.before * sign.after < 0, sign.before, 0.0)
        until, period, amplitude = self._cycles.judge(pace.time, pace.span, signals[0], terms, ends)
        swinging = pace.time < until
        swinging &= amplitude > self._noise_reach(change[0], running & ~swinging)
        return self._board.watch(
            self.rule, pace, running, (swinging, ~swinging), partial(_finding, period, amplitude, pace.span)
        )

    def _noise_reach(self, change: Array, calm: Mask) -> Array:
        """Return the amplitude, in K, that the outlet's noise can reach: it too swings at times."""
        widest = _WIDE * self._least
        bend = np.minimum(np.abs(change - previous(change, self._last_change)), widest)
        return np.fmin(_NOISE_REACHES * self._noise.update(bend, calm, _NOISE_MEMORY).after, widest)


class _Cycles:
    """Keeps each unit's last half cycles, and judges them whenever one ends."""

    def __init__(self, least: float, control: Control, memory: Memory) -> None:
        self._least = least
        self._longest = _LONGEST_PERIOD_S if control.is_known else _LONGEST_WITHOUT_LOOP_S
        self._has_setpoint = control.has_setpoint
        # Of the half cycle under way: the outlet's extremes. Then sums of the squares of its swing and the
        # load's, of the outlet itself, and of the rows.
        self._extremes = memory.by_unit("swing.extremes", (2,), np.nan)
        self._sums = memory.by_unit("swing.sums", (4,))
        # Of those that ended: the time, the extreme, the load's share in the swing, and the mean outlet.
        self._halves = memory.by_unit("swing.halves", (_HALF_CYCLES + 1, 4), np.nan)
        self._verdict = memory.by_unit("swing.verdict", (3,))  # believed until, period, amplitude

    def judge(self, time: Array, span: Array, outlet: Array, terms: Array, ends: Array) -> Array:
        """Return, for each row, until when hunting is believed, its period in s and its amplitude in K.

        `ends` has the sign of the half cycle that a row ends, or 0. `terms` are summed over each half cycle.
        """
        units = self._sums.shape[1]
        verdicts = self._verdict[:, :, None].repeat(len(time) // units, axis=2)
        calm = np.ones(units, dtype=bool)
        for unit in units_with(ends != 0, units):
            calm[unit] = False
            verdicts[:, unit] = self._turn(unit, *rows_of(unit, units, (time, span, outlet, terms, ends)))
        if np.count_nonzero(calm):
            outlets, (low, high) = outlet.reshape(units, -1)[calm], self._extremes
            self._sums[:, calm] += terms.reshape(len(terms), units, -1).sum(axis=2)[:, calm]
            low[calm] = np.fmin(low[calm], np.fmin.reduce(outlets, axis=1))
            high[calm] = np.fmax(high[calm], np.fmax.reduce(outlets, axis=1))
        return verdicts.reshape(3, -1)

    def _turn(self, unit: int, time: Array, span: Array, outlet: Array, terms: Array, ends: Array) -> Array:
        """Do the work of `judge` for one unit in whose rows a half cycle ends."""
        open_sums, open_extremes = self._sums[:, unit], self._extremes[:, unit]
        last_halves, verdict = self._halves[..., unit], self._verdict[:, unit]
        turns = ends.nonzero()[0]
        edges = np.concatenate(([0], turns))
        lows, highs = np.fmin.reduceat(outlet, edges), np.fmax.reduceat(outlet, edges)
        sums = np.add.reduceat(terms, edges, axis=1)
        if turns[0] == 0:  # reduceat gives an empty stretch its first row
            lows[0], highs[0], sums[:, 0] = np.nan, np.nan, 0.0
        sums[:, 0] += open_sums
        lows[0], highs[0] = np.fmin(lows[0], open_extremes[0]), np.fmax(highs[0], open_extremes[1])
        open_extremes[:], open_sums[:] = (lows[-1], highs[-1]), sums[:, -1]

        extremes = np.where(ends[turns] > 0, highs[:-1], lows[:-1])
        swing, by_load, outlets, count = sums[:, :-1]
        ended = np.column_stack((time[turns], extremes, np.sqrt(by_load / swing), outlets / count))
        halves = np.concatenate((last_halves, ended))
        last_halves[:] = halves[-len(last_halves) :]
        windows = np.lib.stride_tricks.sliding_window_view(halves[1:].T, _HALF_CYCLES + 1, axis=1)
        usual = self._verdicts(windows, span[turns], clockwork=False)
        # A swing like clockwork is believed half a cycle sooner.
        early = self._verdicts(windows[:, :, 1:], span[turns], clockwork=True)
        verdicts = np.vstack((verdict, np.where(usual[0] > 0, usual, early).T))
        verdict[:] = verdicts[-1]
        return verdicts[np.searchsorted(turns, np.arange(len(time)), side="right")].T

    def _verdicts(self, windows: Array, span: Array, clockwork: bool) -> Array:
        """Judge each window of half cycles. With `clockwork`, only a very even swing counts."""
        times, peaks, by_load, means = windows
        periods, swings = times[:, 2:] - times[:, :-2], np.abs(np.diff(peaks[:, 1:])) / 2
        period, amplitude = periods.mean(axis=1), swings.mean(axis=1)
        unevenness = np.maximum(*(part.max(axis=1) / part.min(axis=1) for part in (periods, swings)))
        regular = periods.max(axis=1) < _IRREGULAR * periods.min(axis=1)
        if not self._has_setpoint:  # then a slow swing may be the outlet following steps that nobody recorded
            dwells = np.abs(np.diff(means[:, 1:])).mean(axis=1) / 2 > _DWELLING * amplitude
            regular &= (unevenness < _EVEN) | (period < _QUICKEST_STEPS_S)
            regular &= ~dwells | (period < _LONGEST_WITHOUT_LOOP_S)
        # Rows miss the peaks of a swing this quick, and the spike filter takes some: it looks uneven.
        flickers = (periods.min(axis=1) < _FEW_ROWS_A_PERIOD * span) & (period < _QUICKEST_STEPS_S)
        flickers &= swings.min(axis=1) > _WIDE * self._least
        flickers &= by_load[:, 1:].mean(axis=1) < _LOAD_EXPLAINS
        lasting = regular & (swings[:, -1] > _DYING * swings[:, 0])
        hunting = (
            (lasting & (unevenness < _CLOCKWORK) if clockwork else lasting | flickers)
            & (period < self._longest)
            & (amplitude > self._least)
            # One load step spoils a half cycle or two; a swinging load shows in all.
            & (np.sort(by_load[:, 1:], axis=1)[:, :3].mean(axis=1) < _LOAD_EXPLAINS)
        )
        until = np.where(hunting, times[:, -1] + np.where(flickers, 2 * period, period), 0)
        return np.array((until, np.where(regular, period, periods.min(axis=1)), amplitude))


def _finding(period: Array, amplitude: Array, span: Array, row: int) -> Finding:
    if period[row] < _PERIOD_IN_MINUTES_FROM_S:
        every = say("period_in_seconds", seconds=period[row])
    else:
        every = say("period_in_minutes", minutes=period[row] / 60)
    message = say("hunting", amplitude=amplitude[row], period=every)
    if period[row] < _FEW_ROWS_A_PERIOD * span[row]:
        message = sentences(message, say("hunting_on_few_rows", seconds=span[row]))
    details = {"period_s": period[row], "amplitude_k": amplitude[row]}
    return Finding("oscillation", "low", message, "hunting", details=details)
