"""On simulated plants, no two outputs give different figures or contrary advice for one unit."""

import pytest

from tests.support.live import MONDAY
from tests.support.story import just_after, stored, story_of_simulated
from twin.config.loader import load_plant
from twin.demo.past import fill_history
from twin.demo.site import demo_plant_text, demo_units
from twin.demo.train import DemoTrain
from twin.simulator.scenario import Simulation


@pytest.mark.parametrize("kind", ["daily-cleaning", "dirty-start", "new-thermometer", "nightly-stall"])
def test_every_output_tells_the_same_story_of_a_plant_that_fouls(kind, field_data, tmp_path):
    story = story_of_simulated(field_data.parent / "plants" / kind, True, tmp_path)
    assert story.figures["results"] < 0.95
    assert not story.faults(), story.faults()


def test_every_output_tells_the_same_story_of_the_demos_units(tmp_path):
    units, path = demo_units(MONDAY), tmp_path / "plant.yaml"
    train = DemoTrain.since(units[0].scenario.start)
    text = demo_plant_text(units, "opc.tcp://127.0.0.1:1", "mqtt://127.0.0.1:1", 8470, train)
    path.write_text(text, encoding="utf-8")
    with just_after(MONDAY):
        fill_history(load_plant(path), {unit.name: Simulation(unit.scenario) for unit in units}, train)
    stories = stored(path)
    assert stories["E-201"].verdicts["page"][0] == "Fouled"
    faults = "\n".join(f"{name}: {story.faults()}" for name, story in stories.items() if story.faults())
    assert not faults, faults
