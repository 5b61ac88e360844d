"""Replays every measured set, and scores its events against the right answer. Prints a Markdown table."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.trials import measured_data, print_table
from tests.support.measured import CASES
from tests.support.scoring import described, score


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("units", nargs="*", metavar="UNIT", help=f"default: all of {', '.join(CASES)}")
    parser.add_argument("-v", "--verbose", action="store_true", help="list the events")
    args = parser.parse_args()
    data = measured_data()
    if unknown := set(args.units) - set(CASES):
        parser.error(f"no such unit: {', '.join(sorted(unknown))}. Choose from {', '.join(CASES)}")

    rows, events, false, missed = [], 0, 0, 0
    for name in args.units or CASES:
        with TemporaryDirectory() as out:
            got = score(CASES[name].replay(data, Path(out)).events, CASES[name].answer)
        seen = sorted([*got.true, *got.false], key=lambda event: event.time)
        rows.append([name, str(len(seen)), str(len(got.false)), "; ".join(right.why for right in got.missed)])
        events, false, missed = events + len(seen), false + len(got.false), missed + len(got.missed)
        for event in seen if args.verbose else ():
            print(f"{name}: {'FALSE' if event in got.false else 'true '} {described(event)}")
    rows.append(["All", str(events), str(false), str(missed)])
    print_table("Measured data", ["Unit", "Events", "False", "Missed"], rows)


if __name__ == "__main__":
    main()
