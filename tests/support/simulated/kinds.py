"""Every kind of ordinary plant, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from zlib import crc32

import numpy as np

from tests.support.simulated import air, cycles, hard, liquids, steam
from tests.support.simulated.draws import Draws
from tests.support.simulated.record import Record


@dataclass(frozen=True)
class Kind:
    make: Callable[[Draws], Record]
    days: tuple[int, int] = (100, 220)  # a deposit takes the whole record, so this also draws its rate
    minutes: float = 20  # between rows


KINDS = {
    "odd-liquid": Kind(liquids.odd_liquid),
    "odd-steam": Kind(steam.odd_steam),
    "odd-pressure-drop": Kind(liquids.odd_pressure_drop),
    "extra-load": Kind(liquids.extra_load),
    "viscous-oil": Kind(liquids.viscous_oil, (300, 400), 60),
    "dirty-start": Kind(liquids.dirty_start, (150, 240)),
    "new-thermometer": Kind(liquids.new_thermometer),
    "late-tags": Kind(liquids.late_tags, (50, 70), 2),
    "on-off-means": Kind(liquids.on_off_means, minutes=60),
    "no-flow-meter": Kind(steam.no_flow_meter),
    "no-flows": Kind(liquids.no_flows),
    "bypass-control": Kind(partial(liquids.bypass, side="cold")),
    "hot-bypass": Kind(partial(liquids.bypass, side="hot")),
    "undeclared-bypass": Kind(partial(liquids.bypass, side="cold", declared=False)),
    "condensate-control": Kind(steam.condensate_control),
    "nightly-stall": Kind(steam.nightly_stall),
    "tower-fan": Kind(air.tower_fan, (300, 400), 60),
    "slow-wheel": Kind(air.slow_wheel, (200, 300), 30),
    "daily-cleaning": Kind(cycles.daily_cleaning, (25, 40), 3),
    "backflushing": Kind(cycles.backflushing, minutes=15),
    "soot-blowing": Kind(cycles.soot_blowing, minutes=15),
    "closed-loop": Kind(hard.closed_loop, minutes=30),
    "closed-loop-loss": Kind(partial(hard.closed_loop, quick_loss=True), (70, 100)),
    "drifting-thermometer": Kind(hard.drifting_thermometer, (350, 500), 60),
    "stepping-feed": Kind(hard.stepping_feed, (150, 250), 60),
    "passing-upsets": Kind(hard.passing_upsets, minutes=30),
    "winter-scale": Kind(hard.winter_scale, (370, 450), 60),
}


def simulate(kind: str, seed: int, fouling: bool = False) -> Record:
    """One plant of that kind. With and without `fouling`, a seed gives the same plant under the same load."""
    if kind not in KINDS:
        raise ValueError(f"'{kind}' is not a kind of plant. Choose from {', '.join(KINDS)}")
    chosen, random = KINDS[kind], np.random.default_rng([seed, crc32(kind.encode())])
    return chosen.make(Draws.over(random, fouling, chosen.days, 60.0 * chosen.minutes))
