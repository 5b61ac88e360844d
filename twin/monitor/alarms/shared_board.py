"""A board for units that are rated side by side. It hands each unit's rows to that unit's own board."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from twin.arrays import Mask
from twin.monitor.alarms.board import Board, Finding, Over, Rule
from twin.monitor.measure.pace import Pace


class SharedBoard(Board):
    def __init__(self, boards: Sequence[Board], rows_each: int) -> None:
        self._boards, self._rows_each = boards, rows_each
        self._busy: dict[str, set[int]] = defaultdict(set)
        for unit, board in enumerate(boards):
            for key in board.busy_keys():
                self._busy[key].add(unit)

    def watch(
        self,
        rule: Rule,
        pace: Pace,
        watched: Mask,
        condition: tuple[Mask, Over],
        find: Callable[[int], Finding],
    ) -> Mask | None:
        on, over = condition
        if not (units := self._busy[rule.key].union((on.nonzero()[0] // self._rows_each).tolist())):
            return None
        stands = np.zeros(len(on), dtype=bool)
        for unit in units:
            rows = slice(unit * self._rows_each, (unit + 1) * self._rows_each)
            own_pace = Pace(*(column[rows] for column in vars(pace).values()))
            own = (on[rows], partial(_over, over, rows))
            found = self._boards[unit].watch(rule, own_pace, watched[rows], own, partial(_find, find, rows))
            stands[rows] = False if found is None else found
        return stands

    def is_busy(self, rule: Rule) -> bool:
        return bool(self._busy[rule.key])

    def of(self, row: int) -> Board:
        return self._boards[row // self._rows_each]


def _over(over: Over, rows: slice, remembered: dict[str, Any]) -> Mask:
    return (over(remembered) if callable(over) else over)[rows]


def _find(find: Callable[[int], Finding], rows: slice, row: int) -> Finding:
    return find(rows.start + row)
