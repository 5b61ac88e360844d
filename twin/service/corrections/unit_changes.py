"""A tag's unit was edited: was the old one wrong all along, or has the instrument been replaced?

The readings tell. With a wrong unit the numbers go on as before. With a new instrument they jump,
and what they stand for goes on.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from twin.arrays import Array
from twin.config.plant import Plant
from twin.errors import InputError
from twin.store.channels import Scaling, channel_of
from twin.store.scalings import origins_of, scalings_of, tag_for
from twin.store.states import Basis, Stretch
from twin.store.store import Store

Answer = Literal["corrected", "replaced"]
Result = TypeVar("Result")

FEWEST_ROWS = 3
_WINDOWS = (5, 60)  # rows on either side: the short one suits a quick swap, the long one a restless load
_CLEAR = 1 / 3  # of the distance between the two explanations
_WIDEST_MISS = math.log(2)  # of a load, across the change
_NEGLIGIBLE = 0.005  # of a flow, or in SI for what has an offset
_IDLE_SHARE = 0.15  # of a stretch's high readings; below it the unit stands still
_PLAIN_STEP = 0.4  # a smaller change of unit is not looked for far from the edit
_ROUGH_DENSITY = {"volume_flow": 1000.0, "normal_flow": 1.29}  # only to compare one kind with another
_ROWS_A_STEP = 50_000


@dataclass
class Interpretation:
    basis: Basis
    notes: list[str] = field(default_factory=list)  # what was concluded, for people


class _Run(NamedTuple):
    """A tag's readings during a time in which the plant file gave it one unit, the `label`."""

    label: Scaling
    time: Array
    sent: Array  # before any scale or offset
    is_new_instrument: bool = False  # somebody said so


def interpret(
    plant: Plant, store: Store, name: str, stored: Basis, *, assume: bool
) -> Generator[None, None, Interpretation]:
    """Work out which unit each stretch of the stored readings really had. It yields between days.

    With `assume`, an edit that no readings have followed yet is taken as the correction of a wrong unit.
    """
    exchanger = plant.exchangers[name]
    found = Interpretation(Basis(stored.settings, scalings_of(exchanger)))
    questions = []
    for tag, runs in (yield from _runs_by_tag(plant, store, name)).items():
        now = found.basis.scalings[tag]
        history, doubted = _history(runs, now, assume)
        found.basis.histories[tag] = history
        if store.states.origin_time(name) is not None and not history[0][1].means(now):
            found.basis.engine_scalings[tag] = history[0][1]  # what it learned before is in that unit
        if doubted or not runs[-1].label.means(now):
            found.basis.unconfirmed.append(tag)
        if doubted:
            questions.append(
                f"The unit of {tag} was changed from {doubted} to {now}, and the readings do not show why. "
                f"If the old one was always wrong, run hxtwin rerate with --corrected {tag}. "
                f"If the instrument was replaced, use --replaced {tag}."
            )
        elif history != stored.histories.get(tag):
            found.notes.append(_conclusion(plant, tag, history, tag in found.basis.unconfirmed))
    found.basis = replace(found.basis, question=" ".join(questions))
    return found


def note_answer(plant: Plant, store: Store, name: str, tag: str, answer: Answer, since: float | None) -> None:
    """Store a person's answer about the tag's latest change of unit.

    `since` is when the new instrument was put in, if the person gave that.
    """
    now = scalings_of(plant.exchangers[name]).get(tag)
    if now is None:
        raise InputError(f"--{answer}: {name} has no measured tag '{tag}'.")
    earlier = store.facts.read(name, "scaling")
    store.facts.remove(
        [f for f in earlier if f.details["tag"] == tag and now.means(Scaling(*f.details["to"]))]
    )
    runs = to_the_end(_runs_by_tag(plant, store, name)).get(tag, [])
    old = next((run for run in reversed(runs) if not run.label.means(now)), None)
    basis = store.states.basis(name)
    known = basis.scalings | basis.engine_scalings if basis else {}
    before = old.label if old else known.get(tag)
    if before is None or before.means(now):
        raise InputError(
            f"--{answer}: the unit of {tag} on {name} has not changed. Edit the plant file first."
        )
    last = store.units.alignment(name).last or 0.0
    if answer == "corrected":
        since = float(old.time[0]) if old else 0.0
    elif since is None:
        since = math.nextafter(
            float(old.time[-1]) if old else store.states.origin_time(name) or last, math.inf
        )
    store.facts.add(name, "scaling", since, tag=tag, answer=answer, to=now, before=before, until=last)


def to_the_end(steps: Generator[None, None, Result]) -> Result:
    """Run all the steps at once, and return their result."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def _runs_by_tag(plant: Plant, store: Store, name: str) -> Generator[None, None, dict[str, list[_Run]]]:
    """Return the runs of each tag that has had another unit than its present one."""
    exchanger = plant.exchangers[name]
    origins, scalings, said = origins_of(exchanger), scalings_of(exchanger), store.facts.read(name, "scaling")
    tags = {key: tag_for(channel_of(key), origins) for key in store.readings.channel_keys(name)}
    doubted = {tag for key, tag in tags.items() if tag and not channel_of(key).scaling.means(scalings[tag])}
    doubted |= {fact.details["tag"] for fact in said} & scalings.keys()
    labels: dict[Scaling, int] = {}
    pieces: dict[str, list[Array]] = {tag: [np.empty((3, 0))] for tag in sorted(doubted)}
    after = -math.inf
    while doubted and len(block := store.readings.read(name, after, _ROWS_A_STEP)):
        for key, values in block.values.items():
            if (tag := tag_for(channel_of(key), origins)) in doubted:
                scaling = channel_of(key).scaling
                label = np.full(len(block), labels.setdefault(scaling._replace(text=""), len(labels)))
                pieces[tag].append(
                    np.array([block.time, scaling.as_sent(values), label])[:, np.isfinite(values)]
                )
        after = float(block.time[-1])
        yield
    texts = {channel_of(key).scaling._replace(text=""): channel_of(key).scaling for key in sorted(tags)}
    found = {}
    for tag, parts in pieces.items():
        table = np.concatenate(parts, axis=1)
        time, sent, label = table[:, np.argsort(table[0], kind="stable")]
        cuts = np.flatnonzero(np.diff(label)) + 1
        for start, end in pairwise(cuts):  # a stray row or two tell nothing, and go with those before them
            if end - start < FEWEST_ROWS:
                label[start:end] = label[start - 1]
        cuts = np.flatnonzero(np.diff(label)) + 1
        runs = [
            _Run(texts.get(scaling := list(labels)[int(label[rows[0]])], scaling), time[rows], sent[rows])
            for rows in np.split(np.arange(len(time)), cuts)
            if len(rows)
        ]
        for fact in said:
            if fact.details["tag"] == tag:
                runs = _as_said(runs, fact.time, **fact.details)
        if runs:
            found[tag] = runs
    return found


def _as_said(
    runs: list[_Run], since: float, to: list, before: list, until: float, answer: Answer, **_: str
) -> list[_Run]:
    """Cut the runs to fit a person's answer, whose stored details are the keyword arguments."""

    def part(run: _Run, start: float, end: float) -> list[_Run]:
        rows = (run.time >= start) & (run.time < end)
        return [run._replace(time=run.time[rows], sent=run.sent[rows])] if rows.any() else []

    end = math.nextafter(max(since, until), math.inf)
    earlier = [piece for run in runs for piece in part(run, -math.inf, since)]
    within = [piece for run in runs for piece in part(run, since, end)]
    if answer == "replaced" and not earlier:  # the old instrument's time has no stored readings
        earlier = [_Run(Scaling(*before), np.array([-math.inf]), np.array([math.nan]))]
    time = np.concatenate([[since], *(run.time for run in within)])
    sent = np.concatenate([[math.nan], *(run.sent for run in within)])
    later = [piece for run in runs for piece in part(run, end, math.inf)]
    return [*earlier, _Run(Scaling(*to), time, sent, answer == "replaced"), *later]


def _history(runs: list[_Run], now: Scaling, assume: bool) -> tuple[list[Stretch], Scaling | None]:
    """Return the true unit of each stretch, and any unit about which the readings leave a doubt.

    It starts from the latest run in today's unit, and judges each other run by its neighbour on that side.
    """
    anchor = max((place for place, run in enumerate(runs) if run.label.means(now)), default=len(runs) - 1)
    runs = list(runs)
    truths = {anchor: now if assume or runs[anchor].label.means(now) else runs[anchor].label}
    stretches: list[Stretch] = []
    doubted = None
    for place in (*range(anchor, -1, -1), *range(anchor + 1, len(runs))):
        run, beside = runs[place], place + (1 if place < anchor else -1)
        if place != anchor:
            answer = _answer(run, runs[beside], truths[beside], now)
            doubted = doubted or (run.label if answer is None else None)
            truths[place] = truths[beside] if answer == "corrected" else run.label
        start = float(run.time[0])
        # The plant file is often edited some days after the instrument was replaced.
        if place <= anchor and not truths[place].means(run.label) and (step := _step_in(run, truths[place])):
            stretches.append((float(run.time[step]), truths[place]))
            runs[place], truths[place] = _Run(run.label, run.time[:step], run.sent[:step]), run.label
        stretches.append((start, truths[place]))
    stretches.sort(key=lambda stretch: stretch[0])
    history = [(-math.inf, stretches[0][1])]
    for since, true in [*stretches, (math.nextafter(float(runs[-1].time[-1]), math.inf), now)]:
        if not true.means(history[-1][1]):
            history.append((since, true))
    return history, doubted


def _answer(run: _Run, other: _Run, true: Scaling, now: Scaling) -> Answer | None:
    """Judge `run` by the `other` beside it, whose unit is `true`.

    It is "corrected" if its numbers were in that unit too, "replaced" if they were in its own label, and None
    if the change of load could hide the difference.
    """
    is_before = run.time[0] < other.time[0]
    if run.label.means(other.label) or run.label.is_written_like(other.label):
        return "corrected"
    if run.label.means(true) or run.label.means(now) or (other if is_before else run).is_new_instrument:
        return "replaced"
    measure = _Measure(run.label, true)
    ours, theirs = measure.running(run.sent), measure.running(other.sent)
    ours, theirs = (ours[::-1], theirs) if is_before else (ours, theirs[::-1])  # the nearest first
    if min(len(ours), len(theirs)) < FEWEST_ROWS:
        return None
    for window in _WINDOWS:
        window = min(window, len(ours), len(theirs))
        level = np.median(measure(theirs[:window], true))
        as_true, as_stored = (np.median(measure(ours[:window], unit)) for unit in (true, run.label))
        apart = abs(as_true - as_stored)
        if apart < _NEGLIGIBLE and run.label.kind == true.kind:
            return "corrected"
        near = measure(ours[: min(len(ours) // window, 50) * window], true).reshape(-1, window)
        moves = np.abs(np.diff(np.median(near, axis=1)))
        usual = np.quantile(moves, 0.9) if len(moves) else 0.0
        miss = min(abs(level - as_true), abs(level - as_stored))
        if max(miss, usual, _NEGLIGIBLE) < _CLEAR * apart and (miss < _WIDEST_MISS or not measure.is_ratio):
            return "corrected" if miss == abs(level - as_true) else "replaced"
    return None


def _step_in(run: _Run, true: Scaling) -> int | None:
    """Return the row from which a run's numbers suit the `true` unit, if all before it suit its label."""
    measure = _Measure(run.label, true)
    rows = np.flatnonzero(run.sent > 0 if measure.is_ratio else np.isfinite(run.sent))
    if len(rows) < _WINDOWS[-1] or run.label.is_written_like(true):
        return None
    as_true, as_stored = (measure(run.sent[rows], unit) for unit in (true, run.label))
    apart, level = float(np.median(np.abs(as_true - as_stored))), np.median(as_true[-_WINDOWS[0] :])
    misses = np.abs(np.array([as_true, as_stored]) - level)
    telling = misses.min(axis=0) < apart / 2
    rows, as_true, as_stored = rows[telling], as_true[telling], as_stored[telling]
    is_old = (misses[1] < misses[0])[telling]
    if apart < (_PLAIN_STEP if measure.is_ratio else 10.0) or not is_old.any():
        return None
    step = int(np.argmax(np.cumsum(np.where(is_old, 1, -1)))) + 1
    if (
        min(step, len(rows) - step) < FEWEST_ROWS
        or is_old[:step].mean() < 0.95
        or is_old[step:].mean() > 0.02
    ):
        return None
    jump = np.median(as_true[step:][: _WINDOWS[0]]) - np.median(as_stored[:step][-_WINDOWS[0] :])
    return int(rows[step]) if abs(jump) < min(apart / 5, _WIDEST_MISS) else None


class _Measure:
    """Puts readings on one scale: the logarithm of what goes by ratios, like a flow, and otherwise SI."""

    def __init__(self, *units: Scaling) -> None:
        self.is_ratio = all(unit.offset == unit.zero == 0 < unit.scale * unit.gain for unit in units)

    def __call__(self, sent: Array, unit: Scaling) -> Array:
        si = (sent * unit.gain + unit.zero) * unit.scale + unit.offset
        return np.log(si * _ROUGH_DENSITY.get(unit.kind, 1.0)) if self.is_ratio else si

    def running(self, sent: Array) -> Array:
        """Return the readings at which the exchanger was not standing still."""
        sent = sent[np.isfinite(sent)]
        if not (self.is_ratio and len(sent)):
            return sent
        # Both ends are judged on their own, since the other may lie beyond a change of instrument.
        high = min(float(np.quantile(end, 0.99)) for end in (sent[:2000], sent[-2000:]))
        return sent[sent > max(0.0, _IDLE_SHARE * high)]


def _conclusion(plant: Plant, tag: str, history: list[Stretch], is_assumed: bool) -> str:
    if len(history) == 1:
        doubt = " If the instrument was replaced, the next readings will show it." if is_assumed else ""
        return f"{tag}: all its readings are taken as {history[0][1]}, as a corrected unit.{doubt}"
    (_, before), (since, after) = history[-2:]
    when = datetime.fromtimestamp(since, plant.site.zone)
    return f"{tag}: taken as {before} until {when:%Y-%m-%d %H:%M}, then as a new instrument in {after}."
