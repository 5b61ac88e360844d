"""Finds the live value that has the same name as a column of the exports."""

import re

from connectors.files.names import split_unit
from connectors.words import fold
from twin.proposal.headings import read_heading
from twin.setup.signals import Signal

_INSTRUMENT = re.compile(r"[^\W\d_]{1,5}[-_ ]?\d{2,}[A-Za-z]?(?![^\W_])")  # such as TI-201 or FT 1203A
_ONLY_A_VALUE = re.compile(r"(?i)value|val|pv|present_?value")  # a last step that many paths end in


def namesake(column: str, device: list[str], nodes: list[Signal]) -> Signal | None:
    """Return the one node that is named as a column is, or None if none is or several are.

    Case, punctuation and the unit do not count. Of a path, as many of its last steps count as it takes to
    tell the nodes apart. Failing the whole name, the instrument's number in it is enough. `device` holds the
    values of the column's `where`, which the node must name too.
    """
    name = split_unit(column)[0]
    said = read_heading(name)
    own = [node for node in nodes if all(_bare(value) in _bare(" ".join(_names(node))) for value in device)]
    own = [node for node in own if not node.column.said.is_of_another_unit(said)]
    instruments = [_bare(found) for found in _INSTRUMENT.findall(name)[-1:]]
    for wanted in (*_endings(name), *instruments):
        found = [node for node in own if any(wanted in _endings(text) for text in _names(node))]
        if found:
            return found[0] if len(found) == 1 else None
    return None


def _names(node: Signal) -> tuple[str, str]:
    address = node.origin["address"].rpartition(";s=")[2]
    return split_unit(node.name)[0], f"{address}/{node.origin.get('field', '')}"


def _endings(name: str) -> list[str]:
    """Return a path from each of its steps on, the longest first."""
    steps = [step for step in re.split(r"[/.\\:]", name) if _bare(step)]
    if len(steps) > 1 and _ONLY_A_VALUE.fullmatch(steps[-1]):
        steps.pop()
    return [_bare("".join(steps[start:])) for start in range(len(steps))]


def _bare(text: str) -> str:
    return re.sub(r"[\W_]", "", fold(text))
