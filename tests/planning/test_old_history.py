"""A history that ended long ago is planned as of its end, in the store as by the command."""

import json
from unittest.mock import patch

import pytest

from tests.support.live import MONDAY, on_broker, write_plant
from tests.support.record import command, readings
from twin.arrays import DAY
from twin.config.loader import load_plant
from twin.service.backfill import Backfill
from twin.service.plans import plans_to_make
from twin.store.store import Store


@pytest.mark.parametrize(("days_since", "as_of"), [(400, MONDAY - 10.5 * DAY), (5, MONDAY + 5 * DAY)])
def test_the_stored_plans_are_those_that_the_command_gives(tmp_path, days_since, as_of):
    path = write_plant(tmp_path, {name: on_broker(name) for name in "AB"}, period="30 min")
    plant, now = load_plant(path), MONDAY + days_since * DAY
    with patch("time.time", lambda: now):
        with Backfill(plant) as backfill:
            backfill.publish({"A": [readings(-30, -14)], "B": [readings(-30, -10.5)]})
        fresh = json.loads(command("plan", path, "--json"))["exchangers"]
    with Store.open(plant) as store:
        for name in "AB":
            stored = store.plans.read(name)
            assert stored["made_at"] == pytest.approx(as_of, abs=1800)
            assert stored["clean_on"]
            assert fresh[name]["reason"].endswith(stored.pop("reason"))  # the command dates an old plan
            assert stored == {key: fresh[name][key] for key in stored}
        assert plans_to_make(plant, store, now) == []
