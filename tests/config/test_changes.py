"""`changes` in the plant file: the hardware at each date, and what is said of a wrong entry."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

from twin.config.loader import parse_plant
from twin.errors import InputError
from twin.monitor.engine import Engine

TAGS = ", ".join(
    f"{side}.{tag}: {{column: {side}{tag}, unit: {unit}}}"
    for side in ("hot", "cold")
    for tag, unit in (("t_in", "degC"), ("t_out", "degC"), ("flow", "kg/s"))
)
PLATES = (
    "geometry: {plates: 41, plate_width: 0.3 m, plate_length: 1 m, plate_gap: 3 mm, plate_thickness: 0.5 mm}"
)
DATASHEET = (
    "{hot.t_in: 90 degC, hot.t_out: 60 degC, hot.flow: 5 kg/s, cold.t_in: 20 degC, cold.t_out: 50 degC}"
)


def loaded(*lines):
    text = "version: 1\nexchangers:\n  X:\n" + "".join(
        f"    {line}\n" for line in (*lines, f"tags: {{{TAGS}}}")
    )
    return parse_plant(text, Path("plant.yaml"), Engine).exchangers["X"]


def day(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def test_each_change_builds_on_those_before_it_in_whatever_order_they_are_listed():
    exchanger = loaded(
        "area: 22 m2",
        "heat_loss: 2 %",
        "changes: [{at: 2026-09-01, arrangement: parallel}, {at: 2026-06-07, area: 29.7 m2, note: Plates}]",
    )
    found = [exchanger.as_of(day(at)) for at in ("2026-06-06", "2026-06-07", "2027-01-01")]
    assert [(one.area, one.arrangement) for one in found] == [(22, None), (29.7, None), (29.7, "parallel")]
    assert [one.heat_loss for one in found] == [0.02] * 3
    assert found[2].changed_at == (day("2026-06-07"), day("2026-09-01"))


def test_a_geometry_is_changed_key_by_key_unless_its_kind_is_new():
    tubes = "{kind: shell_and_tube, tubes: 60, tube_diameter: 16 mm, tube_wall: 1 mm, tube_length: 2 m"
    exchanger = loaded(
        PLATES,
        "changes:",
        "  - {at: 2026-01-01, geometry: {plates: 55}}",
        f"  - {{at: 2027-01-01, geometry: {tubes}, shell_diameter: 0.2 m, tube_side: cold}}}}",
    )
    more, other = (exchanger.as_of(day(at)).geometry for at in ("2026-01-01", "2027-01-01"))
    assert (more.plates, more.plate_width) == (55, 0.3)
    assert (other.plates, other.tubes) == (None, 60)


def test_a_new_model_brings_its_own_construction():
    exchanger = loaded("area: 22 m2", "hot: {fluid: steam}", "changes: [{at: 2026-01-01, model: PP2-6-2-2}]")
    new = exchanger.as_of(day("2026-01-01"))
    assert (new.area, new.geometry.tubes) == (6.3, 68)


def test_a_datasheet_or_a_clean_period_holds_only_for_the_hardware_of_its_time():
    change = "changes: [{at: 2026-06-01, area: 30 m2}]"
    before, after = day("2026-01-01"), day("2026-07-01")
    by_sheet = loaded("area: 22 m2", f"clean: {{datasheet: {DATASHEET}}}", change)
    assert by_sheet.as_of(before).clean.datasheet
    assert not by_sheet.as_of(after).clean.datasheet
    by_dates = loaded("area: 22 m2", "clean: {start: 2026-06-02, end: 2026-06-09}", change)
    assert by_dates.as_of(before).clean.start is None
    assert by_dates.as_of(after).clean.start == day("2026-06-02")


@pytest.mark.parametrize(
    ("lines", "fault"),
    [
        (["changes: [{area: 3 m2}]"], "changes > 0 > at: is missing"),
        (["changes: [{at: June, area: 3 m2}]"], "changes > 0 > at: 'June' is not a date"),
        (["changes: {at: 2026-01-01}"], "changes: must be a list"),
        (["changes: [plates added]"], "changes > 0: must be keys with values"),
        (["changes: [{at: 2026-01-01, aera: 3 m2}]"], "aera: is not a key here. Did you mean 'area'?"),
        (["changes: [{at: 2026-01-01, area: 3 kg}]"], "changes > 0 > area: "),
        (["area: 3 kg", "changes: [{at: 2026-01-01, shells: 2}]"], "X > area: "),
        (["changes: [{at: 2026-01-01}, {at: 2026-01-01}]"], "changes > 1 > at: is also the date of another"),
        (["changes: [{at: 2026-01-01, model: PP9}]"], "changes > 0 > model: 'PP9' is not in the catalogue"),
        (["changes: [{at: 2026-01-01, hot: {fluid: steam}}]"], "hot: cannot change its process"),
        ([PLATES, "changes: [{at: 2026-01-01, area: 20 m2}]"], "such as geometry: {plates: ...}"),
        ([PLATES, "area: 14 m2", "changes: [{at: 2026-01-01, geometry: {plates: 55}}]"], "still 14 m2"),
        (["clean: {start: 2025-12-30, end: 2026-01-05}", "changes: [{at: 2026-01-01}]"], "within the clean"),
        (["changes: [{at: 2026-01-01, clean: geometry}]"], "changes > 0 > clean > from: is geometry, but"),
        (["changes: [{at: 2026-01-01, clean: {end: 2025-06-01}}]"], "clean: is dated before the change"),
    ],
)
def test_a_wrong_change_is_named_once_with_its_place(lines, fault):
    with pytest.raises(InputError) as error:
        loaded(*lines)
    assert fault in str(error.value)
    assert "has 1 fault." in str(error.value)
