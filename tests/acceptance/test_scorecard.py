"""Every case of the scorecard gives its right answer, but for the misses listed in known_misses.txt."""

import pytest

from tests.support.scorecard import catalogue, known_misses
from tests.support.scorecard.judging import judge_engine

KNOWN = known_misses.read()


class KnownMiss(Exception):
    """The only failure that is expected, so that a listed case still fails on a miss of another sort."""


def marked(name):
    expected = pytest.mark.xfail(
        name in KNOWN, reason=" ".join(KNOWN.get(name, ())), raises=KnownMiss, strict=True
    )
    return pytest.param(name, marks=expected)


@pytest.mark.parametrize("name", [marked(name) for name in catalogue.suite()])
def test_it_gives_its_right_answer(name, request):
    folder = request.getfixturevalue("field_data") if catalogue.needs_measured_data(name) else None
    judged = judge_engine(catalogue.case(name, folder))
    told = "\n".join(f"{miss.sort}: {miss.text}" for miss in judged.misses)
    if judged.misses and known_misses.sorts_of(judged) == KNOWN.get(name):
        raise KnownMiss(told)
    assert not judged.misses, f"known: {KNOWN.get(name, 'no miss')}\n{told}"


def test_the_table_lists_only_cases_that_are_run():
    assert not KNOWN.keys() - set(catalogue.suite())


def test_a_unit_with_one_constant_flow_and_one_that_swings_is_judged():
    """No slope can be fitted to the constant one, when the fit asks whether the pumps cycle."""
    assert not judge_engine(catalogue.case("simulated/no-flows/1000002/healthy")).misses
