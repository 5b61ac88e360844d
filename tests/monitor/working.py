"""A simulated water-water unit with noisy instruments, to which stops, warm-ups and faults can be added."""

import ht
import numpy as np

from tests.monitor.running import START
from tests.monitor.textbook import CP
from twin.arrays import DAY, HOUR
from twin.monitor.records import Block

THERMOMETERS = ("hot.t_in", "hot.t_out", "cold.t_in", "cold.t_out")
METERS = ("hot.flow", "cold.flow")


def times(days, step=300.0):
    return START + np.arange(0, days * DAY, step)


def working(time, seed, surface=1.0):
    """Its outlets come from `ht`. `surface` is the share of the clean UA that is in effect, by rows."""
    random = np.random.default_rng(seed)
    phases = random.uniform(0, 7, 4)[:, None]
    waves = np.sin((time - START) / np.array([[3.1], [4.3], [5.9], [7.7]]) / HOUR + phases)
    hot, cold = 5 * (1 + 0.15 * waves[:2])
    hot_in, cold_in = 90 + 3 * waves[2], 20 + 2 * waves[3]
    ua = surface * 20 / (1e-4 + 3.5e-4 * (hot / 5) ** -0.7 + 3.5e-4 * (cold / 5) ** -0.7)
    least, most = CP * np.minimum(hot, cold), CP * np.maximum(hot, cold)
    shares = [
        ht.effectiveness_from_NTU(n, r, "counterflow") for n, r in zip(ua / least, least / most, strict=True)
    ]
    duty = shares * least * (hot_in - cold_in)
    temperatures = (hot_in, hot_in - duty / (CP * hot), cold_in, cold_in + duty / (CP * cold))
    values = {
        tag: t + random.normal(0, 0.05, len(time)) for tag, t in zip(THERMOMETERS, temperatures, strict=True)
    }
    values |= {
        tag: f * random.normal(1, 0.004, len(time)) for tag, f in zip(METERS, (hot, cold), strict=True)
    }
    return Block(time, values)


def between(time, first_day, last_day):
    return (time >= START + first_day * DAY) & (time < START + last_day * DAY)


def time_since(time, rows):
    """Seconds since the last of these rows; infinite before the first."""
    return time - np.maximum.accumulate(np.where(rows, time, -np.inf))


def stop(block, rows, idle_share, cools):
    """In these rows the meters hold a small value, and the thermometers hold or cool to the room."""
    last_run = np.maximum.accumulate(np.where(rows, 0, np.arange(len(rows))))
    left = np.exp(-(block.time - block.time[last_run]) / (2 * HOUR)) if cools else 1.0
    for tag in THERMOMETERS:
        block.values[tag][rows] = (18 + (block.values[tag][last_run] - 18) * left).round(2)[rows]
    for tag in METERS:
        block.values[tag][rows] = 5 * idle_share
    return block
