"""Changes one byte of a store at a time, in every table, and counts what the service makes of it.

python -m benchmarks.flips [--each 10]
"""

import argparse
import logging
import random
import tempfile
import traceback
from collections import Counter
from pathlib import Path

from tests.support.flips import TABLES, fill_every_table, outcome_of_a_flip


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=10, help="flips in each table")
    options = parser.parse_args()
    logging.disable(logging.ERROR)
    total = Counter()
    with tempfile.TemporaryDirectory() as folder:
        (filled := Path(folder, "filled")).mkdir()
        fill_every_table(filled)
        for table in TABLES:
            outcomes = Counter()
            for seed in (f"{table} {number}" for number in range(options.each)):
                try:
                    outcomes[outcome_of_a_flip(filled, Path(folder, seed), table, random.Random(seed))] += 1
                except Exception:
                    print(seed, traceback.format_exc(-3))
                    outcomes["WRONG"] += 1
            print(f"{table}: {dict(outcomes)}", flush=True)
            total += outcomes
    print(f"{total.total()} flips: {dict(total)}")
    raise SystemExit(bool(total["WRONG"]))


if __name__ == "__main__":
    main()
