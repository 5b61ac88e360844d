"""The state-space model behind the estimate, solved for a window of samples at once.

The state is the deposit's level and rate, and the unit's quick and slow wander. It is kept as a linear
function of theta (Friedland's two-stage filter, 1969), so that learning the load response re-reads the past.
"""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, HOUR, Array
from twin.monitor.surface.changes import STEP_SD, Chances, Explained, explain
from twin.monitor.surface.conditions import Table
from twin.monitor.surface.reference import Clean, Reference, loss_at

WANDER_DAYS = np.array([5 * HOUR / DAY, 6.0])  # a shift's or a day's doings; a batch of feed or the weather
# Random walks of the level and of its rate, in ln(1/UA) and days. A fast deposit's rate changes faster.
LEVEL_WALK, RATE_WALK, _RATE_WALK_BY_RATE = 0.001, 0.00015, 0.12
FURTHEST_DAYS = 10.0  # that a rate is carried across a hole in the data
_UNSEEN_GROWTH = 0.002  # a day, beyond that
_RESPONSE_LASTS_DAYS = 2000.0  # after which it is as uncertain as if it had never been learned
_LEVEL_FORGOTTEN = 0.1  # the most doubt that this puts back on the level
_LEVER_SD = 0.5  # of what the model says that the load does to a deposit's weight
_LEAST_SWING = 0.012  # of ln(1/UA): what noise and rounding give on good instruments
_LOW_DUTY = 0.4  # of the usual; below it the errors grow as its square


@dataclass(frozen=True)
class State:
    """Level, rate a day, quick wander and slow wander, after the last sample that is settled."""

    mean: Array
    coupling: Array  # how the mean moves with theta
    covariance: Array  # at a given theta
    time: float
    exposure: float

    @classmethod
    def unknown(cls, reference: Reference, noise: Array, samples: Table, level: float = 0.0) -> "State":
        covariance = np.diag([1.0, 0.0, *noise[1:]])
        start = (float(samples[name][0]) for name in ("time", "exposure"))
        return cls(np.array([level, 0.0, 0.0, 0.0]), np.zeros((4, len(reference.theta))), covariance, *start)


@dataclass
class Posterior:
    reference: Reference
    state: State
    # The first state and then each change's size: the means, how they move with theta, and their covariance.
    sizes: Array
    size_coupling: Array
    size_covariance: Array


def roughness(reference: Reference, table: Table) -> Array:
    """How many times the usual error each has: more at a close approach, and when idling."""
    closeness = np.sqrt(0.5 + 0.5 * np.minimum(table["u95"] / reference.usual_u95, 50.0) ** 2)
    return np.maximum(
        closeness, np.minimum(_LOW_DUTY * np.exp(reference.usual_duty - table["duty"]), 7.0) ** 2
    )


def days_between(first: float, times: Array) -> Array:
    """Before each of the times, in seconds, since the one before it."""
    return np.maximum(times - np.concatenate(([first], times[:-1])), 0.0) / DAY


class Window:
    """`noise` is the variance of the samples' white error, quick wander and slow wander."""

    def __init__(
        self, samples: Table, reference: Reference, state: State, noise: Array, *, is_clean: bool = False
    ) -> None:
        self.reference, self._state, self._noise, self._samples = reference, state, noise, samples
        self.clean: Clean = reference.evaluate(samples)
        level, rate = state.mean[:2]
        passed = days_between(state.exposure, samples["exposure"])
        carried = np.minimum(passed, FURTHEST_DAYS)
        self.days = days = carried.cumsum()
        elapsed = np.maximum(samples["time"] - state.time, 0.0) / DAY

        path = level + rate * days
        lever = np.ones_like(path) if is_clean else np.where(path > 0, self.clean.lever, 1.0)
        loss = loss_at(path, lever)
        self.gain = lever * np.exp(path - loss)
        self.rough = roughness(reference, samples)
        self._decay = np.exp(-elapsed / WANDER_DAYS[:, None])
        self._design = np.array((self.gain, self.gain * days, *(self._decay * self.rough))).T
        apparent = samples[reference.observed] - self.clean.log
        self.residual = apparent - loss - self._design[:, 2:] @ state.mean[2:]
        # A deposit in series dilutes the films' response to load.
        additive = reference.in_series and not is_clean
        diluted = np.exp(-np.maximum(loss, 0.0) * additive)[:, None]
        undiluted = reference.scales_deposit
        self._slopes = self.clean.features.T * (diluted * (1 - undiluted) + undiluted)
        self._slopes += self._design @ state.coupling

        unseen = (passed - carried) * np.hypot(_UNSEEN_GROWTH, rate / 2)
        self._walked = (LEVEL_WALK**2 * carried + unseen**2).cumsum() * (not is_clean)
        self._rate_walk = (RATE_WALK**2 + (_RATE_WALK_BY_RATE * rate) ** 2) * (not is_clean)
        early, late = np.minimum.outer(days, days), np.maximum.outer(days, days)
        self._level = np.minimum.outer(self._walked, self._walked)
        self._level += self._rate_walk / 6 * early**2 * (3 * late - early)
        apart = np.abs(elapsed[:, None] - elapsed)
        self._wanders = (
            np.exp(-apart / WANDER_DAYS[:, None, None]) - self._decay[:, :, None] * self._decay[:, None]
        )
        self._errors = np.array((np.eye(len(days)), *self._wanders))
        self._errors *= self.rough[:, None] * self.rough
        self._covariance = (noise @ self._errors.reshape(3, -1)).reshape(apart.shape)
        self._covariance += self._design @ state.covariance @ self._design.T
        self._covariance += self._level * (self.gain[:, None] * self.gain)
        # How a deposit weighs from load to load is a model too. Taken as exact, it would set the level.
        swing = _LEVER_SD * np.median(apparent) * (self.gain - self.gain.mean())
        self._covariance += swing[:, None] * swing
        self.explained = Explained(
            [], np.zeros(len(days), dtype=bool), np.zeros(0, dtype=bool), np.zeros((0, 0))
        )

    def explain(self, chances: Chances) -> Explained:
        by_load = self._slopes @ self.reference.covariance @ self._slopes.T
        reference = self.reference
        # Where the response has been learned already, the record outweighs any surprise.
        unseen = np.flatnonzero(
            reference.surprises * (reference.covariance.diagonal() > reference.prior_variance / 4)
        )
        loads = self._slopes[:, unseen] * np.sqrt(reference.surprises[unseen])
        self.explained = explain(
            self._covariance + by_load, self.residual, self.days, self.gain, chances, loads
        )
        if len(taken := unseen[self.explained.surprises]):
            covariance = reference.covariance.copy()
            covariance[taken, taken] += reference.surprises[taken]
            self.reference = reference.having_learned(reference.theta, covariance)
        return self.explained

    def log_evidence(self) -> float:
        precision = self.explained.precision
        return float(np.linalg.slogdet(precision)[1] - self.residual @ precision @ self.residual) / 2

    def noise_evidence(self) -> Array:
        """For each kind of noise, its sum of squares and its degrees of freedom (MacKay's update)."""
        precision, noise = self.explained.precision, self._noise
        weighted = precision @ self.residual
        squares = noise**2 * (self._errors @ weighted @ weighted)
        freedom = noise * (self._errors * precision).sum(axis=(1, 2))
        # Outliers count as large ordinary errors, or else a noisier spell would be all outliers for ever.
        wild = self.explained.outliers.sum()
        squares[0] += 4 * wild * noise[0]
        freedom[0] += wild
        return np.array((squares, freedom))

    def solve(self, used: int) -> Posterior:
        """From the first so many samples, for the time of the last of them."""
        state, last, explained = self._state, used - 1, self.explained
        changes = [change for change in explained.changes if change.first < used]
        shapes = np.array([change.shape[:used] for change in changes]).reshape(-1, used)
        changed = shapes * self.gain[:used]
        variances = np.array([change.variance for change in changes])
        residual, slopes, wild = self.residual[:used], self._slopes[:used], explained.outliers[:used]
        covariance = self._covariance[:used, :used] + (changed.T * variances) @ changed
        covariance[wild, wild] += STEP_SD**2 + residual[wild] ** 2

        # The present state is the first state and the changes carried forward, plus the random walks since.
        prior = np.diag([0.0] * 4 + [*variances])
        prior[:4, :4] = state.covariance
        seen = prior @ np.vstack((self._design[:used].T, changed))
        days, span = self.days[:used], self.days[last]
        forward = np.zeros((4, len(prior)))
        forward[:, :4] = np.diag([1.0, 1.0, *self._decay[:, last]])
        forward[0, 1], forward[0, 4:] = span, shapes[:, last]
        forward[1, 4:] = [not change.is_step for change in changes]
        now = forward @ seen
        now[0] += self._level[last, :used] * self.gain[:used]
        now[1] += self._rate_walk / 2 * days**2 * self.gain[:used]
        now[2:] += self._noise[1:, None] * self._wanders[:, last, :used] * self.rough[:used]
        walked = np.diag(
            [self._level[last, last], self._rate_walk * span, *self._noise[1:] * self._wanders[:, last, last]]
        )
        walked[0, 1] = walked[1, 0] = self._rate_walk / 2 * span**2

        cross = np.vstack((now, seen))
        solved = np.linalg.solve(covariance, np.column_stack((residual, slopes, cross.T)))
        weighted, by_theta, by_cross = solved[:, 0], solved[:, 1 : -len(cross)], solved[:, -len(cross) :]
        moved, doubt = self._learn(slopes.T @ by_theta, slopes.T @ weighted, self._believed(used))
        start = np.append(state.mean, np.zeros(len(changes)))
        start_coupling = np.vstack((state.coupling, np.zeros((len(changes), len(moved)))))
        coupling = np.vstack((forward @ start_coupling, start_coupling)) - cross @ by_theta
        mean = np.append(forward @ start, start) + cross @ weighted + coupling @ moved
        doubt = _faded(doubt, self.reference.prior_variance, coupling[0], span)
        reference = self.reference.having_learned(self.reference.theta + moved, doubt)
        narrowed = cross @ by_cross
        spread = forward @ prior @ forward.T + walked - narrowed[:4, :4]
        when = (float(self._samples[name][last]) for name in ("time", "exposure"))
        present = State(mean[:4], coupling[:4], (spread + spread.T) / 2, *when)
        return Posterior(reference, present, mean[4:], coupling[4:], prior - narrowed[4:, 4:])

    def _believed(self, used: int) -> Array:
        """The directions of theta in which the conditions swung by more than the unit's own scatter.

        A smaller swing may be a meter's noise, or a controller answering k. Both move the condition and UA
        together, and in time would teach that a deposit is a matter of load. Each is scaled by its credit.
        """
        shared, sound = self.reference.shared, ~self.explained.outliers[:used]
        swings = self._slopes[:used][sound] * shared
        if self._state.covariance[0, 0] >= 1.0 and sound.any():  # an unknown level takes up their mean
            swings = swings - swings.mean(axis=0)
        swings = swings / self.rough[:used][sound, None]
        sizes, directions = np.linalg.eigh(swings.T @ swings / max(len(swings), 1))
        least = max(self._noise[:2].sum(), _LEAST_SWING**2)
        return directions[:, sizes > least] * np.sqrt(1 - least / sizes[sizes > least])

    def _learn(self, information: Array, pull: Array, believed: Array) -> tuple[Array, Array]:
        """How far theta moves, and its covariance then."""
        reference, shared = self.reference, self.reference.shared
        # However quiet the samples, the model's own misfit is no smaller than this.
        trust = min(1.0, self._noise[:2].sum() / _LEAST_SWING**2)
        credit = np.linalg.norm(believed, axis=0)
        onto = (believed * shared[:, None]) @ (believed / credit / shared[:, None]).T
        information, pull = trust * onto.T @ information @ onto, trust * onto.T @ pull
        covariance = np.linalg.solve(
            np.eye(len(pull)) + reference.covariance @ information, reference.covariance
        )
        return covariance @ pull, (covariance + covariance.T) / 2


def _faded(covariance: Array, prior_variance: Array, coupling: Array, days: float) -> Array:
    """Theta's covariance grows back towards the prior's, but hardly in the direction that moves the level.

    At a steady load far from the clean period's, no sample can tell the two apart. With doubt added there,
    they would drift against each other on noise alone.
    """
    moves = prior_variance * coupling
    forgotten = np.diag(prior_variance) - moves[:, None] * moves / (moves @ coupling + _LEVEL_FORGOTTEN**2)
    return covariance + (forgotten - covariance) * min(days / _RESPONSE_LASTS_DAYS, 1.0)
