"""Whether the memory of a real `hxtwin run` stays level.

    python -m benchmarks.memory [--minutes 40] [--units 6] [--period 0.5]

A simulated fleet comes by real OPC UA and MQTT, and its results go to a real InfluxDB. The short period
makes a leak in the handling of rows show ten times sooner than the usual one would.
"""

import argparse
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from benchmarks.live_plant import Fleet
from tests.support.live import ServiceProcess
from tests.support.peers.influx import InfluxDB
from tests.support.peers.mosquitto import Mosquitto
from tests.support.peers.opcua import OpcUaServer


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=40)
    parser.add_argument("--units", type=int, default=6)
    parser.add_argument("--period", type=float, default=0.5)
    options = parser.parse_args()
    fleet = Fleet(options.units, options.period)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker, plc = stack.enter_context(Mosquitto()), stack.enter_context(OpcUaServer(fleet.nodes()))
        output = {"url": stack.enter_context(InfluxDB()).url, "api": 1, "database": "hxtwin"}
        path = fleet.write_plant(folder, plc, broker, output, options.period)
        fleet.start(plc, broker)
        stack.callback(fleet.stop)
        service = stack.enter_context(ServiceProcess(path))
        process, megabytes = psutil.Process(service.process.pid), []
        print("| Minute | Results | Memory, MB |\n|---|---|---|")
        for minute in range(1, options.minutes + 1):
            time.sleep(60)
            megabytes.append(process.memory_info().rss / 1e6)
            results = service.get("/health").json()["results"]
            print(f"| {minute} | {results} | {megabytes[-1]:.1f} |", flush=True)
    later = megabytes[len(megabytes) // 2 :]
    print(f"\nIn the second half it rose by {np.polyfit(range(len(later)), later, 1)[0]:.3f} MB a minute.")


if __name__ == "__main__":
    main()
