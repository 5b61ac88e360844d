"""What the clean unit's k may depend on, row by row. Conditions are causes: inlets, flows and controls."""

import numpy as np

from twin.arrays import Array
from twin.config.plant import Exchanger
from twin.equipment.unit import Film, Rating, Unit

# Named columns of one length: of rows, of samples or of hours.
Table = dict[str, Array]

AS_READ = "read:"  # begins the name of a column that holds a reading as it came
SIDES = ("hot", "cold")
_DROP_EXPONENT = 1.85  # between smooth tubes (1.75) and fittings (2)
NEARLY_SHUT = 0.03  # keeps the logarithm of a shut valve or a full shell finite


def take(table: Table, rows: slice | Array | np.ndarray) -> Table:
    """Return these rows of every column."""
    return {name: values[rows] for name, values in table.items()}


def join(first: Table, second: Table) -> Table:
    """Return the second table's rows after the first's, which may be empty."""
    return (
        {name: np.concatenate((first[name], values)) for name, values in second.items()} if first else second
    )


def count(table: Table) -> int:
    """Return how many rows a table of samples has."""
    return len(table["time"]) if table else 0


class Conditions:
    """Which columns one unit's clean k depends on. All are logarithms, but for inlets and the user's tags.

    `flowing` are the sides that change temperature, and `controls` the tags that k is declared to follow.
    `suspected` is a tag that k may follow although the plant file does not say so. `observed` are the
    columns to be explained, `needed` those without which a row is no sample, and `names` all of them.
    """

    def __init__(self, exchanger: Exchanger, unit: Unit) -> None:
        self.unit, self.exchanger, tags = unit, exchanger, exchanger.tags
        traits = (unit.hot_traits, unit.cold_traits)
        self.flowing = [side for side, its in zip(SIDES, traits, strict=True) if not its.isothermal]
        self.bypassed = next((side for side in SIDES if getattr(exchanger, side).control == "bypass"), None)
        self.drops = [side for side in SIDES if f"{side}.dp" in tags]
        moving = [name for name, tag in tags.items() if not tag.is_constant]
        declared = [*exchanger.depends_on, "rotor_speed", *["valve"] * bool(self.bypassed)]
        if exchanger.hot.control == "condensate":
            declared.append("hot.level" if "hot.level" in tags else "valve")
        self.controls = [name for name in moving if name in declared]
        self.controlled = any(self.is_share(name) for name in self.controls)
        # A steam valve follows the duty, so on a condenser only the level can take surface out of use.
        likely = "hot.level" if unit.hot_traits.isothermal else "valve"
        self.suspected = likely if likely in moving and not self.controls else None
        self.observed = ["resistance", *(f"{side}_drop" for side in self.drops)]
        flows = [f"{side}_{what}" for side in self.flowing for what in ("flow", "inlet")]
        self.needed = ["resistance", "hot_film", "cold_film", "drive", "duty", *flows, *self.controls]
        self.needed += ["through", "capacity", "other_capacity"] * bool(self.bypassed)
        self.needed += ["rise"] * (len(self.flowing) < 2)
        self.can_be_wet = any(column.name == "wet_factor" for column in unit.columns)
        self.needed += ["wet_factor"] * self.can_be_wet
        self.names = [*self.needed, *self.observed[1:], *filter(None, [self.suspected])]

    def of(self, rating: Rating, films: tuple[Film, Film]) -> Table:
        """Return each condition at each row, with ln(1/UA) and the pressure drops that they explain."""
        hot, cold, readings = rating.hot, rating.cold, rating.readings
        drive = hot.t_drive - cold.t_drive
        positive = {
            "resistance": 1 / rating.ua,
            "hot_film": films[0].resistance,
            "cold_film": films[1].resistance,
            "drive": drive,
            "duty": rating.duty,
            **{f"{side}_flow": getattr(rating, side).flow for side in self.flowing},
        }
        if self.can_be_wet:
            positive["wet_factor"] = self.unit.indicators(rating)["wet_factor"]
        if side := self.bypassed:
            through = np.clip(readings.get("valve", np.nan * drive), NEARLY_SHUT, 1.0)
            positive[f"{side}_film"] = positive[f"{side}_film"] * through ** films[SIDES.index(side)].exponent
            positive["through"], positive["capacity"] = through, getattr(rating, side).capacity
            positive["other_capacity"] = np.minimum((cold if side == "hot" else hot).capacity, 1e12)
        for side in (side for side in self.drops if f"{side}.dp" in readings):
            by_geometry = self.unit.clean_pressure_drop(rating, side)  # type: ignore[arg-type]
            flow = getattr(rating, side).flow
            positive[f"{side}_drop"] = readings[f"{side}.dp"]
            positive[f"{side}_drop_shape"] = flow**_DROP_EXPONENT if by_geometry is None else by_geometry
        table = dict(zip(positive, np.log(np.array(list(positive.values()))), strict=True))
        for side in self.flowing:
            table[f"{side}_inlet"] = getattr(rating, side).t_drive
        if len(self.flowing) == 1:
            table["rise"] = table["duty"] - np.log(getattr(rating, self.flowing[0]).capacity)
        elif not self.flowing:
            table["rise"] = table["duty"]
        for name in filter(None, (*self.controls, self.suspected)):
            table[name] = self._control(name, readings.get(name, np.nan * drive))
        return table

    def is_share(self, name: str) -> bool:
        """Return whether the tag opens or closes something, so that k goes about as a power of it."""
        return name == "rotor_speed" or self.exchanger.tags[name].unit.kind == "fraction"

    def _control(self, name: str, reading: Array) -> Array:
        """Return a control's reading as its axis takes it: for a share, the logarithm of what is in use."""
        if not self.is_share(name):
            return reading
        if name == "rotor_speed":
            return np.log(reading)
        return np.log(np.maximum(1 - reading if name == "hot.level" else reading, 0.0) + NEARLY_SHUT)
