"""Pydantic's errors in a plant engineer's words."""

import re
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from twin.config.base import Surroundings, suggest
from twin.config.document import Document, Place

# What a value must look like, by the type of pydantic's error.
_SHAPES = {
    "dict_type": "keys with values, indented on the lines below or as {key: value}",
    "model_type": "keys with values, indented on the lines below or as {key: value}",
    "model_attributes_type": "keys with values, indented on the lines below or as {key: value}",
    "list_type": "a list, such as [a, b]",
    "tuple_type": "a list, such as [a, b]",
    "string_type": "text; put quotes round it",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "float_parsing": "a number",
    "float_type": "a number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}
# What people write for a key, where the nearest spelling would be another key or none.
_MEANT = {
    "dryness": "quality steam_quality dryness_fraction x",
    "density": "rho",
    "viscosity": "mu",
    "conductivity": "k lambda",
    "cp": "c specific_heat heat_capacity",
    "kind": "type",
    "tube_diameter": "tube_od od outer_diameter",
    "tube_wall": "tube_id tube_inner_diameter tube_thickness wall wall_thickness",
    "tubes": "tube_count n_tubes",
    "plate_gap": "gap",
    "k": "u",
    "shells": "passes shell_passes",
}
# Keys that belong somewhere else: the cure, by patterns for the section and the key as they were written.
_ELSEWHERE = {
    ("clean", "ua|duty|(hot|cold)(\\..*)?"): "Give the point as datasheet: {hot.t_in: 90 degC, ...}.",
    ("fluid", "composition|n2"): "A flue gas is {co2: 8.5 %, h2o: 16.5 %, o2: 3 %}; the rest is nitrogen.",
    (".*", "datasheet"): "Put it under clean.",
    (".*", "tube_passes"): "Put it under geometry, or leave it out: shell_and_tube takes an even number.",
}
_MOST_EXPLAINED = 5000
_WHEN_MISSING = {"version": "Add the line version: 1", "exchangers": "List at least one unit under it"}


def explain(error: ValidationError, document: Document, context: Surroundings) -> None:
    """Add a fault to the document for each of pydantic's errors."""
    problems = error.errors(include_url=False)[:_MOST_EXPLAINED]
    cures = [_cure_for_key(problem, context) for problem in problems if problem["type"] == "extra_forbidden"]
    for problem in problems:
        place = _place_in_file(problem, document.data)
        # A required key that is merely misspelt has been named already.
        if problem["type"] != "missing" or f"Did you mean '{place[-1]}'?" not in cures:
            document.fault(place, _message(problem, context))


def _place_in_file(problem: ErrorDetails, data: Any) -> Place:
    """Return the error's location without the steps that only name a member of a union."""
    place: list[str | int] = []
    for index, step in enumerate(problem["loc"]):
        keys = data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ()
        if step in keys:
            data = data[step]
        elif index < len(problem["loc"]) - 1 or (problem["type"] != "missing" and step != "unit"):
            continue
        place.append(step)
    return tuple(place)


def _cure_for_key(problem: ErrorDetails, context: Surroundings) -> str:
    key = str(problem["loc"][-1])
    if problem["input"] is None and re.match(r"\d", key):
        return "Inside { }, a comma ends a value: write decimals with a point."
    allowed = context.allowed_instead.get((key, repr(problem["input"])), [])
    if (start := re.match(r"(\w+)[:= ]", key)) and start[1] in allowed:
        return f"Write {start[1]}, a colon and a space before the value."
    section = str(problem["loc"][-2]) if len(problem["loc"]) > 1 else ""
    for (sections, keys), cure in _ELSEWHERE.items():
        if re.fullmatch(sections, section) and re.fullmatch(keys, key.lower()):
            return cure
    if meant := [name for name in allowed if key.lower() in _MEANT.get(name, "").split()]:
        return f"Did you mean '{meant[0]}'?"
    internal = {"name"} if "tags" in problem["loc"] else {"path"} if len(problem["loc"]) == 1 else set()
    return suggest(key, [name for name in allowed if name not in internal], list_up_to=40)


def _message(problem: ErrorDetails, context: Surroundings) -> str:
    kind, facts, key = problem["type"], problem.get("ctx", {}), str(problem["loc"][-1])
    if kind == "extra_forbidden":
        return f"is not a key here. {_cure_for_key(problem, context)}"
    if kind == "missing":
        return f"is missing. {_WHEN_MISSING.get(key, 'Add it')}"
    if kind == "too_short":
        return f"is empty. {_WHEN_MISSING.get(key, 'Fill it in')}"
    if kind == "value_error":
        return str(facts["error"])
    if kind == "literal_error" and key == "version":
        return "must be 1. A higher version needs a newer hxtwin"
    if kind in ("literal_error", "enum", "union_tag_invalid"):
        given = str(facts.get("tag", problem["input"]))
        choices = re.findall(r"[\w.:-]+", facts.get("expected_tags") or facts["expected"])
        return f"'{given}' is not allowed here. {suggest(given, [word for word in choices if word != 'or'])}"
    if kind == "union_tag_not_found":
        return f"needs the key {facts['discriminator']}. Add it"
    if kind in _SHAPES:
        return f"must be {_SHAPES[kind]}"
    return problem["msg"].replace("Input should be", "must be")
