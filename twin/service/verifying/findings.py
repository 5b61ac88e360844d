"""What a verification has found, in words for people."""

from collections import Counter
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from twin.service.verifying.tables import Comparison, Tally
from twin.service.wording import local_time, some_of

_ORIGINALS = {"InfluxDB": "the store", "the store": "a fresh rating"}  # what each holder is compared with


@dataclass
class Findings:
    zone: ZoneInfo
    differences: list[str] = field(default_factory=list)
    cures: dict[str, None] = field(default_factory=dict)  # each once, in order
    notes: dict[str, None] = field(default_factory=dict)  # what could not be compared
    compared: Counter[str] = field(default_factory=Counter)  # how many of each thing

    def differ(self, difference: str, cure: str = "") -> None:
        self.differences.append(difference)
        if cure:
            self.cures[cure] = None

    def take(
        self, exchanger: str, holder: str, things: str, found: Comparison, cure: str, cure_for_extra: str = ""
    ) -> None:
        """Word how the `things` that the `holder` has differ from what they should be."""
        self.compared[f"{things} in {holder}"] += found.compared
        if found.missing.count:
            self.differ(f"{exchanger}: {holder} lacks {self._some(things, found.missing)}.", cure)
        if found.extra.count:
            rows = self._some(things, found.extra)
            self.differ(
                f"{exchanger}: {holder} has {rows} that {_ORIGINALS[holder]} lacks.", cure_for_extra or cure
            )
        if found.unequal.count:
            columns, rows = some_of(sorted(found.columns), 3), self._some(things, found.unequal)
            self.differ(f"{exchanger}: {holder} has other values of {columns} in {rows}.", cure)

    def when(self, time: float) -> str:
        return local_time(time, self.zone)[:16]

    def _some(self, things: str, tally: Tally) -> str:
        first, last = self.when(tally.first), self.when(tally.last)
        counted = f"{tally.count:,} {things if tally.count > 1 else things.removesuffix('s')}"
        return f"{counted} ({first})" if first == last else f"{counted} ({first} to {last})"
