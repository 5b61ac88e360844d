"""What can be checked of the deployment files without systemd as init, a Docker engine or Windows."""

import getpass
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest
from paho.mqtt import MQTTException
from paho.mqtt.publish import single as publish
from ruamel.yaml import YAML

from connectors.mqtt.connection import Broker
from connectors.mqtt.source import MqttSettings, MqttSource
from connectors.readings import Address
from connectors.urls import MQTT_PORTS, parse_url
from tests.support.command import HXTWIN, hxtwin
from tests.support.peers.listening import listening
from tests.support.peers.mosquitto import Mosquitto
from tests.support.peers.process import ProcessPeer, program
from twin.config.loader import load_plant

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
SERVICES = YAML(typ="safe").load(DEPLOY / "compose.yaml")["services"]


def text_of(name):
    return (DEPLOY / name).read_text(encoding="utf-8")


def unit_setting(key):
    return re.search(f"^{key}=(.*)$", text_of("hxtwin.service"), re.M)[1]


def mounts(service):
    """What is mounted, by its place in the container."""
    return {volume.split(":")[1]: volume.split(":")[0] for volume in SERVICES[service]["volumes"]}


def test_systemd_accepts_the_unit_and_rates_it_well_confined(tmp_path):
    analyze = program("systemd-analyze", "systemd")
    unit = tmp_path / "hxtwin.service"
    unit.write_text(text_of("hxtwin.service").replace("/opt/hxtwin/bin", str(Path(sys.executable).parent)))
    verified = subprocess.run([analyze, "verify", unit], capture_output=True, text=True)
    assert verified.returncode == 0, verified.stderr
    assert "hxtwin.service" not in verified.stderr  # a misspelt key is only a warning
    subprocess.run([analyze, "security", "--offline=true", "--threshold=15", unit], check=True)


def test_the_units_command_says_ready_feeds_the_watchdog_and_ends_cleanly(tmp_path):
    plant = tmp_path / "plant.yaml"
    with (
        Mosquitto() as broker,
        tempfile.TemporaryDirectory() as short,  # a socket's path has about 100 characters at most
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        site = YAML(typ="safe").load(DEPLOY / "compose/site/plant.yaml")
        own = {"web": {"listen": "127.0.0.1:0"}, "sources": {"broker": {"kind": "mqtt", "url": broker.url}}}
        YAML().dump({"version": 1, "exchangers": site["exchangers"], **own}, plant)
        systemd.bind(f"{short}/notify")
        systemd.settimeout(120)
        _, *arguments = unit_setting("ExecStart").replace("/etc/hxtwin/plant.yaml", str(plant)).split()
        environment = os.environ | {"NOTIFY_SOCKET": f"{short}/notify", "WATCHDOG_USEC": "1000000"}
        with subprocess.Popen([*HXTWIN, *arguments], env=environment) as service:
            try:
                assert unit_setting("Type") == "notify"
                assert [systemd.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
                service.terminate()
                assert service.wait(float(unit_setting("TimeoutStopSec"))) == 0
            finally:
                service.kill()


def test_the_unit_can_write_where_the_commented_plant_file_stores():
    state = Path("/var/lib") / unit_setting("StateDirectory")
    assert load_plant(DEPLOY / "plant.yaml").storage.path == state


def test_the_unit_and_the_container_can_write_where_the_manual_puts_backups():
    manual = (ROOT / "docs/storage.md").read_text(encoding="utf-8")
    folder = re.search(r"backup: \{path: ([^,}]+)", manual)[1]
    assert unit_setting("ReadWritePaths") == f"-{folder}"
    assert folder in mounts("hxtwin")


def test_images_are_pinned_and_every_mounted_file_is_there():
    for name, service in SERVICES.items():
        assert "build" in service or re.fullmatch(r"[\w/-]+:\d+\.\d+\.\d+", service["image"])
        for source in mounts(name).values():
            assert not source.startswith(".") or (DEPLOY / source).exists()
        for port in service.get("ports", ()):
            assert re.match(r"(\$\{LISTEN_ADDRESS:-)?127\.0\.0\.1", port)


def test_no_secret_has_a_default():
    asked = set()
    for service in SERVICES.values():
        for name, value in service["environment"].items():
            if re.search("PASSWORD|TOKEN", name):
                asked.add(re.fullmatch(r"\$\{(\w+):\?.+\}", value)[1])
    assert asked == set(re.findall(r"^(\w+)=$", text_of("env.example"), re.MULTILINE))


def test_the_stacks_parts_agree_on_names_paths_and_accounts():
    site = DEPLOY / mounts("hxtwin")["/etc/hxtwin"] / "plant.yaml"
    assert hxtwin("check", site).returncode == 0
    assert set(re.findall(r"\$\{(\w+)\}", site.read_text())) == set(SERVICES["hxtwin"]["environment"])
    plant, setup = load_plant(site), SERVICES["influxdb"]["environment"]
    assert plant.storage.path.as_posix() in mounts("hxtwin")
    influx = plant.outputs.influxdb
    assert influx.org == setup["DOCKER_INFLUXDB_INIT_ORG"]
    assert influx.bucket == setup["DOCKER_INFLUXDB_INIT_BUCKET"]

    def provisioned(kind):
        folder = DEPLOY / mounts("grafana")[f"/etc/grafana/provisioning/{kind}"]
        return YAML(typ="safe").load(folder / "hxtwin.yaml")

    (datasource,) = provisioned("datasources")["datasources"]
    assert (datasource["url"], datasource["database"]) == (influx.url, influx.bucket)
    assert f"--username {datasource['user']} " in text_of("compose/influxdb-init.sh")
    assert datasource["secureJsonData"]["password"][1:] in SERVICES["grafana"]["environment"]
    (provider,) = provisioned("dashboards")["providers"]
    assert (DEPLOY / mounts("grafana")[provider["options"]["path"]] / "hxtwin-fleet.json").exists()


def test_the_image_is_built_from_files_that_exist_and_does_not_run_as_root():
    dockerfile = text_of("Dockerfile")
    copied = {name for line in re.findall(r"^COPY ([^-].*) \S+$", dockerfile, re.M) for name in line.split()}
    assert copied == set(re.findall(r"^!(.+)$", text_of("Dockerfile.dockerignore"), re.M))
    assert all((ROOT / name).exists() for name in copied)
    assert re.search(r"^USER [1-9]\d*:", dockerfile.rpartition("\nFROM ")[2], re.M)


def test_the_windows_service_names_a_command_that_exists():
    arguments = ElementTree.fromstring(text_of("hxtwin-service.xml")).findtext("arguments").split()
    subprocess.run([sys.executable, *arguments[:3], "--help"], check=True, capture_output=True)


class StacksBroker(ProcessPeer):
    """The stack's own start script and settings, moved to a scratch folder and to loopback."""

    def command(self):
        for name in ("start.sh", "mosquitto.conf"):
            text = re.sub("/mosquitto/(data|config)", str(self.folder), text_of(f"compose/mosquitto/{name}"))
            listener = f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1"
            (self.folder / name).write_text(text.replace("listener 1883", listener))
        path = f"PATH={Path(program('mosquitto', 'mosquitto')).parent}:{os.environ['PATH']}"
        secrets = ["MQTT_HXTWIN_PASSWORD=first", "MQTT_GATEWAY_PASSWORD=second"]
        return ["env", path, *secrets, "sh", self.folder / "start.sh"]


def test_the_stacks_broker_takes_only_its_two_accounts():
    with StacksBroker() as broker:

        def publish_as(**login):
            publish("plant/t", "1", qos=1, hostname="127.0.0.1", port=broker.port, auth=login or None)

        publish_as(username="hxtwin", password="first")
        publish_as(username="gateway", password="second")
        for login in ({}, {"username": "gateway", "password": "first"}):
            with pytest.raises(MQTTException, match="Not authorized"):
                publish_as(**login)


def test_the_stacks_broker_keeps_qos_0_while_we_are_away(tmp_path):
    address = Address("plant/t")
    with StacksBroker() as broker:
        url = parse_url(f"mqtt://hxtwin:first@127.0.0.1:{broker.port}", MQTT_PORTS)
        settings = MqttSettings(Broker(url), spool=tmp_path)
        with listening(MqttSource(settings, [address])) as listener:
            listener.until_up()
        login = {"username": "gateway", "password": "second"}
        for value in range(10):
            message = json.dumps({"value": value, "ts": time.time()})
            publish("plant/t", message, qos=0, hostname="127.0.0.1", port=broker.port, auth=login)
        publish("plant/other", "", qos=1, hostname="127.0.0.1", port=broker.port, auth=login)
        with listening(MqttSource(settings, [address])) as listener:
            listener.until_up()
            assert sorted(reading.value for reading in listener.values(address)) == list(range(10))


@pytest.mark.parametrize(("length", "accepted"), [(7, False), (8, True), (72, True), (73, False)])
def test_a_password_that_influxdb_would_refuse_stops_the_start(length, accepted):
    (guard,) = SERVICES["influxdb"]["depends_on"]
    script = DEPLOY / mounts(guard)[SERVICES[guard]["entrypoint"][1]]
    for name in SERVICES[guard]["environment"]:
        passwords = dict.fromkeys(SERVICES[guard]["environment"], "long enough") | {name: "x" * length}
        done = subprocess.run(["sh", script], env=os.environ | passwords, capture_output=True, text=True)
        assert (done.returncode == 0, name not in done.stderr) == (accepted, accepted)


def test_the_dashboards_are_tested_with_the_grafana_that_the_stack_runs():
    packages = json.loads((ROOT / "tests/dashboards/package.json").read_text())["dependencies"]
    tested = {version for name, version in packages.items() if name.startswith("@grafana/")}
    assert tested == {SERVICES["grafana"]["image"].partition(":")[2]}
