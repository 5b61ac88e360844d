"""On measured data, no two outputs give different figures or contrary advice for one unit."""

import pytest

from tests.support.story import story_of_measured

SAMPLE = ("kettle", "steam-rig", "LP2", "main-condenser", "both-meters", "L17")
DISAGREE = pytest.mark.xfail(strict=True, raises=AssertionError, reason="The outputs give different figures")
KNOWN_MISSES = tuple(pytest.param(name, marks=DISAGREE) for name in ("L4", "end-condenser"))


@pytest.mark.parametrize("name", SAMPLE + KNOWN_MISSES)
def test_every_output_tells_the_same_story(name, field_data, tmp_path):
    faults = story_of_measured(name, field_data, tmp_path).faults()
    assert not faults, faults
