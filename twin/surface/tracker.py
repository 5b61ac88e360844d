"""One unit's histories from day to day: takes its samples, and reports the cleanings that they agree on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from twin.arrays import DAY, Array, Codes
from twin.surface.conditions import Table
from twin.surface.reference import Reference, loss_at
from twin.surface.samples import AT_A_RECORD, SAME_CLEANING_S, mark_records, samples_of
from twin.surface.states import (
    BALANCE,
    DEPOSIT,
    ESTIMATE,
    FLOOR,
    HISTORY,
    QUICK,
    RATE,
    SAMPLE,
    SHARED,
    SHIFT,
    SLOW,
    THETA,
    UPSET,
    Histories,
    Records,
)
from twin.surface.tuning import TUNING, TUNING_RECORD

FIRST_NOISE = np.array([0.02, 0.01, 0.005]) ** 2  # variances of the noise, the quick and the slow wander
_FIRST_FREEDOM = np.array([1.0, 1.0, 2.0])  # the weight of a guess at those, in samples
_FIRST_RATE_SD = 0.001  # a day
_GAS_GATHERS_S = 4 * DAY  # a loss that built up this quickly, and went with no stop, may have been gas
_STOOD_S = 7 * DAY  # the age that is given to a step from an earlier estimate
_DOUBTED = 0.1  # of a possible sag's variance: what a row at a load never seen is allowed
_FRUITLESS_AFTER_S = 1.5 * DAY  # by then a cleaning that was recorded by its date alone has been done
NO_TRACE = np.empty((0, 0), HISTORY)


@dataclass(frozen=True)
class Cleaning:
    """A cleaning as the model measured it. `before` and `after` are ln(fouled / clean) at that day's load."""

    time: float
    before: float
    after: float
    recorded: bool
    stopped: bool
    beats_clean: bool = False  # it left the unit better than its clean period
    adopted: bool = False  # and that state now counts as clean


@dataclass
class Stretch:
    """The estimates after each of some samples in a row, which share one reference."""

    reference: Reference
    estimates: Records  # ESTIMATE; the deposit counts from the reference's clean state
    thetas: Array  # samples by θ
    unlearned: Array  # the variance of the clean logarithm at each sample's conditions
    cycle: int = 0  # counts the cleanings
    awaiting: float = -np.inf  # the time of a recorded cleaning that has not been measured yet
    vented_at: float = -np.inf
    cleanings: Sequence[Cleaning] = ()  # reported at the first sample


@dataclass
class Tracker:
    """Follows one quantity of one unit: its 1/UA, or a pressure drop. All its fields are saved."""

    reference: Reference  # its θ is the newest; its covariance and dirt are renewed once a day
    mean: Array  # histories by states
    triangles: Array  # the upper triangle of each history's covariance, which halves a fleet's memory
    past: Records
    shared: Records
    held_features: Array
    usual_features: Array
    latest: Records  # the ESTIMATE after the last sample; its deposit is NaN until there is one
    unlearned: float = 0.0  # the variance of the clean logarithm at the last sample's conditions
    lever: float = 1.0  # how much a deposit weighed at that sample
    recorded: list[float] = field(default_factory=list)  # cleanings still to be measured
    recorded_at_sample: float = 0.0
    last_cleaning: Cleaning | None = None
    cycle: int = 0
    vented_at: float = -np.inf
    may_adopt: bool = False  # a cleaning that beats the clean period takes its place
    is_denied: bool = False  # the user says that the last cleaning that was seen was none
    has_adopted: bool = False  # a cleaning has taken the place of the clean period

    @classmethod
    def begin(cls, reference: Reference, noise: Array = FIRST_NOISE) -> "Tracker":
        """Return a tracker that knows nothing of the deposit, which its first sample will show."""
        size = THETA + len(reference.theta)
        mean, covariance = np.zeros((1, size)), np.zeros((1, size, size))
        mean[0, THETA:], covariance[0, THETA:, THETA:] = reference.theta, reference.covariance
        mean[0, FLOOR] = reference.dirt
        variances = {DEPOSIT: 1.0, RATE: _FIRST_RATE_SD**2, QUICK: noise[1], SLOW: noise[2]}
        variances[FLOOR] = 0.0 if reference.calibrated else TUNING.old_dirt**2
        for place, variance in (variances | {BALANCE: TUNING.balance_share**2}).items():
            covariance[0, place, place] = variance
        past, shared, latest = np.zeros(1, HISTORY), np.zeros(1, SHARED), np.zeros(1, ESTIMATE)
        past[["cleaned_at", "cleaned_sample"]] = shared[["reported_until", "steady_until"]] = -np.inf
        shared["count"], shared["time"], shared["wild_share"] = 1, np.nan, TUNING.least_wild
        shared["least"] = shared["fell_from"] = np.inf
        shared["squares"], shared["freedom"] = noise * _FIRST_FREEDOM, _FIRST_FREEDOM
        latest["deposit"] = np.nan
        latest["noise_variance"], latest["quick_variance"], latest["slow_variance"] = noise
        held, usual = np.zeros((2, len(reference.theta)))
        tracker = cls(reference, mean, np.empty(0), past, shared, held, usual, latest)
        tracker.put(Histories(mean, covariance, past, shared, held, usual))
        return tracker

    @property
    def noise(self) -> Array:
        """The variances of a sample's noise, of the quick wander and of the slow wander."""
        return np.array(self.latest[["noise_variance", "quick_variance", "slow_variance"]].item())

    @property
    def last_time(self) -> float:
        """The time of the last sample; NaN before the first."""
        return float(self.shared["time"][0])

    def histories(self) -> Histories:
        """Return the histories in the form that the filter works on. `put` takes them back."""
        (kept, size), room = self.mean.shape, int(TUNING.histories)
        mean, covariance, past = np.zeros((room, size)), np.zeros((room, size, size)), np.zeros(room, HISTORY)
        rows, columns = np.triu_indices(size)
        covariance[:kept, rows, columns] = covariance[:kept, columns, rows] = self.triangles
        mean[:kept], past[:kept] = self.mean, self.past
        return Histories(mean, covariance, past, self.shared, self.held_features, self.usual_features)

    def put(self, histories: Histories) -> None:
        """Keep these histories."""
        kept, (rows, columns) = int(self.shared["count"][0]), np.triu_indices(histories.mean.shape[1])
        self.mean, self.past = histories.mean[:kept].copy(), histories.past[:kept].copy()
        self.triangles = np.ascontiguousarray(histories.covariance[:kept, rows, columns])

    def resume(self, when: tuple[float, float, float], deposit: float, rate: float, step: float) -> None:
        """Start from what an earlier estimate knew. `when` is its time, running time and exposure.

        A deposit of NaN is left to the next sample. A step is taken as an upset or a shift that has stood.
        """
        histories, shared, latest = self.histories(), self.shared, self.latest
        shared["time"], shared["running"], shared["exposure"] = when
        latest["time"], latest["exposure"] = when[0], when[2]
        place, name = (UPSET, "upset") if step > 0 else (SHIFT, "shift")
        histories.mean[0, place] = latest[name] = step
        latest["step_stands"] = step != 0
        histories.covariance[0, place, place] = (TUNING.least_band / 2) ** 2 * (step != 0)
        histories.past[["stepped_running", "stepped_sample"]] = -np.inf
        histories.past["stepped_at"] = np.nan_to_num(when[0]) - _STOOD_S
        histories.mean[0, RATE] = latest["rate"] = rate
        if np.isfinite(deposit):
            histories.mean[0, DEPOSIT] = latest["deposit"] = deposit
            histories.covariance[0, DEPOSIT, DEPOSIT] = latest["deposit_variance"] = TUNING.least_band**2 / 4
        self.put(histories)

    def carry_on_from(self, before: "Tracker") -> None:
        """Take over what has happened since the clean period, after that period has been fitted again."""
        shared, latest = before.shared[0], before.latest[0]
        when = (shared["time"], shared["running"], shared["exposure"])
        self.resume(when, np.nan, latest["rate"], latest["upset"] + latest["shift"])
        self.mean[0, FLOOR] = before.reference.dirt
        self.reference = replace(self.reference, dirt=before.reference.dirt)
        self.latest = before.latest
        for name in ("least", "fell_from", "fell_since", "squares", "freedom"):
            self.shared[name] = shared[name]
        self.recorded, self.last_cleaning, self.cycle = before.recorded, before.last_cleaning, before.cycle
        self.vented_at, self.has_adopted = before.vented_at, before.has_adopted

    def present(self, cleanings: Sequence[Cleaning] = ()) -> Stretch:
        """Return the estimate after the last sample."""
        stretch = self._stretch(self.latest, self.reference.theta[None], np.array([self.unlearned]))
        stretch.cleanings = cleanings
        return stretch

    def _stretch(self, estimates: Records, thetas: Array, unlearned: Array) -> Stretch:
        estimates, dirt = estimates.copy(), self.reference.dirt
        if self.is_denied or not self.may_adopt:
            estimates["floor"] = dirt
        if dirt:
            for name in ("deposit", "floor", "least", "fell_from"):
                estimates[name] -= dirt
        awaiting = max(self.recorded, default=-np.inf)
        return Stretch(self.reference, estimates, thetas, unlearned, self.cycle, awaiting, self.vented_at)

    def expect_cleaning(self, time: float) -> None:
        """Take note of a recorded cleaning, which the next samples will measure."""
        self.recorded.append(time)
        self.shared["reported_until"] = np.fmin(self.shared["reported_until"], self.last_time)
        self.recorded_at_sample = float(self.shared["samples"][0])
        # A history that has just seen one had a far better chance than it was given.
        has_seen_it = abs(self.past["cleaned_at"] - time) < SAME_CLEANING_S
        self.past["log_probability"] += has_seen_it * np.log(AT_A_RECORD / TUNING.cleaning_a_stop)

    def confirm_cleaning(self) -> Cleaning:
        """Return the last cleaning, which has now been recorded too."""
        assert self.last_cleaning
        self.last_cleaning, self.vented_at = replace(self.last_cleaning, recorded=True), -np.inf
        return self.last_cleaning

    def follow(
        self, table: Table, denied: Sequence[float] = (), may_adopt: bool = False
    ) -> Iterator[tuple[Codes, Stretch]]:
        """Take samples, and yield the estimates after them, each with the numbers of its samples.

        `denied` are the times at which the user says that there was no cleaning. With `may_adopt`, a
        cleaning that beats the clean period takes its place.
        """
        from twin.surface.beliefs import has_new_cleaning  # Numba is slow to import
        from twin.surface.histories import follow

        self.may_adopt = may_adopt and self.reference.calibrated
        samples, features = samples_of(table, self.reference)
        numbers = np.flatnonzero(np.isfinite(samples["observed"] + features.sum(axis=1)))
        samples, features = samples[numbers], features[numbers]
        if not len(samples):
            return
        if np.isnan(self.last_time):
            for name in ("time", "running", "exposure"):
                self.shared[name] = samples[name][0]
        if not self.shared["samples"][0]:
            self.usual_features[:] = features[0]
        histories, days = self.histories(), samples["time"] // DAY
        estimates, thetas = np.zeros(len(samples), ESTIMATE), np.empty(features.shape)
        start = 0
        while start < len(samples):
            fruitless = self._begin_day(histories) if days[start] > self.last_time // DAY else []
            end = start + int(days[start:].searchsorted(days[start], "right"))
            mark_records(samples[start:end], self.last_time, self.recorded)
            given = (samples[start:end], features[start:end], self.reference.response, TUNING_RECORD)
            end = start + follow(histories, *given, estimates[start:], thetas[start:], NO_TRACE)

            unlearned = self.reference.variance(features[start:end].T)
            self.reference = self.reference.having_learned(theta=thetas[end - 1].copy())
            self.latest, self.unlearned = estimates[end - 1 : end].copy(), float(unlearned[-1])
            self.lever = float(np.exp(-samples["in_series"][end - 1]))
            stretch = self._stretch(estimates[start:end], thetas[start:end], unlearned)
            stretch.cleanings = fruitless
            yield numbers[start:end], stretch
            if has_new_cleaning(histories, TUNING_RECORD[0]):
                yield numbers[end - 1 : end], self.present(self._report(histories, denied))
            start = end
        self.put(histories)

    def doubted(self, histories: Histories) -> Array:
        """Return the covariance of θ, with the chance that k sags at a load which has not been seen yet."""
        covariance, response = histories.covariance[0, THETA:, THETA:], self.reference.response
        unseen = covariance.diagonal() > response["unlearned_above"]
        return covariance + np.diag(_DOUBTED * response["sag_variance"] * unseen)

    def _begin_day(self, histories: Histories) -> list[Cleaning]:
        """Renew the reference, and return the recorded cleaning that has shown no effect by now, if any."""
        is_settled = histories.past["cleaned_at"][0] <= self.shared["reported_until"][0]
        dirt = float(histories.mean[0, FLOOR]) if self.has_adopted and is_settled else self.reference.dirt
        covariance = self.doubted(histories)
        self.reference = self.reference.having_learned(covariance=covariance, dirt=dirt)
        if not self.recorded or self.last_time < self.recorded[-1] + _FRUITLESS_AFTER_S:
            return []
        samples_since = self.shared["samples"][0] - self.recorded_at_sample
        if samples_since < TUNING.stood_samples * (1 if is_settled else 4):
            return []
        time, self.recorded = self.recorded[0], []
        self.shared["reported_until"] = self.last_time
        loss = float(loss_at(histories.mean[0, [DEPOSIT, UPSET]].sum() - dirt, self.lever))
        return [Cleaning(time, loss, loss, recorded=True, stopped=True)]

    def _report(self, histories: Histories, denied: Sequence[float]) -> list[Cleaning]:
        """Settle the cleaning that the histories agree on, so that no later day tells another story."""
        as_deep = (histories.mean[:, FLOOR] - histories.mean[0, FLOOR]) ** 2 < TUNING.least_dirt**2
        agreeing = np.flatnonzero((histories.past["cleaned_at"] > self.shared["reported_until"]) & as_deep)
        agreeing = agreeing[agreeing < self.shared["count"][0]]
        for part in (histories.mean, histories.covariance, histories.past):
            part[: len(agreeing)] = part[agreeing]
        self.shared["count"], self.shared["reported_until"] = len(agreeing), self.last_time + SAME_CLEANING_S
        past, floor = histories.past[0], float(histories.mean[0, FLOOR])
        time, stopped = float(past["cleaned_at"]), bool(past["cleaned_in_stop"])

        # Records with no running between them are of one shutdown, and so of this one cleaning.
        records = [at for at in self.recorded if at < time + SAME_CLEANING_S]
        self.recorded = self.recorded[len(records) :]
        self.cycle += 1
        self.is_denied = not records and any(abs(time - at) < SAME_CLEANING_S for at in denied)
        if self.is_denied:
            self.has_adopted = False
            return []
        beats_clean = self.reference.calibrated and floor < self.reference.dirt - TUNING.least_dirt / 2
        if adopted := beats_clean and self.may_adopt:
            self.reference, self.has_adopted = self.reference.having_learned(dirt=floor), True
        may_be_gas = not (records or stopped) and time - past["fell_since"] < _GAS_GATHERS_S
        self.vented_at = time if may_be_gas else -np.inf
        sizes = np.array((past["before_cleaning"], past["after_cleaning"])) - self.reference.dirt
        before, after = loss_at(sizes, self.lever).tolist()
        when = records[0] if records else time
        self.last_cleaning = Cleaning(when, before, after, bool(records), stopped, beats_clean, adopted)
        return [self.last_cleaning]


def warm_up() -> None:
    """Compile the filter and the smoother, or load them from the cache, before any row waits for that."""
    from twin.surface.smoothing import smooth

    samples = np.ones(1, SAMPLE)
    smooth(samples)
