"""The table of the cases that the monitor is known to miss, each with its sorts of miss."""

from pathlib import Path

TABLE = Path(__file__).parents[2] / "acceptance" / "known_misses.txt"
_HEADING = """\
# The cases that the monitor is known to miss, and how. Each is a strict xfail in test_scorecard.py.
# `python -m benchmarks.scorecard --write-known-misses` writes this table anew.
"""


def sorts_of(judged):
    return sorted({miss.sort for miss in judged.misses})


def read():
    """Return the sorts of miss by the name of the case."""
    rows = (line.partition("#")[0].split() for line in TABLE.read_text(encoding="utf-8").splitlines())
    return {row[0]: sorted(row[1:]) for row in rows if row}


def write(judged_by_name):
    lines = [f"{name:64} {' '.join(sorts_of(one))}\n" for name, one in judged_by_name.items() if one.misses]
    TABLE.write_text(_HEADING + "".join(lines), encoding="utf-8")
