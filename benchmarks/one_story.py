"""Whether any two outputs disagree about a unit, over every measured record and every simulated plant.

    python -m benchmarks.one_story [NAME...]

The test suite checks a sample of the same records in the same way. The exit status is 1 if any disagree.
"""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.tables import measured_data
from tests.support.measured import CASES
from tests.support.story import story_of_measured, story_of_simulated


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="records; default: all")
    data = measured_data()
    records = {name: partial(story_of_measured, name, data) for name in CASES}
    for plant in sorted((data.parent / "plants").glob("*/plant.yaml")):
        for fouls in (False, True):
            name = f"{plant.parent.name}-{'fouling' if fouls else 'healthy'}"
            records[name] = partial(story_of_simulated, plant.parent, fouls)
    names, disagreeing = parser.parse_args().names or list(records), 0
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            story = records[name](Path(folder))
        disagreeing += bool(story.faults())
        print(f"{name}: {story.verdicts['API'][0]}. {story.faults() or 'One story.'}", flush=True)
    print(f"{disagreeing} of {len(names)} records have outputs that disagree.")
    sys.exit(bool(disagreeing))


if __name__ == "__main__":
    main()
