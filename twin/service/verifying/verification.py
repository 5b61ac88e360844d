"""Verifies a store, on a copy of it, so that the service may run on meanwhile."""

import math
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from urllib3.exceptions import HTTPError

from connectors.errors import explain_network_error
from connectors.influxdb.endpoints import open_pool
from connectors.influxdb.queries import QueryRefusedError, ask, is_ours, quoted
from connectors.urls import scrub
from twin.config.plant import Plant
from twin.errors import InputError
from twin.service.links import build_influx
from twin.service.points import INFLUXDB
from twin.service.verifying.against_influxdb import InfluxComparison, retention_s
from twin.service.verifying.against_record import compare_with_record
from twin.service.verifying.findings import Findings
from twin.store.damage import contents_of
from twin.store.database import DamagedFileError
from twin.store.lock import has_service
from twin.store.outbox import Tally
from twin.store.states import DamagedStateError
from twin.store.store import Store

_PATIENCE_S = 30.0  # for a running service to finish its corrections, and again to send what they gave
_MEND = (
    "Restore a backup. Or run `hxtwin rerate`, which takes out what is damaged and works out the rest again, "
    "as a running service does by itself."
)
_CATCH_UP = "`hxtwin run` or `hxtwin rerate` finishes what waits. Verify again afterwards."


def verify(plant: Plant, store: Store, names: list[str], since: float = -math.inf) -> Findings:
    """Say what is damaged or differs, of these exchangers and from this time on. `plant` is as monitored."""
    findings, is_served = Findings(plant.site.zone), has_service(store.database.path)
    with tempfile.TemporaryDirectory(prefix="hxtwin-verify-", dir=store.database.path.parent) as folder:
        try:
            if is_served:
                _wait_until(lambda: not store.requests.waiting())
            copied_at = time.time()
            store.database.back_up(path := Path(folder, "copy.sqlite"))
        except DamagedFileError as error:
            findings.differ(str(error))
            return findings
        with Store(path) as copy:
            for table, name in sorted({row[:2] for row in copy.damage.find()}):
                findings.differ(f"{name or 'The store'}: damage in {contents_of(table)}.", _MEND)
            if findings.differences:
                return findings
            copy.follow_renamings(plant)  # as the service will
            busy = {request.exchanger for request in copy.requests.waiting()}
            for name in (name for name in names if name in busy):
                findings.differ(f"{name}: a correction is not finished.", _CATCH_UP)
            names = [name for name in names if name not in busy]
            if is_served:
                newest = copy.outbox.newest_id(INFLUXDB)
                _wait_until(lambda: (store.outbox.oldest_id(INFLUXDB) or math.inf) > newest)
            if plant.outputs.influxdb:  # first, since it moves on while the service runs
                if (store.outbox.oldest_id(INFLUXDB) or math.inf) <= copy.outbox.newest_id(INFLUXDB):
                    waiting = store.outbox.tallies().get(INFLUXDB, Tally()).waiting
                    findings.differ(f"{waiting:,} points wait to be sent to InfluxDB.", _CATCH_UP)
                until = copied_at if is_served else math.inf
                compare_with_influxdb(plant, copy, names, since, until, copied_at, findings)
            for name in names:
                try:
                    compare_with_record(plant, copy, name, since, copied_at, findings)
                except DamagedStateError as error:
                    findings.differ(str(error))
    return findings


def compare_with_influxdb(
    plant: Plant, store: Store, names: list[str], since: float, until: float, now: float, findings: Findings
) -> None:
    """Add to the `findings`. `until` is infinite unless a service is sending later points meanwhile."""
    try:
        writer = build_influx(plant)
    except InputError as error:  # such as a token that only the service's account has
        findings.differ(f"InfluxDB could not be compared. {error}")
        return
    assert writer is not None
    writer.close()
    settings = writer.settings
    try:
        with open_pool(settings) as pool:
            asking = partial(ask, pool, settings)
            for policy in asking(f"SHOW RETENTION POLICIES ON {quoted(settings.target)}"):
                if is_ours(policy, settings) and (kept_s := retention_s(policy["duration"])) < math.inf:
                    since = max(since, time.time() - kept_s)
                    findings.notes[f"InfluxDB keeps nothing from before {findings.when(since)}."] = None
            for name in names:
                InfluxComparison(plant, store, name, asking, since, until).add_to(findings, now)
    except (QueryRefusedError, HTTPError, OSError) as error:
        cause = (
            f"{str(error)[:200]}. The account must be able to read, in InfluxQL."
            if isinstance(error, QueryRefusedError)
            else explain_network_error(error)
        )
        cause = scrub(cause, settings.token, settings.url.password)
        findings.differ(f"InfluxDB at {settings.url} could not be compared: {cause}")


def _wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
