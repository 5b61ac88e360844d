"""For driving the service: a scripted source with a clock of our own, and `hxtwin run` as a process."""

import json
import os
import re
import subprocess

import urllib3

from connectors.readings import Address, Batch, LinkStatus, Reading
from tests.support.command import HXTWIN
from tests.support.peers.process import wait_for
from twin.service.connections import Links
from twin.service.runtime import Runtime
from twin.store.store import Store

# 160 kW across 40 K at both ends and 10 m2, which is k = 400 W/(m2 K) by hand.
POINT = {"hot.t_in": 80, "hot.t_out": 60, "cold.t_in": 20, "cold.t_out": 40, "hot.flow": 2, "cold.flow": 2}
K_AT_POINT = 400.0
FLUID = {"fluid": {"cp": "4 kJ/(kg*K)", "density": "1000 kg/m3"}}
MONDAY = 1_767_571_200.0  # 2026-01-05 00:00 UTC


def exchanger(place_of):
    """`place_of(tag)` gives a tag's source and address."""
    tags = {tag: {**place_of(tag), "unit": "kg/s" if "flow" in tag else "degC"} for tag in POINT}
    return {"arrangement": "counterflow", "area": "10 m2", "hot": FLUID, "cold": FLUID, "tags": tags}


def on_broker(name):
    return exchanger(lambda tag: {"source": "broker", "address": f"{name}/{tag}"})


def write_plant(folder, exchangers, **sections):
    """JSON is YAML too."""
    plant = {
        "version": 1,
        "web": {"listen": "127.0.0.1:0"},
        "sources": {"broker": {"kind": "mqtt", "url": "mqtt://127.0.0.1:1"}},
        "exchangers": exchangers,
        **sections,
    }
    path = folder / "plant.yaml"
    path.write_text(json.dumps(plant, indent=1, ensure_ascii=False), encoding="utf-8")
    return path


class ScriptedSource:
    """A source that says what the test tells it to. Like a broker, it keeps what is not acknowledged."""

    def __init__(self, clock, by_exception=False):
        self.up, self.catching_up, self.hung_at = True, False, None
        self.faults, self.notes = {}, {}
        self.unacknowledged = []
        self._clock, self._by_exception = clock, by_exception
        self._new = []
        self._forgotten = 0

    def send(self, address, value, time=None, good=True):
        reading = Reading(Address(address), time or self._clock(), float(value), good, time is not None)
        self._new.append(reading)
        self.unacknowledged.append(reading)

    def send_point(self, name, point=POINT, time=None):
        for tag, value in point.items():
            self.send(f"{name}/{tag}", value, time)

    def reports_by_exception(self, address):
        return self._by_exception

    def start(self, resume_from=None):
        self._new = list(self.unacknowledged)

    def stop(self):
        pass

    def drain(self):
        readings, self._new = self._new, []
        until = self._forgotten + len(self.unacknowledged)

        def acknowledge():
            del self.unacknowledged[: until - self._forgotten]
            self._forgotten = until

        return Batch(readings, acknowledge)

    def status(self):
        if self.up:
            self._alive_at = self.hung_at or self._clock()
        detail = "connected" if self.up else "the connection was lost."
        alive_at = getattr(self, "_alive_at", None)
        return LinkStatus(self.up, detail, alive_at, self.catching_up, self.faults, self.notes)


class Bench:
    """The service without its threads, on a clock that the test turns."""

    def __init__(self, plant, now=MONDAY, **links):
        self.plant, self.now = plant, now
        self.source = ScriptedSource(lambda: self.now)
        self._links = links
        self.store = Store.open(plant)
        self.restart()

    def restart(self):
        """As after kill -9: whatever was only in memory is gone."""
        self.source.start()
        self.runtime = Runtime(
            self.plant, self.store, Links({"broker": self.source}, **self._links), self.now
        )

    def run(self, seconds, each_step=None, step_s=1.0):
        for _ in range(round(seconds / step_s)):
            self.now += step_s
            if each_step:
                each_step()
            if self.runtime.must_be_rebuilt(self.now):
                self.restart()
            self.runtime.step(self.now)

    def feed(self, seconds, *names, point=POINT, step_s=1.0):
        def send():
            for name in names or self.plant.exchangers:
                self.source.send_point(name, point, self.now)

        self.run(seconds, send, step_s)

    def settle(self):
        """Let it finish what it has been asked, while no time passes but the moment it takes to notice."""
        for _ in range(10):
            self.run(1)
            while self.runtime.is_behind():
                self.runtime.step(self.now)
            if not self.store.requests.waiting():
                return

    def journal(self, event=None):
        events = self.store.journal.events()
        return [(e.event, e.change) for e in events if event in (None, e.event)]


class ServiceProcess:
    """`hxtwin run`. Its log goes to a file beside the plant file."""

    def __init__(self, plant_file, env=None):
        self._plant_file, self._env = plant_file, env or {}
        self._log = plant_file.with_name("service.log")
        self.process = None

    def start(self):
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [*HXTWIN, "run", self._plant_file],
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, "PYTHONUTF8": "1", **self._env},
                encoding="utf-8",
            )
        address = re.search(r"http://\S+", self.process.stdout.readline())
        assert address, self.log()
        self.page = address[0]
        return self

    def get(self, path):
        with urllib3.PoolManager(retries=False, timeout=60) as pool:
            return pool.request("GET", self.page + path)

    def wait_for(self, condition, timeout=90):
        return wait_for(condition, timeout, self.log)

    def log(self):
        return self._log.read_text(encoding="utf-8")

    def terminate(self):
        self.process.terminate()
        self.process.communicate(timeout=90)
        return self.process.returncode

    def kill(self):
        if self.process.returncode is None:
            self.process.kill()
            self.process.communicate()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
