"""Draws long sequences of corrections, renamings, restores and kills, against real InfluxDB and Mosquitto.

    python -m benchmarks.sequences [--steps 1000] [--seed 0]

After every step the store must equal one replay of its record, and both servers must agree with it.
"""

import argparse
import logging
import tempfile
import traceback
from collections import Counter
from pathlib import Path

from tests.support.peers.influx import InfluxDB
from tests.support.peers.mosquitto import Mosquitto
from tests.support.sequences import STEPS, Sequence

STEPS_A_PLANT = 40  # then a new one begins, with the next seed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="of the first plant")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    taken, failed = Counter(), []
    with InfluxDB() as influx, Mosquitto() as broker:
        for seed in range(options.seed, options.seed + -(-options.steps // STEPS_A_PLANT)):
            with (
                tempfile.TemporaryDirectory() as folder,
                Sequence(Path(folder), seed, influx, broker) as plant,
            ):
                try:
                    for _ in range(STEPS_A_PLANT):
                        plant.take(plant.random.choice(STEPS))
                except AssertionError:
                    traceback.print_exc()
                    failed.append(seed)
            taken.update(plant.taken)
            print(f"Seed {seed}: {len(plant.taken)} steps{', FAILED' * (seed in failed)}", flush=True)
    print(f"{taken.total()} steps: {dict(taken.most_common())}. Seeds that failed: {failed or 'none'}.")
    raise SystemExit(bool(failed))


if __name__ == "__main__":
    main()
