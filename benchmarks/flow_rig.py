"""How well a reference from some of the flow rig's tests reads the others. Prints a Markdown table."""

from collections import defaultdict

import numpy as np

from benchmarks.tables import measured_data, print_table
from tests.support.flow_rig import others_read, spreads

WITHIN = 0.03


def main() -> None:
    worst, held = defaultdict(list), defaultdict(list)
    for spread in spreads().values():
        cleanliness, band = others_read(spread, measured_data())
        worst[len(spread)].append(np.abs(cleanliness - 1).max())
        held[len(spread)].extend(np.abs(cleanliness - 1) <= band)
    rows = [
        [
            str(size),
            f"{sum(error <= WITHIN for error in errors)} of {len(errors)}",
            f"{100 * np.median(errors):.1f} %, {100 * max(errors):.1f} %",
            f"{100 * np.mean(held[size]):.0f} %",
        ]
        for size, errors in sorted(worst.items())
    ]
    headings = ["Tests learned on", "Spreads within 3 %", "Worst other test: median, most", "Band holds"]
    print_table("The flow rig", headings, rows)


if __name__ == "__main__":
    main()
