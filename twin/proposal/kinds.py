"""Names an exchanger's kind, and says what its two sides are made of, from what was found on them."""

from functools import cache
from importlib.resources import files
from typing import Any

from twin.config.base import suggest
from twin.config.document import parse_document
from twin.config.templates import expand_exchangers
from twin.errors import InputError
from twin.proposal.guess import GASES, OTHER_SIDE, SIDES, Guessed
from twin.proposal.vocabulary import fluids

MakeUp = dict[str, Any]  # the plant file's keys arrangement, hot and cold

# By what is on the hot side and on the cold side. Anything else is liquid-liquid.
_KINDS = {
    ("steam", "liquid"): "steam-heater",
    ("steam", "air"): "steam-heater",
    ("refrigerant", "liquid"): "condenser",
    ("refrigerant", "air"): "air-cooled-condenser",
    ("liquid", "refrigerant"): "chiller",
    ("air", "refrigerant"): "air-cooler",
    ("liquid", "steam"): "kettle",
    ("flue_gas", "steam"): "waste-heat-boiler",
    ("air", "steam"): "waste-heat-boiler",
    ("flue_gas", "liquid"): "economiser",
    ("flue_gas", "air"): "recuperator",
    ("air", "air"): "recuperator",
    ("air", "liquid"): "air-cooler",
    ("liquid", "air"): "finned-coil",
}


@cache
def sample_make_up(kind: str) -> MakeUp:
    """Return the make-up of a kind's sample plant file, without its sizes, which are another unit's."""
    samples = {one.name.removesuffix(".yaml"): one for one in files("twin").joinpath("samples").iterdir()}
    if kind not in samples:
        raise InputError(f"'{kind}' is not a kind of equipment. {suggest(kind, samples)}")
    document = parse_document(samples[kind].read_text("utf-8"))
    expand_exchangers(document)
    keys = next(iter(document.data["exchangers"].values()))
    sides = {side: _sample_side(keys.get(side, {})) for side in SIDES}
    return {"arrangement": keys.get("arrangement", "counterflow")} | sides


def _sample_side(keys: dict[str, Any]) -> dict[str, Any]:
    usual = {"air": "gas", "steam": "condensing"}.get(str(keys.get("fluid")).lower(), "liquid")
    process = keys.get("process", usual)
    fluid = keys.get("fluid", "air" if process in ("gas", "humid_air") else "water")
    return {"fluid": fluid, "process": process}


def saturated_sides(kind: str) -> list[str]:
    return [side for side in SIDES if sample_make_up(kind)[side]["process"] in ("condensing", "boiling")]


def is_a_tower(guessed: Guessed) -> bool:
    """Tell whether water is cooled where a name says "tower", or against nothing but the air's wet bulb."""
    is_lone = not (guessed.saturated or guessed.thermometers("cold"))
    has_signs = any(guessed.said_of(side).has("tower") for side in SIDES) or (
        is_lone and ("cold.wet_bulb" in guessed.tags or bool(guessed.spare("wet_bulb")))
    )
    return has_signs and guessed.fluid("hot") == "water" and (is_lone or guessed.fluid("cold") == "air")


def kind_of(guessed: Guessed) -> str:
    """Return the kind, as `hxtwin init --list` names it."""
    if guessed.thermometers("hot") and is_a_tower(guessed):
        return "cooling-tower"
    kind = _KINDS.get((_medium(guessed, "hot"), _medium(guessed, "cold")), "liquid-liquid")
    if kind == "steam-heater" and any(guessed.said_of(side).has("condenser") for side in SIDES):
        return "surface-condenser"
    return (
        "feedwater-heater"
        if kind == "steam-heater" and {"feed", "water"} <= guessed.said_of("cold").meanings
        else kind
    )


def _medium(guessed: Guessed, side: str) -> str:
    if side in guessed.saturated:
        return "steam" if guessed.vapour == "water" else "refrigerant"
    fluid = _fluid(guessed, side)
    return "liquid" if fluid not in GASES else "flue_gas" if fluid == "flue_gas" else "air"


def _fluid(guessed: Guessed, side: str) -> str:
    return "flue_gas" if side == "hot" and guessed.is_fired else guessed.fluid(side)


def make_up_of(guessed: Guessed, kind: str, is_chosen: bool) -> MakeUp:
    """Return the kind's make-up with the fluids that the names give, and remark on any stand-in.

    Where the user has chosen the kind, each side keeps that kind's process.
    """
    sample = sample_make_up(kind)
    make_up = dict(sample)
    for side in SIDES:
        process, fluid = sample[side]["process"], _fluid(guessed, side)
        is_named = guessed.said_of(side).has(*fluids())
        if guessed.saturated == [side]:
            make_up[side] = {"fluid": guessed.vapour, "process": process}
        elif side in guessed.saturated or sample["arrangement"] == "contact":
            continue
        elif not is_chosen:
            make_up[side] = {"fluid": fluids()[fluid].written, "process": _process(guessed, side, fluid)}
        elif is_named and (fluid in GASES) == (process in ("gas", "humid_air")):
            make_up[side] = {"fluid": fluids()[fluid].written, "process": process}
        if side in guessed.sides and fluid not in ("water", "air"):
            guessed.remarks.append(
                f"The {side} side's headings say {fluid.replace('_', ' ')}. Its fluid here is a stand-in: "
                "put in your own."
            )
    return make_up


def _process(guessed: Guessed, side: str, fluid: str) -> str:
    if fluid not in GASES:
        return "liquid"
    may_drip = (
        side == "hot" and _medium(guessed, OTHER_SIDE[side]) != "air" and "hot.humidity_in" in guessed.tags
    )
    return "humid_air" if fluid == "air" and may_drip else "gas"
