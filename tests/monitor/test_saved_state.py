"""What a unit has learned is saved by name, so a name that goes would drop it from every user's store.

`saved_names.txt` lists those names. Add new ones to it with: python -m tests.monitor.test_saved_state
"""

import json
from dataclasses import MISSING, dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from tests.monitor.format_2_states import CASES
from tests.monitor.running import engine_for, with_keys
from twin.monitor.memory import Memory
from twin.monitor.surface.estimator import SAVED_CLASSES, SAVED_RECORDS
from twin.monitor.surface.hardware import SAVED_CLASSES as SAVED_AT_A_CHANGE

PINNED = Path(__file__).with_name("saved_names.txt")
CLASSES = (*SAVED_CLASSES, *SAVED_AT_A_CHANGE)


@cache
def saved_states():
    """Of a unit with a learned reference, a pressure drop and a change behind it, and one with geometry."""
    drop, heater = CASES["pressure_drop"], CASES["geometry"]
    changed = with_keys(drop.plant, "changes: [{at: 2026-01-14}]")
    states = []
    for text, case in ((changed, drop), (heater.plant, heater)):
        engine = engine_for(text)
        engine.process(case.readings(18, case.deposit))
        states.append((text, engine.save()))
    return states


def names_today():
    names = {f"class {one.__name__}.{field.name}" for one in CLASSES for field in fields(one)}
    records = zip(("HISTORY", "SHARED", "ESTIMATE"), SAVED_RECORDS, strict=True)
    names |= {f"record {title}.{name}" for title, record in records for name in record.names}
    for _, saved in saved_states():
        for part, content in saved.items():
            memory, kind = part.split(".")
            if kind == "layout":  # those with a # belong to a class
                names |= {f"array {memory}.{name}" for name in json.loads(content) if "#" not in name}
            elif kind == "notes":
                notes = json.loads(content)
                names |= {f"notes {memory}.{name}" for name in notes}
                names |= {
                    f"notes {memory}.{key}.{name}"
                    for key in ("baseline", "engine")
                    for name in notes.get(key, ())
                }
    return names


def pinned():
    return set(PINNED.read_text().splitlines())


def test_no_saved_name_has_gone():
    gone = sorted(pinned() - names_today())
    assert not gone, (
        f"Users' stores hold {gone}, which the engine would no longer read. Keep the old name, or convert it "
        f"on loading, as twin/monitor/surface/format_2.py does. Then take it out of {PINNED.name}."
    )


def test_every_saved_name_is_pinned():
    new = sorted(names_today() - pinned())
    assert not new, f"{new} are now saved. Pin them with: python -m tests.monitor.test_saved_state"


def test_a_field_that_is_added_to_a_saved_class_has_a_default():
    known = pinned()
    lacking = [
        f"{one.__name__}.{field.name}"
        for one in CLASSES
        for field in fields(one)
        if field.default is field.default_factory is MISSING
        and f"class {one.__name__}.{field.name}" not in known
        and any(name.startswith(f"class {one.__name__}.") for name in known)
    ]
    assert not lacking, f"Give {lacking} a default, or no state that was saved without it can be read."


def recalled(value, classes=(), records=()):
    memory = Memory("part", {})
    memory.keep("key", value)
    later = Memory("part", memory.changes())
    return later.recall("key", classes, records), later.unreadable


def test_a_record_that_has_gained_fields_is_read_with_zeros_in_them():
    old = np.array([(1, (2, 3)), (4, (5, 6))], [("level", float), ("seen", float, 2)])
    found, unreadable = recalled(
        old, records=[np.dtype([("new", float), ("level", float), ("seen", float, 3)])]
    )
    assert not unreadable
    assert found.view(float).tolist() == [0, 1, 2, 3, 0, 0, 4, 5, 6, 0]


def test_a_class_that_has_gained_a_field_is_read_with_its_default():
    old = dataclass(type("Kept", (), {"__annotations__": {"level": float}}))
    new = dataclass(type("Kept", (), {"__annotations__": {"level": float, "rate": float}, "rate": 7.0}))
    assert recalled(old(1.0), [new]) == (new(1.0, 7.0), [])


@pytest.mark.parametrize("name", [b'"triangles"', b'"fell_from"', b'"Tracker"'])
def test_a_state_with_a_name_that_is_unknown_is_reported_and_refitted_from_the_clean_period(name):
    text, saved = saved_states()[0]
    assert not engine_for(text, saved).unreadable
    engine = engine_for(text, saved | {"surface.notes": saved["surface.notes"].replace(name, b'"other"')})
    assert engine.unreadable == ["surface.histories"]
    assert engine.reference.calibrated


if __name__ == "__main__":
    test_a_field_that_is_added_to_a_saved_class_has_a_default()
    PINNED.write_text("".join(f"{name}\n" for name in sorted(pinned() | names_today())))
