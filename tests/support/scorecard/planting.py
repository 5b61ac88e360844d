"""Deposits, cleanings and upsets planted in any record: its own inlets, flows and noise, with new outlets.

Each row keeps its own measured UA, and gets a resistance in series or loses a share of its surface. The
formulas are the textbook's effectiveness-NTU ones for counterflow.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tests.support.scorecard import answers
from tests.support.scorecard.case import Reading
from tests.support.scorecard.streams import Streams, vapour_pressure
from tests.support.scoring import Right, day
from twin.arrays import DAY

INLETS_FIXED, OUTLET_HELD, DUTY_IMPOSED = "inlets fixed", "outlet held", "duty imposed"
# Clean UA gains this share for each kelvin that one liquid is warmer: water thins by 1.6 % a kelvin, its film
# follows viscosity to the power of about 0.3, and is some 40 % of the resistance.
_GAIN_PER_KELVIN = 0.002
_COLDEST = 278.0  # K; a closed cold loop must not come near freezing
_NO_K_BELOW = 0.1  # of clean; under it the outlets move by little more than their noise


@dataclass(frozen=True)
class Deposit:
    """Grows between two shares of the record's running time, then stays. Equal shares make a step."""

    start: float = 0.4
    end: float = 1.0
    cleanliness: float = 0.65  # at the end, at the unit's usual UA
    time_constants: float = 0.0  # that pass from start to end; none for a ramp

    @property
    def is_step(self):
        return self.start == self.end

    def resistance(self, share):
        """Return it in units of 1 / the usual UA."""
        if self.is_step:
            grown = 1.0 * (share >= self.start)
        else:
            grown = np.clip((share - self.start) / (self.end - self.start), 0, 1)
        if self.time_constants:
            grown = np.expm1(-self.time_constants * grown) / np.expm1(-self.time_constants)
        return (1 / self.cleanliness - 1) * grown


DEPOSITS = {
    "slow": Deposit(),
    "medium": Deposit(end=0.75),
    "fast": Deposit(end=0.55),
    "asymptotic": Deposit(time_constants=3),
    "step": Deposit(0.6, 0.6, 0.7),
}


def with_deposit(case, deposit, plant=INLETS_FIXED):
    """`plant` says how the plant around the unit answers the loss."""
    resistance = deposit.resistance(case.run_time / case.run_time[-1])
    onset = float(case.time[resistance > 0].min(initial=np.inf))
    case, own = _with_resistance(case, resistance, plant)
    if deposit.is_step:
        rights = (Right("the step", answers.STEP, start=onset, required=True, fault="upset"),)
    else:
        rights = answers.deposit(case, own, onset)
    return replace(case, answer=(*case.answer, *rights))


def with_sawtooth(case, cleanings, dirt=0.0, gap=0.0, lowest=0.64):
    """Plant a deposit before each cleaning, and leave the unit clean after the last.

    `cleanings` are shares of the running time. `dirt` is the resistance at the start, in units of 1 / the
    usual UA. Each deposit takes k to `lowest` of what its cycle began with. No rows come for `gap` seconds
    after a cleaning.
    """
    rows = np.searchsorted(case.run_time, np.multiply(cleanings, case.run_time[-1]))
    times = [float(time) for time in case.time[rows]]
    case = case.rows(~np.any([(case.time >= time) & (case.time < time + gap) for time in times], axis=0))
    resistance, onsets = np.zeros(len(case.time)), []
    for start, end in pairwise([-np.inf, *times]):
        cycle, is_first = (case.time >= start) & (case.time < end), not onsets
        run = case.run_time[cycle] - case.run_time[cycle][0]
        grown = Deposit(0.35 if is_first else 0.15, 0.8, lowest).resistance(run / run[-1])
        resistance[cycle] = (1 + dirt * is_first) * (1 + grown) - 1
        onsets.append(float(case.time[cycle][np.argmax(grown > 0)]))
    case, own = _with_resistance(case, resistance, INLETS_FIXED)
    first_cycle = case.time < times[0]
    if dirt:  # until it has been cleaned, the unit can only be held against its start
        own = np.where(first_cycle, own / np.nanmedian(own[case.time < onsets[0]]), own)
        case = replace(case, truth=np.where(first_cycle, np.nan, case.truth))
    rights = list(case.answer)
    for onset, time in zip(onsets, times, strict=True):
        rights += [*answers.deposit(case, own, onset, time), *answers.cleaning(case, time)]
    settled = min(case.after_running_days(times[-1], answers.NOTICE_DAYS), case.running_days[-2] * DAY)
    clean = Reading(f"the clean unit after {day(times[-1])}", settled, np.inf, within=0.07)
    return replace(case, answer=tuple(rights), readings=(*case.readings, clean))


def with_upset(case, start, end, left):
    """Leave only the share `left` of the surface in use between two times."""
    factor = np.where((case.time >= start) & (case.time < end), left, 1.0)
    truth = np.where(factor < _NO_K_BELOW, np.nan, case.truth * factor)
    case = replace(_with_ua_times(case, factor, INLETS_FIXED), truth=truth)
    right = answers.upset(case, start, end, f"the upset to {left:.0%}")
    return replace(case, answer=(*case.answer, right))


def _with_resistance(case, resistance, plant):
    """Return the case with that resistance in series, and the cleanliness that it alone leaves."""
    ua = Streams(case.exchanger, case.block).ua
    relative = np.nan_to_num(ua / np.nanmedian(ua[case.running]), nan=1.0)
    factor = 1 / (1 + resistance * relative)
    case = replace(_with_ua_times(case, factor, plant), truth=case.truth * factor)
    return case, np.where(case.running, factor, np.nan)


def _with_ua_times(case, factor, plant):
    """Return the case with the readings that it would have had with each row's UA times `factor`."""
    streams = Streams(case.exchanger, case.block)
    ua, change = streams.ua, streams.change
    moved = (case.running | np.isfinite(ua)) & (factor != 1)
    ua = np.where(np.isfinite(ua), ua, np.nanmedian(ua[case.running]))  # noise has crossed the ends

    def duty_lost(factor):
        """Return it as a share of the record's duty, with the inlets as they were."""
        with np.errstate(all="ignore"):
            most, least = np.maximum(*change.values()), np.minimum(*change.values())
            ntu, ratio = ua * most / streams.duty, least / most
            fall = _effectiveness(ntu, ratio) - _effectiveness(ntu * factor, ratio)
            return np.where(moved, np.nan_to_num(fall * streams.drive / most), 0.0)

    lost = duty_lost(factor)
    if plant == INLETS_FIXED:
        shifts = {"hot.t_out": lost * change["hot"], "cold.t_out": -lost * change["cold"]}
        return _shifted(case, {**shifts, "duty": -lost * streams.duty})

    def widening(lost):
        """Return how much further apart the inlets must be to pass the record's duty, in K."""
        return np.where(moved, streams.drive * (1 / np.maximum(1 - lost, 0.3) - 1), 0.0)

    # A controller raises the hot supply. An imposed duty does the same to a closed hot loop, and lowers a
    # closed cold one: that is taken where it can be, so that both directions are tried.
    coldest = np.nanmin((streams.inlet["cold"] - widening(lost))[case.running])
    side, sign = ("cold", -1) if plant == DUTY_IMPOSED and coldest > _COLDEST else ("hot", 1)
    if getattr(case.exchanger, side).process in (None, "liquid"):
        for _ in range(3):
            lost = duty_lost(factor * np.exp(sign * _GAIN_PER_KELVIN * widening(lost)))
    kelvin = sign * widening(lost)
    shifts = {f"{side}.{end}": kelvin for end in ("t_in", "t_out", "t_sat")}
    if getattr(case.exchanger, side).process in ("condensing", "boiling"):
        saturation = streams.inlet[side]
        shifts[f"{side}.pressure"] = vapour_pressure(saturation + kelvin) - vapour_pressure(saturation)
    return _shifted(case, shifts)


def _shifted(case, shifts):
    """Add amounts in SI to those of the tags that the case has, and round them as its logger did."""
    values = {}
    for tag in shifts.keys() & case.block.values.keys():
        read, shift = case.block.values[tag], np.nan_to_num(shifts[tag]) / case.exchanger.tags[tag].unit.scale
        values[tag] = np.where(shift == 0, read, np.round(read + shift, _decimals(read)))
    return case.with_values(values)


def _effectiveness(ntu, ratio):
    decay = np.exp(-ntu * (1 - ratio))
    return np.where(np.isclose(ratio, 1), ntu / (1 + ntu), (1 - decay) / (1 - ratio * decay))


def _decimals(values):
    known = values[np.isfinite(values)]
    return next((n for n in range(6) if np.allclose(known, known.round(n), rtol=0, atol=1e-9)), 6)
