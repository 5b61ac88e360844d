"""The manual's ways to deploy, run for real: the systemd unit, nginx in front of it, and the image.

`make test-deploy` runs this file, as root on Debian 12. It builds a Debian system, so it is not part of
`make test`. That system has no network: its pip takes wheels that are fetched beforehand.
"""

import json
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from tests.support.peers.machine import Machine, run
from tests.support.peers.process import program

pytestmark = pytest.mark.timeout(3600)

ROOT = Path(__file__).parents[2]
PACKAGES = "systemd-sysv,dbus,procps,sudo,curl,openssl,nginx,python3-venv,python-is-python3"
TOKEN = "short-token"  # so short that it is refused once a client has used up its guesses
BACKUPS = "/mnt/backups/hxtwin"
PLANT = f"""\
version: 1
period: 1 s
storage: {{path: /var/lib/hxtwin, backup: {{path: {BACKUPS}}}}}
web: {{listen: "127.0.0.1:8470", token: "${{HXTWIN_TOKEN}}"}}
sources:
  log:
    kind: sql
    url: sqlite:////srv/logger/log.db
    query: SELECT * FROM log WHERE ts >= :start AND ts < :end
    time_unit: s
exchangers:
  E-1:
    area: 20 m2
    hot: {{fluid: water, pressure: 6 barg}}
    cold: {{fluid: water}}
    tags:
      hot.t_in: {{source: log, address: a, unit: degC}}
      hot.t_out: {{source: log, address: b, unit: degC}}
      cold.t_in: {{source: log, address: c, unit: degC}}
      cold.t_out: {{source: log, address: d, unit: degC}}
      cold.flow: {{source: log, address: e, unit: m3/h}}
"""
ASK = f"curl -s -H 'Authorization: Bearer {TOKEN}' http://127.0.0.1:8470"
JOURNAL = "journalctl -u hxtwin --no-pager | tail -40"
PROPERTY = "systemctl show hxtwin --value -p"


def commands_under(heading):
    """The first block of commands under a heading of the manual."""
    manual = (ROOT / "docs/deploy.md").read_text("utf-8")
    return re.search(rf"^## {heading}\n.*?```sh\n(.*?)```", manual, re.DOTALL | re.MULTILINE)[1]


@pytest.fixture(scope="module")
def scratch():
    """Has `source`, `wheels`, a Debian `root`, and `logger` with a SQLite file of the next two hours."""
    with tempfile.TemporaryDirectory(prefix="hxtwin-deploy-") as name:
        folder = Path(name)
        for file in run(
            "git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT
        ).splitlines():
            (folder / "source" / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / file, folder / "source" / file)
        wheel = [sys.executable, "-m", "pip", "wheel", "-q", "-c", "constraints.txt", "-w", folder / "wheels"]
        run(*wheel, ".[postgresql]", "hatchling", cwd=folder / "source")
        run(
            program("mmdebstrap", "mmdebstrap"),
            "--variant=minbase",
            f"--include={PACKAGES}",
            "bookworm",
            folder / "root",
        )
        (folder / "root/etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")

        (folder / "logger").mkdir()
        with closing(sqlite3.connect(folder / "logger/log.db")) as log, log:
            log.execute("PRAGMA journal_mode = wal")
            log.execute("CREATE TABLE log (ts INTEGER PRIMARY KEY, a, b, c, d, e)")
            now = int(time.time())
            rows = [
                (at, *(one + at % 7 / 100 for one in (82, 57, 41.6, 61.8, 20)))
                for at in range(now, now + 7200)
            ]
            log.executemany("INSERT INTO log VALUES (?, ?, ?, ?, ?, ?)", rows)
        yield folder


@pytest.fixture(scope="module")
def server(scratch):
    """A system on which the manual's commands have installed and started the service."""
    run("cp", "-a", scratch / "root", scratch / "server")
    shared = {"source": "/source", "wheels": "/wheels", "logger": "/srv/logger"}
    with Machine(
        scratch / "server", "--boot", *(f"--bind={scratch / one}:{at}" for one, at in shared.items())
    ) as machine:
        machine.wait_until("systemctl is-active multi-user.target | grep -x active", "active")
        *installing, checking, starting = commands_under("Linux with systemd").splitlines()
        machine.shell("\n".join(["cd /source", *installing, checking]))
        machine.shell("/opt/hxtwin/bin/pip install -c /source/constraints.txt '/source[sql]'")
        machine.shell(f"printf %s {shlex.quote(PLANT)} >/etc/hxtwin/plant.yaml")
        machine.shell(f"echo HXTWIN_TOKEN={TOKEN} >/etc/hxtwin/secrets.env")
        machine.shell(f"{starting} || {{ {JOURNAL}; false; }}")
        yield machine


def test_the_unit_rates_from_a_sqlite_file_that_it_can_only_read(server):
    server.wait_until(f"{ASK}/api/v1/exchangers", '"steady"', JOURNAL)
    assert "E-1" in server.shell("sudo -u hxtwin /opt/hxtwin/bin/hxtwin status /etc/hxtwin/plant.yaml")
    mounts = server.shell(f"cat /proc/$({PROPERTY} MainPID)/mounts")
    assert re.search(r"^\S+ /srv/logger \S+ ro", mounts, re.MULTILINE), "the sandbox is not in force"


def test_the_unit_writes_backups_where_the_manual_says(server):
    server.wait_until(f"ls {BACKUPS}", "hxtwin-auto-", JOURNAL)


def test_the_unit_feeds_the_watchdog(server):
    fed = server.shell(f"{PROPERTY} WatchdogTimestampMonotonic").strip()
    server.wait_until(f"[ $({PROPERTY} WatchdogTimestampMonotonic) -gt {fed} ] && echo fed", "fed", JOURNAL)


def test_a_reload_takes_up_an_edit_and_refuses_a_fault(server):
    process = server.shell(f"{PROPERTY} MainPID")
    server.shell("echo 'colour: red' >>/etc/hxtwin/plant.yaml")
    assert server.shell("systemctl reload hxtwin || echo refused").endswith("refused\n")
    server.shell(
        "sed -i 's/^colour: red/    description: Edited/' /etc/hxtwin/plant.yaml; systemctl reload hxtwin"
    )
    server.wait_until(f"{ASK}/exchangers/E-1", "Edited", JOURNAL)
    assert server.shell(f"{PROPERTY} MainPID") == process


def test_the_page_works_behind_nginx_and_one_visitors_guesses_lock_out_no_other(server):
    key = "-newkey rsa:2048 -nodes -keyout /etc/nginx/hxtwin.key -out /etc/nginx/hxtwin.crt"
    server.shell(f"openssl req -x509 -subj /CN=hxtwin.example.com {key}")
    server.shell(f"cd /source\n{commands_under('Behind a proxy')}")
    site = "https://hxtwin.example.com"
    curl = "curl -s --resolve hxtwin.example.com:443:127.0.0.1 --cacert /etc/nginx/hxtwin.crt"
    server.wait_until(f"{curl} {site}/login", "token", JOURNAL)

    def status(visitor, options):
        return int(server.shell(f"{curl} --interface {visitor} -o /dev/null -w '%{{http_code}}' {options}"))

    guesses = [status("127.0.0.2", f"-d token=guess {site}/login") for _ in range(21)]
    assert (guesses[0], 429 in guesses) == (401, True)
    browser = f"-b /tmp/cookies -c /tmp/cookies -H 'Origin: {site}'"
    assert status("127.0.0.3", f"{browser} -D /tmp/headers -d token={TOKEN} {site}/login") == 303
    assert "; Secure" in server.shell("cat /tmp/headers")
    assert status("127.0.0.3", f"{browser} {site}/") == 200
    assert status("127.0.0.3", f"{browser} --json {{}} {site}/api/v1/exchangers/E-1/cleanings") == 201


def test_systemd_restarts_a_killed_service_and_stops_it_cleanly(server):
    server.shell(f"kill -KILL $({PROPERTY} MainPID)")
    server.wait_until(f"echo $({PROPERTY} NRestarts) $({PROPERTY} SubState)", "1 running", JOURNAL)
    server.wait_until(f"{ASK}/api/v1/exchangers", "E-1", JOURNAL)
    server.shell("systemctl stop hxtwin")
    assert server.shell(f"{PROPERTY} Result; {PROPERTY} ExecMainStatus").split() == ["success", "0"]


def test_the_image_builds_and_runs_read_only_with_the_stacks_volumes(scratch):
    """No registry is asked: the Debian system stands in for the Python image, and nspawn for Docker."""
    storage = ["--storage-driver=vfs", f"--root={scratch}/images", f"--runroot={scratch}/running"]

    def buildah(*arguments):
        command = [program("buildah", "buildah"), *storage, *arguments]
        done = subprocess.run(command, cwd=scratch / "source", capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stdout.strip()

    base = buildah("from", "scratch")
    buildah("add", base, scratch / "root", "/")
    buildah("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", base)
    buildah("commit", "--rm", base, "localhost/python")
    how = "--isolation=chroot --format=docker --pull-never --build-arg=PYTHON_IMAGE=localhost/python"
    buildah(
        "build",
        *how.split(),
        f"--volume={scratch}/wheels:/wheels:ro",
        "-f",
        "deploy/Dockerfile",
        "-t",
        "hxtwin",
        ".",
    )
    image = json.loads(buildah("inspect", "--type=image", "hxtwin"))["Docker"]["config"]
    root = Path(buildah("mount", buildah("from", "--pull-never", "hxtwin")))

    (scratch / "site").mkdir()
    (scratch / "site/plant.yaml").write_text(PLANT)
    (root / "etc/hxtwin").mkdir()
    (root / "srv/logger").mkdir()
    options = ["--read-only", "--as-pid2", "--no-new-privileges=yes", "--tmpfs=/tmp:mode=1777"]
    options += [f"--bind-ro={scratch}/site:/etc/hxtwin", f"--bind-ro={scratch}/logger:/srv/logger"]
    stack = YAML(typ="safe").load(ROOT / "deploy/compose.yaml")
    for name, at, *_ in (volume.split(":") for volume in stack["services"]["hxtwin"]["volumes"]):
        if name in stack["volumes"]:  # a new volume starts as a copy of the image's folder, with its owner
            run("cp", "-a", f"{root}{at}", scratch / f"volume-{name}")
            options.append(f"--bind={scratch}/volume-{name}:{at}")
    options += [f"--setenv={one}" for one in [*image["Env"], f"HXTWIN_TOKEN={TOKEN}"]]
    options += [f"--user={image['User'].partition(':')[0]}", f"--chdir={image['WorkingDir']}"]
    with Machine(root, *options, "/usr/bin/env", *image["Entrypoint"], *image["Cmd"]) as container:
        container.wait_until(f"{ASK}/api/v1/exchangers", '"steady"')
        container.wait_until(f"ls {BACKUPS}", "hxtwin-auto-")
        container.shell(shlex.join(image["Healthcheck"]["Test"][1:]))
        assert container.end_command() == 0, container.log()
