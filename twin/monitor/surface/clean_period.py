"""The samples that say what clean is, in bounded memory.

They keep their readings as they came. So when the plant file is corrected (an area, a fluid, a unit), the
reference is fitted again to the same clean period, and not to today's dirty unit.
"""

import numpy as np

from twin.arrays import DAY, Array
from twin.monitor.measure.flooding import flooded_above
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.reconcile import Reconciled, reconcile
from twin.monitor.memory import Memory
from twin.monitor.surface import format_1
from twin.surface.conditions import AS_READ, Conditions, Table, count, join, take

WEEK = 7 * DAY
_LEAST_RUNNING_S = DAY
_LEAST_SAMPLES = 7
_SPARSE_S = 4 * WEEK  # after this long, twice the least samples will do without a day of running
_MOST_KEPT = 256
_MOST_LEVERAGE = 4.0
_IDLING_BELOW = 0.12  # of the period's high duty
HISTORY_COLUMNS = ("run_age", "span", "subcooling", "disagreement")  # these are not rated again


class CleanPeriod:
    """Collects the clean period's samples, says when there are enough, and rates them again after an edit."""

    def __init__(self, conditions: Conditions, instruments: Instruments, memory: Memory) -> None:
        self._conditions, self._instruments, self._memory = conditions, instruments, memory
        self._notes = memory.notes("samples", names=[])
        if "rows" in self._notes["names"]:
            self._store(format_1.samples_of(self.samples))

    @property
    def samples(self) -> Table:
        table = self._memory.get("samples")
        return {} if table is None or not table.size else dict(zip(self._notes["names"], table, strict=True))

    def _store(self, samples: Table) -> None:
        self._notes["names"] = list(samples)
        self._memory.put("samples", np.array(list(samples.values())))

    def add(self, new: Table) -> None:
        """Add one sample. Taking them singly makes the thinning independent of how they arrive."""
        if old := self.samples:  # those that an earlier release saved lack the columns added since
            old = dict.fromkeys(new, np.full(count(old), np.nan)) | old
        samples = join(old, new)
        self._store(_merged(samples, _MOST_KEPT * 3 // 4) if count(samples) >= _MOST_KEPT else samples)

    def begin(self, samples: Table | None = None) -> None:
        """Start a new clean period, with these samples or none."""
        self._store(samples or {})

    def close(self) -> None:
        """Drop the columns that `rate_again` can work out from the readings, to save space."""
        own = ("time", "clock", "exposure", "running", *HISTORY_COLUMNS)
        self._store({name: v for name, v in self.samples.items() if name in own or name.startswith(AS_READ)})

    def still_to_run(self, now: float) -> float:
        """Return the seconds until a period without dates may be complete; 0 if it is.

        It needs a week, with a day of running and a few samples in it.
        """
        samples = self.samples
        if not samples:
            return WEEK
        running, size = float(samples["running"].sum()), count(samples)
        by_count = (_LEAST_SAMPLES - size) * running / size
        lasted = now - float(samples["time"][0])
        by_running = min(
            _LEAST_RUNNING_S - running, _SPARSE_S - lasted if size >= 2 * _LEAST_SAMPLES else np.inf
        )
        to_go = max(by_running, by_count, WEEK - 3600 - lasted)
        # A unit that seldom gives a sample is asked less often.
        return max(to_go, (lasted - WEEK) / 10) if to_go > 0.5 else 0.0

    def to_fit(self) -> Table:
        """Return the samples without those that are incomplete, idling or flooded."""
        samples = self.samples
        if not samples:
            return {}
        samples = dict.fromkeys(HISTORY_COLUMNS, np.full(count(samples), np.nan)) | samples
        sound = np.isfinite(sum(samples[name] for name in self._conditions.needed))
        if sound.any():
            sound &= samples["duty"] > np.log(_IDLING_BELOW) + np.quantile(samples["duty"][sound], 0.9)
            # A record may begin flooded, before there is anything to tell that by.
            subcooling = np.nan_to_num(samples["subcooling"])
            sound &= subcooling < flooded_above(np.quantile(subcooling[sound], 0.25))
        return take(samples, sound) if sound.any() else {}

    def rate_again(self, names: list[str]) -> None:
        """Rate the samples' readings under the plant file as it is now. `names` are a sample's columns."""
        if not (samples := self.samples):
            return
        instruments, unit = self._instruments, self._conditions.unit
        unknown = np.nan * samples["time"]
        as_read = {name.removeprefix(AS_READ): v for name, v in samples.items() if name.startswith(AS_READ)}
        raw = np.array([as_read.get(name, unknown) for name in instruments.measured]).reshape(
            -1, len(unknown)
        )
        reconciled = reconcile(unit, instruments, as_read | instruments.readings(instruments.in_si(raw)))
        samples |= self._conditions.of(reconciled.rating, unit.films(reconciled.rating))
        samples |= {"u95": reconciled.ua_u95, "imbalance": reconciled.imbalance}
        self._store(dict.fromkeys(names, unknown) | samples)


def disagreement(reconciled: Reconciled, shifts: Array, usual_imbalance: Array) -> Array:
    """Return the most that ln(1/UA) can have moved, if one instrument has moved the heat balance so far.

    `shifts` is tags by rows, as in `Rows`. A tag that hardly shows in the balance is no suspect.
    """
    in_balance = np.abs(reconciled.imbalance_shift)
    leverage = np.abs(shifts) / np.fmax(in_balance, 0.2 * np.fmax.reduce(in_balance))
    return (reconciled.imbalance - usual_imbalance) * np.clip(np.fmax.reduce(leverage), 1.0, _MOST_LEVERAGE)


def _merged(samples: Table, most: int) -> Table:
    """Return at most `most` samples, by averaging the neighbours nearest in time, so that runs stay apart."""
    while (size := count(samples)) > most:
        apart = np.diff(samples["time"]).round()
        firsts: list[int] = []
        for place in np.argsort(apart, kind="stable")[: 2 * (size - most)].tolist():
            if len(firsts) < size - most and not {place - 1, place + 1} & {*firsts}:
                firsts.append(place)
        starts = np.delete(np.arange(size), np.array(firsts) + 1)
        running = np.add.reduceat(samples["running"], starts)
        means = np.add.reduceat(np.array([*samples.values()]) * samples["running"], starts, axis=1) / running
        samples = dict(zip(samples, means, strict=True)) | {"running": running}
    return samples
