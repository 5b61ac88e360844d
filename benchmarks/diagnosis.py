"""What the monitor reports when nothing, a deposit or a fault is planted. Prints Markdown tables."""

import argparse
from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.tables import options, over_seeds, print_table
from tests.support.trials.diagnosis import (
    YEAR_SETUPS,
    Said,
    fault_trial,
    fouling_trial,
    healthy_trial,
    shifts_trial,
)
from tests.support.trials.faults import PLANTED
from tests.support.trials.watching import SETUP_HEADINGS


def _counted(labels: list[str]) -> str:
    return "; ".join(f"{name} ×{count}" for name, count in Counter(labels).most_common()) or "none"


def _show(case: tuple[object, ...], seed: int, said: Said) -> None:
    print(f"\n{' '.join(map(str, case))}, seed {seed}\n{said.journal}")


def report_healthy(chosen: argparse.Namespace, fast: bool) -> None:
    setups = [replace(each, period=5) for each in YEAR_SETUPS] if fast else YEAR_SETUPS
    found = over_seeds(shifts_trial if fast else healthy_trial, zip(setups), chosen)
    rows = []
    for case, trials in found.items():
        quiet = sum(not said.wrong for said in trials)
        events = _counted([each for said in trials for each in said.wrong])
        rows.append([*case[0].cells, f"{quiet} of {len(trials)}", events])
        for seed, said in enumerate(trials):
            if chosen.journal and said.wrong:
                _show(case, seed, said)
    title = "Healthy starts, stops and steps:" if fast else "Healthy years:"
    print_table(title, [*SETUP_HEADINGS, "Silent plants", "Events"], rows)


def report_fouling(chosen: argparse.Namespace) -> None:
    rows = []
    for case, trials in over_seeds(fouling_trial, zip(YEAR_SETUPS), chosen).items():
        flagged = np.array([each.flagged_at for each in trials])
        rows.append(
            [
                *case[0].cells,
                f"{np.sum(flagged > 0.75)} of {flagged.size}",
                f"{np.nanmedian(flagged):.2f}, {np.nanmin(flagged):.2f}",
                f"{np.nanmedian([each.warned_at for each in trials]):.2f}",
                f"{sum(each.alarms.count(1) for each in trials)} of {flagged.size}",
                f"{sum(each.cleanings == 1 for each in trials)} of {len(trials)}",
                _counted([name for each in trials for name in each.wrong]),
            ]
        )
        for seed, cycles in enumerate(trials):
            if chosen.journal and not cycles.passed:
                _show(case, seed, cycles)
    headings = ["Flagged above 0.75", "At cleanliness: median, lowest", "First warned at", "Raised once"]
    print_table("Fouling cycles:", [*SETUP_HEADINGS, *headings, "Cleaning found", "Other events"], rows)


def report_faults(chosen: argparse.Namespace) -> None:
    cases = [(planted, setup) for planted in PLANTED for setup in planted.setups]
    rows = []
    for case, trials in over_seeds(fault_trial, cases, chosen).items():
        delays = np.array([each.delay for each in trials]) / 60
        raised = delays[np.isfinite(delays)]
        rows.append(
            [
                case[0].title,
                *case[1].cells,
                _counted([" + ".join(each.reported) or "nothing" for each in trials]),
                f"{sum(each.named for each in trials)} of {len(trials)}",
                f"{np.median(raised):.0f}, {raised.max():.0f}" if len(raised) else "",
                str(sum(len(each.wrong) for each in trials)),
            ]
        )
        for seed, found in enumerate(trials):
            if chosen.journal and (found.wrong or found.called_fouling or not found.named):
                _show(case, seed, found)
    headings = ["Reported", "Cause named", "Minutes: median, longest", "Alarms before it"]
    print_table("Planted against reported causes:", ["Planted", *SETUP_HEADINGS, *headings], rows)


def main() -> None:
    chosen = options(__doc__, ("healthy", "shifts", "fouling", "faults"), seeds=12)
    if "healthy" in chosen.parts:
        report_healthy(chosen, fast=False)
    if "shifts" in chosen.parts:
        report_healthy(chosen, fast=True)
    if "fouling" in chosen.parts:
        report_fouling(chosen)
    if "faults" in chosen.parts:
        report_faults(chosen)


if __name__ == "__main__":
    main()
