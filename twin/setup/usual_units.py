"""The units that the page offers for each kind of quantity."""

from twin.config.plant import Plant

_OFFERED = {
    "temperature": "degC, degF, K",
    "flow": "m3/h, t/h, kg/s, kg/h, L/s, L/min, L/h, gpm, lb/h, Nm3/h",
    "mass_flow": "t/h, kg/s, kg/h, lb/h",
    "pressure": "barg, bar, kPag, kPa, MPag, MPa, mbar, psig, psi, kgf/cm2 g, kgf/cm2",
    "pressure_difference": "kPa, bar, mbar, Pa, psi, mmH2O, inH2O, kgf/cm2",
    "power": "kW, MW, W, Gcal/h, GJ/h, MMBtu/h, Btu/h, TR",
    "energy": "MWh, kWh, GJ, Gcal, MMBtu",
    "area": "m2, ft2",
    "mass": "kg, t, lb",
    "density": "kg/m3, lb/ft3",
    "specific_heat": "kJ/(kg*K), J/(kg*K), kcal/(kg*K), Btu/(lb*degF)",
    "level": "%, m, mm, in",
    "fraction": "%, 1",
    "rotational_speed": "rpm",
}
_PREFERRED = {
    "us": {"degF", "gpm", "lb/h", "psig", "psi", "MMBtu/h", "MMBtu", "ft2", "lb", "lb/ft3", "Btu/(lb*degF)"},
    "kcal": {"t/h", "kgf/cm2 g", "kgf/cm2", "Gcal/h", "Gcal", "kcal/(kg*K)"},
}


def units_for(kind: str, plant: Plant) -> list[str]:
    """Return the units to offer for a kind of quantity, with the site's usual one first."""
    preferred = _PREFERRED.get(plant.site.units, ())
    units = _OFFERED.get(kind, "").split(", ")
    first = next((unit for unit in units if unit in preferred), units[0])
    return [first, *(unit for unit in units if unit != first)]
