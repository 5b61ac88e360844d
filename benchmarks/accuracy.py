"""How near the monitor's Rf and its dynamic twin come to the simulator's truth. Prints Markdown tables."""

import numpy as np

from benchmarks.tables import options, over_seeds, print_table
from tests.support.trials.accuracy import (
    RF_SETUPS,
    RF_WITHIN,
    TWIN_SETUPS,
    RfScore,
    TwinScore,
    rf_trial,
    twin_trial,
)
from tests.support.trials.watching import SETUP_HEADINGS, Setup


def _rf_row(setup: Setup, scores: list[RfScore]) -> list[str]:
    errors = np.abs(np.concatenate([score.daily_errors for score in scores]))
    return [
        *setup.cells,
        f"{1e5 * np.nanmedian(errors):.2f}",
        f"{1e5 * np.nanmax(errors):.2f}",
        f"{np.mean(errors <= RF_WITHIN):.0%}",
        f"{np.mean([score.held for score in scores]):.0%}",
        f"{np.min([score.held for score in scores]):.0%}",
        f"{1e5 * np.median([score.band for score in scores]):.1f}",
    ]


def _twin_row(setup: Setup, scores: list[TwinScore]) -> list[str]:
    return [
        *setup.cells,
        f"{np.median([score.rms for score in scores]):.2f}",
        f"{np.max([score.rms for score in scores]):.2f}",
        f"{np.median([score.still_rms for score in scores]):.2f}",
        f"{np.mean([score.given for score in scores]):.0%}",
    ]


def main() -> None:
    chosen = options(__doc__, ("rf", "twin"), seeds=12)
    if "rf" in chosen.parts:
        found = over_seeds(rf_trial, zip(RF_SETUPS), chosen)
        print_table(
            f"Rf in 1e-5 m²·K/W, {chosen.seeds} simulated plants a row:",
            [
                *SETUP_HEADINGS,
                *("Median daily error", "Worst day", "Days within 2"),
                *("Band holds truth", "On the worst plant", "Median band"),
            ],
            (_rf_row(*case, scores) for case, scores in found.items()),
        )
    if "twin" in chosen.parts:
        followed = over_seeds(twin_trial, zip(TWIN_SETUPS), chosen)
        print_table(
            f"The twin's outlet in K rms, {chosen.seeds} simulated plants a row:",
            [*SETUP_HEADINGS, "Median plant", "Worst plant", "A constant's error", "Rows with a twin"],
            (_twin_row(*case, scores) for case, scores in followed.items()),
        )


if __name__ == "__main__":
    main()
