"""Whichever table a byte changes in, the service goes on rightly, or stops and names the cure."""

import random

import pytest

from tests.support.flips import TABLES, fill_every_table, outcome_of_a_flip

_MAY_GO_UNTOLD = ("checkpoints", "removed_rows")  # spare copies, without which nothing is lost


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    fill_every_table(folder := tmp_path_factory.mktemp("filled"))
    return folder


@pytest.mark.parametrize("table", TABLES)
def test_a_flipped_byte_is_noticed_and_leads_to_no_wrong_result(filled, tmp_path, table):
    outcome = outcome_of_a_flip(filled, tmp_path / "site", table, random.Random(table))
    assert outcome != "harmless" or table in _MAY_GO_UNTOLD
