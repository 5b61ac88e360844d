"""What the twin has learned of one unit: the mix of first-order lags by which each outlet follows.

The mix starts from hold-up, wall mass and a usual sensor lag, and is refitted by least squares to the
transients seen.
"""

import numpy as np

from twin.arrays import Array, Mask
from twin.equipment.unit import Unit
from twin.monitor.memory import Memory

LAGS = np.array([3.0, 8.0, 20.0, 55.0, 150.0, 400.0])  # time constants, in s
_TERMS = 3 * len(LAGS)  # an outlet follows its own inlet, the other inlet, and the flows
_SENSOR_LAG_S = 8.0  # of a thermometer in a well
_USUAL_TRANSIT_S = 8.0  # through a side whose volume is not known
_PRIOR_WEIGHT = np.tile([2.0, 2.0, 2.0, 5.0, 30.0, 200.0], 3)  # K2; a slow lag could mimic a load effect
_OUTLIER_K = 3.0  # a miss of this size halves a row's weight
_RESPONSE_RANGE_S = (20.0, 900.0)
_TRIED_S = np.geomspace(5.0, _RESPONSE_RANGE_S[1], 60).round()
REFIT_ROWS = 16384  # and so the most that the engine rates at a time
SIDES = ("hot", "cold")


def usual_state(quick: Memory) -> Array:
    """Return the saved array of the usual hot flow, cold flow (kg/s) and UA (W/K), as of the last row."""
    return quick.array("twin.latest_usual", 3, np.nan)


class Lags:
    def __init__(self, unit: Unit, tags: set[str], quick: Memory, slow: Memory) -> None:
        self._unit, self._slow = unit, slow
        self._traits = (unit.hot_traits, unit.cold_traits)
        flowing = [(index, side) for index, side in enumerate(SIDES) if not self._traits[index].isothermal]
        # A flow inferred from the outlets would make the twin follow them.
        driven = unit.has_surface and all(f"{side}.flow" in tags for _, side in flowing)
        self.sides = [index for index, _ in flowing if driven]
        count = len(self.sides)
        self._latest_usual = usual_state(quick)
        self._products = slow.array("products", (count, _TERMS + 1, _TERMS + 1))
        self.mix = slow.array("mix", (count, _TERMS), np.nan)
        self._response = slow.array("response", 1, _RESPONSE_RANGE_S[0])
        if np.isnan(self.mix).any():
            self.refit()

    @property
    def response_time(self) -> float:
        return float(self._response[0])

    @staticmethod
    def next_refit(rows: int) -> int:
        """Return the count of rows at which the mix is fitted next: often at first, then evenly.

        Counting rows, and not calls, makes it the same however blocks are cut.
        """
        if rows >= REFIT_ROWS:
            return (rows // REFIT_ROWS + 1) * REFIT_ROWS
        return 16 if rows < 16 else max(128, 1 << rows.bit_length())

    def learn(self, row: int, terms: Array, lagging: Array, miss: Array, moving: Mask) -> None:
        """Add transient rows to the sums of a least-squares fit for one outlet.

        `terms` says how far each lag trails, `lagging` how far the outlet does, and `miss` how wrong the twin
        was, all in K. Rows that it missed by far count less.
        """
        if np.count_nonzero(moving):
            table = np.vstack((terms[:, moving], lagging[moving]))
            self._products[row] += (table / (1 + (miss[moving] / _OUTLIER_K) ** 2)) @ table.T
            self._slow.touch()

    def refit(self) -> None:
        """Solve for each outlet's mix of lags, and let the older transients fade."""
        responses = [_RESPONSE_RANGE_S[0]]
        for row, side in enumerate(self.sides):
            products, prior = self._products[row], self._prior_mix(side)
            normal = products[:-1, :-1] + np.diag(_PRIOR_WEIGHT)
            # Rounded, so that the order in which rows were summed leaves no trace.
            self.mix[row] = np.linalg.solve(normal, products[:-1, -1] + _PRIOR_WEIGHT * prior).round(5)
            responses.append(_time_to_two_thirds(self.mix[row].reshape(3, -1)[1:].mean(axis=0)))
            products *= 0.8
        self._response[0] = min(max(responses), _RESPONSE_RANGE_S[1])
        self._slow.touch()

    def _prior_mix(self, side: int) -> Array:
        """Return the mix that the hold-up, the wall's mass and a usual thermometer would give."""
        holdup, flow, ua = self._traits[side].holdup, self._latest_usual[side], self._latest_usual[2]
        transit = holdup / flow if holdup and flow > 0 else _USUAL_TRANSIT_S
        # The wall lies between two films, so it is held about four times as firmly as UA.
        wall = self._unit.wall_capacity / (4 * ua) if self._unit.wall_capacity and ua > 0 else 1.0
        # The inlet's thermometer lags as the outlet's does, so along that path the two cancel.
        lags = (transit + wall, *[transit / 2 + wall + _SENSOR_LAG_S] * 2)
        places = np.arange(len(LAGS))
        return np.maximum(1 - abs(np.interp(lags, LAGS, places)[:, None] - places), 0.0).ravel()


def _time_to_two_thirds(mix: Array) -> float:
    """Return the time, in s, in which this mix of lags makes two thirds of a step."""
    still_to_come = mix @ np.exp(-_TRIED_S / LAGS[:, None])
    return float(_TRIED_S[np.argmax(np.append(still_to_come[:-1] < 1 / 3, True))])
