import re
from importlib.resources import files
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.config.document import parse_document
from twin.config.editing import edited, value_at
from twin.errors import InputError
from twin.setup.draft import Draft

PLANT = """\
# Boiler house
version: 1
site: {name: North}  # as on the gate

exchangers:
    101:   # the old one
        area: 12 m2  # from the plate
        tags:
            # all on PLC 2
            hot.t_in: {column: 007, unit: degC}  # replaced in May
            cold.t_in:
                column: "1.10"
                # it reads high
                unit: degC
            # cold.flow: no meter yet
        cleanings:
            - 2026-01-05

    # Not in use in summer.
    E-2:
        area: 5 m2
"""
WRITTEN = [Path(__file__).parents[2] / "deploy" / "plant.yaml", *files("twin").joinpath("samples").iterdir()]


def comments(text):
    return re.findall(r"(?m)(?:^| )(# .*)", text)


def test_only_the_changed_lines_change():
    unit = ("exchangers", "101")
    changes = {
        (*unit, "area"): "14 m2",
        (*unit, "tags", "hot.t_in"): {"column": "TI 1", "unit": "degC"},
        (*unit, "tags", "cold.t_in"): None,
        (*unit, "clean"): {"from": "history"},
    }
    assert edited(PLANT, changes, {"clean": "ours"}) == (
        PLANT.replace("12 m2", "14 m2")
        .replace("007, unit: degC}  #", "TI 1, unit: degC} #")
        .replace('            cold.t_in:\n                column: "1.10"\n', "")
        .replace("                unit: degC\n", "")
        .replace("2026-01-05\n", "2026-01-05\n        clean: {from: history} # ours\n")
    )


@pytest.mark.parametrize("path", WRITTEN, ids=lambda path: path.name)
def test_every_shipped_file_keeps_its_comments(path):
    text = path.read_text("utf-8")
    name, keys = next(iter(parse_document(text).data["exchangers"].items()))
    changes = {("exchangers", name, "tags", tag): None for tag in list(keys.get("tags", ()))[-1:]}
    changes |= {("exchangers", name, "economics", "cleaning_time"): "3 h", ("site", "units"): "us"}
    after = edited(text, changes, {})
    assert all(value_at(parse_document(after).data, place) == value for place, value in changes.items())
    whole_lines = [line.strip() for line in text.splitlines() if line.strip().startswith("# ")]
    assert set(whole_lines) <= set(comments(after))
    assert len(comments(after)) >= len(comments(text)) - 1  # that of the removed tag


@given(
    st.text(st.characters(categories=("L", "N", "P", "S"), include_characters=" "), min_size=1, max_size=12)
)
def test_any_heading_or_name_stays_text(text):
    changes = {
        ("exchangers", "101", "tags", "duty"): {"column": text},
        ("exchangers", f"x{text}"): {"area": "1 m2"},
    }
    exchangers = parse_document(edited(PLANT, changes, {})).data["exchangers"]
    assert exchangers["101"]["tags"]["duty"] == {"column": text}
    assert f"x{text}" in exchangers


def draft_of(tmp_path, text):
    (tmp_path / "plant.yaml").write_bytes(text.encode())
    return Draft(tmp_path / "plant.yaml")


@pytest.mark.parametrize(
    "units",
    [
        "templates:\n  t:\n    tags: {duty: {column: Q, unit: kW}, valve: {column: V}}\n"
        "exchangers:\n  A: {template: t}\n  B: {template: t}\n",
        "exchangers:\n  A: &a\n    tags: {duty: {column: Q, unit: kW}, valve: {column: V}}\n  B: *a\n",
        "exchangers:\n  B: &b\n    tags: {duty: {column: Q, unit: kW}, valve: {column: V}}\n"
        "  A:\n    <<: *b\n",
    ],
    ids=["template", "alias", "merge"],
)
def test_what_two_exchangers_share_changes_for_one_only(tmp_path, units):
    draft = draft_of(tmp_path, f"version: 1\n{units}")
    draft.change(
        {("exchangers", "A", "tags", "duty", "unit"): "MW", ("exchangers", "A", "tags", "valve"): None}
    )
    tags = {
        name: {tag: one.unit.text for tag, one in unit.tags.items()}
        for name, unit in draft.plant.exchangers.items()
    }
    assert tags == {"A": {"duty": "MW"}, "B": {"duty": "kW", "valve": "%"}}


@pytest.mark.parametrize(
    "text",
    [PLANT.replace("\n", "\r"), PLANT.replace(": ", ":\xa0"), "\ufeff" + PLANT],
    ids=["cr", "nbsp", "bom"],
)
def test_whatever_the_loader_reads_can_be_edited(tmp_path, text):
    draft = draft_of(tmp_path, text)
    draft.change({("exchangers", "101", "role"): "utility"})
    assert draft.plant.exchangers["101"].role == "utility"
    assert set(comments(PLANT)) < set(comments(draft.text))


def test_a_refused_change_leaves_nothing_behind(tmp_path):
    draft = draft_of(tmp_path, PLANT)
    with pytest.raises(InputError, match=r"^'kg' is a unit of mass"):
        draft.change({("site", "name"): "South", ("exchangers", "E-2", "area"): "5 kg"})
    assert draft.is_saved


def test_saving_keeps_a_backup_the_line_ends_the_permissions_and_another_persons_edit(tmp_path):
    draft = draft_of(tmp_path, PLANT.replace("\n", "\r\n"))
    draft.change({("exchangers", "E-2", "area"): "6 m2"})
    theirs = PLANT.replace("North", "South").replace("\n", "\r\n").encode()
    draft.path.write_bytes(theirs)
    draft.path.chmod(0o600)
    draft.save()
    assert draft.path.read_bytes() == theirs.replace(b"5 m2", b"6 m2")
    assert draft.path.stat().st_mode & 0o777 == 0o600
    assert (tmp_path / "plant.yaml.bak").read_bytes() == theirs
