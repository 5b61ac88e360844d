"""No slip in the plant file makes a fault quote a secret."""

import logging
import re
import warnings

import pytest

from connectors.urls import scrub
from tests.support.plants import plant_from
from twin.config.base import Secret
from twin.config.links import MqttOutput, NotifySpec, SourceSpec
from twin.config.service import Web
from twin.errors import InputError
from twin.service.logs import configure_logging

SOUND = """\
version: 1
sources:
  broker: {kind: mqtt, password: SECRET, url: "mqtt://hx:SECRET@127.0.0.1", qos: 1}
  plc:
    kind: opcua
    password: SECRET
    interval: 5 s
    url: opc.tcp://hx:SECRET@127.0.0.1
outputs:
  influxdb: {url: "http://127.0.0.1:8086", org: o, token: SECRET, bucket: b}
  notify: {shift: tgram://123:SECRET/45, night: {min_priority: high, url: "json://127.0.0.1/SECRET"}}
web:
  listen: 127.0.0.1:8470
  token: SECRET
  tokens:
    anna: {role: operator, token: SECRET}
exchangers:
  A: {tags: {duty: {source: brokr, address: a, unit: kW}}}
"""


def faults_of(text):
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # a parser's warning prints the line
        with pytest.raises(InputError) as refusal:
            plant_from(text)
    return str(refusal.value)


@pytest.mark.parametrize("secret", ["swordfish", "Zq7-xK91_pw=="])
def test_no_sign_that_is_left_out_shows_a_secret(secret):
    text = SOUND.replace("SECRET", secret)
    slips = [text[: found.start()] + text[found.end() :] for found in re.finditer(r'(?<=:) |[:,{}"\n]', text)]
    slips += [
        text[: found.start()] + "\n      " + text[found.end() :] for found in re.finditer(r"\n *", text)
    ]
    slips += [text[: found.start()] + "=" + text[found.end() :] for found in re.finditer(r": ", text)]
    assert len(slips) > 150
    for slip in slips:
        assert not re.search("swordfish|Zq7|xK91", faults_of(slip), re.IGNORECASE), slip


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        (
            "web: {token:swordfish}",
            r":2: web > token:\*\*\*: is not a key here. Write token, a colon and a space",
        ),
        ("web: {token swordfish}", r"web > token \*\*\*"),
        ("web: {swordfish}", r"web > \*\*\*: is not a key here"),
        ("web: {token: abc,swordfish}", "missing comma, quote"),
        ("web: {tokens: {swordfish: operator}}", r"web > tokens > \*\*\*"),
        ("web: {tokens: {swordfish: {role: operator}}}", "token: is missing"),
        ("web: {tokens: {anna: {token: operator, role: swordfish}}}", "anna > role: .*viewer, operator"),
        ("web: {token: *swordfish}", "Put quotes round text that starts with"),
        ("web: {token: !swordfish!x y}", "Put quotes round text that starts with"),
        ("web: {token: &swordfish , tokens: {a: {token: &swordfish }}}", "token: is missing"),
        ("web: {listen: 'http://hx:swordfish@127.0.0.1'}", "is not a host and a port"),
        ("outputs: {notify: {tgram://1:swordfish/2}}", r"notify > tgram://\*\*\*"),
        (
            "outputs: {influxdb: {url: 'http://h', org: o, bucket: b token:swordfish}}",
            "runs on into the key token",
        ),
        ("sources: {a: {kind: 'mqtt://hx:swordfish@h', url: 'mqtt://h'}}", "kind: .* is not allowed here"),
        ("sources: {a: {kind: mqtt, url: 'mqtt://h', interval: 5 s password=swordfish}}", "a > interval"),
        ("site: {token:swordfish}", r"site > token:\*\*\*"),
    ],
)
def test_a_misplaced_secret_is_hidden_and_the_fault_can_still_be_found(line, cure):
    said = faults_of(f"version: 1\n{line}\nexchangers: {{A: {{}}}}")
    assert "swordfish" not in said
    assert re.search(cure, said), said


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("web: {tokn: abc}", "web > tokn: is not a key here. Did you mean 'token'?"),
        ("sources: {plc-2: {kind: modbus, url: x}}", "plc-2 > kind: 'modbus' is not allowed here"),
        ("outputs: {mqtt: {url: 'mqtt://h', topic: 'hxtwin/#'}}", "such as hxtwin/paint-line."),
        (
            "outputs: {mqtt: {url: 'mqtts://h', certificate: x1/certificate.pem}}",
            "certificate and private_key",
        ),
        ("outputs: {opcua: {password: password}}", "username and password go together"),
        ("templates: {}\nnetworks: {Bypass cooler: 1}", "Bypass cooler"),
    ],
)
def test_an_ordinary_fault_is_quoted_in_full(line, words):
    said = faults_of(f"version: 1\n{line}\nexchangers: {{A: {{}}}}")
    assert words in said
    assert "***" not in said


@pytest.mark.parametrize("value", ["Zq7xK91", "5 Zq7xK91", "[Zq7xK91]", "{Zq7xK91}"])
def test_a_secret_pasted_under_any_other_key_of_a_link_is_not_quoted(value):
    sections = {
        "sources: {a: {kind: sql, url: x, %s}}": SourceSpec,
        "outputs: {mqtt: {url: 'mqtt://h', %s}}": MqttOutput,
        "outputs: {notify: {a: {url: x, %s}}}": NotifySpec,
        "web: {%s}": Web,
    }
    for section, model in sections.items():
        for key in model.model_fields:
            line = re.sub(rf"\b{key}: \S+, ", "", section) % f"{key}: {value}"
            assert "zq7xk91" not in faults_of(f"version: 1\n{line}").lower(), line


@pytest.mark.parametrize("written", ["${Zq7xK91}", "${HX_UNSET:-Zq7xK91}"])
def test_a_secret_between_the_braces_is_not_named_as_a_missing_variable(written):
    with pytest.raises(InputError, match="not the secret itself") as refusal:
        Secret(written).reveal()
    assert "Zq7xK91" not in str(refusal.value)


def test_a_secret_is_hidden_as_python_quotes_it_in_a_refused_header():
    secret = "swordfish\nü"
    assert scrub(f"Invalid header value {secret.encode()!r}", secret) == "Invalid header value b'***'"


def test_the_log_shows_no_login_in_a_librarys_traceback(capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    configure_logging(verbose=True)
    logging.getLogger("urllib3.connectionpool").warning("Retrying /botswordfish/sendMessage")
    logging.getLogger("library").error("Failed", exc_info=OSError("no route to mqtt://hx:swordfish@broker"))
    logged = capsys.readouterr().err
    configure_logging()
    assert "mqtt://broker" in logged
    assert "swordfish" not in logged
