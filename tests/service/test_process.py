"""`hxtwin run` as a process, between real servers."""

import json
import signal
import socket
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from tests.support.command import hxtwin
from tests.support.live import K_AT_POINT, POINT, ServiceProcess, exchanger, on_broker, write_plant
from tests.support.peers.influx import InfluxDB, V2Proxy
from tests.support.peers.mosquitto import Mosquitto
from tests.support.peers.opcua import OpcUaServer
from tests.support.peers.process import wait_for
from twin.config.loader import load_plant
from twin.errors import InputError, RunError
from twin.service import service as service_module
from twin.service.service import Service
from twin.store.store import Store


@contextmanager
def repeating(action):
    done = threading.Event()

    def repeat():
        while not done.wait(0.2):
            action()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def rated(influx):
    return influx.query("SELECT k_w_m2k, exchanger, site FROM exchanger")


def test_k_goes_from_opc_ua_and_mqtt_to_influxdb_once_through_a_kill_and_a_wrong_token(tmp_path):
    def place_of(tag):
        if tag.startswith("hot"):
            return {"source": "plc", "address": f"ns=2;s={tag}"}
        return {"source": "broker", "address": "plant/cold", "field": tag.removeprefix("cold.")}

    with ExitStack() as stack:
        broker, influx = stack.enter_context(Mosquitto()), stack.enter_context(InfluxDB())
        plc, proxy = stack.enter_context(OpcUaServer(POINT)), stack.enter_context(V2Proxy(influx))
        cold = {"t_in": 20, "t_out": 40, "flow": 2}
        stack.enter_context(repeating(lambda: broker.publish("plant/cold", cold)))
        output = {"url": proxy.url, "org": "plant", "bucket": "hxtwin", "token": "${TOKEN}"}
        path = write_plant(
            tmp_path,
            {"Т-1, north": exchanger(place_of)},
            period="0.5 s",
            site={"name": "Paint line"},
            sources={"plc": {"kind": "opcua", "url": plc.url}, "broker": {"kind": "mqtt", "url": broker.url}},
            outputs={"influxdb": output},
        )
        store = stack.enter_context(Store.open(load_plant(path)))

        with ServiceProcess(path, {"TOKEN": "not-the-secret"}) as service:
            service.wait_for(lambda: store.alarms.find("", "link:output:influxdb"))
            service.wait_for(lambda: "k_w_m2k" in store.rows.read("Т-1, north").values)
            assert service.get("/health").json()["outputs"] == {"influxdb": "down"}
        killed_at = time.time()
        assert rated(influx) == []
        assert "not-the-secret" not in service.log()

        with ServiceProcess(path, {"TOKEN": proxy.token}) as service:
            service.wait_for(lambda: any(row["time"] / 1000 > killed_at for row in rated(influx)))
            assert service.terminate() == 0

        stored = [round(moment * 1000) for moment in store.rows.read("Т-1, north").time]
        assert [row["time"] for row in influx.query("SELECT state FROM exchanger")] == stored
        assert {(row["site"], row["exchanger"]) for row in rated(influx)} == {("Paint line", "Т-1, north")}
        assert all(row["k_w_m2k"] == pytest.approx(K_AT_POINT, rel=1e-4) for row in rated(influx))
        raised = influx.query("SELECT cause, event FROM event WHERE change = 'raised' AND cause = 'influxdb'")
        assert [row["event"] for row in raised] == ["output_down"]


def test_what_the_broker_kept_while_we_were_dead_is_rated_at_its_own_times(tmp_path):
    def send(hot_flow):
        point = {tag.replace(".", "_"): value for tag, value in POINT.items()}
        broker.publish("plant/a", {**point, "hot_flow": hot_flow, "cold_flow": hot_flow, "time": time.time()})

    unit = exchanger(lambda tag: {"source": "broker", "address": "plant/a", "field": tag.replace(".", "_")})
    with Mosquitto() as broker:
        sources = {"broker": {"kind": "mqtt", "url": broker.url}}
        path = write_plant(tmp_path, {"A": unit}, period="0.5 s", sources=sources)
        with Store.open(load_plant(path)) as store:
            with ServiceProcess(path) as service, repeating(lambda: send(2)):
                service.wait_for(lambda: "k_w_m2k" in store.rows.read("A").values)
            send(3)
            began = time.time()
            while time.time() < began + 3:
                send(3)
                time.sleep(0.1)
            ended = time.time()
            with repeating(lambda: send(2)), ServiceProcess(path) as service:
                service.wait_for(lambda: (store.units.alignment("A").last or 0) > ended)
            meanwhile = store.rows.read("A", began + 1, ended - 0.5).values["k_w_m2k"]
    assert len(meanwhile) >= 3
    assert meanwhile == pytest.approx(1.5 * K_AT_POINT, rel=1e-4)


def test_it_lives_under_systemd_with_its_source_down_and_reloads(tmp_path):
    path = write_plant(tmp_path, {"A": on_broker("A")}, period="1 s")
    with tempfile.TemporaryDirectory() as short, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"{short}/notify")
        systemd.settimeout(60)
        env = {"NOTIFY_SOCKET": f"{short}/notify", "WATCHDOG_USEC": "400000000"}
        with ServiceProcess(path, env) as service, Store.open(load_plant(path)) as store:
            assert [systemd.recv(100), systemd.recv(100)] == [b"READY=1", b"WATCHDOG=1"]
            service.wait_for(store.alarms.read)
            health = service.get("/health")
            assert (health.status, health.json()["sources"]) == (200, {"broker": "down"})
            assert b'hxtwin_link_up{link="broker",role="source"} 0.0' in service.get("/metrics").data

            path.write_text(path.read_text().replace('"area"', '"aera"'))
            service.process.send_signal(signal.SIGHUP)
            service.wait_for(lambda: "aera" in store.progress.service().notice)
            assert service.get("/health").status == 200

            write_plant(tmp_path, {"A": on_broker("A"), "B": on_broker("B")}, period="1 s")
            service.process.send_signal(signal.SIGHUP)
            service.wait_for(lambda: "B" in store.units.latest())
            status = json.loads(hxtwin("status", path, "--json").stdout)
            assert (status["service"], status["notice"], status["alarms"]) == ("running", "", 1)
            assert status["exchangers"]["B"]["state"] == "no_data"

            assert service.terminate() == 0
            assert b"STOPPING=1" in iter(lambda: systemd.recv(100), b"")
            assert store.progress.service().stopped
            assert [event.change for event in store.journal.events()] == ["raised"]


def test_health_fails_while_the_engines_stall(tmp_path, monkeypatch):
    monkeypatch.setattr(service_module, "_STALLED_AFTER_S", 0.5)
    release = threading.Event()
    with Service(load_plant(write_plant(tmp_path, {"A": on_broker("A")}))) as service:
        monkeypatch.setattr(service._runtime.feeds["broker"], "poll", lambda now: release.wait())
        try:
            wait_for(lambda: httpx.get(f"{service.page}/health", trust_env=False).status_code == 503)
        finally:
            release.set()
        wait_for(lambda: httpx.get(f"{service.page}/health", trust_env=False).status_code == 200)


def test_a_second_service_and_a_taken_port_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(service_module, "_LOCK_WAIT_S", 0.0)
    plant = load_plant(write_plant(tmp_path, {"A": on_broker("A")}))
    with Service(plant) as first:
        with pytest.raises(RunError, match="already running"):
            Service(plant).start()
        sections = {"web": {"listen": first.page.removeprefix("http://")}, "storage": {"path": "other"}}
        with pytest.raises(RunError, match="another program has that port"):
            Service(load_plant(write_plant(tmp_path, {"A": on_broker("A")}, **sections))).start()


@pytest.mark.parametrize(
    ("sections", "said"),
    [
        ({"web": {"listen": "0.0.0.0:8470"}}, "needs a token"),
        ({"web": {"listen": "8470"}}, "127.0.0.1:8470"),
        ({"web": {"listen": "127.0.0.1:0", "token": "${HXTWIN_UNSET}"}}, "HXTWIN_UNSET"),
    ],
)
def test_a_wrong_web_section_is_wrong_input(tmp_path, sections, said):
    with pytest.raises(InputError, match=said):
        plant = load_plant(write_plant(tmp_path, {"A": on_broker("A")}, **sections))
        assert plant.web.is_loopback
        Service(plant).start()
