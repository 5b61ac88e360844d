"""An item that is added to a list, and taken off again, leaves every comment where it was."""

import pytest

from twin.config.document import parse_document
from twin.config.list_editing import edited_with_lists

PLACE = ("exchangers", "E-1", "changes")
ITEM = {"at": "2026-06-07", "area": "29.7 m2", "note": 'Plates: #2, "new"'}
TEXT = "exchangers:\n  E-1:\n    area: 22 m2  # as built\n{}\n  # The spare\n  E-2:\n    area: 5 m2\n"


@pytest.mark.parametrize(
    "written",
    [
        "",
        "    changes:  # hardware\n      - {at: 2025-01-01, area: 21 m2}  # tubes plugged\n",
        "    changes:\n    - at: 2025-01-01  # tubes plugged\n      area: 21 m2\n",
    ],
)
def test_an_item_is_added_on_a_line_of_its_own_and_can_be_taken_off(written):
    text = TEXT.format(written)
    old = parse_document(text).data["exchangers"]["E-1"].get("changes")
    longer = edited_with_lists(text, {PLACE: [*(old or ()), ITEM]}, {})
    assert parse_document(longer).data["exchangers"]["E-1"]["changes"] == [*(old or ()), ITEM]
    assert set(text.splitlines()) < set(longer.splitlines())
    assert edited_with_lists(longer, {PLACE: old}, {}) == text


def test_a_list_in_brackets_keeps_the_comments_around_it():
    text = TEXT.format("    changes: [{at: 2025-01-01, area: 21 m2}]  # hardware\n")
    items = [{"at": "2025-01-01", "area": "21 m2"}, ITEM]
    longer = edited_with_lists(text, {PLACE: items}, {})
    assert parse_document(longer).data["exchangers"]["E-1"]["changes"] == items
    assert all(comment in longer for comment in ("# as built", "# hardware", "# The spare"))


@pytest.mark.parametrize("items", [["desuperheating", "drain_cooling"], [ITEM]], ids=["words", "mappings"])
@pytest.mark.parametrize("written", ["\n    area: 22 m2", " {area: 22 m2}"], ids=["lines", "braces"])
def test_any_list_can_be_set_however_its_parent_is_written(written, items):
    text = f"# A plant\nexchangers:\n  E-1:{written}  # as built\n"
    longer = edited_with_lists(text, {PLACE: items}, {})
    assert parse_document(longer).data["exchangers"]["E-1"] == {"area": "22 m2", "changes": items}
    assert "# as built" in longer
