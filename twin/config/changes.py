"""The `changes` key: what an exchanger's hardware is from a date on, as after plugging tubes."""

from typing import Any
from zoneinfo import ZoneInfo

from pydantic import Field

from twin.config.equipment import EquipmentSpec, catalogue_entry
from twin.config.monitoring import Clean
from twin.config.quantities import Moment, parse_moment
from twin.config.templates import overlay

HARDWARE_KEYS = tuple(EquipmentSpec.model_fields)
# A new `model` is another unit between the same two streams, so it inherits none of these.
_CONSTRUCTION = ("arrangement", "shells", "mixed", "area", "geometry", "rotor", "beds")
# The keys of a geometry that decide its area.
_SIZES = (
    "kind",
    "tubes",
    "tube_diameter",
    "tube_length",
    "sections",
    "fins",
    "plates",
    "plate_width",
    "plate_length",
)


class Change(EquipmentSpec):
    # The file gives only the keys that changed. Once loaded, this holds the whole hardware from `at` on.
    at: Moment = Field(description="The date or time from which the unit is like this.")
    note: str = Field(default="", description="What was done.")
    clean: Clean | None = Field(default=None, description="What counts as clean for the changed unit.")


def with_whole_hardware(exchanger: dict[str, Any], zone: ZoneInfo) -> Any:
    """Return an exchanger's `changes` as written, but each with the keys that it inherits from before.

    They stay in the file's order. If one has no date they are returned untouched, for validation to say so.
    """
    written = exchanger["changes"]
    try:
        times = [parse_moment(change["at"], zone) for change in written]
    except (TypeError, KeyError, ValueError):
        return written
    hardware = {key: exchanger[key] for key in HARDWARE_KEYS if key in exchanger}
    whole = list(written)
    for place in sorted(range(len(times)), key=times.__getitem__):
        whole[place] = overlay(_inherited(hardware, written[place]), written[place])
        hardware = {key: value for key, value in whole[place].items() if key in HARDWARE_KEYS}
    return whole


def _inherited(hardware: dict[str, Any], change: dict[str, Any]) -> dict[str, Any]:
    """Return the keys that hold after this change unless it gives others."""
    if change.get("model") is not None:
        streams = {key: value for key, value in hardware.items() if key not in _CONSTRUCTION}
        try:
            return overlay(catalogue_entry(str(change["model"])), streams)
        except ValueError:  # `conflict` names it
            return streams
    old, new = hardware.get("geometry"), change.get("geometry")
    if isinstance(old, dict) and isinstance(new, dict):
        kind = old.get("kind", "plate" if "plates" in old else "shell_and_tube")
        if new.get("kind", "plate" if "plates" in new else kind) != kind:
            return {key: value for key, value in hardware.items() if key != "geometry"}
    return hardware


def conflict(before: EquipmentSpec, change: Change, written: dict[str, Any]) -> tuple[str, str] | None:
    """Return the key at fault and the cure, if a change is incomplete or makes another kind of unit."""
    if "model" in written and change.model:
        try:
            catalogue_entry(change.model)
        except ValueError as error:
            return "model", str(error)
        return None
    for side in ("hot", "cold"):
        old, new = getattr(before, side), getattr(change, side)
        if (old.process, old.control) != (new.process, new.control):
            return side, "cannot change its process or control. List such a unit as a new exchanger"
    if not (before.geometry and change.geometry):
        return None
    resized = before.shells != change.shells or any(
        getattr(before.geometry, key) != getattr(change.geometry, key) for key in _SIZES
    )
    if resized and change.area and "area" not in written:
        cure = "Add the new area, or an empty `area:` to have it worked out from the geometry"
        return "geometry", f"changes the surface, but the stated area is still {change.area:g} m2. {cure}"
    if before.area != change.area and change.area and not (resized or "geometry" in written):
        count = "plates" if change.geometry.plates else "tubes"
        cure = f"Add what changed in it, such as geometry: {{{count}: ...}}"
        return "area", f"is new, but the clean k would still follow the old geometry. {cure}"
    return None
