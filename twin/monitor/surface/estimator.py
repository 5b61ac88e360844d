"""Keeps the estimate of one surface: first its clean period, and then a tracker for k and for each drop."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from twin.arrays import HOUR, Codes, Mask
from twin.config.plant import Exchanger, Site
from twin.equipment.unit import Unit
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory
from twin.monitor.surface import format_1, format_2, hardware
from twin.monitor.surface.clean_period import HISTORY_COLUMNS, WEEK, CleanPeriod
from twin.monitor.surface.compare import Course
from twin.monitor.surface.edits import changes_the_rating, fingerprints
from twin.monitor.surface.given import given_reference, source_of
from twin.monitor.surface.samples import Closed, Sampler
from twin.surface import priors
from twin.surface.conditions import AS_READ, Conditions, Table, take
from twin.surface.fitting import K, fit, usual_imbalance
from twin.surface.reference import Axis, Reference
from twin.surface.samples import SAME_CLEANING_S
from twin.surface.states import ESTIMATE, HISTORY, SHARED
from twin.surface.tracker import Cleaning, Stretch, Tracker

SAVED_CLASSES, SAVED_RECORDS = (Tracker, Reference, Axis, Cleaning), (HISTORY, SHARED, ESTIMATE)
_SAME_SCALE = 0.01  # an edit that moves the clean period's UA by less leaves the history comparable
_SAME_SCALE_AS_FORMAT_1 = 0.15  # its fit was another one
_REFITS_AT = (1, 4, 16, 64, 128)  # the counts of samples at which an open clean period is fitted


def saved_trackers(memory: Memory, conditions: Conditions | None = None) -> dict[str, Tracker]:
    """Return the trackers in an engine's saved "surface", by the column that each follows."""
    trackers = memory.recall("histories", SAVED_CLASSES, SAVED_RECORDS)
    return trackers or format_2.trackers_of(memory, conditions)


def references_by_time(saved: Mapping[str, bytes]) -> list[hardware.DatedReference]:
    """Return each clean reference in an engine's saved state, with the times that it may be applied to.

    Today's comes last. It does not reach back over a change of hardware, or an edit that changed the rating.
    """
    settings = Memory("reference", saved)
    notes = settings.notes("baseline", learning=True, rated_since=None)
    references = hardware.former_references(settings)
    if not notes["learning"] and (tracker := saved_trackers(Memory("surface", saved)).get(K)):
        references.append(hardware.DatedReference(notes["rated_since"] or -np.inf, np.inf, tracker.reference))
    return references


class Estimator:
    """Decides which clean reference is in force, and passes each hourly sample to its trackers.

    While `learning`, samples go into the clean period. When that ends a reference is fitted to it, and later
    samples are tracked against that. It is built anew at each start, reload and change of hardware, and then
    compares its saved state with the plant file.
    """

    def __init__(self, exchanger: Exchanger, site: Site, unit: Unit, memory: Mapping[str, Memory]) -> None:
        self._unit, self._zone, self._memory, self._quick = (
            unit,
            site.zone,
            memory["surface"],
            memory["quick"],
        )
        self._instruments = Instruments(exchanger.tags, unit)
        self.rated_tags = self._instruments.rated
        self.conditions = Conditions(exchanger, unit)
        self._period = CleanPeriod(self.conditions, self._instruments, memory["samples"])
        self._settings = memory["reference"]
        self._notes = self._settings.notes("baseline", asked=None, fingerprints={}, decide_at=None, added=0)
        self.given = given_reference(self.conditions, site) if unit.has_surface else None
        self._trackers: dict[str, Tracker] = saved_trackers(self._memory, self.conditions)
        self._changed = bool(self._trackers)
        self.changed_the_rating = False
        self._given_estimates: dict[str, Stretch] = {}
        self.denied: Sequence[float] = ()
        self.changed_hardware = self._follow_hardware(exchanger)
        with np.errstate(all="ignore"):
            # True when an edit of the plant file has put the fouling history on another scale.
            self.rescaled = self._follow_plant_file(exchanger)
        if self._notes.get("learned"):
            self.given = format_1.reference_of(self._notes["learned"])

    def _follow_hardware(self, exchanger: Exchanger) -> bool:
        """Begin a new reference if the saved one is of other hardware, and return whether that is so."""
        notes, settings = self._notes, self._settings
        old, new = hardware.recall(settings, "build"), hardware.Build.of(exchanger, self._unit)
        then, now = notes.get("changed_at", []), list(exchanger.changed_at)
        if old != new or then != now:
            notes["changed_at"] = now
            settings.keep("build", new)
        if len(then) == len(now) or notes["asked"] is None:
            return False
        tracker, carried = self._trackers.get(K), self._carried
        is_timely = len(now) > len(then) and not (tracker and tracker.last_time >= now[len(then)])
        if tracker and not self.learning:
            deposit = float(tracker.present().estimates["deposit"][0])
            carried = hardware.carried_deposit(deposit, old if isinstance(old, hardware.Build) else new, new)
            if is_timely:  # or else it has been taught by rows of the other hardware
                since = notes.get("rated_since") or 0.0
                former = hardware.DatedReference(since, now[len(then)], tracker.reference)
                settings.keep("former", [*hardware.former_references(settings), former])
            if tracker.recorded and not (tracker.last_time > tracker.recorded[-1] + SAME_CLEANING_S):
                carried = None
        if carried and (self.learning or not is_timely):
            carried = replace(carried, expected=None)
        clean = exchanger.clean
        self.restart(clean.start, clean.end)
        settings.keep("carried", None if self.follows_dates else carried)
        asked = [source_of(exchanger, self._unit), clean.start, clean.end]
        notes.update(asked=asked, learning=self._unit.has_surface and asked[0] == "history")
        notes.update(fingerprints=fingerprints(exchanger), rated_since=now[-1] if now else None)
        return True

    @property
    def changed_at(self) -> list[float]:
        """The times of the changes that led to the hardware which the reference is of."""
        return list(self._notes.get("changed_at", ()))

    @property
    def _carried(self) -> hardware.CarriedDeposit | None:
        found = hardware.recall(self._settings, "carried")
        return found if isinstance(found, hardware.CarriedDeposit) else None

    def _fit_whole_period(self) -> dict[str, Tracker]:
        """Return trackers fitted to the clean period, less any deposit that a change of hardware left."""
        samples = self._period.to_fit()
        trackers = fit(self.conditions, samples)
        if trackers and (carried := self._carried):
            former = [one.reference for one in hardware.former_references(self._settings)]
            if hardware.is_still_there(carried, former[-1] if former else None, samples):
                hardware.set_dirt(trackers[K], carried.size)
            else:
                self._settings.keep("carried", None)
        return trackers

    def _follow_plant_file(self, exchanger: Exchanger) -> bool:
        """Restart or refit after an edit of the plant file. Return whether the history's scale changed."""
        notes, clean, now = self._notes, exchanger.clean, fingerprints(exchanger)
        asked = [source_of(exchanger, self._unit), clean.start, clean.end]
        then, notes["fingerprints"] = notes["fingerprints"], now
        if notes["asked"] != asked:
            self.changed_the_rating = changes_the_rating(then, now)
            self.restart(clean.start, clean.end)
            notes.update(asked=asked, learning=self._unit.has_surface and asked[0] == "history")
            return True
        columns, before = self.conditions.names, self._trackers.get(K)
        if before and then == now and notes.get("columns") == columns:
            return False
        notes["columns"] = columns
        self._settings.touch()
        self._period.rate_again([*columns, *HISTORY_COLUMNS])
        refitted = fit(self.conditions, self._period.to_fit()) if self.learning else self._fit_whole_period()
        if not self.learning:
            notes["imbalance"] = usual_imbalance(self._period.to_fit())
            self._period.close()
        if before and refitted:
            rescaled = abs(refitted[K].reference.usual - before.reference.usual) > _SAME_SCALE
        elif refitted and (old := notes.pop("learned", None)):
            rescaled = abs(refitted[K].reference.usual + np.log(old["usual"]["ua"])) > _SAME_SCALE_AS_FORMAT_1
        else:
            rescaled = changes_the_rating(then, now)
        self._trackers = {name: Tracker.begin(one.reference, one.noise) for name, one in refitted.items()}
        if before and refitted and not rescaled:
            self._trackers[K].carry_on_from(before)
        elif refitted and not self.learning:
            format_1.allow_any_rate(self._trackers[K])
        self._changed = True
        self.changed_the_rating = rescaled
        return rescaled and not self.learning

    def adopt_standing_loss(self, remembered: dict[str, Any]) -> None:
        """Take over a sudden loss that format 1 raised, and remembered in its alarm."""
        if "jump" in remembered and (tracker := self._trackers.get(K)):
            tracker.resume((np.nan,) * 3, np.nan, 0.0, format_1.standing_step(remembered, tracker.reference))
            self._changed = True

    def note_rescaled(self, time: float) -> None:
        """Note that the hours before this time must not be held against today's reference."""
        self._notes["rated_since"] = max(time, 0.0)
        self._settings.touch()

    def store(self) -> None:
        """Put the trackers into the memory, if they have changed."""
        if self._changed:
            self._memory.keep("histories", self._trackers)
            self._changed = False

    @property
    def learning(self) -> bool:
        return bool(self._notes["learning"])

    @property
    def follows_dates(self) -> bool:
        """Whether the user gave the clean period's dates. No cleaning may then take its place."""
        return self._notes["start"] is not None or self._notes["end"] is not None

    def estimate(self, name: str = K) -> Stretch | None:
        """Return the present estimate. While the clean period lasts, it is of the samples so far."""
        return self._trackers[name].present() if name in self._trackers else self.given_estimate(name)

    def given_estimate(self, name: str = K) -> Stretch | None:
        """Return the geometry or the datasheet, which stands in until something is learned."""
        if name not in self._given_estimates and (given := self._given_for(name)):
            self._given_estimates[name] = Tracker.begin(given).present()
        return self._given_estimates.get(name)

    def _given_for(self, name: str) -> Reference | None:
        if name == K or not self._unit.has_geometry:
            return self.given if name == K else None
        return priors.of_drop(self.conditions, name.removesuffix("_drop"), None)

    def in_force(self, name: str = K) -> Reference | None:
        """Return the reference that results are shown against: the learned one, or else the given one."""
        if self.learning or name not in self._trackers:
            return self._given_for(name)
        return self._trackers[name].reference

    @property
    def usual_imbalance(self) -> Sequence[float] | None:
        """The median and the standard deviation of the heat balance's error in the clean period."""
        return self._notes.get("imbalance")

    def restart(self, start: float | None, end: float | None) -> None:
        """Forget what was learned, and begin a clean period: between these times, or the next week."""
        self._notes.update(start=start, end=end, learning=True, decide_at=None, added=0, imbalance=None)
        self._notes.update(columns=self.conditions.names, learned=None)
        self.given = self.given if self.given and not self.given.calibrated else None
        self._trackers, self._given_estimates, self._changed = {}, {}, True
        self._period.begin()
        self._settings.keep("carried", None)
        Sampler.restart(self._quick)
        self._settings.touch()

    def next_decision(self, now: float) -> float:
        """Return the time at which the clean period may end. Call `decide` before any later row."""
        if not self.learning:
            return np.inf
        if self._notes["end"] is not None:
            return float(self._notes["end"])
        if self._notes["decide_at"] is None:
            self._notes["decide_at"] = max(now, self._notes["start"] or now) + self._period.still_to_run(now)
            self._settings.touch()
        return float(self._notes["decide_at"])

    def decide(self, now: float) -> bool:
        """End the clean period if it is complete, and return whether a new reference is in force."""
        self._settings.touch()
        if self._notes["end"] is None and (to_go := self._period.still_to_run(now)) > 0.5:
            self._notes["decide_at"] = now + min(max(round(to_go), HOUR), WEEK)
            return False
        if last := Sampler.flush(self._quick):
            self._period.add(last)
        samples = self._period.to_fit()
        self._trackers, self._changed = self._fit_whole_period(), True
        self._notes.update(learning=False, imbalance=usual_imbalance(samples))
        self._period.close()
        return bool(samples)

    def record_cleaning(self, time: float) -> Cleaning | None:
        """Take note of a recorded cleaning. Return it if it had been detected already, and else None.

        One that was not detected is measured from the next samples.
        """
        if self.learning:
            if self._carried and time > max(self.changed_at, default=0.0) - SAME_CLEANING_S:
                self._settings.keep("carried", None)
            if not self.follows_dates and (samples := self._period.samples) and samples["time"][0] < time:
                self.restart(None, None)  # what was learned before a cleaning was not clean
            return None
        self._changed = True
        tracker = self._trackers.get(K)
        if tracker and (known := tracker.last_cleaning) and abs(known.time - time) < SAME_CLEANING_S:
            return tracker.confirm_cleaning()
        if tracker and time > tracker.last_time - SAME_CLEANING_S:
            tracker.expect_cleaning(time)
        return None

    @property
    def sampled_from(self) -> float:
        """Rows before this time go into no sample."""
        start = self._notes["start"]
        return start if self.learning and start is not None else -np.inf

    def to_sample(self, rows: Rows, table: Table) -> tuple[Table, Mask]:
        """Return the columns of a sample, and the rows that may go into one.

        This uses no state, so it may be called for several like units at once.
        """
        screened, tags = rows.screened, self._instruments.tags
        wanted = (
            rows.steadiness.usable
            & ~rows.flooded
            & np.isfinite(sum(table[n] for n in self.conditions.needed))
        )
        if rows.imbalance:
            wanted &= ~rows.imbalance.unexplained
        as_read = dict(
            zip(
                self._instruments.measured,
                np.where(np.isnan(screened.values), np.nan, screened.raw),
                strict=True,
            )
        )
        as_read |= {name: values for name, values in rows.readings.items() if name not in tags}
        return table | {AS_READ + name: values for name, values in as_read.items()}, wanted

    def update(self, closed: Closed | None) -> dict[str, Course]:
        """Take the samples that a block has closed, and return the course of each quantity's estimate."""
        courses = {name: Course.of(self.estimate(name)) for name in self.conditions.observed}
        if closed:
            self._changed = True
            (self._learn if self.learning else self._follow)(*closed, courses)
        return courses

    def _learn(self, samples: Table, closed_by: Codes, courses: dict[str, Course]) -> None:
        """Add the samples to the clean period. A fit to those so far is enough to see a sudden loss."""
        self._settings.touch()
        start = 0
        for end in range(1, len(closed_by) + 1):
            self._period.add(take(samples, slice(end - 1, end)))
            self._notes["added"] += 1
            if self._notes["added"] in _REFITS_AT:
                self._track(take(samples, slice(start, end - 1)), closed_by[start:], courses)
                self._trackers, start = fit(self.conditions, self._period.to_fit()) or self._trackers, end
                for name, tracker in self._trackers.items():
                    courses[name].add(closed_by[end - 1 : end], tracker.present())
        self._track(take(samples, slice(start, None)), closed_by[start:], courses)

    def _follow(self, samples: Table, closed_by: Codes, courses: dict[str, Course]) -> None:
        """Track samples after the clean period. A given reference's tracker begins at the first."""
        for name in courses:
            if name not in self._trackers and (given := self._given_for(name)):
                known = np.isfinite(samples[name] + sum(samples[part] for part in given.parts))
                if not given.axes and known.any():
                    given = priors.centred(given, self.conditions, take(samples, np.flatnonzero(known)[:1]))
                if given.axes:
                    self._trackers[name] = Tracker.begin(given)
        self._track(samples, closed_by, courses)

    def _track(self, samples: Table, closed_by: Codes, courses: dict[str, Course]) -> None:
        for name, tracker in self._trackers.items() if len(samples["time"]) else ():
            may_adopt = name == K and not self.follows_dates
            for numbers, stretch in tracker.follow(samples, self.denied, may_adopt):
                courses[name].add(closed_by[numbers], stretch)

    @property
    def note(self) -> str:
        """The text for each row's `note`: what is not final about its comparison with clean."""
        if self.learning:
            return "learning the clean reference" + (", so compared with the geometry" if self.given else "")
        if not (reference := self.in_force()):
            return (
                "no clean reference: the clean period had no steady running" if self._unit.has_surface else ""
            )
        if (name := self.conditions.suspected) and any(axis.name == name for axis in reference.axes):
            control = (
                "control: bypass to the bypassed side" if name == "valve" else "hot: {control: condensate}"
            )
            return (
                f"k follows {name}, which the plant file does not say. Add {control}, or depends_on: [{name}]"
            )
        return ""

    def status(self) -> str:
        """Return a sentence that says where the clean reference comes from, or why there is none."""
        if not self._unit.has_surface:
            return "No clean reference: the streams mix, so there is no surface."
        if self.learning:
            until, samples = self._notes["end"], self._period.samples
            ends = f"until {self._date(until)}" if until is not None else "from a week of steady running"
            so_far = f"{samples['running'].sum() / HOUR if samples else 0:.0f} h of running so far"
            meanwhile = " Until then the geometry stands in." if self.given else ""
            return f"Still learning the clean reference, {ends} ({so_far}).{meanwhile}"
        if (reference := self.in_force()) and reference.period:
            first, last = map(self._date, reference.period)
            what = "Geometry, calibrated on" if self._unit.has_geometry else "Learned from"
            learned = f"{what} the clean period {first} to {last}."
            if self._carried and self.changed_at:
                learned += (
                    f" No cleaning was seen with the change of {self._date(self.changed_at[-1])}, so the "
                    "deposit from before it is allowed for. If there was one, record it."
                )
            return learned + (f" {self.note}." if self.note else "")
        if self.follows_dates:
            fallback = " The geometry stands in." if self.given else ""
            return f"No steady running was seen in the clean period. Choose other dates.{fallback}"
        if self.given and self.given.source == "datasheet":
            return "From the datasheet's point, carried to other loads as the unit's own record shows."
        return "From geometry, uncalibrated: correlations are good to about 15 %."

    def _date(self, time: float) -> str:
        return datetime.fromtimestamp(time, self._zone).date().isoformat()
