"""What the benchmarks that print tables share: their options, their processes and their output."""

import argparse
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

Found = TypeVar("Found")


def measured_data() -> Path:
    folder = Path(os.environ.get("HXTWIN_FIELD_DATA") or "none")
    if not folder.is_dir():
        raise SystemExit("This table needs the measured data. Set HXTWIN_FIELD_DATA to its folder.")
    return folder.resolve()


def options(description: str | None, parts: Sequence[str], seeds: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", default=parts, help=f"which tables: {', '.join(parts)}")
    parser.add_argument("--seeds", type=int, default=seeds, help="plants for each row")
    parser.add_argument("--only", default="", help="rows whose name has all these words, as in 'steam few'")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    parser.add_argument("--journal", action="store_true", help="also print the events of each miss")
    chosen = parser.parse_args()
    if unknown := set(chosen.parts) - set(parts):
        parser.error(f"no table is called {', '.join(unknown)}")
    return chosen


def over_seeds(
    trial: Callable[..., Found], cases: Iterable[tuple[Any, ...]], chosen: argparse.Namespace
) -> dict[tuple[Any, ...], list[Found]]:
    """`trial(*case, seed)` for each chosen case and seed."""
    wanted = set(chosen.only.split())
    kept = [case for case in cases if wanted <= set(" ".join(map(str, case)).split())]
    with ProcessPoolExecutor(chosen.jobs) as pool:
        running = {case: [pool.submit(trial, *case, seed) for seed in range(chosen.seeds)] for case in kept}
        return {case: [each.result() for each in futures] for case, futures in running.items()}


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |", flush=True)
