"""Other products' layouts give what the same readings give from a plain file."""

import numpy as np
import pandas as pd
import pytest

from connectors.errors import BadInputError
from tests.support.plants import plant_from
from twin.cli.history_options import expanded
from twin.history.replay import Wishes, replay

SAME_AS_CLEAN = [
    "factorytalk-blank-status", "factorytalk-tag-index", "grafana-kw-mw", "hobo-init", "hobo-zone-in-heading",
    "hour-range-as-offset", "ignition-sql", "lvm-start-time", "niagara-ok-in-cell", "niagara-status-ignored",
    "pi-name-above-time", "second-heading-with-where", "compact-date-and-clock", "java-date", "zabbix-clock",
    "fhem-reading-column", "fhem-filelog", "graphtec-padded-sign", "folder-of-months", "init-elvaco",
    "init-eurotherm-unit", "init-graphtec-japanese", "init-sitewise-alias", "init-winsol",
]  # fmt: skip


@pytest.fixture
def exports(field_data):
    return field_data.parent / "exports"


def inputs(folder):
    return expanded([one for one in (*folder.glob("input*"), *folder.glob("HX1*")) if one.suffix != ".xlsx"])


def rated(text, files, out):
    summary = replay(plant_from(text), files, out, Wishes(report=False))
    assert not summary.exchangers["E1"]["warnings"]
    return pd.read_csv(summary.written[0], index_col="time")


def clean(folder, out):
    return rated((folder / "plant-clean.yaml").read_text("utf-8"), [folder / "clean.csv"], out)


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_an_export_gives_what_its_plain_twin_does(exports, tmp_path, name):
    found = rated((exports / name / "plant.yaml").read_text("utf-8"), inputs(exports / name), tmp_path)
    expected = clean(exports / name, tmp_path)
    columns = ["state", "duty_w", "ua_w_k", "cold_t_out_c"]
    pd.testing.assert_frame_equal(found[columns], expected[columns], rtol=1e-5, check_dtype=False)


def test_a_heat_meters_volume(exports, tmp_path):
    folder = exports / "heat-meter-counter"
    found = rated((folder / "plant.yaml").read_text("utf-8"), inputs(folder), tmp_path)
    np.testing.assert_allclose(found["duty_w"][1:], clean(folder, tmp_path)["duty_w"][1:], rtol=0.002)


def test_two_devices_are_refused_until_one_is_chosen(exports, tmp_path):
    folder = exports / "influx-two-devices"
    text = (folder / "plant.yaml").read_text("utf-8")
    with pytest.raises(BadInputError, match=r"'device' parts the rows among several devices \(E1, E2\)"):
        rated(text, inputs(folder), tmp_path)
    found = rated(text.replace(", unit:", ", where: {device: E1}, unit:"), inputs(folder), tmp_path)
    np.testing.assert_allclose(found["duty_w"], clean(folder, tmp_path)["duty_w"][:9], rtol=1e-6)
