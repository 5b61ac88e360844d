"""How fast is a replay, as a whole process, beside a per-row script and beside just copying the file?

    python -m benchmarks.replay [--years 10] [--units 8] [--hourly-units 40]

The history is a simulated PP2-6-2-2 at a row a minute, which fouls and is cleaned twice a year. The
figure for a year with Parquet out is the median of three runs. The hourly fleet has a year of one row an hour
for each unit.
"""

import argparse
import math
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.processes import HXTWIN, Cost, best_of, cost_of
from twin.arrays import DAY, HOUR, ZERO_CELSIUS
from twin.history.workers import usable_cores
from twin.simulator.conditions import Load
from twin.simulator.faults import Fouling
from twin.simulator.plant_file import as_yaml, exchanger_section
from twin.simulator.scenario import Run, Scenario, Simulation
from twin.simulator.units import SteamHeater

YEAR = 365 * DAY
ROWS_A_YEAR = 525_600
HEATER = Scenario(SteamHeater(), Load(steps=0.15, daily=0.05, seasonal=4), seed=1)
COPY = "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=['time']).to_parquet(sys.argv[2])"


def write_history(path: Path, years: int, step_s: float = 60.0) -> Run:
    cleanings = tuple(half * YEAR / 2 for half in range(1, 2 * years))
    fouling = Fouling("linear", rf=1.2e-4, after=YEAR / 2, induction=10 * DAY, cleanings=cleanings)
    simulation = Simulation(replace(HEATER, fouling=fouling))
    for year in range(years):
        run = simulation.run((year + 1) * YEAR, step_s)
        frame = pd.DataFrame(run.values, pd.to_datetime(run.time, unit="s").rename("time")).round(4)
        frame.to_csv(path, mode="a", header=not year)
    return run


def write_plant(path: Path, units: int) -> Path:
    exchangers = {f"HX-{number}": exchanger_section(HEATER, "calibrated") for number in range(units)}
    path.write_text(as_yaml({"version": 1, "exchangers": exchangers}), encoding="utf-8")
    return path


def rows_per_second_of_a_script(run: Run, rows: int = 3000) -> float:
    """What an engineer would write: k, clean k and Rf, a row at a time. Its imports are not counted."""
    import ht
    from CoolProp.CoolProp import PropsSI

    area, tubes_a_pass, inner, outer, length = 6.3, 34, 0.014, 0.016, 2.0
    readings = (run.truth[tag][:rows] for tag in ("hot.pressure", "cold.t_in", "cold.t_out", "cold.flow"))
    fouling, start = [], time.process_time()
    for pressure, t_in, t_out, flow in zip(*readings, strict=True):
        t_sat, vapour, latent = (PropsSI(key, "P", pressure, "Q", 1, "Water") for key in "TDH")
        density, conductivity, viscosity, liquid = (
            PropsSI(key, "P", pressure, "Q", 0, "Water") for key in "DLVH"
        )
        t_in, t_out = t_in + ZERO_CELSIUS, t_out + ZERO_CELSIUS
        cp, mu, k_water = (PropsSI(key, "T", (t_in + t_out) / 2, "P", 3e5, "Water") for key in "CVL")
        k = flow * cp * (t_out - t_in) / (area * ht.LMTD(t_sat, t_sat, t_in, t_out))
        reynolds = 4 * flow / (tubes_a_pass * math.pi * inner * mu)
        inside = ht.Nu_conv_internal(reynolds, cp * mu / k_water) * k_water / inner
        wall = (t_sat + (t_in + t_out) / 2) / 2
        outside = ht.Nusselt_laminar(
            t_sat, wall, vapour, density, conductivity, viscosity, latent - liquid, length
        )
        fouling.append(1 / k - (1 / inside + 1 / outside + (outer - inner) / 2 / 16))
    return len(fouling) / (time.process_time() - start)


def show(work: str, rows: int, cost: Cost) -> Cost:
    seconds, cpu_seconds, megabytes = cost
    print(f"{work:<40}{seconds:>8.2f}{cpu_seconds:>8.2f}{rows / seconds:>10,.0f}{megabytes:>7.0f}")
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=10, help="of the long replay; 1 leaves it out")
    parser.add_argument("--units", type=int, default=8, help="of the fleet; 1 leaves it out")
    parser.add_argument("--hourly-units", type=int, default=40, help="of the hourly fleet; 0 leaves it out")
    size = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        plant, year = write_plant(folder / "one.yaml", 1), folder / "year.csv"
        script = rows_per_second_of_a_script(write_history(year, 1))

        def replay(runs: int, plant: Path, history: Path, *flags: object) -> Cost:
            command = (*HXTWIN, "replay", plant, history, "--out", folder / "out", *flags)
            return sorted(cost_of(*command) for _ in range(runs))[runs // 2]

        quick = ("--no-report", "--format", "parquet")
        print(f"{'':<40}{'wall, s':>8}{'CPU, s':>8}{'rows/s':>10}{'MB':>7}")
        print(f"{'Per-row CoolProp and ht script':<56}{script:>10,.0f}")
        copying = best_of(3, sys.executable, "-c", COPY, year, folder / "copy.parquet")
        show("pandas: read the CSV, write Parquet", ROWS_A_YEAR, copying)
        one = show("A year, Parquet out", ROWS_A_YEAR, replay(3, plant, year, *quick))
        show("A year, CSV out, with the report", ROWS_A_YEAR, replay(1, plant, year))
        by_clock, by_cpu = (ROWS_A_YEAR / (seconds or math.nan) / script for seconds in one[:2])
        print(f"  {by_clock:.0f} times the script's speed, and {by_cpu:.0f} by CPU time")
        print(f"  {one.seconds / copying.seconds:.1f} times as long as reading and writing the file")
        if size.hourly_units:
            write_history(folder / "hours.csv", 1, HOUR)
            fleet, rows = write_plant(folder / "hourly.yaml", size.hourly_units), size.hourly_units * 8760
            cost = show(
                f"{size.hourly_units} units, hourly", rows, replay(1, fleet, folder / "hours.csv", *quick)
            )
            each, ratio = cost.seconds / size.hourly_units, rows / cost.seconds / script
            print(f"  {each:.2f} s a unit-year, and {ratio:.0f} times the script's speed (target: 20)")
        if size.years > 1:
            write_history(folder / "long.csv", size.years)
            many = replay(1, plant, folder / "long.csv", *quick)
            show(f"{size.years} years, Parquet out", size.years * ROWS_A_YEAR, many)
            time_ratio, memory_ratio = many.seconds / one.seconds, many.megabytes / one.megabytes
            print(
                f"  {time_ratio:.1f} times the time, {memory_ratio:.2f} times the memory (targets: 11, 1.5)"
            )
        if size.units > 1:
            fleet = write_plant(folder / "fleet.yaml", size.units)
            for jobs in dict.fromkeys((1, usable_cores())):
                cost = replay(1, fleet, year, *quick, "--jobs", jobs)
                show(f"{size.units} units, --jobs {jobs} (MB: first process)", size.units * ROWS_A_YEAR, cost)


if __name__ == "__main__":
    main()
