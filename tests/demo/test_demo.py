"""The demo, from a built wheel and outside the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import httpx
import pytest

from tests.support.command import HXTWIN, hxtwin
from tests.support.peers.process import wait_for

ROOT = Path(__file__).parents[2]
PLANTED = {
    "HX-101": set(),
    "HX-102": {("capacity_loss", "air")},
    "HX-103": {("oscillation", "hunting")},
    "E-201": {("fouling", "deposit"), ("cleaning_due", "cost")},
    "E-202": {("sensor_fault", "sentinel")},
    "E-302": set(),
}


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """An environment in which the wheel's files come before the checkout's."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return {"PYTHONPATH": str(folder / "site")}


def test_it_shows_live_results_and_says_what_was_planted(from_wheel, tmp_path):
    command = [*HXTWIN, "demo", "--port", "0", "--for", "1h"]
    environment = {**os.environ, **from_wheel, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True) as demo:
        try:
            address = next(line.split()[1] for line in demo.stdout if line.startswith("Open"))
            with httpx.Client(base_url=address, trust_env=False) as page:

                def standing():
                    alarms = [a for a in page.get("/api/v1/alarms").json()["alarms"] if not a["cleared_at"]]
                    return {
                        n: {(a["event"], a["cause"]) for a in alarms if a["exchanger"] == n} for n in PLANTED
                    }

                wait_for(
                    lambda: page.get("/health").json()["results"] >= 20 and len(standing()["E-201"]) > 1, 240
                )
                assert page.get("/health").json()["sources"] == {"plc": "up", "broker": "up"}
                assert standing() == PLANTED
                for unit in page.get("/api/v1/exchangers").json()["exchangers"]:
                    assert unit["values"]["k_w_m2k"] > 0 and "rf_m2k_w" in unit["values"]
                    assert unit["name"] in page.get("/").text
                assert page.get("/api/v1/networks").json()["networks"][0]["cost_per_day"] > 0
                assert page.get("/static/vendor/uplot-1.6.32.min.js").status_code == 200
        finally:
            demo.terminate()
    assert demo.returncode == 0
    assert not list(tmp_path.glob("hxtwin-demo-*"))


def test_the_wheel_holds_the_samples_and_the_dashboards(from_wheel, tmp_path):
    for command in (("init", "pp2-6-2-2"), ("check", "plant.yaml"), ("grafana", "export")):
        assert hxtwin(*command, cwd=tmp_path, env=from_wheel).returncode == 0
    assert len(list(tmp_path.glob("grafana/json/*.json"))) == 5


@pytest.mark.parametrize(
    ("flags", "words"), [(("--for", "30"), "has no unit"), (("--folder", ROOT), "is in use")]
)
def test_wrong_input_is_explained(flags, words):
    done = hxtwin("demo", *flags)
    assert done.returncode == 2 and words in done.stderr
