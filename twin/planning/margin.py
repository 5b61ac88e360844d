"""What fouling does to a unit that holds its outlet: the steam that it now needs, and the margin left."""

from typing import Any

import numpy as np

from twin.config.plant import Exchanger
from twin.equipment.unit import Unit
from twin.messages import Message, say, sentences
from twin.planning.capacity import capacity_of, condensing_pressure
from twin.planning.held import Held
from twin.planning.history import History
from twin.planning.loads import recent_rows, usual_loads

_HELD = {"cold.t_out": "its cold outlet temperature", "hot.t_out": "its hot outlet temperature"}


def describe_held(
    held: Held, exchanger: Exchanger, unit: Unit, history: History, deposit: float
) -> dict[str, Any]:
    """Return a plan's `held`, for a deposit of this many K/W. A figure that cannot be told is None."""
    rows = recent_rows(history.hours, history.trusted)
    loads, capacity = (
        usual_loads(unit, history.hours, rows),
        capacity_of(exchanger, unit, history.hours, rows),
    )
    # Clean and now at the same loads, so that a season between the two cannot pass for fouling.
    needed = loads.duty / loads.conductance(np.array([0.0, deposit]))
    clean, now = (float(each) for each in np.median(needed, axis=1))
    steam = np.median(loads.cold_drive + needed, axis=1)

    def pressure(celsius: float | None) -> float | None:
        if celsius is None or not unit.hot_traits.isothermal or history.is_controlled:
            return None  # there is no steam, or its pressure stays while a bypass or a level moves
        return condensing_pressure(exchanger, celsius)

    return {
        "what": held.what,
        "still": not held.shortfall,
        "shortfall_w": held.shortfall * float(np.median(loads.duty)) or None,
        "difference_clean_k": None if history.is_controlled else clean,
        "difference_now_k": None if history.is_controlled else now,
        "steam_clean_pa": pressure(steam[0]),
        "steam_now_pa": pressure(steam[1]),
        "steam_at_peak_pa": pressure(capacity.steam_needed_c(deposit) if capacity else None),
        "steam_available_pa": pressure(capacity.steam_c if capacity else None),
        "peak_load_w": capacity and capacity.peak_load,
        "margin": capacity and capacity.margin(deposit),
    }


def held_in_words(held: Held, figures: dict[str, Any]) -> Message:
    """Say what is held, what that takes now against when clean, and how much is in reserve."""
    what = _HELD.get(held.what, "its duty")
    if not held.shortfall:
        parts = [say("planning.held", what=what)]
    else:
        kind = "planning.no_longer_held" if held.has_set_point else "planning.perhaps_no_longer_held"
        parts = [say(kind, what=what, short=figures["shortfall_w"])]
    if figures["steam_now_pa"]:
        parts += [say("planning.steam_needed", now=figures["steam_now_pa"], clean=figures["steam_clean_pa"])]
    elif figures["difference_now_k"]:
        now, clean = figures["difference_now_k"], figures["difference_clean_k"]
        parts += [say("planning.difference_needed", now=now, clean=clean)]
    if (margin := figures["margin"]) is not None:
        kind = "planning.margin" if margin >= 0 else "planning.no_margin"
        parts += [say(kind, load=figures["peak_load_w"], margin=abs(margin))]
    if (needed := figures["steam_at_peak_pa"]) and (available := figures["steam_available_pa"]):
        parts += [say("planning.steam_at_peak", needed=needed, available=available)]
    return sentences(*parts)
