"""What a live fleet costs, and how soon its results are in InfluxDB.

    python -m benchmarks.live [--units 1000 2000] [--seconds 120] [--own-areas]

The baseline is a process that receives the same readings and does nothing with them. The target for 1,000
units is 5 times its cost, with 99 % of the results on time.
"""

import argparse
import multiprocessing
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from benchmarks.live_plant import Fleet
from tests.support.live import ServiceProcess
from tests.support.peers.influx import InfluxDB, V2Proxy
from tests.support.peers.mosquitto import Mosquitto
from tests.support.peers.opcua import OpcUaServer
from twin.config.loader import load_plant
from twin.service.links import build_source

PERIOD_S = 5
WARM_UP_S = 30
BASELINE_S = 20


class TimingProxy(V2Proxy):
    """Notes when InfluxDB has accepted each result."""

    def __init__(self, influx):
        super().__init__(influx)
        self.arrivals = []  # the result's time, its delay, and whether it has a k

    def answer(self, request):
        answer = super().answer(request)
        now = time.time()
        self.requests.clear()
        for line in request.body.splitlines() if answer[0] == 204 else ():
            if line.startswith(b"exchanger,"):
                made = int(line.rpartition(b" ")[2]) / 1000
                self.arrivals.append((made, now - made, b"k_w_m2k=" in line))
        return answer


def only_receive(path, shares):
    plant = load_plant(path)
    sources = [build_source(plant, name, visiting=True) for name in plant.sources]
    for source in sources:
        source.start()
    while not all(source.status().up for source in sources):
        time.sleep(0.2)
    for seconds in (PERIOD_S, BASELINE_S):
        began, cpu = time.monotonic(), time.process_time()
        while time.monotonic() < began + seconds:
            time.sleep(0.2)
            for source in sources:
                source.drain().acknowledge()
    shares.put((time.process_time() - cpu) / (time.monotonic() - began))
    for source in sources:
        source.stop()


def baseline_share(path):
    context = multiprocessing.get_context("spawn")
    shares = context.SimpleQueue()
    receiver = context.Process(target=only_receive, args=(path, shares))
    receiver.start()
    receiver.join()
    return shares.get() if receiver.exitcode == 0 else float("nan")


def start_plant(stack, fleet, proxy_class):
    """The servers, with changing values. Gives the plant file, the broker and the proxy."""
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    broker, plc = stack.enter_context(Mosquitto()), stack.enter_context(OpcUaServer(fleet.nodes()))
    proxy = stack.enter_context(proxy_class(stack.enter_context(InfluxDB())))
    output = {"url": proxy.url, "org": proxy.org, "bucket": "hxtwin", "token": proxy.token}
    path = fleet.write_plant(folder, plc, broker, output, PERIOD_S)
    fleet.start(plc, broker)
    stack.callback(fleet.stop)
    return path, broker, proxy


def measure(units, seconds, own_areas):
    fleet = Fleet(units, PERIOD_S, own_areas)
    with ExitStack() as stack:
        path, _, proxy = start_plant(stack, fleet, TimingProxy)
        baseline = baseline_share(path)

        launched = time.time()
        service = stack.enter_context(ServiceProcess(path))
        start_s = time.time() - launched
        process = psutil.Process(service.process.pid)
        time.sleep(WARM_UP_S)
        began, cpu, memory = time.time(), sum(process.cpu_times()[:2]), 0
        while time.time() < began + seconds:
            time.sleep(1)
            memory = max(memory, process.memory_info().rss)
        ended, cpu = time.time(), sum(process.cpu_times()[:2]) - cpu
        time.sleep(3 * PERIOD_S)
        dropped = service.get("/health").json()["dropped"]
        service.terminate()

    made, delay, rated = np.array(proxy.arrivals).T
    measured = (made > began) & (made <= ended)
    expected = units * int(ended // PERIOD_S - began // PERIOD_S)
    in_time = np.sum(measured & (delay <= 2 * PERIOD_S)) / expected
    cores = cpu / (ended - began)
    print(
        f"| {units} | {cores:.2f} | {baseline:.3f} | {cores / baseline:.1f} | {memory / 1e6:.0f} "
        f"| {in_time:.1%} | {np.percentile(delay[measured], 99):.1f} "
        f"| {int(rated[measured].sum())} of {expected} | {dropped} | {start_s:.0f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, nargs="+", default=[1000])
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--own-areas", action="store_true", help="no two liquid units are of one size")
    options = parser.parse_args()
    print(
        "| Exchangers | Cores | Baseline, cores | Ratio | MB | Within two periods | 99th percentile, s "
        "| Results with a k | Dropped | Start, s |"
    )
    print("|---" * 10 + "|")
    for units in options.units:
        measure(units, options.seconds, options.own_areas)


if __name__ == "__main__":
    main()
