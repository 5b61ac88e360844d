"""`hxtwin check --live`: reads every tag once and tries every output, beside a running service or not."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from connectors.delivery import Delivery, Verdict
from connectors.errors import BadInputError, LinkError, explain_network_error
from connectors.notify import Notice
from connectors.readings import Address, LinkStatus, Reading, Source
from twin.config.plant import Plant
from twin.config.tags import Tag, readings_of
from twin.errors import InputError
from twin.intake.derivation import Derivation
from twin.intake.plausibility import question
from twin.monitor.records import Block
from twin.service import links

_CONNECT_TIMEOUT = 45.0  # a source reports its own failure well before this
_OLD = 600.0  # seconds


class Finding(NamedTuple):
    """One line of the report: what was tried, and what came of it."""

    place: str  # "source plc", "HX-101 cold.t_in", "output influxdb"
    ok: bool
    text: str


def probe(plant: Plant, listen: float | None = None) -> list[Finding]:
    """Try every source, tag and output. `listen` is how many seconds to wait for a silent tag."""
    listen = min(max(10.0, 2 * plant.period), 60.0) if listen is None else listen
    heard: dict[str, float] = {}  # by place
    trials: dict[str, Callable[[], list[Finding] | str]] = {
        f"source {name}": partial(_read_source, plant, name, listen, heard) for name in plant.sources
    }
    for name, trial in (("influxdb", _try_influx), ("mqtt", _try_mqtt), ("opcua", _try_opcua)):
        if getattr(plant.outputs, name):
            trials[f"output {name}"] = partial(trial, plant)
    for name in plant.outputs.notify:
        trials[f"output notify.{name}"] = partial(_try_notifier, plant, name)
    with ThreadPoolExecutor(max_workers=16) as pool:
        findings = [finding for found in pool.map(_attempt, trials, trials.values()) for finding in found]
    return findings + [finding for name in plant.exchangers for finding in _together(plant, name, heard)]


def _together(plant: Plant, name: str, heard: dict[str, float]) -> list[Finding]:
    """Report what an exchanger's formulas give, and whether its readings can all be true at once."""
    exchanger = plant.exchangers[name]
    read = {tag: np.array([heard.get(f"{name} {tag}", math.nan)]) for tag in readings_of(exchanger.tags)}
    if not read:
        return []
    block = Derivation(exchanger.tags).apply(Block(np.zeros(1), read))
    doubts = question(exchanger, plant.site, block.time, block.values)
    findings = [
        Finding(f"{name} {tag.name}", True, f"{value:g} {tag.unit.text}".rstrip())
        for tag in exchanger.tags.values()
        if tag.formula and math.isfinite(value := block.values[tag.name][0])
    ]
    findings += [Finding(f"{name} readings", False, text) for text in doubts.warnings]
    return findings + [Finding(f"{name} readings", True, text) for text in doubts.notes]


def _attempt(place: str, trial: Callable[[], list[Finding] | str]) -> list[Finding]:
    try:
        outcome = trial()
    except (LinkError, BadInputError, InputError) as error:
        return [Finding(place, False, str(error))]
    except OSError as error:
        return [Finding(place, False, explain_network_error(error))]
    return [Finding(place, True, outcome)] if isinstance(outcome, str) else outcome


def _read_source(plant: Plant, name: str, listen: float, heard: dict[str, float]) -> list[Finding]:
    tags = list(links.tags_of(plant, name))
    source = links.build_source(plant, name, visiting=True)
    source.start()
    try:
        status, latest = _listen(source, {links.address_of(tag) for _, tag in tags}, listen)
    finally:
        source.stop()
    if not status.up:
        raise LinkError(
            f"{status.detail} None of its {len(tags)} tags could be read." if tags else status.detail
        )
    spec = plant.sources[name]
    server = links.build_database_reader(plant, name).place if spec.kind == "sql" else spec.server
    findings = [Finding(f"source {name}", True, f"connected to {server}")]
    for place, tag in tags:
        address = links.address_of(tag)
        cause = status.faults.get(address) or status.notes.get(address)
        findings.append(Finding(place, *_judge(tag, latest.get(address), cause, listen)))
        if findings[-1].ok:
            heard[place] = latest[address].value
    return findings + _remarks(status)


def _remarks(status: LinkStatus) -> list[Finding]:
    """Report what the messages hold and no tag uses. A remark that holds for many topics is made once."""
    topics: dict[str, set[str]] = {}
    for address, remarks in status.remarks.items():
        for remark in remarks:
            topics.setdefault(remark, set()).add(address.address)
    return [
        Finding(
            f"topic {min(some)}" + f" and {len(some) - 1} more" * (len(some) > 1), True, f"Note: {remark}."
        )
        for remark, some in topics.items()
    ]


def _listen(source: Source, wanted: set[Address], listen: float) -> tuple[LinkStatus, dict[Address, Reading]]:
    deadline = time.monotonic() + _CONNECT_TIMEOUT
    while source.status().detail == LinkStatus().detail and time.monotonic() < deadline:
        time.sleep(0.05)
    latest: dict[Address, Reading] = {}
    deadline = time.monotonic() + listen
    while True:
        latest |= {reading.address: reading for reading in source.drain().readings}
        status = source.status()
        # A message that names its sender or is taken by position may be followed by another device's.
        is_complete = wanted <= latest.keys() and not status.remarks
        if not status.up or is_complete or time.monotonic() > deadline:
            return status, latest
        time.sleep(0.05)


def _judge(tag: Tag, reading: Reading | None, fault: str | None, listen: float) -> tuple[bool, str]:
    if reading is None or not reading.good or math.isnan(reading.value):
        silence = f"nothing came in {listen:g} s. Check the address with hxtwin browse"
        return False, f"{tag.address}: {fault or silence}."
    text = f"{reading.value * tag.scale + tag.offset:g} {tag.unit.amount or tag.unit.text}".rstrip()
    age = time.time() - reading.time
    if age < -_OLD or (age > max(_OLD, tag.stale_after or 0.0) and not links.is_seldom_written(tag)):
        when = f"{abs(age) / 3600:.1f} h {'ago' if age > 0 else 'from now'}"
        return False, f"{text}, but dated {when}. Check the publisher, its clock and its time zone."
    return True, text


def _try_influx(plant: Plant) -> str:
    from connectors.influxdb.lines import Series

    writer = links.build_influx(plant)
    assert writer is not None and plant.outputs.influxdb is not None
    # A ping succeeds on a server that refuses writes. This row is true, and one that the service also writes.
    line = Series("link", {"site": plant.site.name, "link": "influxdb"}).line(time.time(), {"up": 1.0})
    try:
        _require_accepted(writer.write([line or ""]))
    finally:
        writer.close()
    return f"wrote to '{plant.outputs.influxdb.target}' at {plant.outputs.influxdb.server}"


def _try_mqtt(plant: Plant) -> str:
    from connectors.mqtt.publisher import try_publishing

    spec = plant.outputs.mqtt
    assert spec is not None
    try_publishing(links.mqtt_broker(plant, spec), spec.topic)
    return f"published on {spec.topic}/check at {spec.server}"


def _try_opcua(plant: Plant) -> str:
    from connectors.opcua.server import check_port, is_our_server

    assert plant.outputs.opcua is not None
    url = links.url_with_login(plant, plant.outputs.opcua)
    try:
        check_port(url)
    except LinkError:
        if is_our_server(url):
            return f"hxtwin is already serving at {url}"
        raise
    return f"can listen at {url}"


def _try_notifier(plant: Plant, name: str) -> str:
    notice = Notice("hxtwin: test message", f"Alarms of {plant.site.name} will come this way.")
    _require_accepted(links.build_notifier(plant, name).send([notice]))
    return "sent a test message"


def _require_accepted(delivery: Delivery) -> None:
    if delivery.problem or delivery.verdicts != [Verdict.ACCEPTED]:
        raise LinkError(delivery.problem or f"it rejects our write: {delivery.rejections[0]}")
