"""The questions on what flows in each side."""

from twin.physics.names import resolve_fluid
from twin.setup.fields import Answer, Field, quantity_field, select, text_field
from twin.setup.kinds import process_of
from twin.setup.session import Session
from twin.setup.usual_units import units_for

_LIQUIDS = {
    "water": "Water",
    **{f"INCOMP::MEG-{share}%": f"Ethylene glycol {share} %" for share in (20, 30, 40, 50)},
    **{f"INCOMP::MPG-{share}%": f"Propylene glycol {share} %" for share in (20, 30, 40, 50)},
    **{f"INCOMP::MCA-{share}%": f"Calcium chloride brine {share} %" for share in (15, 25)},
    "INCOMP::MITSW-3.5%": "Sea water",
    "INCOMP::T66": "Therminol 66",
}
_OILS = {f"ISO VG {grade}": f"Mineral oil, ISO VG {grade}" for grade in (32, 46, 68, 150, 320)}
_GASES = {"air": "Air", "flue": "Flue gas"}
_REFRIGERANTS = (
    "R134a",
    "R22",
    "R32",
    "R123",
    "R404A",
    "R407C",
    "R410A",
    "R507A",
    "R1233zd(E)",
    "R1234yf",
    "R1234ze(E)",
)
_VAPOURS = {
    "water": "Water and steam",
    "ammonia": "Ammonia",
    "CO2": "Carbon dioxide",
    "propane": "Propane",
} | {name: name for name in _REFRIGERANTS}
# Something valid to start from. The page marks these until they are changed.
_EXAMPLES = {
    "other": {"cp": "2.4 kJ/(kg*K)", "density": "870 kg/m3"},
    "crude": {"api_gravity": "33"},
    "flue": {"co2": "8.5 %", "h2o": "16.5 %", "o2": "2.5 %"},
}
_PROPERTIES = {
    "cp": ("Specific heat", "specific_heat"),
    "density": ("Density", "density"),
    "co2": ("CO₂ in the wet gas", "fraction"),
    "h2o": ("H₂O in the wet gas", "fraction"),
    "o2": ("O₂ in the wet gas", "fraction"),
}


def fluid_fields(session: Session, side: str) -> list[Field]:
    place, spec = session.place(side, "fluid"), getattr(session.exchanger, side).fluid
    process = process_of(session.exchanger, side)
    if process in ("condensing", "boiling") or session.exchanger.arrangement == "suction_line":
        options = _VAPOURS
    elif process in ("gas", "humid_air") or (spec and (spec.is_flue_gas or spec.name == "Air")):
        options = _GASES
    else:
        options = _LIQUIDS | _OILS | {"crude": "Crude oil or a fraction", "other": "Another liquid"}
    if spec is None:
        chosen = next(iter(options))
    elif spec.name:
        named = (
            name for name in options if name not in _EXAMPLES | _OILS and resolve_fluid(name) == spec.name
        )
        chosen = next(named, spec.name)
    elif spec.is_oil:
        chosen = f"ISO VG {spec.iso_vg:g}" if spec.iso_vg else "crude"
    else:
        chosen = "flue" if spec.is_flue_gas else "other"

    def answer(given: Answer) -> None:
        if given["value"] != chosen:
            session.draft.change({place: _EXAMPLES.get(given["value"], given["value"])})

    fields = [
        Field(f"{side}.fluid", f"{side.capitalize()} fluid", [select("value", chosen, options)], answer)
    ]
    if options is _VAPOURS and chosen != "water":
        fields[0].hint = "Check that this is your refrigerant."
    for key, example in _EXAMPLES.get(chosen, {}).items():
        if key == "api_gravity":
            fields.append(text_field(session, (*place, key), "API gravity"))
        else:
            label, kind = _PROPERTIES[key]
            fields.append(quantity_field(session, (*place, key), label, units_for(kind, session.plant)))
        if str(session.draft.get(*place, key)) == example:
            fields[-1].doubt = "An example. Type your own value."
    if process == "batch":
        units = units_for("mass", session.plant)
        fields.append(quantity_field(session, session.place(side, "mass"), "Mass of one batch", units))
    return fields
