"""Instruments by the names that the plant's people use: 'the cold outlet thermometer (TT-104)'."""

import re
from collections.abc import Mapping

from twin.config.tags import Tag

# What is measured, and what measures it.
_OF_A_SIDE = {
    "t_in": ("inlet temperature", "inlet thermometer"),
    "t_out": ("outlet temperature", "outlet thermometer"),
    "flow": ("flow", "flow meter"),
    "pressure": ("side pressure", "side pressure gauge"),
    "t_sat": ("saturation temperature", "saturation thermometer"),
    "dp": ("side pressure drop", "side pressure drop gauge"),
    "level": ("side level", "side level gauge"),
    "supply_pressure": ("supply pressure", "supply pressure gauge"),
    "humidity_in": ("inlet humidity", "inlet humidity sensor"),
    "humidity_out": ("outlet humidity", "outlet humidity sensor"),
    "wet_bulb": ("inlet wet bulb", "inlet wet-bulb thermometer"),
    "oxygen_in": ("inlet oxygen", "inlet oxygen analyser"),
    "oxygen_out": ("outlet oxygen", "outlet oxygen analyser"),
    "vapour_flow": ("side vapour flow", "side vapour meter"),
}
_OF_THE_UNIT = {
    "duty": ("duty", "heat meter"),
    "valve": ("valve position", "valve position"),
    "setpoint": ("set point", "set point"),
    "running": ("running signal", "running signal"),
    "vent_temperature": ("vent temperature", "vent thermometer"),
    "evaporation": ("evaporation", "evaporation meter"),
    "power": ("compressor power", "compressor power meter"),
    "defrost": ("defrost signal", "defrost signal"),
}
_TAG_NAME = re.compile(r"(?<![\w.`'\"-])([Tt]he )?(\w+(?:\.\w+)?)(?![\w`'\"=-]|\.\w|: ?[{\d])")
_NODE_PREFIX = re.compile(r"^(?:nsu?=[^;]*;)?s=")


def _words(name: str) -> tuple[str, str]:
    side, _, rest = name.partition(".")
    if side in ("hot", "cold") and rest in _OF_A_SIDE:
        quantity, instrument = _OF_A_SIDE[rest]
        return f"{side} {quantity}", f"{side} {instrument}"
    plain = name.removeprefix("extra.").replace("_", " ").replace(".", " ")
    return _OF_THE_UNIT.get(name, (plain, f"{plain} reading"))


def quantity_name(name: str) -> str:
    """Say what a tag measures: 'cold outlet temperature' for cold.t_out."""
    return _words(name)[0]


def plant_label(tag: Tag) -> str:
    """What the user's own systems call it: its column, or else its address."""
    address = ", ".join(filter(None, (_NODE_PREFIX.sub("", tag.address or ""), tag.field)))
    return tag.column or address


def instrument_name(name: str, tag: Tag | None) -> str:
    """Name the instrument behind a tag: 'cold outlet thermometer (TT-104)'."""
    quantity, instrument = _words(name)
    if tag is not None and tag.is_constant:
        return f"stated {quantity}"
    return f"{instrument} ({label})" if tag is not None and (label := plant_label(tag)) else instrument


def with_instrument_names(text: str, tags: Mapping[str, Tag]) -> str:
    """Replace each tag's key in plain text by the name of its instrument.

    A tag that the unit lacks keeps its key, since that is what the reader must add to the plant file.
    """

    def named(match: re.Match[str]) -> str:
        article, name = match.groups()
        before = text[: match.start()]
        opens_sentence = not before or before.endswith(". ")
        # 'valve' and 'duty' are also ordinary words, but no sentence opens with those in small letters.
        is_word = name.isalpha() and not (
            (opens_sentence and not article and text.endswith(".")) or before.endswith("reading of ")
        )
        is_label = before.endswith("(") and text.startswith(")", match.end())
        if name not in tags or is_word or is_label:
            return match[0]
        article = article or ("The " if opens_sentence and text.endswith(".") else "the ")
        return article + instrument_name(name, tags[name])

    return _TAG_NAME.sub(named, text) if tags else text
