"""Every case by its name, and the names that each run of the scorecard takes.

| Name | Case |
|---|---|
| `measured/UNIT` | A measured unit of `tests/support/measured.py` |
| `stretch/UNIT` | A part of one that has no deposit (`records.STRETCHES`) |
| `planted/UNIT/DEPOSIT` | That with one of `planting.DEPOSITS`, or with a `sawtooth` from a dirty start |
| `shared/KIND/healthy`, `…/fouling` | A plant of the folder `plants`, beside the measured data |
| `hard/KIND` | A single unit of the folder `hard-plants` |
| `simulated/KIND/SEED/healthy`, `…/fouling` | One of `tests/support/simulated` |
| `LAW/DRAW/NAME` | The case NAME, changed by one of `laws.LAWS`. NAME may itself begin with a law |
"""

import os
from pathlib import Path
from zlib import crc32

import numpy as np

from tests.support.measured import CASES
from tests.support.scorecard import planting, records
from tests.support.scorecard.laws import LAWS
from tests.support.simulated.kinds import KINDS

PARTS = ("measured", "planted", "shared", "hard", "simulated", "laws")
SET_ASIDE_FROM = 1_000_000  # the seeds and draws from here on are for totals only
_STATES = ("healthy", "fouling")
_PLANTED = (
    *(
        f"{unit}/{deposit}"
        for unit in (
            "L17",
            "L22",
            "LP2",
            "air-heater-A",
            "main-condenser-tsat",
            "first-effect",
            "primary-meter",
        )
        for deposit in planting.DEPOSITS
    ),
    # The chiller's record is 14 hours long, in which any loss is too quick for a deposit.
    *("condenser-normal/step", "evaporator-normal/step"),
    *("economiser/slow", "first-effect/sawtooth", "L17/sawtooth"),
)
# Plants on which the monitor once went wrong.
_ONCE_WRONG = (
    *("slow-wheel/2/healthy", "no-flows/4/fouling", "backflushing/11/fouling"),
    *("late-tags/6/healthy", "late-tags/7/healthy"),
)


class UnknownCase(Exception):
    pass


def case(name, folder=None):
    """Return the Case of that name. `folder` holds the measured data; by default, HXTWIN_FIELD_DATA."""
    folder = folder or Path(os.environ.get("HXTWIN_FIELD_DATA", ".")).resolve()
    match name.split("/"):
        case ["measured", unit] if unit in CASES:
            return records.measured(unit, folder)
        case ["stretch", unit] if unit in records.STRETCHES:
            return records.stretch(unit, folder)
        case ["planted", unit, "sawtooth"]:
            return planting.with_sawtooth(case(f"stretch/{unit}", folder), (0.36, 0.6, 0.84), dirt=0.3)
        case ["planted", unit, deposit] if deposit in planting.DEPOSITS:
            return planting.with_deposit(case(f"stretch/{unit}", folder), planting.DEPOSITS[deposit])
        case ["shared", kind, state] if kind in records.SHARED_PLANTS and state in _STATES:
            return records.shared(kind, state == "fouling", folder)
        case ["hard", kind] if kind in records.HARD_PLANTS:
            return records.hard(kind, folder)
        case ["simulated", kind, seed, state] if kind in KINDS and seed.isdigit() and state in _STATES:
            return records.simulated(kind, int(seed), state == "fouling")
        case [law, draw, *record] if law in LAWS and draw.isdigit():
            return LAWS[law].change(case("/".join(record), folder), _random(f"sizes of {law}", int(draw)))
    raise UnknownCase(f"No case is called '{name}'.")


def names(parts=PARTS, seeds=range(1), draws=range(8)):
    """Return the names of those parts' cases, with these seeds for each kind and draws for each law."""
    every = {
        "measured": [f"measured/{unit}" for unit in CASES],
        "planted": [f"planted/{name}" for name in _PLANTED],
        "shared": [f"shared/{kind}/{state}" for kind in records.SHARED_PLANTS for state in _STATES],
        "hard": [f"hard/{kind}" for kind in records.HARD_PLANTS],
        "simulated": [
            *(f"simulated/{kind}/{seed}/{state}" for kind in KINDS for seed in seeds for state in _STATES),
            *(f"simulated/{name}" for name in _ONCE_WRONG if 0 in seeds),
        ],
        "laws": [
            f"{name}/{draw}/{law.draw_record(_random(f'record of {name}', draw), draw)}"
            for name, law in LAWS.items()
            for draw in draws
        ],
    }
    return list(dict.fromkeys(name for part in parts for name in every[part]))


def suite():
    """Return the names that the test suite runs: all that tuning does, but one draw of each law."""
    return names(draws=range(1))


def part_and_kind(name):
    """Return the part that a case belongs to, and its unit, kind of plant or law."""
    first, second = name.split("/")[:2]
    return ("laws", first) if first in LAWS else (first, second)


def needs_measured_data(name):
    return "simulated" not in name.split("/")


def _random(purpose, draw):
    return np.random.default_rng([draw, crc32(purpose.encode())])
