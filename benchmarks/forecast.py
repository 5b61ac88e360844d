"""How good are the planner's dates and intervals, and how long does a plan take?

    python -m benchmarks.forecast [--seeds N]

Each simulated unit is seen for half of its best cycle, and its advised date is priced against the
brute-force best. Rates, prices, noise, stops and the spacing of rows differ from seed to seed. The readings
go through the engine and the smoothed history, as a user's do. A second table follows heaters whose scale
grows in winter.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np

from tests.support import fouling_histories as planted
from tests.support import seasonal_heater
from tests.support.fouling_histories import DAY, HOUR, START, UA_CLEAN, Case, plan_of, recovery

LAWS: dict[str, Callable] = {
    "linear": lambda pick: planted.linear(pick(0.3, 1.0), 100),
    "asymptotic": lambda pick: planted.asymptotic(pick(0.8, 1.6), pick(60, 150)),
    "accelerating, power": lambda pick: planted.accelerating(pick(0.5, 1.5), 100, pick(1.4, 2.2)),
    "accelerating, exponential": lambda pick: planted.exponential(pick(0.5, 1.5), 100, pick(1, 2.5)),
    "induction, then linear": lambda pick: planted.after_induction(
        planted.linear(pick(0.5, 1.0), 100), pick(5, 15)
    ),
}
SETTINGS: dict[str, dict] = {
    "hourly": {},
    "hourly, noisy": {"noise": 0.03, "wander": 0.012, "load_error": 0.02, "bias": 0.02, "outliers": 0.02},
    "daily rows": {"step": DAY, "noise": 0.005},
    "hourly, two earlier cycles": {"left": 0.05},
}


def trial(law: str, setting: str, seed: int) -> dict[str, float]:
    pick = np.random.default_rng(seed).uniform
    case = Case(LAWS[law](pick), seed, weekends_off=seed % 3 == 0, wander_days=pick(0.5, 6))
    case = case.but(**SETTINGS[setting])
    prices = (pick(5000, 20000), pick(12, 48))
    costs = case.daily_costs(*prices)
    best = int(np.argmin(costs)) + 1
    began = 2 * best if case.left else 0
    case = case.but(cleaned_on=(best, began) if began else ())
    plan = plan_of(case.hours(began + best / 2), recovery(*prices), case.cleanings)
    if plan.clean_on is None:
        return {"dated": 0}
    age = (plan.made_at - START) / DAY - began
    advised = min(round(age + plan.days_to_cleaning), len(costs))
    chart = plan.forecast
    at = min(np.searchsorted(chart["time"], START + (began + best) * DAY), len(chart["time"]) - 1)
    truth = case.truth(np.array([(chart["time"][at] - START) / DAY]))[0] / UA_CLEAN
    return {
        "dated": 1,
        "regret": costs[advised - 1] / costs.min() - 1,
        "date held": age + plan.days_earliest - 1 <= best <= age + plan.days_latest + 1,
        "Rf held": chart["fouling_low_k_w"][at] <= truth <= chart["fouling_high_k_w"][at],
        "width": (plan.days_latest - plan.days_earliest) / best,
    }


def row(label: str, trials: list[dict[str, float]]) -> str:
    dated = [trial for trial in trials if trial["dated"]]
    regret, date_held, rf_held, width = (
        np.array([trial[key] for trial in dated] or [np.nan])
        for key in ("regret", "date held", "Rf held", "width")
    )
    return (
        f"| {label} | {len(dated) / len(trials):.0%} | {np.median(regret):.2%} "
        f"| {np.mean(regret <= 0.02):.0%} | {regret.max():.1%} "
        f"| {date_held.mean():.0%} | {rf_held.mean():.0%} | {np.median(width):.0%} |"
    )


def false_dates(seeds: int) -> int:
    """Among healthy units whose error is as large as their stated uncertainty allows."""
    healthy = Case(lambda age: 0 * age, wander=0.012, wander_days=20, load_error=0.02, bias=0.02)
    histories = (healthy.but(seed=seed).hours(20 + seed * 37 % 345) for seed in range(seeds))
    return sum(plan_of(hours, recovery()).clean_on is not None for hours in histories)


def seasons(seeds: int) -> None:
    """Print how well the day is foreseen on which a winter's scale reaches a limit some months ahead."""
    print("\n| Days of record | Given a date | Median miss, of the wait | True day in range |")
    print("|---|---|---|---|")
    heaters = [seasonal_heater.Heater(seed) for seed in range(seeds)]
    for days in (200, 420, 600):
        plans = [heater.plan(days, wait=180) for heater in heaters]
        dated = [plan for plan in plans if plan.clean_on]
        miss = np.median([abs(plan.days_to_cleaning / 180 - 1) for plan in dated])
        held = sum(plan.days_earliest <= 180 <= plan.days_latest for plan in dated)
        print(f"| {days} | {len(dated)} of {seeds} | {miss:.0%} | {held} of {len(dated)} |")


def milliseconds(case: Case) -> float:
    """CPU time of one plan on a year of hours."""
    plant = planted.plant_with(recovery())
    exchanger, hours = plant.exchangers["E-1"], case.hours(365)
    arguments = (exchanger, plant.site, planted.build_unit(exchanger, plant.site), hours, case.cleanings)
    spent = []
    for _ in range(21):
        began = time.process_time()
        planted.make_plan("E-1", *arguments, hours["time"][-1] + HOUR)
        spent.append(time.process_time() - began)
    return 1e3 * float(np.median(spent))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=25, help="for each law and kind of history")
    seeds = parser.parse_args().seeds
    trials = {
        (law, kind): [trial(law, kind, seed) for seed in range(seeds)] for kind in SETTINGS for law in LAWS
    }
    print("| Case | Given a date | Median regret | Within 2 % | Worst | Date in range | Rf in band | Range |")
    print("|---|---|---|---|---|---|---|---|")
    for label in (*LAWS, *SETTINGS):
        print(row(label, [one for key, some in trials.items() if label in key for one in some]))
    print(row("all", [one for some in trials.values() for one in some]))
    seasons(seeds)
    print(f"\nHealthy units given a date: {false_dates(3 * seeds)} of {3 * seeds}")
    for label, case in {
        "healthy": Case(lambda age: 0 * age, bias=0.02),
        "fouling": Case(planted.linear(0.3, 365)),
        "fouling, three cleanings": Case(planted.linear(0.3, 100), cleaned_on=(100, 200, 300)),
    }.items():
        print(f"CPU time of a plan on a year of hours, {label}: {milliseconds(case):.1f} ms")


if __name__ == "__main__":
    main()
