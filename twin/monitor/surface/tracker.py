"""Follows one quantity sample by sample: looks at the last days, explains them, and settles the oldest."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.monitor.surface.changes import Chances, Change
from twin.monitor.surface.conditions import AS_READ, Table, count, join, take
from twin.monitor.surface.ledger import FASTEST_DEPOSIT, Cleaning, Ledger, Step
from twin.monitor.surface.noise import Noise
from twin.monitor.surface.reference import Reference, loss_at
from twin.monitor.surface.smoother import Posterior, State, Window, days_between, roughness

SAME_CLEANING_S = 2 * DAY  # a cleaning is often written down by its date alone
_LONGEST_WINDOW, _KEPT = 64, 36  # samples
_CALM_SAMPLES, _BUSY_SAMPLES = 24, 3  # between looks
_SURPRISE_SD, _LEAST_SURPRISE = 2.5, 0.02
# A step is believed once it has stood for so many samples, and this running time or this time by the clock.
_STOOD_SAMPLES, _STOOD_RUNNING_S, _STOOD_S = 3, 12 * HOUR, 1.9 * DAY
_STOP_S = 2 * HOUR
# Chances: for each sample, and for each day between two samples.
_STEP_CHANCE, _STEP_CHANCE_A_DAY, _RAMP_CHANCE, _RAMP_CHANCE_A_DAY = 1e-4, 0.004, 1e-4, 0.01
_NEAR_A_RECORD, _AT_A_RECORD = 0.02, 0.9
DRIFT = 0.3  # of an instrument's error: the part that moves after the clean period, and so does not cancel
SEASONAL = 0.25  # of the variance from hour to hour: a unit that scatters also wanders over months
LEAST_DOUBT = 0.025  # what any such model misses, at 95 %


@dataclass(frozen=True)
class Estimate:
    """The surface as of one look. Levels are ln(dirty / clean) at the reference's centre."""

    reference: Reference
    noise: Array  # variances: white, quick wander, slow wander
    level: float = np.nan
    rate: float = 0.0  # a day of running
    variance: float = 1.0  # of the level, at a given theta
    wander: float = 0.0
    time: float = -np.inf  # of the newest sample
    point: dict[str, float] = field(default_factory=dict)  # its conditions
    exposure: float = 0.0
    ledger: Ledger = field(default_factory=Ledger)
    pending: float = 0.0  # steps that are too young to be booked
    awaiting: bool = False  # a recorded cleaning has not been measured yet

    @property
    def stepped(self) -> float:
        return self.ledger.stepped + self.pending


@dataclass
class Tracker:
    """Everything in it is saved."""

    reference: Reference  # as of the samples that are settled
    noise: Noise
    state: State | None
    estimate: Estimate
    window: Table = field(default_factory=dict)
    unlooked: int = 0
    clock: float = np.nan  # of the last sample that is settled
    imbalance: float = np.nan
    recorded: list[float] = field(default_factory=list)  # cleanings still to be measured
    last_cleaning: Cleaning | None = None
    stepped_at: float = 0.0  # the first sample after it

    @classmethod
    def given(cls, reference: Reference) -> "Tracker":
        noise = Noise.guessed()
        return cls(reference, noise, None, Estimate(reference, noise.variance))

    def expect_cleaning(self, time: float) -> None:
        self.recorded.append(time)
        self.estimate = replace(
            self.estimate, awaiting=True, variance=1.0, ledger=self.estimate.ledger.cleaned()
        )

    def confirm_cleaning(self) -> Cleaning:
        """The last one has now been recorded too."""
        assert self.last_cleaning
        self.estimate = replace(self.estimate, ledger=replace(self.estimate.ledger, vented_at=None))
        self.last_cleaning = replace(self.last_cleaning, recorded=True)
        return self.last_cleaning

    def follow(self, before: "Tracker", cleaning: Cleaning) -> None:
        """Takes the place of a tracker whose clean period this cleaning has shown to be dirty."""
        ledger = replace(self.estimate.ledger, cycle=before.estimate.ledger.cycle)
        self.noise, self.last_cleaning = before.noise, cleaning
        self.estimate = replace(self.estimate, ledger=ledger, noise=before.noise.variance)

    def carry_on_from(self, before: "Tracker | None") -> None:
        """After a refit of the clean period: what has happened since is as `before` has it, or unknown."""
        if before is None:
            self.state, self.estimate = None, Estimate(self.reference, self.noise.variance)
            return
        known = before.estimate
        self.state, self.noise, self.recorded = None, before.noise, before.recorded
        self.estimate = replace(known, reference=self.reference, point={})

    def take(self, samples: Table) -> None:
        observed = samples[self.reference.observed]
        known = take(samples, np.isfinite(observed + self.reference.evaluate(samples).log))
        self.window, self.unlooked = join(self.window, known), self.unlooked + count(known)

    def take_until_due(self, samples: Table) -> tuple[int, bool]:
        """Takes samples up to the one that calls for a look. Returns how many, and whether one does."""
        old = self.unlooked
        window = join(self.window, take(samples, slice(_CALM_SAMPLES - old)))
        first = count(window) - old - min(count(samples), _CALM_SAMPLES - old)
        due = self._due(take(window, slice(first, None)))
        due[:old] = False
        self.unlooked = int(due.argmax()) + 1 if due.any() else len(due)
        self.window = take(window, slice(first + self.unlooked))
        return self.unlooked - old, bool(due.any())

    def _due(self, new: Table) -> Mask:
        estimate, number = self.estimate, np.arange(1, count(new) + 1)
        if self.state is None or estimate.variance >= 1.0:
            return number > 0
        clean = estimate.reference.evaluate(new)
        days = (new["exposure"] - estimate.exposure) / DAY
        rough = roughness(estimate.reference, new)
        expected = clean.log + loss_at(estimate.level + estimate.rate * days, clean.lever) + estimate.wander
        surprise = np.abs(((new[estimate.reference.observed] - expected) / rough).cumsum() / number)
        usual = np.sqrt(estimate.noise[0] / number + 2 * estimate.noise[1])
        busy = (surprise > np.maximum(_SURPRISE_SD * usual, _LEAST_SURPRISE)) | estimate.awaiting
        busy |= abs(estimate.pending) > _LEAST_SURPRISE
        since = new["time"] - estimate.time
        return (number >= _CALM_SAMPLES) | (since > 0.99 * DAY) | (busy & (number >= _BUSY_SAMPLES))

    def look(self, denied: Sequence[float] = ()) -> list[Cleaning]:
        """`denied` are the times at which the user says that there was no cleaning."""
        samples, size = self.window, count(self.window)
        if not self.unlooked:
            return []
        if self.state is None:
            start = samples[self.reference.observed][0] - self.reference.evaluate(samples).log[0]
            self.state = State.unknown(self.reference, self.noise.variance, samples, float(start))
        window = Window(samples, self.reference, self.state, self.noise.variance)
        changes = window.explain(self._chances()).changes
        self.noise = self.noise.after(window.noise_evidence(), self.unlooked, size)
        whole = window.solve(size)

        ledger, cleanings, pending, settled = self.estimate.ledger, [], 0.0, 0
        if size >= _LONGEST_WINDOW:
            settled = size - _KEPT
        sizes = whole.sizes[4:]
        for place, change in enumerate(changes):
            if change.is_step and (change.first < settled or self._has_stood(change.last)):
                settled = max(settled, min(change.last + 1, size))
                step = self._step(window, whole, changes, place)
                lever = float(np.median(window.clean.lever[change.first :]))
                ledger, cleaning = self._book(ledger, step, lever, denied)
                cleanings += [cleaning] if cleaning else []
            elif change.is_step:
                step = self._step(window, whole, changes, place)
                pending += float(sizes[place] * change.shape[-1]) * (
                    step.size < 0 or step.is_sudden_loss(ledger.fastest)
                )
        cleanings += self._fruitless(whole, ledger)

        level, rate = whole.state.mean[:2].tolist()
        known, passed = self.estimate, whole.state.exposure - self.estimate.exposure
        if not cleanings:
            ledger = ledger.keeping(known.level - known.stepped, level - pending, passed)
        ledger = ledger.within(level - pending)
        if not self.recorded:
            ledger = ledger.following(
                level - ledger.stepped - pending, rate, whole.state.time, whole.state.exposure, passed
            )
        self.estimate = estimate_of(whole, self.noise, samples, ledger, pending, bool(self.recorded))
        self.unlooked = 0
        if settled:
            self._settle(window.solve(settled), settled)
        return cleanings

    def _settle(self, posterior: Posterior, settled: int) -> None:
        self.reference, self.state = posterior.reference, posterior.state
        self.clock = float(self.window["clock"][settled - 1])
        self.imbalance = float(np.median(self.window["imbalance"][max(settled - 6, 0) : settled]))
        self.window = take(self.window, slice(settled, None))

    def _chances(self) -> Chances:
        assert self.state is not None
        time = self.window["time"]
        days = days_between(self.state.time, time)
        step = np.minimum(_STEP_CHANCE + _STEP_CHANCE_A_DAY * days, 0.3)
        for recorded in self.recorded:
            step[np.abs(time - recorded) < SAME_CLEANING_S] = _NEAR_A_RECORD
            step[time.searchsorted(recorded) :][:1] = _AT_A_RECORD
        return Chances(step, np.minimum(_RAMP_CHANCE + _RAMP_CHANCE_A_DAY * days, 0.3))

    def _has_stood(self, first: int) -> bool:
        time, running = self.window["time"][first:], self.window["running"][first:]
        return len(time) >= _STOOD_SAMPLES and bool(
            running.sum() >= _STOOD_RUNNING_S or np.ptp(time) >= _STOOD_S
        )

    def _step(self, window: Window, whole: Posterior, changes: list[Change], place: int) -> Step:
        assert self.state is not None
        samples, change, sizes = self.window, changes[place], whole.sizes[4:]
        first, size = change.first, float(sizes[place])
        # Back from the present, by all that has come since.
        after = whole.state.mean[0] - whole.sizes[1] * (window.days[-1] - window.days[first])
        after -= sum(
            its * (other.shape[-1] - other.shape[first] * (index < place))
            for index, (its, other) in enumerate(zip(sizes, changes, strict=True))
            if index != place
        )
        if size > 0:
            # Only what has stood counts, but that includes whatever followed too quickly for a deposit.
            later = sum(
                its * other.shape[-1] * other.is_step
                for its, other in zip(sizes[place + 1 :], changes[place + 1 :], strict=True)
            )
            since = float(whole.state.mean[0] - after - max(later, 0.0))
            grown = FASTEST_DEPOSIT * DAY * float(window.days[-1] - window.days[first])
            more = max(min(since, 0.0), since - 2 * grown, -0.9 * size)
            after, size = after + more, size + more
        before = {"time": self.state.time, "exposure": self.state.exposure, "clock": self.clock}
        passed, unseen, ran = (
            samples[n][first] - (samples[n][first - 1] if first else before[n]) for n in before
        )
        imbalance = samples["imbalance"]
        was = np.median(imbalance[max(first - 6, 0) : first]) if first else self.imbalance
        time = float(samples["time"][first])
        noise, unlearned = self.noise.variance, whole.reference.variance(window.clean.features)[first]
        doubt = 2 * np.sqrt(noise[2] + SEASONAL * noise.sum() + unlearned)
        earlier = samples["time"][first] - passed
        return Step(
            time=time,
            size=float(size),
            before=float(after - size),
            doubt=float(np.hypot(doubt, np.median(samples["drift"][first:]))),
            unseen_s=float(
                unseen
                + samples["exposure"][min(change.last, len(window.days) - 1)]
                - samples["exposure"][first]
            ),
            pause_s=float(max(passed - unseen, 0.0)),
            stopped=bool(passed - ran > _STOP_S),
            recorded=any(earlier - SAME_CLEANING_S < at < time + SAME_CLEANING_S for at in self.recorded),
            u95=float(samples["u95"][-1]),
            imbalance=float(abs((np.median(imbalance[first:]) - was) / size)),
        )

    def _book(
        self, ledger: Ledger, step: Step, lever: float, denied: Sequence[float]
    ) -> tuple[Ledger, Cleaning | None]:
        booked, cleaning = ledger.after(step, self.reference.calibrated)
        if not cleaning:
            return booked, None
        if not cleaning.recorded and any(abs(step.time - time) < SAME_CLEANING_S for time in denied):
            return replace(ledger, best=None), None
        before, after = loss_at(np.array((cleaning.before, cleaning.after)), lever).tolist()
        time = self.recorded.pop(0) if cleaning.recorded else cleaning.time
        self.last_cleaning = replace(cleaning, time=time, before=before, after=after)
        self.stepped_at = step.time
        return booked, self.last_cleaning

    def _fruitless(self, whole: Posterior, ledger: Ledger) -> list[Cleaning]:
        """Recorded cleanings after which the unit has run long enough, and no step has come."""
        time = self.window["time"]
        over = [
            at for at in self.recorded if self._has_stood(int(time.searchsorted(at + SAME_CLEANING_S / 2)))
        ]
        self.recorded = [at for at in self.recorded if at not in over]
        lever = float(np.median(whole.reference.evaluate(self.window).lever)) if over else 1.0
        loss = float(loss_at(whole.state.mean[0], lever))
        return [Cleaning(at, loss, loss, True, True, loss > 2 * LEAST_DOUBT) for at in over]


def estimate_of(
    posterior: Posterior,
    noise: Noise,
    samples: Table,
    ledger: Ledger,
    pending: float = 0.0,
    awaiting: bool = False,
) -> Estimate:
    state = posterior.state
    level, rate, *wander = state.mean.tolist()
    return Estimate(
        reference=posterior.reference,
        noise=noise.variance,
        level=level,
        rate=rate,
        variance=min(max(float(state.covariance[0, 0]), 0.0), 0.99),
        wander=sum(wander),
        time=state.time,
        point={name: float(samples[name][-1]) for name in samples if not name.startswith(AS_READ)},
        exposure=state.exposure,
        ledger=ledger,
        pending=pending,
        awaiting=awaiting,
    )
