"""A counterflow water-water unit in closed form, under a load that never repeats. It draws no random number.

Stores of the first release were made from these readings, so what exists here must stay as it is.
"""

import numpy as np

from tests.support.live import MONDAY
from twin.arrays import DAY, HOUR
from twin.monitor.records import Block

CLEAN_UA = 4000.0  # W/K, at 2 kg/s on both sides
_CP = 4000.0


def unit_by_hand(days, deposit=lambda day: 0 * day, more_flow=lambda day: 1.0, size=lambda day: 1.0):
    """Readings from MONDAY on, and the true cleanliness. `deposit` is in units of 1 / CLEAN_UA.

    `size` is the number of channels, over the first number. More of them share the same flows.
    """
    day = np.arange(0, days * DAY, HOUR) / DAY

    def wave(*periods):
        return sum(np.sin(2 * np.pi * day / period) for period in periods) / len(periods)

    hot_flow, cold_flow = 2 + 0.4 * wave(1, 3.7), (2.6 + 0.5 * wave(1.3, 5.3)) * more_flow(day)
    hot_in, cold_in = 80 + 3 * wave(2.3, 17), 20 + 2 * wave(1, 29)
    channels = size(day)
    clean = 0.1 + 0.45 * (hot_flow / 2 / channels) ** -0.8 + 0.45 * (cold_flow / 2 / channels) ** -0.8
    ua = CLEAN_UA * channels / (clean + deposit(day))
    least, most = _CP * np.minimum(hot_flow, cold_flow), _CP * np.maximum(hot_flow, cold_flow) + 1e-3
    decay = np.exp(-ua * (1 / least - 1 / most))
    duty = (1 - decay) / (1 - least / most * decay) * least * (hot_in - cold_in)
    true = {
        "hot.t_in": hot_in,
        "hot.t_out": hot_in - duty / (_CP * hot_flow),
        "cold.t_in": cold_in,
        "cold.t_out": cold_in + duty / (_CP * cold_flow),
        "hot.flow": hot_flow,
        "cold.flow": cold_flow,
    }
    values = {}
    for number, (tag, column) in enumerate(true.items()):
        scatter = np.sin((np.arange(len(day)) + 7.0 * number) ** 2 * (1 + number))
        values[tag] = np.round(column + scatter * (0.008 if "flow" in tag else 0.07), 3)
    return Block(MONDAY + np.round(day * DAY), values), clean * ua / CLEAN_UA / channels


def growing(day):
    """From day 10 on. It passes 80 % on about day 28."""
    return 0.0125 * np.maximum(day - 10, 0)


def sudden(day):
    return 0.35 * (day >= 30)
