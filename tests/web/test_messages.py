"""Messages keep their kind and values, and are worded from those for each reader."""

import copy
import pickle
from string import Formatter

import numpy as np
import orjson
import pytest

from tests.support.plants import plant_from
from twin.display import Display
from twin.messages import Message, from_json, say, sentences, to_json, verbatim
from twin.messages.english import TABLES, WORDINGS
from twin.messages.values import OTHER_TYPES, SPELLINGS, split_specification

PLANT = """
version: 1
exchangers:
  E-1:
    tags:
      cold.t_out: {column: TT-104, unit: degC}
      cold.flow: {column: FT-7, unit: m3/h}
"""


@pytest.fixture(autouse=True)
def some_kinds(monkeypatch):
    monkeypatch.setitem(WORDINGS, "off", "{tag:tag} is {by:temperature_difference} off at {at:temperature}.")
    monkeypatch.setitem(WORDINGS, "reads", "It says that {tag:tag} shows {reading:verbatim}.")
    monkeypatch.setitem(WORDINGS, "shell", "{duty:power} at {pressure:pressure} since {day:day}.")


def shown(message, units="us"):
    return Display.of(plant_from(PLANT), units).text(message, "E-1")


def off():
    return say("off", tag="cold.t_out", by=np.float64(5.0), at=100.0)


def test_a_message_is_a_sentence_in_si_and_is_worded_again_in_the_readers_units():
    assert off() == "cold.t_out is 5.0 K off at 100 °C."
    assert shown(off()) == "The cold outlet thermometer (TT-104) is 9.0 °F off at 212 °F."
    shell = say("shell", duty=2.326e6, pressure=446_063.0, day="2026-03-05")
    assert shell == "2326 kW at 446 kPa absolute since 5 Mar 2026."
    assert shown(shell) == "7.94 MMBtu/h at 50.0 psig since 5 Mar 2026."


def test_a_reading_in_its_own_unit_and_a_persons_words_are_never_converted():
    assert shown(say("reads", tag="cold.t_out", reading="90 K")).endswith("(TT-104) shows 90 K.")
    assert shown(verbatim("cold.t_out {moved} 3 m, steam 6 bar.")) == "cold.t_out {moved} 3 m, steam 6 bar."


def test_an_older_sentence_keeps_a_reading_as_it_was_read_and_converts_an_error():
    assert shown("It reads about 90 K, which no water does.") == "It reads about 90 K, which no water does."
    assert shown("It reads about 10 K high.") == "It reads about 18 °F high."


def test_a_liquids_inlet_is_given_by_volume_where_its_meter_is():
    inlet = say("inlet", stream=("cold", 4.991, 20.0))  # water has 998.2 kg/m³ at 20 °C
    assert (inlet, shown(inlet, "si")) == ("4.99 kg/s at 20 °C", "18.0 m³/h at 20 °C")


@pytest.mark.parametrize(
    "carried",
    [
        lambda message: message,
        copy.deepcopy,
        lambda message: pickle.loads(pickle.dumps(message)),
        lambda message: from_json(str(message), orjson.loads(orjson.dumps(to_json(message)))),
    ],
)
def test_joined_messages_keep_their_values_through_copies_and_the_store(carried):
    message = "At 0 °C: " + sentences(verbatim("6 bar."), "", off()) + " Check cold.flow."
    assert message == "At 0 °C: 6 bar. cold.t_out is 5.0 K off at 100 °C. Check cold.flow."
    assert shown(carried(message)) == (
        "At 32 °F: 6 bar. The cold outlet thermometer (TT-104) is 9.0 °F off at 212 °F. "
        "Check the cold flow meter (FT-7)."
    )


@pytest.mark.parametrize("stored", [None, {"kind": "gone", "values": {}}, {"kind": "off", "values": {}}])
def test_a_sentence_whose_kind_is_not_known_any_more_stays_readable(stored):
    text = from_json("It was 100 °C.", stored)
    assert not isinstance(text, Message)
    assert shown(text) == "It was 212 °F."


def test_every_wording_has_known_types_and_every_kind_one_wording():
    kinds = [kind for table in TABLES for kind in table]
    assert len(kinds) == len(set(kinds))
    for kind, wording in WORDINGS.items():
        for _, _, specification, _ in Formatter().parse(wording):
            assert split_specification(specification or "")[0] in (*SPELLINGS, *OTHER_TYPES), kind
