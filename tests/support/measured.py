"""Every measured unit: its plant file, its files and its right answer. Any event not listed is false.

Only the chiller has its experimenters' labels. The other answers are model-labelled.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import indent

import numpy as np
import pandas as pd

from connectors.files.aligning import Aligner
from connectors.files.loading import load
from tests.support import field
from tests.support.plants import plant_from
from tests.support.row_cache import cached_rows
from tests.support.scoring import THERMOMETER, Right, seconds
from twin.arrays import DAY
from twin.history.matching import columns_of, options_of
from twin.intake.derivation import Derivation
from twin.monitor.records import Block, Quality

QUICK = "capacity_loss|transient_deviation"
ALWAYS = (("1970-01-01", "2100-01-01"),)


@dataclass(frozen=True)
class Export:
    """One exchanger's history in somebody else's files."""

    files: str  # a pattern under the folder of measured data
    answer: tuple[Right, ...] = ()
    keys: str = ""  # of one exchanger; without them, the plant.yaml beside the files counts
    unit: str = "X"
    site: str = "{}"
    sound: tuple[tuple[str, str], ...] = ()  # the first and last day of each stretch in which it is clean

    def text(self, folder):
        if not self.keys:
            return (folder / self.files).with_name("plant.yaml").read_text(encoding="utf-8")
        return f"version: 1\nsite: {self.site}\nexchangers:\n  X:{indent(self.keys, '    ')}"

    def plant(self, folder):
        """With this unit alone."""
        plant = plant_from(self.text(folder))
        return plant.model_copy(update={"exchangers": {self.unit: plant.exchangers[self.unit]}})

    def paths(self, folder, scratch):
        return [_with_power(path, scratch) for path in sorted(folder.glob(self.files))]

    def samples(self, folder):
        """Return (Exchanger, Site, Block), with the rows as a replay would hand them to the engine."""
        plant = self.plant(folder)
        sources = sorted(folder.glob(self.files))
        block = cached_rows(self.text(folder) + self.unit, sources, lambda: self._read(plant, folder))
        return plant.exchangers[self.unit], plant.site, block

    def _read(self, plant, folder):
        exchanger = plant.exchangers[self.unit]
        columns = columns_of(exchanger)
        options = options_of(plant.history, plant.site.timezone, [exchanger])
        with TemporaryDirectory() as scratch:
            paths = self.paths(folder, Path(scratch))
            spool, _ = load(paths, dict.fromkeys(columns.values()), options, Path(scratch))
            parts = list(Aligner(spool, list(columns.values())).rows())
        values, quality = {}, {}
        for tag, column in columns.items():
            values[tag] = np.concatenate([part.values[column] for part in parts])
            bad = np.concatenate([part.bad.get(column, np.zeros(len(part.time), bool)) for part in parts])
            if bad.any():
                quality[tag] = bad * np.int8(Quality.BAD)
        readings = Block(np.concatenate([part.time for part in parts]), values, quality)
        return Derivation(exchanger.tags).apply(readings)


@cache
def samples(name, folder):
    """Return a measured unit's (Exchanger, Site, Block). They are shared, so do not change them."""
    return CASES[name].samples(folder)


def _with_power(path, scratch):
    """L17's last season gives kWh per 15 minutes, where its others give kW."""
    if "2024-25" not in path.name:
        return path
    rows = pd.read_csv(path, usecols=range(8))
    rows.assign(pe=4 * rows["qizm"]).to_csv(scratch / path.name, index=False)
    return scratch / path.name


def _dead(*stretches):
    """Stretches of half a day or more in which tags read zero, a failure code or one same value."""
    return tuple(
        Right("dead tags", "sensor_fault", "sentinel|range|frozen|missing", "", *days.split(), most=5)
        for days in stretches
    )


# The three substations share one logger, and the first two had no heat meter at first.
_LOGGER = _dead("2021-09-25 2021-10-08")
_FIRST_YEARS = (
    *_dead("2021-02-17 2021-02-18", "2021-05-05 2021-05-28", "2022-05-13 2022-05-17"),
    Right("no heat meter yet", "sensor_fault", "missing|bad|no_flow", "duty", end="2020-11-30"),
)
_L17 = (*_LOGGER, *_FIRST_YEARS, *_dead("2019-08-05 2019-10-12", "2021-11-22 2021-11-27"))
_L4 = (
    Right("the returns cross", "sensor_fault", "impossible", required=True),
    *_LOGGER,
    *_FIRST_YEARS,
    *_dead("2019-08-05 2019-12-30", "2021-01-31 2021-04-30", "2023-11-30 2023-12-01"),
)
_STEP = "capacity_loss|sensor_fault"
_L22 = (
    Right("a step, perhaps a thermometer", _STEP, "", "", "2021-12-06", "2021-12-09", THERMOMETER, True),
    Right("the step goes back", "cleaning|sensor_fault", start="2022-02-21", end="2022-02-28"),
    *(
        Right("the cold-end approach jumps", _STEP, start=first, end=last, says=THERMOMETER)
        for first, last in (("2022-11-15", "2022-11-22"), ("2023-10-14", "2023-11-15"))
    ),
    *(
        Right("the returns cross", "sensor_fault", "impossible", start=first, end=last)
        for first, last in (
            ("2021-10-08", "2021-10-20"),
            ("2022-02-22", "2022-11-15"),
            ("2022-12-28", "2023-04-30"),
            ("2024-01-01", "2024-01-03"),
            ("2024-01-30", "2024-04-04"),
        )
    ),
    *_LOGGER,
    *_dead("2021-05-25 2021-05-26", "2022-11-13 2022-11-15", "2023-04-15 2023-06-15"),
    *_dead("2023-11-30 2023-12-01", "2024-01-03 2024-01-05"),
)
_FIRST_RUN, _SECOND_RUN = (
    {"start": "2021-09-09", "end": "2021-09-28"},
    {"start": "2021-12-16", "end": "2022-01-11"},
)
_KETTLE = (
    Right("very fast fouling", "fouling", **_FIRST_RUN, required=True, fault="deposit"),
    Right(
        "the cleaning in the stop",
        "cleaning",
        start="2021-09-29",
        end="2021-10-24",
        required=True,
        fault="cleaning",
    ),
    Right("a quickening loss", "fouling", **_SECOND_RUN, required=True, fault="deposit"),
    *(
        Right("it is fouling", event, **run)
        for event in ("efficiency_falling", "cleaning_due")
        for run in (_FIRST_RUN, _SECOND_RUN)
    ),
    Right("the water meter reads low", "heat_balance", "", "cold.flow", "2021-12-04", "2021-12-15"),
    Right("the duties always differ", "heat_balance", "standing"),
)
_STEAM_RIG = (
    Right("the pressure drop is dead", "sensor_fault", tag="cold.dp", required=True),
    # Times count from 1970. The first five trials end 25 hours in.
    Right("the first trials are low, probably by air", QUICK, end=25 * 3600.0),
)
_FLOW_RIG = (
    Right("the cold duty is 7 % short", "heat_balance"),
    Right("the cold meter is below its range", "sensor_fault|heat_balance", "", "cold.flow|", "2020-06-30"),
)
_GAS = (
    Right("gas in the condenser", "capacity_loss", "air", start="2000-01-02", required=True, fault="upset"),
)
_CONFLICT = Right(
    "saturation conflicts with the outlet", "sensor_fault", "impossible", says="pressure", required=True
)
_FROZEN_FLOW = Right("the flow is frozen", "sensor_fault", "frozen", "hot.flow", "2023-05-11", "2023-05-11")
_BAD_METER = Right("the secondary meter is bad", "heat_balance", required=True)
_GAS_OR_OPERATION = tuple(
    Right("a quick loss that is gone at the next test", QUICK, start=first, end=last)
    for first, last in (
        ("2023-08-01", "2023-08-02"),
        ("2023-12-04", "2023-12-04"),
        ("2024-02-15", "2024-02-15"),
    )
)


def _bypassed(first, last, clears=True):
    """The economiser comes back for some hours within such a stretch, so it may be raised once a day."""
    end = seconds(last) + DAY
    return Right(
        f"the bypass from {first}",
        "capacity_loss",
        start=seconds(first) - DAY / 3,  # it may begin on the evening before
        end=end,
        required=True,
        most=round((end - seconds(first)) / DAY),
        fault="upset",
        cleared_by=end + 1.5 * DAY if clears else None,
    )


_ECONOMISER = (
    _bypassed("2021-09-13", "2021-10-19"),
    _bypassed("2021-10-22", "2021-10-23"),
    _bypassed("2021-11-05", "2021-11-06"),
    _bypassed("2021-11-10", "2021-11-17"),
    _bypassed("2021-12-05", "2021-12-05"),
    _bypassed("2021-12-30", "2021-12-31", clears=False),
    # On these other days the water leaves all but unheated for three hours or more, while the boiler fires.
    _bypassed("2021-06-20", "2021-06-21"),
    _bypassed("2021-12-08", "2021-12-08"),
    *(
        Right("a short total loss", "capacity_loss", start=day, end=day)
        for day in ("2021-07-16", "2021-09-11")
    ),
)
_ECONOMISER_SOUND = (("2021-06-22", "2021-06-25"), ("2021-11-19", "2021-12-03"), ("2021-12-10", "2021-12-28"))
_STANDING_IMBALANCE = Right("the duties always differ", "heat_balance", "standing")


def _first_hours_clean(keys):
    """So that the normal run's later load steps are judged, and not only learned from."""
    return keys.replace("end: 2000-01-02", "end: 2000-01-01T05:00:00")


CASES = {
    "steam-rig": Export(
        "steam-rig/*.csv",
        _STEAM_RIG,
        field.STEAM_RIG + "  cold.dp: {column: Tube-Side Pressure Drop (psig), unit: psi}\n",
        site="{ambient_pressure: 86 kPa}",
    ),
    "kettle": Export("kettle/*.xlsx", _KETTLE, field.KETTLE),
    "L17": Export("substations/*L17.csv", _L17, field.SUBSTATION, sound=(("2020-12-01", "2100-01-01"),)),
    "L4": Export("substations/*L4.csv", _L4, field.SUBSTATION),
    "L22": Export("substations/*L22.csv", _L22, field.SUBSTATION, sound=(("2021-10-21", "2021-12-05"),)),
    "condenser-normal": Export("chiller/normal.csv", (), _first_hours_clean(field.CONDENSER), sound=ALWAYS),
    "evaporator-normal": Export("chiller/normal.csv", (), _first_hours_clean(field.EVAPORATOR), sound=ALWAYS),
    "condenser-gas": Export("chiller/*.csv", _GAS, field.CONDENSER),
    "evaporator-gas": Export("chiller/*.csv", (), field.EVAPORATOR, sound=ALWAYS),
    "flow-rig": Export("flow-rig/*.txt", _FLOW_RIG, field.FLOW_RIG),
    "main-condenser": Export("power-plant/data.csv", (_CONFLICT,), unit="main-condenser"),
    **{
        unit: Export("power-plant/data.csv", unit=unit, sound=ALWAYS)
        for unit in ("main-condenser-tsat", "LP2", "HP5", "air-heater-A")
    },
    "primary-meter": Export("solar-plate/data.csv", (_FROZEN_FLOW,), unit="primary-meter", sound=ALWAYS),
    "both-meters": Export("solar-plate/data.csv", (_BAD_METER, _FROZEN_FLOW), unit="both-meters"),
    "first-effect": Export("distiller/data.csv", unit="first-effect", sound=ALWAYS),
    "end-condenser": Export("distiller/data.csv", _GAS_OR_OPERATION, unit="end-condenser"),
    "economiser": Export("economiser/history.csv", _ECONOMISER, unit="ECO", sound=_ECONOMISER_SOUND),
    "geo-plate": Export("geo-plate/history.csv", (_STANDING_IMBALANCE,), unit="HX", sound=ALWAYS),
    "cooling-coil": Export("cooling-coil/history.csv", (_STANDING_IMBALANCE,), unit="ahu1", sound=ALWAYS),
}
