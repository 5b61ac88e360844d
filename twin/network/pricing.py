"""What fouling and cleaning are worth at the product's outlet, by solving the network again for each."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, Array
from twin.monitor.records import Hours
from twin.network.condition import Condition, deposit_history
from twin.network.steady import Model


@dataclass(frozen=True)
class Worth:
    """What cleaning some members is worth to the product. Heat is in W, and temperatures in K."""

    saving: float  # gained once they are clean
    own: float  # the duty that those members regain, part of which later units then lose
    bypassed: float  # lost while they are out
    outlet: float  # once they are clean
    outlet_bypassed: float
    rise: float  # of the outlet
    outlet_now: float


def worth_of(model: Model, condition: Condition, choices: list[Collection[int]]) -> list[Worth]:
    """Return the worth of each choice, which holds the places of the members that are cleaned together."""
    chosen = np.array([np.isin(np.arange(len(model.members)), list(choice)) for choice in choices])
    now = condition.ua
    # A unit that is better than its reference would not be made worse by a cleaning.
    cleaned = np.where(chosen, np.maximum(condition.clean_ua, now), now)
    steady = model.solve(condition.point, np.vstack((now, cleaned, np.where(chosen, 0.0, now))))
    gain, outlet, count = steady.product_heat - steady.product_heat[0], steady.outlet, len(choices)
    rise = outlet - outlet[0]
    outlet = outlet if condition.known[model.layout.product.t_out] else outlet * np.nan
    regained = ((steady.duties[1 : 1 + count] - steady.duties[0]) * chosen).sum(axis=1)
    figures = (
        gain[1 : 1 + count],
        regained,
        -gain[1 + count :],
        outlet[1 : 1 + count],
        outlet[1 + count :],
        rise[1 : 1 + count],
    )
    return [Worth(*row, float(outlet[0])) for row in np.transpose(figures).tolist()]  # type: ignore[call-arg]


def saving_bands(model: Model, condition: Condition, fouling_bands: Array) -> Array:
    """Return how far each member's saving would move, in W, were its fouling off by its band in K/W."""
    bands = np.nan_to_num(fouling_bands)
    fouling = np.nan_to_num(condition.fouling) + np.vstack((np.zeros_like(bands), np.diag(bands)))
    heat = model.solve(condition.point, condition.ua_with(fouling)).product_heat
    return np.where(np.isnan(fouling_bands), np.nan, np.abs(heat[1:] - heat[0]))


def normalised_outlet(
    model: Model, reference: Condition, own_hours: Mapping[str, Hours]
) -> tuple[Array, Array, float]:
    """Return the days, the product's outlet in K with each day's fouling, and its outlet when clean.

    All are at the load of `reference`, so that only fouling moves the outlet.
    """
    histories = {
        place: deposit_history(own_hours[member.name])[:2]
        for place, member in enumerate(model.members)
        if own_hours.get(member.name)
    }
    days = np.unique(np.concatenate([np.empty(0), *(time // DAY for time, _ in histories.values())]))
    fouling = np.zeros((1 + len(days), len(model.members)))
    for place, (time, hourly) in histories.items():
        seen, which = np.unique(time // DAY, return_inverse=True)
        daily = np.append(0.0, np.bincount(which, hourly) / np.bincount(which))
        fouling[1:, place] = daily[np.searchsorted(seen, days, "right")]  # held through a stop
    outlet = model.solve(reference.point, reference.ua_with(fouling)).outlet
    return days * DAY, outlet[1:], float(outlet[0])
