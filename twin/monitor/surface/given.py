"""The clean references that need no history: geometry, and one datasheet point."""

from dataclasses import replace

import numpy as np

from twin.config.plant import Exchanger, Site
from twin.equipment.build import build_unit
from twin.equipment.unit import Problem, Unit
from twin.errors import SettingError
from twin.monitor.measure.activity import PROBLEM_WORDS
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.reconcile import reconcile
from twin.surface import priors
from twin.surface.conditions import Conditions
from twin.surface.reference import Reference

_DATASHEET_SD = 0.04  # a maker's rating is a calculation too


def source_of(exchanger: Exchanger, unit: Unit) -> str:
    """Return where the clean reference comes from: geometry, datasheet or history."""
    clean = exchanger.clean
    if clean.source == "geometry" and not unit.has_geometry:
        cure = "Add geometry or a catalogue model, or write from: history"
        raise SettingError(("clean", "from"), f"is geometry, but the unit has none. {cure}")
    if clean.source:
        return clean.source
    if clean.datasheet:
        return "datasheet"
    return "geometry" if unit.has_geometry and clean.start is None and clean.end is None else "history"


def given_reference(conditions: Conditions, site: Site) -> Reference | None:
    """Return the reference from the datasheet or the geometry; None if the unit has neither."""
    if source_of(conditions.exchanger, conditions.unit) == "datasheet":
        return _datasheet_reference(conditions, site)
    return priors.from_geometry(conditions) if conditions.unit.has_geometry else None


def _datasheet_reference(conditions: Conditions, site: Site) -> Reference:
    """Rate the datasheet's point, take out its fouling allowance, and put the physical shape through it."""
    exchanger = conditions.exchanger
    clean, place = exchanger.clean, ("clean", "datasheet")
    if missing := [name for name in conditions.controls if name not in clean.datasheet]:
        cure = f"Add {missing[0]} as it is at that point, or learn clean from: history"
        raise SettingError(place, f"does not give {missing[0]}, which this unit's k follows. {cure}")
    unit = build_unit(exchanger.model_copy(update={"tags": clean.datasheet}), site)
    instruments = Instruments(clean.datasheet, unit)
    with np.errstate(all="ignore"):
        reconciled = reconcile(unit, instruments, instruments.readings(np.empty((0, 1))))
        rating = reconciled.rating
        point = conditions.of(rating, unit.films(rating)) | {"u95": reconciled.ua_u95 / 2.5}
    if problem := Problem(rating.problem[0]):
        cure = "Give the temperatures of both sides and a flow or the duty, as on the datasheet"
        raise SettingError(place, f"cannot be rated: {PROBLEM_WORDS[problem]}. {cure}")
    if (clean.k or clean.allowance) and not unit.area:
        raise SettingError(place, "has k or an allowance, which need the unit's area. Add area")
    area = unit.area or 1.0
    resistance = (np.array([1 / (clean.k * area)]) if clean.k else 1 / rating.ua) - clean.allowance / area
    if not resistance[0] > 0:
        raise SettingError(("clean", "allowance"), "exceeds the datasheet's whole 1/k. Check its unit")
    point["resistance"] = np.log(resistance)
    return replace(priors.through(conditions, point, "datasheet"), level_sd=_DATASHEET_SD)
