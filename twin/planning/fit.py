"""Which growth curves a cycle's points allow, and how likely each is.

A curve is linear in its start and its growth, so these are solved exactly; the law, its bend and its onset
are searched on a grid that is refined where the likely curves lie. Each is judged under several kinds of
noise, from white to slowly wandering. The result is a sample of curves from all laws, whose spread
therefore holds the doubt about the law and about the noise.
"""

from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist

import numpy as np

from twin.arrays import Array, Codes
from twin.planning.cycles import Cycle
from twin.planning.laws import ASYMPTOTIC, EXPONENTIAL, LINEAR, POWER, Curves, bend_of
from twin.planning.medians import median

DRAWS = 256
Z95 = 1.96
_LAW_PRIOR = {LINEAR: 0.35, ASYMPTOTIC: 0.3, EXPONENTIAL: 0.25, POWER: 0.1}
_INDUCTION_PRIOR = 0.3
_LATEST_ONSET = 0.92  # of the time observed
# Noise: (the share of its variance that wanders, the time over which it does as a share of the cycle).
# The last kind also has a wander that has only just begun.
_NOISES = ((0.0, 1.0), (0.6, 0.04), (0.9, 0.08), (0.9, 0.25), (0.99, 0.4), (0.6, 0.04))
_NOISE_PRIOR = np.log([0.3, 0.2, 0.16, 0.1, 0.07, 0.17])
_NOISE_FLOOR = 5e-4  # of the clean resistance: no instrument and no law is better
_LATELY = 0.08  # of the cycle: about its last three points
_LIKE_BEFORE_PRIOR = 0.8
_CYCLE_TO_CYCLE = 0.25  # relative scatter of one unit's fouling from one cycle to the next


@dataclass(frozen=True)
class Fit:
    draws: Curves  # equally likely
    noise: float  # scatter of the points about the curves, K/W
    wander: float  # the part of it that does not average out
    like_before: float  # the probability that this cycle repeats an earlier one
    log_evidence: float


@dataclass(frozen=True)
class _Scores:
    """For each candidate curve (row) under each kind of noise (column)."""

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
    """Evenly spread uniform and normal numbers, a row for each use. The same history gives the same plan."""
    shuffle = np.random.default_rng(0).permutation
    order, uniform = np.stack([shuffle(DRAWS) for _ in range(12)]), (np.arange(DRAWS) + 0.5) / DRAWS
    return uniform[order], np.vectorize(NormalDist().inv_cdf)(uniform)[order]


def _late_wander(cycle: Cycle) -> Array:
    """At each point, in units of the noise: a wander that has only just begun.

    The scatter so far cannot show one, since it has not yet come back. Only the band says how large it may
    be. Without it, the last few points would decide the rate of growth.
    """
    size = cycle.wander / Z95 / max(cycle.noise, _NOISE_FLOOR * cycle.clean)
    return np.asarray(size * np.exp((cycle.age - cycle.row_age[-1]) / (_LATELY * cycle.span)))


class _Judge:
    """Generalised least squares of one cycle's points, in units of its clean resistance."""

    def __init__(self, cycle: Cycle, from_zero: bool) -> None:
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
        if from_zero:
            self.mean_weights[:] = 0
        self.centre = whiten - ones[:, :, None] * self.mean_weights[:, None, :]
        self.points = self.centre @ points
        self.mean = self.mean_weights @ points
        self.log_noise_weight = (
            _NOISE_PRIOR - np.log(np.einsum("kii->ki", root)).sum(axis=1) - np.log(self.ones_squared) / 2
        )
        self.vague_growth = max(2 * float(np.ptp(points)), 0.1)

    def score(self, curves: Curves, log_prior: Array, growth: Array, growth_sd: Array) -> _Scores:
        """The evidence for each curve, whose growth has this normal prior."""
        shape = curves.shape(self.cycle.age)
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


@cache
def _first_cells() -> Array:
    """Rows of law, position of the bend, of the onset, and the widths of both. No width, no freedom."""
    cells = []
    for law in _LAW_PRIOR:
        for onsets in (0, 10):
            bends = 0 if law == LINEAR else 8 if onsets else 16
            cells += [
                (law, bend, onset, bends and 1 / bends, onsets and 1 / onsets)
                for bend in ((np.arange(bends) + 0.5) / bends if bends else [0])
                for onset in ((np.arange(onsets) + 0.5) / onsets if onsets else [0])
            ]
    return np.array(cells)


def _split(cells: Array) -> Array:
    for position, width in ((1, 3), (2, 4)):
        free = cells[:, width] > 0
        thirds = np.repeat(cells[free], 3, axis=0)
        thirds[:, width] /= 3
        thirds[:, position] += (np.arange(len(thirds)) % 3 - 1) * thirds[:, width]
        cells = np.concatenate([cells[~free], thirds])
    return cells


def _curves_of(cells: Array, cycle: Cycle) -> tuple[Curves, Array]:
    """The curve at the middle of each cell, and the log of the cell's prior probability."""
    law = cells[:, 0].astype(int)
    end = cycle.row_age[-1]
    onset = cells[:, 2] * _LATEST_ONSET * end
    prior = np.array(list(_LAW_PRIOR.values()))[law] * np.where(cells[:, 3] > 0, cells[:, 3], 1)
    prior *= np.where(cells[:, 4] > 0, _INDUCTION_PRIOR * cells[:, 4], 1 - _INDUCTION_PRIOR)
    unsolved = np.zeros(len(cells))
    return Curves(law, bend_of(law, cells[:, 1]), onset, end - onset, unsolved, unsolved), np.log(prior)


def _search(judge: _Judge, refinements: int) -> tuple[Curves, _Scores]:
    cells = np.empty((0, 5))
    new = _first_cells()
    parts: list[tuple[Curves, _Scores]] = []
    whole = np.empty(0, bool)
    mass = np.empty(0)
    for remaining in range(refinements, -1, -1):
        curves, log_prior = _curves_of(new, judge.cycle)
        scores = judge.score(curves, log_prior, np.zeros(len(new)), np.full(len(new), judge.vague_growth))
        parts.append((curves, scores))
        cells = np.concatenate([cells, new])
        whole = np.concatenate([whole, np.ones(len(new), bool)])
        mass = np.concatenate([mass, scores.log_weight.max(axis=1)])
        if remaining:
            chosen = _worth_splitting(cells, np.where(whole, mass, -np.inf))
            whole[chosen] = False
            new = _split(cells[chosen])
    scores = _Scores.join([scores for _, scores in parts])
    scores.log_weight[~whole] = -np.inf
    return Curves.join([curves for curves, _ in parts]), scores


def _worth_splitting(cells: Array, mass: Array) -> Codes:
    """The likeliest cells of every law, since a coarse grid can hide the best law's narrow ridge."""
    family = cells[:, 0] * 2 + (cells[:, 4] > 0)
    order = np.lexsort((-mass, family))
    rank = np.arange(len(order)) - np.searchsorted(family[order], family[order])
    chosen = order[rank < 4]
    return chosen[(cells[chosen, 3:].sum(axis=1) > 0) & np.isfinite(mass[chosen])]


def _like_before(judge: _Judge, earlier: Curves) -> tuple[Curves, _Scores]:
    """Earlier cycles' curves, each somewhat quicker or slower, as candidates for this one."""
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
    cycle: Cycle, earlier: Curves | None = None, refinements: int = 3, from_zero: bool = False
) -> Fit:
    """`earlier` holds curves of the unit's past cycles. `from_zero` holds the start to the clean unit."""
    judge = _Judge(cycle, from_zero)
    curves, scores = _search(judge, refinements)
    searched = len(curves)
    if earlier is not None:
        repeats, their_scores = _like_before(judge, earlier)
        curves, scores = Curves.join([curves, repeats]), _Scores.join([scores, their_scores])

    peak = scores.log_weight.max()
    cumulative = np.cumsum(np.exp(scores.log_weight - peak))
    picks = np.searchsorted(cumulative, (np.arange(DRAWS) + 0.5) / DRAWS * cumulative[-1])
    which, kind = np.divmod(picks, len(_NOISES))

    _, normal = standard_draws()
    variance = scores.noise_variance[which, kind]
    growth = scores.growth[which, kind] + normal[2] * np.sqrt(scores.growth_variance[which, kind])
    start = judge.mean[kind] - growth * scores.mean_shape[which, kind]
    start += 0 if from_zero else normal[3] * np.sqrt(variance / judge.ones_squared[kind])
    return Fit(
        draws=replace(curves[which], start=start * cycle.clean, growth=growth * cycle.clean),
        noise=float(np.sqrt(median(variance))) * cycle.clean,
        wander=float(np.sqrt(median(variance * np.array(_NOISES)[kind, 0]))) * cycle.clean,
        like_before=float(np.mean(which >= searched)),
        log_evidence=float(peak + np.log(cumulative[-1])),
    )
