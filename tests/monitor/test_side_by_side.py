"""Like units that are rated together get what each would have got alone."""

import json

import numpy as np
import pytest

from tests.monitor.running import CLEAN_HEATER, HEATER, START, constant, engine_for, with_keys
from tests.monitor.test_blocks import assert_same, eventful
from tests.monitor.test_blocks_on_ordinary_plants import simulated
from tests.support.family_plants import PLANTS
from tests.support.live import POINT
from tests.support.rating import sample
from twin.monitor.engine import Engine
from twin.monitor.records import Block, join_outcomes


def together(engines, blocks, rows):
    """Each one's outcome, and the share of the calls that were shared."""
    outcomes, shared, starts = {engine: [] for engine in engines}, 0, range(0, len(blocks[0]), rows)
    for start in starts:
        pieces = {engine: block[start : start + rows] for engine, block in zip(engines, blocks, strict=True)}
        found = Engine.process_together(pieces)
        shared += len(found)
        for engine, piece in pieces.items():
            outcomes[engine].append(found.get(engine) or engine.process(piece))
    return [join_outcomes(own) for own in outcomes.values()], shared / len(engines) / len(starts)


def check(new_engine, blocks, rows):
    """`new_engine` takes the unit's number."""
    outcomes, share = together([*map(new_engine, range(len(blocks)))], blocks, rows)
    assert share > 0.6
    for number, (found, block) in enumerate(zip(outcomes, blocks, strict=True)):
        assert_same(found, new_engine(number).process(block))
    return outcomes


@pytest.mark.parametrize("kind", ["steam", "water"])
def test_each_unit_keeps_its_own_faults_alarms_and_cleanings(kind):
    text, block, _ = eventful(kind)
    # The same story, told earlier or later, so that no two are in the same state.
    length = len(block) - 200
    blocks = [block[skipped : skipped + length] for skipped in (200, 0, 110)]
    outcomes = check(lambda _: engine_for(text), blocks, 47)
    assert {"sensor_fault", "fouling", "cleaning", "oscillation"} <= {e.event for e in outcomes[0].events}


@pytest.mark.parametrize("kind", PLANTS)
def test_every_family(kind):
    plant, random, rows = sample(kind), np.random.default_rng(1), 64
    (exchanger,) = plant.exchangers.values()
    measured = [name for name, tag in exchanger.tags.items() if not tag.is_constant]
    blocks = []
    for step in (5.0, 60.0, 600.0):
        tags = PLANTS[kind](random.uniform(0.7, 1.0, 4).repeat(rows // 4), np.ones(rows))
        values = {name: tags[name] * random.normal(1, 1e-3, rows) for name in measured if name in tags}
        blocks.append(Block(START + step * np.arange(rows), values))
    # The second is larger, so that its equipment is asked apart from the others'.
    larger = exchanger.model_copy(update={"area": 1.5 * exchanger.area}) if exchanger.area else exchanger
    check(lambda number: Engine("HX", larger if number == 1 else exchanger, plant.site), blocks, 8)


def test_units_of_other_sizes_fluids_and_arrangements_keep_their_own():
    sections = [
        {"arrangement": "counterflow", "area": "10 m2", "cold": {"fluid": "water"}},
        {"arrangement": "parallel", "area": "14 m2", "cold": {"fluid": "water"}},
        {"arrangement": "counterflow", "area": "10 m2", "cold": {"fluid": "water"}},
        {"arrangement": "counterflow", "area": "7 m2", "cold": {"fluid": "water", "pressure": "9 bar"}},
    ]
    tags = {tag: {"column": tag, "unit": "kg/s" if "flow" in tag else "degC"} for tag in POINT}
    plants = [{"version": 1, "exchangers": {"HX": section | {"tags": tags}}} for section in sections]
    blocks = [constant(POINT, 120, step=300.0, noise=0.05)] * len(plants)
    outcomes = check(lambda number: engine_for(json.dumps(plants[number])), blocks, 8)
    assert len({round(outcome.results.values["k_w_m2k"][-1]) for outcome in outcomes}) == 3


@pytest.mark.parametrize(
    "kind", ["bypass-control", "condensate-control", "odd-pressure-drop", "daily-cleaning"]
)
def test_each_unit_is_held_against_what_it_has_learned_itself(kind):
    text, block = simulated(kind, 24.4)
    starts = (0, len(block) // 7, len(block) // 4)
    engines = [engine_for(text) for _ in starts]
    for engine, start in zip(engines, starts, strict=True):
        engine.process(block[start:-24])
    alone = [engine_for(text, engine.save()).process(block[-24:]) for engine in engines]
    outcomes, share = together(engines, [block[-24:]] * len(starts), 2)
    assert share > 0.6
    assert len({np.nansum(outcome.results.values["ua_clean_w_k"]) for outcome in outcomes}) == len(starts)
    for found, expected in zip(outcomes, alone, strict=True):
        assert_same(found, expected)


def test_blocks_are_shared_across_the_twin_s_refit():
    """It comes after 16 rows, which is within a block for three of the units and elsewhere for the last."""
    engines, block = [engine_for(HEATER) for _ in range(4)], constant(CLEAN_HEATER, 22, noise=0.3)
    firsts = dict(zip(engines, (12, 12, 12, 2), strict=True))
    before = {engine: engine.process(block[:first]) for engine, first in firsts.items()}
    found = Engine.process_together({engine: block[first : first + 10] for engine, first in firsts.items()})
    assert list(found) == engines[:3]
    for engine, outcome in found.items():
        assert_same(join_outcomes([before[engine], outcome]), engine_for(HEATER).process(block))


def test_state_from_a_release_with_other_arrays_is_shared_and_saved_whole():
    block, older = constant(CLEAN_HEATER, 12, noise=0.3), engine_for(HEATER)
    older.process(block[:4])
    saved = older.save()
    saved["quick.layout"] = saved["quick.layout"].replace(b"steady.trail", b"steady.older")
    alone, *engines = (engine_for(HEATER, saved) for _ in range(4))
    _, share = together(engines, [block[4:10]] * 3, 2)
    alone.process(block[4:10])
    assert share > 0.6
    assert_same(engine_for(HEATER, saved | engines[1].save()).process(block[10:]), alone.process(block[10:]))


def test_a_source_s_bad_quality_stays_with_its_unit():
    blocks = [constant(CLEAN_HEATER, 40, noise=0.05) for _ in range(3)]
    blocks[1].quality["cold.flow"] = (np.arange(40) > 20).astype(np.int8)
    outcomes = check(lambda _: engine_for(HEATER), blocks, 2)
    assert [[event.tag for event in outcome.events] for outcome in outcomes] == [[], ["cold.flow"], []]


@pytest.mark.parametrize(
    ("text", "is_like"),
    [
        (with_keys(HEATER, "description: the other one"), True),
        (with_keys(HEATER, "alarms: {on_delay: 1 min}"), False),
        (with_keys(HEATER, "response_time: 3 min"), False),
        (HEATER.replace("kg/s", "t/h"), False),
    ],
)
def test_only_like_units_share(text, is_like):
    engines = [*(engine_for(HEATER) for _ in range(3)), other := engine_for(text)]
    block = constant(CLEAN_HEATER, 4)
    for engine in engines:
        engine.process(block[:2])
    found = Engine.process_together(dict.fromkeys(engines, block[2:]))
    assert (len(found), other in found) == (3 + is_like, is_like)
