"""Changes to a record, each with what must then happen, and the records that each is drawn over.

A law takes a Case and a random generator, and returns the changed Case with its right answer.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tests.support.scorecard import planting, spoiling
from tests.support.scorecard.records import SHARED_PLANTS
from tests.support.simulated.kinds import KINDS
from twin.arrays import DAY


def deposit(case, random, plant=planting.INLETS_FIXED):
    start = random.uniform(0.3, 0.45)
    end, lowest = random.uniform(start + 0.25, 0.9), random.uniform(0.55, 0.68)
    return planting.with_deposit(case, planting.Deposit(start, end, lowest, random.choice([0, 2.0])), plant)


def upsets(case, random):
    """Two, so that the alarm must clear and come again. Only a flow meter tells a total loss from a stop."""
    metered = any(tag.endswith("flow") for tag in case.block.values)
    for start, end in spoiling.spells(case, random, (0.45, 0.72), (0.4, 3.0)):
        is_total = metered and random.random() < 0.3
        case = planting.with_upset(case, start, end, 0.0 if is_total else random.uniform(0.25, 0.65))
    return case


def upsets_on_deposit(case, random):
    return upsets(deposit(case, random), random)


def cleanings(case, random, dirty):
    """One cleaning, or two in a long record. Half the draws have a gap in the rows at each."""
    shares = [0.45, 0.8] if len(case.running_days) > 120 and random.random() < 0.5 else [0.7]
    return planting.with_sawtooth(
        case,
        [share + random.uniform(-0.05, 0.05) for share in shares],
        dirt=random.uniform(0.2, 0.5) * dirty,
        gap=random.uniform(0.5, 3) * DAY * (random.random() < 0.5),
        lowest=random.uniform(0.55, 0.68),
    )


def _ours(kinds, states=("healthy", "fouling")):
    return [f"simulated/{kind}/{{seed}}/{state}" for kind in kinds for state in states]


def _theirs(kinds, states=("healthy", "fouling")):
    return [f"shared/{kind}/{state}" for kind in kinds for state in states]


def _but(kinds, *others):
    return [kind for kind in kinds if kind not in others]


_SEASONS = [f"stretch/L17-{year}" for year in (2021, 2022, 2023, 2024)]
_POWER_PLANT = [f"stretch/{unit}" for unit in ("LP2", "air-heater-A", "main-condenser-tsat")]
_SPARSE = ["stretch/first-effect"]
_DENSE = [*_SEASONS, *_POWER_PLANT, "measured/HP5", "measured/economiser", "measured/cooling-coil"]
_HARD = ["hard/drifting-thermometer", "hard/plates-added", "hard/winter-scale"]
_FOULED = [f"planted/{unit}/medium" for unit in ("L17-2022", "LP2", "air-heater-A")]

# Planting needs four temperatures in step with each other, and no controller whose tags would contradict it.
_PLAIN = [
    *_ours(("odd-liquid", "odd-pressure-drop", "extra-load", "viscous-oil", "closed-loop"), ["healthy"]),
    *_ours(("no-flow-meter", "stepping-feed", "winter-scale"), ["healthy"]),
    *_theirs(("viscous-oil", "no-flow-meter"), ["healthy"]),
]
_PLANTABLE = ([*_SEASONS, *_POWER_PLANT, *_SPARSE], _PLAIN)
_LONG_AND_PLANTABLE = ([*_SEASONS, *_SPARSE], _PLAIN)
_ANY = (
    [*_DENSE, *_FOULED, *_SPARSE, "measured/kettle"],
    [*_ours(KINDS), *_theirs(SHARED_PLANTS), *_HARD],
)
# A plant that runs for one batch a day, or whose rows are means over its stops, has its runs already.
_BATCHES = ("daily-cleaning", "on-off-means")
_CONTINUOUS = (
    [*_DENSE, *_FOULED],
    [*_ours(_but(KINDS, *_BATCHES)), *_theirs(_but(SHARED_PLANTS, *_BATCHES)), *_HARD],
)
_WITHIN_THE_HOUR = (
    [*_SEASONS[2:], *_DENSE[len(_SEASONS) :], *_FOULED[1:]],
    [*_ours(name for name, kind in KINDS.items() if kind.minutes < 60), *_theirs(["late-tags"])],
)
_WITH_SPARE_TAGS = (
    ["stretch/LP2", "stretch/air-heater-A", "planted/LP2/medium", "planted/air-heater-A/medium"],
    [
        *_ours(
            ("odd-pressure-drop", "extra-load", "dirty-start", "late-tags", "on-off-means", "backflushing")
        ),
        *_ours(("stepping-feed", "bypass-control", "hot-bypass", "condensate-control", "nightly-stall")),
        "hard/plates-added",
    ],
)


@dataclass(frozen=True)
class Law:
    change: Callable
    records: tuple[list[str], list[str]]  # the names of measured ones, and of simulated ones

    def draw_record(self, random, seed):
        """Return the name of a measured record on half the draws, since those are few and count for more."""
        return str(random.choice(self.records[random.integers(2)])).format(seed=seed)


LAWS = {
    "stops": Law(spoiling.stops, _ANY),
    "warm-ups": Law(spoiling.warm_ups, _CONTINUOUS),
    "rounded": Law(spoiling.rounded, _ANY),
    "compressed": Law(spoiling.compressed, _ANY),
    "hourly-means": Law(spoiling.hourly_means, _WITHIN_THE_HOUR),
    "tag-taken-away": Law(spoiling.tag_taken_away, _WITH_SPARE_TAGS),
    "deposit-inlets-fixed": Law(deposit, _PLANTABLE),
    "deposit-outlet-held": Law(partial(deposit, plant=planting.OUTLET_HELD), _PLANTABLE),
    "deposit-duty-imposed": Law(partial(deposit, plant=planting.DUTY_IMPOSED), _PLANTABLE),
    "upsets": Law(upsets, _PLANTABLE),
    "upsets-on-deposit": Law(upsets_on_deposit, _PLANTABLE),
    "cleaning-clean-start": Law(partial(cleanings, dirty=False), _LONG_AND_PLANTABLE),
    "cleaning-dirty-start": Law(partial(cleanings, dirty=True), _LONG_AND_PLANTABLE),
    "sensor-fails-twice": Law(spoiling.sensor_fails_twice, ([*_SEASONS, *_POWER_PLANT], _PLAIN)),
}
