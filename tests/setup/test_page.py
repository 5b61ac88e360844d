"""What the page's requests do, without a browser."""

import base64
import html
import json
import re
import stat
import time

import pytest
import requests

from tests.support.command import hxtwin
from tests.support.peers.mosquitto import Mosquitto
from tests.support.peers.opcua import OpcUaServer
from tests.support.peers.process import free_port, wait_for
from twin.config.loader import load_plant
from twin.service.service import Service
from twin.setup.kinds import kinds
from twin.setup.preview import preview

EXISTING = """\
version: 1
sources:
  plc: {kind: opcua, url: "opc.tcp://op:s3cret-word@127.0.0.1:1"}  # cabinet 4
exchangers:
  Other:
    tags: {duty: {column: Q, unit: kW}}
  E-7:  # by the oven
    alarms: {cleanliness: 70 %}
    tags:
      hot.t_in: {column: TI-201 Hot in (°C), unit: degC, accuracy: 0.1 K}
      hot.t_out: {column: TI-202 Hot out, unit: degC}
      cold.t_in: {column: TI-203 Cold in (°C), unit: degC}
      cold.t_out: {column: TI-204 Cold out (°C), unit: degC}
      cold.flow: 43 t/h  # from the pump's curve
"""


def table(folder, headings, row, name="log.csv"):
    lines = [f"2026-01-{1 + n // 24:02} {n % 24:02}:00,{','.join(map(str, row(n)))}" for n in range(72)]
    (folder / name).write_text("\n".join([f"time,{headings}", *lines]), "utf-8")
    return folder / name


def figure(page, name):
    return float(re.search(rf'id="{name}"><b>([\d.]+)', page.result("readings").replace("\u202f", ""))[1])


def match(page, tag, signal, unit, number=""):
    return page.answer("readings", tag, signal=signal, unit=unit, number=number)


def test_an_existing_file_gains_only_the_answers(start, export):
    page = start(export, plant=EXISTING)
    assert page.session.name == "E-7"
    pages = "".join(page.step(step) for step in ("data", "exchanger", "readings", "clean", "prices", "live"))
    assert "s3cret" not in pages and "do not have this column" not in pages
    assert not page.answer("prices", "role", value="recovery")
    assert not page.answer("prices", "economics.heat_price", number="35,5", unit="EUR/MWh")
    assert not page.answer("prices", "currency", value="pln")
    assert page.path.read_text("utf-8") == EXISTING
    page.do("save")
    assert page.path.read_text("utf-8").startswith(EXISTING)
    plant = load_plant(page.path)
    assert plant.site.currency == "PLN"
    assert plant.exchangers["E-7"].economics.heat_price == pytest.approx(35.5 / 3.6e9)


def test_another_units_export_adds_an_exchanger_only_if_it_is_set_up(start, tmp_path):
    page = start(table(tmp_path, "a,b", lambda n: (n, n)), plant=EXISTING)
    assert "no readings yet" in page.refusal("save")
    assert "no other exchanger" in page.answer("exchanger", "name", value="E-7")
    assert not page.answer("exchanger", "exchanger", value="Other")
    page.do("save")
    assert page.path.read_text("utf-8") == EXISTING


def test_every_kind_can_be_chosen_and_drawn(start):
    page = start()
    for kind in kinds():
        page.do("kind", name=kind)
        assert "Hot fluid" in page.step("readings"), kind
        assert "Still needed" in page.result("readings"), kind


def test_units_counters_and_fixed_values(start, tmp_path):
    # 20 kg/s of water warm by 10 K, which is 836 kW. Both ends differ by 40 K.
    def row(n):
        return (*(degrees + n % 2 / 100 for degrees in (158, 140, 68, 86)), 5000 + 836 * n)

    page = start(table(tmp_path, "a,b,c,d,e", row))
    for tag, column in zip(("hot.t_in", "hot.t_out", "cold.t_in", "cold.t_out"), "abcd", strict=True):
        assert not match(page, tag, column, "degC")
    assert "heat meter" in page.result("readings")
    assert not match(page, "hot.t_in", "a", "degF")  # which the other three follow
    assert not match(page, "duty", "e", "kWh\ttotal")
    assert figure(page, "ua") == pytest.approx(836 / 40, rel=0.01)
    assert not match(page, "cold.flow", "\tfixed", "kg/s", "20")
    assert figure(page, "balance") < 1
    assert not match(page, "cold.flow", "\tfixed", "t/h", "20")
    assert "do not give the same duty" in page.result("readings")


def test_swapped_columns_are_shown_up(start, export):
    page = start(export)
    page.do("kind", name="liquid-liquid")
    assert not match(page, "hot.t_in", "TI-203 Cold in (°C)", "degC")
    assert "cold.t_in" not in page.session.exchanger.tags
    assert not match(page, "cold.t_in", "TI-201 Hot in (°C)", "degC")
    assert "Most rows give no result" in page.result("readings")
    assert "Duty" not in page.result("readings")


@pytest.mark.parametrize(
    ("step", "field", "values", "words"),
    [
        ("readings", "area", {"number": "1,200", "unit": "m2"}, "two ways"),
        ("readings", "area", {"number": "-4", "unit": "m2"}, "greater than 0"),
        ("readings", "area", {"number": "big", "unit": "m2"}, "only a number"),
        ("clean", "clean", {"start": "2026-02-01T00:00", "end": "2026-01-01T00:00"}, "not after the start"),
        ("data", "history.encoding", {"value": "morse"}, "not an encoding"),
        ("prices", "gone", {}, "out of date"),
    ],
)
def test_a_wrong_answer_is_explained_and_changes_nothing(start, step, field, values, words):
    page = start()
    before = page.session.draft.text
    assert words in page.answer(step, field, **values)
    assert page.session.draft.text == before


def test_an_ambiguous_file_is_settled_on_the_page(start, tmp_path):
    (tmp_path / "log.csv").write_text("time,a\n" + "".join(f"01/02/2026 {n:02}:00,{n}\n" for n in range(20)))
    page = start(tmp_path / "log.csv")
    said = html.unescape(page.step("data"))
    assert "under “How the file is written”" in said and "--date-order" not in said
    assert not page.answer("data", "history.date_order", value="day_first")
    assert "under “How" not in html.unescape(page.step("data")) and page.session.columns


def test_an_upload_stays_in_its_folder_and_its_text_stays_text(start, tmp_path):
    content = table(tmp_path, "<img src=x>,b", lambda n: (n, n)).read_bytes()
    page, name = start(), "../../<b>up.csv"
    for offset in (0, 100):
        piece = content[offset : 100 if not offset else None]
        page.do("piece", name=name, offset=offset, content=base64.b64encode(piece).decode())
    assert "did not arrive" in page.refusal("piece", name=name, offset=7, content="")
    page.do("add-files", names=[name])
    assert [(path.parent.parent.name, path.read_bytes()) for path in page.session.files] == [
        ("scratch", content)
    ]
    assert "&lt;img src=x&gt;" in page.step("readings") and "<img src=x" not in page.step("readings")


def test_the_pages_guard_stands_before_it(start):
    client = start().client
    assert client.get("/steps/data", headers={"Host": "plant.example"}).status_code == 403
    assert client.post("/do/save", json={}, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert client.post("/do/save", data={"a": "b"}).status_code == 415
    guarded = start(plant=EXISTING + "web: {token: a-long-enough-token}\n").client
    assert guarded.post("/do/save", json={}).status_code == 401
    named = start(
        plant=EXISTING + "web: {tokens: {shift: {token: a-long-enough-token, role: viewer}}}\n"
    ).client
    assert (
        named.post("/do/save", json={}, headers={"Authorization": "Bearer a-long-enough-token"}).status_code
        == 403
    )


def test_a_server_alone_gives_a_duty_and_its_password_stays_apart(start, tmp_path):
    values = {"HotIn": 70.0, "HotOut": 60.0, "ColdIn": 20.0, "ColdOut": 30.0, "ColdFlow": 20.0}
    units = dict.fromkeys(values, "°C") | {"ColdFlow": "kg/s"}
    page = start()
    assert "must start with" in page.refusal("connect", url="127.0.0.1")
    with OpcUaServer(values, login=["op", "s3cret-word"], units=units) as server:
        assert page.refusal("connect", url=server.url, username="op", password="wrong-word")
        page.do("connect", url=server.url, username="op", password="s3cret-word")
    page.do("kind", name="liquid-liquid")
    assert (figure(page, "duty"), figure(page, "ua")) == pytest.approx((836, 836 / 40), rel=0.01)
    page.do("save")
    assert "s3cret" not in page.path.read_text("utf-8") + page.step("live")
    (source,) = load_plant(page.path).sources.values()
    assert source.password.reveal() == "s3cret-word"
    assert stat.S_IMODE((tmp_path / "plant.plc.password").stat().st_mode) == 0o600

    assert not match(page, "cold.flow", page.session.nodes[0].key, "t/h")
    assert "The server gives it in kg/s" in page.refusal("start")


def test_a_secure_server_is_trusted_by_its_thumbprint_and_its_history_gives_a_chart(start):
    values = {"HotIn": 70.0, "HotOut": 60.0, "ColdIn": 20.0, "ColdOut": 30.0, "ColdFlow": 72.0}
    page = start()
    with OpcUaServer(values, secure=True, history=True) as server:
        for minutes in range(90, 0, -3):
            server.set(
                {name: value + minutes / 1e3 for name, value in values.items()},
                time=time.time() - 60 * minutes,
            )
        assert "choose encrypt" in page.refusal("connect", url=server.url)
        page.do("connect", url=server.url, security="encrypt")
        assert not page.session.nodes
        assert "has changed" in page.refusal("trust", name="00")
        page.do("trust", name=re.search(r"<code>(\w{40})</code>", page.step("data"))[1])
        assert not page.answer("data", "span", value="7")
        page.do("kind", name="liquid-liquid")
        assert figure(page, "ua") == pytest.approx(836 / 40, rel=0.01)
        assert 'class="chart"' in page.result("readings")


def test_a_brokers_fields_are_matched_to_columns_of_the_same_name(start, tmp_path, monkeypatch):
    monkeypatch.setattr("twin.setup.signals.LISTEN_S", 3.0)
    readings = {"hot_in": 70, "hot_out": 60, "cold_in": 20, "cold_out": 30, "cold_flow": 72}
    page = start(table(tmp_path, ",".join(readings), lambda n: [one + n / 100 for one in readings.values()]))
    page.do("kind", name="liquid-liquid")
    with Mosquitto() as broker:
        message = json.dumps(readings | {"state": "running"})
        broker.publish("plant/e1", message, retain=True)
        wait_for(lambda: not page.refusal("connect", url=f"mqtt://127.0.0.1:{broker.port}"))
    tags = page.session.exchanger.tags.values()
    assert {(tag.column, tag.address, tag.field) for tag in tags} == {
        (name, "plant/e1", name) for name in readings
    }


def test_a_running_service_takes_the_edited_file(start):
    tags = "".join(
        f"      {tag}: {{source: plc, address: 'ns=2;s={tag}', unit: degC}}\n"
        for tag in ("hot.t_in", "hot.t_out")
    )
    plant = (
        f"version: 1\nweb: {{listen: '127.0.0.1:0'}}\n"
        f"sources: {{plc: {{kind: opcua, url: 'opc.tcp://127.0.0.1:{free_port()}'}}}}\n"
        f"exchangers:\n  E-1:\n    tags:\n{tags}"
    )
    page = start(plant=plant)
    with Service(load_plant(page.path)) as service:
        assert not page.answer("readings", "area", number="9", unit="m2")
        assert "update the monitor" in page.step("live")
        page.do("start")
        assert service.plant.exchangers["E-1"].area == 9
        assert page.live.is_up_to_date and page.live.page == service.page
        assert not page.answer("readings", "area", number="10", unit="m2")
        assert not page.answer("prices", "role", value="recovery")
        assert not page.answer("prices", "economics.heat_price", number="36", unit="EUR/MWh")
        assert not page.live.is_up_to_date
        page.do("save")
        assert service.plant.exchangers["E-1"].economics.heat_price == pytest.approx(1e-8)
        assert page.live.is_up_to_date


def test_a_unit_that_is_added_while_the_monitor_runs_gets_its_exports(start, export):
    plant = (
        "version: 1\nweb: {listen: '127.0.0.1:0'}\n"
        f"sources: {{plc: {{kind: opcua, url: 'opc.tcp://127.0.0.1:{free_port()}'}}}}\n"
        "exchangers:\n  E-1:\n    tags:\n      hot.t_in: {source: plc, address: 'ns=2;s=a', unit: degC}\n"
    )
    page = start(export, plant=plant)
    with Service(load_plant(page.path)) as service:
        page.do("kind", name="liquid-liquid")
        page.do("save")
        told = preview(page.session).entry["verdict"]
        shown = requests.get(f"{service.page}/api/v1/exchangers/HX-1", timeout=60).json()["verdict"]
    assert shown["label"] == told["label"] == "Fouled"


@pytest.mark.parametrize("name", ["a\ud800.csv", "a\udc80.csv", "\U0001f525" * 200 + ".csv"], ids=ascii)
def test_an_upload_with_an_odd_name_is_read(start, tmp_path, name):
    content = base64.b64encode(table(tmp_path, "a,b", lambda n: (n, n)).read_bytes()).decode()
    page = start()
    for action, body in (
        ("piece", {"name": name, "offset": 0, "content": content}),
        ("add-files", {"names": [name]}),
    ):
        headers = {"Content-Type": "application/json"}
        page.client.post(f"/do/{action}", content=json.dumps(body), headers=headers).raise_for_status()
    assert ".csv" in page.step("data") and len(page.session.columns) == 2


def test_a_guess_keeps_to_the_columns_of_one_unit_that_is_not_set_up_yet(start, tmp_path):
    parts = {"oil in (°F)": 160, "oil out (°F)": 120, "water in (°F)": 70, "water out (°F)": 90}
    levels = {f"E-101 {part}": level for part, level in parts.items()} | {"E-101 water flow (gpm)": 40}
    levels |= {f"E-102 {part}": level + 2 for part, level in parts.items()} | {"E-103 water flow (gpm)": 30}
    page = start(table(tmp_path, ",".join(levels), lambda n: [one + n % 3 / 10 for one in levels.values()]))
    assert page.session.plant.site.units == "us"
    assert re.search(r"Liquid to liquid</b><span[^>]*>Your readings look like this", page.step("exchanger"))
    for unit, count in (("E-101", 5), ("E-102", 4)):
        page.do("kind", name="liquid-liquid")
        assert [tag.column[:5] for tag in page.session.exchanger.tags.values()] == [unit] * count
        assert re.search(r"selected>Mineral oil", page.step("readings"))
        page.do("save")
        page.do("another")
    page.do("kind", name="liquid-liquid")
    assert not page.session.exchanger.tags
    assert not page.answer("readings", "hot.fluid", value="crude")
    assert not page.answer("readings", "hot.fluid.api_gravity", value="28")
    assert page.session.exchanger.hot.fluid.api_gravity == 28


def test_an_imbalance_that_would_raise_the_alarm_gets_no_tick(start, tmp_path):
    def row(n):
        return [level + n % 2 / 100 for level in (70, 60, 20, 30, 21.8, 20)]

    page = start(table(tmp_path, "Hot in,Hot out,Cold in,Cold out,Hot flow (kg/s),Cold flow (kg/s)", row))
    page.do("kind", name="liquid-liquid")
    assert figure(page, "balance") == pytest.approx(9, abs=1)
    assert "do not give the same duty" in page.result("readings")


def test_a_reading_without_a_live_value_keeps_it_from_going_live(start, export):
    page = start(export, plant=EXISTING)
    assert "hot inlet temperature" in page.refusal("start")
    assert not page.live.is_running


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["setup", "broken.yaml"], "broken.yaml:1"), (["example", "broken.yaml"], "already there")],
)
def test_the_commands_overwrite_nothing(tmp_path, arguments, words):
    (tmp_path / "broken.yaml").write_text("version: 7\n")
    done = hxtwin(*arguments, cwd=tmp_path)
    assert done.returncode == 2 and words in done.stderr
    assert (tmp_path / "broken.yaml").read_text() == "version: 7\n"


def test_the_verdict_is_shown_with_its_label_in_a_badge(start, export):
    page = start(export)
    page.do("kind", name="liquid-liquid")
    shown = page.result("verdict")
    told = preview(page.session, report=True).entry["verdict"]
    assert re.search(rf'class="badge {told["level"]}">{told["label"]}</span><span>\w', shown)
