"""Why a unit lost capacity, by whichever witnesses it has. Where they cannot decide, all causes are named."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array, Mask
from twin.equipment.unit import Unit
from twin.messages import say, sentences
from twin.messages.english import WORDINGS
from twin.monitor.alarms.witnesses import Witnessed
from twin.monitor.measure.flooding import flooded_above


class Cause(NamedTuple):
    """A cause in words, and what to check for it. Both are in `twin/messages/english/surface.py`."""

    name: str
    check: str


# How far a witness must be from its usual value to speak. Each lies well outside an ordinary instrument's
# error and what a change of load does, since a witness that speaks holds the fouling alarm back.
_FLOODED_SUBCOOLING_K = 8.0  # over the usual
_FLOODED_OUTRIGHT_K = 20.0  # a drained bundle subcools by a few kelvin
_SLIGHT_SUBCOOLING_K = 1.5  # near a thermometer's error, so it hints at air and proves nothing
_LEVEL_RISE = 0.15  # of the gauge's range, up or down
_VENT_FALL_K = 10.0
_GAS_RISE_K = 1.0  # twice this where no usual value is known yet
_SUPERHEAT_RISE_K = 3.0
_DP_FALL, _DP_RISE = 0.85, 1.25  # of the usual pressure drop at that flow
_MOST_CAUSES_NAMED = 3  # a longer list is no advice


@dataclass
class Sign:
    """One witness speaking for one cause."""

    cause: str
    shows: Mask  # the rows on which it does
    reading: Array  # in SI, with temperatures in °C
    kind: str  # of the message that gives the reading
    proves: bool = True  # it is enough to call a slow loss no deposit
    clears: bool = True  # its silence rules the cause out


def signs(unit: Unit, witnesses: Witnessed, flooded: Mask, drop_bands: Mapping[str, Array]) -> list[Sign]:
    """Return a sign for each witness that the unit has, whether or not it shows, the most telling first.

    `drop_bands` has, by side, the 95 % band of the pressure drop's ratio to its clean value.
    """
    now, usual, rise = witnesses.now, witnesses.usual, witnesses.rise
    found = []
    if (level := rise("hot.level")) is not None:
        found.append(Sign("flooding", level > _LEVEL_RISE, now["hot.level"], "sign.level_up"))
    if (gas := rise("gas_indicator_k")) is not None:
        shows = np.where(np.isnan(gas), now["gas_indicator_k"] > 2 * _GAS_RISE_K, gas > _GAS_RISE_K)
        reading, can_clear = now["gas_indicator_k"], unit.gas_indicator_can_clear
        found.append(Sign("air", shows, reading, "sign.cool_vapour", clears=can_clear))
    if (vent := rise("vent_temperature")) is not None:
        # A vent follows the shell's pressure down, but not up.
        shell = rise("hot_t_sat_c")
        fall = -vent + (0.0 if shell is None else np.minimum(shell, 0.0))
        reading = now["vent_temperature"] - ZERO_CELSIUS
        found.append(Sign("air", fall > _VENT_FALL_K, reading, "sign.cool_vent"))
    if (subcooling := rise("subcooling_k")) is not None and "flooding" in unit.loss_causes:
        outright = (now["subcooling_k"] > _FLOODED_OUTRIGHT_K) & ~(
            usual["subcooling_k"] > _FLOODED_OUTRIGHT_K
        )
        # A drain cooler's subcooling grows with the load, and with the driving difference.
        shows = (subcooling > _FLOODED_SUBCOOLING_K) & (
            now["subcooling"] > flooded_above(usual["subcooling"])
        )
        shows |= outright | flooded
        found.append(Sign("flooding", shows, now["subcooling_k"], "sign.cool_condensate"))
        # Gas lowers the vapour's own pressure, and the condensate's temperature with it.
        slightly = (subcooling > _SLIGHT_SUBCOOLING_K) & ~shows
        found.append(Sign("air", slightly, subcooling, "sign.more_subcooling", proves=False, clears=False))
    if (superheat := rise("superheat_k")) is not None:
        found.append(Sign("starved", superheat > _SUPERHEAT_RISE_K, now["superheat_k"], "sign.superheat"))
    if (level := rise("cold.level")) is not None:
        found.append(Sign("starved", level < -_LEVEL_RISE, now["cold.level"], "sign.level_down"))
    found = [sign for sign in found if sign.cause in unit.loss_causes]
    for side in ("cold", "hot"):  # any kind of unit can be bypassed or blocked
        if (name := f"{side}_dp_ratio") in now:
            ratio, kind = now[name] / usual[name], f"sign.{side}_drop"
            beyond_error = np.abs(np.log(ratio)) > 2 * drop_bands.get(side, 0.0)
            found.append(Sign("bypass", beyond_error & (ratio < _DP_FALL), ratio, kind))
            # A deposit raises the pressure drop too, so a rise proves nothing.
            blocked = beyond_error & (ratio > _DP_RISE)
            found.append(Sign("blockage", blocked, ratio, kind, proves=False, clears=False))
    return found


def explain(unit: Unit, found: list[Sign], row: int, sensors_agree: bool) -> tuple[str, str]:
    """Return the likeliest cause of a loss at this row, and a message with the evidence and what to check.

    `sensors_agree` says that a heat balance vouches for the instruments.
    """
    showing = [sign for sign in found if sign.shows[row]]
    if not showing:
        silent = {sign.cause for sign in found if sign.clears and np.isfinite(sign.reading[row])}
        return unproven(unit, silent, sensors_agree)
    cause = showing[0].cause
    readings = [say(sign.kind, reading=sign.reading[row]) for sign in showing if sign.cause == cause]
    return cause, sentences(
        say("cause.witnessed", cause=describe(cause).name, evidence=_listed("sign.both", readings)),
        say("cause.advice", check=describe(cause).check),
        say("cause.or_a_leak") if cause == "flooding" else "",
    )


def unproven(unit: Unit, ruled_out: set[str], sensors_agree: bool) -> tuple[str, str]:
    """Return the same as `explain`, for a loss that no witness explains. Frost has its own alarm."""
    causes = [cause for cause in unit.loss_causes if cause not in {*ruled_out, "frost"}]
    if not causes:
        return "unknown", say("cause.none_left")
    likeliest = describe(causes[0])
    others = [describe(cause).name for cause in causes[1:_MOST_CAUSES_NAMED]]
    if not sensors_agree:
        others.append(say("cause.shifted_sensor"))
    return causes[0], sentences(
        say("cause.likeliest", cause=likeliest.name),
        say("cause.look_alikes", others=_listed("cause.or_from", others)) if others else "",
        say("cause.advice", check=likeliest.check),
    )


def describe(cause: str) -> Cause:
    """Return the words for a cause. One that has none, such as a plug-in's own, goes by its key."""
    if f"cause_name.{cause}" in WORDINGS:
        return Cause(say(f"cause_name.{cause}"), say(f"cause_check.{cause}"))
    return Cause(cause.replace("_", " "), say("cause.check_that"))


def _listed(kind: str, items: Sequence[str]) -> str:
    """Join the items with a kind of message that joins `one` and `other`."""
    return reduce(lambda one, other: say(kind, one=one, other=other), items)
