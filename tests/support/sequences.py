"""Draws what people, gateways and power cuts do to a plant, and checks after each step that nothing is lost.

The service runs without its threads, on a clock of our own, and writes to a real InfluxDB and a real broker.
"""

import copy
import itertools
import json
import random
import shutil
import threading
from contextlib import ExitStack
from dataclasses import dataclass, field
from unittest import mock

import numpy as np

from tests.support.live import MONDAY, POINT, Bench, on_broker, write_plant
from tests.support.peers.process import wait_for
from tests.support.record import assert_as_one_replay, command, one_replay, readings
from twin.arrays import DAY, HOUR
from twin.config.loader import load_plant
from twin.monitor.records import Block
from twin.service.backfill import Backfill
from twin.service.links import build_influx
from twin.service.sender import send_oldest
from twin.service.verifying.findings import Findings
from twin.service.verifying.verification import compare_with_influxdb, verify
from twin.store.store import Store, store_path

PERIOD = 4 * HOUR
EDITS = {"area": ["10 m2", "14 m2"], "alarms": [{}, {"cleanliness": 0.9}], "description": ["a", "b"]}
STEPS = (
    *("publish", "publish", "live", "live", "backlog", "clean", "clean", "undo"),
    *("rename", "reload", "rerate", "backup", "restore", "kill"),
)


@dataclass
class Unit:
    """What the store should know of one exchanger."""

    address: str
    name: str
    truth: Block
    known: np.ndarray  # which rows of the truth it was given
    former: str | None = None
    keys: dict = field(default_factory=dict)
    cleanings: list = field(default_factory=list)

    def section(self):
        section = on_broker(self.address) | self.keys | {"renamed_from": self.former}
        for tag in POINT:  # no reading is held into a gap, so the rows are those that were sent
            section["tags"][tag]["stale_after"] = "1 h"
        return section


class _ServiceWithOutputs(Bench):
    def restart(self):
        self.kill()
        super().restart()
        for publisher in self.runtime.publishers.values():
            publisher.start()

    def kill(self):
        for publisher in self.runtime.publishers.values() if hasattr(self, "runtime") else ():
            publisher.stop()


class Sequence:
    """Use it in a `with`, and call `take` for each step."""

    def __init__(self, folder, seed, influx, broker):
        self.random, self.taken = random.Random(seed), []
        self._folder, self._influx, self._broker = folder, influx, broker
        self._site = f"run{seed}"
        self._new_names = (f"E{number}" for number in itertools.count(3))
        self._units = []
        for name, cleaned_on in (("E1", np.inf), ("E2", 3)):
            truth = readings(-26, 60, PERIOD, cleaned_on)
            self._units.append(Unit(name, name, truth, np.zeros(len(truth), dtype=bool)))
        self._replays = {}
        self._backup = None
        self._bench = None

    def __enter__(self):
        with ExitStack() as stack:
            self._influx.query(f"CREATE DATABASE {self._site}")
            stack.callback(self._influx.query, f"DROP DATABASE {self._site}")
            self._messages = self._broker.listen(f"{self._site}/+/alarms")
            stack.enter_context(mock.patch("time.time", self._clock))
            self._bench = _ServiceWithOutputs(self._write_plant())
            stack.callback(lambda: (self._bench.kill(), self._bench.store.close()))
            self._writer = build_influx(self._bench.plant)
            stack.callback(self._writer.close)
            self.live()
            self._settle()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def take(self, step):
        self.taken.append(step)
        getattr(self, step)()
        if self.random.random() < 0.3:  # in the middle of whatever that has set going
            self.kill()
        self._settle()
        self._check()

    def live(self):
        time = self._units[0].truth.time
        start = int(time.searchsorted(self._bench.now)) + self.random.choice([0, 0, 3])
        for row in range(start, start + self.random.randrange(2, 5)):
            self._bench.now = float(time[row]) + 0.5
            for unit in self._units:
                self._send(unit, slice(row, row + 1))
            self._bench.run(2)

    def publish(self):
        unit = self.random.choice(self._units)
        rows = self._past_rows()
        with Backfill(self._bench.plant) as backfill:
            backfill.publish({unit.name: [unit.truth[rows]]})
        unit.known[rows] = True
        self._bench.restart()

    def backlog(self):
        self._send(self.random.choice(self._units), self._past_rows())
        self._bench.run(1)
        self.live()
        self._bench.run(8)

    def clean(self):
        unit = self.random.choice(self._units)
        time = round(self.random.uniform(MONDAY - 24 * DAY, self._bench.now - PERIOD - 60))
        if all(abs(time - other) > 2 * DAY for other in unit.cleanings):
            self._bench.store.record_cleaning(unit.name, time, self._bench.now)
            unit.cleanings.append(time)

    def undo(self):
        for unit in [unit for unit in self._units if unit.cleanings][:1]:
            time = unit.cleanings.pop(self.random.randrange(len(unit.cleanings)))
            self._bench.store.undo_cleaning(unit.name, time, self._bench.now)

    def rename(self):
        one, other = self.random.sample(self._units, 2)
        # A name that changes hands back and forth must first be let go of, or the file would not change.
        ways = [[next(self._new_names), other.name], [other.name, next(self._new_names)]]
        ways += [[other.name, one.name]] * (one.former != other.name and other.former != one.name)
        for unit, name in zip((one, other), self.random.choice(ways), strict=True):
            if name != unit.name:
                unit.former, unit.name = unit.name, name
        self.reload()

    def reload(self):
        self._bench.runtime.stop(self._bench.now, for_good=False)
        self._bench.plant = self._write_plant()
        self._bench.store.follow_renamings(self._bench.plant)
        self._bench.restart()

    def rerate(self):
        unit, key = self.random.choice(self._units), self.random.choice([*EDITS])
        unit.keys[key] = self.random.choice(EDITS[key])
        if self.random.random() < 0.5:  # by the running service
            self.reload()
            self._bench.store.requests.put(unit.name, "rerate")
        else:
            self._bench.plant = self._write_plant()
            command("rerate", self._bench.plant.path)
            self._bench.restart()

    def backup(self):
        path = self._folder / f"backup-{len(self.taken)}.sqlite"
        command("backup", self._bench.plant.path, path)
        self._backup = path, copy.deepcopy(self._units)

    def restore(self):
        """With the plant file of that time. InfluxDB must keep what came since, until told to let go."""
        if self._backup is None:
            return self.backup()
        bench, before = self._bench, {unit.name for unit in self._units}
        bench.kill()
        bench.store.close()
        bench.source.unacknowledged.clear()
        shutil.copy(self._backup[0], store_path(bench.plant))
        self._units = copy.deepcopy(self._backup[1])
        bench.plant = self._write_plant()
        bench.store, points = Store.open(bench.plant), self._times("exchanger")
        command("rerate", bench.plant.path)
        assert points <= self._times("exchanger"), self.taken
        command("resend", bench.plant.path, "--replace")
        for name in before - {unit.name for unit in self._units}:  # of which the old store has never heard
            self._influx.query(f"DELETE WHERE exchanger = '{name}'", self._site)
            self._broker.publish(f"{self._site}/{name}/alarms", {"count": 0, "alarms": []}, retain=True)
        return bench.restart()

    def kill(self):
        """Some steps into its work, perhaps just after InfluxDB took lines that are not ticked off."""
        self._bench.run(self.random.randrange(4))
        if parcel := self._bench.store.outbox.peek("influxdb", self.random.randrange(1, 200)):
            self._writer.write(parcel.items)
        self._bench.restart()

    def _check(self):
        store, plant = self._bench.store, self._bench.plant
        for unit in self._units:
            record = unit.truth[unit.known], unit.cleanings, unit.name
            key = unit.known.tobytes(), repr((unit.address, unit.keys, unit.cleanings, unit.name))
            if key not in self._replays:
                self._replays[key] = one_replay(plant, *record)
            assert_as_one_replay(store, plant, *record, self._replays[key])
        given = {(unit.name, time) for unit in self._units for time in unit.truth.time[unit.known].tolist()}
        assert self._times("exchanger") == given, self.taken
        names = [unit.name for unit in self._units]
        if len(self.taken) % 8 == 0:  # which rates the record once more
            findings = verify(plant, store, names)
        else:
            findings = Findings(plant.site.zone)
            compare_with_influxdb(plant, store, names, 0.0, np.inf, self._bench.now, findings)
        assert not findings.differences, (findings.differences, self.taken)
        standing = {(a.exchanger, a.event) for a in store.alarms.read() if a.active and a.exchanger}
        last = self._influx.query(
            'SELECT last(active), event FROM alarm GROUP BY exchanger, "key"', self._site
        )
        assert {(r["exchanger"], r["event"]) for r in last if r["last"] and r["exchanger"]} == standing, (
            self.taken
        )
        wait_for(lambda: self._on_the_broker() == standing, 20, lambda: (self._on_the_broker(), self.taken))

    def _on_the_broker(self):
        latest = {message.topic.split("/")[1]: message.payload for message in list(self._messages)}
        return {
            (name, alarm["event"]) for name, text in latest.items() for alarm in json.loads(text)["alarms"]
        }

    def _times(self, measurement):
        query = f"SELECT state, exchanger FROM {measurement} WHERE state != 'no_data'"
        return {(row["exchanger"], row["time"] / 1000) for row in self._influx.query(query, self._site)}

    def _settle(self):
        self._bench.run(8)
        self._bench.settle()
        self._bench.run(1)
        while delivery := send_oldest(self._bench.store, "influxdb", self._writer.deliver):
            assert not delivery.problem and not delivery.rejections, (delivery.rejections, self.taken)

    def _send(self, unit, rows):
        block = unit.truth[rows]
        for row, time in enumerate(block.time.tolist()):
            self._bench.source.send_point(
                unit.address, {tag: v[row] for tag, v in block.values.items()}, time
            )
        unit.known[rows] = True

    def _past_rows(self):
        end = int(self._units[0].truth.time.searchsorted(self._bench.now))
        start = self.random.choice([0, self.random.randrange(end - 3)])
        return slice(start, self.random.randrange(start + 3, end + 1))

    def _write_plant(self):
        outputs = {
            "influxdb": {"url": self._influx.url, "api": 1, "database": self._site},
            "mqtt": {"url": self._broker.url, "topic": self._site},
        }
        sections = {"period": "4 h", "storage": {"keep_rows": "36500 d"}, "outputs": outputs}
        return load_plant(write_plant(self._folder, {u.name: u.section() for u in self._units}, **sections))

    def _clock(self):
        """For the commands, which read the computer's. It moves a little, so that their points keep order."""
        if self._bench is None:
            return MONDAY
        if threading.current_thread() is threading.main_thread():
            self._bench.now += 0.002
        return self._bench.now
