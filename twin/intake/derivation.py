"""Turns readings into tags: first a formula, then scale and offset, or a counter's rate."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from twin.arrays import HOUR, Array
from twin.config.tags import USUAL_SENTINELS, Tag
from twin.intake.counters import Amounts, Counter, Total
from twin.monitor.records import Block

_FAILURE_CODE = -9999.0  # handed on in place of a reading's own, which arithmetic would disguise


class Derivation:
    """Works out one exchanger's tags from its readings. The result does not depend on how rows are cut."""

    def __init__(self, tags: Mapping[str, Tag], saved: Mapping[str, Any] | None = None) -> None:
        self._tags = tags
        self._plain = {name for name, tag in tags.items() if not tag.is_derived}
        self._counters: dict[str, tuple[str, Counter]] = {}
        counted = [one for tag in tags.values() for one in (tag, *tag.inputs.values()) if one.counter]
        for tag in counted:
            identity = repr([tag.counter, tag.formula, [(one.address, one.field) for one in tag.readings]])
            kept, state = (saved or {}).get(tag.name) or ("", {})
            kind = Total if tag.counter == "total" else Amounts
            fits = kept == identity and state.keys() == asdict(kind()).keys()
            self._counters[tag.name] = identity, kind(**state) if fits else kind()

    def apply(self, block: Block, stamps: Mapping[str, Array] | None = None) -> Block:
        """Turn a block keyed by the names of `readings_of(tags)` into the engine's, keyed by tag.

        `stamps` give the time of the sample that each row uses, where that is not the row's own.
        """
        if len(self._plain) == len(self._tags):
            return block
        work = _Work(block, stamps or {})
        # A formula may name other tags, which have none themselves.
        for tag in sorted(self._tags.values(), key=lambda tag: tag.formula is not None):
            for one in (*tag.inputs.values(), tag):
                self._derive(one, work)
        names = [name for name, tag in self._tags.items() if not tag.is_constant]
        values = {name: np.where(work.failed[name], _FAILURE_CODE, work.values[name]) for name in names}
        values |= {name: raw for name, raw in block.values.items() if name in self._plain}
        return Block(
            block.time, values, {name: work.quality[name] for name in names if work.quality[name].any()}
        )

    def save(self) -> dict[str, Any]:
        """Return the counters' state, in a form that JSON can hold."""
        return {name: [identity, asdict(counter)] for name, (identity, counter) in self._counters.items()}

    def _derive(self, tag: Tag, work: "_Work") -> None:
        if tag.formula:
            work.calculate(tag)
        else:
            work.read(tag)
        values = work.values[tag.name]
        if tag.counter:
            values = HOUR * self._counters[tag.name][1].rates(work.block.time, values, work.stamps[tag.name])
        work.values[tag.name] = values * tag.scale + tag.offset


class _Work:
    """One block's arrays, by the name of a tag or an input. A value that is not to be used is NaN."""

    def __init__(self, block: Block, stamps: Mapping[str, Array]) -> None:
        self.block, self.stamps = block, dict(stamps)
        self.values: dict[str, Array] = {}
        self.quality: dict[str, Any] = {}
        self.failed: dict[str, Any] = {}

    def read(self, tag: Tag) -> None:
        """Take in one reading or constant, leaving out failure codes and bad samples."""
        name, count = tag.name, len(self.block)
        values = self.block.values.get(name)
        if values is None:
            values = np.full(count, np.nan if tag.value is None else tag.unit.from_si(tag.value))
        # A total passes through 9999 like any other number.
        usual = [code for code in USUAL_SENTINELS if code < 0 or tag.counter != "total"]
        self.failed[name] = np.isin(values, [*usual, *tag.sentinels]) & (not tag.is_constant)
        self.quality[name] = self.block.quality.get(name, np.zeros(count, dtype=np.int8))
        self.values[name] = np.where(self.failed[name] | (self.quality[name] != 0), np.nan, values)
        self.stamps.setdefault(name, np.full(count, -np.inf) if tag.is_constant else self.block.time)

    def calculate(self, tag: Tag) -> None:
        """Evaluate a tag's formula.

        Where it has no result, it inherits its inputs' failure or bad quality.
        """
        assert tag.formula is not None
        names = {word: tag.inputs[word].name if word in tag.inputs else word for word in tag.formula.names}
        values = tag.formula.evaluate({word: self.values[name] for word, name in names.items()})
        unknown = np.isnan(values)
        self.values[tag.name] = values
        self.failed[tag.name] = unknown & np.any([self.failed[name] for name in names.values()], axis=0)
        self.quality[tag.name] = unknown * np.max([self.quality[name] for name in names.values()], axis=0)
        self.stamps[tag.name] = np.fmax.reduce([self.stamps[name] for name in names.values()])
