"""The page's names for tags and units, and the comments that it writes into a plant file."""

import re
from functools import cache

from twin.config.tags import TAG_KINDS
from twin.display import pretty_unit
from twin.display.instruments import quantity_name

_TITLES = {"duty": "Heat meter", "running": "Running signal, 0 or 1", "defrost": "Defrost signal, 0 or 1"}
_REMARKS = {
    "timezone": "of the dates here, and of times in exports that state no zone",
    "units": "what people see: si, us or kcal",
    "arrangement": "how the two streams pass each other",
    "area": "gives k and Rf; without it there are UA and cleanliness",
    "hot": "the stream that gives heat",
    "cold": "the stream that takes heat",
    "tags": "each reading: its column in exports, its live address, and its unit",
    "clean": "the unit is compared with how it ran then",
    "role": "what fouling costs: recovery, refrigeration or utility",
    "heat_price": "of the heat that is not recovered",
    "electricity_price": "of the compressor's power",
    "cleaning_cost": "of one cleaning",
    "cleaning_time": "out of service for one cleaning",
    "peak_load": "the duty that it must reach",
    "steam_pressure": "the most that the shell can get",
    "sources": "the servers that live readings come from",
    "history": "how the exports are written",
}
_REWORDED = {
    "a heat meter as the tag duty": "a heat meter",
    "add it as the tag duty": "choose it under “Heat meter”",
    "add g to its unit": "choose a gauge unit",
}
_GAUGE = re.compile(r"(bar|psi|[kM]Pa|kgf/cm2) ?g")
_ABSOLUTE = ("bar", "psi", "kPa", "MPa", "mbar", "kgf/cm2")


def tag_title(tag: str) -> str:
    return _TITLES.get(tag) or quantity_name(tag).capitalize()


def unit_title(unit: str, kind: str = "") -> str:
    """Return a unit as the page shows it. A pressure says gauge or absolute, the commonest slip."""
    if kind == "pressure" and (gauge := _GAUGE.fullmatch(unit)):
        return f"{pretty_unit(gauge[1])} gauge"
    if kind == "pressure" and unit in _ABSOLUTE:
        return f"{pretty_unit(unit)} abs."
    return pretty_unit(unit) or "no unit"


def in_page_words(message: str) -> str:
    """Reword a message that was written for the console, with the page's names for tags and flags."""
    message = re.sub(
        r"add --.*?\(history\.\w+ in the plant file\)",
        "say so in step 1, under “How the file is written”",
        message,
    )
    message = re.sub(
        r"Set security: (\w+) in the plant file", r"Open “Login and security”, and choose \1", message
    )
    for on_the_console, here in _REWORDED.items():
        message = message.replace(on_the_console, here)
    return re.sub(
        r"\b(?:hot|cold)\.\w+",
        lambda tag: tag_title(tag[0]).lower() if tag[0] in TAG_KINDS else tag[0],
        message,
    )


@cache
def remarks() -> dict[str, str]:
    return _REMARKS | {tag: tag_title(tag).lower() for tag in TAG_KINDS}
