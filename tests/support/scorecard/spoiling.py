"""Changes to how a unit is run and logged, which leave its surface as it was. Sizes are drawn at random."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tests.support.scorecard import answers
from tests.support.scoring import seconds
from tests.support.simulated.draws import latest
from twin.arrays import DAY, HOUR
from twin.monitor.records import Block

_ROOM = 294.0  # K
_THERMOMETERS = ("t_in", "t_out", "t_sat")
_METERS = ("flow", "duty", "dp")
_SURFACE_FAULTS = ("deposit", "cleaning", "upset")


def stops(case, random):
    """Stop it for hours or days about once a week, and on some plants every night too."""
    stopped = (case.time % DAY < random.uniform(4, 9) * HOUR) & (random.random() < 0.4)
    for start in random.choice(case.time[case.running], max(len(case.running_days) // 8, 2)):
        stopped |= (case.time >= start) & (case.time < start + DAY * 10 ** random.uniform(-1, 0.4))
    # Without a meter, thermometers that hold their values could not be told from a running unit.
    cools = random.random() < 0.5 or not _tags(case, ("flow", "duty"))
    case = _stopped(case, stopped, random, cools, warm_up=0.0)
    return case.without_tag("running") if _meters_show_stops(case) else case


def warm_ups(case, random):
    """Run it once a day, for a length that changes midway. Its outlets are slow to come up after a start."""
    midway = random.uniform(*np.quantile(case.time[case.running], (0.3, 0.7)))
    hours = np.where(case.time < midway, *random.permutation([random.uniform(3, 6), random.uniform(10, 20)]))
    stopped = (case.time - random.uniform(5, 9) * HOUR) % DAY >= hours * HOUR
    return _stopped(case, stopped, random, cools=True, warm_up=random.uniform(5, 25) * 60)


def _stopped(case, stopped, random, cools, warm_up):
    """Meters hold a small value in a stop. `warm_up` is the outlets' time constant, in s."""
    stopped = stopped & ~_eventful(case)
    stopped[0] = False
    last_run, last_stop = latest(~stopped), latest(stopped)
    warmth = np.exp(-(case.time - case.time[last_run]) / (random.uniform(1, 4) * HOUR)) if cools else 1.0
    values = {}
    for tag in _tags(case, _METERS):
        idle = float(f"{random.uniform(0.002, 0.02) * _usual(case, tag):.2g}")
        values[tag] = np.where(stopped, idle, case.block.values[tag])
    for tag in _tags(case, ("valve", "running")):
        values[tag] = np.where(stopped, 0.0, case.block.values[tag])
    for tag in _tags(case, (*_THERMOMETERS, "pressure")):
        read, unit = case.block.values[tag], case.exchanger.tags[tag].unit
        rest = unit.from_si(case.site.ambient_pressure if tag.endswith("pressure") else _ROOM)
        idle = np.round(rest + (read[last_run] - rest) * warmth, 2) if cools else read[last_run]
        if tag == "hot.pressure" and case.exchanger.hot.process == "condensing":
            idle = np.minimum(idle, round(rest, 3))  # steam left on standing water would be a true alarm
        if warm_up and tag.endswith("t_out"):
            since_start = case.time - case.time[np.minimum(last_stop + 1, len(read) - 1)] + warm_up / 2
            cold = np.exp(-since_start.clip(0) / warm_up) * np.logical_or.accumulate(stopped)
            read = read + np.round(np.nan_to_num(idle[last_stop] - read) * cold, 2)
        values[tag] = np.where(stopped, idle, read)
    running = case.running & ~stopped
    changed = replace(case.with_values(values), running=running, truth=np.where(running, case.truth, np.nan))
    return _given_longer(changed, DAY)


def _eventful(case):
    """Return the rows in which a required event of a few weeks or less is due, which no stop may hide."""
    rows = np.zeros(len(case.time), bool)
    for right in case.answer:
        start, end = seconds(right.start), seconds(right.end)
        if right.required and start > -np.inf and min(end, case.time[-1]) - start < 30 * DAY:
            rows |= (case.time >= start) & (case.time < max(end + DAY, right.cleared_by or end))
    return rows


def _meters_show_stops(case):
    """False for a plant that circulates while it is not running, as in a wash: that needs its `running`."""
    if "running" not in case.block.values:
        return False
    off = case.block.values["running"] < 0.5
    low = [case.block.values[tag][off] < 0.2 * _usual(case, tag) for tag in _tags(case, ("flow",))]
    return bool(low) and np.any(low, axis=0).mean() > 0.99


def rounded(case, random):
    steps = _resolutions(case, random)
    values = {tag: np.round(case.block.values[tag] / step) * step for tag, step in steps.items()}
    return _given_longer(case.with_values(values), DAY)


def compressed(case, random):
    """Keep a reading only when it has moved, or after 8 h. Between, the export holds it or draws a line."""
    draws_lines, values = random.random() < 0.5, {}
    for tag, deadband in _resolutions(case, random).items():
        read, kept = case.block.values[tag], np.zeros(len(case.time), bool)
        last_value, last_time = np.nan, -np.inf
        for row, (time, value) in enumerate(zip(case.time.tolist(), read.tolist(), strict=True)):
            if not abs(value - last_value) <= deadband or time - last_time >= 8 * HOUR:
                kept[row], last_value, last_time = True, value, time
        if draws_lines:
            kept[:-1] |= kept[1:]  # a historian also stores the reading before each move
            values[tag] = np.where(kept, read, np.interp(case.time, case.time[kept], read[kept]))
        else:
            values[tag] = read[latest(kept)]
    return _given_longer(case.with_values(values), DAY)


def _resolutions(case, random):
    """Return a step for each thermometer (0.1 to 0.5 K) and meter (0.5 to 2 %), in the tag's own unit."""
    thermometers = {tag: case.exchanger.tags[tag].unit for tag in _tags(case, _THERMOMETERS)}
    levels = np.sort([unit.to_si(_usual(case, tag)) for tag, unit in thermometers.items()])
    # Nobody logs in steps of more than a fiftieth of all the temperatures that the unit spans.
    kelvin = min(random.choice([0.1, 0.2, 0.5]), max(np.ptp(levels) / 50, 0.1))
    share = random.uniform(0.005, 0.02)
    return {
        **{tag: kelvin / unit.scale for tag, unit in thermometers.items()},
        **{tag: float(f"{share * _usual(case, tag):.1g}") for tag in _tags(case, _METERS)},
    }


def hourly_means(case, _random):
    hour = case.time // HOUR * HOUR
    means = (
        pd.DataFrame({**case.block.values, "_running": case.running, "_truth": case.truth})
        .groupby(hour)
        .mean()
    )
    running = means.pop("_running").to_numpy() > 0.5
    truth = np.where(running, means.pop("_truth"), np.nan)
    block = Block(means.index.to_numpy(), {tag: column.to_numpy(copy=True) for tag, column in means.items()})
    answer = tuple(replace(right, start=seconds(right.start) - HOUR) for right in case.answer)
    return _given_longer(replace(case, block=block, running=running, truth=truth, answer=answer), DAY)


def tag_taken_away(case, random):
    """Then "cannot tell" is right too. What is shown must still hold, and no event may be false."""
    tags, spare = case.block.values.keys(), _tags(case, ("dp",))
    if {f"{side}.{name}" for side in ("hot", "cold") for name in ("t_in", "t_out", "flow")} <= tags:
        spare += ["hot.flow", "cold.flow", "hot.t_out", "cold.t_out"]
    if case.exchanger.hot.process == "condensing":
        spare += [tag for tag in ("hot.t_out", "hot.level") if tag in tags]
    spare += [tag for tag in ("valve", "setpoint") if tag in tags and tag not in case.exchanger.depends_on]
    # With less evidence a loss may get another cause, and an imbalance another suspect.
    answer = tuple(replace(right, cause="", tag="") for right in answers.optional(case.answer))
    case = case.without_tag(str(random.choice(spare)))
    return replace(case, answer=answer, readings=(), needs_figure=False, fouling_above=0.0)


def sensor_fails_twice(case, random):
    """An instrument gives a failure code, nothing or one same value for a day or more, and later again."""
    tag = str(random.choice(_tags(case, ("t_in", "t_out", "flow", "duty"))))
    read, rights = case.block.values[tag].copy(), []
    is_lively = np.mean(np.diff(read[case.running]) != 0) > 0.8 and tag.endswith("flow")
    flaw = str(random.choice(["dead", "missing", "frozen"][: 2 + int(is_lively)]))
    for start, end in spells(case, random, (0.35, 0.7), (1.0, 2.0)):
        rows = (case.time >= start) & (case.time < end)
        read[rows] = {"dead": -999.0, "missing": np.nan, "frozen": read[rows][0]}[flaw]
        rights.append(answers.passing_fault(case, f"{flaw} {tag}", "sensor_fault", start, end, tag=tag))
    return replace(case.with_values({tag: read}), answer=(*case.answer, *rights))


def spells(case, random, shares, days):
    """Return a start soon after each share of the running time, and an end some running `days` later."""
    total, found = case.run_time[-1], []
    for share in shares:
        start = case.after_running(case.time[0], (share + random.uniform(0, 0.08)) * total)
        found.append((start, case.after_running(start, min(random.uniform(*days) * DAY, 0.1 * total))))
    return found


def _given_longer(case, slack):
    """Allow each event to come and to clear later. What is not about the surface may now go unseen."""
    answer = tuple(
        replace(
            right,
            end=seconds(right.end) + DAY * isinstance(right.end, str) + slack * (right.fault != "deposit"),
            stands_at=None if right.stands_at is None else right.stands_at - HOUR,
            cleared_by=None if right.cleared_by is None else right.cleared_by + slack,
        )
        for right in answers.optional(case.answer, keep=_SURFACE_FAULTS)
    )
    return replace(case, answer=answer, fouling_above=0.0)


def _tags(case, kinds):
    return [tag for tag in case.block.values if tag.rpartition(".")[2] in kinds]


def _usual(case, tag):
    return float(np.nanmedian(case.block.values[tag][case.running]))
