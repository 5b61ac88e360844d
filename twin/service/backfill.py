"""Merges exported readings into the record, and has them rated with all that is there already."""

import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Self

from twin.config.plant import Plant
from twin.errors import InputError
from twin.monitor.records import Block
from twin.network.monitored import as_monitored
from twin.service.links import build_influx
from twin.service.networks.records import record_of, with_records
from twin.service.requests import complete_requests, work_through
from twin.service.supervision.damage_alarms import damage_notes
from twin.service.wording import local_time, span
from twin.store.lock import sole_writer
from twin.store.mending import check_and_mend
from twin.store.scalings import channel_keys, fingerprint, to_store
from twin.store.store import CLOCK_SLACK_S, Store, store_path


class Backfill:
    """Publishes exported history. Use it in a `with`: call `publish`, and then show the `notes`."""

    def __init__(self, plant: Plant, beside_service: bool = False) -> None:
        """With `beside_service` the store is not locked, and a service that runs rates what is added."""
        self._beside_service = beside_service
        self.notes: list[str] = []
        self._plant = as_monitored(plant)
        if influx := build_influx(plant):  # so that a missing token is found before the files are read
            influx.close()

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            if self._beside_service:
                self._store = resources.enter_context(Store.open(self._plant))
            else:
                cure = "Stop the service, publish, and start it again: it then carries on from that history."
                resources.enter_context(sole_writer(store_path(self._plant), cure, wait_s=1.0))
                self._store = resources.enter_context(Store.open(self._plant, locked=True))
                self.notes += damage_notes(check_and_mend(self._store))
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def publish(self, readings: Mapping[str, Iterable[Block]]) -> None:
        """Store these blocks of readings, by exchanger, and have them rated. All are stored, or none."""
        store = self._store
        with store.transaction():
            for name, blocks in readings.items():
                self._merge(record_of(self._plant, name), blocks, time.time())
        if self._beside_service:  # which thins the old days itself
            completion = complete_requests(self._plant, store)
        else:
            completion = work_through(self._plant, store, store.requests.waiting())
            self._thin_old_days()
        self.notes += completion.notes
        completion.raise_problems()

    def _thin_old_days(self) -> None:
        store = self._store
        while days := store.readings.days_to_thin(time.time() - self._plant.storage.keep_rows, 500):
            with store.transaction():
                for name, day in days:
                    store.readings.thin(name, day)
        store.database.release_free_space(all_of_it=True)

    def _merge(self, name: str, blocks: Iterable[Block], now: float) -> None:
        plant, store = with_records(self._plant), self._store
        exchanger = plant.exchangers[name]
        keys = channel_keys(exchanger, from_files=True)
        starts, changes = [], []
        for block in filter(len, blocks):
            self._refuse_future(name, block, now)
            starts.append(float(block.time[0]))
            if (changed := store.merge_readings(name, to_store(block, keys))) is not None:
                changes.append(changed)
        basis = store.states.basis(name)
        if changes or (starts and (basis is None or basis.settings != fingerprint(exchanger, plant.site))):
            store.requests.put(name, "publish", min(changes or starts))
        elif starts:
            store.requests.put(name, "resend", min(starts))

    def _refuse_future(self, name: str, block: Block, now: float) -> None:
        if len(future := block.time[block.time > now + CLOCK_SLACK_S]):
            zone = self._plant.site.zone
            raise InputError(
                f"{name} has readings dated in the future, the first at {local_time(future[0], zone)} "
                f"({span(future[0] - now)} from now). Nothing was published. Correct or remove those rows, "
                "or check site.timezone and how the files' dates are read."
            )
