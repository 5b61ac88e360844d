"""Our own parsers give an answer or a refusal for any text. HXTWIN_FUZZ multiplies the number of cases."""

import os
import random
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pytest

from connectors.errors import BadInputError
from connectors.files.dates import parse_written
from connectors.files.numbers import parse_numbers
from connectors.times import ORDERS
from tests.history.test_tables import FORMS, NAMES
from tests.support.exports import read
from tests.support.plants import plant_from
from twin.config.units import KINDS, parse_quantity
from twin.errors import InputError
from twin.proposal.plant_text import plant_text
from twin.proposal.proposing import propose_plant

EFFORT = int(os.environ.get("HXTWIN_FUZZ", "1"))
PIECES = [
    *"0123456789.,;:-+/ \t\n\"'#%{}()[]*^eTZ°²٣−\0\ufeff",
    *[
        "2026",
        "99999999999999999999",
        "1e999",
        "14:00",
        "-15:00",
        " PM",
        " CST",
        "UTC+19",
        "Mar",
        "nan",
        "{ok}",
    ],
    *[
        "Status",
        "Quality",
        "Value",
        "Tag",
        "device",
        "Date",
        "Hour",
        "TZ",
        "kg",
        "m3",
        "/h",
        "barg",
        "degC",
        "kWh",
    ],
]
TABLES = [
    *FORMS.values(),
    "Tag,Time,Value,Quality,Unit,device\n"
    + "".join(f"{n},2026-01-13 10:0{m},{m}.5,192,kW,a\n" for m in range(4) for n in NAMES),
    "Date 2026/01/14\nX_Value\tSupply\tStatus\tFlow\n0\t1.5 °F {ok}\tOK\t2\n9\t2.5 °C\tBad\t3\n",
    "Supply,,Flow,\n14-Jan-26 08:00:00,82.0,14-Jan-26 08:00:00,57.0\n"
    "14-Jan-26 08:15:00,8,14-Jan-26 08:15:00,5\n",
    "Date;Hour;Hot in;Hot out;Cold in;Cold out;Flow;Q, Gcal\n"
    + "".join(f"14.01.2026;{h};9{h};60;4{h};70;{h};1,{h}\n" for h in range(5)),
]
PLANT = """version: 1
templates: {t: {tags: {duty: {column: "{name}", unit: kWh, counter: total, where: {m: 1}}}}}
exchangers:
  E: {template: t, depends_on: [extra.a], tags: {extra.a: {column: A, scale: 2, range: [0, 5], accuracy: 1 %},
    hot.dp: {formula: "max(a - extra.a, b)", unit: kPa, inputs: {a: {column: P, unit: kPa}, b: 0}}}}
"""


def damaged(text, dice):
    for _ in range(dice.randint(1, 4)):
        start = dice.randrange(len(text) + 1)
        end = start + dice.choice([0, 0, 1, 1, 3, 12])
        piece = dice.choice([*dice.choices(PIECES, k=3), "", text[start:end] * 2])
        # The same damage in every row is what gives a layout a new meaning.
        everywhere = end > start and dice.random() < 0.3 and text[start:end]
        text = text.replace(everywhere, piece) if everywhere else text[:start] + piece + text[end:]
    return text


def test_dates():
    dice = random.Random(1)
    forms = [
        "2026-03-12T11:00:00+01:00",
        "12.03.26 11:00-12:00",
        "Mar 12, 2026 1:00 PM EST",
        "20260312110000",
    ]
    for _ in range(60 * EFFORT):
        written = parse_written(pa.array([damaged(dice.choice(forms), dice) for _ in range(30)]))
        for order in ORDERS:
            days = written.days(order)[written.dated]
            assert not ((days < 0) | (days > (date(2200, 1, 1) - date(1970, 1, 1)) / timedelta(1))).any()
        assert ((written.clock >= 0) & (written.clock <= 86400))[written.dated].all()


@pytest.mark.parametrize("mark", ".,")
def test_numbers(mark):
    dice = random.Random(2)
    for _ in range(60 * EFFORT):
        texts = [
            damaged(dice.choice(["-1,234.5", "1 234,5 kW", "8.25e3", "82.1 °F {ok}"]), dice)
            for _ in range(30)
        ]
        numbers = parse_numbers(pa.array(texts), mark)
        assert not np.isinf(numbers.values).any()
        assert np.isnan(numbers.values[numbers.bad]).all()
        assert numbers.texts.total() == numbers.bad.sum()


def test_units():
    dice = random.Random(3)
    for _ in range(400 * EFFORT):
        text = damaged(
            dice.choice(["4.2 kg/s", "3 kgf/cm2 g", "70 °C", "9 W/(m2*K)", "5 Nm3/h", "1 %"]), dice
        )
        try:
            value, unit = parse_quantity(text, dice.choice([*KINDS, "flow", "flow", "pressure"]))
        except ValueError as error:
            assert ". " in str(error)  # a cause and a cure, and so one of ours
        else:
            assert np.isfinite(value) and 0 < unit.scale < np.inf


def test_layouts(tmp_path):
    dice, path = random.Random(4), tmp_path / "export.csv"
    for _ in range(80 * EFFORT):
        path.write_bytes(damaged(dice.choice(TABLES[-4:] if dice.random() < 0.5 else TABLES), dice).encode())
        with suppress(BadInputError):
            found = read(path, NAMES)
            assert (np.diff(found.time) > 0).all()
        try:
            proposal = propose_plant([path])
        except (BadInputError, InputError):
            continue
        assert plant_from(plant_text(proposal, {})).exchangers


def test_plant_files():
    dice = random.Random(5)
    assert plant_from(PLANT).exchangers["E"].tags["duty"].counter
    for _ in range(150 * EFFORT):
        try:
            plant_from(damaged(PLANT, dice))
        except InputError as error:
            assert str(error).startswith("plant.yaml:")
