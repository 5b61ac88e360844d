"""Gives each row its clean value, and the estimate that held when the row came."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from twin.arrays import Array, Codes, Mask
from twin.surface.conditions import Table, take
from twin.surface.reference import PIECES, Reference, loss_at, weigh
from twin.surface.states import ESTIMATE, LEVEL, SLOPES, Records
from twin.surface.tracker import Cleaning, Stretch
from twin.surface.tuning import TUNING


@dataclass
class Course:
    """How one unit's estimate went over a block. Each estimate holds from the row that closed its sample."""

    stretches: list[Stretch] = field(default_factory=list)
    first_rows: list[Codes] = field(default_factory=list)  # for each estimate of each stretch

    @classmethod
    def of(cls, stretch: Stretch | None) -> "Course":
        """Return a course that begins with this estimate, or with none."""
        return cls([stretch], [np.zeros(1, dtype=int)]) if stretch else cls()

    def add(self, first_rows: Codes, stretch: Stretch) -> None:
        self.stretches.append(stretch)
        self.first_rows.append(first_rows)


@dataclass
class Comparison:
    """By rows, and NaN where there is no estimate. Sizes are logarithms of 1/UA."""

    clean: Array
    within_run: Array  # what a unit on short cycles has lost since its last routine cleaning
    opened: Array  # `clean` with the controller at the end of its range; NaN without one
    hot_film: Array  # shares of the clean resistance
    cold_film: Array
    surface: Array  # the share of a change in the surface that shows, behind a bypass
    lever: Array  # how much more a deposit weighs here than at the usual load
    roughness: Array  # how many times the usual error the row has
    misfit: Array  # the variance of `clean` that comes from the form of the load response
    level_variance: Array  # of a geometry or a datasheet, which no change is subject to
    unlearned: Array  # the variance of `clean`, from what is not yet known of the load response
    # These four are as in `Stretch`.
    unlearned_before: Array
    cycle: Array
    awaiting: Array
    vented_at: Array
    estimate: Records  # ESTIMATE
    cleanings: list[tuple[int, Cleaning]]  # each with the row at which it is reported


_NUMBERS = ESTIMATE.itemsize // 8  # in an estimate
_OF_THE_REFERENCE = 10  # the first so many fields of a Comparison


def compare(courses: Sequence[Course], table: Table) -> Comparison:
    """Compare the rows of one unit, or of several units whose rows lie end to end."""
    size = len(table["drive"])
    rows_each, stretches, first_rows = size // len(courses), [], []
    has_estimate = np.zeros(size, dtype=bool)
    for unit, course in enumerate(courses):
        stretches += course.stretches
        first_rows += [unit * rows_each + rows for rows in course.first_rows]
        if course.stretches:
            has_estimate[unit * rows_each + course.first_rows[0][0] : (unit + 1) * rows_each] = True
    columns = np.full((_OF_THE_REFERENCE + 5, size), np.nan)
    estimates = np.full((size, _NUMBERS), np.nan)
    cleanings = [
        (int(rows[0]), one) for rows, its in zip(first_rows, stretches, strict=True) for one in its.cleanings
    ]
    if has_estimate.any():
        rows = np.flatnonzero(has_estimate)
        latest = np.concatenate(first_rows).searchsorted(rows, "right") - 1
        owner = np.arange(len(stretches)).repeat([len(one.estimates) for one in stretches])[latest]
        numbers = np.concatenate([one.estimates.view(float) for one in stretches])
        estimates[rows] = numbers.reshape(-1, _NUMBERS)[latest]
        columns[-4, rows] = np.concatenate([one.unlearned for one in stretches])[latest]
        columns[-3:, rows] = np.array([(s.cycle, s.awaiting, s.vented_at) for s in stretches])[owner].T
        for own_rows, found in _by_form(stretches, (rows, owner, latest), table):
            columns[: len(found), own_rows] = found
    return Comparison(*columns, estimates.view(ESTIMATE)[:, 0], cleanings)  # type: ignore[call-arg]


def _by_form(
    stretches: list[Stretch], places: tuple[Codes, Codes, Codes], table: Table
) -> list[tuple[Codes, list[Array]]]:
    """Evaluate all references of one form in one pass, since on a few rows NumPy's overhead is all the cost.

    `places` are the rows, and for each the number of its stretch and of its estimate among all.
    """
    rows, owner, latest = places
    firsts = np.cumsum([0, *(len(one.estimates) for one in stretches)])
    forms: dict[str, list[int]] = defaultdict(list)
    for number in np.unique(owner).tolist():
        forms[stretches[number].reference.form].append(number)
    found = []
    for numbers in forms.values():
        own = np.isin(owner, numbers) if len(forms) > 1 else slice(None)
        member = np.searchsorted(numbers, owner[own])
        offsets = np.cumsum([0, *(len(stretches[number].thetas) for number in numbers)])
        thetas = np.concatenate([stretches[number].thetas for number in numbers]).T
        theta = thetas[:, offsets[member] + latest[own] - firsts[owner[own]]]
        references = [stretches[number].reference for number in numbers]
        part = table if len(member) == len(table["drive"]) else take(table, rows[own])
        found.append((rows[own], _evaluate(references, member, theta, part)))
    return found


def _evaluate(references: list[Reference], member: Codes, theta: Array, table: Table) -> list[Array]:
    """Return the fields of a Comparison up to `unlearned`. `member` says which reference each row has."""
    reference = _by_rows(references, member)
    clean = reference.evaluate(table, theta)
    nil = np.zeros_like(clean.log)
    within_run = reference.within_run(table["run_age"], theta) if reference.has_runs else nil
    log, roughness, misfit = clean.log - within_run, nil + 1, nil
    if reference.axes:
        of_load = slice(SLOPES, -PIECES if reference.has_runs else None)
        learned = weigh(theta[of_load], clean.features[of_load])
        moved = log - reference.usual - theta[LEVEL] - reference.dirt
        misfit = (TUNING.misfit * moved) ** 2 + (TUNING.learned_misfit * learned) ** 2
        roughness = reference.roughness(table)
    edges = pairwise(member.searchsorted(np.arange(len(references) + 1)).tolist())
    spread = [one.covariance @ clean.features[:, a:b] for one, (a, b) in zip(references, edges, strict=True)]
    return [
        log,
        within_run,
        log + reference.when_open(table, theta),
        clean.shares[0],
        clean.shares[min(1, len(clean.shares) - 1)],
        clean.shown,
        clean.lever,
        roughness,
        misfit,
        nil + reference.level_sd**2,
        weigh(np.concatenate(spread, axis=1), clean.features),
    ]


def _by_rows(references: list[Reference], member: Codes) -> Reference:
    """Return a reference of the same form, whose numbers are arrays with each row's own."""
    first = references[0]
    if all(one.axes is first.axes and one.parts is first.parts for one in references):  # one unit's one fit
        return first.having_learned(dirt=np.array([one.dirt for one in references])[member])
    names = ["wall", "level", "level_sd", "usual", "usual_u95", "usual_duty", "dirt"]
    names += ["valve_power"] * (first.valve_power is not None)
    numbers = np.array([[getattr(one, name) for name in names] for one in references])[member].T
    own = dict(zip(names, numbers, strict=True))
    for name in ("scaling", "weights"):  # their last axis is for the rows already
        own[name] = np.concatenate([getattr(one, name) for one in references], axis=-1)[..., member]
    return first.having_learned(**own)


def instrument_bands(shifts: Array, is_constant: Mask, ua_shift: Array) -> tuple[Array, Array]:
    """Return what instruments' errors can do to a change since the clean period, and to a loss outright.

    Both are at 95 %. `shifts` and `ua_shift` are tags by rows, as in `Rows` and `Reconciled`.
    """
    # A constant stands for something that moves. It was off in the clean period, and is off anew now.
    fixed = 2 * (ua_shift[is_constant] ** 2).sum(axis=0) + TUNING.least_band**2
    measured = np.minimum(shifts[~is_constant] ** 2, 1.0).sum(axis=0)
    return np.sqrt(TUNING.drift_share**2 * measured + fixed), np.sqrt(measured + fixed)


def on_the_surface(loss: Array, surface: Array) -> Array:
    """Return the surface's own loss, of which a bypass lets the outlets show only this share."""
    return loss_at(loss, 1 / surface) if np.count_nonzero(surface < 1) else loss
