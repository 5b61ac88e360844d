"""Scores the monitor on every record whose right answer is known. Prints each miss, and Markdown tables."""

import argparse
import os
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from benchmarks.tables import measured_data, print_table
from tests.support.scorecard import catalogue, known_misses
from tests.support.scorecard.judging import BAND_HOLDS, Judged, band_holds, judge_engine, share_shown
from tests.support.scoring import described

_HEADINGS = [
    *("Cases right", "Healthy years", "False a healthy year", "False on the others"),
    *("Deposits found", "Cleanings found", "Upsets found"),
    *("Days with a figure", "Band holds", "Median band", "Median error"),
]
_TUNING, _SET_ASIDE = {"seeds": 1, "draws": 8}, {"seeds": 4, "draws": 24}
_MOST_FALSE_LINES, _LINE = 4, 200  # for one case; characters


def _options() -> tuple[argparse.Namespace, list[str]]:
    """Return the options, and the names of the cases that they choose."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "which",
        nargs="*",
        help=f"parts ({', '.join(catalogue.PARTS)}), cases, or patterns such as '*L17*'; default: all",
    )
    parser.add_argument("--set-aside", action="store_true", help="other seeds and draws; prints totals only")
    parser.add_argument("--seeds", type=int, help="plants of each simulated kind (1; set aside, 4)")
    parser.add_argument("--draws", type=int, help="draws of each law (8; set aside, 24)")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    parser.add_argument("--list", action="store_true", help="only print the names of the cases")
    parser.add_argument("--events", action="store_true", help="only print each case's answer and events")
    parser.add_argument("--write-known-misses", action="store_true", help="renew the test suite's table")
    chosen = parser.parse_args()
    if chosen.set_aside and (chosen.which or chosen.list or chosen.events or chosen.write_known_misses):
        parser.error("--set-aside gives the totals of all its cases, and nothing else")
    if chosen.write_known_misses:
        if chosen.which:
            parser.error("--write-known-misses runs the test suite's own cases, so name none")
        return chosen, catalogue.suite()

    first, usual = (catalogue.SET_ASIDE_FROM, _SET_ASIDE) if chosen.set_aside else (0, _TUNING)
    counts = {key: range(first, first + (getattr(chosen, key) or usual[key])) for key in usual}
    names = []
    for word in chosen.which or (("simulated", "laws") if chosen.set_aside else catalogue.PARTS):
        if word in catalogue.PARTS:
            names += catalogue.names([word], **counts)
        elif "*" in word:
            names += [name for name in catalogue.names(**counts) if fnmatchcase(name, word)]
        else:
            names.append(word)
    if not names:
        parser.error("no case has such a name. --list gives the names")
    return chosen, list(dict.fromkeys(names))


def _judged(name: str) -> tuple[Judged, float]:
    start = time.process_time()
    return judge_engine(catalogue.case(name)), time.process_time() - start


def _judge_all(names: Sequence[str], jobs: int) -> Iterator[tuple[Judged, float]]:
    with ProcessPoolExecutor(min(jobs, len(names))) as pool:
        yield from pool.map(_judged, names)


def _print_events(name: str) -> None:
    case = catalogue.case(name)
    for right in case.answer:
        print(f"{name}: {'required' if right.required else 'allowed'} {right.event}: {right.why}")
    for event in case.run().events:
        print(f"{name}: {event.change} {described(event)}")


def _print_misses(name: str, judged: Judged) -> None:
    false = [miss for miss in judged.misses if miss.sort == "false"]
    for miss in (*false[:_MOST_FALSE_LINES], *(miss for miss in judged.misses if miss.sort != "false")):
        print(f"{name}  {miss.sort}: {miss.text}"[:_LINE], flush=True)
    if len(false) > _MOST_FALSE_LINES:
        print(f"{name}  false: {len(false) - _MOST_FALSE_LINES} more")


def _percent(share: float) -> str:
    return "" if np.isnan(share) else f"{100 * share:.{share < 0.1 or 0.895 <= share < 0.9:d}f} %"


def _days(cases: Sequence[Judged]) -> pd.DataFrame:
    return pd.concat(one.days for one in cases)


def _cells(cases: Sequence[Judged]) -> list[str]:
    """The band is judged on the days of all these cases together."""
    years, days = sum(one.healthy_years for one in cases), _days(cases)
    false = sum(one.false_events for one in cases if one.healthy_years)
    due, found = sum((one.due for one in cases), Counter()), sum((one.found for one in cases), Counter())
    return [
        f"{sum(not one.misses for one in cases)} of {len(cases)}",
        *((f"{years:.1f}", f"{false / years:.2f} ({false})") if years else ("", "")),
        str(sum(one.false_events for one in cases) - false),
        *(
            f"{_percent(found[fault] / due[fault])} ({found[fault]} of {due[fault]})" if due[fault] else ""
            for fault in ("deposit", "cleaning", "upset")
        ),
        *map(_percent, (share_shown(days), band_holds(days), days["band"].median(), days["error"].median())),
    ]


def _print_tables(judged: dict[str, Judged], totals_only: bool) -> None:
    parts, kinds = defaultdict(list), defaultdict(list)
    for name, one in judged.items():
        part, kind = catalogue.part_and_kind(name)
        parts[part].append(one)
        kinds[f"{part}/{kind}"].append(one)
    if not totals_only:
        print_table("By kind", ["Kind", *_HEADINGS], [[kind, *_cells(its)] for kind, its in kinds.items()])
    rows = [[part, *_cells(its)] for part, its in {**parts, "All": list(judged.values())}.items()]
    print_table("Totals", ["Part", *_HEADINGS], rows)
    held = pd.Series([band_holds(_days(its)) for its in kinds.values()]).dropna()
    print(
        f"\nThe band holds on {BAND_HOLDS:.0%} of the days or more for {(held >= BAND_HOLDS).sum()} of "
        f"{len(held)} kinds. The lowest is {_percent(held.min()) or 'unknown'}."
    )
    sorts = Counter(sort for one in judged.values() for sort in known_misses.sorts_of(one))
    print("Cases with a miss:", ", ".join(f"{sort} {count}" for sort, count in sorts.most_common()) or "none")


def _score(names: Sequence[str], chosen: argparse.Namespace) -> None:
    judged, cpu = {}, 0.0
    for name, (one, seconds) in zip(names, _judge_all(names, chosen.jobs), strict=True):
        judged[name], cpu = one, cpu + seconds
        if not chosen.set_aside:
            _print_misses(name, one)
    _print_tables(judged, totals_only=chosen.set_aside)
    print(f"{len(names)} cases took {cpu:.0f} s of CPU.")
    if chosen.write_known_misses:
        known_misses.write(judged)


def main() -> None:
    chosen, names = _options()
    if chosen.list:
        print("\n".join(names))
        return
    if any(map(catalogue.needs_measured_data, names)):
        measured_data()
    try:
        if chosen.events:
            for name in names:
                _print_events(name)
        else:
            _score(names, chosen)
    except catalogue.UnknownCase as error:
        raise SystemExit(f"{error} --list gives the names.") from None


if __name__ == "__main__":
    main()
