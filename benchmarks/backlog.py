"""Does a backlog, or a `rerate`, hold up live rows?

    python -m benchmarks.backlog [--units 200] [--hours 1]

Half of the fleet is live all the time. The other half is behind a gateway that has been cut off, and that
then sends all it has kept. After that, everything is rated again. The delays are of the first half, and
the baseline is their delay while nothing else happens.
"""

import argparse
import json
import math
import time
from contextlib import ExitStack

import numpy as np

from benchmarks.live import PERIOD_S, WARM_UP_S, start_plant
from benchmarks.live_plant import Fleet
from tests.support.command import hxtwin
from tests.support.live import POINT, ServiceProcess, exchanger
from tests.support.peers.influx import V2Proxy
from twin.arrays import HOUR

BASELINE_S = 20


class FirstArrivals(V2Proxy):
    """Of the live half's results, which a `rerate` sends a second time."""

    def __init__(self, influx):
        super().__init__(influx)
        self.delays = {}  # by series and time

    def answer(self, request):
        answer = super().answer(request)
        self.requests.clear()
        for line in request.body.splitlines() if answer[0] == 204 else ():
            if line.startswith(b"exchanger,exchanger=HX"):
                made = int(line.rpartition(b" ")[2]) / 1000
                self.delays.setdefault((line.partition(b" ")[0], made), time.time() - made)
        return answer


def add_gateway(path, broker, names):
    plant = json.loads(path.read_text(encoding="utf-8"))
    plant["sources"]["gateway"] = {"kind": "mqtt", "url": broker.url}
    for name in names:
        place = {"source": "gateway", "address": f"gateway/{name}"}
        plant["exchangers"][name] = exchanger(lambda tag, place=place: place | {"field": field_of(tag)})
    path.write_text(json.dumps(plant), encoding="utf-8")


def field_of(tag):
    return tag.replace(".", "_")


def send_backlog(broker, names, times):
    """An exchanger at a time, as one message."""
    random, client = np.random.default_rng(1), broker.client()
    for name in names:
        rows = [
            {"ts": at}
            | {field_of(tag): round(random.normal(value, 0.004), 4) for tag, value in POINT.items()}
            for at in times
        ]
        client.publish(f"gateway/{name}", json.dumps(rows), qos=1).wait_for_publish()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=200, help="in each half")
    parser.add_argument("--hours", type=float, default=1)
    size = parser.parse_args()
    fleet, cut_off = Fleet(size.units, PERIOD_S), [f"GW-{number:04}" for number in range(size.units)]
    with ExitStack() as stack:
        path, broker, proxy = start_plant(stack, fleet, FirstArrivals)
        add_gateway(path, broker, cut_off)
        service = stack.enter_context(ServiceProcess(path))
        time.sleep(WARM_UP_S)

        def backlog():
            end = math.floor(time.time() / PERIOD_S) * PERIOD_S
            times = range(end - round(size.hours * HOUR), end, PERIOD_S)
            wanted = service.get("/health").json()["results"] + len(times) * len(cut_off)
            send_backlog(broker, cut_off, times)
            service.wait_for(
                lambda: service.get("/health").json()["results"] >= wanted, timeout=size.hours * 300
            )

        def rerate():
            assert hxtwin("rerate", path, timeout=HOUR).returncode == 0

        spans = {}
        for title, work in (
            ("Baseline", lambda: time.sleep(BASELINE_S)),
            ("A backlog", backlog),
            ("`rerate`", rerate),
        ):
            began = time.time()
            work()
            spans[title] = began, time.time()
            time.sleep(3 * PERIOD_S)
        service.terminate()

    made, delay = np.array([(made, delay) for (_, made), delay in proxy.delays.items()]).T
    print("| Meanwhile | Takes, s | Live results within two periods | The latest, s |")
    print("|---" * 4 + "|")
    for title, (began, ended) in spans.items():
        own = delay[(made > began - PERIOD_S) & (made <= ended)]
        print(f"| {title} | {ended - began:.0f} | {np.mean(own <= 2 * PERIOD_S):.1%} | {own.max():.1f} |")


if __name__ == "__main__":
    main()
