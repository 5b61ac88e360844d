"""Units whose engine state was saved in store format 2, with what that release made of their next days.

`format_2_states.zip` was written by running this file against the last release with that format. Never
change the readings here, or write the archive with a later release: users have such states.
"""

import io
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.monitor.running import (
    CLEAN_HEATER,
    HEATER,
    WATER_WATER,
    constant,
    engine_for,
    with_keys,
    with_tags,
)
from tests.support.by_hand import growing, sudden, unit_by_hand
from tests.support.live import MONDAY
from twin.arrays import DAY, HOUR

ARCHIVE = Path(__file__).with_suffix(".zip")
DAYS_AFTER = 6
COLUMNS = ("ua_clean_w_k", "cleanliness", "cleanliness_trend", "hot_dp_clean_pa")
BY_HAND = with_keys(WATER_WATER, *(f"{side}: {{fluid: {{cp: 4 kJ/(kg K)}}}}" for side in ("hot", "cold")))


def by_hand(days, deposit):
    return unit_by_hand(days, deposit)[0]


def with_drop(days, deposit):
    block = by_hand(days, deposit)
    narrowing = 1 + 3 * deposit((block.time - MONDAY) / DAY)
    block.values["hot.dp"] = np.round(9 * block.values["hot.flow"] ** 1.8 * narrowing, 2)
    return block


def heater(days, deposit):
    block = constant(CLEAN_HEATER, days * 24, HOUR, MONDAY, noise=0.05)
    block.values["cold.t_out"] -= 25 * deposit((block.time - MONDAY) / DAY)
    return block


class Case(NamedTuple):
    plant: str
    readings: Callable  # of the number of days, and the deposit by day
    deposit: Callable
    saved_on: int  # the day
    standing: list[str]


CASES = {
    "fouled": Case(BY_HAND, by_hand, growing, 40, ["fouling"]),
    "falling": Case(BY_HAND, by_hand, lambda day: 0.4 * growing(day), 35, ["efficiency_falling"]),
    "quick_loss": Case(BY_HAND, by_hand, sudden, 33, ["capacity_loss"]),
    "quick_loss_of_hours": Case(BY_HAND, by_hand, lambda day: sudden(day + 0.3), 30, ["capacity_loss"]),
    "clean_period": Case(BY_HAND, by_hand, lambda day: 0 * day, 4, []),
    "dirty_start": Case(BY_HAND, by_hand, lambda day: (0.3 + growing(day)) * (day < 25), 40, []),
    "geometry": Case(HEATER, heater, growing, 45, ["fouling"]),
    "pressure_drop": Case(
        with_tags(BY_HAND, "hot.dp: {column: g, unit: kPa}"), with_drop, growing, 40, ["fouling", "limit"]
    ),
}


def load(name):
    """The saved state, and the release's results for the days after it."""
    with zipfile.ZipFile(ARCHIVE) as archive:
        parts = {
            path.split("/")[1]: archive.read(path)
            for path in archive.namelist()
            if path.startswith(f"{name}/")
        }
    return parts, dict(np.load(io.BytesIO(parts.pop("results.npz"))))


def write_archive():
    with zipfile.ZipFile(ARCHIVE, "w", zipfile.ZIP_LZMA) as archive:
        for name, case in CASES.items():
            block, engine = case.readings(case.saved_on + DAYS_AFTER, case.deposit), engine_for(case.plant)
            engine.process(block[block.time < MONDAY + case.saved_on * DAY])
            assert sorted(event.event for event in engine.standing()) == case.standing, (
                name,
                engine.standing(),
            )
            parts, results = engine.save(), io.BytesIO()
            assert b'"trackers"' in parts["surface.notes"], "This release has another format."
            values = engine.process(block).results.values
            np.savez(
                results, **{column: np.float32(values[column]) for column in COLUMNS if column in values}
            )
            for part, content in {**parts, "results.npz": results.getvalue()}.items():
                archive.writestr(f"{name}/{part}", content)


if __name__ == "__main__":
    write_archive()
