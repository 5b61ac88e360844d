"""Which growth curves a cycle's points allow, and how likely each is.

A curve is linear in its start and its growth, so these are solved exactly. The law, its bend, its onset and
the seasonal pace are searched on a grid of cells, which is refined where the likely curves lie. Each curve is
judged under several kinds of noise, from white to slowly wandering. The result is a sample of curves from the
posterior, whose spread therefore holds the doubt about the law, the season and the noise.
"""

from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist

import numpy as np

from twin.arrays import Array, Codes
from twin.planning.cycles import Cycle
from twin.planning.laws import ASYMPTOTIC, EXPONENTIAL, LINEAR, POWER, Curves, bend_of
from twin.planning.seasons import FOLLOWS_CALENDAR, PACES, STEADY, prior_of_paces

DRAWS = 256
Z95 = 1.96
_LAW_PRIOR = {LINEAR: 0.35, ASYMPTOTIC: 0.3, EXPONENTIAL: 0.25, POWER: 0.1}
_INDUCTION_PRIOR = 0.3  # that nothing grows at first
_LATEST_ONSET = 0.92  # of the time observed
# Noise: (the share of its variance that wanders, the time over which it does as a share of the cycle).
# The last kind also has a wander that has only just begun.
_NOISES = ((0.0, 1.0), (0.6, 0.04), (0.9, 0.08), (0.9, 0.25), (0.99, 0.4), (0.6, 0.04))
_NOISE_PRIOR = np.log([0.3, 0.2, 0.16, 0.1, 0.07, 0.17])
_NOISE_FLOOR = 5e-4  # of the clean resistance: no instrument and no law is better
_LATELY = 0.08  # of the cycle: about its last three points
_LIKE_BEFORE_PRIOR = 0.8  # that a cycle repeats an earlier one
_SAME_PACE_PRIOR = 0.9  # that the rate follows the season as it did in the cycle before
_CYCLE_TO_CYCLE = 0.25  # relative scatter of one unit's fouling from one cycle to the next
# A cell of the grid: its law and pace, where its bend and onset lie from 0 to 1, the widths of those two (0
# where the law has no such freedom), and its prior probability given the pace.
_LAW, _PACE, _BEND, _ONSET, _BEND_WIDTH, _ONSET_WIDTH, _PRIOR = range(7)
# The first grid, as (law, number of bends, number of onsets). Each seasonal pace gets only the coarse one.
_FINE_GRID = [(LINEAR, 0, 0), (LINEAR, 0, 10)]
_FINE_GRID += [(law, *counts) for law in (ASYMPTOTIC, EXPONENTIAL, POWER) for counts in ((16, 0), (8, 10))]
_COARSE_GRID = [(LINEAR, 0, 0), (LINEAR, 0, 3), (ASYMPTOTIC, 4, 0)]
# Not for a pace that follows the calendar alone: a free phase and a free speed-up together fit anything.
_SPEEDING_UP = [(EXPONENTIAL, 3, 0)]


@dataclass(frozen=True)
class Fit:
    """What one cycle's points say of its growth."""

    draws: Curves  # equally likely
    noise: float  # scatter of the points about the curves, K/W
    wander: float  # the part of it that does not average out
    like_before: float  # the probability that this cycle repeats an earlier one
    paces: Array  # the probability of each row of `seasons.PACES`
    log_evidence: float


@dataclass(frozen=True)
class _Scores:
    """The fit of each candidate curve (row) under each kind of noise (column)."""

    log_weight: Array
    growth: Array
    growth_variance: Array
    mean_shape: Array
    noise_variance: Array

    @classmethod
    def join(cls, parts: list["_Scores"]) -> "_Scores":
        return cls(*(np.concatenate(same) for same in zip(*(vars(p).values() for p in parts), strict=True)))


@cache
def standard_draws() -> tuple[Array, Array]:
    """Return evenly spread uniform and normal numbers, with a row for each use.

    They stand in for random draws, so that the same history always gives the same plan.
    """
    shuffle = np.random.default_rng(0).permutation
    order, uniform = np.stack([shuffle(DRAWS) for _ in range(12)]), (np.arange(DRAWS) + 0.5) / DRAWS
    return uniform[order], np.vectorize(NormalDist().inv_cdf)(uniform)[order]


def _late_wander(cycle: Cycle) -> Array:
    """Return the shape of an error that has only just begun, at each point and in units of the noise.

    The scatter so far cannot show one, since it has not yet come back. Only the band says how large it may
    be. Without it, the last few points would decide the rate of growth.
    """
    size = cycle.wander / Z95 / max(cycle.noise, _NOISE_FLOOR * cycle.clean)
    return np.asarray(size * np.exp((cycle.age - cycle.row_age[-1]) / (_LATELY * cycle.span)))


class _Judge:
    """Generalised least squares of one cycle's points, in units of its clean resistance.

    For each kind of noise, `centre` whitens a curve and takes out its weighted mean, which solves the start.
    """

    def __init__(self, cycle: Cycle) -> None:
        self.cycle = cycle
        points = cycle.fouling / cycle.clean
        apart = np.abs(cycle.age[:, None] - cycle.age) / cycle.span
        # An error is a share of the whole resistance, so it grows with the deposit.
        size = np.maximum(1 + points, 0.5)
        padded = size.take(np.arange(-2, len(size) + 2), mode="clip")
        size = np.convolve(padded, np.full(5, 0.2), mode="valid") / size.mean()
        identity = np.eye(len(points))
        covariance = np.stack(
            [(1 - part) * identity + part * np.exp(-apart / time) for part, time in _NOISES]
        )
        late = _late_wander(cycle)
        covariance[-1] += np.outer(late, late)
        root = np.linalg.cholesky(covariance * size * size[:, None])
        whiten = np.linalg.inv(root)
        ones = whiten.sum(axis=2)
        self.ones_squared = (ones**2).sum(axis=1)
        self.mean_weights = np.einsum("ki,kij->kj", ones, whiten) / self.ones_squared[:, None]
        self.centre = whiten - ones[:, :, None] * self.mean_weights[:, None, :]
        self.points = self.centre @ points
        self.mean = self.mean_weights @ points
        self.log_noise_weight = (
            _NOISE_PRIOR - np.log(np.einsum("kii->ki", root)).sum(axis=1) - np.log(self.ones_squared) / 2
        )
        self.vague_growth = max(2 * float(np.ptp(points)), 0.1)

    def score(self, curves: Curves, log_prior: Array, growth: Array, growth_sd: Array) -> _Scores:
        """Return the evidence for each curve, whose growth has this normal prior."""
        shape = curves.shape(self.cycle.exposure[curves.pace, :-1])
        kinds, count = self.points.shape
        white = (shape @ self.centre.reshape(-1, count).T).reshape(-1, kinds, count)
        xx = np.einsum("ckn,ckn->ck", white, white)
        xy = np.einsum("ckn,kn->ck", white, self.points)
        yy = (self.points**2).sum(axis=1)
        least = np.maximum(yy - xy**2 / (xx + 1e-12), 0)
        variance = least / max(count - 3, 1) + _NOISE_FLOOR**2
        prior, prior_variance = growth[:, None], growth_sd[:, None] ** 2
        precision = xx / variance + 1 / prior_variance
        best = (xy / variance + prior / prior_variance) / precision
        misfit = (yy - 2 * best * xy + best**2 * xx) / variance + (best - prior) ** 2 / prior_variance
        log_weight = -((count - 1) * np.log(variance) + misfit + np.log(precision * prior_variance)) / 2
        log_weight += self.log_noise_weight + log_prior[:, None]
        return _Scores(log_weight, best, 1 / precision, shape @ self.mean_weights.T, variance)


def _cells_of(grid: list[tuple[int, int, int]], pace: int) -> Array:
    cells = np.array(
        [
            (law, pace, bend, onset, bends and 1 / bends, onsets and 1 / onsets, prior / (bends or 1))
            for law, bends, onsets in grid
            for prior in [_LAW_PRIOR[law] * (_INDUCTION_PRIOR / onsets if onsets else 1 - _INDUCTION_PRIOR)]
            for bend in ((np.arange(bends) + 0.5) / bends if bends else [0])
            for onset in ((np.arange(onsets) + 0.5) / onsets if onsets else [0])
        ]
    )
    cells[:, _PRIOR] /= cells[:, _PRIOR].sum()
    return cells


@cache
def _first_cells() -> Array:
    grids = [_COARSE_GRID if by_calendar else _COARSE_GRID + _SPEEDING_UP for by_calendar in FOLLOWS_CALENDAR]
    grids[STEADY] = _FINE_GRID
    return np.concatenate([_cells_of(grid, pace) for pace, grid in enumerate(grids)])


def _split(cells: Array) -> Array:
    """Return the cells cut in three along the bend, and along the onset, wherever those are free."""
    for position, width in ((_BEND, _BEND_WIDTH), (_ONSET, _ONSET_WIDTH)):
        free = cells[:, width] > 0
        thirds = np.repeat(cells[free], 3, axis=0)
        thirds[:, [width, _PRIOR]] /= 3
        thirds[:, position] += (np.arange(len(thirds)) % 3 - 1) * thirds[:, width]
        cells = np.concatenate([cells[~free], thirds])
    return cells


def _curves_of(cells: Array, cycle: Cycle) -> Curves:
    """Return the curve at the middle of each cell, with its start and growth still unsolved."""
    law, pace = cells[:, _LAW].astype(int), cells[:, _PACE].astype(int)
    end, unsolved = cycle.exposure[pace, -1], np.zeros(len(cells))
    onset = cells[:, _ONSET] * _LATEST_ONSET * end
    return Curves(law, pace, bend_of(law, cells[:, _BEND]), onset, end - onset, unsolved, unsolved)


def _search(judge: _Judge, pace_prior: Array, refinements: int) -> tuple[Curves, _Scores]:
    """Score the first grid, and then split its likeliest cells so many times. A split cell weighs nothing."""
    new = _first_cells()
    new = new[pace_prior[new[:, _PACE].astype(int)] > 0]
    cells, is_whole, mass = new[:0], np.empty(0, bool), np.empty(0)
    parts: list[tuple[Curves, _Scores]] = []
    for remaining in range(refinements, -1, -1):
        curves = _curves_of(new, judge.cycle)
        log_prior = np.log(new[:, _PRIOR] * pace_prior[curves.pace])
        scores = judge.score(curves, log_prior, np.zeros(len(new)), np.full(len(new), judge.vague_growth))
        parts.append((curves, scores))
        cells = np.concatenate([cells, new])
        is_whole = np.concatenate([is_whole, np.ones(len(new), bool)])
        mass = np.concatenate([mass, scores.log_weight.max(axis=1)])
        if remaining:
            chosen = _worth_splitting(cells, np.where(is_whole, mass, -np.inf))
            is_whole[chosen] = False
            new = _split(cells[chosen])
    scores = _Scores.join([scores for _, scores in parts])
    scores.log_weight[~is_whole] = -np.inf
    return Curves.join([curves for curves, _ in parts]), scores


def _worth_splitting(cells: Array, mass: Array) -> Codes:
    """Return the likeliest cells of every family, since a coarse grid can hide a narrow ridge."""
    family = cells[:, _LAW] * 4 + (cells[:, _ONSET_WIDTH] > 0) * 2 + (cells[:, _PACE] != STEADY)
    order = np.lexsort((-mass, family))
    rank = np.arange(len(order)) - np.searchsorted(family[order], family[order])
    chosen = order[rank < 4]
    is_free = cells[chosen, _BEND_WIDTH] + cells[chosen, _ONSET_WIDTH] > 0
    return chosen[is_free & np.isfinite(mass[chosen])]


def _like_before(judge: _Judge, earlier: Curves) -> tuple[Curves, _Scores]:
    """Return earlier cycles' curves, each made somewhat quicker or slower, as candidates for this one."""
    _, normal = standard_draws()
    earlier = earlier[np.linspace(0, len(earlier) - 1, DRAWS).astype(int)]
    curves = replace(
        earlier,
        onset=earlier.onset * np.exp(_CYCLE_TO_CYCLE * normal[0]),
        scale=earlier.scale * np.exp(_CYCLE_TO_CYCLE / 2 * normal[1]),
    )
    growth = earlier.growth / judge.cycle.clean
    log_prior = np.full(DRAWS, np.log(_LIKE_BEFORE_PRIOR / (1 - _LIKE_BEFORE_PRIOR) / DRAWS))
    return curves, judge.score(curves, log_prior, growth, _CYCLE_TO_CYCLE * np.abs(growth) + 1e-6)


def fit_cycle(
    cycle: Cycle,
    earlier: Curves | None = None,
    earlier_paces: Array | None = None,
    refinements: int = 3,
) -> Fit:
    """Return a sample of the curves that fit this cycle.

    `earlier` holds curves of the unit's past cycles, and `earlier_paces` the probabilities that those gave
    the paces.
    """
    judge, pace_prior = _Judge(cycle), prior_of_paces(cycle.row_conditions)
    if earlier_paces is not None:
        pace_prior = _SAME_PACE_PRIOR * earlier_paces + (1 - _SAME_PACE_PRIOR) * pace_prior
    curves, scores = _search(judge, pace_prior, refinements)
    searched = len(curves)
    if earlier is not None:
        repeats, their_scores = _like_before(judge, earlier)
        curves, scores = Curves.join([curves, repeats]), _Scores.join([scores, their_scores])

    peak = scores.log_weight.max()
    weight = np.exp(np.maximum(scores.log_weight - peak, -700))  # which just does not underflow
    cumulative = np.cumsum(weight)
    picks = np.searchsorted(cumulative, (np.arange(DRAWS) + 0.5) / DRAWS * cumulative[-1])
    which, kind = np.divmod(picks, len(_NOISES))

    _, normal = standard_draws()
    variance = scores.noise_variance[which, kind]
    growth = scores.growth[which, kind] + normal[2] * np.sqrt(scores.growth_variance[which, kind])
    start = judge.mean[kind] - growth * scores.mean_shape[which, kind]
    start += normal[3] * np.sqrt(variance / judge.ones_squared[kind])
    return Fit(
        draws=replace(curves[which], start=start * cycle.clean, growth=growth * cycle.clean),
        noise=float(np.sqrt(np.median(variance))) * cycle.clean,
        wander=float(np.sqrt(np.median(variance * np.array(_NOISES)[kind, 0]))) * cycle.clean,
        like_before=float(np.mean(which >= searched)),
        paces=np.bincount(curves.pace, weight.sum(axis=1), len(PACES)) / cumulative[-1],
        log_evidence=float(peak + np.log(cumulative[-1])),
    )
