"""How the monitor does on ordinary plants: simulated by us, simulated by others, and measured with a planted
deposit. Prints Markdown tables."""

import argparse
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.trials import measured_data, options, over_seeds, print_table
from tests.support.ordinary import Judged, judge, judge_planted, shared_record
from tests.support.planting import DEPOSITS, SOUND, TOO_SHORT_TO_FOUL
from tests.support.scoring import described
from tests.support.simulated.kinds import KINDS, simulate

_FOULING_HEADINGS = ["Missed", "True cleanliness at `fouling`", "Times raised"]
_BAND_HEADINGS = ["Days with a figure", "Band holds", "Median band", "Median error"]
_HEADINGS = ["Plant", "False a healthy year", "False while fouling", *_FOULING_HEADINGS, *_BAND_HEADINGS]


def _simulated(kind: str, seed: int) -> list[Judged]:
    return [judge(kind, simulate(kind, seed, fouling)) for fouling in (False, True)]


def _shared(kind: str, _seed: int) -> list[Judged]:
    return [
        judge(kind, shared_record(measured_data().parent / "plants" / kind, fouls)) for fouls in (False, True)
    ]


def _planted(unit: str, deposit: str, _seed: int) -> list[Judged]:
    return [judge_planted(unit, measured_data(), DEPOSITS[deposit])]


def _span(values: Sequence[float], form: str) -> str:
    ends = dict.fromkeys(f"{end:{form}}" for end in (min(values), max(values))) if values else ["never"]
    return " to ".join(ends)


def _cells(healthy: Sequence[Judged], fouling: Sequence[Judged]) -> list[str]:
    """Those from "False while fouling" on. The band is judged on the days of all the records together."""
    both = [*healthy, *fouling]
    pooled = replace(both[0], days=pd.concat(one.days for one in both))
    figures = [pooled.shown, pooled.band_holds, pooled.days["band"].median(), pooled.days["error"].median()]
    return [
        str(sum(len(one.events.false) for one in fouling)),
        str(sum(len(one.events.missed) for one in both)),
        _span([one.fouling_at[0] for one in fouling if one.fouling_at], ".2f"),
        _span([len(one.fouling_at) for one in fouling], "d"),
        *("" if np.isnan(share) else f"{100 * share:.{share < 0.1:d}f} %" for share in figures),
    ]


def _row(name: str, pairs: Sequence[list[Judged]]) -> list[str]:
    healthy, fouling = zip(*pairs, strict=True)
    rate = sum(len(one.events.false) for one in healthy) / sum(one.years for one in healthy)
    return [name, f"{rate:.1f}", *_cells(healthy, fouling)]


def _journal(found: dict[tuple, list[list[Judged]]]) -> None:
    for case, seeds in found.items():
        for seed, records in enumerate(seeds):
            for state, one in zip(("healthy", "fouling")[-len(records) :], records, strict=True):
                lines = [f"false: {described(event)}" for event in one.events.false[:5]]
                for line in [*lines, *(f"missed: {right.why}" for right in one.events.missed)]:
                    print(f"{' '.join(case)}, seed {seed}, {state}: {line}")


def main() -> None:
    chosen = options(__doc__, ["simulated", "shared", "planted"], seeds=5)
    once = argparse.Namespace(**{**vars(chosen), "seeds": 1})
    for part in chosen.parts:
        if part == "planted":
            cases = [(unit, name) for unit in SOUND for name in DEPOSITS]
            cases = [case for case in cases if case[0] not in TOO_SHORT_TO_FOUL or DEPOSITS[case[1]].is_step]
            found = over_seeds(_planted, cases, once)
            headings = ["Unit", "Deposit", "False", *_FOULING_HEADINGS, *_BAND_HEADINGS]
            rows = [[*case, *_cells([], seeds[0])] for case, seeds in found.items()]
            print_table("Deposits planted in measured rows", headings, rows)
        else:
            if part == "simulated":
                title = f"Simulated, {chosen.seeds} plants of each kind"
                found = over_seeds(_simulated, [(kind,) for kind in KINDS], chosen)
            else:
                title, plants = (
                    "Simulated by others",
                    sorted(measured_data().parent.glob("plants/*/plant.yaml")),
                )
                found = over_seeds(_shared, [(path.parent.name,) for path in plants], once)
            rows = [_row(kind, pairs) for (kind,), pairs in found.items()]
            every = [pair for pairs in found.values() for pair in pairs]
            print_table(title, _HEADINGS, [*rows, *([_row("All", every)] if len(rows) > 1 else [])])
        if chosen.journal:
            _journal(found)


if __name__ == "__main__":
    main()
